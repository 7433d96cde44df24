/* What a result takes for granted. The terminal, the JSON and the page all have this one list. */
#ifndef CF_RUNNER_AUDIT_ASSUMPTIONS_H
#define CF_RUNNER_AUDIT_ASSUMPTIONS_H

#include <jansson.h>

#include "runner/results/results.h"

/* For judged results: a list of {"kind", "text", "names", "brief"}. The last is a few words for the
 * verdict's own line, or null if a pass does not rest on it. */
json_t *cf_assumptions_make(const cf_results *results, bool has_run);

/* As a section, after an empty line; nothing if there are none. */
void cf_assumptions_print(const json_t *list, FILE *stream);
/* "; this rests on 2 assumed ECUs (gnss, TMU)", or "". */
const char *cf_assumptions_clause(const json_t *list, cf_arena *arena);

#endif
