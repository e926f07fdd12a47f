/* What newer releases of Abaqus call aba_for_c.h. */
#include "aba_for_c.h"
