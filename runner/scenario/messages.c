/* `messages` */
#include "runner/scenario/loader.h"

#include <string.h>

#include "bus/policy/labelling.h"
#include "bus/signal.h"
#include "runner/scenario/transports.h"

enum { MAX_SIGNALS = 8 * CF_FD_MAX_LENGTH };

static bool load_signal(cf_loader *self, const cf_yaml *node, cf_signal *signal)
{
    const size_t errors = self->diag->errors;
    if (!cf_load_keys(self, node, "a signal", "start bits signed big_endian scale offset unit"))
        return false;
    signal->start = (uint16_t)cf_load_whole(self, cf_load_required(self, node, "start", "0"), 0,
                                            8 * CF_FD_MAX_LENGTH - 1, 0);
    signal->bits =
        (uint8_t)cf_load_whole(self, cf_load_required(self, node, "bits", "8"), 1, 64, 1);
    signal->is_signed = cf_load_flag(self, cf_yaml_get(node, "signed"), false);
    signal->big_endian = cf_load_flag(self, cf_yaml_get(node, "big_endian"), false);
    signal->offset = cf_load_real(self, cf_yaml_get(node, "offset"), 0);
    signal->scale = cf_load_real(self, cf_yaml_get(node, "scale"), 1);
    if (signal->scale == 0) {
        if (self->diag->errors == errors)
            cf_load_error(self, node, "a scale of 0 leaves one value only; give the step per bit");
        signal->scale = 1;
    }
    const char *unit = cf_load_text(self, cf_yaml_get(node, "unit"));
    signal->unit = unit ? unit : "";
    return self->diag->errors == errors;
}

/* Adds the signal's bits to `used`, and returns whether any were there. */
static bool claim_bits(const cf_signal *signal, uint8_t *used)
{
    const bool overlaps = cf_signal_get_raw(signal, used) != 0;
    cf_signal_set_raw(signal, used, UINT64_MAX);
    return overlaps;
}

static void load_signals(cf_loader *self, const cf_yaml *node, cf_message *message)
{
    message->signal_count = cf_load_map(self, node, MAX_SIGNALS);
    cf_signal *signals = CF_ARENA_NEW(self->arena, cf_signal, message->signal_count);
    message->signals = signals;
    uint8_t used[CF_FD_MAX_LENGTH] = {0};
    for (size_t i = 0; i < message->signal_count; i++) {
        const cf_yaml *key = node->keys[i];
        cf_load_name(self, key);
        signals[i] = (cf_signal){.name = key->text, .unit = "", .bits = 1, .scale = 1};
        if (!load_signal(self, node->items[i], &signals[i]))
            continue;
        if (cf_signal_extent(&signals[i]) > message->length)
            cf_load_error(self, key, "'%s' needs %u bytes, and the message has %u; %s", key->text,
                          cf_signal_extent(&signals[i]), message->length,
                          signals[i].big_endian ? "'start' is its highest bit, as in a DBC"
                                                : "move it, or raise the length");
        else if (claim_bits(&signals[i], used))
            cf_load_error(self, key, "'%s' overlaps an earlier signal; move one", key->text);
    }
}

/* `fd` and `brs` may also correct a DBC's message. */
static void load_frame_kind(cf_loader *self, const cf_yaml *node, cf_message *message)
{
    const bool was_fd = message->flags & CF_FRAME_FD;
    const bool fd = cf_load_flag(self, cf_yaml_get(node, "fd"), was_fd);
    const bool brs = cf_load_flag(self, cf_yaml_get(node, "brs"),
                                  fd && (!was_fd || message->flags & CF_FRAME_BRS));
    if (brs && !fd)
        cf_load_error(self, cf_yaml_get(node, "brs"),
                      "only CAN FD switches its bit rate; add fd: true");
    message->flags = (uint8_t)((message->flags & CF_FRAME_EXTENDED) | (fd ? CF_FRAME_FD : 0) |
                               (fd && brs ? CF_FRAME_BRS : 0));
}

void cf_loader_check_frame(cf_loader *self, const cf_topic *topic, const cf_yaml *node)
{
    const cf_message *message = &topic->message;
    const cf_bus *bus = &self->network->buses[topic->bus];
    const unsigned length = message->length;
    if (length > CF_FD_MAX_LENGTH && !message->is_segmented)
        cf_load_error(self, node,
                      "'%s' has %u bytes, which no frame holds; give it a 'transport', or use its "
                      "transport layer's frames",
                      message->name, length);
    else if (length > CF_CLASSIC_MAX_LENGTH && !message->is_segmented &&
             !(message->flags & CF_FRAME_FD))
        cf_load_error(self, node, "'%s' has %u bytes, and a classic frame holds 8; add fd: true",
                      message->name, length);
    else if (!topic->carries_label && !topic->secoc && !topic->is_from_database &&
             !message->is_segmented && cf_frame_dlc_length(cf_frame_dlc(length)) != length)
        cf_load_error(self, node, "no CAN FD frame has %u bytes; make the length of '%s' %u",
                      length, message->name, cf_frame_dlc_length(cf_frame_dlc(length)));
    else if ((message->flags & CF_FRAME_BRS) && !bus->data_bitrate)
        cf_load_error(self, node,
                      "'%s' switches its bit rate, and bus '%s' has no data_bitrate; "
                      "add one, or give the message brs: false",
                      message->name, bus->name);
}

void cf_loader_check_written(cf_loader *self, const cf_topic *topic, const cf_ecu_spec *ecu,
                             const cf_yaml *node)
{
    /* The scenario's own messages have been checked where they stand. */
    if (topic->message.place.file != node->place.file)
        cf_loader_check_frame(self, topic, node);
    if (topic->undeclared && !ecu->principal.raw)
        cf_loader_check_clearance(self, topic, node->place);
}

void cf_loader_stop_carrying(cf_loader *self, cf_topic *topic, const cf_yaml *node,
                             const char *feature)
{
    if (!topic->carries_label)
        return;
    topic->carries_label = false;
    cf_diag_warn(self->diag, node->place,
                 "with %s, every frame of '%s' has the declared label; remove its carry_label",
                 feature, topic->message.name);
    cf_loader_check_frame(self, topic, node);
}

static void load_length(cf_loader *self, const cf_yaml *length, const cf_yaml *node,
                        cf_message *message)
{
    const uint64_t most = cf_yaml_get(node, "transport") ? CF_MAX_PAYLOAD : CF_FD_MAX_LENGTH;
    message->length = (uint16_t)cf_load_whole(self, length, 0, most, CF_CLASSIC_MAX_LENGTH);
}

static cf_topic *declare(cf_loader *self, const cf_yaml *key, const char *name, const cf_yaml *node,
                         size_t bus)
{
    const size_t errors = self->diag->errors;
    cf_topic *topic = CF_ARENA_NEW(self->arena, cf_topic, 1);
    *topic = (cf_topic){
        .message = {.name = name, .place = key->place}, .bus = bus, .has_default_label = true};
    cf_message *message = &topic->message;

    const cf_yaml *transport = cf_yaml_get(node, "transport");
    const bool is_j1939 = transport && !strcmp(transport->text, "j1939");
    const cf_yaml *id = cf_load_required(self, node, "id", "0x100");
    message->id = (uint32_t)cf_load_whole(self, id, 0, CF_EXTENDED_MAX_ID, 0);
    message->flags =
        cf_load_flag(self, cf_yaml_get(node, "extended"), is_j1939) ? CF_FRAME_EXTENDED : 0;
    if (id && message->id > CF_STANDARD_MAX_ID && !message->flags)
        cf_load_error(self, id, "%s does not fit in 11 bits; add extended: true", id->text);
    const cf_topic *twin =
        cf_index_get(&self->topic_keys, cf_topic_key(bus, message->id, message->flags));
    if (id && twin && self->diag->errors == errors && !cf_loader_has_own_address(self, node, twin))
        cf_load_error(self, id, "'%s' already has this identifier on this bus; choose another",
                      twin->message.name);

    load_length(self, cf_load_required(self, node, "length", "8"), node, message);
    load_signals(self, cf_yaml_get(node, "signals"), message);
    cf_loader_add_topic(self, topic);
    return topic;
}

/* A key such as "body.Speed" lets two buses have one name. It leaves "Speed" in *name. */
static size_t load_message_bus(cf_loader *self, const cf_yaml *node, const char **name)
{
    size_t bus = CF_NOT_FOUND;
    if (!cf_yaml_get(node, "bus")) {
        bus = cf_loader_take_bus_prefix(self, name);
        if (bus == CF_NOT_FOUND && !cf_yaml_get(node, "id"))
            bus = cf_loader_only_bus_of(self, *name);
    }
    if (bus == CF_NOT_FOUND)
        bus = cf_load_bus_key(self, node);
    self->lacks_topics |= bus == CF_NOT_FOUND;
    return bus;
}

static bool may_amend(cf_loader *self, const cf_yaml *key, const cf_yaml *node,
                      const cf_topic *topic)
{
    static const char *const fixed[] = {"id", "extended", "length", "signals"};
    const cf_place first = topic->message.place;
    if (first.file == key->place.file)
        return cf_load_error(self, key, "'%s' is repeated from line %zu; keep one",
                             topic->message.name, first.line);
    for (size_t i = 0; i < CF_COUNT(fixed); i++)
        if (cf_yaml_get(node, fixed[i]) &&
            (strcmp(fixed[i], "length") != 0 || !cf_yaml_get(node, "transport")))
            return cf_load_error(self, key,
                                 "'%s' is declared in %s:%zu; remove '%s' here to add to "
                                 "that message, or choose another name",
                                 topic->message.name, first.file, first.line, fixed[i]);
    /* With a namesake on its bus, the label could go to the wrong frame. */
    return cf_load_topic(self, key, CF_BIT(topic->bus));
}

static void load_label(cf_loader *self, const cf_yaml *node, cf_topic *topic)
{
    const cf_yaml *label = cf_yaml_get(node, "label");
    const int source = cf_load_source(self, cf_yaml_get(node, "source"), topic);
    if (source != CF_NO_BYTE)
        cf_label_source(
            topic, (uint8_t)source,
            cf_load_label(self, cf_load_required(self, node, "label", "LABEL, for that sender"),
                          IFC_BOTTOM),
            self->arena);
    else if (label)
        cf_label_message(topic, cf_load_label(self, label, IFC_BOTTOM));
}

static void load_entry(cf_loader *self, const cf_yaml *key, const cf_yaml *node)
{
    const char *name = cf_load_name(self, key);
    cf_topic *entry = name ? cf_load_entry(self, key, name, node) : NULL;
    if (!entry)
        return;
    load_signals(self, cf_yaml_get(node, "signals"), &entry->message);
    for (size_t i = 0; i < entry->message.signal_count; i++)
        if (entry->message.signals[i].start / 8 < entry->prefix_size)
            cf_load_error(
                self, cf_yaml_get(node, "signals"),
                "'%s' lies in the prefix; bits count from the payload's start, so move it",
                entry->message.signals[i].name);
    load_label(self, node, entry);
    cf_loader_add_topic(self, entry);
}

static void load_message(cf_loader *self, const cf_yaml *key, const cf_yaml *node)
{
    const char *name = cf_load_name(self, key);
    if (!name || !cf_load_keys(self, node, "a message",
                               "id length bus extended fd brs label carry_label signals secoc "
                               "source within prefix " CF_TRANSPORT_KEYS))
        return;
    if (cf_yaml_get(node, "prefix"))
        cf_load_error(self, cf_yaml_get(node, "prefix"),
                      "'prefix' tells apart the messages within another; add 'within'");
    const size_t bus = load_message_bus(self, node, &name);
    if (bus == CF_NOT_FOUND)
        return;
    const bool has_id = cf_yaml_get(node, "id");
    cf_topic *topic = cf_loader_find_topic(self, name, bus);
    if (!topic && !has_id)
        topic = cf_loader_find_topic_by_digits(self, name, bus);
    if (topic && !may_amend(self, key, node, topic))
        return;
    /* It may be meant for a DBC that did not load. */
    if (!topic && !has_id && self->lacks_topics)
        return;
    if (!topic)
        topic = declare(self, key, name, node, bus);
    else if (cf_yaml_get(node, "length"))
        load_length(self, cf_yaml_get(node, "length"), node, &topic->message);

    load_frame_kind(self, node, &topic->message);
    cf_load_transport(self, node, topic);
    /* A database's signals lie in the frame, and not in the payload that the frames bring. */
    if (topic->link && topic->is_from_database)
        topic->message.signal_count = 0;
    load_label(self, node, topic);
    topic->carries_label =
        cf_load_flag(self, cf_yaml_get(node, "carry_label"), topic->carries_label);
    topic->message.place = key->place;
    if (!topic->message.is_segmented)
        cf_load_secoc(self, cf_yaml_get(node, "secoc"), topic);
    cf_loader_check_frame(self, topic, key);
}

void cf_load_messages(cf_loader *self, const cf_yaml *node)
{
    const size_t count = cf_load_map(self, node, CF_MAX_TOPICS - self->network->topic_count);
    for (size_t i = 0; i < count; i++)
        if (!cf_yaml_get(node->items[i], "within"))
            load_message(self, node->keys[i], node->items[i]);
    for (size_t i = 0; i < count; i++)
        if (cf_yaml_get(node->items[i], "within"))
            load_entry(self, node->keys[i], node->items[i]);
    cf_loader_join_transports(self);
}
