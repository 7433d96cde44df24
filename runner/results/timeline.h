/* When something happened, in bounded memory. Each time has its own mark until there are too many;
 * then those in the same stretch of time share one, and the stretches double as needed. */
#ifndef CF_RUNNER_RESULTS_TIMELINE_H
#define CF_RUNNER_RESULTS_TIMELINE_H

#include <stddef.h>
#include <stdint.h>

enum { CF_MAX_MARKS = 200 };

typedef struct {
    uint64_t first_ns, last_ns, count;
} cf_mark;

/* Start it as {0}; free `marks`. */
typedef struct {
    cf_mark *marks; /* in order of time */
    size_t count, capacity;
    unsigned shift; /* a stretch is 2^shift ns */
} cf_timeline;

/* Times may come in any order, but rising ones are the fastest. */
void cf_timeline_add(cf_timeline *self, cf_mark mark);

#endif
