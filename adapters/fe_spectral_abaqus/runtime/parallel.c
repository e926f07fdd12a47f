/* Abaqus's utilities for parallel runs. Processes share nothing, so each is the only thread of its MPI rank. */
#define _GNU_SOURCE
#include "host.h"

#include <pthread.h>

enum { MUTEXES = 100 }; /* as many as Abaqus has */

/* Without the header these functions are implicitly REAL*8. On x86-64 this is returned in the registers of both. */
struct number {
    long integer;
    double real;
};

void getnumcpus_(int *count) { *count = host_ranks; }
void getrank_(int *rank) { *rank = host_rank; }
struct number getnumthreads_(void) { return (struct number){1, 1}; }
struct number get_thread_id_(void) { return (struct number){0, 0}; }

/* 0 tells a routine that the run is not parallel. */
struct number getcommunicator_(void) {
    if (host_ranks > 1) host_stop("it called GETCOMMUNICATOR, and a routine cannot reach other ranks; run without MPI");
    return (struct number){0, 0};
}

struct number get_communicator_(void) { return getcommunicator_(); }

/* They are real, for a routine that starts threads of its own. */
static pthread_mutex_t *mutex(int id) {
    static pthread_mutex_t mutexes[] = {[0 ... MUTEXES] = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP};
    if (id < 0 || id > MUTEXES) host_stop("it used the mutex %d; they are numbered up to %d", id, MUTEXES);
    return mutexes + id;
}

void mutexinit_(const int *id) { mutex(*id); }
void mutexlock_(const int *id) { pthread_mutex_lock(mutex(*id)); }
void mutexunlock_(const int *id) { pthread_mutex_unlock(mutex(*id)); }
