/* BU_, BO_ and SG_. A line that cannot be read costs its message. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "bus/database/dbc/reader.h"

/* What becomes of the signals that follow. */
typedef enum { NO_MESSAGE, IN_MESSAGE, IGNORED } context;

static context read_message(cf_dbc_reader *self)
{
    cf_dbc_message message = {.line = self->builder->line, .first_signal = self->signal_count};
    const bool has_number = cf_dbc_take_unsigned(self, &message.number);
    if (!has_number)
        cf_dbc_take_name(self);
    if (!(message.name = cf_dbc_take_name(self)) || !has_number || !cf_dbc_take(self, ':') ||
        !cf_dbc_take_unsigned(self, &message.length) ||
        !cf_dbc_take_nodes(self, &message.senders)) {
        cf_dbc_spoil(self, &message,
                     "cannot read this message; write it as BO_ 256 Name: 8 Sender");
        cf_builder_lose_name(self->builder);
        message.name = message.name ? message.name : "";
    }
    const uint64_t key = cf_dbc_message_key(message.number),
                   id = key & ~(uint64_t)CF_DBC_EXTENDED_BIT;
    /* Some tools cut the pseudo-message's number down to 29 bits. */
    if (key == CF_DBC_UNUSED_SIGNALS ||
        (!strcmp(message.name, "VECTOR__INDEPENDENT_SIG_MSG") && (!id || id > CF_EXTENDED_MAX_ID)))
        return IGNORED;
    if (has_number)
        cf_dbc_index_add(&self->message_index, key, "", self->message_count);
    CF_RESERVE(self->messages, self->message_capacity, self->message_count + 1);
    self->messages[self->message_count++] = message;
    return IN_MESSAGE;
}

/* "M" is a multiplexer, "m3" is present at its value 3, and "m3M" is both. */
static bool take_mux_role(cf_dbc_reader *self, cf_signal *signal)
{
    const char *role = cf_dbc_take_name(self);
    if (!role)
        return true;
    if (!strcmp(role, "m")) {
        cf_builder_warn(self->builder,
                        "'%s' is marked 'm' with no value; it is read as the multiplexer",
                        signal->name);
        role = "M";
    }
    if (role[0] == 'm' && isdigit((unsigned char)role[1])) {
        char *end;
        cf_mux_range *range = CF_ARENA_NEW(self->builder->arena, cf_mux_range, 1);
        range->first = range->last = strtoull(role + 1, &end, 10);
        signal->mux_ranges = range;
        signal->mux_range_count = 1;
        role = end;
    }
    signal->is_multiplexer = !strcmp(role, "M");
    return signal->is_multiplexer || !*role;
}

/* After the '@', 0 is big-endian and 1 little. SavvyCAN also writes 2 and 3 for big-endian floats,
 * 4 for text, and 5 and 6 for little-endian floats. */
static bool take_layout(cf_dbc_reader *self, cf_signal_draft *draft)
{
    uint64_t order;
    if (!cf_dbc_take_unsigned(self, &draft->start) || !cf_dbc_take(self, '|') ||
        !cf_dbc_take_unsigned(self, &draft->bits) || !cf_dbc_take(self, '@') ||
        !cf_dbc_take_unsigned(self, &order) || order > 6)
        return false;
    cf_signal *signal = &draft->signal;
    signal->big_endian = order != 1 && order < 5;
    signal->is_float = order > 1 && order != 4;
    signal->is_signed = cf_dbc_take(self, '-');
    return (signal->is_signed || cf_dbc_take(self, '+')) &&
           (!signal->is_float || draft->bits == 32 || draft->bits == 64);
}

static bool take_pair(cf_dbc_reader *self, const char *marks, double *first, double *second)
{
    cf_number a, b;
    if (!cf_dbc_take_number(self, &a) || !cf_dbc_take(self, marks[0]) ||
        !cf_dbc_take_number(self, &b) || !cf_dbc_take(self, marks[1]))
        return false;
    *first = a.real;
    *second = b.real;
    return true;
}

/* No value depends on the range. */
static bool take_scaling(cf_dbc_reader *self, cf_signal *signal)
{
    if (!cf_dbc_take(self, '(') || !take_pair(self, ",)", &signal->scale, &signal->offset))
        return false;
    if (!cf_dbc_take(self, '['))
        return true;
    const char *end = self->at + strcspn(self->at, "]\"");
    if (take_pair(self, "|]", &signal->minimum, &signal->maximum))
        return true;
    self->at = end;
    if (*end == ']')
        cf_builder_warn(self->builder, "cannot read the range of '%s'; it is ignored",
                        signal->name);
    return cf_dbc_take(self, ']');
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
    return cf_arena_copy(&self->builder->scratch, start, (size_t)(end - start));
}

/* A unit that was pasted from a spreadsheet's cell may hold line ends. */
static const char *in_one_line(cf_dbc_reader *self, const char *unit)
{
    if (!strchr(unit, '\n'))
        return unit;
    unit += strspn(unit, "\n");
    size_t size = strlen(unit);
    while (size && isspace((unsigned char)unit[size - 1]))
        size--;
    char *copy = cf_arena_copy(&self->builder->scratch, unit, size);
    for (char *c = copy; (c = strchr(c, '\n'));)
        *c = ' ';
    return copy;
}

/* Returns the part that is at fault, if one is. */
static const char *take_signal(cf_dbc_reader *self, cf_signal_draft *draft)
{
    cf_signal *signal = &draft->signal;
    if (!(signal->name = cf_dbc_take_name(self)) || !take_mux_role(self, signal) ||
        !cf_dbc_take(self, ':'))
        return "name";
    if (!take_layout(self, draft))
        return "bit layout";
    if (!take_scaling(self, signal))
        return "scale, offset and range";
    if (!(signal->unit = take_unit(self)))
        return "unit";
    signal->unit = in_one_line(self, signal->unit);
    return cf_dbc_take_nodes(self, &signal->receivers) ? NULL : "receivers";
}

static void read_signal(cf_dbc_reader *self)
{
    cf_dbc_message *message = &self->messages[self->message_count - 1];
    cf_signal_draft draft = {.line = self->builder->line};
    const char *text = self->at, *fault = take_signal(self, &draft);
    if (fault)
        cf_dbc_spoil(self, message,
                     cf_arena_printf(&self->builder->scratch,
                                     "cannot read this signal's %s; write it as "
                                     "SG_ Name : 0|8@1+ (0.5,0) [0|100] \"unit\" Receiver",
                                     fault));
    /* A second '@' may be that of another signal. */
    if (fault && (!strcmp(fault, "name") || strchr(text, '@') != strrchr(text, '@')))
        cf_builder_lose_name(self->builder);
    if (!draft.signal.name)
        return;
    cf_dbc_index_add(&self->signal_index, self->message_count - 1, draft.signal.name,
                     self->signal_count);
    message->signal_count++;
    CF_RESERVE(self->signals, self->signal_capacity, self->signal_count + 1);
    self->signals[self->signal_count++] = (cf_dbc_signal){.draft = draft};
}

static void read_nodes(cf_dbc_reader *self)
{
    cf_dbc_take(self, ':');
    if (!cf_dbc_take_nodes(self, &self->builder->nodes))
        cf_builder_warn(self->builder,
                        "cannot read all of this list of nodes; the rest of it is ignored");
}

static void index_definitions(cf_dbc_reader *self)
{
    for (size_t i = 0; i < self->builder->nodes.count; i++)
        cf_dbc_index_add(&self->node_index, 0, self->builder->nodes.items[i], i);
    self->long_node_names =
        CF_ARENA_NEW(&self->builder->scratch, const char *, self->builder->nodes.count + 1);
    cf_dbc_index_sort(&self->node_index);
    cf_dbc_index_sort(&self->signal_index);
    cf_dbc_index_sort(&self->message_index);

    const struct cf_dbc_key *keys = self->message_index.keys;
    for (size_t i = 1; i < self->message_index.count; i++)
        self->messages[keys[i - 1].item].has_twin = keys[i].number == keys[i - 1].number;
}

void cf_dbc_read_definitions(cf_dbc_reader *self)
{
    context now = NO_MESSAGE;
    for (size_t i = 0; i < self->statement_count && self->builder->errors < CF_DATABASE_MAX_ERRORS;
         i++) {
        const cf_dbc_kind kind = self->statements[i].kind;
        self->at = self->statements[i].text;
        self->builder->line = self->statements[i].line;
        if (kind == CF_DBC_NODES) {
            read_nodes(self);
        } else if (kind == CF_DBC_MESSAGE) {
            now = read_message(self);
        } else if (kind == CF_DBC_BREAK) {
            now = NO_MESSAGE;
        } else if (kind == CF_DBC_SIGNAL && now == IN_MESSAGE) {
            read_signal(self);
        } else if (kind == CF_DBC_SIGNAL && now == NO_MESSAGE) {
            cf_dbc_warn_of_loss(
                self, "it is not clear which message this signal is in, so it is left "
                      "out; put it straight after its BO_ line or that message's other signals");
        }
    }
    index_definitions(self);
}
