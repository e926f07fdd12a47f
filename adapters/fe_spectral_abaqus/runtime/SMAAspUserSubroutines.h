/* What C and C++ user subroutines take from Abaqus's header of this name, on top of our Fortran utilities. */
#ifndef FE_SPECTRAL_SMA_H
#define FE_SPECTRAL_SMA_H
#include <stddef.h>

#ifdef __cplusplus
#define FE_SPECTRAL_OR_ZERO = 0
extern "C" {
#else
#define FE_SPECTRAL_OR_ZERO
#endif

#define FE_SPECTRAL_ARRAYS(Name, name, type)                                                                           \
    type *name##create_(int *, int *, type *);                                                                         \
    type *name##access_(int *);                                                                                        \
    size_t name##size_(int *);                                                                                         \
    void name##delete_(int *);                                                                                         \
    static inline type *Name##Create(int id, int size, type initial FE_SPECTRAL_OR_ZERO) {                             \
        return name##create_(&id, &size, &initial);                                                                    \
    }                                                                                                                  \
    static inline type *Name##Access(int id) { return name##access_(&id); }                                            \
    static inline size_t Name##Size(int id) { return name##size_(&id); }                                               \
    static inline void Name##Delete(int id) { name##delete_(&id); }

FE_SPECTRAL_ARRAYS(SMAIntArray, smaintarray, int)
FE_SPECTRAL_ARRAYS(SMAFloatArray, smafloatarray, double)
FE_SPECTRAL_ARRAYS(SMARealArray, smarealarray, double)
FE_SPECTRAL_ARRAYS(SMALocalIntArray, smalocalintarray, int)
FE_SPECTRAL_ARRAYS(SMALocalFloatArray, smalocalfloatarray, double)
FE_SPECTRAL_ARRAYS(SMALocalRealArray, smalocalrealarray, double)

void mutexinit_(int *), mutexlock_(int *), mutexunlock_(int *);
static inline void MutexInit(int id) { mutexinit_(&id); }
static inline void MutexLock(int id) { mutexlock_(&id); }
static inline void MutexUnlock(int id) { mutexunlock_(&id); }
static inline int GETNUMTHREADS(void) { return 1; }
static inline int get_thread_id(void) { return 0; }

#ifdef __cplusplus
}
#endif
#endif
