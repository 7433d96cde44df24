#include "verify/prove.h"

#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "verify/explain/explain.h"
#include "verify/flow/flow.h"

/* What the solver gets to show that guards are needless, or that a flow cannot happen. A unit is
 * about a millisecond. */
enum { EFFORT_FOR_GUARDS = 300, EFFORT_FOR_DOUBTS = 1000 };
/* When the timer ends it all the same. */
enum { MS_PER_EFFORT = 2, GRACE_MS = 500 };

/* Takes all of `better` but its entries, and its flows if it has none. */
static void adopt(outcome *result, outcome better)
{
    json_array_extend(better.entries, result->entries);
    better.flows = better.flows ? better.flows : json_incref(result->flows);
    outcome_free(result);
    *result = better;
}

static outcome out_of_time(const program *self)
{
    outcome found = outcome_new();
    found.obligations = found.noninterference = UNKNOWN;
    outcome_say(&found, CF_ERROR, CF_IN_FILE(self->job->sources.items[0]),
                "the solver did not end within the time limit of %u s; raise --time-limit",
                self->job->limit_s);
    return found;
}

/* Z3 cannot always be interrupted, so it gets a process of its own, which a timer ends. */
static outcome execute(const program *self, uint64_t effort)
{
    const uint64_t used_ms = (uint64_t)clock() / (CLOCKS_PER_SEC / 1000);
    const uint64_t limit_ms = (uint64_t)self->job->limit_s * 1000;
    int ends[2];
    if (used_ms >= limit_ms || program_has_main(self) || pipe(ends) != 0)
        return out_of_time(self);
    const uint64_t left_ms = limit_ms - used_ms;
    const pid_t child = fork();
    if (child == 0) {
        const uint64_t most_ms =
            GRACE_MS + (effort < left_ms / MS_PER_EFFORT ? effort * MS_PER_EFFORT : left_ms);
        setitimer(ITIMER_PROF,
                  &(struct itimerval){
                      .it_value = {(time_t)(most_ms / 1000), (suseconds_t)(most_ms % 1000 * 1000)}},
                  NULL);
        outcome found = outcome_new();
        prove_by_execution(self, &explanations, effort, (unsigned)((left_ms + 999) / 1000), &found);
        _exit(json_dumpfd(outcome_to_json(&found), ends[1], 0));
    }
    close(ends[1]);
    FILE *answer = fdopen(ends[0], "r");
    json_t *json = answer ? json_loadf(answer, 0, NULL) : NULL;
    if (answer)
        fclose(answer);
    if (child > 0)
        waitpid(child, NULL, 0);
    const outcome found = json ? outcome_from_json(json) : out_of_time(self);
    json_decref(json);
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
