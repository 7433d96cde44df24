#include "verify/prove.h"

#include "verify/explain/explain.h"
#include "verify/flow/flow.h"

/* What the solver gets to show that guards are needless, or that a flow cannot happen. A unit is
 * about a millisecond. */
enum { EFFORT_FOR_GUARDS = 300, EFFORT_FOR_DOUBTS = 2000 };

/* Takes all of `better` but its entries, and its flows if it has none. */
static void adopt(outcome *result, outcome better)
{
    json_array_extend(better.entries, result->entries);
    better.flows = better.flows ? better.flows : json_incref(result->flows);
    outcome_free(result);
    *result = better;
}

static outcome execute(const program *self, uint64_t effort)
{
    outcome found = outcome_new();
    if (program_has_main(self))
        found.obligations = UNKNOWN;
    else
        prove_by_execution(self, &explanations, effort, self->job->limit_s, &found);
    return found;
}

/* Whether the same source is proved with its labels, which ghost has erased. */
static bool holds_with_labels(const program *self, outcome *result)
{
    job tracking = *self->job;
    program other;
    cf_diag ignored = {0};
    outcome found = outcome_new();
    tracking.ghost = false;
    const bool holds = program_compile(&other, &tracking, &ignored) == CF_OK &&
                       flow_prove(&other, &found).answer == FLOW_PROVES;
    for (size_t i = 0; i < json_array_size(found.releases); i++)
        outcome_rely_on(result, (size_t)json_integer_value(json_array_get(found.releases, i)));
    outcome_free(&found);
    program_free(&other);
    cf_diag_free(&ignored);
    return holds;
}

/* The solver knows more of values and labels, and flow/ more of C. If neither has a proof, each
 * explains what the other could not follow. */
static void settle_doubts(const program *self, flow_result found, outcome *result)
{
    outcome other = outcome_new();
    if (!found.has_fault && program_prove_by_calls(self, &other)) {
        adopt(result, other);
        return;
    }
    outcome_free(&other);
    const bool flow_knows =
        found.answer == FLOW_DOUBTS ? !found.labels_vary : found.has_fault || found.is_out_of_time;
    other = execute(self, flow_knows ? EFFORT_FOR_DOUBTS : UINT64_MAX);
    const bool is_followed =
        found.answer == FLOW_DOUBTS || found.has_fault || outcome_verdict(&other) == REFUTED;
    if (outcome_verdict(&other) == PROVED ||
        (!flow_knows && (found.labels_vary || outcome_verdict(&other) == REFUTED) &&
         !program_has_main(self)))
        adopt(result, other);
    else
        outcome_free(&other);
    result->is_safe_to_run = is_followed;
    /* The solver may start from stored values that never arise. Only a run refutes an ECU. */
    result->obligations = result->obligations == PROVED ? PROVED : UNKNOWN;
    result->noninterference = result->noninterference == PROVED ? PROVED : UNKNOWN;
}

/* Returns the IR with the guards that the proof needs, or NULL if it is of the IR as it is. */
static LLVMModuleRef prove_ecu(program *self, outcome *result)
{
    outcome flowed = outcome_new();
    flow_result found = flow_prove(self, &flowed);
    adopt(result, flowed);
    if (self->job->only_flows)
        return NULL;
    if (found.answer == FLOW_PROVES && found.lacks_labels && !holds_with_labels(self, result)) {
        found = (flow_result){FLOW_GAVE_UP, .labels_vary = true};
        result->obligations = UNKNOWN;
    }
    if (found.answer != FLOW_PROVES) {
        settle_doubts(self, found, result);
        return NULL;
    }
    if (!result->assumes_memory_safety)
        return found.guarded;
    outcome exact = execute(self, EFFORT_FOR_GUARDS);
    if (outcome_verdict(&exact) == PROVED) {
        adopt(result, exact);
        return NULL;
    }
    outcome_free(&exact);
    result->is_safe_to_run = true;
    return found.guarded;
}

void prove(program *self, outcome *result)
{
    if (!program_screen(self, result))
        return;
    LLVMModuleRef guarded = NULL;
    if (self->job->ecu)
        guarded = prove_ecu(self, result);
    else
        adopt(result, execute(self, UINT64_MAX));
    if (!self->job->only_flows)
        program_check_argument_order(self, result);
    self->module = guarded ? guarded : self->module;
}
