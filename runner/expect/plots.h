/* signals.json: each signal that an expectation names, over time, for the report to draw. */
#ifndef CF_RUNNER_EXPECT_PLOTS_H
#define CF_RUNNER_EXPECT_PLOTS_H

#include <jansson.h>

#include "runner/results/results.h"

#define CF_SIGNALS_FILE "signals.json"

typedef struct cf_signal_plots cf_signal_plots;

/* Starts to keep those signals. NULL if there are none. It lives in the results' arena. */
cf_signal_plots *cf_signal_plots_watch(cf_results *results);
/* With their claims, once those are judged. For cf_json_write. */
json_t *cf_signal_plots_json(const cf_signal_plots *self);

#endif
