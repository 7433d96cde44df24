/* Holds finished results against the scenario's expectations. */
#ifndef CF_RUNNER_ENGINE_JUDGE_H
#define CF_RUNNER_ENGINE_JUDGE_H

#include "runner/engine/results.h"

/* Fills `verdicts` and `passed`. A run also fails if it was interrupted or an ECU died. */
void cf_judge(cf_results *results);

/* Halting on a violation is what the scenario asked for; any other end is a fault. */
static inline bool cf_fate_is_fault(cf_fate fate)
{
    return fate != CF_FATE_ALIVE && fate != CF_FATE_HALTED;
}

#endif
