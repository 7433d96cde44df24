/* What the workloads share. Include it after the case study's header. */
#ifndef CF_BENCH_STARTER_H
#define CF_BENCH_STARTER_H

#include "workload.h"

static const char *first_fault;

#define EXPECT(condition, fault) \
    (void)(__builtin_expect(!(condition), 0) && !first_fault && (first_fault = (fault)))

static inline ifc_context *new_context(void)
{
    static ifc_context context;
    ifc_init(&context, IFC_BOTTOM, IFC_TOP);
    return &context;
}

static inline uint32_t next_random(uint32_t *state)
{
    *state = *state * 1664525U + 1013904223U;
    return *state >> 8;
}

#endif
