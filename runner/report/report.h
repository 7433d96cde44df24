/* Judged results, for people and for programs. */
#ifndef CF_RUNNER_REPORT_REPORT_H
#define CF_RUNNER_REPORT_REPORT_H

#include <jansson.h>

#include "base/text.h"
#include "runner/expect/verdict.h"
#include "runner/output/junit.h"

void cf_report_summary(const cf_results *results, FILE *stream);
json_t *cf_report_json(const cf_results *results);
cf_status cf_report_junit(const cf_results *results, const char *path, cf_diag *diag);
/* The same cases, for a file that has those of other runs too. */
void cf_report_add_cases(const cf_results *results, cf_junit *suite);
cf_status cf_report_audit_junit(const cf_results *results, const char *path, cf_diag *diag);
/* The part of the JSON that is for `canflow report`: the timelines, proofs and audit. */
void cf_report_context_json(const cf_results *results, json_t *root);

/* The part that an audit's JSON has too: the version, inputs, policy, standings and assumptions. */
void cf_report_evidence_json(const cf_results *results, bool has_run, json_t *root);
/* Of that, "lattice" and "phases". */
void cf_report_lattice_json(const cf_scenario *scenario, json_t *root);

/* ---- What a run on SocketCAN adds; nothing for a simulated one ---- */

void cf_report_measured_summary(const cf_results *results, FILE *stream);
void cf_report_measured_json(const cf_results *results, json_t *root);

/* ---- What the reports share ---- */

/* Adds "timing", and "guest" if it was measured. */
void cf_report_json_timing(const cf_results *results, json_t *root);

/* The flows by bus, then by identifier. */
const cf_flow **cf_report_sort_flows(const cf_results *results, cf_arena *arena);

/* "'motor' was refused the write of Log 3 times, from 1 s to 3 s: 'a' does not flow to 'b'" */
const char *cf_report_describe_refusal(const cf_results *results, const cf_refusal_group *group,
                                       cf_arena *arena);
/* Where the label that was too high came from, or NULL if it was not the current one. */
const char *cf_report_describe_rise(const cf_results *results, const cf_refusal_group *group,
                                    cf_arena *arena);
/* "'motor' crashed (Segmentation fault) in on_tick at 1.5 s" */
const char *cf_report_describe_ending(const cf_results *results, size_t ecu, cf_arena *arena);

#endif
