/* `restbus`: each chosen node of a bus's DBC becomes an ECU with sends, so that the engine, the
 * proof and the audit need know nothing of it. */
#include "runner/scenario/loader.h"

#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/suggest.h"
#include "bus/signal.h"

#define DEFAULT_EVERY_NS UINT64_C(100000000)
enum { MAX_PATTERNS = 256 };

/* The signals that a pattern makes counters or checksums. */
typedef struct {
    const cf_yaml *pattern;
    cf_varying varying;
    bool has_matched;
} rule;

typedef struct {
    cf_loader *loader;
    const cf_yaml *node;
    size_t bus;
    uint64_t default_every_ns;
    rule rules[2 * MAX_PATTERNS]; /* counters first, as checksums cover them */
    size_t rule_count;
    const char *nobody; /* the node of the messages that name no sender */
    json_t *nodes;      /* the bus's; true for the chosen ones */
    size_t first_new_ecu;
} restbus;

static bool is_from_dbc(const restbus *self, const cf_topic *topic)
{
    return topic->bus == self->bus && topic->is_from_dbc;
}

static size_t find_ecu(const cf_loader *loader, const char *name)
{
    for (size_t i = 0; i < loader->scenario->ecu_count; i++)
        if (!strcmp(loader->ecus[i].name, name))
            return i;
    return CF_NOT_FOUND;
}

/* ---- Choosing the nodes ---- */

static void add_nodes(restbus *self, cf_names names)
{
    for (size_t i = 0; i < names.count; i++)
        json_object_set_new(self->nodes, names.items[i], json_false());
}

static void list_nodes(restbus *self)
{
    for (size_t i = 0; i < self->loader->network->topic_count; i++) {
        const cf_message *message = &self->loader->topics[i]->message;
        if (!is_from_dbc(self, self->loader->topics[i]))
            continue;
        add_nodes(self, message->senders.count ? message->senders : (cf_names){&self->nobody, 1});
        for (size_t s = 0; s < message->signal_count; s++)
            add_nodes(self, message->signals[s].receivers);
    }
}

static void choose_named(restbus *self, const cf_yaml *node, bool is_chosen)
{
    const cf_items names = cf_load_list(self->loader, node);
    for (size_t i = 0; i < names.count; i++) {
        const char *name = cf_load_text(self->loader, names.items[i]);
        if (!name)
            continue;
        if (json_object_get(self->nodes, name)) {
            json_object_set_new(self->nodes, name, json_boolean(is_chosen));
            continue;
        }
        cf_suggestion suggestion = {.typed = name};
        for (void *at = json_object_iter(self->nodes); at;
             at = json_object_iter_next(self->nodes, at))
            cf_suggestion_offer(&suggestion, json_object_iter_key(at));
        cf_load_error(self->loader, names.items[i],
                      "no node named '%s' sends or receives on this bus; %s", name,
                      cf_suggestion_text(&suggestion, "'canflow dbc' lists the senders"));
    }
}

static void choose_nodes(restbus *self)
{
    const cf_yaml *nodes = cf_yaml_get(self->node, "nodes");
    const bool is_all = !nodes || !strcmp(nodes->text, "all");
    for (void *at = json_object_iter(self->nodes); is_all && at;
         at = json_object_iter_next(self->nodes, at)) {
        /* An ECU with code is the one under test, which the rest of the bus is there for. */
        const size_t ecu = find_ecu(self->loader, json_object_iter_key(at));
        if (ecu == CF_NOT_FOUND || !cf_ecu_has_code(&self->loader->ecus[ecu]))
            json_object_iter_set_new(self->nodes, at, json_true());
    }
    if (!is_all && !cf_load_list(self->loader, nodes).count)
        cf_load_error(self->loader, nodes, "'nodes' names none; name one, or write all");
    choose_named(self, is_all ? NULL : nodes, true);
    choose_named(self, cf_yaml_get(self->node, "except"), false);
}

/* Of a message's senders, the first that is chosen sends it. */
static const char *sender_of(const restbus *self, const cf_message *message)
{
    for (size_t i = 0; i < message->senders.count; i++)
        if (json_is_true(json_object_get(self->nodes, message->senders.items[i])))
            return message->senders.items[i];
    return message->senders.count ? "" : self->nobody;
}

/* ---- A message's send ---- */

static void load_rules(restbus *self)
{
    const cf_yaml *counters = cf_yaml_get(self->node, "counters");
    const cf_yaml *checksums = cf_yaml_get(self->node, "checksums");
    cf_items list = cf_load_list(self->loader, counters);
    if (list.count > MAX_PATTERNS)
        list.count = cf_load_error(self->loader, counters,
                                   "there are over %d patterns; use wider ones", MAX_PATTERNS);
    for (size_t i = 0; i < list.count; i++)
        if (cf_load_text(self->loader, list.items[i]))
            self->rules[self->rule_count++] =
                (rule){.pattern = list.items[i], .varying.kind = CF_VARY_COUNTER};
    const size_t count = cf_load_map(self->loader, checksums, MAX_PATTERNS);
    for (size_t i = 0; i < count; i++)
        self->rules[self->rule_count++] = (rule){
            .pattern = checksums->keys[i],
            .varying.kind = CF_VARY_CHECKSUM,
            .varying.checksum =
                cf_load_choice(self->loader, checksums->items[i], CF_CHECKSUM_NAMES, 0),
        };
}

static bool holds(const cf_frame *frame, const cf_signal *signal)
{
    return !signal->is_opaque && cf_signal_extent(signal) <= frame->length &&
           cf_signal_is_present(signal, frame->data);
}

static void set_start_value(const cf_signal *signal, uint8_t *data)
{
    const double raw = signal->start_raw;
    if (signal->is_float)
        cf_signal_encode(signal, data, raw * signal->scale + signal->offset);
    else if (raw >= 0x1p64)
        cf_signal_set_raw(signal, data, UINT64_MAX);
    else if (raw >= -0x1p63)
        cf_signal_set_raw(signal, data, raw < 0 ? (uint64_t)llround(raw) : (uint64_t)round(raw));
}

static unsigned depth_of(const cf_signal *signal)
{
    return signal->multiplexer ? 1 + depth_of(signal->multiplexer) : 0;
}

/* Multiplexers come first, as they decide which signals there are. */
static void set_start_values(const cf_message *message, cf_frame *frame)
{
    for (size_t depth = 0, done = 0; done < message->signal_count; depth++) {
        for (size_t i = 0; i < message->signal_count; i++) {
            const cf_signal *signal = &message->signals[i];
            if (depth_of(signal) != depth)
                continue;
            done++;
            if (signal->start_raw != 0 && holds(frame, signal))
                set_start_value(signal, frame->data);
        }
    }
}

static void apply_rules(restbus *self, cf_send_spec *send)
{
    const cf_message *message = &send->topic->message;
    cf_varying *varying = NULL;
    size_t capacity = 0;
    for (rule *at = self->rules; at < self->rules + self->rule_count; at++) {
        for (size_t i = 0; i < message->signal_count; i++) {
            const cf_signal *signal = &message->signals[i];
            if (fnmatch(at->pattern->text, signal->name, 0) != 0 || !holds(&send->frame, signal))
                continue;
            at->has_matched = true;
            at->varying.signal = signal;
            CF_RESERVE(varying, capacity, send->varying_count + 1);
            varying[send->varying_count++] = at->varying;
        }
    }
    if (varying)
        send->varying =
            cf_arena_copy(self->loader->arena, varying, send->varying_count * sizeof *varying);
    free(varying);
}

static cf_send_spec make_send(restbus *self, const cf_topic *topic)
{
    const cf_message *message = &topic->message;
    cf_send_spec send = {
        .topic = topic,
        .frame = {.id = message->id, .flags = message->flags, .length = (uint8_t)message->length},
        .every_ns =
            message->cycle_ms ? message->cycle_ms * UINT64_C(1000000) : self->default_every_ns,
        .until_ns = CF_NEVER,
        .phases = CF_ALL_PHASES,
        .place = self->node->place,
    };
    /* Real nodes do not all start at once. Multiples of the golden ratio spread evenly. */
    const uint64_t share = (uint16_t)(message->id * 40503U);
    send.offset_ns = (send.every_ns / 2000 * share >> 16) * 1000;
    set_start_values(message, &send.frame);
    apply_rules(self, &send);
    return send;
}

/* ---- A node's ECU ---- */

static bool is_written(const cf_ecu_spec *ecu, const cf_topic *topic)
{
    for (size_t i = 0; i < ecu->send_count; i++)
        if (ecu->sends[i].topic == topic)
            return true;
    for (size_t i = 0; i < ecu->forward_count; i++)
        if (ecu->forwards[i].to == topic)
            return true;
    return false;
}

static bool can_send(restbus *self, const cf_topic *topic)
{
    cf_loader *loader = self->loader;
    if (topic->message.length > CF_FD_MAX_LENGTH) {
        cf_diag_warn(loader->diag, topic->message.place,
                     "the rest-bus leaves out '%s', as no frame holds its %u bytes",
                     topic->message.name, topic->message.length);
        return false;
    }
    /* One error, not the same one for each message of the file. */
    if (!loader->diag->errors)
        cf_loader_check_frame(loader, topic, self->node);
    return !loader->diag->errors;
}

static void add_sends(restbus *self, cf_ecu_spec *ecu)
{
    cf_loader *loader = self->loader;
    cf_send_spec *sends = cf_alloc(ecu->send_count + loader->network->topic_count, sizeof *sends);
    size_t count = 0;
    for (; count < ecu->send_count; count++)
        sends[count] = ecu->sends[count];
    for (size_t i = 0; i < loader->network->topic_count; i++) {
        const cf_topic *topic = loader->topics[i];
        if (is_from_dbc(self, topic) && !strcmp(sender_of(self, &topic->message), ecu->name) &&
            !is_written(ecu, topic) && can_send(self, topic))
            sends[count++] = make_send(self, topic);
    }
    ecu->sends = cf_arena_copy(loader->arena, sends, count * sizeof *sends);
    ecu->send_count = count;
    free(sends);
}

static bool is_receiver(const cf_message *message, const char *name)
{
    for (size_t i = 0; i < message->signal_count; i++)
        for (size_t r = 0; r < message->signals[i].receivers.count; r++)
            if (!strcmp(message->signals[i].receivers.items[r], name))
                return true;
    return false;
}

static void add_receipts(restbus *self, cf_ecu_spec *ecu)
{
    for (size_t i = 0; i < self->loader->network->topic_count; i++) {
        const cf_topic *topic = self->loader->topics[i];
        if (!is_from_dbc(self, topic) || !is_receiver(&topic->message, ecu->name))
            continue;
        cf_loader_subscribe(self->loader, ecu, topic);
        /* Unless the scenario says otherwise, the node hears what it does in the car. */
        if (ecu->principal.index >= self->first_new_ecu)
            ecu->principal.clearance = ifc_join(ecu->principal.clearance, topic->label);
    }
}

static bool add_node(restbus *self, const char *name)
{
    cf_loader *loader = self->loader;
    size_t index = find_ecu(loader, name);
    if (index == CF_NOT_FOUND && loader->scenario->ecu_count == CF_MAX_ECUS)
        return cf_load_error(loader, self->node, "this makes over %d ECUs; choose fewer 'nodes'",
                             CF_MAX_ECUS);
    if (index == CF_NOT_FOUND) {
        index = loader->scenario->ecu_count++;
        loader->ecus[index] = (cf_ecu_spec){.name = cf_arena_printf(loader->arena, "%s", name),
                                            .principal.index = index,
                                            .place = self->node->place};
    }
    cf_ecu_spec *ecu = &loader->ecus[index];
    ecu->buses |= CF_BIT(self->bus);
    add_sends(self, ecu);
    add_receipts(self, ecu);
    if (index >= self->first_new_ecu)
        ecu->queue = CF_DEFAULT_QUEUE + (uint32_t)ecu->send_count;
    return true;
}

static void add_chosen_nodes(restbus *self)
{
    const char *name;
    json_t *is_chosen;
    json_object_foreach(self->nodes, name, is_chosen)
    {
        if (json_is_true(is_chosen) && !add_node(self, name))
            return;
    }
    for (size_t i = 0; i < self->rule_count && !self->loader->diag->errors; i++)
        if (!self->rules[i].has_matched)
            cf_load_error(self->loader, self->rules[i].pattern,
                          "'%s' matches no signal that these nodes send; check its spelling and "
                          "case",
                          self->rules[i].pattern->text);
}

static void load_entry(cf_loader *loader, const cf_yaml *node, size_t first_new_ecu)
{
    if (!cf_load_keys(loader, node, "a rest-bus",
                      "bus nodes except default_every counters checksums"))
        return;
    restbus self = {
        .loader = loader,
        .node = node,
        .bus = cf_load_bus_key(loader, node),
        .default_every_ns =
            cf_load_period(loader, cf_yaml_get(node, "default_every"), DEFAULT_EVERY_NS),
        .first_new_ecu = first_new_ecu,
    };
    if (self.bus == CF_NOT_FOUND || loader->lacks_topics)
        return;
    self.nobody =
        cf_arena_printf(loader->arena, "%s_others", loader->network->buses[self.bus].name);
    self.nodes = json_object();
    load_rules(&self);
    list_nodes(&self);
    if (json_object_size(self.nodes)) {
        choose_nodes(&self);
        add_chosen_nodes(&self);
    } else {
        cf_load_error(loader, node, "bus '%s' has no DBC messages to send; give it a 'dbc'",
                      loader->network->buses[self.bus].name);
    }
    json_decref(self.nodes);
}

static bool is_idle(const cf_ecu_spec *ecu)
{
    return !ecu->send_count && !ecu->forward_count && !ecu->replay.path && !ecu->receives &&
           !ecu->receives_all && !cf_ecu_has_code(ecu);
}

/* An ECU that was meant to label a node, and misspells it, leaves that node at the bottom. */
static void warn_if_misspelt(cf_loader *self, const cf_ecu_spec *ecu, size_t first_new_ecu)
{
    cf_suggestion suggestion = {.typed = ecu->name};
    const char *namesake = NULL;
    for (size_t i = first_new_ecu; i < self->scenario->ecu_count; i++) {
        cf_suggestion_offer(&suggestion, self->ecus[i].name);
        namesake = strcasecmp(ecu->name, self->ecus[i].name) ? namesake : self->ecus[i].name;
    }
    if (namesake)
        cf_diag_warn(self->diag, ecu->place,
                     "the rest-bus adds its own '%s', at the bottom label; if '%s' is that node, "
                     "match its case",
                     namesake, ecu->name);
    else if (is_idle(ecu))
        cf_diag_warn(self->diag, ecu->place,
                     "'%s' does nothing, and is no node of the rest-bus, so its label protects "
                     "nothing; %s",
                     ecu->name, cf_suggestion_text(&suggestion, "name it as the DBC does"));
}

void cf_load_restbus(cf_loader *self, const cf_yaml *node)
{
    const cf_items list = cf_load_list(self, node);
    if (node && !list.count)
        cf_load_error(self, node, "'restbus' is empty; write restbus: {nodes: all}");
    if (!list.count)
        return;
    const size_t count = self->scenario->ecu_count;
    cf_ecu_spec *ecus = CF_ARENA_NEW(self->arena, cf_ecu_spec, CF_MAX_ECUS);
    memcpy(ecus, self->ecus, count * sizeof *ecus);
    self->scenario->ecus = self->ecus = ecus;
    for (size_t i = 0; i < list.count; i++)
        load_entry(self, list.items[i], count);
    for (size_t i = 0; i < count && !self->diag->errors; i++)
        warn_if_misspelt(self, &ecus[i], count);
}
