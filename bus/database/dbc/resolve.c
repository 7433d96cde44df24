/* Turns what was read into messages: attributes, multiplexers and long names, then the checks. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bus/database/dbc/reader.h"
#include "bus/signal.h"

/* The message's own value or else the default, with an enumeration's index made its text. */
static cf_dbc_value attribute_of(const cf_dbc_reader *self, const cf_dbc_message *draft, int which)
{
    cf_dbc_value value =
        draft->attributes[which].line ? draft->attributes[which] : self->defaults[which];
    const cf_names *choices = &self->choices[which];
    if (value.line && !value.text && value.number >= 0 && value.number < (double)choices->count)
        value.text = choices->items[(size_t)value.number];
    if (value.text)
        value.number = strtod(value.text, NULL);
    else
        value.text = "";
    return value;
}

static void resolve_attributes(cf_dbc_reader *self, cf_dbc_message *draft)
{
    enum { STANDARD_FD = 14, EXTENDED_FD = 15 }; /* where VFrameFormat is a plain number */
    cf_message *message = &draft->message;
    const double cycle = attribute_of(self, draft, CF_DBC_CYCLE).number;
    if (cycle > 0 && cycle < UINT32_MAX)
        message->cycle_ms = (uint32_t)fmax(1, round(cycle));

    const cf_dbc_value format = attribute_of(self, draft, CF_DBC_FORMAT);
    const cf_dbc_value brs = attribute_of(self, draft, CF_DBC_BRS);
    if (strstr(format.text, "_FD") || format.number == STANDARD_FD ||
        format.number == EXTENDED_FD ||
        (message->length > CF_CLASSIC_MAX_LENGTH && message->length <= CF_FD_MAX_LENGTH)) {
        message->flags |= CF_FRAME_FD;
        if (!brs.line || brs.number != 0 || !strcasecmp(brs.text, "yes"))
            message->flags |= CF_FRAME_BRS;
    }
    if (draft->attributes[CF_DBC_FORMAT].line && !(message->flags & CF_FRAME_EXTENDED) &&
        !strncmp(format.text, "Extended", 8)) {
        self->line = format.line;
        cf_dbc_error(self,
                     "this makes '%s' extended, but its identifier on line %zu is standard; "
                     "write that as %u, or change this",
                     message->name, message->place.line, message->id | CF_DBC_EXTENDED_BIT);
    }
}

static void use_long_node_names(const cf_dbc_reader *self, cf_names *names)
{
    for (size_t i = 0, node; i < names->count; i++)
        if (cf_dbc_index_find(&self->node_index, 0, names->items[i], &node) &&
            self->long_node_names[node])
            names->items[i] = self->long_node_names[node];
}

/* Without SG_MUL_VAL_, a signal's "m3" refers to the multiplexer that depends on no other. */
static void link_multiplexers(cf_dbc_reader *self, const cf_dbc_message *draft, cf_signal *signals)
{
    const cf_dbc_signal *drafts = &self->signals[draft->first_signal];
    const size_t count = draft->message.signal_count;
    const cf_signal *root = NULL;
    size_t roots = 0;
    for (size_t i = 0; i < count; i++)
        if (signals[i].is_multiplexer && !signals[i].mux_range_count && !roots++)
            root = &signals[i];

    for (size_t i = 0; i < count; i++) {
        cf_signal *signal = &signals[i];
        self->line = drafts[i].line;
        if (drafts[i].multiplexer) {
            signal->multiplexer = &signals[drafts[i].multiplexer - 1 - draft->first_signal];
        } else if (!signal->mux_range_count) {
            root = signal->is_multiplexer ? signal : root;
        } else if (!root) {
            cf_dbc_warn(self,
                        "'%s' is multiplexed, but '%s' has no multiplexer; it is read as "
                        "always present",
                        signal->name, draft->message.name);
            signal->mux_range_count = 0;
        } else {
            signal->multiplexer = root;
            if (roots > 1)
                cf_dbc_warn(self,
                            "no SG_MUL_VAL_ says which multiplexer selects '%s'; '%s' is "
                            "taken",
                            signal->name, root->name);
        }
    }
}

/* Marks the signal's bits in `used` if `mark`, and tells whether any was marked before. */
static bool overlaps(const cf_signal *signal, uint8_t *used, bool mark)
{
    const bool found = cf_signal_get_raw(signal, used) != 0;
    if (mark)
        cf_signal_set_raw(signal, used, UINT64_MAX);
    return found;
}

static void check_signal(cf_dbc_reader *self, const cf_message *message, const cf_signal *signal)
{
    size_t depth = 0;
    for (const cf_signal *above = signal->multiplexer; above; above = above->multiplexer) {
        if (++depth > CF_DBC_MAX_MUX_DEPTH) {
            cf_dbc_error(self,
                         "the multiplexers of '%s' form a circle, or are over the limit of "
                         "%d deep; correct their SG_MUL_VAL_ statements",
                         signal->name, CF_DBC_MAX_MUX_DEPTH);
            break;
        }
    }
    if (signal->is_opaque)
        cf_dbc_warn(self,
                    "'%s' has %u bits, and a number has 1 to 64; it can be labeled, but "
                    "has no value",
                    signal->name, signal->declared_bits);
    if (cf_signal_extent(signal) > message->length)
        cf_dbc_warn(self, "'%s' does not fit in the %u bytes of '%s'; only a longer frame holds it",
                    signal->name, message->length, message->name);
    if (signal->scale == 0)
        cf_dbc_warn(self, "'%s' has a scale of 0; its value is always its offset", signal->name);
}

static void check_signals(cf_dbc_reader *self, const cf_dbc_message *draft)
{
    const cf_message *message = &draft->message;
    uint8_t used[CF_FD_MAX_LENGTH] = {0};
    cf_dbc_index names = {0};
    for (size_t i = 0; i < message->signal_count; i++)
        cf_dbc_index_add(&names, 0, message->signals[i].name, i);
    cf_dbc_index_sort(&names);

    /* Multiplexed signals come second: they may share bits, but not with the others. */
    for (int multiplexed = 0; multiplexed < 2; multiplexed++) {
        for (size_t i = 0, first; i < message->signal_count; i++) {
            const cf_signal *signal = &message->signals[i];
            if ((signal->multiplexer != NULL) != multiplexed)
                continue;
            self->line = self->signals[draft->first_signal + i].line;
            check_signal(self, message, signal);
            if (signal->declared_bits && overlaps(signal, used, !multiplexed))
                cf_dbc_warn(self, "'%s' shares bits with another signal of '%s'; both are kept",
                            signal->name, message->name);
            if (cf_dbc_index_find(&names, 0, signal->name, &first) && first != i)
                cf_dbc_warn(self, "'%s' has two signals named '%s'; both are kept", message->name,
                            signal->name);
        }
    }
    free(names.keys);
}

static void resolve_signals(cf_dbc_reader *self, cf_dbc_message *draft)
{
    cf_signal *signals = CF_ARENA_NEW(self->arena, cf_signal, draft->message.signal_count);
    for (size_t i = 0; i < draft->message.signal_count; i++) {
        const cf_dbc_signal *signal = &self->signals[draft->first_signal + i];
        signals[i] = signal->signal;
        if (!signal->has_start_value)
            signals[i].start_raw = self->default_start_raw;
        use_long_node_names(self, &signals[i].receivers);
    }
    draft->message.signals = signals;
    if (draft->message.signal_count) {
        link_multiplexers(self, draft, signals);
        check_signals(self, draft);
    }
}

static void check_message_names(cf_dbc_reader *self, const cf_message *messages)
{
    cf_dbc_index names = {0};
    for (size_t i = 0; i < self->message_count; i++)
        cf_dbc_index_add(&names, 0, messages[i].name, i);
    cf_dbc_index_sort(&names);
    for (size_t i = 0, first; i < self->message_count; i++) {
        self->line = messages[i].place.line;
        if (cf_dbc_index_find(&names, 0, messages[i].name, &first) && first != i)
            cf_dbc_warn(self,
                        "the message on line %zu is named '%s' too; both are kept, and a label "
                        "rule matches both",
                        messages[first].place.line, messages[i].name);
    }
    free(names.keys);
}

void cf_dbc_resolve(cf_dbc_reader *self, cf_database *database)
{
    cf_message *messages = CF_ARENA_NEW(self->arena, cf_message, self->message_count);
    for (size_t i = 0; i < self->message_count; i++) {
        cf_dbc_message *draft = &self->messages[i];
        resolve_attributes(self, draft);
        resolve_signals(self, draft);
        use_long_node_names(self, &draft->message.senders);
        messages[i] = draft->message;
    }
    check_message_names(self, messages);
    use_long_node_names(self, &self->nodes);
    if (self->errors)
        return;
    database->messages = messages;
    database->message_count = self->message_count;
    database->nodes = self->nodes;
}
