/* A progress bar on standard error. It shows only on a terminal, and only for long work. */
#ifndef CF_RUNNER_OUTPUT_PROGRESS_H
#define CF_RUNNER_OUTPUT_PROGRESS_H

#include <stdbool.h>

typedef struct {
    bool is_terminal, is_shown;
    double started_s, next_s;
} cf_progress;

void cf_progress_start(cf_progress *self);
/* Whether it is time to draw again. */
bool cf_progress_is_due(cf_progress *self);
/* `fraction` is 0 if it is not known. */
void cf_progress_draw(cf_progress *self, double fraction, const char *detail);
void cf_progress_clear(cf_progress *self);

/* Progress for a call that blocks, from a thread of its own. Off a terminal it is one note, once
 * the wait is long. `what` lasts until the end. */
typedef struct cf_waiting cf_waiting;
cf_waiting *cf_waiting_begin(const char *what, double limit_s);
void cf_waiting_end(cf_waiting *self);

#endif
