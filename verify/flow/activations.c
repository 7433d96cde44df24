/* Runs on_start, and then every activation in every order, until nothing grows. The last pass, in
 * which nothing does, is the proof. */
#include <stdlib.h>
#include <string.h>

#include "ifc/label.h"
#include "verify/flow/analysis.h"

/* Counted in the passes in which an object has grown. */
enum { PLAIN_GROWTHS = 3, LIMITED_GROWTHS = 28 };

typedef struct {
    LLVMValueRef function;
    enum { AT_START, IN_MAIN, ON_TICK, ON_MESSAGE, ON_FRAME } kind;
    const job_message *message; /* NULL for a frame that nothing declares */
    size_t phase;
    /* What it last began with, and left. */
    tree began, ended;
    uint64_t version;
    bool returns;
} activity;

typedef LIST(activity) activity_list;

static bool depends_on_phase(const analysis *self)
{
    for (size_t i = 0; i < self->ecu->message_count; i++)
        if (self->ecu->messages[i].release_count)
            return true;
    return false;
}

static void add_activity(const analysis *self, activity_list *list, activity added)
{
    const bool by_phase = depends_on_phase(self) && added.kind != IN_MAIN;
    for (size_t i = 0; i < (by_phase ? json_array_size(self->ecu->phases) : 1); i++) {
        added.phase = by_phase ? i : SIZE_MAX;
        LIST_ADD(*list, added);
    }
}

static void list_activities(analysis *self, activity_list *list)
{
    const job_ecu *ecu = self->ecu;
    for (EACH_FUNCTION(function, self->program->module)) {
        const char *name = value_name(function);
        const job_message *message = program_handled_message(self->program, function);
        if (starts_with(name, "ifc_tcb_invariant_") && !self->program->job->only_flows) {
            self->labels_vary = true;
            give_up(self, "invariants are left to the solver");
        }
        if (!program_is_entry(self->program, function) || !strcmp(name, "on_start"))
            continue;
        if (!strcmp(name, "on_frame")) {
            for (size_t i = 0; i < ecu->message_count; i++)
                if (job_is_delivered(ecu, &ecu->messages[i]))
                    add_activity(self, list, (activity){function, ON_FRAME, &ecu->messages[i]});
            if (job_gets_undeclared(ecu))
                add_activity(self, list, (activity){function, ON_FRAME});
        } else if (!message) {
            add_activity(self, list,
                         (activity){function, strcmp(name, "main") ? ON_TICK : IN_MAIN});
        } else if (job_is_delivered(ecu, message)) {
            add_activity(self, list, (activity){function, ON_MESSAGE, message});
        }
    }
    for (size_t i = 0; i < list->count && list->count > 1; i++)
        if (list->items[i].kind == IN_MAIN)
            give_up(self, "main beside handlers is not modelled; use one or the other");
}

static labels first_labels(const analysis *self, const activity *running, inputs arrival)
{
    const job_ecu *ecu = self->ecu;
    const job_message *message = running->message;
    const uint64_t frame = message                     ? message->read_label & ecu->clearance
                           : running->kind == ON_FRAME ? ecu->undeclared_bound
                                                       : 0;
    const bool varies = message ? message->varies : frame != ecu->default_label;
    return labels_keep((struct labels){ecu->label | (varies ? 0 : frame), ecu->label | frame,
                                       ecu->clearance, varies ? arrival : 0});
}

static void give_argument(analysis *self, const activity *running)
{
    size_t size;
    byte_cell *row = argument_cells(self, running->message, running->kind == ON_MESSAGE, &size);
    self->items[THE_ARGUMENT] =
        (item){CONSTANT, .size = (uint32_t)size, (uint32_t)size, tree_write(0, size, 0, row, size)};
    free(row);
}

static void run_activity(analysis *self, activity *running, tree memory)
{
    if (running->version == self->version && running->began == memory)
        return;
    running->version = self->version;
    running->began = memory;
    const bool has_frame = running->kind >= ON_MESSAGE;
    step entry = {handler_behind(running->function)};
    self->step = &entry;
    const inputs arrival =
        has_frame ? mark_line(self, arrival_of(self, running->message),
                              "the secret comes in here, and so does whether it arrives")
                  : 0;
    self->now = cf_alloc(1, sizeof(state));
    *self->now = (state){memory, first_labels(self, running, arrival)};
    self->phase = running->phase;
    self->first = has_frame ? self->now->labels : NULL;
    self->is_in_main = running->kind == IN_MAIN;
    self->rise_label = self->now->labels->most;
    self->rise = (remark){flow_place(self),
                          cf_arena_printf(&self->arena, "the current label is '%s' as %s begins",
                                          label_name(self, self->rise_label),
                                          value_name(running->function))};
    if (has_frame)
        give_argument(self, running);
    const value arguments[] = {address_of(self, THE_ECU), address_of(self, THE_ARGUMENT)};
    run_routine(self, running->function, arguments, arrival);
    running->returns = self->now;
    running->ended = self->now ? self->now->memory : memory;
    stop_run(self);
    self->step = NULL;
}

static const widening *widen_between_activations(void *context, uint32_t object)
{
    analysis *self = context;
    item *own = &self->items[object];
    own->growths += own->last_growth != self->pass;
    own->last_growth = self->pass;
    return own->growths <= PLAIN_GROWTHS ? NULL
                                         : limits_of(self, object, own->growths <= LIMITED_GROWTHS);
}

/* A proof of code that always stops would be empty. */
static void doubt_what_is_empty(analysis *self, const activity *start, const activity_list *others)
{
    const bool had_failed = self->failure.text;
    for (size_t i = 0; i < self->guards.count; i++) {
        const guard *at = &self->guards.items[i];
        if (at->is_stray && at->is_needed && !at->allowed.count && !self->failure.text)
            self->failure = (remark){
                at->place, "this points to nothing that the ECU may use: a number, a variable "
                           "whose function has returned, a constant or the library's own state"};
    }
    for (size_t i = 0; i <= others->count; i++) {
        const activity *own = i < others->count ? &others->items[i] : start;
        bool returns = !own->function || own->kind == IN_MAIN || own->returns ||
                       (own != start && start->function && !start->returns);
        for (size_t n = 0; n < others->count; n++)
            returns |= others->items[n].function == own->function && others->items[n].returns;
        if (!returns && !self->failure.text)
            self->failure = (remark){
                value_place(handler_behind(own->function)),
                cf_arena_printf(&self->arena, "%s never returns: it always faults, stops or hangs",
                                value_name(own->function))};
    }
    self->has_fault = self->failure.text && !had_failed;
}

void run_activations(analysis *self)
{
    activity_list others = {0};
    activity start = {LLVMGetNamedFunction(self->program->module, "on_start"), AT_START,
                      .phase = SIZE_MAX};
    if (start.function && !program_is_entry(self->program, start.function))
        start.function = NULL;
    /* The run begins in the first phase, unless that has no length. */
    if (json_integer_value(json_object_get(json_array_get(self->ecu->phases, 0), "until_ns")))
        start.phase = 0;
    list_activities(self, &others);
    tree memory = 0, before = 0;
    bool has_begun = false;
    self->version = 1;
    for (uint64_t version = 0;
         (version != self->version || before != memory) && !self->failure.text;) {
        version = self->version;
        before = memory;
        self->pass++;
        if (start.function)
            run_activity(self, &start, self->initial);
        if (start.function && !start.returns)
            continue;
        const tree first = start.function ? start.ended : self->initial;
        memory = has_begun ? memory_join(memory, first, widen_between_activations, self) : first;
        has_begun = true;
        for (size_t i = 0; i < others.count; i++) {
            run_activity(self, &others.items[i], memory);
            if (others.items[i].kind != IN_MAIN)
                memory =
                    memory_join(memory, others.items[i].ended, widen_between_activations, self);
        }
    }
    doubt_what_is_empty(self, &start, &others);
    free(others.items);
}
