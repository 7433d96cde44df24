/* BU_, BO_ and SG_. A message or signal that cannot be read is an error: a label would miss it. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "bus/database/dbc/reader.h"
#include "bus/frame.h"

/* What becomes of the signals that follow. */
typedef enum { NO_MESSAGE, IN_MESSAGE, UNUSED, AFTER_ERROR } context;

static context read_message(cf_dbc_reader *self)
{
    cf_message message = {.place = {self->path, self->line, 0}};
    uint64_t number, length;
    if (!cf_dbc_take_unsigned(self, &number) || !(message.name = cf_dbc_take_name(self)) ||
        !cf_dbc_take(self, ':') || !cf_dbc_take_unsigned(self, &length) ||
        !cf_dbc_take_nodes(self, &message.senders)) {
        cf_dbc_error(self, "cannot read this message; write it as BO_ 256 Name: 8 Sender");
        return AFTER_ERROR;
    }
    const uint64_t key = cf_dbc_message_key(number), id = key & ~(uint64_t)CF_DBC_EXTENDED_BIT;
    /* Some tools cut the pseudo-message's number down to 29 bits. */
    if (key == CF_DBC_UNUSED_SIGNALS ||
        (!strcmp(message.name, "VECTOR__INDEPENDENT_SIG_MSG") && (!id || id > CF_EXTENDED_MAX_ID)))
        return UNUSED;
    if (id > CF_EXTENDED_MAX_ID) {
        cf_dbc_error(self,
                     "the identifier of '%s', 0x%" PRIX64 ", has more than 29 bits; correct it, "
                     "or remove the message",
                     message.name, id);
        return AFTER_ERROR;
    }
    if (length > UINT16_MAX) {
        cf_dbc_error(self, "'%s' is over the limit of %d bytes; correct its length", message.name,
                     UINT16_MAX);
        return AFTER_ERROR;
    }
    if (key != number)
        cf_dbc_warn(self,
                    "the identifier of '%s' needs 29 bits but lacks bit 31, which marks that; "
                    "it is read as extended",
                    message.name);
    message.name = cf_dbc_keep(self, message.name);
    message.id = (uint32_t)id;
    message.flags = key == id ? 0 : CF_FRAME_EXTENDED;
    message.length = (uint16_t)length;
    cf_dbc_index_add(&self->message_index, key, "", self->message_count);
    CF_RESERVE(self->messages, self->message_capacity, self->message_count + 1);
    self->messages[self->message_count++] =
        (cf_dbc_message){.message = message, .first_signal = self->signal_count};
    return IN_MESSAGE;
}

/* "M" is a multiplexer, "m3" is present at its value 3, and "m3M" is both. */
static bool take_mux_role(cf_dbc_reader *self, cf_signal *signal)
{
    const char *role = cf_dbc_take_name(self);
    if (!role)
        return true;
    if (!strcmp(role, "m")) {
        cf_dbc_warn(self, "'%s' is marked 'm' with no value; it is read as the multiplexer",
                    signal->name);
        role = "M";
    }
    if (role[0] == 'm' && isdigit((unsigned char)role[1])) {
        char *end;
        cf_mux_range *range = CF_ARENA_NEW(self->arena, cf_mux_range, 1);
        range->first = range->last = strtoull(role + 1, &end, 10);
        signal->mux_ranges = range;
        signal->mux_range_count = 1;
        role = end;
    }
    signal->is_multiplexer = !strcmp(role, "M");
    return signal->is_multiplexer || !*role;
}

static bool take_layout(cf_dbc_reader *self, cf_signal *signal)
{
    uint64_t start, bits;
    if (!cf_dbc_take_unsigned(self, &start) || !cf_dbc_take(self, '|') ||
        !cf_dbc_take_unsigned(self, &bits) || !cf_dbc_take(self, '@') || start > UINT16_MAX ||
        bits > UINT16_MAX)
        return false;
    signal->start = (uint16_t)start;
    signal->declared_bits = (uint16_t)bits;
    signal->bits = (uint8_t)(bits > 64 ? 64 : bits + !bits);
    signal->is_opaque = signal->bits != bits;
    signal->big_endian = cf_dbc_take(self, '0');
    if (!signal->big_endian && !cf_dbc_take(self, '1'))
        return false;
    signal->is_signed = cf_dbc_take(self, '-');
    return signal->is_signed || cf_dbc_take(self, '+');
}

static bool take_scaling(cf_dbc_reader *self, cf_signal *signal)
{
    if (!cf_dbc_take(self, '(') || !cf_dbc_take_number(self, &signal->scale) ||
        !cf_dbc_take(self, ',') || !cf_dbc_take_number(self, &signal->offset) ||
        !cf_dbc_take(self, ')'))
        return false;
    return !cf_dbc_take(self, '[') ||
           (cf_dbc_take_number(self, &signal->minimum) && cf_dbc_take(self, '|') &&
            cf_dbc_take_number(self, &signal->maximum) && cf_dbc_take(self, ']'));
}

/* A unit may be a bare quote, for inches, or end in a backslash: the last quote closes it. */
static const char *take_unit(cf_dbc_reader *self)
{
    const char *before = self->at;
    const char *unit = cf_dbc_take_string(self);
    if (unit && *self->at != '"')
        return unit;
    self->at = before;
    if (!cf_dbc_take(self, '"'))
        return "";
    const char *start = self->at, *end = strrchr(start, '"');
    if (!end || memchr(start, '@', (size_t)(end - start)))
        return NULL;
    self->at = end + 1;
    return cf_arena_copy(&self->scratch, start, (size_t)(end - start));
}

/* Returns the part that is at fault, if one is. */
static const char *take_signal(cf_dbc_reader *self, cf_signal *signal)
{
    if (!(signal->name = cf_dbc_take_name(self)) || !take_mux_role(self, signal) ||
        !cf_dbc_take(self, ':'))
        return "name";
    if (!take_layout(self, signal))
        return "bit layout";
    if (!take_scaling(self, signal))
        return "scale, offset and range";
    if (!(signal->unit = take_unit(self)))
        return "unit";
    return cf_dbc_take_nodes(self, &signal->receivers) ? NULL : "receivers";
}

static void read_signal(cf_dbc_reader *self)
{
    cf_signal signal = {0};
    const char *fault = take_signal(self, &signal);
    if (fault) {
        cf_dbc_error(self,
                     "cannot read this signal's %s; write it as "
                     "SG_ Name : 0|8@1+ (0.5,0) [0|100] \"unit\" Receiver",
                     fault);
        return;
    }
    signal.name = cf_dbc_keep(self, signal.name);
    signal.unit = cf_dbc_keep(self, signal.unit);
    cf_dbc_index_add(&self->signal_index, self->message_count - 1, signal.name, self->signal_count);
    self->messages[self->message_count - 1].message.signal_count++;
    CF_RESERVE(self->signals, self->signal_capacity, self->signal_count + 1);
    self->signals[self->signal_count++] = (cf_dbc_signal){.signal = signal, .line = self->line};
}

static void read_nodes(cf_dbc_reader *self)
{
    cf_dbc_take(self, ':');
    if (!cf_dbc_take_nodes(self, &self->nodes))
        cf_dbc_warn(self, "cannot read all of this list of nodes; the rest of it is ignored");
}

static void index_definitions(cf_dbc_reader *self)
{
    for (size_t i = 0; i < self->nodes.count; i++)
        cf_dbc_index_add(&self->node_index, 0, self->nodes.items[i], i);
    self->long_node_names = CF_ARENA_NEW(&self->scratch, const char *, self->nodes.count + 1);
    cf_dbc_index_sort(&self->node_index);
    cf_dbc_index_sort(&self->signal_index);
    cf_dbc_index_sort(&self->message_index);

    const struct cf_dbc_key *keys = self->message_index.keys;
    for (size_t i = 1; i < self->message_index.count; i++) {
        if (keys[i].number != keys[i - 1].number)
            continue;
        const cf_message *first = &self->messages[keys[i - 1].item].message;
        const cf_message *second = &self->messages[keys[i].item].message;
        self->line = second->place.line;
        cf_dbc_error(self, "'%s' has the identifier 0x%X, as '%s' on line %zu does; keep one",
                     second->name, second->id, first->name, first->place.line);
    }
}

void cf_dbc_read_definitions(cf_dbc_reader *self)
{
    context now = NO_MESSAGE;
    for (size_t i = 0; i < self->statement_count && self->errors < CF_DBC_MAX_ERRORS; i++) {
        const cf_dbc_kind kind = self->statements[i].kind;
        self->at = self->statements[i].text;
        self->line = self->statements[i].line;
        if (kind == CF_DBC_NODES) {
            read_nodes(self);
        } else if (kind == CF_DBC_MESSAGE) {
            now = read_message(self);
        } else if (kind == CF_DBC_BREAK) {
            now = NO_MESSAGE;
        } else if (kind == CF_DBC_SIGNAL && now == IN_MESSAGE) {
            read_signal(self);
        } else if (kind == CF_DBC_SIGNAL && now == NO_MESSAGE) {
            cf_dbc_error(self, "it is not clear which message this signal is in; put it straight "
                               "after its BO_ line or that message's other signals");
            now = AFTER_ERROR;
        }
    }
    index_definitions(self);
}
