/* What the host's loop and the Abaqus utilities share. */
#include <stddef.h>

extern const char *host_folder, *host_job, *host_message_file;

/* End the process, leaving the reason where fe-spectral finds it. */
_Noreturn void host_stop(const char *format, ...);
