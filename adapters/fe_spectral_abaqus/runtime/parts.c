/* Between NOEL and the instance and number that a deck gives an element. JRCD is 1 where there is no such element.
 *
 * In a cell without instances the name is blank, and the two numbers are the same.
 */
#include "host.h"

#include <string.h>
#include <strings.h>

enum { ELEMENT = 1 };

static void check_type(const char *utility, int jtyp) {
    if (jtyp != ELEMENT) host_stop("it called %s with JTYP = %d; a cell has only elements, JTYP = 1", utility, jtyp);
}

static size_t trimmed(const char *name, size_t length) {
    length = strnlen(name, length < NAME_LENGTH ? length : NAME_LENGTH);
    while (length && name[length - 1] == ' ') length--;
    return length;
}

/* Return the last run that starts at `noel` or before it, or else the first. */
static const struct element_run *run_near(int noel) {
    size_t low = 0, high = host_run_count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        if (host_runs[middle].noel <= noel) low = middle;
        else high = middle;
    }
    return host_runs + low;
}

void getpartinfo_(const int *noel, const int *jtyp, char *name, int *number, int *jrcd, size_t room) {
    check_type("GETPARTINFO", *jtyp);
    room = room < NAME_LENGTH ? room : NAME_LENGTH;
    memset(name, ' ', room);
    if (!host_run_count) {
        *jrcd = *noel < 1;
        *number = *noel;
        return;
    }
    const struct element_run *run = run_near(*noel);
    *jrcd = *noel < run->noel || *noel >= run->noel + run->length;
    *number = *jrcd ? 0 : run->number + (*noel - run->noel);
    if (!*jrcd) memcpy(name, run->instance, room);
}

void getinternal_(const char *name, const int *number, const int *jtyp, int *noel, int *jrcd, size_t length) {
    check_type("GETINTERNAL", *jtyp);
    length = trimmed(name, length);
    int found = !host_run_count && !length && *number > 0 ? *number : 0;
    for (const struct element_run *run = host_runs; run < host_runs + host_run_count; run++) {
        if (*number < run->number || *number >= run->number + run->length) continue;
        if (trimmed(run->instance, NAME_LENGTH) == length && !strncasecmp(run->instance, name, length))
            found = run->noel + (*number - run->number);
    }
    *noel = found;
    *jrcd = !found;
}
