/* The result of one proof, as JSON: {verdict, obligations, noninterference, assumes_memory_safety,
 * varies_by_build, releases, entries, diagnostics}, with "object" where one was made. Its verdict
 * is "proved", "refuted", "unknown", or "inapplicable" for what ghost cannot run. */
#ifndef CF_RUNNER_COMPILE_VERDICT_H
#define CF_RUNNER_COMPILE_VERDICT_H

#include "runner/output/stored.h"

json_t *cf_result_new(const char *verdict);
bool cf_result_is(const json_t *result, const char *verdict);
void cf_result_say(json_t *result, cf_severity severity, cf_place place, const char *format, ...)
    CF_PRINTF(4, 5);
void cf_result_report(const json_t *result, cf_diag *diag);

#endif
