/* C leaves the order of a call's arguments open. The IR has clang's, from the left, and gcc often
 * takes the other, so the proof says nothing of a build in which that order matters. */
#include <stdlib.h>
#include <string.h>

#include "verify/prover.h"

enum { MAX_ARGUMENTS = 64 };
enum { READS = 1, WRITES = 2, RAISES = 4, CHECKS = 8 };

/* Something that an argument does, to a variable or, if that is NULL, to the current label. */
typedef struct {
    LLVMValueRef variable;
    unsigned does;
    uint64_t arguments;
} effect;

typedef struct {
    LIST(effect) effects;
    pointer_map entered; /* for each function, the arguments for which it was followed */
    uint64_t arguments;
} scan;

static LLVMValueRef base_of(LLVMValueRef address)
{
    while (LLVMIsAGetElementPtrInst(address) || LLVMIsABitCastInst(address) ||
           LLVMIsAConstantExpr(address))
        address = LLVMGetOperand(address, 0);
    return address;
}

static void add_effect(scan *self, LLVMValueRef variable, unsigned does)
{
    for (size_t i = 0; i < self->effects.count; i++) {
        effect *known = &self->effects.items[i];
        if (known->variable == variable && known->arguments == self->arguments) {
            known->does |= does;
            return;
        }
    }
    LIST_ADD(self->effects, (effect){variable, does, self->arguments});
}

static void add_access(scan *self, LLVMValueRef address, unsigned does)
{
    LLVMValueRef variable = LLVMIsAGlobalVariable(base_of(address));
    if (variable && !LLVMIsGlobalConstant(variable))
        add_effect(self, variable, does);
}

static unsigned effect_on_label(const char *name)
{
    if (starts_with(name, "cf_ecu_read") ||
        is_one_of(name, "ifc_tcb_raise ifc_tcb_unlabel ifc_tcb_ref_read ifc_tcb_unbox"))
        return RAISES;
    if (starts_with(name, "cf_ecu_write") ||
        is_one_of(name, "cf_ecu_record_frame ifc_tcb_label ifc_tcb_ref_new ifc_tcb_ref_write "
                        "ifc_tcb_current"))
        return CHECKS;
    return !strcmp(name, "ifc_tcb_lower_clearance") ? RAISES | CHECKS : 0;
}

static void add_instruction(scan *self, LLVMValueRef at)
{
    if (LLVMIsALoadInst(at))
        add_access(self, LLVMGetOperand(at, 0), READS);
    if (LLVMIsAStoreInst(at))
        add_access(self, LLVMGetOperand(at, 1), WRITES);
    LLVMValueRef callee = LLVMIsACallInst(at) ? LLVMIsAFunction(LLVMGetCalledValue(at)) : NULL;
    if (!callee)
        return;
    add_effect(self, NULL, effect_on_label(value_name(callee)));
    if (LLVMIsAMemIntrinsic(at)) {
        add_access(self, LLVMGetOperand(at, 0), WRITES);
        add_access(self, LLVMGetOperand(at, 1), READS);
    }
    const size_t *entered = pointer_map_get(&self->entered, callee);
    if (LLVMIsDeclaration(callee) || (entered && *entered == self->arguments))
        return;
    pointer_map_put(&self->entered, callee, self->arguments);
    for (EACH_INSTRUCTION(inner, callee))
        add_instruction(self, inner);
}

static LLVMValueRef previous(LLVMValueRef at)
{
    LLVMBasicBlockRef before = LLVMGetPreviousBasicBlock(LLVMGetInstructionParent(at));
    at = LLVMGetPreviousInstruction(at);
    return at || !before ? at : LLVMGetLastInstruction(before);
}

static bool lies_before(LLVMValueRef at, LLVMValueRef call)
{
    const unsigned line = LLVMGetDebugLocLine(at), first = LLVMGetDebugLocLine(call);
    return line &&
           (line != first ? line < first : LLVMGetDebugLocColumn(at) < LLVMGetDebugLocColumn(call));
}

static uint64_t feeds(const pointer_map *fed, LLVMValueRef value)
{
    const size_t *arguments = pointer_map_get(fed, value);
    return arguments ? *arguments : 0;
}

static void feed(pointer_map *fed, LLVMValueRef value, uint64_t arguments)
{
    if (!LLVMIsAInstruction(value))
        return;
    pointer_map_put(fed, value, feeds(fed, value) | arguments);
    pointer_map_put(fed, base_of(value), feeds(fed, base_of(value)) | arguments);
}

/* The branches that lead to one side of a ?: choose its value. */
static void feed_ways_in(pointer_map *fed, LLVMBasicBlockRef side, uint64_t arguments)
{
    for (LLVMUseRef use = LLVMGetFirstUse(LLVMBasicBlockAsValue(side)); use;
         use = LLVMGetNextUse(use))
        feed(fed, LLVMGetUser(use), arguments);
}

/* Walks back over the call's text. Structs reach their arguments through temporaries. */
static void scan_arguments(scan *self, LLVMValueRef call)
{
    pointer_map fed = {0};
    for (unsigned i = 0; i < LLVMGetNumArgOperands(call) && i < MAX_ARGUMENTS; i++)
        feed(&fed, LLVMGetOperand(call, i), (uint64_t)1 << i);
    for (LLVMValueRef at = previous(call); at && !lies_before(at, call); at = previous(at)) {
        self->arguments = feeds(&fed, at);
        if (!self->arguments && LLVMIsAStoreInst(at))
            self->arguments = feeds(&fed, base_of(LLVMGetOperand(at, 1)));
        if (!self->arguments && LLVMIsACallInst(at) && LLVMGetNumArgOperands(at) > 0)
            self->arguments = feeds(&fed, base_of(LLVMGetOperand(at, 0)));
        if (!self->arguments)
            continue;
        for (unsigned i = 0; i < (unsigned)LLVMGetNumOperands(at); i++)
            feed(&fed, LLVMGetOperand(at, i), self->arguments);
        /* The left side of && or || gives the value by the way that its branch goes. */
        for (unsigned i = 0; LLVMIsAPHINode(at) && i < LLVMCountIncoming(at); i++)
            feed(&fed, LLVMGetBasicBlockTerminator(LLVMGetIncomingBlock(at, i)), self->arguments);
        if (LLVMIsABranchInst(at) && !LLVMIsConditional(at))
            feed_ways_in(&fed, LLVMGetInstructionParent(at), self->arguments);
        add_instruction(self, at);
    }
    free(fed.entries);
}

/* One of two effects that clash, and one on the label if there is any. */
static const effect *find_clash(const scan *self)
{
    const effect *found = NULL, *end = self->effects.items + self->effects.count;
    for (const effect *a = self->effects.items; a < end; a++)
        for (const effect *b = self->effects.items; b < end; b++)
            if (a->variable == b->variable && !(a->arguments & b->arguments) &&
                (a->does & WRITES || (a->does & RAISES && b->does & CHECKS)))
                found = !found || !a->variable ? a : found;
    return found;
}

static void check_call(LLVMValueRef call, outcome *result)
{
    scan found = {0};
    scan_arguments(&found, call);
    const effect *clash = found.effects.count ? find_clash(&found) : NULL;
    if (clash && !clash->variable) {
        result->obligations = result->noninterference = UNKNOWN;
        outcome_say(result, CF_ERROR, value_place(call),
                    "one argument here raises the current label and another is checked against "
                    "it, in an order that each compiler chooses; give each a statement of its own");
    } else if (clash) {
        result->varies_by_build = true;
        outcome_say(result, CF_WARNING, value_place(call),
                    "one argument here sets '%s' and another uses it, so the proof holds only for "
                    "the order that the prover itself builds; give each a statement of its own",
                    value_name(clash->variable));
    }
    free(found.effects.items);
    free(found.entered.entries);
}

void program_check_argument_order(const program *self, outcome *result)
{
    const job_ecu *ecu = self->job->ecu;
    if (outcome_verdict(result) != PROVED || (ecu && ecu->label == ecu->clearance))
        return;
    for (EACH_FUNCTION(function, self->module))
        for (EACH_INSTRUCTION(at, function))
            if (LLVMIsACallInst(at) && !LLVMIsAIntrinsicInst(at) && LLVMGetDebugLocLine(at) &&
                LLVMGetNumArgOperands(at) > 1)
                check_call(at, result);
}
