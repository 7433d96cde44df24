/* Code and logs may hold any message, and the audit takes them to. These guess which ones they do
 * hold, so that the path that is shown is a real one where there is one. No verdict rests on them.
 */
#ifndef CF_RUNNER_AUDIT_HABITS_H
#define CF_RUNNER_AUDIT_HABITS_H

#include "runner/results/results.h"

/* Each gives a flag for each of the scenario's topics, and then one for each bus's undeclared
 * identifiers. */

/* Whether the ECU's sources name the message in a write. */
const bool *cf_habits_of_code(const cf_scenario *scenario, const cf_ecu_spec *ecu, cf_arena *arena);
/* Whether it was written at all. */
const bool *cf_habits_of_logs(const cf_results *traffic, cf_arena *arena);

#endif
