/* Holds finished results against the scenario's expectations. */
#ifndef CF_RUNNER_EXPECT_JUDGE_H
#define CF_RUNNER_EXPECT_JUDGE_H

#include "runner/results/results.h"

/* Sets the monitors to watch the run. Call it before the run starts. */
void cf_judge_watch(cf_results *results);
/* Fills `verdicts` and `passed`. A run also fails if it was interrupted or an ECU died. */
void cf_judge(cf_results *results);

static inline bool cf_judge_applies(const cf_expectation *expectation, cf_mode mode)
{
    return !expectation->modes || (expectation->modes & 1U << mode);
}

/* " during startup, driving", or "" if it names no phase. */
const char *cf_judge_describe_phases(const cf_expectation *expectation, const cf_network *network,
                                     cf_arena *arena);

/* The claim's words, after the name that the user gave it, if any. */
const char *cf_judge_add_name(const cf_expectation *claim, const char *words, cf_arena *arena);

/* Halting on a violation is what the scenario asked for; any other end is a fault. */
static inline bool cf_fate_is_fault(cf_fate fate)
{
    return fate != CF_FATE_ALIVE && fate != CF_FATE_HALTED && fate != CF_FATE_FINISHED;
}

#endif
