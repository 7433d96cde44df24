/* A run's leaks, for people and for programs. */
#ifndef CF_RUNNER_REPORT_LEAKS_H
#define CF_RUNNER_REPORT_LEAKS_H

#include <jansson.h>

#include "runner/results/leaks.h"

/* "'unit' leaked Position into Status 3 times, from 1 s to 3 s, where 'public' may see it" */
const char *cf_report_describe_leak(const cf_results *results, size_t ecu, const cf_leak *leak,
                                    cf_arena *arena);
/* The same on one line with its place, its signals and its payloads. */
const char *cf_report_describe_leak_fully(const cf_results *results, size_t ecu,
                                          const cf_leak *leak, cf_arena *arena);
/* What the ECU's views tell where they found no leak; NULL if it has none. */
const char *cf_report_describe_watch(const cf_results *results, size_t ecu, cf_arena *arena);

void cf_report_leaks_summary(const cf_results *results, FILE *stream);
/* Adds "leaks", and what views add to the rows of "ecus". */
void cf_report_leaks_json(const cf_results *results, json_t *root);

#endif
