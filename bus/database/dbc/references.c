/* The statements that add to messages and signals. One that cannot be read costs its message if
 * values depend on it. */
#include <inttypes.h>
#include <string.h>

#include "bus/database/dbc/reader.h"

static const char *const attribute_names[CF_DBC_ATTRIBUTES] = {
    [CF_DBC_CYCLE] = "GenMsgCycleTime", [CF_DBC_FORMAT] = "VFrameFormat",
    [CF_DBC_BRS] = "CANFD_BRS",         [CF_DBC_SEND_TYPE] = "GenMsgSendType",
    [CF_DBC_PROTOCOL] = "ProtocolType", [CF_DBC_START_VALUE] = "GenSigStartValue",
};

/* CF_DBC_ATTRIBUTES if it is none of them. */
static size_t find_attribute(const char *name)
{
    size_t i = 0;
    while (i < CF_DBC_ATTRIBUTES && strcmp(name, attribute_names[i]) != 0)
        i++;
    return i;
}

static cf_dbc_message *find_message(cf_dbc_reader *self, uint64_t number)
{
    const uint64_t key = cf_dbc_message_key(number);
    size_t item;
    if (key <= UINT32_MAX && cf_dbc_index_find(&self->message_index, key, "", &item))
        return &self->messages[item];
    if (key != CF_DBC_UNUSED_SIGNALS)
        cf_builder_warn(self->builder,
                        "no message has the number %" PRIu64 "; this statement is ignored", number);
    return NULL;
}

static cf_dbc_signal *find_signal(cf_dbc_reader *self, uint64_t number, const char *name)
{
    const cf_dbc_message *message = find_message(self, number);
    if (!message)
        return NULL;
    size_t item;
    if (cf_dbc_index_find(&self->signal_index, (size_t)(message - self->messages), name, &item))
        return &self->signals[item];
    cf_builder_warn(self->builder, "'%s' has no signal '%s'; this statement is ignored",
                    message->name, name);
    return NULL;
}

static size_t count_of(const char *text, char c)
{
    size_t count = 0;
    for (; *text; text++)
        count += *text == c;
    return count;
}

static bool take_value(cf_dbc_reader *self, cf_dbc_value *value)
{
    cf_dbc_value found = {.line = self->builder->line, .text = cf_dbc_take_string(self)};
    if (!(found.text || cf_dbc_take_number(self, &found.number) ||
          (found.text = cf_dbc_take_name(self))) ||
        !cf_dbc_take_end(self))
        return false;
    if (found.text)
        cf_number_scan(found.text + strspn(found.text, " "), &found.number);
    *value = found;
    return true;
}

static bool read_senders(cf_dbc_reader *self)
{
    uint64_t number;
    if (!cf_dbc_take_unsigned(self, &number) || !cf_dbc_take(self, ':'))
        return false;
    cf_dbc_message *message = find_message(self, number);
    return !message || cf_dbc_take_nodes(self, &message->senders);
}

static void read_attribute_type(cf_dbc_reader *self)
{
    cf_dbc_take_name(self);
    const char *name = cf_dbc_take_string(self);
    const size_t attribute = find_attribute(name ? name : "");
    if (attribute == CF_DBC_ATTRIBUTES || !cf_dbc_take_name(self))
        return;
    cf_names *choices = &self->choices[attribute];
    choices->items =
        CF_ARENA_NEW(&self->builder->scratch, const char *, count_of(self->at, '"') / 2 + 1);
    for (choices->count = 0; (name = cf_dbc_take_string(self)); cf_dbc_take(self, ','))
        choices->items[choices->count++] = name;
}

static bool read_attribute_default(cf_dbc_reader *self)
{
    const char *name = cf_dbc_take_string(self);
    if (!name)
        return false;
    const size_t attribute = find_attribute(name);
    return attribute == CF_DBC_ATTRIBUTES || take_value(self, &self->defaults[attribute]);
}

/* What follows an attribute's name. */
typedef struct {
    uint64_t number;
    const char *name;
    cf_dbc_value value;
} assignment;

static bool take_assignment(cf_dbc_reader *self, const char *kind, assignment *found)
{
    const char *word = cf_dbc_take_name(self);
    return word && !strcmp(word, kind) &&
           (!strcmp(kind, "BU_") || cf_dbc_take_unsigned(self, &found->number)) &&
           (!strcmp(kind, "BO_") || (found->name = cf_dbc_take_name(self))) &&
           take_value(self, &found->value);
}

static void read_long_name(cf_dbc_reader *self, const char *kind)
{
    assignment found = {.name = ""};
    if (!take_assignment(self, kind, &found) || !found.value.text ||
        strlen(found.value.text) > CF_DATABASE_MAX_NAME) {
        cf_dbc_warn_of_loss(
            self,
            "cannot read this long name, so a label could miss it; give one quoted name "
            "of at most %d bytes",
            CF_DATABASE_MAX_NAME);
        return;
    }
    if (!*found.value.text)
        return;
    const char *name = cf_dbc_keep(self, found.value.text);
    size_t node;
    if (!strcmp(kind, "BO_")) {
        cf_dbc_message *message = find_message(self, found.number);
        if (message && message->has_twin)
            cf_dbc_warn_of_loss(self, "two messages have this number, so '%s' is ignored; keep one",
                                name);
        else if (message)
            message->name = name;
    } else if (!strcmp(kind, "SG_")) {
        cf_dbc_signal *signal = find_signal(self, found.number, found.name);
        if (signal)
            signal->draft.signal.name = name;
    } else if (cf_dbc_index_find(&self->node_index, 0, found.name, &node)) {
        self->long_node_names[node] = name;
    }
}

static bool read_attribute(cf_dbc_reader *self)
{
    const char *name = cf_dbc_take_string(self);
    if (!name)
        return false;
    const size_t attribute = find_attribute(name);
    assignment found = {.name = ""};
    if (attribute < CF_DBC_PROTOCOL) {
        if (!take_assignment(self, "BO_", &found))
            return false;
        cf_dbc_message *message = find_message(self, found.number);
        if (message)
            message->attributes[attribute] = found.value;
    } else if (attribute == CF_DBC_PROTOCOL) {
        return take_value(self, &self->protocol);
    } else if (attribute == CF_DBC_START_VALUE) {
        if (!take_assignment(self, "SG_", &found))
            return false;
        cf_dbc_signal *signal = find_signal(self, found.number, found.name);
        if (signal) {
            signal->draft.initial = found.value.number;
            signal->has_start_value = true;
        }
    } else if (!strcmp(name, "SystemMessageLongSymbol")) {
        read_long_name(self, "BO_");
    } else if (!strcmp(name, "SystemSignalLongSymbol")) {
        read_long_name(self, "SG_");
    } else if (!strcmp(name, "SystemNodeLongSymbol")) {
        read_long_name(self, "BU_");
    }
    return true;
}

static bool take_raw(cf_dbc_reader *self, int64_t *raw)
{
    cf_number number;
    if (!cf_dbc_take_number(self, &number) || !number.is_whole)
        return false;
    *raw = (int64_t)number.whole;
    return true;
}

static bool take_value_names(cf_dbc_reader *self, cf_signal *signal)
{
    cf_value_name *names =
        CF_ARENA_NEW(self->builder->arena, cf_value_name, count_of(self->at, '"') / 2 + 1);
    size_t count = 0;
    for (; !cf_dbc_take_end(self); count++) {
        const char *text = take_raw(self, &names[count].raw) ? cf_dbc_take_string(self) : NULL;
        if (!text)
            return false;
        names[count].text = cf_dbc_keep(self, text);
    }
    signal->value_names = names;
    signal->value_name_count = count;
    return true;
}

static bool read_value_table(cf_dbc_reader *self)
{
    const char *name = cf_dbc_take_name(self);
    CF_RESERVE(self->tables, self->table_capacity, self->table_count + 1);
    if (!name || !take_value_names(self, &self->tables[self->table_count]))
        return false;
    cf_dbc_index_add(&self->table_index, 0, name, self->table_count++);
    return true;
}

static bool read_values(cf_dbc_reader *self)
{
    uint64_t number;
    if (!cf_dbc_take_unsigned(self, &number))
        return cf_dbc_take_name(self) != NULL; /* of an environment variable */
    const char *name = cf_dbc_take_name(self);
    if (!name)
        return false;
    cf_dbc_signal *signal = find_signal(self, number, name);
    if (!signal)
        return true;

    const char *list = self->at;
    size_t table;
    name = cf_dbc_take_name(self);
    if (name && cf_dbc_take_end(self) && cf_dbc_index_find(&self->table_index, 0, name, &table)) {
        signal->draft.signal.value_names = self->tables[table].value_names;
        signal->draft.signal.value_name_count = self->tables[table].value_name_count;
        return true;
    }
    self->at = list;
    return take_value_names(self, &signal->draft.signal);
}

/* For a statement on which the values of a message depend. False if that is unknown. */
static bool spoil(cf_dbc_reader *self, const char *statement, const char *fault)
{
    uint64_t number;
    self->at = statement;
    if (!cf_dbc_take_unsigned(self, &number))
        return false;
    cf_dbc_message *message = find_message(self, number);
    if (message)
        cf_dbc_spoil(self, message, fault);
    return true;
}

static bool read_float(cf_dbc_reader *self)
{
    uint64_t number, type;
    const char *name = cf_dbc_take_unsigned(self, &number) ? cf_dbc_take_name(self) : NULL;
    cf_dbc_take(self, ':');
    if (!name || !cf_dbc_take_unsigned(self, &type) || type > 2 || !cf_dbc_take_end(self))
        return false;
    cf_dbc_signal *found = find_signal(self, number, name);
    if (!found || !type)
        return true;
    found->draft.signal.is_float = true;
    if (found->draft.bits == 96 - 32 * type)
        cf_builder_warn(self->builder,
                        "'%s' has %" PRIu64
                        " bits, which its float type has not; it is read as a float of that size",
                        name, found->draft.bits);
    return true;
}

/* Some tools write a statement for each range. */
static bool add_mux_ranges(cf_dbc_reader *self, cf_signal_draft *draft, size_t multiplexer,
                           const cf_mux_range *ranges, size_t count)
{
    enum { MAX_RANGES_SO_FAR = 256 };
    const size_t old = draft->multiplexer ? draft->signal.mux_range_count : 0;
    if (old && (draft->multiplexer != multiplexer || old > MAX_RANGES_SO_FAR))
        return false;
    cf_mux_range *all = CF_ARENA_NEW(self->builder->arena, cf_mux_range, old + count);
    for (size_t i = 0; i < old + count; i++)
        all[i] = i < old ? draft->signal.mux_ranges[i] : ranges[i - old];
    draft->multiplexer = multiplexer;
    draft->signal.mux_ranges = all;
    draft->signal.mux_range_count = old + count;
    return true;
}

static bool read_mux_values(cf_dbc_reader *self)
{
    uint64_t number;
    const char *name = cf_dbc_take_unsigned(self, &number) ? cf_dbc_take_name(self) : NULL;
    const char *multiplexer_name = name ? cf_dbc_take_name(self) : NULL;
    if (!multiplexer_name)
        return false;
    cf_mux_range *ranges =
        CF_ARENA_NEW(&self->builder->scratch, cf_mux_range, count_of(self->at, '-') + 1);
    size_t count = 0;
    for (; !cf_dbc_take_end(self); count++) {
        cf_mux_range *range = &ranges[count];
        if (!cf_dbc_take_unsigned(self, &range->first) || !cf_dbc_take(self, '-') ||
            !cf_dbc_take_unsigned(self, &range->last) || range->last < range->first)
            return false;
        cf_dbc_take(self, ',');
    }
    cf_dbc_signal *signal = find_signal(self, number, name);
    cf_dbc_signal *multiplexer = signal ? find_signal(self, number, multiplexer_name) : NULL;
    if (!multiplexer || !count)
        return true;
    multiplexer->draft.signal.is_multiplexer = true;
    const cf_dbc_signal *first = &self->signals[find_message(self, number)->first_signal];
    return add_mux_ranges(self, &signal->draft, 1 + (size_t)(multiplexer - first), ranges, count);
}

static bool read_statement(cf_dbc_reader *self, cf_dbc_kind kind)
{
    const char *statement = self->at;
    switch (kind) {
    case CF_DBC_VALUE_TABLE:
        return read_value_table(self);
    case CF_DBC_SENDERS:
        return read_senders(self);
    case CF_DBC_ATTRIBUTE_DEFAULT:
        return read_attribute_default(self);
    case CF_DBC_ATTRIBUTE:
        return read_attribute(self);
    case CF_DBC_VALUES:
        return read_values(self);
    case CF_DBC_ATTRIBUTE_TYPE:
        read_attribute_type(self);
        return true;
    case CF_DBC_FLOAT:
        return read_float(self) ||
               spoil(self, statement,
                     "cannot read this signal type; write it as SIG_VALTYPE_ 256 Name : 1;");
    case CF_DBC_MUX_VALUES:
        return read_mux_values(self) ||
               spoil(self, statement,
                     "cannot read these multiplexer values; write them once for a signal, as "
                     "SG_MUL_VAL_ 256 Name Multiplexer 1-1, 4-7;");
    default:
        return true;
    }
}

static void read_statements(cf_dbc_reader *self, bool tables)
{
    for (size_t i = 0; i < self->statement_count && self->builder->errors < CF_DATABASE_MAX_ERRORS;
         i++) {
        const cf_dbc_statement *statement = &self->statements[i];
        self->at = statement->text;
        self->builder->line = statement->line;
        if ((statement->kind == CF_DBC_VALUE_TABLE) != tables ||
            read_statement(self, statement->kind))
            continue;
        if (strstr(statement->text, "LongSymbol"))
            cf_dbc_warn_of_loss(self,
                                "cannot read this long name, so a label could miss it; check its "
                                "quotes");
        else
            cf_builder_warn(self->builder, "cannot read this statement; it is ignored");
    }
}

void cf_dbc_read_references(cf_dbc_reader *self)
{
    read_statements(self, true);
    cf_dbc_index_sort(&self->table_index);
    read_statements(self, false);
}
