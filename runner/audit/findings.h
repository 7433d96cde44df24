/* Releases and clearances that allow more than the scenario uses. */
#ifndef CF_RUNNER_AUDIT_FINDINGS_H
#define CF_RUNNER_AUDIT_FINDINGS_H

#include "runner/audit/graph.h"

typedef struct cf_finding {
    const char *kind; /* a word for programs */
    const char *text; /* the cause, then the remedy */
    cf_place place;
    const struct cf_finding *next;
} cf_finding;

const cf_finding *cf_findings_make(const cf_results *traffic, const cf_build *build,
                                   cf_arena *arena);

#endif
