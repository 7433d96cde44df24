/* Outputs: what each depends on, and whether the policy allows that. */
#include <stdlib.h>

#include "ifc/label.h"
#include "verify/flow/analysis.h"

/* Part of an output, which is seen only with these bits of a label besides its frame's. */
typedef struct {
    inputs inputs;
    uint64_t label;
    const char *name; /* NULL for whether the frame is sent */
} portion;

typedef LIST(portion) portion_list;

static size_t find_secret(const analysis *self, inputs from, uint64_t level)
{
    for (EACH_INPUT(at, from))
        if (at < self->inputs.count && !ifc_can_flow(self->inputs.items[at].label, level))
            return at;
    return SIZE_MAX;
}

static const portion *find_leak(const analysis *self, const portion_list *parts, uint64_t level)
{
    for (const portion *at = parts->items; at < parts->items + parts->count; at++)
        if (find_secret(self, at->inputs, level | at->label) != SIZE_MAX)
            return at;
    return NULL;
}

static void doubt_leak(analysis *self, const char *operation, const char *whole,
                       const portion *part, uint64_t level)
{
    const char *observer = label_name(self, level | part->label);
    doubt *added =
        part->name
            ? raise_doubt(self, "%s.%s may leak a secret to an observer at '%s'", whole, part->name,
                          observer)
            : raise_doubt(self, "whether %s%s happens may leak a secret to an observer at '%s'",
                          operation, whole, observer);
    if (added->secret == SIZE_MAX && added->remark.place.line == flow_place(self).line)
        added->secret = find_secret(self, part->inputs, level | part->label);
    if (added->remark.place.line == flow_place(self).line)
        added->carried = inputs_join(added->carried, part->inputs);
}

/* Notes the flows too. Each signal is there only as its multiplexer decides. */
static void split_fields(const job_message *message, const byte_cell *row, portion_list *parts,
                         inputs *flows)
{
    for (size_t i = 0; i < message->field_count; i++) {
        const job_field *field = &message->fields[i];
        inputs from = 0;
        for (int at = (int)i; at != NONE; at = message->fields[at].selector)
            from =
                inputs_join(from, row_inputs(row + message->fields[at].offset,
                                             message->fields[at].size * message->fields[at].count));
        LIST_ADD(*parts, (portion){from, field->label, field->name});
        inputs *own = &flows[message->has_signals ? 1 + i : 0];
        *own = inputs_join(*own, from);
        for (size_t n = 0; n < json_array_size(field->overlaps); n++) {
            inputs *other = &flows[1 + json_integer_value(json_array_get(field->overlaps, n))];
            *other = inputs_join(*other, from);
        }
    }
}

/* `cut` decides how many bytes there are; the others are zeros. */
static void split_bytes(const job_message *message, const byte_cell *row, size_t size, inputs cut,
                        portion_list *parts, inputs *flows)
{
    for (size_t i = 0; i < size; i++) {
        const inputs from = inputs_join(cut, row_inputs(row + i, 1));
        const json_t *label = message->is_loose ? NULL : json_array_get(message->byte_labels, i);
        bool is_in_signal = false;
        if (from)
            LIST_ADD(*parts, (portion){from, (uint64_t)json_integer_value(label), "data"});
        for (size_t n = 0; from && message->has_signals && n < message->field_count; n++)
            for (int at = (int)n; at != NONE; at = message->fields[at].selector)
                if (message->is_loose ||
                    (message->fields[at].first_byte <= i && i < message->fields[at].end_byte))
                    flows[1 + n] = inputs_join(flows[1 + n], from), is_in_signal = true;
        flows[0] = is_in_signal ? flows[0] : inputs_join(flows[0], from);
    }
}

static void rely_on(analysis *self, const job_release *release)
{
    for (size_t i = 0; i < self->releases.count; i++)
        if (self->releases.items[i] == release->number)
            return;
    LIST_ADD(self->releases, release->number);
}

/* The bus interface tests a release's conditions only for a write that cannot do without it. */
static bool surely_applies(const analysis *self, const job_message *message,
                           const job_release *release, size_t phase)
{
    size_t count = 0;
    for (size_t i = 0; i < message->release_count; i++)
        count += job_release_covers_phase(&message->releases[i], phase);
    return !release->has_conditions ||
           (count == 1 && !ifc_can_flow(self->now->labels->least, message->label));
}

static void doubt_refusal(analysis *self, const job_message *message, size_t phase)
{
    const char *name =
        json_string_value(json_object_get(json_array_get(self->ecu->phases, phase), "name"));
    const char *remedy =
        !message->release_count ? ""
        : name ? cf_arena_printf(&self->arena, ", and no release covers that in phase '%s'", name)
               : ", and no release covers that";
    doubt *added = raise_doubt(self, "write_%s needs '%s' to flow to '%s'%s", message->name,
                               label_name(self, self->now->labels->most),
                               label_name(self, message->label), remedy);
    if (!added->rise.text && !ifc_can_flow(self->rise_label, message->label))
        added->rise = self->rise;
}

/* Returns whether it may be refused. */
static bool judge_in_phase(analysis *self, const job_message *message, const portion_list *parts,
                           size_t phase)
{
    const labels now = self->now->labels;
    const bool is_direct = ifc_can_flow(now->most, message->label);
    const bool shows_label =
        message->carried && !self->program->job->ghost && ifc_can_flow(now->least, message->label);
    uint64_t level = shows_label ? now->least : message->label;
    bool is_allowed = is_direct;
    if (is_direct && !find_leak(self, parts, level))
        return false;
    for (const job_release *at = message->releases; at < message->releases + message->release_count;
         at++) {
        if (!job_release_covers_phase(at, phase) ||
            !(is_direct || ifc_can_flow(now->most, at->from)))
            continue;
        is_allowed = true;
        const uint64_t released =
            shows_label || !surely_applies(self, message, at, phase) ? level : at->from;
        if (!find_leak(self, parts, released) || !find_leak(self, parts, level))
            return rely_on(self, at), false;
    }
    self->labels_vary |= message->carried;
    if (is_allowed)
        doubt_leak(self, "write_", message->name, find_leak(self, parts, level), level);
    else
        doubt_refusal(self, message, phase);
    return !is_allowed;
}

bool judge_write(analysis *self, const job_message *message, bool decoded, const byte_cell *row,
                 size_t size, inputs choice, inputs cut)
{
    job_message undeclared = message ? *message : (job_message){.label = self->ecu->default_label};
    undeclared.name = "an undeclared frame";
    inputs **flows = &self->outputs[message ? (size_t)(message - self->ecu->messages)
                                            : self->ecu->message_count];
    message = message && message->name ? message : &undeclared;
    const size_t signals = message->has_signals ? message->field_count : 0;
    *flows = *flows ? *flows : CF_ARENA_NEW(&self->arena, inputs, 1 + signals);

    inputs happens = inputs_join(self->control, choice);
    if (message->carried)
        happens = inputs_join(happens, (inputs)self->now->labels->inputs);
    portion_list parts = {0};
    LIST_ADD(parts, (portion){happens});
    if (decoded)
        split_fields(message, row, &parts, *flows);
    else
        split_bytes(message, row, size, cut, &parts, *flows);
    /* The loader shows only of declared messages that their bus is cleared for them. */
    bool may_be_refused = message == &undeclared;
    for (size_t phase = 0; phase < json_array_size(self->ecu->phases); phase++)
        if (self->phase == SIZE_MAX || self->phase == phase)
            may_be_refused |= judge_in_phase(self, message, &parts, phase);
    if (!ifc_can_flow(self->now->labels->most, message->label))
        happens = inputs_join(happens, (inputs)self->now->labels->inputs);
    for (size_t i = signals > 0; i <= signals; i++)
        (*flows)[i] = inputs_join((*flows)[i], happens);
    free(parts.items);
    return may_be_refused;
}

bool judge_record(analysis *self)
{
    const labels now = self->now->labels;
    if (!self->first)
        return false;
    const uint64_t level = self->first->least;
    const bool may_be_refused = !ifc_can_flow(now->most, level);
    self->labels_vary |= level != self->first->most;
    if (may_be_refused)
        raise_doubt(self, "cf_ecu_record needs '%s' to flow to '%s'", label_name(self, now->most),
                    label_name(self, level));
    else if (find_secret(self, self->control, level) != SIZE_MAX)
        doubt_leak(self, "", "cf_ecu_record", &(portion){self->control}, level);
    return may_be_refused;
}

void note_rise(analysis *self, uint64_t label, const char *message)
{
    if (ifc_can_flow(label, self->now->labels->most))
        return;
    self->rise_label = label | self->now->labels->most;
    self->rise =
        (remark){flow_place(self),
                 cf_arena_printf(&self->arena, "the current label rose to '%s' here, in read_%s",
                                 label_name(self, self->rise_label), message)};
}
