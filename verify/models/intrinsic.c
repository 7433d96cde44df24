/* The meaning of LLVM's intrinsics, which stand for clang's builtins. */
#include <string.h>

#include "verify/models/models.h"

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
    const term b = argument_data(self, call, 1);
    if (is_one_of(kind, "fshl fshr"))
        return rotate(a, b, argument_data(self, call, 2), kind[3] == 'l');
    if (is_one_of(kind, "smin smax umin umax"))
        return term_ite(term_binary(kind[0] == 's' ? OP_SLT : OP_ULT, a, b), kind[2] == 'i' ? a : b,
                        kind[2] == 'i' ? b : a);
    if (!strcmp(kind, "abs"))
        return absolute_value(self, a, b);
    return demand_defined(self, term_not(term_and(b, term_is(a, 0))), count_bits(kind, a),
                          "this is undefined for zero; test for that first");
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

bool call_intrinsic(prover *self, const char *name, LLVMValueRef call, cell *result)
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
