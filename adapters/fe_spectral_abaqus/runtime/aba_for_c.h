/* The names that C and C++ user subroutines take from Abaqus's header of this name. */
#ifndef FE_SPECTRAL_ABA_FOR_C_H
#define FE_SPECTRAL_ABA_FOR_C_H
#define FOR_NAME(lower, ...) lower##_
#define CALL_NAME(lower, ...) lower##_
#endif
