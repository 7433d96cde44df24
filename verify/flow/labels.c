/* The current label, and the primitives of ifc/tcb.h. Labeled values are just bytes and a tag, as
 * what they hold is followed like all else. Labels only show that dynamic refuses nothing. */
#include <stdlib.h>
#include <string.h>

#include "ifc/ifc.h"
#include "verify/flow/analysis.h"

labels labels_keep(struct labels made)
{
    static pool all;
    return pool_add(&all, &made, sizeof made);
}

labels labels_join(analysis *self, labels a, labels b)
{
    if (a == b)
        return a;
    if (a->clearance != b->clearance || a->entered_at != b->entered_at || a->result != b->result) {
        give_up(
            self,
            "the clearance here depends on the way that the code took; keep it the same on all");
        return a;
    }
    struct labels both = *a;
    both.least &= b->least;
    both.most |= b->most;
    both.inputs = inputs_join((inputs)a->inputs, (inputs)b->inputs);
    both.delay = inputs_join((inputs)a->delay, (inputs)b->delay);
    both.outer = a->outer ? labels_join(self, a->outer, b->outer) : NULL;
    return labels_keep(both);
}

void labels_raise(analysis *self, uint64_t least, uint64_t most, inputs from)
{
    struct labels made = *self->now->labels;
    if (ifc_can_flow(most, made.least))
        return;
    made.least |= least;
    made.most |= most;
    made.inputs = inputs_join((inputs)made.inputs, inputs_join(from, self->control));
    self->now->labels = labels_keep(made);
}

typedef struct {
    uint64_t least, most;
    inputs inputs;
    bool is_erased;
} bounds;

static bounds bounds_of(value label)
{
    uint64_t members[64];
    const size_t count = range_list(value_range(label), 64, members, CF_COUNT(members));
    bounds made = {count ? UINT64_MAX : 0, count ? 0 : UINT64_MAX, label->inputs};
    for (size_t i = 0; i < count; i++)
        made.least &= members[i], made.most |= members[i];
    return made;
}

static void require_flow(analysis *self, const char *operation, uint64_t from, uint64_t to)
{
    self->labels_vary |= !ifc_can_flow(from, to);
    if (!ifc_can_flow(from, to))
        give_up(self, "%s may need '%s' to flow to '%s'", operation, label_name(self, from),
                label_name(self, to));
}

static void require_writable(analysis *self, const char *operation, bounds label)
{
    if (label.is_erased)
        return;
    require_flow(self, operation, self->now->labels->most, label.least);
    require_flow(self, operation, label.most, self->now->labels->clearance);
}

static void observe(analysis *self, const char *operation, bounds label)
{
    require_flow(self, operation, label.most, self->now->labels->clearance);
    labels_raise(self, label.least, label.most, label.inputs);
}

static uint64_t constant_operand(analysis *self, unsigned index)
{
    uint64_t number;
    if (!value_is_number(operand_scalar(self, index), &number) || number > UINT32_MAX)
        return give_up(self, "argument %u must be a constant here", index + 1), 1;
    return number;
}

/* An operand's bytes, with a tag after them or not. */
typedef struct {
    span span;
    byte_cell *row;
    size_t size, tag; /* of the content; and where the tag is, or 0 */
} holder;

static bool open_holder(analysis *self, holder *made, unsigned operand, size_t size, bool has_tag,
                        purpose aim)
{
    *made = (holder){.size = size, .tag = has_tag ? ifc_tcb_tag_offset(size) : 0};
    if (!size)
        give_up(self, "an empty labeled value is not modelled");
    if (!go_on(self, 0) ||
        !span_open(self, &made->span, operand, NONE, has_tag ? made->tag + 8 : size, aim))
        return false;
    made->row = span_read(self, &made->span);
    return true;
}

static void close_holder(holder *self)
{
    span_close(&self->span);
    free(self->row);
}

static value tag_of(const holder *self)
{
    return self->tag ? as_scalar(row_value(self->row + self->tag, 8)) : NULL;
}

static bounds label_in(analysis *self, const holder *opened)
{
    self->lacks_labels |= !opened->tag;
    return opened->tag ? bounds_of(tag_of(opened)) : (bounds){.is_erased = true};
}

/* What lies between the content and the tag stays, so it keeps the inputs that it had. */
static void fill_holder(analysis *self, holder *to, const holder *from, value tag)
{
    byte_cell *content = cf_alloc(to->size, sizeof *content);
    row_cut(from->row, 0, content, to->size);
    row_put(to->row, 0, content, to->size);
    if (to->tag)
        row_fill(to->row + to->tag, tag);
    span_write(self, &to->span, to->row);
    free(content);
}

typedef enum { LABEL, OVERWRITE, OPEN, UNBOX, BOX, LEAVE, LEAVE_FLOATING } movement;

static value current_label(const analysis *self)
{
    const labels now = self->now->labels;
    return now->least == now->most ? value_constant(now->most, 64)
                                   : value_any(64, (inputs)now->inputs);
}

static value leave_scope(analysis *self, bool is_floating)
{
    const labels inner = self->now->labels;
    if (inner->entered_in != self->call->routine)
        return give_up(self, "ifc_to_labeled must be left only at its end");
    const value tag = is_floating ? current_label(self) : value_constant(inner->result, 64);
    struct labels outer = *inner->outer;
    outer.delay = inner->delay;
    self->now->labels = labels_keep(outer);
    return tag;
}

/* Makes the operation's checks, and gives the tag that it stores. */
static value check_movement(analysis *self, const char *name, movement kind, const holder *to,
                            const holder *from)
{
    switch (kind) {
    case LABEL:
        require_writable(self, name, bounds_of(operand_scalar(self, 2)));
        return operand_scalar(self, 2);
    case OVERWRITE:
        require_writable(self, name, label_in(self, to));
        return tag_of(to);
    case BOX:
        require_flow(self, name, label_in(self, from).most,
                     bounds_of(operand_scalar(self, 2)).least);
        return operand_scalar(self, 2);
    case LEAVE:
    case LEAVE_FLOATING:
        return leave_scope(self, kind == LEAVE_FLOATING);
    default:
        observe(self, name, label_in(self, from));
        return NULL;
    }
}

static void move_content(analysis *self, const char *name, movement kind)
{
    const bool tracks = !self->program->job->ghost, opens = kind == OPEN || kind == UNBOX;
    const unsigned second = kind == LABEL || kind == BOX ? 3 : 2;
    const size_t size = constant_operand(self, second + 1);
    holder to = {0}, from = {0};
    if (open_holder(self, &to, opens ? second : 1, size, !opens && (tracks || kind == BOX),
                    TO_WRITE) &&
        open_holder(self, &from, opens ? 1 : second, size,
                    kind == UNBOX || (tracks && (opens || kind == BOX)), TO_READ)) {
        const value tag = check_movement(self, name, kind, &to, &from);
        if (go_on(self, 0))
            fill_holder(self, &to, &from, tag);
    }
    close_holder(&to);
    close_holder(&from);
}

static uint64_t exact_label(analysis *self, const char *name, unsigned operand)
{
    const bounds label = bounds_of(operand_scalar(self, operand));
    require_writable(self, name, label);
    if (label.least != label.most)
        give_up(self, "%s needs a label that is a constant here", name);
    return label.most;
}

static void enter_scope(analysis *self, bool is_floating)
{
    struct labels inner = *self->now->labels;
    for (labels at = self->now->labels; at; at = at->outer)
        if (at->entered_at == self->step)
            give_up(self, "ifc_to_labeled must be left only at its end");
    self->step->opens_scope = true;
    inner.outer = self->now->labels;
    inner.entered_at = self->step;
    inner.entered_in = self->call->routine;
    inner.result = is_floating ? 0 : exact_label(self, "ifc_to_labeled", 2);
    inner.clearance = is_floating ? inner.clearance : inner.result;
    inner.is_floating = is_floating;
    self->now->labels = labels_keep(inner);
}

static value run_operation(analysis *self, const char *name)
{
    struct labels made = *self->now->labels;
    if (!strcmp(name, "current")) {
        self->labels_vary |= made.least != made.most;
        return current_label(self);
    }
    if (!strcmp(name, "clearance"))
        return value_constant(made.clearance, 64);
    if (!strcmp(name, "raise")) {
        observe(self, "ifc_raise", bounds_of(operand_scalar(self, 1)));
    } else if (!strcmp(name, "lower_clearance")) {
        made.clearance = exact_label(self, "ifc_lower_clearance", 1);
        self->now->labels = labels_keep(made);
    } else {
        enter_scope(self, !strcmp(name, "enter_floating"));
    }
    return value_constant(IFC_OK, 32);
}

bool run_library_call(analysis *self, const char *name, value *result)
{
    static const struct {
        const char *names, *form;
        int moves;
    } primitives[] = {
        {"label ref_new", "ppqpqp", LABEL},
        {"ref_write", "pppqp", OVERWRITE},
        {"unlabel ref_read", "pppqp", OPEN},
        {"unbox", "pppqp", UNBOX},
        {"box", "ppqpqp", BOX},
        {"leave", "pppq", LEAVE},
        {"leave_floating", "pppq", LEAVE_FLOATING},
        {"current clearance", "p", NONE},
        {"raise lower_clearance", "pqp", NONE},
        {"enter", "ppqp", NONE},
        {"enter_floating", "pp", NONE},
    };
    if (!starts_with(name, "ifc_tcb_"))
        return false;
    name += strlen("ifc_tcb_");
    for (size_t i = 0; i < CF_COUNT(primitives); i++) {
        if (!is_one_of(name, primitives[i].names) ||
            !call_fits(self->program, self->step->at, primitives[i].form))
            continue;
        guard_context(self);
        if (primitives[i].moves == LEAVE && self->now->labels->is_floating)
            give_up(self, "ifc_to_labeled must be left only at its end");
        if (primitives[i].moves != NONE)
            move_content(self, cf_arena_printf(&self->arena, "ifc_%s", name),
                         (movement)primitives[i].moves);
        *result =
            primitives[i].moves == NONE ? run_operation(self, name) : value_constant(IFC_OK, 32);
        return true;
    }
    self->labels_vary = true;
    give_up(self, "%s is left to the solver", name);
    return true;
}
