/* Makes the IR keep to what the analysis trusted: the guards, the pools, and fixed addresses. */
#include <stdlib.h>
#include <string.h>

#include "verify/flow/analysis.h"
#include "verify/flow/runtime/primitives.h"

/* The pools share this much address space, which costs memory only once it is used. */
enum { HEAP_BYTES = 1 << 28, MAX_POOL_BYTES = 1 << 26, MIN_BLOCKS = 8 };

const guard_words guard_kinds[] = {
    [GUARD_INDEX] = {"index", "an index is out of bounds"},
    [GUARD_ACCESS] = {"access", "an access is out of bounds, or through a null or stale pointer"},
    [GUARD_CALL] = {"call", "a call goes through a pointer that is null or no fit function's"},
    [GUARD_DIVISOR] = {"divisor", "a division is by zero, or overflows"},
    [GUARD_SHIFT] = {"shift", "a shift is by too many bits"},
    [GUARD_CONTEXT] = {"context", "the context is not cf_ecu_context's"},
    [GUARD_ALLOCATION] = {"allocation",
                          "a block of unbounded size is too large; test its size first"},
    [GUARD_UNREACHABLE] = {"unreachable", "code that is marked as unreachable is reached"},
    [GUARD_MESSAGE] = {"message"},
    [GUARD_ASSERTION] = {"assertion"},
};

typedef struct {
    analysis *analysis;
    LLVMModuleRef module;
    LLVMContextRef context;
    LLVMBuilderRef at;
    LLVMTypeRef word, pointer;
    LLVMValueRef chain;       /* the variable in which a caller leaves its callee's context */
    LIST(LLVMValueRef) loads; /* of each function's own context */
    pointer_map chain_in;     /* by function, into those */
} editor;

static LLVMValueRef word_of(const editor *self, uint64_t number)
{
    return LLVMConstInt(self->word, number, false);
}

static LLVMValueRef add_variable(const editor *self, LLVMTypeRef type, const char *name)
{
    LLVMValueRef added = LLVMAddGlobal(self->module, type, name);
    LLVMSetInitializer(added, LLVMConstNull(type));
    LLVMSetLinkage(added, LLVMInternalLinkage);
    LLVMSetAlignment(added, 16);
    return added;
}

static LLVMValueRef as_word(const editor *self, LLVMValueRef given)
{
    return LLVMGetTypeKind(LLVMTypeOf(given)) == LLVMPointerTypeKind
               ? LLVMBuildPtrToInt(self->at, given, self->word, "")
               : LLVMBuildIntCast2(self->at, given, self->word, false, "");
}

/* The same number, of which the optimiser then knows nothing. */
static LLVMValueRef launder(const editor *self, LLVMValueRef given)
{
    LLVMTypeRef type = LLVMFunctionType(self->word, (LLVMTypeRef[]){self->word}, 1, false);
    LLVMValueRef nothing = LLVMGetInlineAsm(type, (char[]){""}, 0, (char[]){"=r,0"}, 4, false,
                                            false, LLVMInlineAsmDialectATT, false);
    return LLVMBuildCall2(self->at, type, nothing, (LLVMValueRef[]){as_word(self, given)}, 1, "");
}

static void launder_operand(const editor *self, LLVMValueRef user, unsigned index)
{
    LLVMValueRef old = LLVMGetOperand(user, index);
    LLVMTypeRef type = LLVMTypeOf(old);
    LLVMPositionBuilderBefore(self->at, user);
    LLVMSetOperand(user, index,
                   LLVMGetTypeKind(type) == LLVMPointerTypeKind
                       ? LLVMBuildIntToPtr(self->at, launder(self, old), type, "")
                       : LLVMBuildIntCast2(self->at, launder(self, old), type, false, ""));
}

/* ---- Contexts ---- */

static LLVMValueRef context_in(editor *self, LLVMValueRef function)
{
    if (program_is_entry(self->analysis->program, function))
        return word_of(self, 0);
    if (!pointer_map_get(&self->chain_in, function)) {
        LLVMBuilderRef builder = LLVMCreateBuilderInContext(self->context);
        self->chain = self->chain ? self->chain : add_variable(self, self->word, "cf_flow_chain");
        LLVMPositionBuilderBefore(builder, function_first_instruction(function));
        pointer_map_put(&self->chain_in, function, self->loads.count);
        LIST_ADD(self->loads, LLVMBuildLoad2(builder, self->word, self->chain, ""));
        LLVMDisposeBuilder(builder);
    }
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a function in the map has its load */
    return self->loads.items[*pointer_map_get(&self->chain_in, function)];
}

static LLVMValueRef context_at(editor *self, const step *at)
{
    return context_in(self, LLVMGetBasicBlockParent(LLVMGetInstructionParent(at->at)));
}

static void pass_context(editor *self, const step *call)
{
    LLVMValueRef own = context_at(self, call);
    LLVMPositionBuilderBefore(self->at, call->at);
    LLVMValueRef scaled = LLVMBuildMul(self->at, own, word_of(self, CONTEXT_FACTOR), "");
    LLVMBuildStore(self->at, LLVMBuildAdd(self->at, scaled, word_of(self, call->serial), ""),
                   self->chain);
}

/* ---- Objects ---- */

static uint64_t block_size(const item *blocks)
{
    return CF_FLOW_HEADER_SIZE + (blocks->size + 15) / 16 * 16;
}

static uint64_t pool_bytes_of(const editor *self, const item *blocks)
{
    const uint64_t share = HEAP_BYTES / self->analysis->pool_count;
    const uint64_t count = (share < MAX_POOL_BYTES ? share : MAX_POOL_BYTES) / block_size(blocks);
    return (count < MIN_BLOCKS ? MIN_BLOCKS : count) * block_size(blocks);
}

/* As struct cf_flow_pool, of which the first three members are set. */
static LLVMValueRef make_pool(const editor *self, item *blocks)
{
    const uint64_t bytes = pool_bytes_of(self, blocks);
    blocks->origin =
        add_variable(self, LLVMArrayType(LLVMInt8TypeInContext(self->context), (unsigned)bytes),
                     "cf_flow_blocks");
    LLVMValueRef members[] = {LLVMConstBitCast(blocks->origin, self->pointer),
                              word_of(self, block_size(blocks)), word_of(self, bytes),
                              word_of(self, 0), LLVMConstNull(self->pointer)};
    LLVMValueRef first = LLVMConstStructInContext(self->context, members, CF_COUNT(members), false);
    LLVMValueRef made = add_variable(self, LLVMTypeOf(first), "cf_flow_pool");
    LLVMSetInitializer(made, first);
    return made;
}

/* With none, as for a chain of calls that the analysis never met, it stops. */
static void give_pool(editor *self, const allocation *site)
{
    LLVMValueRef call = site->step->at, others = LLVMGetOperand(call, 0);
    LLVMValueRef own =
        LLVMConstBitCast(make_pool(self, &self->analysis->items[site->object]), LLVMTypeOf(others));
    if (self->analysis->pool_count > 1) {
        LLVMValueRef context = context_at(self, site->step);
        LLVMPositionBuilderBefore(self->at, call);
        own = LLVMBuildSelect(
            self->at, LLVMBuildICmp(self->at, LLVMIntEQ, context, word_of(self, site->context), ""),
            own, others, "");
    }
    LLVMSetOperand(call, 0, own);
}

/* There is no recursion, so it can be static. harden.c's clearing of it stays. */
static void pin(const editor *self, item *local)
{
    LLVMValueRef fixed = add_variable(self, LLVMGetAllocatedType(local->origin), "cf_flow_local");
    if (LLVMGetAlignment(local->origin) > LLVMGetAlignment(fixed))
        LLVMSetAlignment(fixed, LLVMGetAlignment(local->origin));
    LLVMReplaceAllUsesWith(local->origin, fixed);
    LLVMInstructionEraseFromParent(local->origin);
    local->origin = fixed;
}

/* ---- Tests ---- */

static LLVMValueRef at_most(const editor *self, LLVMValueRef a, LLVMValueRef b)
{
    return LLVMBuildICmp(self->at, LLVMIntULE, a, b, "");
}

static LLVMValueRef base_of(const editor *self, uint32_t object)
{
    if (object != THE_CONTEXT)
        return launder(self, self->analysis->items[object].origin);
    LLVMValueRef null = LLVMConstNull(self->pointer);
    return as_word(self, build_outside_call(self->at, self->module, "cf_ecu_context", self->pointer,
                                            &null, 1));
}

/* `length` is NULL for what is no access. */
static LLVMValueRef build_test(const editor *self, const area *allowed, LLVMValueRef number,
                               LLVMValueRef length)
{
    LLVMBuilderRef at = self->at;
    const item *object = &self->analysis->items[allowed->object];
    LLVMValueRef offset =
        allowed->object ? LLVMBuildSub(at, number, base_of(self, allowed->object), "") : number;
    LLVMValueRef holds = LLVMConstInt(LLVMInt1TypeInContext(self->context), 1, false);
    if (object->kind == POOL) {
        offset = LLVMBuildSub(at, offset, word_of(self, CF_FLOW_HEADER_SIZE), "");
        holds = at_most(self, offset, word_of(self, pool_bytes_of(self, object) - 1));
        offset = LLVMBuildURem(at, offset, word_of(self, block_size(object)), "");
    }
    LLVMValueRef past = LLVMBuildSub(at, offset, word_of(self, allowed->starts.low), "");
    holds = LLVMBuildAnd(at, holds, at_most(self, past, word_of(self, allowed->starts.span)), "");
    if (allowed->starts.step > 1)
        holds = LLVMBuildAnd(
            at, holds,
            LLVMBuildIsNull(at, LLVMBuildURem(at, past, word_of(self, allowed->starts.step), ""),
                            ""),
            "");
    if (!length)
        return holds;
    holds = LLVMBuildAnd(at, holds, at_most(self, length, word_of(self, allowed->length)), "");
    return LLVMBuildAnd(
        at, holds, at_most(self, length, LLVMBuildSub(at, word_of(self, allowed->end), offset, "")),
        "");
}

static LLVMBasicBlockRef add_block(const editor *self, LLVMValueRef function)
{
    return LLVMAppendBasicBlockInContext(self->context, function, "");
}

/* Returns from the function if the test holds. */
static void pass_if(const editor *self, LLVMValueRef function, LLVMValueRef holds)
{
    LLVMBasicBlockRef passed = add_block(self, function), rest = add_block(self, function);
    LLVMBuildCondBr(self->at, holds, passed, rest);
    LLVMPositionBuilderAtEnd(self->at, passed);
    LLVMBuildRetVoid(self->at);
    LLVMPositionBuilderAtEnd(self->at, rest);
}

static void build_guard(const editor *self, LLVMValueRef function, const guard *test)
{
    LLVMValueRef length = test->kind != GUARD_ACCESS     ? NULL
                          : test->length_operand == NONE ? word_of(self, test->length)
                                                         : LLVMGetParam(function, 2);
    if (length)
        pass_if(self, function, LLVMBuildIsNull(self->at, length, ""));
    for (size_t i = 0; i < test->allowed.count; i++)
        pass_if(self, function,
                build_test(self, &test->allowed.items[i], LLVMGetParam(function, 1), length));
    const char *site = cf_arena_printf(&self->analysis->arena, "%s:%u", test->place.file,
                                       (unsigned)test->place.line);
    LLVMValueRef texts[] = {
        LLVMBuildGlobalStringPtr(self->at, site, ""),
        LLVMBuildGlobalStringPtr(self->at, guard_kinds[test->kind].failure, "")};
    build_outside_call(self->at, self->module, "cf_ecu_fail_guard",
                       LLVMVoidTypeInContext(self->context), texts, 2);
    LLVMBuildUnreachable(self->at);
}

static bool is_alike(const guard *a, const guard *b)
{
    bool is_same = a->place.line == b->place.line && a->place.file == b->place.file &&
                   a->length == b->length && a->allowed.count == b->allowed.count &&
                   a->is_needed == b->is_needed;
    for (size_t i = 0; is_same && i < a->allowed.count; i++) {
        const area *x = &a->allowed.items[i], *y = &b->allowed.items[i];
        is_same = range_equals(x->starts, y->starts) && x->object == y->object &&
                  x->end == y->end && x->length == y->length;
    }
    return is_same;
}

/* void (context, number, length), for the guards of one operand. Other contexts are proved. */
static LLVMValueRef build_guards(const editor *self, const guard *first, const guard *end,
                                 bool by_context)
{
    LLVMTypeRef words[] = {self->word, self->word, self->word};
    LLVMValueRef function =
        LLVMAddFunction(self->module, "cf_flow_guard",
                        LLVMFunctionType(LLVMVoidTypeInContext(self->context), words, 3, false));
    LLVMSetLinkage(function, LLVMInternalLinkage);
    LLVMSetCurrentDebugLocation2(self->at, NULL);
    LLVMBasicBlockRef entry = add_block(self, function), proved = add_block(self, function);
    LLVMPositionBuilderAtEnd(self->at, proved);
    LLVMBuildRetVoid(self->at);
    LLVMPositionBuilderAtEnd(self->at, entry);
    LLVMValueRef choice = LLVMBuildSwitch(self->at, LLVMGetParam(function, 0), proved, 0);
    LLVMBasicBlockRef *blocks = cf_alloc((size_t)(end - first), sizeof(LLVMBasicBlockRef));
    for (const guard *at = first; at < end; at++) {
        const guard *twin = first;
        while (!is_alike(twin, at))
            twin++;
        if (!at->is_needed)
            continue;
        if (twin == at) {
            LLVMPositionBuilderAtEnd(self->at, blocks[at - first] = add_block(self, function));
            build_guard(self, function, at);
        }
        if (by_context)
            LLVMAddCase(choice, word_of(self, at->context), blocks[twin - first]);
        else
            LLVMSetSuccessor(choice, 0, blocks[twin - first]);
    }
    free(blocks);
    return function;
}

/* The one division that overflows counts as one by zero. */
static LLVMValueRef tested_number(const editor *self, const guard *test)
{
    LLVMValueRef user = test->step->at;
    if (test->kind == GUARD_UNREACHABLE)
        return word_of(self, 0);
    LLVMValueRef number = LLVMGetOperand(user, test->operand);
    LLVMTypeRef type = LLVMTypeOf(number);
    if (test->step->opcode == LLVMSDiv || test->step->opcode == LLVMSRem) {
        LLVMValueRef least = LLVMConstInt(type, sign_bit(test->step->bits), false);
        LLVMValueRef overflows = LLVMBuildAnd(
            self->at, LLVMBuildICmp(self->at, LLVMIntEQ, LLVMGetOperand(user, 0), least, ""),
            LLVMBuildICmp(self->at, LLVMIntEQ, number, LLVMConstAllOnes(type), ""), "");
        number = LLVMBuildSelect(self->at, overflows, LLVMConstNull(type), number, "");
    }
    return as_word(self, number);
}

static void guard_operand(editor *self, const guard *first, const guard *end)
{
    LLVMValueRef user = first->step->at;
    const bool is_address =
        first->kind == GUARD_ACCESS || first->kind == GUARD_CALL || first->kind == GUARD_CONTEXT;
    /* A chain that was proved to allocate more has no guard here, and must not meet another's. */
    bool by_context = first->kind == GUARD_ALLOCATION, is_needed = false;
    for (const guard *at = first; at < end; at++)
        by_context |= !is_alike(at, first), is_needed |= at->is_needed;
    if (!is_needed || !guard_kinds[first->kind].failure)
        return;
    LLVMValueRef context = by_context ? context_at(self, first->step) : word_of(self, 0);
    LLVMValueRef test = build_guards(self, first, end, by_context);
    if (is_address)
        launder_operand(self, user, first->operand);
    LLVMPositionBuilderBefore(self->at, user);
    LLVMValueRef arguments[] = {
        context, tested_number(self, first),
        first->length_operand == NONE
            ? word_of(self, 0)
            : as_word(self, LLVMGetOperand(user, (unsigned)first->length_operand))};
    LLVMBuildCall2(self->at, LLVMGlobalGetValueType(test), test, arguments, 3, "");
}

static int by_operand(const void *left, const void *right)
{
    const guard *a = left, *b = right;
    const uint64_t x[] = {a->step->serial, a->operand, a->context},
                   y[] = {b->step->serial, b->operand, b->context};
    for (size_t i = 0; i < CF_COUNT(x); i++)
        if (x[i] != y[i])
            return x[i] < y[i] ? -1 : 1;
    return 0;
}

static void edit_steps(editor *self, const routine *own)
{
    for (const stage *block = own->stages; block < own->stages + own->count; block++)
        for (const step *at = block->steps; at < block->steps + block->step_count; at++) {
            for (unsigned i = 0; at->is_murky && i < at->source_count; i++)
                if (bits_of(self->analysis, LLVMTypeOf(LLVMGetOperand(at->at, i))) <= 64)
                    launder_operand(self, at->at, i);
            if (at->opens_scope)
                give_own_scope(self->analysis->program, at->at);
            if (at->calls_routine && self->chain)
                pass_context(self, at);
        }
}

/* No run comes there. This makes sure of it, and spares the optimiser that code. */
static void close_unreached(const editor *self)
{
    const program *whole = self->analysis->program;
    for (EACH_FUNCTION(function, self->module)) {
        const char *file = LLVMIsDeclaration(function) ? NULL : value_place(function).file;
        if (!file || starts_with(file, whole->job->directory) ||
            pointer_map_get(&self->analysis->routine_of, function))
            continue;
        LLVMPositionBuilderAtEnd(
            self->at,
            LLVMInsertBasicBlockInContext(self->context, LLVMGetFirstBasicBlock(function), ""));
        LLVMBuildUnreachable(self->at); /* before which the object gets a trap */
    }
}

void insert_guards(analysis *self)
{
    LLVMContextRef context = self->program->context;
    editor edit = {self,
                   self->program->module,
                   context,
                   LLVMCreateBuilderInContext(context),
                   LLVMInt64TypeInContext(context),
                   LLVMPointerType(LLVMInt8TypeInContext(context), 0)};
    close_unreached(&edit);
    guard *guards = self->guards.items, *last = guards + self->guards.count;
    for (const guard *at = guards; at < last; at++)
        for (size_t i = 0; at->is_needed && i < at->allowed.count; i++)
            self->items[at->allowed.items[i].object].is_pinned = true;
    for (uint32_t i = FIRST_NAMED; i < self->named_count; i++)
        if (self->items[i].kind == LOCAL && self->items[i].is_pinned)
            pin(&edit, &self->items[i]);
    for (size_t i = 0; i < self->allocations.count; i++)
        give_pool(&edit, &self->allocations.items[i]);
    if (guards)
        qsort(guards, self->guards.count, sizeof *guards, by_operand);
    for (const guard *first = guards, *end = first; first && first < last; first = end) {
        while (end < last && end->step == first->step && end->operand == first->operand)
            end++;
        guard_operand(&edit, first, end);
    }
    for (size_t i = 0; i < self->routines.count; i++)
        edit_steps(&edit, self->routines.items[i]);
    LLVMDisposeBuilder(edit.at);
    free(edit.loads.items);
    free(edit.chain_in.entries);
}
