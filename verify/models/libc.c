/* The meaning of those functions of the C library that clients may use. */
#include <stdlib.h>
#include <string.h>

#include "verify/models/models.h"

enum { MAX_TEXT = 4096, SMALL_SPAN = 4096 };

/* Demands that the span is inside its object. Returns the most bytes that it can have. */
static size_t check_span(prover *self, const char *name, pointer at, term length)
{
    size_t most;
    const term inside = span_is_inside(self, at, length, &most);
    if (is_constant(length) && (length->value <= most || length->value <= SMALL_SPAN))
        return length->value; /* the access itself then says more about what is wrong */
    obligation *added = demand(self, FAULT_MEMORY, term_or(term_is(length, 0), inside),
                               "%s goes out of bounds: the length can be", name);
    if (added)
        added->shown = length;
    return length->high < most ? length->high : most;
}

static void demand_apart(prover *self, pointer a, pointer b, term length)
{
    const term size = term_resize(length, a.offset->width);
    const term gap = term_binary(OP_SUB, a.offset, b.offset),
               back = term_binary(OP_SUB, b.offset, a.offset);
    const term near = term_or(term_binary(OP_ULT, gap, size), term_binary(OP_ULT, back, size));
    demand(self, FAULT_MEMORY,
           term_not(term_and(term_eq(a.mark, b.mark), term_and(near, term_not(term_is(gap, 0))))),
           "memcpy's source and destination can overlap; use memmove");
}

static void copy_or_set(prover *self, const char *name, LLVMValueRef call, cell *result)
{
    const bool sets = !strcmp(name, "memset");
    const pointer to = argument_pointer(self, call, 0);
    const term length = argument_data(self, call, 2);
    const size_t size = check_span(self, name, to, length);
    /* An intrinsic's fourth argument says whether it is volatile. */
    if (LLVMGetNumArgOperands(call) > 3 && !is_value(argument_data(self, call, 3), 0))
        for (unsigned side = 0; side < (sets ? 1 : 2); side++)
            demand_private(self, argument_pointer(self, call, side));
    cell *cells = cf_alloc(size + 1, sizeof(cell));
    if (sets) {
        cells_fill_data(cells, 1, argument_data(self, call, 1));
        for (size_t i = 1; i < size; i++)
            cells[i] = cells[0];
    } else {
        const pointer from = argument_pointer(self, call, 1);
        load_span(self, from, cells, size, length);
        if (!strcmp(name, "memcpy"))
            demand_apart(self, to, from, length);
    }
    for (size_t i = is_automatic_zeroing(self, call) ? 0 : size; i < size; i++)
        cells[i] = cell_unset();
    save_span(self, to, cells, size, length);
    free(cells);
    if (size_of(self, LLVMTypeOf(call)) == self->program->pointer_size)
        pointer_to_cells(self, to, result);
}

static bool is_only_compared_with_zero(LLVMValueRef call)
{
    for (LLVMUseRef use = LLVMGetFirstUse(call); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef test = LLVMIsAICmpInst(LLVMGetUser(use));
        if (!test || !LLVMIsNull(LLVMGetOperand(test, LLVMGetOperand(test, 0) == call)))
            return false;
    }
    return true;
}

/* Only the sign of a comparison is defined. Even for the same bytes, its size depends on whether
 * the optimiser or the C library worked it out. */
static term comparison(prover *self, LLVMValueRef call, term differs, term less)
{
    const unsigned width = (unsigned)size_of(self, LLVMTypeOf(call)) * 8;
    const term zero = term_constant(width, 0);
    const term_variable any = {"the size of a comparison's result", .origin = FROM_JUNK};
    const term extra =
        is_only_compared_with_zero(call) ? zero : term_resize(term_fresh(width - 2, any), width);
    const term amount = term_binary(OP_ADD, extra, term_constant(width, 1));
    return term_ite(differs, term_ite(less, term_binary(OP_SUB, zero, amount), amount), zero);
}

static term compare_bytes(prover *self, LLVMValueRef call)
{
    const term length = argument_data(self, call, 2);
    const pointer sides[2] = {argument_pointer(self, call, 0), argument_pointer(self, call, 1)};
    const size_t size = check_span(self, "memcmp", sides[0], length);
    cell *cells = cf_alloc(2 * size, sizeof(cell));
    load_span(self, sides[0], cells, size, length);
    load_span(self, sides[1], cells + size, size, length);
    term less = term_truth(false), differs = less;
    for (size_t i = size; i-- > 0;) {
        const term a = data_of(self, cells + i, 1), b = data_of(self, cells + size + i, 1);
        less = term_ite(term_eq(a, b), less, term_binary(OP_ULT, a, b));
        differs = term_or(differs, term_not(term_eq(a, b)));
    }
    free(cells);
    return comparison(self, call, differs, less);
}

/* strcmp, and strncmp with its `limit`. */
static term compare_texts(prover *self, LLVMValueRef call, term limit)
{
    const pointer sides[2] = {argument_pointer(self, call, 0), argument_pointer(self, call, 1)};
    const term condition = self->now.condition, zero = term_constant(8, 0);
    term goes_on = term_truth(true), last[2] = {zero, zero};
    size_t most;
    span_is_inside(self, sides[0], term_constant(64, 0), &most);
    for (size_t i = 0; i <= most && spend(self, 1); i++) {
        goes_on = term_and(goes_on, term_not(term_at_most(limit, i)));
        if (is_value(goes_on, 0))
            break;
        self->now.condition = term_and(condition, goes_on);
        term letters[2];
        for (int side = 0; side < 2; side++) {
            cell letter;
            load(self, pointer_add(sides[side], i), &letter, 1);
            letters[side] = data_of(self, &letter, 1);
            last[side] = term_ite(goes_on, letters[side], last[side]);
        }
        goes_on = term_and(
            goes_on, term_and(term_eq(letters[0], letters[1]), term_not(term_is(letters[1], 0))));
    }
    self->now.condition = self->now.condition ? condition : NULL;
    return comparison(self, call, term_not(term_eq(last[0], last[1])),
                      term_binary(OP_ULT, last[0], last[1]));
}

static term text_length(prover *self, pointer text)
{
    const term condition = self->now.condition;
    term length = term_constant(64, 0), goes_on = term_truth(true);
    size_t most;
    span_is_inside(self, text, length, &most);
    for (size_t i = 0; i <= most && !is_value(goes_on, 0) && spend(self, 1); i++) {
        cell letter;
        self->now.condition = term_and(condition, goes_on);
        load(self, pointer_add(text, i), &letter, 1);
        goes_on = term_and(goes_on, term_not(term_is(data_of(self, &letter, 1), 0)));
        length = term_ite(goes_on, term_constant(64, i + 1), length);
    }
    self->now.condition = self->now.condition ? condition : NULL;
    return length;
}

/* Any other stream would be the ECU's own memory, which the C library then writes. */
static void check_stream(prover *self, const char *name, LLVMValueRef call)
{
    const unsigned position = is_one_of(name, "fputs fputc putc");
    if (is_one_of(name, "printf puts putchar"))
        return;
    const pointer stream = argument_pointer(self, call, position);
    const term all = term_and(term_truth(!strcmp(name, "fflush")), term_is(stream.mark, MARK_DATA));
    demand(self, FAULT_UNMODELLED,
           term_and(term_or(all, term_is(stream.mark, self->terminal_object)),
                    term_is(stream.offset, 0)),
           "%s is modelled only for stdout and stderr; print to one of them", name);
}

/* The C library reads a text up to its end. */
static void check_text(prover *self, LLVMValueRef call, unsigned index)
{
    if (index < LLVMGetNumArgOperands(call) &&
        LLVMGetTypeKind(LLVMTypeOf(LLVMGetOperand(call, index))) == LLVMPointerTypeKind)
        text_length(self, argument_pointer(self, call, index));
    else
        forbid(self, FAULT_MEMORY, "this has no text for a %%s of its format");
}

static void check_format(prover *self, LLVMValueRef call, unsigned position)
{
    const pointer format = argument_pointer(self, call, position);
    bool in_directive = false;
    for (size_t i = 0; self->now.condition; i++) {
        cell letter;
        load(self, pointer_add(format, i), &letter, 1);
        const term word = data_of(self, &letter, 1);
        if (is_value(word, 0))
            break;
        /* C libraries add letters of their own, which may or may not end a directive. */
        const bool ends = in_directive && strchr("diouxXeEfFgGaAcsp%", (int)word->value);
        if (!is_constant(word) || i == MAX_TEXT ||
            (in_directive && !ends && !strchr("0123456789-+ #.*'hljztL", (int)word->value)))
            forbid(self, FAULT_UNMODELLED,
                   "printf needs a constant format without %%n, and with standard C's "
                   "conversions only");
        /* Reals travel apart from the others, so a text is found only if they all fit. */
        const bool takes = in_directive && word->value != '%' && (ends || word->value == '*');
        LLVMValueRef given = takes && ++position < LLVMGetNumArgOperands(call)
                                 ? LLVMGetOperand(call, position)
                                 : NULL;
        if (takes && (!given || passes_memory(call, position) ||
                      !strchr("eEfFgGaA", (int)word->value) !=
                          (LLVMGetTypeKind(LLVMTypeOf(given)) != LLVMDoubleTypeKind)))
            forbid(self, FAULT_MEMORY, "the arguments here do not fit their format");
        if (takes && word->value == 's')
            check_text(self, call, position);
        in_directive = in_directive ? !ends : word->value == '%';
    }
}

static term printed(unsigned width, const char *name)
{
    return term_fresh(width, (term_variable){name, .origin = FROM_JUNK});
}

/* What an ECU prints goes to the person who runs it, not to another ECU. */
static term print(prover *self, const char *name, LLVMValueRef call)
{
    const unsigned position = name[0] == 'f';
    check_stream(self, name, call);
    if (strstr(name, "printf"))
        check_format(self, call, position);
    else if (is_one_of(name, "puts fputs"))
        check_text(self, call, 0);
    return printed(32, "the count that was printed");
}

static term call_math(prover *self, const char *name, LLVMValueRef call)
{
    term args[3] = {0};
    const unsigned count = LLVMGetNumArgOperands(call);
    const size_t width = size_of(self, LLVMTypeOf(call)) * 8;
    if (count == 0 || count > 3 || width == 0 || width > 64)
        return NULL;
    for (unsigned i = 0; i < count; i++)
        args[i] = argument_data(self, call, i);
    if (is_one_of(name, "fabs fabsf") && args[0]->width == width)
        return term_and(args[0], term_constant(args[0]->width, width_mask(args[0]->width) / 2));
    return term_apply(name, is_one_of(name, "maxnum minnum") ? FROM_FLOAT : FROM_LIBM,
                      (unsigned)width, args);
}

static term compute(prover *self, const char *name, LLVMValueRef call)
{
    if (libc_is_pure_math(name) || is_one_of(name, MATH_INTRINSICS))
        return call_math(self, name, call);
    if (libc_is_printing(name) && self->job->ecu)
        return print(self, name, call);
    if (is_one_of(name, "abs labs llabs"))
        return absolute_value(self, argument_data(self, call, 0), term_truth(true));
    if (!strcmp(name, "memcmp"))
        return compare_bytes(self, call);
    if (!strcmp(name, "strcmp"))
        return compare_texts(self, call, term_constant(64, UINT64_MAX));
    if (!strcmp(name, "strncmp"))
        return compare_texts(self, call, argument_data(self, call, 2));
    return !strcmp(name, "strlen") ? text_length(self, argument_pointer(self, call, 0)) : NULL;
}

bool call_libc(prover *self, const char *name, LLVMValueRef call, cell *result)
{
    if (libc_is_failure(name)) {
        forbid(self, FAULT_BEHAVIOUR, "%s; handle that case instead",
               starts_with(name, "__assert") ? "this assertion can fail"
                                             : "this abort can be reached");
        return true;
    }
    /* With other types it is the firmware's own function, or it reads what a register last held. */
    if (!LLVMIsAIntrinsicInst(call) && !libc_call_fits(self->program, name, call))
        return false;
    if (is_one_of(name, "memcpy memmove memset")) {
        copy_or_set(self, name, call, result);
        return true;
    }
    const term word = compute(self, name, call);
    if (word)
        set_result(self, call, result, word);
    return word;
}
