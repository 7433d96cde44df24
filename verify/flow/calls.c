/* Where a call goes, and the meaning of LLVM's intrinsics and of runtime/libc.c's primitives. */
#include <stdlib.h>
#include <string.h>

#include "verify/flow/analysis.h"
#include "verify/flow/runtime/primitives.h"

/* A pool's tree has room for its largest block, and at the end for what its state depends on. */
enum { POOL_ROOM = 1 << 20, MAX_BLOCK = POOL_ROOM - 16, USUAL_BLOCK = 1 << 16 };

static value any_result(const analysis *self, inputs from)
{
    const unsigned bits = self->step->bits;
    return !bits ? NULL : bits <= 64 ? value_any(bits, from) : any_bytes(bits / 8, from);
}

static inputs argument_inputs(const analysis *self)
{
    return operand_inputs(self, self->step->source_count - 1);
}

/* Stores bytes like `byte`, or else those of operand 1, at operand 0. */
static void fill_span(analysis *self, int length_operand, size_t length, value byte)
{
    span to, from = {0};
    if (span_open(self, &to, 0, length_operand, length, TO_WRITE) &&
        (byte || span_open(self, &from, 1, length_operand, length, TO_READ))) {
        to.most = from.most = byte || to.most < from.most ? to.most : from.most;
        byte_cell *row = byte ? cf_alloc(to.most, sizeof *row) : span_read(self, &from);
        for (size_t i = 0; byte && i < to.most; i++)
            i ? (void)(row[i] = row[0]) : row_fill(row, byte);
        span_write(self, &to, row);
        free(row);
    }
    span_close(&to);
    span_close(&from);
}

static void stop_here(analysis *self)
{
    guard_need(self, guard_here(self, 0, GUARD_ASSERTION));
    stop_run(self);
}

static value pick_end(const analysis *self)
{
    return value_join(operand_scalar(self, 0), operand_scalar(self, 1), NULL);
}

static value run_intrinsic(analysis *self, const char *name)
{
    char kind[32];
    snprintf(kind, sizeof kind, "%.*s", (int)strcspn(name, "."), name);
    const unsigned bits = self->step->bits;
    if (is_one_of(kind, "memmove memset"))
        fill_span(self, 2, 0, strcmp(kind, "memset") ? NULL : operand_scalar(self, 1));
    else if (!strcmp(kind, "trap"))
        stop_here(self);
    else if (!strcmp(kind, "expect"))
        return operand_value(self, 0);
    else if (LLVMGetTypeKind(LLVMTypeOf(self->step->at)) == LLVMVectorTypeKind)
        give_up(self, "vectors are not modelled; use an array");
    else if (is_one_of(kind, "ctpop ctlz cttz") && bits >= 8 && bits <= 64)
        return value_of(range_between(0, bits), bits, argument_inputs(self));
    else if (is_one_of(kind, "smin smax umin umax") && bits <= 64)
        return pick_end(self);
    else if (is_one_of(kind, "bswap bitreverse fshl fshr abs " MATH_INTRINSICS) ||
             libc_is_pure_math(kind) || strstr(name, ".with.overflow.") ||
             starts_with(name, "is.fpclass"))
        return any_result(self, argument_inputs(self));
    else
        give_up(self, "the builtin llvm.%s is not modelled; write it in plain C", name);
    return NULL;
}

/* ---- State that the code cannot see, and only calls change ---- */

/* Adds to what it depends on, and returns all of that. */
static inputs touch_hidden(analysis *self, uint32_t object, inputs from)
{
    const size_t room = self->items[object].room;
    const tree content = memory_get(self->now->memory, object);
    byte_cell cell;
    tree_read(content, room, room - 1, &cell, 1);
    row_add(&cell, 1, from, false);
    self->now->memory =
        memory_set(self->now->memory, object, tree_write(content, room, room - 1, &cell, 1));
    return row_inputs(&cell, 1);
}

/* Each chain of calls that allocates has a pool of its own. */
static uint32_t pool_here(analysis *self)
{
    for (size_t i = 0; i < self->allocations.count; i++)
        if (self->allocations.items[i].step == self->step &&
            self->allocations.items[i].context == self->call->context)
            return self->allocations.items[i].object;
    const uint32_t object = add_item(self, (item){POOL, .room = POOL_ROOM});
    LIST_ADD(self->allocations, (allocation){self->step, self->call->context, object});
    return object;
}

static value allocate(analysis *self)
{
    const range asked = value_range(operand_scalar(self, 1));
    const uint64_t least = range_least(asked, 64), most = range_most(asked, 64);
    const uint64_t limit = most <= MAX_BLOCK ? most : least > USUAL_BLOCK ? MAX_BLOCK : USUAL_BLOCK;
    const uint32_t object = pool_here(self);
    if (least > MAX_BLOCK)
        return give_up(self,
                       "a block of over 1 MB on the heap is not modelled; use a static array");
    if (most > MAX_BLOCK)
        guard_between(self, 1, GUARD_ALLOCATION, 0, limit);
    if (!go_on(self, 0))
        return NULL;
    item *blocks = &self->items[object];
    self->version += limit > blocks->size;
    blocks->size = limit > blocks->size ? (uint32_t)limit : blocks->size;

    /* A stale pointer sees its block cleared. */
    const inputs from =
        touch_hidden(self, object, inputs_join(self->control, argument_inputs(self)));
    area whole = {range_of(0), object, blocks->size, blocks->size};
    byte_cell *zeros = cf_alloc(blocks->size, sizeof *zeros);
    span_write(self, &(span){{&whole, 1}, blocks->size, blocks->size, 8, from}, zeros);
    free(zeros);
    const range null = range_of(0);
    return value_make(&null, &(target){null, object, 0, blocks->size, blocks->size}, 1, 64, from);
}

/* Frees a block, or else gives its size. */
static value visit_block(analysis *self, bool frees)
{
    span block;
    inputs from = 0;
    uint32_t most = 0;
    const bool goes_on = span_open(self, &block, 0, NONE, 1, TO_FREE);
    for (size_t i = 0; goes_on && i < block.areas.count; i++) {
        const uint32_t object = block.areas.items[i].object;
        from = inputs_join(
            from, touch_hidden(self, object, frees ? inputs_join(self->control, block.inputs) : 0));
        most = self->items[object].size > most ? self->items[object].size : most;
    }
    span_close(&block);
    return value_of(range_between(0, most), 64, inputs_join(from, block.inputs));
}

static value run_primitive(analysis *self, const char *name)
{
    uint64_t number;
    if (!strcmp(name, "allocate"))
        return allocate(self);
    if (is_one_of(name, "release block_size"))
        return visit_block(self, name[0] == 'r');
    if (!strcmp(name, "clock"))
        return run_clock(self);
    if (!strcmp(name, "format")) {
        fill_span(self, NONE, CF_FLOW_NUMBER_SIZE, value_any(8, argument_inputs(self)));
        return value_of(range_between(0, CF_FLOW_NUMBER_SIZE - 1), 64,
                        self->now ? argument_inputs(self) : 0);
    }
    if (!strcmp(name, "print")) {
        span text;
        span_open(self, &text, 0, 1, 0, TO_READ);
        span_close(&text);
    } else if (!strcmp(name, "sleep")) {
        run_sleep(self);
    } else if (!strcmp(name, "reject") && value_is_number(operand_scalar(self, 0), &number)) {
        give_up(self, "printf needs a format without %%n, and with standard C's conversions only");
    } else if (!strcmp(name, "reject")) {
        stop_here(self);
    } else if (!strcmp(name, "fit") &&
               range_most(value_range(operand_scalar(self, 0)), 64) > CF_FLOW_ARRAY_SIZE) {
        give_up(self, "this array's length is not seen to be within %d bytes; test it first",
                CF_FLOW_ARRAY_SIZE);
    }
    return NULL;
}

/* ---- Calls ---- */

static value run_outside(analysis *self, LLVMValueRef callee)
{
    const char *name = value_name(callee);
    LLVMValueRef call = self->step->at;
    value result = NULL;
    if (LLVMGetIntrinsicID(callee))
        return run_intrinsic(self, name + strlen("llvm."));
    if (run_host_call(self, name, &result) || run_library_call(self, name, &result))
        return result;
    if (libc_is_pure_math(name) && libc_call_fits(self->program, name, call))
        return any_result(self, argument_inputs(self));
    if ((!strcmp(name, "rand") && call_fits(self->program, call, ">n")) ||
        (!strcmp(name, "srand") && call_fits(self->program, call, "n") && !self->step->bits))
        return value_of(
            range_between(0, RAND_MAX), 32,
            touch_hidden(self, THE_DICE, inputs_join(self->control, argument_inputs(self))));
    if (libc_is_failure(name) || is_one_of(name, "exit _exit _Exit"))
        return stop_here(self), NULL;
    return give_up(self, "%s is not part of the proof; add its source file, or do without it",
                   name);
}

static bool is_followed(LLVMValueRef function)
{
    return !LLVMIsDeclaration(function) && !is_runtime(function);
}

static value call_one(analysis *self, LLVMValueRef callee, inputs control)
{
    if (is_runtime(callee))
        return run_primitive(self, value_name(callee) + strlen("cf_flow_"));
    if (!is_followed(callee))
        return run_outside(self, callee);
    self->step->calls_routine = true;
    value *arguments = cf_alloc(self->step->source_count, sizeof(value));
    for (unsigned i = 0; i + 1 < self->step->source_count; i++)
        arguments[i] = operand_value(self, i);
    const value result = run_routine(self, callee, arguments, control);
    free(arguments);
    return result;
}

static bool may_call(const analysis *self, const target *to)
{
    const item *object = &self->items[to->object];
    return object->kind == FUNCTION && range_has(to->offsets, 0, 64) &&
           call_suits(self->step->at, object->origin);
}

static area_list find_callees(analysis *self, value pointer)
{
    area_list found = {0};
    bool is_known = !pointer->has_numbers || (!pointer->numbers.low && !pointer->numbers.span);
    for (const target *at = pointer->targets; at < pointer->targets + pointer->count; at++) {
        is_known &= may_call(self, at) && !at->offsets.span;
        if (may_call(self, at))
            LIST_ADD(found, (area){range_of(0), at->object});
    }
    if (is_known && !pointer->has_numbers && !self->step->is_guarded)
        return found;
    guard *test = guard_here(self, self->step->source_count - 1, GUARD_CALL);
    if (!is_known || pointer->has_numbers)
        guard_need(self, test);
    test->is_stray |= !is_known;
    for (size_t i = 0; i < found.count; i++)
        guard_allow(self, test, found.items[i]);
    found.count = is_known ? found.count : 0;
    for (size_t i = 0; !is_known && i < test->allowed.count; i++)
        LIST_ADD(found, test->allowed.items[i]);
    return found;
}

/* Which function is called decides all that it does. */
static value call_each(analysis *self, const area_list *callees, inputs choice)
{
    state *caller = self->now;
    const state before = *caller;
    state after = {0};
    value result = NULL;
    for (size_t i = 0; i < callees->count; i++) {
        LLVMValueRef callee = self->items[callees->items[i].object].origin;
        if (!is_followed(callee) && !libc_is_pure_math(value_name(callee)))
            give_up(self,
                    "%s is called through a pointer, which is not modelled; wrap it in a function",
                    value_name(callee));
        self->now = copy_state(self, caller);
        value one = call_one(self, callee, inputs_join(self->control, choice));
        if (!go_on(self, 0))
            continue;
        one = one ? adding_inputs(one, choice) : NULL;
        result = result && one ? joining(result, one, NULL) : one;
        after.memory = after.labels ? memory_join(after.memory, self->now->memory, NULL, NULL)
                                    : self->now->memory;
        after.labels =
            after.labels ? labels_join(self, after.labels, self->now->labels) : self->now->labels;
        stop_run(self);
    }
    self->now = caller;
    *caller = (state){after.memory, after.labels, before.branches};
    if (!after.labels)
        stop_run(self);
    return result;
}

value run_call_step(analysis *self)
{
    const source *named = &self->step->sources[self->step->source_count - 1];
    const value pointer = as_scalar(read_source(self, named));
    if (named->constant && pointer->count == 1 && !pointer->has_numbers) {
        LLVMValueRef callee = self->items[pointer->targets[0].object].origin;
        if (!may_call(self, pointer->targets))
            return give_up(
                self, "%s is called with other types than it has; declare it with its parameters",
                value_name(callee));
        return call_one(self, callee, self->control);
    }
    area_list callees = find_callees(self, pointer);
    const value result = call_each(
        self, &callees, mark_line(self, pointer->inputs, "it decides what is called here"));
    free(callees.items);
    return result;
}
