/* A file of frames as `candump -L` text, with buses as interfaces. */
#ifndef CF_RUNNER_RESULTS_TRACE_H
#define CF_RUNNER_RESULTS_TRACE_H

#include "runner/scenario/scenario.h"

typedef struct cf_trace cf_trace;

cf_status cf_trace_create(cf_trace **trace, const char *path, const cf_scenario *scenario,
                          cf_diag *diag);

/* `time_ns` counts from the start of the run. False once a write has failed. */
bool cf_trace_add(cf_trace *self, uint64_t time_ns, size_t bus, const cf_frame *frame);

/* Gives the file its name if `keep`, and frees the trace. NULL is fine. */
cf_status cf_trace_close(cf_trace *self, bool keep, cf_diag *diag);

#endif
