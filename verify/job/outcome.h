/* What the prover answers. It travels as JSON. */
#ifndef CF_VERIFY_JOB_OUTCOME_H
#define CF_VERIFY_JOB_OUTCOME_H

#include <jansson.h>
#include <stdbool.h>

#include "base/diag.h"

/* Ordered so that the greater of two verdicts is the verdict on both. */
typedef enum { PROVED, UNKNOWN, REFUTED } verdict;

static inline void verdict_worsen(verdict *self, verdict found)
{
    *self = found > *self ? found : *self;
}

typedef struct {
    verdict obligations, noninterference;
    bool assumes_memory_safety;
    bool is_safe_to_run;  /* every call that the code can reach is modelled */
    bool is_inexact;      /* after a fault, execution went on with made-up values */
    bool varies_by_build; /* its source tests the mode or the compiler */
    json_t *releases, *entries, *diagnostics, *guards;
    json_t *flows; /* NULL if they are not known */
} outcome;

outcome outcome_new(void);
void outcome_free(outcome *self);
verdict outcome_verdict(const outcome *self);
void outcome_say(outcome *self, cf_severity severity, cf_place place, const char *format, ...)
    CF_PRINTF(4, 5);
void outcome_add_guard(outcome *self, cf_place place, const char *kind);
bool outcome_relies_on(const outcome *self, size_t release);
void outcome_rely_on(outcome *self, size_t release);
json_t *outcome_to_json(const outcome *self);
/* Its verdicts, releases and diagnostics. */
outcome outcome_from_json(const json_t *json);

#endif
