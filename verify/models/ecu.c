/* An ECU: the activations that the host makes, and the meaning of ecus/ecu.h's functions. */
#include <stdlib.h>
#include <string.h>

#include "verify/models/models.h"

enum { ID_BITS = 29 };

static bool are_labeled_alike(const job_message *a, const job_message *b)
{
    return a->read_label == b->read_label && a->varies == b->varies;
}

static void list_frames(const job_ecu *ecu, LLVMValueRef function, activation_list *list)
{
    const size_t first = list->count;
    for (const job_message *message = ecu->messages; message < ecu->messages + ecu->message_count;
         message++) {
        size_t alike = first;
        while (alike < list->count && !are_labeled_alike(list->items[alike].message, message))
            alike++;
        if (job_is_delivered(ecu, message) && alike == list->count)
            LIST_ADD(*list, (activation){function, ON_FRAME, message});
    }
    if (job_gets_undeclared(ecu))
        LIST_ADD(*list, (activation){function, .cause = ON_UNDECLARED_FRAME});
}

void ecu_list_activations(const program *program, activation_list *list)
{
    for (EACH_FUNCTION(function, program->module)) {
        if (!program_is_entry(program, function))
            continue;
        const job_message *message = program_handled_message(program, function);
        if (!strcmp(value_name(function), "on_frame"))
            list_frames(program->job->ecu, function, list);
        else if (!message)
            LIST_ADD(*list, (activation){function, .cause = ON_TIME});
        else if (job_is_delivered(program->job->ecu, message))
            LIST_ADD(*list, (activation){function, ON_MESSAGE, message});
    }
}

static const char *item_name(prover *self, const char *whole, const job_field *of, size_t index)
{
    return of->count > 1 ? cf_arena_printf(&self->arena, "%s.%s[%zu]", whole, of->name, index)
                         : cf_arena_printf(&self->arena, "%s.%s", whole, of->name);
}

static term real_constant(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return term_constant(64, bits);
}

static term within_range(const job_field *of, term value)
{
    if (of->below == of->above)
        return value;
    const term inside = term_and(real_function("<", 1, real_constant(of->below), value),
                                 real_function("<", 1, value, real_constant(of->above)));
    const term zero = term_constant(64, 0); /* also its value before any frame */
    return value->variable->shown = term_ite(inside, value, zero);
}

/* Any values of these fields. The cells last as long as the prover. */
static cell *any_fields(prover *self, const char *name, term level, const job_field *fields,
                        size_t count, size_t size)
{
    cell *cells = CF_ARENA_NEW(&self->arena, cell, size);
    cells_fill_zeros(cells, size);
    for (const job_field *at = fields; at < fields + count; at++)
        for (size_t i = 0; i < at->count; i++) {
            const unsigned width = (unsigned)at->size * 8;
            const term_format format = at->is_real     ? SHOW_REAL
                                       : at->is_signed ? SHOW_SIGNED
                                                       : SHOW_UNSIGNED;
            const term value =
                term_fresh(at->is_real ? width : at->bits,
                           (term_variable){item_name(self, name, at, i), format, level});
            cells_fill_data(cells + at->offset + i * at->size, at->size,
                            at->is_signed ? term_resize_signed(value, width)
                                          : within_range(at, value));
        }
    return cells;
}

static term frame_field(const cell *frame, size_t offset, size_t size)
{
    return cells_word(frame + offset, size);
}
#define FRAME_FIELD(frame, name) \
    frame_field(frame, offsetof(cf_ecu_frame, name), sizeof((cf_ecu_frame){0}.name))

static cell *any_frame(prover *self, const activation *running)
{
    static const job_field fields[] = {
        {"id", offsetof(cf_ecu_frame, id), 4, 1, .bits = ID_BITS},
        {"bus", offsetof(cf_ecu_frame, bus), 2, 1, .bits = 16},
        {"extended", offsetof(cf_ecu_frame, extended), 1, 1, .bits = 1},
        {"remote", offsetof(cf_ecu_frame, remote), 1, 1, .bits = 1},
        {"fd", offsetof(cf_ecu_frame, fd), 1, 1, .bits = 1},
        {"data", offsetof(cf_ecu_frame, data), 1, 64, .bits = 8},
    };
    const job_ecu *ecu = self->job->ecu;
    cell *frame = any_fields(self, "frame", NULL, fields, CF_COUNT(fields), sizeof(cf_ecu_frame));
    const term length = term_fresh(8, (term_variable){"frame.length", .origin = FROM_SCENARIO});
    length->variable->shown = term_binary(OP_MIN, length, term_constant(8, 64));
    cells_fill_data(frame + offsetof(cf_ecu_frame, length), 1, length->variable->shown);

    term listed = term_truth(false);
    for (const job_message *at = ecu->messages; at < ecu->messages + ecu->message_count; at++)
        if (at->received && running->message && are_labeled_alike(at, running->message) &&
            at->is_loose)
            listed = term_truth(true);
        else if (at->received &&
                 (running->message ? are_labeled_alike(at, running->message) : !at->is_loose))
            listed = term_or(
                listed, term_and(term_is(FRAME_FIELD(frame, id), at->id),
                                 term_and(term_is(FRAME_FIELD(frame, bus), at->bus),
                                          term_is(FRAME_FIELD(frame, extended), at->extended))));
    self->assumed = term_and(self->assumed, running->message ? listed : term_not(listed));
    return frame;
}

/* Every phase comes, but the scenario decides which times do. */
static void set_time(prover *self)
{
    const json_t *phases = self->job->ecu->phases;
    const size_t last = json_array_size(phases) - 1;
    const term phase = term_fresh(32, (term_variable){"the phase"});
    const term time = term_fresh(64, (term_variable){"the time in ns", .origin = FROM_SCENARIO});
    self->phase = last ? term_binary(OP_MIN, phase, term_constant(32, last)) : term_constant(32, 0);
    self->time = time;
    uint64_t from = 0;
    for (size_t i = 0; last && i <= last; i++) {
        const uint64_t until =
            (uint64_t)json_integer_value(json_object_get(json_array_get(phases, i), "until_ns"));
        const term first = term_constant(64, from);
        const term within = term_ite(term_binary(OP_ULT, time, first), first,
                                     term_binary(OP_MIN, time, term_constant(64, until - 1)));
        self->time = i ? term_ite(term_is(self->phase, i), within, self->time) : within;
        from = until;
    }
    phase->variable->shown = self->phase;
    time->variable->shown = self->time;
}

/* In ghost too, whose proof must also rule out that dynamic refuses. */
static term any_label(uint64_t least, uint64_t most)
{
    if (least == most)
        return term_constant(64, most);
    const term any = term_fresh(64, (term_variable){"the frame's label", .format = SHOW_LABEL});
    return any->variable->shown =
               term_join(term_constant(64, least), term_and(any, term_constant(64, most)));
}

static term label_of_cause(const job_ecu *ecu, const activation *running)
{
    const job_message *message = running->message;
    if (!message)
        return running->cause == ON_TIME ? term_constant(64, 0)
                                         : any_label(ecu->default_label, ecu->undeclared_bound);
    return message->varies ? any_label(0, message->read_label & ecu->clearance)
                           : term_constant(64, message->read_label);
}

/* A frame's contents need no label: where its arrival is hidden, nothing may follow from it. */
static void begin(prover *self, const activation *running)
{
    const job_ecu *ecu = self->job->ecu;
    const job_message *message = running->message;
    const term label = label_of_cause(ecu, running);
    const char *arrival = message && running->cause == ON_MESSAGE ? message->name : "the frame";
    activation_begin(self, term_join(term_constant(64, ecu->label), label),
                     term_constant(64, ecu->clearance), running->cause == ON_TIME ? NULL : arrival);
    set_time(self);
    self->latest = CF_ARENA_NEW(&self->arena, cell *, 2 * ecu->message_count);
}

void ecu_run(prover *self, activation *running)
{
    const job_message *message = running->message;
    cell pointers[2][8];
    begin(self, running);
    pointer_to_cells(self, pointer_to(self, self->ecu_object), pointers[0]);
    if (running->cause != ON_TIME) {
        const bool decoded = message && running->cause == ON_MESSAGE;
        const size_t size = decoded ? message->size : sizeof(cf_ecu_frame);
        const cell *cells = decoded ? any_fields(self, message->name, NULL, message->fields,
                                                 message->field_count, size)
                                    : any_frame(self, running);
        const unsigned given = object_new(self, size, NULL, decoded ? message->name : "the frame");
        save(self, pointer_to(self, given), cells, size);
        self->objects.items[given].constant = true;
        pointer_to_cells(self, pointer_to(self, given), pointers[1]);
    }
    run_function(self, running->function, (const cell *[]){pointers[0], pointers[1]}, NULL);
}

static void run_read(prover *self, LLVMValueRef call, const job_message *message, bool decoded)
{
    const term label = term_constant(64, message->read_label);
    const job_field bytes = {"data", 0, 1, message->length, .bits = 8};
    const char *name = cf_arena_printf(&self->arena, "read_%s", message->name);
    const size_t size = decoded ? message->size : message->length;
    cell **latest = &self->latest[2 * (size_t)(message - self->job->ecu->messages) + decoded];
    if (!*latest)
        *latest = any_fields(self, message->name, label, decoded ? message->fields : &bytes,
                             decoded ? message->field_count : 1, size);
    raise_label(self, name, term_constant(64, message->read_rise));
    note_secrets(self, name, *latest, size);

    const pointer to = argument_pointer(self, call, 2);
    const term length = decoded ? term_constant(64, size) : argument_data(self, call, 3);
    size_t most;
    demand(self, FAULT_MEMORY, span_is_inside(self, to, length, &most), "%s writes out of bounds",
           name);
    most = length->high < most ? length->high : most;
    cell *cells = cf_alloc(most, sizeof(cell));
    cells_fill_zeros(cells, most);
    memcpy(cells, *latest, (most < size ? most : size) * sizeof(cell));
    save_span(self, to, cells, most, length);
    free(cells);
}

static term covers(const prover *self, const job_release *release, term current)
{
    term in_phase = term_truth(false);
    for (size_t i = 0; i < json_array_size(self->job->ecu->phases); i++)
        if (job_release_covers_phase(release, i))
            in_phase = term_or(in_phase, term_is(self->phase, i));
    return term_and(in_phase, term_flows(current, term_constant(64, release->from)));
}

/* Demands that the write is allowed. Returns the label at which it is an output. */
static term check_write(prover *self, const job_message *message, const char *name)
{
    const term current = slot_get(self, SLOT_CURRENT), label = term_constant(64, message->label);
    const term direct = term_flows(current, label);
    term allowed = direct;
    term level = message->carried && !self->job->ghost ? term_ite(direct, current, label) : label;
    for (const job_release *at = message->releases; at < message->releases + message->release_count;
         at++) {
        const term used = term_and(term_not(allowed), covers(self, at, current));
        obligation *use = demand(self, FAULT_NONE, term_not(used), "%s", name);
        if (use)
            use->release = at->number;
        allowed = term_or(allowed, used);
        level = term_ite(used, term_constant(64, at->from), level);
    }
    obligation *added = demand(self, FAULT_POLICY, allowed, "%s", name);
    if (added) {
        added->from = current;
        added->to = label;
        added->phase = message->release_count ? self->phase : NULL;
    }
    return level;
}

static void emit_fields(prover *self, const char *name, term level, const cell *cells,
                        const job_field *of)
{
    for (size_t i = 0; i < of->count; i++) {
        const cell *item = cells + of->offset + i * of->size;
        const char *shown = item_name(self, name, of, i);
        for (size_t byte = 0; byte < of->size; byte++)
            if (byte == 0 || item[byte].mark != item[byte - 1].mark)
                demand(self, FAULT_BEHAVIOUR, term_not(term_is(item[byte].mark, MARK_UNSET)),
                       "this sends uninitialised memory, a variable or a struct's padding, in %s; "
                       "give every byte a value first",
                       shown);
        output *added = emit(self, level, data_of(self, item, of->size), shown);
        if (added)
            added->format = of->is_real ? SHOW_REAL : of->is_signed ? SHOW_SIGNED : SHOW_UNSIGNED;
    }
}

static void run_write(prover *self, LLVMValueRef call, const job_message *message, bool decoded)
{
    const char *name = cf_arena_printf(&self->arena, "write_%s", message->name);
    const size_t size = decoded ? message->size : message->length;
    cell *cells = cf_alloc(size, sizeof(cell));
    const term level = check_write(self, message, name);
    if (message->may_be_piece)
        forbid(self, FAULT_UNMODELLED,
               "a transport may refuse %s, which is not modelled here; write the whole message",
               name);
    load_span(self, argument_pointer(self, call, 2), cells, size,
              decoded ? term_constant(64, size) : argument_data(self, call, 3));
    emit(self, level, term_truth(true), name);
    if (!decoded && message->is_loose)
        emit(self, level, argument_data(self, call, 3), "the length");
    if (!decoded)
        emit_fields(self, message->name, level, cells, &(job_field){"data", 0, 1, .count = size});
    for (size_t i = 0; decoded && i < message->field_count; i++)
        emit_fields(self, message->name, level, cells, &message->fields[i]);
    free(cells);
}

/* Takes each message that the number can be, on a path of its own. */
static void transfer(prover *self, LLVMValueRef call, bool writes, bool decoded)
{
    const job_ecu *ecu = self->job->ecu;
    const term number = argument_data(self, call, 1);
    const path before = self->now;
    arrival after = {0};
    term known = term_truth(false);
    for (uint64_t i = number->low; i <= number->high && i < ecu->message_count; i++)
        if (ecu->messages[i].name)
            known = term_or(known, term_is(number, i));
    demand(self, FAULT_POLICY, known, "this can name a message that is not on the ECU's buses");
    for (uint64_t i = number->low; i <= number->high && i < ecu->message_count; i++) {
        self->now = before;
        self->now = fork_path(self, term_is(number, i));
        if (ecu->messages[i].name && spend(self, 64))
            (writes ? run_write : run_read)(self, call, &ecu->messages[i], decoded);
        merge_paths(self, &after, self->now, NULL, 0);
    }
    self->now = (path){after.path.condition ? before.condition : NULL, after.path.memory};
}

static void run_record(prover *self)
{
    if (self->activation->cause == ON_TIME)
        return;
    demand_flow(self, "cf_ecu_record", slot_get(self, SLOT_CURRENT), self->first_current, false);
    emit(self, self->first_current, term_truth(true), "cf_ecu_record");
}

/* program_screen has checked their types. */
bool call_ecu(prover *self, const char *name, LLVMValueRef call, cell *result)
{
    if (self->job->ecu && !strcmp(name, "cf_ecu_self"))
        return pointer_to_cells(self, pointer_to(self, self->ecu_object), result), true;
    if (!self->job->ecu ||
        !is_one_of(name, "cf_ecu_context cf_ecu_time_ns cf_ecu_phase cf_ecu_record_frame "
                         "cf_ecu_read_bytes cf_ecu_write_bytes cf_ecu_read_fields "
                         "cf_ecu_write_fields"))
        return false;
    const pointer ecu = argument_pointer(self, call, 0);
    demand(self, FAULT_MEMORY,
           term_and(term_is(ecu.mark, self->ecu_object), term_is(ecu.offset, 0)),
           "this needs the `self` that the handler was given");
    if (!strcmp(name, "cf_ecu_context")) {
        pointer_to_cells(self, pointer_to(self, self->context_object), result);
    } else if (is_one_of(name, "cf_ecu_phase cf_ecu_time_ns")) {
        set_result(self, call, result, !strcmp(name, "cf_ecu_phase") ? self->phase : self->time);
    } else {
        begin_effect(self);
        if (!strcmp(name, "cf_ecu_record_frame"))
            run_record(self);
        else
            transfer(self, call, strstr(name, "write"), strstr(name, "fields"));
        set_result(self, call, result, term_constant(32, IFC_OK));
    }
    return true;
}
