/* The leaks of a run. Each ECU that can have any has a watch, which its views and its queue fill
 * in, from whichever process they run in. */
#ifndef CF_RUNNER_RESULTS_LEAKS_H
#define CF_RUNNER_RESULTS_LEAKS_H

#include "ecus/process/view/leak.h"
#include "runner/results/results.h"

extern const char *const cf_leak_kind_names[CF_LEAK_QUEUE + 1];

/* Gives the ECUs their watches, and views to those whose proofs do not make them needless. */
cf_status cf_leaks_prepare(cf_results *results, cf_diag *diag);
void cf_leaks_free(cf_results *results);

/* Once the run is over. */
void cf_leaks_note_watched(cf_results *results);
/* What the ECU's views did not watch, and why; NULL if it has none, or they watched all. */
const char *cf_leaks_find_gap(const cf_results *results, size_t ecu);

static inline size_t cf_leaks_count(const cf_results *results, size_t ecu)
{
    return results->ecus[ecu].watch ? results->ecus[ecu].watch->leak_count : 0;
}

#define CF_EACH_LEAK(leak, results, ecu)                                                          \
    for (const cf_leak *(leak) = cf_leaks_count(results, ecu) ? (results)->ecus[ecu].watch->leaks \
                                                              : NULL;                             \
         (leak);                                                                                  \
         (leak) = (leak) + 1 < (results)->ecus[ecu].watch->leaks + cf_leaks_count(results, ecu)   \
                      ? (leak) + 1                                                                \
                      : NULL)

const cf_topic *cf_leak_topic(const cf_results *results, const cf_leak *leak, cf_arena *arena);
const char *cf_leak_secret_name(const cf_results *results, const cf_leak *leak, size_t secret);
/* The label of what the leak tells: that of its secrets, and of its observer. */
ifc_label_t cf_leak_label(const cf_results *results, size_t ecu, const cf_leak *leak);

#endif
