/* A path, for people and for programs. */
#ifndef CF_RUNNER_AUDIT_HOPS_H
#define CF_RUNNER_AUDIT_HOPS_H

#include <jansson.h>

#include "runner/audit/search.h"

/* "gnss > Fix > gateway > Speed (release on line 40) > tester" */
const char *cf_hops_describe(const cf_hop *last, const cf_scenario *scenario, cf_arena *arena);
/* Its steps, from the first. */
json_t *cf_hops_json(const cf_hop *last, const cf_scenario *scenario);

bool cf_hops_need_release(const cf_hop *last);
/* The ECU at which it begins, or CF_NO_ECU. */
size_t cf_hops_source(const cf_hop *last);

#endif
