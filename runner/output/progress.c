#include "runner/output/progress.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/memory.h"

enum { BAR_WIDTH = 24, LONG_WAIT_S = 3, REDRAW_NS = 100000000 };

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

struct cf_waiting {
    const char *what;
    double limit_s;
    cf_progress progress;
    pthread_t thread;
    sem_t has_ended;
};

static bool ends_soon(cf_waiting *self)
{
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_nsec += REDRAW_NS;
    until =
        (struct timespec){until.tv_sec + until.tv_nsec / 1000000000, until.tv_nsec % 1000000000};
    return sem_clockwait(&self->has_ended, CLOCK_MONOTONIC, &until) == 0;
}

static void *show_waiting(void *context)
{
    cf_waiting *self = context;
    while (!ends_soon(self)) {
        const double waited_s = clock_s() - self->progress.started_s;
        if (cf_progress_is_due(&self->progress))
            cf_progress_draw(&self->progress, waited_s / self->limit_s, self->what);
        if (!self->progress.is_terminal && waited_s >= LONG_WAIT_S) {
            fprintf(stderr, "note: %s, for up to %g s\n", self->what, self->limit_s);
            break;
        }
    }
    cf_progress_clear(&self->progress);
    return NULL;
}

cf_waiting *cf_waiting_begin(const char *what, double limit_s)
{
    cf_waiting *self = cf_alloc(1, sizeof *self);
    self->what = what;
    self->limit_s = limit_s;
    cf_progress_start(&self->progress);
    sem_init(&self->has_ended, 0, 0);
    if (pthread_create(&self->thread, NULL, show_waiting, self) == 0)
        return self;
    free(self);
    return NULL;
}

void cf_waiting_end(cf_waiting *self)
{
    if (!self)
        return;
    sem_post(&self->has_ended);
    pthread_join(self->thread, NULL);
    free(self);
}
