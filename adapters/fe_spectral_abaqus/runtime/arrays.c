/* Abaqus's allocatable arrays. intel/headers.py and SMAAspUserSubroutines.h declare them to routines.
 *
 * A process has one thread, so its local and global arrays differ only in having their own identifiers.
 */
#include "host.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

struct array {
    int id, size;
    char *data;
};

/* The arrays of one type and scope. */
struct family {
    const char *name;
    int is_global;
    size_t width, count;
    struct array *arrays;
};

static struct array *find(struct family *family, int id) {
    for (size_t i = 0; i < family->count; i++)
        if (family->arrays[i].id == id) return family->arrays + i;
    return NULL;
}

static void *resized(const struct family *family, void *memory, size_t bytes) {
    if (!(memory = realloc(memory, bytes ? bytes : 1))) host_stop("%sCreate ran out of memory", family->name);
    return memory;
}

/* An array that exists keeps its values; those that it gains are `initial`, or zero. */
static void *create(struct family *family, int id, int size, const void *initial) {
    static const double zero = 0;
    if (size < 0) host_stop("it called %sCreate with the size %d", family->name, size);
    if (family->is_global && !host_allows_global_arrays)
        host_stop("it called %sCreate, which its source does not show; a global array needs one process, so set "
                  "hidden_state = true", family->name);
    struct array *array = find(family, id);
    if (!array) {
        family->arrays = resized(family, family->arrays, (family->count + 1) * sizeof *array);
        array = family->arrays + family->count++;
        *array = (struct array){.id = id};
    }
    if (!array->data || size != array->size) array->data = resized(family, array->data, size * family->width);
    for (size_t i = array->size; i < (size_t)size; i++)
        memcpy(array->data + i * family->width, initial ? initial : &zero, family->width);
    array->size = size;
    return array->data;
}

static void delete(struct family *family, int id) {
    struct array *array = find(family, id);
    if (!array) return;
    free(array->data);
    *array = family->arrays[--family->count];
}

/* An identifier without an array has the address 0 and the size 0. */
#define ARRAYS(stem, name, is_global, type)                                                                            \
    static struct family stem = {name, is_global, sizeof(type)};                                                       \
    void *stem##create_(int *id, int *size, type *initial) { return create(&stem, *id, *size, initial); }              \
    void *stem##createinit_(int *id, int *size, int *x) { return create(&stem, *id, *size, &(type){*x}); }             \
    void *stem##createnoinit_(int *id, int *size) { return create(&stem, *id, *size, NULL); }                          \
    void *stem##access_(int *id) { return find(&stem, *id) ? find(&stem, *id)->data : NULL; }                          \
    int64_t stem##size_(int *id) { return find(&stem, *id) ? find(&stem, *id)->size : 0; }                             \
    void stem##delete_(int *id) { delete(&stem, *id); }

/* Abaqus/Standard is in double precision, so its Real arrays are like its Float ones. */
#define DOUBLE_ARRAYS(stem, name, is_global)                                                                           \
    ARRAYS(stem, name, is_global, double)                                                                              \
    void *stem##createdp_(int *id, int *size, double *initial) { return create(&stem, *id, *size, initial); }          \
    void *stem##createsp_(int *id, int *size, float *x) { return create(&stem, *id, *size, &(double){*x}); }

ARRAYS(smaintarray, "SMAIntArray", 1, int)
ARRAYS(smalocalintarray, "SMALocalIntArray", 0, int)
DOUBLE_ARRAYS(smafloatarray, "SMAFloatArray", 1)
DOUBLE_ARRAYS(smalocalfloatarray, "SMALocalFloatArray", 0)
DOUBLE_ARRAYS(smarealarray, "SMARealArray", 1)
DOUBLE_ARRAYS(smalocalrealarray, "SMALocalRealArray", 0)
