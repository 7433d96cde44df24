#include <stdlib.h>

#include "verify/flow/analysis.h"

/* After this much work, which takes a few seconds, it begins again and follows less. */
enum { FINE_WORK = 40000000 };

static void free_analysis(analysis *self)
{
    for (size_t i = 0; i < self->routines.count; i++) {
        const routine *own = self->routines.items[i];
        free(own->stage_of.entries);
        free(own->slots.items);
        free(own->locals.items);
        free(own->limits.items);
    }
    for (size_t i = 0; i < self->guards.count; i++)
        free(self->guards.items[i].allowed.items);
    for (size_t i = 0; i < self->named_count + self->pool_count; i++)
        free(self->items[i < self->named_count ? i : i - self->named_count + FIRST_POOL]
                 .limits.items);
    void *lists[] = {self->items,
                     self->item_of.entries,
                     self->routine_of.entries,
                     self->context_of.entries,
                     self->routines.items,
                     self->inputs.items,
                     self->doubts.items,
                     self->releases.items,
                     self->guard_of.entries,
                     self->summary_of.entries,
                     self->guards.items,
                     self->allocations.items,
                     self->marks.items};
    for (size_t i = 0; i < CF_COUNT(lists); i++)
        free(lists[i]);
    cf_arena_free(&self->arena);
}

static void analyse(analysis *self, const program *copy, bool is_coarse, size_t traced)
{
    *self = (analysis){copy, copy->job->ecu, .is_coarse = is_coarse, .traced = traced,
                       .most_work = is_coarse ? UINT64_MAX : FINE_WORK};
    list_inputs(self);
    lay_out_items(self);
    run_activations(self);
}

static void explain_doubts(const analysis *self, outcome *result)
{
    const doubt *leak = self->doubts.items, *end = leak + self->doubts.count;
    while (leak < end && leak->secret == SIZE_MAX)
        leak++;
    analysis traced = {0};
    if (leak < end && !self->failure.text)
        analyse(&traced, self->program, self->is_coarse, leak->secret);
    report_doubts(self, traced.program ? &traced : NULL, result);
    free_analysis(&traced);
}

static flow_result conclude(analysis *self, outcome *result)
{
    flow_result found = {self->failure.text   ? FLOW_GAVE_UP
                         : self->doubts.count ? FLOW_DOUBTS
                                              : FLOW_PROVES,
                         NULL,
                         self->lacks_labels,
                         self->labels_vary,
                         self->has_fault,
                         self->is_out_of_time};
    if (found.answer != FLOW_GAVE_UP)
        report_flows(self, result);
    if (found.answer != FLOW_GAVE_UP && self->program->job->only_flows) {
        report_guards(self, result);
        return found;
    }
    if (found.answer != FLOW_PROVES) {
        explain_doubts(self, result);
        return found;
    }
    for (size_t i = 0; i < self->releases.count; i++)
        outcome_rely_on(result, self->releases.items[i]);
    report_guards(self, result);
    insert_guards(self);
    found.guarded = self->program->module;
    return found;
}

flow_result flow_prove(program *self, outcome *result)
{
    LLVMModuleRef original = self->module;
    flow_result found = {FLOW_GAVE_UP};
    self->module = LLVMCloneModule(original);
    const char *problem = link_c_library(self);
    problem = problem ? problem : harden(self);
    if (problem) {
        outcome_say(result, CF_ERROR, CF_IN_FILE(self->job->sources.items[0]), "%s", problem);
        result->obligations = result->noninterference = UNKNOWN;
    } else {
        analysis run;
        analyse(&run, self, false, SIZE_MAX);
        if (run.is_spent && !run.is_out_of_time) {
            free_analysis(&run);
            analyse(&run, self, true, SIZE_MAX);
        }
        found = conclude(&run, result);
        free_analysis(&run);
    }
    self->module = original;
    return found;
}
