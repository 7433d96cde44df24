/* What a scenario allows, found without running it. */
#ifndef CF_RUNNER_AUDIT_AUDIT_H
#define CF_RUNNER_AUDIT_AUDIT_H

#include <jansson.h>

#include "base/text.h"
#include "runner/audit/findings.h"
#include "runner/audit/search.h"
#include "runner/audit/timing.h"
#include "runner/results/results.h"

/* One ECU can influence another, by one path, in these phases. */
typedef struct {
    size_t from, to;
    uint64_t phases;
    const cf_hop *path;
} cf_influence;

typedef struct {
    const cf_scenario *scenario;
    cf_mode mode;
    cf_graph graph;
    cf_influence *influences;
    size_t influence_count, influence_capacity;
    const cf_bound *bounds; /* by topic */
    const cf_finding *findings;
    cf_verdict *verdicts; /* by expectation; filled for those of no flow */
    bool passed;
    cf_arena arena;
} cf_audit;

/* `build` says which ECUs are unproved, and must outlast the audit. */
void cf_audit_make(cf_audit *self, const cf_scenario *scenario, const cf_build *build,
                   cf_mode mode);
/* Only the influences and the findings, for a run's summary. False, with neither, for a network so
 * large that they would hold the run up. Free the audit in either case. */
bool cf_audit_make_brief(cf_audit *self, const cf_scenario *scenario, const cf_build *build,
                         cf_mode mode);
void cf_audit_free(cf_audit *self);

/* Fills the verdicts of the expectations of no flow, and returns whether none failed. */
bool cf_audit_judge(const cf_scenario *scenario, const cf_build *build, cf_mode mode,
                    cf_verdict *verdicts, cf_arena *arena);

/* What a raw node could do with a message on one of its buses. */
typedef struct {
    bool hears_above_clearance;
    bool forges; /* no authentication stands in its way */
} cf_exposure;
cf_exposure cf_audit_expose(const cf_audit *self, const cf_ecu_spec *raw, const cf_topic *topic);

/* ---- Reports ---- */

void cf_audit_print(const cf_audit *self, FILE *stream);
json_t *cf_audit_json(const cf_audit *self);
/* Its "flows" and "findings" alone. */
json_t *cf_audit_brief_json(const cf_audit *self);
/* The direct flows, in Graphviz's language. */
void cf_audit_draw(const cf_audit *self, cf_text *out);

#endif
