#include "runner/scenario/transports.h"

#include <stdlib.h>
#include <string.h>

#include "bus/hex.h"
#include "bus/transport/isotp.h"
#include "bus/transport/j1939.h"

/* A first frame is compared with each. */
enum { MAX_ENTRIES = 4096 };

size_t cf_load_bytes(cf_loader *self, const cf_yaml *node, uint8_t *data, size_t room)
{
    const char *text = node ? cf_load_text(self, node) : NULL;
    size_t size = 0;
    for (; text && *(text += strspn(text, " .")); text += 2) {
        if (cf_hex_digit(text[0]) > 15 || cf_hex_digit(text[1]) > 15)
            return cf_load_error(
                self, node, "'%s' is not a payload; write pairs of hex digits, such as \"01FF\"",
                node->text);
        if (size == room)
            return cf_load_error(self, node,
                                 "this is more than the message's %zu bytes; shorten it", room);
        data[size++] = (uint8_t)(cf_hex_digit(text[0]) << 4 | cf_hex_digit(text[1]));
    }
    return size;
}

static int16_t load_byte(cf_loader *self, const cf_yaml *node)
{
    return (int16_t)(node ? (int)cf_load_whole(self, node, 0, UINT8_MAX, 0) : CF_NO_BYTE);
}

int cf_load_source(cf_loader *self, const cf_yaml *node, const cf_topic *topic)
{
    if (!node || topic->message.is_j1939)
        return load_byte(self, node);
    cf_load_error(self, node,
                  "'%s' is no J1939 group, so it has no source address; remove 'source', or give "
                  "the message transport: j1939",
                  topic->message.name);
    return CF_NO_BYTE;
}

/* ---- ISO-TP ---- */

static void refuse_keys(cf_loader *self, const cf_yaml *node, const char *const *keys,
                        const char *reason)
{
    for (; *keys; keys++)
        if (cf_yaml_get(node, *keys))
            cf_load_error(self, cf_yaml_get(node, *keys), "'%s' %s", *keys, reason);
}

static uint32_t load_identifier(cf_loader *self, const cf_yaml *node, const cf_message *message)
{
    const uint32_t id = (uint32_t)cf_load_whole(
        self, node, 0, message->flags & CF_FRAME_EXTENDED ? CF_EXTENDED_MAX_ID : CF_STANDARD_MAX_ID,
        message->id ^ 1);
    if (id == message->id)
        cf_load_error(self, node, "this is the message's own identifier; give the other one");
    return id;
}

static void load_pace(cf_loader *self, const cf_yaml *node, cf_link *link)
{
    const cf_yaml *gap = cf_yaml_get(node, "st_min");
    const int st_min = cf_isotp_st_min(cf_load_time(self, gap, 0));
    if (st_min == CF_NO_BYTE)
        cf_load_error(self, gap,
                      "flow control cannot say this time; use 100us to 900us in steps of 100, or "
                      "whole milliseconds up to 127");
    link->st_min = (uint8_t)st_min;
    link->block_size =
        (uint8_t)cf_load_whole(self, cf_yaml_get(node, "block_size"), 0, UINT8_MAX, 0);
}

/* `functional` is true for a message of that kind, or else a second identifier for this one. */
static void load_functional(cf_loader *self, const cf_yaml *node, cf_topic *topic, cf_link *link)
{
    uint64_t id;
    if (!node || !cf_parse_whole(node->text, &id)) {
        link->is_functional = cf_load_flag(self, node, false);
        return;
    }
    cf_link *alias = cf_arena_copy(self->arena, link, sizeof *link);
    alias->id = load_identifier(self, node, &topic->message);
    alias->is_functional = true;
    topic->functional_link = alias;
}

static void load_isotp(cf_loader *self, const cf_yaml *node, cf_topic *topic)
{
    cf_message *message = &topic->message;
    cf_link *link = CF_ARENA_NEW(self->arena, cf_link, 1);
    *link = cf_isotp_link(message->id, message->id, message->flags);
    link->padding = load_byte(self, cf_yaml_get(node, "padding"));
    link->address = load_byte(self, cf_yaml_get(node, "address"));
    link->flow_address = load_byte(self, cf_yaml_get(node, "peer_address"));
    link->most = message->length;
    load_pace(self, node, link);
    load_functional(self, cf_yaml_get(node, "functional"), topic, link);

    const cf_yaml *peer = cf_yaml_get(node, "peer");
    const size_t single = cf_isotp_single_size(link);
    if (link->is_functional && message->length > single)
        link->most = message->length = (uint16_t)single;
    else if (!peer && message->length > single)
        cf_load_required(self, node, "peer", "0x7E8, the identifier of its flow control");
    link->is_functional |= !peer;
    link->flow_id = peer ? load_identifier(self, peer, message) : message->id;
    if (!message->length)
        cf_load_error(self, node, "no ISO-TP payload is empty; raise 'length'");
    topic->link = link;
    message->is_j1939 = false;
}

void cf_load_transport(cf_loader *self, const cf_yaml *node, cf_topic *topic)
{
    static const char *const of_isotp[] = {"peer",    "functional", "address", "peer_address",
                                           "padding", "block_size", "st_min",  NULL};
    static const char *const of_frames[] = {"secoc", "carry_label", NULL};
    enum { ISOTP, J1939, NONE };
    const cf_yaml *transport = cf_yaml_get(node, "transport");
    const unsigned kind = cf_load_choice(self, transport, "isotp j1939", transport ? ISOTP : NONE);
    cf_message *message = &topic->message;
    if (kind == ISOTP)
        load_isotp(self, node, topic);
    else
        refuse_keys(self, node, of_isotp, "is for ISO-TP; add transport: isotp, or remove it");
    if (kind == J1939 &&
        (message->flags != CF_FRAME_EXTENDED || message->length > CF_J1939_MAX_LENGTH))
        cf_load_error(self, transport,
                      "J1939 has classic frames with 29-bit identifiers, and payloads of up to %d "
                      "bytes; add extended: true, or correct 'fd' or 'length'",
                      CF_J1939_MAX_LENGTH);
    message->is_j1939 |= kind == J1939;
    message->is_segmented = kind == ISOTP || cf_message_needs_j1939_transport(message);
    if (message->is_segmented)
        refuse_keys(self, node, of_frames,
                    "is for messages of one frame, and this one has a transport; remove it");
}

bool cf_loader_has_own_address(cf_loader *self, const cf_yaml *node, const cf_topic *twin)
{
    const int address = load_byte(self, cf_yaml_get(node, "address"));
    bool is_own = address != CF_NO_BYTE;
    for (size_t i = 0; is_own && i < self->network->topic_count; i++) {
        const cf_topic *other = self->topics[i];
        if (other->bus == twin->bus && other->message.id == twin->message.id &&
            !((other->message.flags ^ twin->message.flags) & CF_FRAME_EXTENDED))
            is_own = other->link && other->link->address != CF_NO_BYTE &&
                     other->link->address != address;
    }
    return is_own;
}

/* ---- Entries ---- */

static bool load_prefix(cf_loader *self, const cf_yaml *node, cf_topic *entry)
{
    const size_t errors = self->diag->errors, most = cf_isotp_head_size(entry->outer->link);
    uint8_t *prefix = cf_arena_alloc(self->arena, strlen(node->text) + 1, 1);
    entry->prefix = prefix;
    entry->prefix_size = cf_load_bytes(self, node, prefix, entry->message.length);
    if (self->diag->errors != errors)
        return false;
    if (!entry->prefix_size || entry->prefix_size > most)
        return cf_load_error(
            self, node,
            "the first frame names a transfer, so a prefix has 1 to %zu bytes here; "
            "change its length",
            most);
    size_t count = 0;
    for (const cf_topic *other = entry->outer->entries; other; other = other->next_entry, count++)
        if (other->prefix_size == entry->prefix_size &&
            !memcmp(other->prefix, prefix, entry->prefix_size))
            return cf_load_error(self, node, "'%s' already has this prefix; choose another",
                                 other->message.name);
    return count < MAX_ENTRIES ||
           cf_load_error(self, node, "this makes over %d entries within '%s'; use shorter prefixes",
                         MAX_ENTRIES, entry->outer->full_name);
}

cf_topic *cf_load_entry(cf_loader *self, const cf_yaml *key, const char *name, const cf_yaml *node)
{
    if (!cf_load_keys(self, node, "a message within another",
                      "within prefix length label signals bus"))
        return NULL;
    const size_t bus = cf_yaml_get(node, "bus") ? cf_load_bus(self, cf_yaml_get(node, "bus"))
                                                : cf_loader_take_bus_prefix(self, &name);
    const cf_yaml *within = cf_yaml_get(node, "within");
    const cf_yaml *prefix = cf_load_required(self, node, "prefix", "\"62F190\"");
    const cf_yaml *length = cf_load_required(self, node, "length", "20, the most with its prefix");
    cf_topic *outer = cf_load_topic(self, within, bus == CF_NOT_FOUND ? UINT64_MAX : CF_BIT(bus));
    if (outer && !outer->link)
        cf_load_error(self, within, "'%s' %s", outer->full_name,
                      outer->outer ? "is itself within another; name that one, with a longer prefix"
                                   : "has no transport; give it transport: isotp");
    if (outer && cf_loader_find_topic(self, name, outer->bus))
        return cf_load_error(self, key, "'%s' is already a message of this bus; rename one", name),
               NULL;
    if (!outer || !outer->link || !prefix || !length) {
        self->lacks_topics = true;
        return NULL;
    }
    cf_topic *entry = CF_ARENA_NEW(self->arena, cf_topic, 1);
    *entry =
        (cf_topic){.message = {.name = name,
                               .id = outer->message.id,
                               .flags = outer->message.flags,
                               .length = (uint16_t)cf_load_whole(
                                   self, length, 1, outer->message.length, outer->message.length),
                               .is_segmented = true,
                               .place = key->place},
                   .bus = outer->bus,
                   .has_default_label = true,
                   .outer = outer,
                   .next_entry = outer->entries};
    if (load_prefix(self, prefix, entry))
        outer->entries = entry;
    return entry;
}

/* ---- The whole network ---- */

static cf_topic *find_or_make(cf_loader *self, size_t bus, uint32_t id, unsigned flags)
{
    cf_topic *topic = cf_index_get(&self->topic_keys, cf_topic_key(bus, id, flags));
    if (!topic) {
        topic = cf_topic_make_undeclared(self->network, bus, id, flags, self->arena);
        cf_loader_add_topic(self, topic);
    }
    return topic;
}

static void make_carrier(cf_loader *self, cf_topic *topic, const cf_topic *user)
{
    topic->is_carrier = topic->is_special = true;
    if (topic != user && (topic->secoc || topic->carries_label || topic->message.is_j1939))
        cf_diag_add(
            self->diag, CF_ERROR, user->message.place,
            "the transport of '%s' uses the identifier of '%s', which cannot carry it; give "
            "that one transport: isotp, or choose another identifier",
            user->message.name, topic->message.name);
}

/* Flow control has the address of the message that goes the other way, if there is one. */
static int16_t find_flow_address(const cf_loader *self, const cf_topic *topic)
{
    int16_t address = topic->link->address;
    for (size_t i = 0; address != CF_NO_BYTE && i < self->network->topic_count; i++) {
        const cf_link *back = self->topics[i]->link;
        if (back && self->topics[i]->bus == topic->bus && back->id == topic->link->flow_id &&
            back->flow_id == topic->link->id)
            return back->address;
    }
    return address;
}

static void join_isotp(cf_loader *self, cf_topic *topic)
{
    cf_link *link = (cf_link *)topic->link;
    make_carrier(self, topic, topic);
    if (link->flow_address == CF_NO_BYTE)
        link->flow_address = find_flow_address(self, topic);
    if (!link->is_functional)
        make_carrier(self, find_or_make(self, topic->bus, link->flow_id, link->flags), topic);
    if (topic->functional_link)
        make_carrier(self, find_or_make(self, topic->bus, topic->functional_link->id, link->flags),
                     topic);
}

static uint64_t group_key(size_t bus, uint32_t group)
{
    return cf_topic_key(bus, group, 0);
}

/* `groups` has the last message of each. */
static void join_group(cf_index *groups, cf_topic *topic)
{
    const uint64_t key = group_key(topic->bus, cf_j1939_group(topic->message.id));
    cf_topic *last = cf_index_get(groups, key);
    if (last) {
        topic->next_in_group = last->next_in_group ? last->next_in_group : last;
        last->next_in_group = topic;
    }
    cf_index_put(groups, key, topic);
}

static void add_j1939_carriers(cf_loader *self, const cf_index *groups, size_t bus)
{
    enum { NO_ADDRESS = 0xFE, PRIORITY = 7 };
    static const struct {
        uint32_t group;
        const char *name;
    } carriers[] = {{CF_J1939_TP_CM, "TP.CM"},
                    {CF_J1939_TP_DT, "TP.DT"},
                    {CF_J1939_ETP_CM, "ETP.CM"},
                    {CF_J1939_ETP_DT, "ETP.DT"}};
    for (size_t i = 0; i < CF_COUNT(carriers); i++) {
        cf_topic *first = cf_index_get(groups, group_key(bus, carriers[i].group));
        if (!first) {
            first = find_or_make(self, bus,
                                 cf_j1939_id(PRIORITY, carriers[i].group, NO_ADDRESS, NO_ADDRESS),
                                 CF_FRAME_EXTENDED);
            first->message.is_j1939 = true;
            first->message.name = carriers[i].name;
            first->full_name =
                self->network->bus_count == 1
                    ? carriers[i].name
                    : cf_arena_printf(self->arena, "%s.%s", self->network->buses[bus].name,
                                      carriers[i].name);
        }
        cf_topic *topic = first;
        do {
            topic->message.is_segmented = false;
            make_carrier(self, topic, topic);
        } while ((topic = (cf_topic *)topic->next_in_group) && topic != first);
    }
}

void cf_loader_join_transports(cf_loader *self)
{
    cf_index groups = {0};
    uint64_t j1939_buses = 0;
    for (size_t i = 0, count = self->network->topic_count; i < count; i++) {
        cf_topic *topic = self->topics[i];
        if (topic->link)
            join_isotp(self, topic);
        if (!topic->message.is_j1939)
            continue;
        topic->message.is_segmented = cf_message_needs_j1939_transport(&topic->message);
        join_group(&groups, topic);
        j1939_buses |= CF_BIT(topic->bus);
    }
    for (size_t bus = 0; bus < self->network->bus_count; bus++)
        if (j1939_buses & CF_BIT(bus))
            add_j1939_carriers(self, &groups, bus);
    free(groups.slots);
}
