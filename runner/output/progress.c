#include "runner/output/progress.h"

#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 24 };

static double clock_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void cf_progress_start(cf_progress *self)
{
    *self = (cf_progress){.is_terminal = isatty(STDERR_FILENO), .started_s = clock_s()};
    self->next_s = self->started_s + 0.5;
}

bool cf_progress_is_due(cf_progress *self)
{
    return self->is_terminal && clock_s() >= self->next_s;
}

void cf_progress_draw(cf_progress *self, double fraction, const char *detail)
{
    const double now_s = clock_s();
    self->next_s = now_s + 0.1;
    self->is_shown = true;
    if (fraction <= 0 || fraction > 1) {
        fprintf(stderr, "\r%s\033[K", detail);
        return;
    }
    fprintf(stderr, "\r[%-*.*s] %3.0f%%  %s, %.0f s left\033[K", BAR_WIDTH,
            (int)(fraction * BAR_WIDTH), "########################", 100 * fraction, detail,
            (now_s - self->started_s) * (1 - fraction) / fraction);
}

void cf_progress_clear(cf_progress *self)
{
    if (self->is_shown)
        fputs("\r\033[K", stderr);
    self->is_shown = false;
}
