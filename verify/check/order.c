/* C leaves the order of a call's arguments open. The IR has clang's, from the left, and gcc often
 * takes the other, so firmware that is tested in `dynamic` could be refused where the proof was
 * not. This finds the usual case. The proved object is right without it. */
#include <stdlib.h>
#include <string.h>

#include "verify/check/check.h"

enum { MAX_ARGUMENTS = 64 };
enum { RAISES = 1, CHECKS = 2 };

/* Each set has a bit for each argument. */
typedef struct {
    uint64_t arguments; /* that the instruction in hand is part of */
    uint64_t raising, checking;
    bool clashes;
    pointer_map entered; /* for each function, the arguments for which it was followed */
} scan;

static LLVMValueRef base_of(LLVMValueRef address)
{
    while (LLVMIsAGetElementPtrInst(address) || LLVMIsABitCastInst(address) ||
           LLVMIsAConstantExpr(address))
        address = LLVMGetOperand(address, 0);
    return address;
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
    LLVMValueRef callee = LLVMIsACallInst(at) ? LLVMIsAFunction(LLVMGetCalledValue(at)) : NULL;
    if (!callee)
        return;
    const unsigned effect = effect_on_label(value_name(callee));
    const uint64_t rivals =
        (effect & RAISES ? self->checking : 0) | (effect & CHECKS ? self->raising : 0);
    self->clashes |= (rivals & ~self->arguments) != 0;
    self->raising |= effect & RAISES ? self->arguments : 0;
    self->checking |= effect & CHECKS ? self->arguments : 0;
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

static void check_call(LLVMValueRef call, outcome *result)
{
    scan found = {0};
    scan_arguments(&found, call);
    free(found.entered.entries);
    if (!found.clashes)
        return;
    result->obligations = result->noninterference = UNKNOWN;
    outcome_say(result, CF_ERROR, value_place(call),
                "one argument here raises the current label and another is checked against "
                "it, in an order that each compiler chooses; give each a statement of its own");
}

void program_check_argument_order(const program *self, outcome *result)
{
    if (outcome_verdict(result) != PROVED || job_is_at_one_label(self->job))
        return;
    for (EACH_FUNCTION(function, self->module))
        for (EACH_INSTRUCTION(at, function))
            if (LLVMIsACallInst(at) && !LLVMIsAIntrinsicInst(at) && LLVMGetDebugLocLine(at) &&
                LLVMGetNumArgOperands(at) > 1)
                check_call(at, result);
}
