/* The meaning of the primitives of ifc/tcb.h. Each check that `dynamic` makes is an obligation. */
#include <stdlib.h>
#include <string.h>

#include "verify/models/models.h"

typedef struct {
    prover *prover;
    LLVMValueRef call;
    const char *name; /* as the client wrote it */
} operation;

void begin_effect(prover *self)
{
    self->in_prologue = false;
    if (self->in != IN_CODE)
        forbid(self, FAULT_UNMODELLED, "a contract may only ask; move this operation out of it");
}

static term label_argument(const operation *self, unsigned index)
{
    return term_resize(argument_data(self->prover, self->call, index), 64);
}

static pointer address_argument(const operation *self, unsigned index)
{
    return argument_pointer(self->prover, self->call, index);
}

static void check_context(const operation *self)
{
    prover *run = self->prover;
    const pointer context = address_argument(self, 0);
    size_t most;
    const term known = term_eq(term_resize(context.mark, 64), slot_get(run, SLOT_CONTEXT));
    const term live = span_is_inside(run, context, term_constant(64, 0), &most);
    demand(run, FAULT_UNMODELLED, term_and(term_and(known, live), term_is(context.offset, 0)),
           "%s needs the one context that the entry point was given, or last passed to ifc_init",
           self->name);
}

void raise_label(prover *self, const char *name, term label)
{
    demand_flow(self, name, label, slot_get(self, SLOT_CLEARANCE), true);
    const term before = slot_get(self, SLOT_CURRENT);
    const term after = surely_flows(self, label, before) ? before : term_join(before, label);
    if (after != before)
        note_event(self, EVENT_RAISE, after, name);
    slot_set(self, SLOT_CURRENT, after);
}

static void check_write(const operation *self, term label)
{
    demand_flow(self->prover, self->name, slot_get(self->prover, SLOT_CURRENT), label, false);
    demand_flow(self->prover, self->name, label, slot_get(self->prover, SLOT_CLEARANCE), true);
}

static pointer tag_address(const prover *self, pointer holder, size_t size)
{
    const size_t alignment = self->program->label_alignment;
    return pointer_add(holder, (size + alignment - 1) / alignment * alignment);
}

/* Reads a holder's content without its seal, for the caller to free, and finds its label. */
static cell *open_holder(prover *self, pointer holder, size_t size, bool tagged, term *label)
{
    cell *cells = cf_alloc(size, sizeof(cell)), tag[8];
    load(self, holder, cells, size);
    *label = cells[0].seals[0];
    if (tagged) {
        load(self, tag_address(self, holder, size), tag, self->program->label_size);
        *label = term_resize(data_of(self, tag, self->program->label_size), 64);
    }
    for (size_t i = 0; i < size; i++) {
        if (i == 0 || cells[i].seals[0] != cells[i - 1].seals[0])
            demand(self, FAULT_POLICY, term_eq(cells[i].seals[0], *label), BROKEN_SEAL);
    }
    for (size_t i = 0; i < size; i++) {
        memmove(cells[i].seals, cells[i].seals + 1, (MAX_SEALS - 1) * sizeof(term));
        cells[i].seals[MAX_SEALS - 1] = term_constant(64, 0);
    }
    return cells;
}

/* Writes the cells as a holder's content, and frees them. */
static void seal_holder(prover *self, pointer holder, cell *cells, size_t size, bool tagged,
                        term label)
{
    for (size_t i = 0; i < size; i++) {
        demand(self, FAULT_UNMODELLED, term_is(cells[i].seals[MAX_SEALS - 1], 0),
               "labeled values three deep are not modelled; flatten them");
        memmove(cells[i].seals + 1, cells[i].seals, (MAX_SEALS - 1) * sizeof(term));
        cells[i].seals[0] = label;
    }
    save(self, holder, cells, size);
    if (tagged)
        save_data(self, tag_address(self, holder, size), self->program->label_size, label);
    free(cells);
}

static size_t size_argument(const operation *self, unsigned index)
{
    size_t size = 0;
    if (argument_constant(self->prover, self->call, index, &size) && size == 0)
        forbid(self->prover, FAULT_UNMODELLED, "an empty labeled value is not modelled");
    return size ? size : 1;
}

static void seal_value(const operation *self, unsigned value_at, term label)
{
    prover *run = self->prover;
    const size_t size = size_argument(self, value_at + 1);
    cell *cells = cf_alloc(size, sizeof(cell));
    load(run, address_argument(self, value_at), cells, size);
    seal_holder(run, address_argument(self, 1), cells, size, !run->job->ghost, label);
}

static term label_of(const operation *self, unsigned holder_at, unsigned size_at)
{
    term label;
    free(open_holder(self->prover, address_argument(self, holder_at), size_argument(self, size_at),
                     !self->prover->job->ghost, &label));
    return label;
}

static term run_label(const operation *self)
{
    check_write(self, label_argument(self, 2));
    seal_value(self, 3, label_argument(self, 2));
    return NULL;
}

static term run_ref_write(const operation *self)
{
    const term label = label_of(self, 1, 3);
    check_write(self, label);
    seal_value(self, 2, label);
    return NULL;
}

/* Where a test has shown that the label flows to the current one, the content takes that test
 * along. It changes nothing on these paths, and lets check.c see who may see the content. */
static void keep_guard(const prover *self, cell *cells, size_t size, term label)
{
    const term guard = term_flows(label, slot_get(self, SLOT_CURRENT));
    for (cell *at = cells; at < cells + size; at++)
        if (at->word && at->word->op == OP_VARIABLE && at->word->variable->level == label)
            at->word = term_ite(guard, at->word, term_constant(at->word->width, 0));
}

static term run_unlabel(const operation *self)
{
    prover *run = self->prover;
    const size_t size = size_argument(self, 3);
    const bool tagged = !run->job->ghost || !strcmp(self->name, "ifc_unbox");
    term label;
    cell *cells = open_holder(run, address_argument(self, 1), size, tagged, &label);
    raise_label(run, self->name, label);
    note_secrets(run, self->name, cells, size);
    if (!is_constant(label))
        keep_guard(run, cells, size, label);
    save(run, address_argument(self, 2), cells, size);
    free(cells);
    return NULL;
}

static term run_box(const operation *self)
{
    prover *run = self->prover;
    const size_t size = size_argument(self, 4);
    const term tag = label_argument(self, 2);
    term label;
    cell *cells = open_holder(run, address_argument(self, 3), size, !run->job->ghost, &label);
    demand_flow(run, self->name, label, tag, false);
    seal_holder(run, address_argument(self, 1), cells, size, true, tag);
    return NULL;
}

static term run_raise(const operation *self)
{
    raise_label(self->prover, self->name, label_argument(self, 1));
    return NULL;
}

static term run_lower_clearance(const operation *self)
{
    check_write(self, label_argument(self, 1));
    slot_set(self->prover, SLOT_CLEARANCE, label_argument(self, 1));
    return NULL;
}

/* The whole variable that the argument points to, if it has that size. */
static object *whole_variable(const operation *self, unsigned index, size_t size)
{
    prover *run = self->prover;
    const pointer at = address_argument(self, index);
    object *found = is_constant(at.mark) ? &run->objects.items[at.mark->value] : NULL;
    if (found && is_value(at.offset, 0) && found->size == size && !found->dead &&
        !found->constant && (found->opaque || (found->origin && LLVMIsAAllocaInst(found->origin))))
        return found;
    forbid(run, FAULT_UNMODELLED, "%s needs a variable of its own for the library's state",
           self->name);
    return NULL;
}

static term run_init(const operation *self)
{
    prover *run = self->prover;
    if (run->context_object)
        forbid(run, FAULT_POLICY,
               "ifc_init could lower the label of the context that this code was given; leave it "
               "to the code that starts this");
    demand(run, FAULT_UNMODELLED, term_is(slot_get(run, SLOT_DEPTH), 0),
           "ifc_init inside ifc_to_labeled is not modelled");
    object *context = whole_variable(self, 0, run->program->context_size);
    if (!context)
        return NULL;
    context->opaque = true;
    demand_flow(run, self->name, label_argument(self, 1), label_argument(self, 2), true);
    slot_set(run, SLOT_CONTEXT, term_constant(64, (uint64_t)(context - run->objects.items)));
    slot_set(run, SLOT_CURRENT, label_argument(self, 1));
    slot_set(run, SLOT_CLEARANCE, label_argument(self, 2));
    note_event(run, EVENT_RAISE, label_argument(self, 1), self->name);
    return NULL;
}

/* The slot at which the scope of that depth begins. */
static bool find_scope(prover *self, int step, size_t *slot)
{
    const term depth = slot_get(self, SLOT_DEPTH);
    const uint64_t index = depth->value - (step < 0);
    if (!is_constant(depth) || index >= MAX_SCOPES) {
        forbid(self, FAULT_UNMODELLED,
               "ifc_to_labeled must be left only at its end, and nest at most %d deep", MAX_SCOPES);
        return false;
    }
    slot_set(self, SLOT_DEPTH, term_constant(64, step < 0 ? index : index + 1));
    *slot = SLOT_SCOPES + index * SCOPE_SLOTS;
    return true;
}

static term run_enter(const operation *self)
{
    prover *run = self->prover;
    const bool floating = LLVMGetNumArgOperands(self->call) == 2;
    const term label = floating ? slot_get(run, SLOT_CLEARANCE) : label_argument(self, 2);
    const object *saved = whole_variable(self, 1, run->program->scope_size);
    if (!saved)
        return NULL;
    const size_t number = (size_t)(saved - run->objects.items);
    const cell unset = cell_unset();
    demand(run, FAULT_POLICY, term_truth(number >= run->frame->first_object), BROKEN_SEAL);
    for (size_t i = 0; i < run->program->scope_size; i++)
        save(run, pointer_add(address_argument(self, 1), i), &unset, 1);
    if (!floating)
        check_write(self, label);
    size_t slot;
    if (!find_scope(run, 1, &slot))
        return NULL;
    slot_set(run, slot + SCOPE_CURRENT, slot_get(run, SLOT_CURRENT));
    slot_set(run, slot + SCOPE_CLEARANCE, slot_get(run, SLOT_CLEARANCE));
    slot_set(run, slot + SCOPE_RESULT, floating ? term_constant(64, 0) : label);
    slot_set(run, slot + SCOPE_OBJECT, term_constant(64, number));
    slot_set(run, SLOT_CLEARANCE, label);
    return NULL;
}

static term run_leave(const operation *self)
{
    prover *run = self->prover;
    const term depth = slot_get(run, SLOT_DEPTH);
    size_t slot;
    if (!find_scope(run, -1, &slot))
        return NULL;
    /* The scope stays guarded while the result is written. */
    const term outer = slot_get(run, SLOT_DEPTH);
    slot_set(run, SLOT_DEPTH, depth);
    const bool floating = !strcmp(self->name, "ifc_to_labeled_floating");
    seal_value(self, 2, slot_get(run, floating ? SLOT_CURRENT : slot + SCOPE_RESULT));
    slot_set(run, SLOT_DEPTH, outer);
    slot_set(run, SLOT_CURRENT, slot_get(run, slot + SCOPE_CURRENT));
    slot_set(run, SLOT_CLEARANCE, slot_get(run, slot + SCOPE_CLEARANCE));
    for (size_t i = 0; i < SCOPE_SLOTS; i++)
        slot_set(run, slot + i, term_constant(64, 0));
    return NULL;
}

static term ask_current(const operation *self)
{
    return slot_get(self->prover, SLOT_CURRENT);
}

static term ask_clearance(const operation *self)
{
    return slot_get(self->prover, SLOT_CLEARANCE);
}

static term ask_entry_label(const operation *self)
{
    return self->prover->frame->first_current;
}

static term ask_label_of(const operation *self)
{
    return label_of(self, 0, 1);
}

static term ask_holds(const operation *self)
{
    size_t most;
    const term size = argument_data(self->prover, self->call, 1);
    client_want_bytes(self->prover, address_argument(self, 0), size);
    return span_is_inside(self->prover, address_argument(self, 0), size, &most);
}

static term run_claim(const operation *self)
{
    prover *run = self->prover;
    const term holds = term_not(term_is(argument_data(run, self->call, 0), 0));
    if (run->in == IN_ENSURES)
        demand(run, FAULT_POLICY, holds, "this postcondition can be false");
    else if (!client_assume(run, holds))
        demand(run, FAULT_POLICY, holds, "this precondition can be false");
    run->now.condition = NULL;
    return NULL;
}

typedef enum { ACTS, ASKS, SPECIFIES } role;

static const struct {
    const char *name, *written, *form;
    role role;
    bool has_context;
    term (*run)(const operation *self);
} primitives[] = {
    {"init", "ifc_init", "pii", ACTS, false, run_init},
    {"raise", "ifc_raise", "pip", ACTS, true, run_raise},
    {"lower_clearance", "ifc_lower_clearance", "pip", ACTS, true, run_lower_clearance},
    {"label", "ifc_label", "ppipip", ACTS, true, run_label},
    {"unlabel", "ifc_unlabel", "pppip", ACTS, true, run_unlabel},
    {"ref_new", "ifc_ref_new", "ppipip", ACTS, true, run_label},
    {"ref_read", "ifc_ref_read", "pppip", ACTS, true, run_unlabel},
    {"ref_write", "ifc_ref_write", "pppip", ACTS, true, run_ref_write},
    {"box", "ifc_box", "ppipip", ACTS, true, run_box},
    {"unbox", "ifc_unbox", "pppip", ACTS, true, run_unlabel},
    {"enter", "ifc_to_labeled", "ppip", ACTS, true, run_enter},
    {"enter_floating", "ifc_to_labeled_floating", "pp", ACTS, true, run_enter},
    {"leave", "ifc_to_labeled", "pppi", ACTS, true, run_leave},
    {"leave_floating", "ifc_to_labeled_floating", "pppi", ACTS, true, run_leave},
    {"current", "ifc_current", "p", ASKS, true, ask_current},
    {"clearance", "ifc_clearance", "p", ASKS, true, ask_clearance},
    {"spec_current", "ifc_spec_current", "p", SPECIFIES, true, ask_current},
    {"spec_clearance", "ifc_spec_clearance", "p", SPECIFIES, true, ask_clearance},
    {"spec_entry_label", "ifc_spec_entry_label", "p", SPECIFIES, true, ask_entry_label},
    {"spec_label_of", "ifc_spec_label_of", "pi", SPECIFIES, false, ask_label_of},
    {"spec_holds", "ifc_spec_items", "pi", SPECIFIES, false, ask_holds},
    {"claim", "a contract's claim", "i", SPECIFIES, false, run_claim},
};

bool call_library(prover *self, const char *name, LLVMValueRef call, cell *result)
{
    if (!starts_with(name, "ifc_tcb_"))
        return false;
    if (!strcmp(name, "ifc_tcb_contract"))
        return set_result(self, call, result, term_truth(false)), true;
    for (size_t i = 0; i < CF_COUNT(primitives); i++) {
        if (strcmp(name + strlen("ifc_tcb_"), primitives[i].name) != 0)
            continue;
        const operation running = {self, call, primitives[i].written};
        if (primitives[i].role == ACTS)
            begin_effect(self);
        else if (primitives[i].role == SPECIFIES ? self->in == IN_CODE : self->job->ghost)
            forbid(self, FAULT_UNMODELLED, "%s has no value at run time; use it only in a contract",
                   running.name);
        if (!call_has_form(self, call, primitives[i].form))
            return true;
        if (primitives[i].has_context)
            check_context(&running);
        const term value = primitives[i].run(&running);
        set_result(self, call, result, value ? value : term_constant(32, IFC_OK));
        return true;
    }
    return false;
}
