/* Calls: to the client's own functions, to LLVM's intrinsics, and to those known by name. */
#include <stdlib.h>
#include <string.h>

#include "verify/activation.h"

bool call_has_form(prover *self, LLVMValueRef call, const char *form)
{
    bool matches = LLVMGetNumArgOperands(call) == strlen(form);
    for (unsigned i = 0; matches && form[i]; i++)
        matches = LLVMGetTypeKind(LLVMTypeOf(LLVMGetOperand(call, i))) ==
                  (form[i] == 'p' ? LLVMPointerTypeKind : LLVMIntegerTypeKind);
    if (!matches)
        forbid(self, FAULT_UNMODELLED,
               "this function is declared with other parameters than its own; include its header");
    return self->now.condition;
}

bool argument_constant(prover *self, LLVMValueRef call, unsigned index, size_t *value)
{
    const term word = index < LLVMGetNumArgOperands(call) ? argument_data(self, call, index) : NULL;
    if (word && is_constant(word) && word->value < STORE_SIZE)
        *value = word->value;
    else
        forbid(self, FAULT_UNMODELLED, "argument %u must be a constant here", index + 1);
    return self->now.condition;
}

static term rotate(term high, term low, term count, bool left)
{
    const term width = term_constant(high->width, high->width);
    const term by = term_binary(OP_UREM, count, width), rest = term_binary(OP_SUB, width, by);
    return term_or(term_binary(OP_SHL, high, left ? by : rest),
                   term_binary(OP_LSHR, low, left ? rest : by));
}

static term swap_bytes(term value)
{
    term swapped = term_extract(value, 0, 8);
    for (unsigned at = 8; at < value->width; at += 8)
        swapped = term_binary(OP_CONCAT, swapped, term_extract(value, at, 8));
    return swapped;
}

static term count_bits(const char *kind, term value)
{
    const unsigned width = value->width;
    term count = term_constant(width, !strcmp(kind, "ctpop") ? 0 : width);
    for (unsigned i = 0; i < width; i++)
        if (!strcmp(kind, "ctpop"))
            count = term_binary(OP_ADD, count, term_resize(term_extract(value, i, 1), width));
        else
            count = term_ite(term_extract(value, !strcmp(kind, "ctlz") ? i : width - 1 - i, 1),
                             term_constant(width, width - 1 - i), count);
    return count;
}

/* llvm.is.fpclass: the mask has a bit for each of two NaNs, then -infinity up to +infinity. */
static term classify(term bits, uint64_t mask)
{
    const unsigned width = bits->width, fraction = width == 32 ? 23 : 52;
    const uint64_t normal = (uint64_t)1 << fraction,
                   infinity = width_mask(width - 1) - (normal - 1);
    const uint64_t ends[] = {
        0, normal - 1, infinity - 1, infinity, infinity + normal / 2 - 1, UINT64_MAX};
    const term size = term_extract(bits, 0, width - 1), negative = term_extract(bits, width - 1, 1);
    term matches = term_truth(false);
    for (unsigned kind = CF_COUNT(ends); kind-- > 0;) {
        const term wanted = kind > 3 ? term_truth(mask >> (kind - 4) & 1)
                                     : term_ite(negative, term_truth(mask >> (5 - kind) & 1),
                                                term_truth(mask >> (6 + kind) & 1));
        matches = term_ite(term_at_most(size, ends[kind]), wanted, matches);
    }
    return matches;
}

/* The result of an intrinsic on integers, or NULL. */
static term compute_intrinsic(prover *self, const char *kind, LLVMValueRef call)
{
    if (!is_one_of(kind, "expect bswap fshl fshr ctpop ctlz cttz abs smin smax umin umax"))
        return NULL;
    const term a = argument_data(self, call, 0);
    if (is_one_of(kind, "expect bswap"))
        return kind[0] == 'e' ? a : swap_bytes(a);
    if (!strcmp(kind, "ctpop"))
        return count_bits(kind, a);
    const term b = argument_data(self, call, 1), zero = term_constant(a->width, 0);
    if (is_one_of(kind, "fshl fshr"))
        return rotate(a, b, argument_data(self, call, 2), kind[3] == 'l');
    if (is_one_of(kind, "smin smax umin umax"))
        return term_ite(term_binary(kind[0] == 's' ? OP_SLT : OP_ULT, a, b), kind[2] == 'i' ? a : b,
                        kind[2] == 'i' ? b : a);
    const bool absolute = !strcmp(kind, "abs");
    const term value = absolute
                           ? term_ite(term_binary(OP_SLT, a, zero), term_binary(OP_SUB, zero, a), a)
                           : count_bits(kind, a);
    return demand_defined(
        self, term_not(term_and(b, term_is(a, absolute ? width_mask(a->width) / 2 + 1 : 0))), value,
        "this is undefined for %s; test for that first", absolute ? "the least integer" : "zero");
}

/* llvm.sadd.with.overflow and its like give {result, overflowed}. */
static bool compute_checked(prover *self, const char *kind, LLVMValueRef call, cell *result)
{
    const term a = argument_data(self, call, 0), b = argument_data(self, call, 1);
    if (a->width > 32 || a->width % 8)
        return false;
    term (*const widen)(term, unsigned) = kind[0] == 's' ? term_resize_signed : term_resize;
    const term_op op = kind[1] == 'a' ? OP_ADD : kind[1] == 's' ? OP_SUB : OP_MUL;
    const term exact = term_binary(op, widen(a, 64), widen(b, 64)),
               cut = term_resize(exact, a->width);
    LLVMTypeRef type = LLVMTypeOf(call);
    cells_fill_data(result, a->width / 8, cut);
    cells_fill_data(result + member_offset(self, &type, 1), 1,
                    term_not(term_eq(exact, widen(cut, 64))));
    return true;
}

static bool call_intrinsic(prover *self, const char *name, LLVMValueRef call, cell *result)
{
    char kind[32];
    snprintf(kind, sizeof kind, "%.*s", (int)strcspn(name, "."), name);
    const term word = compute_intrinsic(self, kind, call);
    if (word)
        set_result(self, call, result, word);
    else if (starts_with(name, "is.fpclass"))
        set_result(self, call, result,
                   classify(argument_data(self, call, 0), argument_data(self, call, 1)->value));
    else if (!strcmp(name, "dbg.declare"))
        client_declare(self, call);
    else if (!strcmp(kind, "assume"))
        demand(self, FAULT_MEMORY, argument_data(self, call, 0), "this assumption can be false");
    else if (!strcmp(kind, "stacksave"))
        forbid(self, FAULT_UNMODELLED, "a variable-length array is not modelled; fix its length");
    else if (strstr(name, ".with.overflow."))
        return compute_checked(self, kind, call, result);
    else if (strcmp(kind, "dbg") != 0)
        return call_libc(self, kind, call, result);
    return true;
}

/* An argument that is passed by value in memory is the callee's own copy. */
static const cell *pass_argument(prover *self, LLVMValueRef call, LLVMValueRef callee,
                                 unsigned index)
{
    LLVMTypeRef type = parameter_memory_type(callee, index, "byval");
    if (!type)
        return operand(self, LLVMGetOperand(call, index));
    const size_t size = size_of(self, type);
    cell *cells = cf_alloc(size, sizeof(cell));
    load(self, argument_pointer(self, call, index), cells, size);
    const pointer copy =
        pointer_to(self, object_new(self, size, LLVMGetParam(callee, index), NULL));
    save(self, copy, cells, size);
    free(cells);
    cells = CF_ARENA_NEW(&self->arena, cell, self->program->pointer_size);
    pointer_to_cells(self, copy, cells);
    return cells;
}

static void call_defined(prover *self, LLVMValueRef call, LLVMValueRef callee, cell *result)
{
    const unsigned count = LLVMCountParams(callee);
    const size_t first_object = self->objects.count, top = self->top;
    const cell **arguments = cf_alloc(count, sizeof(const cell *));
    for (unsigned i = 0; i < count; i++)
        arguments[i] = pass_argument(self, call, callee, i);
    const size_t end_object = self->objects.count;
    run_function(self, callee, arguments, result);
    for (size_t i = first_object; i < end_object; i++)
        self->objects.items[i].dead = true;
    self->top = top;
    free(arguments);
}

static bool is_called_as_declared(LLVMValueRef call, LLVMValueRef callee)
{
    bool matches = LLVMGetCalledFunctionType(call) == LLVMGlobalGetValueType(callee) &&
                   LLVMGetInstructionCallConv(call) == LLVMGetFunctionCallConv(callee);
    for (unsigned i = 0; matches && i < LLVMCountParams(callee); i++)
        for (const char *const *kind =
                 (const char *const[]){"byval", "sret", "zeroext", "signext", NULL};
             *kind; kind++)
            matches &= LLVMGetCallSiteEnumAttribute(call, i + 1, attribute_kind(*kind)) ==
                       LLVMGetEnumAttributeAtIndex(callee, i + 1, attribute_kind(*kind));
    return matches;
}

static void call_function(prover *self, LLVMValueRef call, LLVMValueRef callee, cell *result)
{
    const char *name = value_name(callee);
    if (LLVMGetIntrinsicID(callee)) {
        if (!call_intrinsic(self, name + strlen("llvm."), call, result))
            forbid(self, FAULT_UNMODELLED, "the builtin %s is not modelled; write it in plain C",
                   name);
    } else if (!is_called_as_declared(call, callee)) {
        forbid(self, FAULT_UNMODELLED,
               "%s is called with other types than it has; declare it with its parameters", name);
    } else if (!LLVMIsDeclaration(callee)) {
        call_defined(self, call, callee, result);
    } else if (!call_library(self, name, call, result) && !call_ecu(self, name, call, result) &&
               !call_libc(self, name, call, result)) {
        forbid(self, FAULT_UNMODELLED,
               is_one_of(name, "malloc calloc realloc free")
                   ? "%s uses the heap, which is not modelled; use a static array"
                   : "%s is not part of the proof; add its source file, or call it from outside",
               name);
    }
}

static void call_through_pointer(prover *self, LLVMValueRef call, cell *result)
{
    const pointer target = pointer_of(self, operand(self, LLVMGetCalledValue(call)));
    const size_t size = size_of(self, LLVMTypeOf(call));
    const path before = self->now;
    arrival after = {0};
    term_list marks = {0};
    demand(self, FAULT_MEMORY, term_is(target.offset, 0),
           "this calls something that is no function");
    note_event(self, EVENT_BRANCH, target.mark, NULL);
    if (!term_list_choices(target.mark, &marks))
        forbid(self, FAULT_UNMODELLED, "the prover cannot tell which function this calls");
    for (size_t i = 0; i < marks.count; i++) {
        LLVMValueRef callee = self->objects.items[marks.items[i]->value].origin;
        self->now = before;
        self->now = fork_path(self, term_eq(target.mark, marks.items[i]));
        if (callee && LLVMIsAFunction(callee) && self->now.condition)
            call_function(self, call, callee, result);
        else if (marks.items[i]->value == MARK_WILD)
            self->now.condition = NULL; /* pointer_of has ruled it out */
        else
            forbid(self, FAULT_MEMORY,
                   "this calls through a pointer that is null or no function's");
        merge_paths(self, &after, self->now, result, size);
    }
    free(marks.items);
    self->now = (path){after.path.condition ? before.condition : NULL, after.path.memory};
    if (after.values)
        memcpy(result, after.values, size * sizeof(cell));
}

void run_call(prover *self, LLVMValueRef call, cell *result)
{
    LLVMValueRef callee = LLVMGetCalledValue(call);
    if (LLVMIsAFunction(callee))
        call_function(self, call, callee, result);
    else
        call_through_pointer(self, call, result);
}
