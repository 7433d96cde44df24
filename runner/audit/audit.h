/* What a scenario allows, found without running it. */
#ifndef CF_RUNNER_AUDIT_AUDIT_H
#define CF_RUNNER_AUDIT_AUDIT_H

#include <jansson.h>

#include "runner/audit/findings.h"
#include "runner/audit/search.h"
#include "runner/audit/timing.h"

/* What --from, --to and --label leave of the audit. What is empty narrows nothing. */
typedef struct {
    cf_endpoints from, to;
    bool labels[CF_MAX_ELEMENTS]; /* by the lattice's names */
    bool has_labels;
} cf_audit_focus;

/* A source can influence a target, by one path, in these phases. */
typedef struct {
    uint64_t phases;
    const cf_hop *path;
} cf_influence;

typedef struct {
    cf_results *results;
    const cf_scenario *scenario;
    cf_graph graph;
    bool is_narrowed;
    cf_influence *influences;
    size_t influence_count, influence_capacity;
    json_t *labels, *answers; /* as in audit.json */
    const cf_bound *bounds;   /* by topic */
    const cf_finding *findings;
    cf_arena arena;
} cf_audit;

/* Fills the verdicts of the expectations of no flow, and returns whether none failed. It warns of
 * one that would pass whatever the policy. */
bool cf_audit_judge(cf_results *results, const cf_build *build, cf_diag *diag);

/* `results` has the counts of the logs, and gets the verdicts. It and `build`, which says which
 * ECUs are unproved, must outlast the audit. */
void cf_audit_make(cf_audit *self, cf_results *results, const cf_build *build,
                   const cf_audit_focus *focus, cf_diag *diag);
void cf_audit_free(cf_audit *self);

/* For a run's summary: "labels", and "audit" with the flows and findings. That is null for a
 * network so large that they would hold the run up. */
json_t *cf_audit_brief(cf_results *results, const cf_build *build);

/* What a raw node could do with a message on one of its buses. */
typedef struct {
    bool hears_above_clearance;
    bool forges; /* no authentication stands in its way */
} cf_exposure;
cf_exposure cf_audit_expose(const cf_audit *self, const cf_ecu_spec *raw, const cf_topic *topic);

/* ---- Reports ---- */

void cf_audit_print(const cf_audit *self, FILE *stream);
json_t *cf_audit_json(const cf_audit *self);
/* Adds "flows" and "findings". */
void cf_audit_add_flows(const cf_audit *self, json_t *root);

#endif
