/* An ECU's inputs, and the meaning of ecus/ecu.h's functions. The host does not look at `self`. */
#include <stdlib.h>
#include <string.h>

#include "ecus/ecu.h"
#include "ifc/label.h"
#include "verify/flow/analysis.h"

/* ---- Inputs ---- */

void list_inputs(analysis *self)
{
    const job_ecu *ecu = self->ecu;
    self->first_input = CF_ARENA_NEW(&self->arena, size_t, ecu->message_count);
    self->outputs = CF_ARENA_NEW(&self->arena, inputs *, ecu->message_count + 1);
    LIST_ADD(self->inputs, (input){ecu->undeclared_bound, NULL, NONE});
    for (const job_message *at = ecu->messages; at < ecu->messages + ecu->message_count; at++) {
        /* No frame above the clearance is delivered, and a signal above it comes as zeros. */
        const uint64_t label = at->varies ? at->read_label & ecu->clearance : at->label;
        self->first_input[at - ecu->messages] = self->inputs.count;
        LIST_ADD(self->inputs, (input){label, at, NONE});
        for (size_t i = 0; at->has_signals && i < at->field_count; i++)
            LIST_ADD(self->inputs,
                     (input){label | (at->fields[i].label & ecu->clearance), at, (int)i});
    }
}

inputs arrival_of(const analysis *self, const job_message *message)
{
    return inputs_of(message ? self->first_input[message - self->ecu->messages] : 0);
}

static inputs signal_of(const analysis *self, const job_message *message, size_t index)
{
    return message->has_signals
               ? inputs_of(self->first_input[message - self->ecu->messages] + 1 + index)
               : arrival_of(self, message);
}

static inputs field_inputs(const analysis *self, const job_message *message, size_t index)
{
    const job_field *field = &message->fields[index];
    inputs all = signal_of(self, message, index);
    for (size_t i = 0; i < json_array_size(field->overlaps); i++)
        all = inputs_join(
            all, signal_of(self, message,
                           (size_t)json_integer_value(json_array_get(field->overlaps, i))));
    return field->selector == NONE
               ? all
               : inputs_join(all, field_inputs(self, message, (size_t)field->selector));
}

static inputs byte_inputs(const analysis *self, const job_message *message, size_t byte)
{
    inputs all = arrival_of(self, message);
    for (size_t i = 0; message && message->has_signals && i < message->field_count; i++)
        if (message->is_loose ||
            (message->fields[i].first_byte <= byte && byte < message->fields[i].end_byte))
            all = inputs_join(all, field_inputs(self, message, i));
    return all;
}

static void put_value(byte_cell *row, size_t offset, value put)
{
    byte_cell cells[8];
    row_fill(cells, put);
    row_put(row, offset, cells, put->bits / 8);
}

static void fill_fields(analysis *self, const job_message *message, byte_cell *row,
                        const char *note)
{
    for (size_t i = 0; i < message->field_count; i++) {
        const job_field *field = &message->fields[i];
        const unsigned bits = (unsigned)field->size * 8, used = field->is_real ? bits : field->bits;
        const value any = value_of(range_resize(range_any(used), used, bits, field->is_signed),
                                   bits, mark_line(self, field_inputs(self, message, i), note));
        for (size_t n = 0; n < field->count; n++)
            put_value(row, field->offset + n * field->size, any);
    }
}

static void fill_bytes(analysis *self, const job_message *message, byte_cell *row, size_t size,
                       const char *note)
{
    for (size_t i = 0; i < size; i++)
        put_value(row, i, value_any(8, mark_line(self, byte_inputs(self, message, i), note)));
}

#define MEMBER(name) offsetof(cf_ecu_frame, name)

/* With no message, it may be any frame. */
static void fill_frame(analysis *self, const job_message *message, inputs from, byte_cell *row,
                       const char *note)
{
    const bool is_known = message && !message->is_loose;
    put_value(row, MEMBER(id),
              value_of(is_known ? range_of(message->id) : range_any(29), 32, from));
    put_value(row, MEMBER(bus),
              value_of(message ? range_of(message->bus) : range_any(16), 16, from));
    put_value(row, MEMBER(length), value_of(range_between(0, 64), 8, from));
    put_value(row, MEMBER(extended),
              value_of(is_known ? range_of(message->extended) : range_any(1), 8, from));
    put_value(row, MEMBER(remote), value_of(range_any(1), 8, from));
    put_value(row, MEMBER(fd), value_of(range_any(1), 8, from));
    fill_bytes(self, message, row + MEMBER(data), 64, note);
}

static const char COMES_IN[] = "the secret comes in here";

byte_cell *argument_cells(analysis *self, const job_message *message, bool decoded, size_t *size)
{
    *size = decoded ? message->size : sizeof(cf_ecu_frame);
    byte_cell *row = cf_alloc(*size, sizeof *row);
    if (decoded)
        fill_fields(self, message, row, COMES_IN);
    else
        fill_frame(self, message, arrival_of(self, message), row, COMES_IN);
    return row;
}

/* ---- Calls ---- */

static value status_of(const analysis *self, bool may_be_refused, inputs from)
{
    return may_be_refused ? value_of(range_between(IFC_OK, IFC_REFUSED), 32,
                                     inputs_join(from, (inputs)self->now->labels->inputs))
                          : value_constant(IFC_OK, 32);
}

typedef LIST(const job_message *) message_list;

/* The host stops an ECU whose number is none of its messages. */
static message_list named_messages(analysis *self)
{
    const range numbers = value_range(operand_scalar(self, 1));
    const uint64_t most = range_most(numbers, 32);
    message_list named = {0};
    bool may_fail = most >= self->ecu->message_count;
    for (uint64_t i = range_least(numbers, 32); i <= most && i < self->ecu->message_count; i++) {
        if (range_has(numbers, i, 32) && self->ecu->messages[i].name)
            LIST_ADD(named, &self->ecu->messages[i]);
        may_fail |= range_has(numbers, i, 32) && !self->ecu->messages[i].name;
    }
    if (may_fail)
        guard_need(self, guard_here(self, 1, GUARD_MESSAGE));
    if (!named.count)
        stop_run(self);
    return named;
}

/* Joins the messages' latest values into `row`. Returns whether a read may be refused. */
static bool read_messages(analysis *self, const message_list *named, bool decoded, byte_cell *row,
                          size_t size)
{
    uint64_t least = UINT64_MAX, most = 0;
    bool may_be_refused = false;
    for (size_t i = 0; i < named->count; i++) {
        const job_message *message = named->items[i];
        byte_cell *own = cf_alloc(size, sizeof *own);
        if (decoded)
            fill_fields(self, message, own, COMES_IN);
        else
            fill_bytes(self, message, own, size < message->length ? size : message->length,
                       COMES_IN);
        i ? row_join(row, own, size, NULL) : (void)memcpy(row, own, size * sizeof *row);
        free(own);
        least &= message->varies ? 0 : message->read_label, most |= message->read_label;
        if (ifc_can_flow(message->read_label, self->now->labels->clearance))
            continue;
        may_be_refused = true;
        raise_doubt(self, "read_%s needs '%s' to flow to the clearance, '%s'", message->name,
                    label_name(self, message->read_label),
                    label_name(self, self->now->labels->clearance));
    }
    note_rise(self, most, named->items[0]->name);
    labels_raise(self, may_be_refused ? 0 : least, most, operand_scalar(self, 1)->inputs);
    return may_be_refused;
}

static value transfer(analysis *self, bool writes, bool decoded)
{
    const inputs choice = operand_scalar(self, 1)->inputs;
    message_list named = named_messages(self);
    span bytes = {0};
    bool may_be_refused = false;
    inputs heeded = choice; /* by whatever refuses it */
    if (decoded && named.count > 1)
        give_up(self, "this moves the structs of several messages; give each a call of its own");
    if (named.count && go_on(self, named.count) &&
        span_open(self, &bytes, 2, decoded ? NONE : 3, decoded ? named.items[0]->size : 0,
                  writes ? TO_READ : TO_WRITE)) {
        byte_cell *row = writes ? span_read(self, &bytes) : cf_alloc(bytes.most, sizeof *row);
        const inputs cut = decoded ? 0 : operand_scalar(self, 3)->inputs;
        for (size_t i = 0; writes && i < named.count; i++) {
            may_be_refused |=
                judge_write(self, named.items[i], decoded, row, bytes.most, choice, cut);
            if (!named.items[i]->may_be_piece)
                continue;
            may_be_refused = true;
            heeded = inputs_join(heeded, inputs_join(cut, row_inputs(row, bytes.most)));
        }
        if (!writes) {
            may_be_refused = read_messages(self, &named, decoded, row, bytes.most);
            row_add(row, bytes.most, choice, false);
            span_write(self, &bytes, row);
        }
        free(row);
    }
    span_close(&bytes);
    free(named.items);
    return self->now ? status_of(self, may_be_refused, heeded) : NULL;
}

static value member_in(const byte_cell *frame, size_t offset, size_t size)
{
    byte_cell cells[8];
    row_cut(frame, offset, cells, size);
    return as_scalar(row_value(cells, size));
}

/* A frame is judged as every message that it may be. */
static bool judge_frame(analysis *self, const byte_cell *frame, inputs header, size_t length)
{
    const range id = value_range(member_in(frame, MEMBER(id), 4));
    const range bus = value_range(member_in(frame, MEMBER(bus), 2));
    const range extended = value_range(member_in(frame, MEMBER(extended), 1));
    uint64_t ids[64];
    size_t undeclared = bus.span || extended.span ? 0 : range_list(id, 32, ids, CF_COUNT(ids));
    bool may_be_refused = false, is_declared[CF_COUNT(ids)] = {false};
    const size_t id_count = undeclared;
    for (const job_message *at = self->ecu->messages;
         at < self->ecu->messages + self->ecu->message_count; at++) {
        const bool has_form =
            at->extended ? range_most(extended, 8) > 0 : range_has(extended, 0, 8);
        if (!at->size || !range_has(bus, at->bus, 16) ||
            !(at->is_loose || (has_form && range_has(id, at->id, 32))))
            continue;
        for (size_t i = 0; has_form && i < id_count; i++) {
            undeclared -= ids[i] == at->id && !is_declared[i];
            is_declared[i] |= ids[i] == at->id;
        }
        /* A transport can refuse a frame for where it stands in a transfer. */
        may_be_refused |=
            judge_write(self, at, false, frame + MEMBER(data), length, header, 0) || at->is_loose;
    }
    if (undeclared || !id_count)
        may_be_refused |= judge_write(self, NULL, false, frame + MEMBER(data), length, header, 0);
    return may_be_refused;
}

static value send_frame(analysis *self)
{
    span given;
    value status = NULL;
    if (span_open(self, &given, 1, NONE, sizeof(cf_ecu_frame), TO_READ)) {
        byte_cell *frame = span_read(self, &given);
        row_break(frame + 8, sizeof(cf_ecu_frame) - 8, 1);
        const inputs header = row_inputs(frame, MEMBER(data));
        const uint64_t length = range_most(value_range(member_in(frame, MEMBER(length), 1)), 8);
        status = status_of(self, judge_frame(self, frame, header, length < 64 ? length : 64),
                           row_inputs(frame, sizeof(cf_ecu_frame)));
        free(frame);
    }
    span_close(&given);
    return status;
}

/* In main, what decides how long the ECU waits decides what it finds from then on. */
static void delay_by(analysis *self, inputs from, uint64_t label, bool ends_activation)
{
    struct labels made = *self->now->labels;
    if (!self->is_in_main)
        return;
    made.delay = inputs_join((inputs)made.delay, inputs_join(from, self->control));
    if (ends_activation && made.outer)
        give_up(self, "a wait inside ifc_to_labeled is not modelled; wait outside it");
    if (ends_activation)
        made = (struct labels){self->ecu->label, self->ecu->label | label, self->ecu->clearance,
                               made.delay, made.delay};
    self->now->labels = labels_keep(made);
    self->control = inputs_join(self->control, (inputs)made.delay);
}

static value wait_for_frame(analysis *self)
{
    const job_ecu *ecu = self->ecu;
    inputs from = operand_scalar(self, 1)->inputs;
    uint64_t label = 0;
    if (!self->is_in_main)
        return give_up(self, "only main can wait");
    if (job_gets_undeclared(ecu))
        from = inputs_join(from, arrival_of(self, NULL)), label = ecu->undeclared_bound;
    for (const job_message *at = ecu->messages; at < ecu->messages + ecu->message_count; at++)
        for (size_t i = 0; job_is_delivered(ecu, at) && i < 64; i++)
            from = inputs_join(from, byte_inputs(self, at, i)),
            label |= at->read_label & ecu->clearance;
    delay_by(self,
             mark_line(self, from, "whether a secret frame ends this wait is itself a secret"),
             label, true);

    byte_cell row[sizeof(cf_ecu_frame)] = {0};
    span frame = {0};
    uint64_t number;
    const bool is_wanted = !value_is_number(operand_scalar(self, 2), &number) || number;
    fill_frame(self, NULL, 0, row, COMES_IN);
    if (is_wanted && span_open(self, &frame, 2, NONE, sizeof(cf_ecu_frame), TO_WRITE))
        span_write(self, &frame, row);
    span_close(&frame);
    return value_any(1, from);
}

static uint64_t end_of_phase(const analysis *self, size_t phase)
{
    return (uint64_t)json_integer_value(
        json_object_get(json_array_get(self->ecu->phases, phase), "until_ns"));
}

static range times_of_phase(const analysis *self)
{
    if (self->phase == SIZE_MAX)
        return range_any(64);
    const uint64_t first = self->phase ? end_of_phase(self, self->phase - 1) : 0,
                   end = end_of_phase(self, self->phase);
    return range_between(first, end > first ? end - 1 : UINT64_MAX);
}

bool run_host_call(analysis *self, const char *name, value *result)
{
    if (!has_hosts_form(LLVMGetNamedFunction(self->program->module, name)))
        return false;
    /* A full queue holds main up, and so does asking the time again and again. */
    if (starts_with(name, "cf_ecu_") && !is_one_of(name, "cf_ecu_self cf_ecu_context"))
        delay_by(self, 0, 0, false);
    if (is_one_of(name, "cf_ecu_self cf_ecu_context")) {
        *result = address_of(self, strcmp(name, "cf_ecu_self") ? THE_CONTEXT : THE_ECU);
    } else if (!strcmp(name, "cf_ecu_time_ns")) {
        *result = value_of(times_of_phase(self), 64, 0);
    } else if (!strcmp(name, "cf_ecu_phase")) {
        *result = self->phase == SIZE_MAX
                      ? value_of(range_between(0, json_array_size(self->ecu->phases) - 1), 32, 0)
                      : value_constant(self->phase, 32);
    } else if (is_one_of(
                   name,
                   "cf_ecu_read_bytes cf_ecu_read_fields cf_ecu_write_bytes cf_ecu_write_fields")) {
        *result = transfer(self, strstr(name, "write"), strstr(name, "fields"));
    } else if (is_one_of(name, "cf_ecu_send cf_ecu_send_frame")) {
        *result = send_frame(self);
    } else if (!strcmp(name, "cf_ecu_record_frame")) {
        *result = status_of(self, judge_record(self), 0);
    } else if (!strcmp(name, "cf_ecu_wait")) {
        *result = wait_for_frame(self);
    } else {
        return false;
    }
    return true;
}

value run_clock(analysis *self)
{
    delay_by(self, 0, 0, false);
    return value_any(64, operand_inputs(self, 1));
}

void run_sleep(analysis *self)
{
    delay_by(self, operand_inputs(self, 1), 0, true);
}
