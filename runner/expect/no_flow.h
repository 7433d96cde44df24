/* What a `no_flow` asks, and `canflow audit` with --from, --to or --label. */
#ifndef CF_RUNNER_EXPECT_NO_FLOW_H
#define CF_RUNNER_EXPECT_NO_FLOW_H

#include "runner/scenario/scenario.h"

#define CF_NO_ECU SIZE_MAX

/* One end of a flow: an ECU, or else a message, or one of its signals. */
typedef struct {
    size_t ecu;
    const cf_topic *topic;
    const cf_signal *signal;
} cf_endpoint;

/* Neither. As `from`, it stands for all that has the label. */
#define CF_ANYWHERE ((cf_endpoint){.ecu = CF_NO_ECU})

/* The `detail` of a claim of no flow. */
typedef struct {
    cf_endpoint from, to;
    ifc_label_t label;     /* of the data in question; the bottom for any */
    const bool *untrusted; /* by ECU, or NULL */
    uint64_t phases;
} cf_question;

typedef struct {
    cf_endpoint *items;
    size_t count;
} cf_endpoints;

/* The ECUs that a name or glob matches, or if there are none, the messages. */
cf_endpoints cf_endpoints_match(const cf_scenario *scenario, const char *pattern, cf_arena *arena);

cf_endpoints cf_endpoints_of_ecus(const cf_scenario *scenario, cf_arena *arena);

static inline bool cf_endpoint_is(cf_endpoint self, cf_endpoint other)
{
    return self.topic == other.topic && self.ecu == other.ecu && self.signal == other.signal;
}

/* A name, or a glob, for one of the lattice's labels or tags. The bottom is none. */
bool cf_label_matches(const cf_lattice *lattice, size_t index, const char *pattern);

#endif
