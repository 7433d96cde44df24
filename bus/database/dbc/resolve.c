/* Gives the builder what was read, with attributes, multiplexers and long names resolved. */
#include <string.h>

#include "bus/database/dbc/reader.h"

/* The given value or else the default, with an enumeration's index made its text. */
static cf_dbc_value resolve_value(const cf_dbc_reader *self, cf_dbc_value value, int which)
{
    value = value.line ? value : self->defaults[which];
    const cf_names *choices = &self->choices[which];
    if (value.line && !value.text && value.number.is_whole && value.number.whole < choices->count) {
        value.text = choices->items[value.number.whole];
        value.number = (cf_number){0};
        cf_number_scan(value.text, &value.number);
    }
    value.text = value.text ? value.text : "";
    return value;
}

static cf_dbc_value attribute_of(const cf_dbc_reader *self, const cf_dbc_message *draft, int which)
{
    return resolve_value(self, draft->attributes[which], which);
}

static bool has_word(const char *text, const char *const *words)
{
    while (*words && !strcasestr(text, *words))
        words++;
    return *words;
}

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static void resolve_format(cf_dbc_reader *self, const cf_dbc_message *draft)
{
    enum { J1939 = 3, STANDARD_FD = 14, EXTENDED_FD = 15 }; /* where it is a plain number */
    cf_builder *builder = self->builder;
    const cf_dbc_value format = attribute_of(self, draft, CF_DBC_FORMAT);
    const cf_dbc_value brs = attribute_of(self, draft, CF_DBC_BRS);
    const char *protocol = resolve_value(self, self->protocol, CF_DBC_PROTOCOL).text;
    const bool is_own = draft->attributes[CF_DBC_FORMAT].line;
    const bool is_extended = builder->message.flags & CF_FRAME_EXTENDED;
    const bool is_fd = strstr(format.text, "_FD") || format.number.real == STANDARD_FD ||
                       format.number.real == EXTENDED_FD;
    builder->message.is_j1939 = is_extended && !is_fd &&
                                (strstr(format.text, "J1939") || format.number.real == J1939 ||
                                 (!is_own && has_word(protocol, WORDS("J1939", "ISO11783"))));
    cf_builder_set_length(builder, draft->length, is_fd,
                          !brs.line || brs.number.real != 0 || !strcasecmp(brs.text, "yes"));
    if (is_own && !is_extended && !strncmp(format.text, "Extended", 8)) {
        builder->line = format.line;
        cf_builder_spoil(builder,
                         "this makes it extended, but its identifier on line %zu is standard; "
                         "write that as %u, or change this",
                         draft->line, builder->message.id | CF_DBC_EXTENDED_BIT);
    }
}

/* Each maker has its own words for the send types. One that says nothing leaves it to the cycle. */
static void resolve_timing(cf_dbc_reader *self, const cf_dbc_message *draft)
{
    cf_message *message = &self->builder->message;
    const char *type = attribute_of(self, draft, CF_DBC_SEND_TYPE).text;
    cf_builder_set_cycle(self->builder, attribute_of(self, draft, CF_DBC_CYCLE).number.real / 1e3);
    const bool is_cyclic =
        has_word(type, WORDS("cycl", "period")) &&
        !has_word(type, WORDS("acycl", "aperiod", "noncycl", "nonperiod", "notcycl"));
    message->is_event =
        *type && !is_cyclic &&
        (!message->cycle_ns || has_word(type, WORDS("event", "spontan", "change", "write",
                                                    "trigger", "request", "active")));
}

static void use_long_node_names(const cf_dbc_reader *self, cf_names *names)
{
    for (size_t i = 0, node; i < names->count; i++)
        if (cf_dbc_index_find(&self->node_index, 0, names->items[i], &node) &&
            self->long_node_names[node])
            names->items[i] = self->long_node_names[node];
}

static bool is_root(const cf_dbc_signal *signal)
{
    return signal->draft.signal.is_multiplexer && !signal->draft.signal.mux_range_count;
}

/* Without SG_MUL_VAL_, a signal's "m3" refers to the multiplexer that depends on no other. */
static void link_multiplexers(cf_dbc_reader *self, const cf_dbc_message *message)
{
    cf_dbc_signal *signals = &self->signals[message->first_signal];
    size_t root = 0, roots = 0;
    for (size_t i = 0; i < message->signal_count; i++)
        if (is_root(&signals[i]) && !roots++)
            root = i + 1;

    for (size_t i = 0; i < message->signal_count; i++) {
        cf_signal_draft *draft = &signals[i].draft;
        self->builder->line = draft->line;
        root = is_root(&signals[i]) ? i + 1 : root;
        if (draft->multiplexer || !draft->signal.mux_range_count)
            continue;
        draft->multiplexer = root;
        if (!root) {
            cf_builder_warn(self->builder,
                            "'%s' is multiplexed, but '%s' has no multiplexer; it is read as "
                            "always present",
                            draft->signal.name, message->name);
            draft->signal.mux_range_count = 0;
        } else if (roots > 1) {
            cf_builder_warn(self->builder,
                            "no SG_MUL_VAL_ says which multiplexer selects '%s'; '%s' is taken",
                            draft->signal.name, signals[root - 1].draft.signal.name);
        }
    }
}

static void add_message(cf_dbc_reader *self, cf_dbc_message *draft)
{
    cf_builder *builder = self->builder;
    builder->line = draft->line;
    cf_builder_begin(builder, *draft->name ? draft->name : "?");
    builder->line = draft->fault_line;
    if (draft->fault)
        cf_builder_spoil(builder, "%s", draft->fault);
    builder->line = draft->line;
    cf_builder_set_id(builder, draft->number & ~(uint64_t)CF_DBC_EXTENDED_BIT,
                      draft->number & CF_DBC_EXTENDED_BIT);
    resolve_format(self, draft);
    resolve_timing(self, draft);
    use_long_node_names(self, &draft->senders);
    builder->message.senders = draft->senders;
    if (draft->signal_count)
        link_multiplexers(self, draft);
    for (size_t i = 0; i < draft->signal_count; i++) {
        cf_dbc_signal *signal = &self->signals[draft->first_signal + i];
        if (!signal->has_start_value)
            signal->draft.initial = self->defaults[CF_DBC_START_VALUE].number;
        use_long_node_names(self, &signal->draft.signal.receivers);
        cf_builder_add_signal(builder, signal->draft);
    }
    cf_builder_end(builder);
}

void cf_dbc_resolve(cf_dbc_reader *self)
{
    for (size_t i = 0; i < self->message_count; i++)
        add_message(self, &self->messages[i]);
    use_long_node_names(self, &self->builder->nodes);
}
