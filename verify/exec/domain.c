/* Guesses at invariants. A guess is kept only once the code is proved to keep it. */
#include <stdlib.h>

#include "verify/exec/exec.h"

enum { MAX_THRESHOLDS = 48, MAX_BIT_WIDENINGS = 4 };

static term fresh(unsigned width, term_variable variable, term_list *made)
{
    const term unknown = term_fresh(width, variable);
    if (made)
        term_list_add(made, unknown);
    return unknown;
}

term domain_pick(const domain *self, unsigned width, term_variable variable, term_list *made)
{
    if (self->same)
        return self->same;
    if (self->kind == BY_CHOICE) {
        term chosen = self->choices.items[0];
        variable.name = NULL;
        for (size_t i = 1; i < self->choices.count; i++)
            chosen = term_ite(fresh(1, variable, made), self->choices.items[i], chosen);
        return chosen;
    }
    const term any = fresh(width, variable, made);
    const term limit = term_constant(width, self->limit);
    return any->variable->shown = term_binary(self->kind == BY_BITS ? OP_AND : OP_MIN, any, limit);
}

static bool add_choices(domain *self, term value)
{
    const size_t before = self->choices.count;
    term_list found = {0};
    if (!term_list_choices(value, &found))
        term_list_add(&found, term_constant(MARK_BITS, MARK_WILD));
    for (size_t i = 0; i < found.count; i++) {
        size_t at = 0;
        while (at < self->choices.count && self->choices.items[at] != found.items[i])
            at++;
        if (at == self->choices.count)
            term_list_add(&self->choices, found.items[i]);
    }
    free(found.items);
    return self->choices.count > before;
}

static uint64_t next_threshold(const prover *self, uint64_t least)
{
    for (size_t i = 0; i < self->thresholds.count; i++)
        if (self->thresholds.items[i] >= least)
            return self->thresholds.items[i];
    return UINT64_MAX;
}

static bool raise_limit(prover *self, domain *known, term value)
{
    const uint64_t all = width_mask(value->width), before = known->limit;
    if (known->kind == BY_NOTHING || (known->kind == BY_BOUND && !self->guesses_bounds))
        known->limit = all;
    while (known->limit != all) {
        const term inside = known->kind == BY_BITS ? term_flows(term_resize(value, 64),
                                                                term_constant(64, known->limit))
                                                   : term_at_most(value, known->limit);
        const answer escapes = ask_here(self, term_not(inside));
        if (escapes == NEVER)
            break;
        const uint64_t example = escapes == POSSIBLE ? solver_value(self->solver, value) : all;
        if (known->kind == BY_BITS)
            known->limit |= ++known->widenings > MAX_BIT_WIDENINGS ? all : example;
        else
            known->limit = next_threshold(self, example > known->limit ? example : all) & all;
        if (known->limit < example)
            known->limit = all;
    }
    return known->limit != before;
}

/* The first value may have come about on other paths than the current ones. */
static void start_from(prover *self, domain *known, term first)
{
    const term condition = self->now.condition;
    self->now.condition = term_truth(true);
    if (known->kind == BY_CHOICE)
        add_choices(known, first);
    else
        raise_limit(self, known, first);
    self->now.condition = condition;
}

bool domain_widen(prover *self, domain *known, term value)
{
    const term first = known->same;
    if (first == value)
        return false;
    if (first && known->kind == BY_BITS && ask_here(self, term_not(term_eq(first, value))) == NEVER)
        return false;
    known->same = NULL;
    if (first)
        start_from(self, known, first);
    const bool grew =
        known->kind == BY_CHOICE ? add_choices(known, value) : raise_limit(self, known, value);
    return grew || first;
}

static int ascending(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void add_threshold(prover *self, uint64_t value)
{
    for (size_t i = 0; i < self->thresholds.count; i++)
        if (self->thresholds.items[i] == value)
            return;
    if (self->thresholds.count < MAX_THRESHOLDS)
        LIST_ADD(self->thresholds, value);
}

/* What bounds an index is usually an array's length, or a constant that it is compared with. */
static uint64_t bound_in(LLVMValueRef at)
{
    if (LLVMIsAGetElementPtrInst(at) &&
        LLVMGetTypeKind(LLVMGetGEPSourceElementType(at)) == LLVMArrayTypeKind)
        return LLVMGetArrayLength(LLVMGetGEPSourceElementType(at));
    const LLVMOpcode opcode = LLVMGetInstructionOpcode(at);
    if (opcode != LLVMICmp && opcode != LLVMURem && opcode != LLVMSRem)
        return 0;
    LLVMValueRef limit = LLVMIsAConstantInt(LLVMGetOperand(at, 1));
    return limit && LLVMGetIntTypeWidth(LLVMTypeOf(limit)) <= 64 ? LLVMConstIntGetZExtValue(limit)
                                                                 : 0;
}

void find_thresholds(prover *self)
{
    add_threshold(self, 1);
    add_threshold(self, INT32_MAX);
    for (EACH_FUNCTION(function, self->program->module))
        for (EACH_INSTRUCTION(at, function)) {
            const uint64_t bound = bound_in(at);
            if (bound > 0 && bound < STORE_SIZE) {
                add_threshold(self, bound - 1);
                add_threshold(self, bound);
            }
        }
    qsort(self->thresholds.items, self->thresholds.count, sizeof(uint64_t), ascending);
}
