/* What the monitors of all kinds share: being shown a message's payloads in a window of time, and
 * keeping the first failure with the frames around it. Their memory does not grow with the run. */
#ifndef CF_RUNNER_EXPECT_PROBE_H
#define CF_RUNNER_EXPECT_PROBE_H

#include "runner/expect/failure.h"

/* A probe's hold on one message, from `from_ns` up to, not including, `until_ns`. Outside that
 * window it costs nothing. */
typedef struct cf_tap {
    void (*see)(struct cf_tap *self, const cf_sight *sight);
    void *monitor;
    const void *detail;
    struct cf_tap *next_in_station;
    /* Unless NULL, called once when the window or the run has ended, with that time. */
    void (*close)(struct cf_tap *self, uint64_t end_ns);
    uint64_t from_ns, until_ns;
    struct cf_station *station;
    struct cf_tap *next_in_probe;
    bool is_closed;
} cf_tap;

/* The first member of a monitor. */
typedef struct {
    const char *finding; /* of the first failure */
    cf_failure *failure;
    cf_tap *taps, *last_tap;
    cf_results *results;
    const cf_expectation *claim;
    uint64_t failed, checked; /* frames, or whatever the kind counts */
    uint64_t phases;          /* the claim's, beside what else each frame needs */
} cf_probe;

/* A zeroed monitor of that type, in the results' arena. */
#define CF_PROBE_NEW(type, results, claim) ((type *)cf_probe_new(sizeof(type), results, claim))
void *cf_probe_new(size_t size, cf_results *results, const cf_expectation *claim);

/* Adds a tap with the functions, `detail` and window of this one. Its `monitor` is the probe. */
void cf_probe_tap(cf_probe *self, const cf_topic *topic, cf_tap tap);
/* The same, for the claim's own message and window. */
void cf_probe_tap_claim(cf_probe *self, void (*see)(cf_tap *, const cf_sight *),
                        void (*close)(cf_tap *, uint64_t));

/* The monitor of a tap on the claim's message that `is_wanted`, or NULL. Only before the run. */
void *cf_probe_find(cf_results *results, const cf_expectation *claim,
                    bool (*is_wanted)(const cf_tap *, const cf_expectation *));

/* Whether it has data, and was written in the claim's phases. */
static inline bool cf_probe_concerns(const cf_probe *self, const cf_sight *sight)
{
    return !sight->is_remote && (self->phases >> sight->phase & 1);
}

/* Notes a failure. If it is the first, this returns true, and the caller sets `finding`. */
bool cf_probe_fail(cf_probe *self, uint64_t time_ns) __attribute__((cold));
/* Sets `finding` to "at 1.5 s " and the text. */
void cf_probe_explain(cf_probe *self, const char *format, ...) CF_PRINTF(2, 3);

/* Closes the taps that are still open. Call it first when judging. */
void cf_probe_finish(cf_probe *self);
/* Adds to the finding how often it failed, for a kind that notes every failure. */
void cf_probe_add_count(cf_probe *self);
/* The claim is met, with the finding `met`, unless it failed or nothing was `checked`. `lack` says
 * what there was none of. */
void cf_probe_judge(cf_probe *self, const char *met, const char *lack, cf_verdict *verdict);
/* A kind's `judge`, for a monitor that checks each frame on its own. */
void cf_probe_judge_frames(cf_results *results, const cf_expectation *claim, void *probe,
                           cf_verdict *verdict);

#endif
