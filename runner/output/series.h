/* A value over time, thinned for drawing in bounded memory. Each stretch of time keeps its first,
 * lowest, highest and last points, so no peak is lost; the stretches double as needed. */
#ifndef CF_RUNNER_OUTPUT_SERIES_H
#define CF_RUNNER_OUTPUT_SERIES_H

#include <stddef.h>
#include <stdint.h>

enum { CF_MAX_STRETCHES = 1024, CF_STRETCH_POINTS = 4 };

typedef struct {
    uint64_t time_ns;
    double value;
} cf_sample;

typedef struct {
    cf_sample first, lowest, highest, last;
} cf_stretch;

/* Start it as {0}, and free `stretches`; or lend it room for CF_MAX_STRETCHES + 1. */
typedef struct {
    cf_stretch *stretches;
    size_t count, capacity;
    unsigned shift;   /* a stretch is 2^shift ns */
    uint64_t samples; /* all that were added */
} cf_series;

/* A time that steps back counts as the one before. A value that is not finite is left out. */
void cf_series_add(cf_series *self, uint64_t time_ns, double value);

/* Its points in order of time, each once. Returns how many. */
size_t cf_stretch_points(const cf_stretch *self, cf_sample points[CF_STRETCH_POINTS]);

/* For an axis: 1, 2 or 5 times a power of ten, which divides the span into at most `parts`. */
double cf_tick_step(double span, double parts);

#endif
