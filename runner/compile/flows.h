/* What an ECU's code can do with its inputs, whatever their labels. */
#ifndef CF_RUNNER_COMPILE_FLOWS_H
#define CF_RUNNER_COMPILE_FLOWS_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

/* For a topic: any identifier that nothing declares. For a signal: the message's arrival, and its
 * bytes outside any signal. */
#define CF_FLOW_NONE SIZE_MAX

typedef struct {
    size_t topic, signal; /* by their indexes */
} cf_flow_end;

typedef struct {
    cf_flow_end to;
    const cf_flow_end *from; /* all that its value, or its being sent, may depend on */
    size_t from_count;
} cf_code_flow;

/* What is not listed is never written. */
typedef struct {
    const cf_code_flow *items;
    size_t count;
} cf_flows;

/* NULL if the prover's answer has none. */
const cf_flows *cf_flows_from_json(const json_t *answer, cf_arena *arena);
const cf_flows *cf_flows_copy(const cf_flows *self, cf_arena *arena);

/* These take topics' indexes, or CF_FLOW_NONE. With no flows, all is possible. */
bool cf_flows_write(const cf_flows *self, size_t to);
bool cf_flows_carry(const cf_flows *self, size_t from, size_t to);

#endif
