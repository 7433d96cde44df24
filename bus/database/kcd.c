/* Kayak's KCD: XML with nodes, and buses of messages. */
#include <stdlib.h>
#include <string.h>

#include "bus/database/format.h"
#include "bus/database/xml.h"

enum { MAX_LABEL_GROUP = 256 };

typedef struct {
    cf_builder *builder;
    const char *node_ids[CF_DATABASE_MAX_NODES], *node_names[CF_DATABASE_MAX_NODES];
    size_t node_count;
} reader;

static bool has(const cf_xml *element, const char *name, const char *value)
{
    const char *text = cf_xml_attribute(element, name);
    return text && !strcasecmp(text, value);
}

static void spoil(reader *self, const cf_xml *element, const char *name)
{
    self->builder->line = element->line;
    cf_builder_spoil(self->builder, "the '%s' of this %s is missing or no number; correct it", name,
                     element->tag);
}

static uint64_t get_whole(reader *self, const cf_xml *element, const char *name)
{
    uint64_t value = 0;
    if (!cf_number_parse_unsigned(cf_xml_attribute(element, name), &value))
        spoil(self, element, name);
    return value;
}

static double get_real(reader *self, const cf_xml *element, const char *name, double otherwise)
{
    const char *text = cf_xml_attribute(element, name);
    cf_number number = {.real = otherwise};
    if (text && !cf_number_parse(text, &number))
        spoil(self, element, name);
    return number.real;
}

static cf_names read_nodes(reader *self, const cf_xml *list)
{
    cf_names names = {0};
    CF_XML_EACH (reference, list, "NodeRef") {
        size_t i = 0;
        while (i < self->node_count && !has(reference, "id", self->node_ids[i]))
            i++;
        self->builder->line = reference->line;
        if (i < self->node_count)
            cf_builder_add_name(self->builder, &names, self->node_names[i]);
        else
            cf_builder_warn(self->builder, "no Node has this id; the reference is ignored");
    }
    return names;
}

/* A group names each of its values, unless they are very many. */
static void read_labels(reader *self, const cf_xml *set, cf_signal *signal)
{
    cf_value_name *names = NULL;
    size_t count = 0, capacity = 0;
    for (const cf_xml *label = set ? set->child : NULL; label; label = label->next) {
        const bool is_group = cf_xml_is(label, "LabelGroup");
        const char *name = cf_xml_attribute(label, "name");
        cf_number first, last;
        self->builder->line = label->line;
        if (!name ||
            !cf_number_parse(cf_xml_attribute(label, is_group ? "from" : "value"), &first) ||
            !cf_number_parse(cf_xml_attribute(label, is_group ? "to" : "value"), &last) ||
            !first.is_whole || !last.is_whole || last.whole - first.whole >= MAX_LABEL_GROUP) {
            cf_builder_warn(self->builder,
                            "this label cannot be read, or has over %d values; it is ignored",
                            MAX_LABEL_GROUP);
            continue;
        }
        name = cf_arena_copy(self->builder->arena, name, strlen(name));
        for (uint64_t i = 0; i <= last.whole - first.whole && cf_builder_count_item(self->builder);
             i++) {
            CF_RESERVE(names, capacity, count + 1);
            names[count++] = (cf_value_name){(int64_t)(first.whole + i), name};
        }
    }
    signal->value_names = cf_arena_copy(self->builder->arena, names, count * sizeof *names);
    signal->value_name_count = count;
    free(names);
}

static cf_signal_draft read_signal(reader *self, const cf_xml *element)
{
    const cf_xml *value = cf_xml_child(element, "Value");
    cf_signal_draft draft = {.bits = 1, .line = element->line};
    cf_signal *signal = &draft.signal;
    signal->name = cf_xml_attribute(element, "name");
    signal->unit = cf_xml_attribute(value, "unit");
    signal->big_endian = has(element, "endianess", "big") || has(element, "endianness", "big");
    signal->is_signed = has(value, "type", "signed");
    signal->is_float = has(value, "type", "single") || has(value, "type", "double");
    signal->is_multiplexer = cf_xml_is(element, "Multiplex");
    signal->scale = get_real(self, value, "slope", 1);
    signal->offset = get_real(self, value, "intercept", 0);
    signal->minimum = get_real(self, value, "min", 0);
    signal->maximum = get_real(self, value, "max", 0);
    signal->receivers = read_nodes(self, cf_xml_child(element, "Consumer"));
    read_labels(self, cf_xml_child(element, "LabelSet"), signal);
    /* Big-endian bits count from the top of each byte. */
    draft.start = get_whole(self, element, "offset") ^ (signal->big_endian ? 7U : 0);
    if (cf_xml_attribute(element, "length"))
        draft.bits = get_whole(self, element, "length");
    return draft;
}

static void read_signals(reader *self, const cf_xml *parent, size_t multiplexer, uint64_t page)
{
    for (const cf_xml *element = parent->child; element; element = element->next) {
        if (!cf_xml_is(element, "Signal") && !cf_xml_is(element, "Multiplex"))
            continue;
        cf_signal_draft draft = read_signal(self, element);
        cf_builder_put_on_page(self->builder, &draft, multiplexer, page);
        const size_t number = cf_builder_add_signal(self->builder, draft);
        for (const cf_xml *group = element->child; group; group = group->next)
            if (cf_xml_is(group, "MuxGroup"))
                read_signals(self, group, number, get_whole(self, group, "count"));
    }
}

static void read_message(reader *self, const cf_xml *element)
{
    cf_builder *builder = self->builder;
    builder->line = element->line;
    cf_builder_begin(builder, cf_xml_attribute(element, "name"));
    cf_builder_set_id(builder, get_whole(self, element, "id"), has(element, "format", "extended"));
    cf_builder_set_cycle(builder, get_real(self, element, "interval", 0) / 1e3);
    builder->message.is_event = has(element, "triggered", "true") && !builder->message.cycle_ns;
    builder->message.senders = read_nodes(self, cf_xml_child(element, "Producer"));
    read_signals(self, element, 0, 0);

    builder->line = element->line;
    const bool is_auto = !cf_xml_attribute(element, "length") || has(element, "length", "auto");
    cf_builder_set_length(builder,
                          is_auto ? cf_builder_extent(builder) : get_whole(self, element, "length"),
                          has(element, "fd", "true"), !has(element, "bitrateswitch", "false"));
    cf_builder_end(builder);
}

static void read_kcd(cf_builder *builder, char *text)
{
    const cf_xml *root = cf_xml_parse(builder, text, NULL);
    reader self = {.builder = builder};
    CF_XML_EACH (node, root, "Node") {
        const char *id = cf_xml_attribute(node, "id"), *name = cf_xml_attribute(node, "name");
        builder->line = node->line;
        cf_builder_add_name(builder, &builder->nodes, name ? name : id);
        if (id && self.node_count < CF_DATABASE_MAX_NODES) {
            self.node_ids[self.node_count] = id;
            self.node_names[self.node_count++] = name ? name : id;
        }
    }
    for (const cf_xml *bus = root ? root->child : NULL; bus; bus = bus->next) {
        if (!cf_xml_is(bus, "Bus"))
            continue;
        builder->line = bus->line;
        cf_builder_enter_cluster(builder, cf_xml_attribute(bus, "name"));
        for (const cf_xml *message = bus->child; message && !builder->errors;
             message = message->next)
            if (cf_xml_is(message, "Message"))
                read_message(&self, message);
    }
}

static bool recognises(const char *text)
{
    return cf_xml_has_root(text, "NetworkDefinition");
}

const cf_database_format cf_database_kcd = {"kcd", CF_DATABASE_MAX_XML, recognises, read_kcd};
