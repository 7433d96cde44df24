/* A growing array. Start it as {0}, and free its `items`. */
#ifndef CF_VERIFY_JOB_LIST_H
#define CF_VERIFY_JOB_LIST_H

#include "base/memory.h"

#define LIST(type)               \
    struct {                     \
        __typeof__(type) *items; \
        size_t count, capacity;  \
    }
#define LIST_ADD(list, ...)                                       \
    (CF_RESERVE((list).items, (list).capacity, (list).count + 1), \
     (list).items[(list).count] = (__VA_ARGS__), &(list).items[(list).count++])

#endif
