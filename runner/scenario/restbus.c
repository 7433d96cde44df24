/* `restbus`: each chosen node of a bus's database becomes an ECU with sends, so that the engine,
 * the proof and the audit need know nothing of it. */
#include "runner/scenario/loader.h"

#include <stdlib.h>
#include <string.h>

#include "base/suggest.h"
#include "base/text.h"
#include "bus/database/database.h"
#include "runner/scenario/restbus_sends.h"
#include "runner/scenario/sets.h"

typedef struct {
    cf_loader *loader;
    const cf_yaml *node;
    size_t bus;
    cf_restbus_sends sends;
    const char *nobody; /* the node of the messages that name no sender */
    json_t *nodes;      /* the bus's; true if chosen, and then its ECU's index */
    size_t first_new_ecu;
    bool sends_events;
} restbus;

static bool is_from_database(const restbus *self, const cf_topic *topic)
{
    return topic->bus == self->bus && topic->is_from_database;
}

/* ---- Choosing the nodes ---- */

static void add_nodes(restbus *self, cf_names names)
{
    for (size_t i = 0; i < names.count; i++)
        json_object_set_new(self->nodes, names.items[i], json_false());
}

static void for_receivers(restbus *self, const cf_topic *topic, const cf_message *message,
                          void (*visit)(restbus *, const cf_topic *, cf_names))
{
    for (size_t i = 0; i < message->signal_count; i++)
        visit(self, topic, message->signals[i].receivers);
    for (size_t i = 0; i < message->contained_count; i++)
        for_receivers(self, topic, &message->contained[i], visit);
}

static void list_receivers(restbus *self, const cf_topic *topic, cf_names receivers)
{
    (void)topic;
    add_nodes(self, receivers);
}

static void list_nodes(restbus *self)
{
    for (size_t i = 0; i < self->loader->network->topic_count; i++) {
        const cf_message *message = &self->loader->topics[i]->message;
        if (!is_from_database(self, self->loader->topics[i]))
            continue;
        add_nodes(self, message->senders.count ? message->senders : (cf_names){&self->nobody, 1});
        for_receivers(self, self->loader->topics[i], message, list_receivers);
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

static bool chooses_all(const cf_yaml *entry)
{
    const cf_yaml *nodes = cf_yaml_get(entry, "nodes");
    return !nodes || !strcmp(nodes->text, "all");
}

static void choose_nodes(restbus *self)
{
    const cf_yaml *nodes = cf_yaml_get(self->node, "nodes");
    const bool is_all = chooses_all(self->node);
    for (void *at = json_object_iter(self->nodes); is_all && at;
         at = json_object_iter_next(self->nodes, at)) {
        /* An ECU with code is the one under test, which the rest of the bus is there for. */
        const size_t ecu = cf_loader_find_ecu(self->loader, json_object_iter_key(at));
        if (ecu == CF_NOT_FOUND || !cf_ecu_has_code(&self->loader->ecus[ecu]))
            json_object_iter_set_new(self->nodes, at, json_true());
    }
    if (!is_all && !cf_load_list(self->loader, nodes).count)
        cf_load_error(self->loader, nodes, "'nodes' names none; name one, or write all");
    choose_named(self, is_all ? NULL : nodes, true);
    choose_named(self, cf_yaml_get(self->node, "except"), false);
}

/* ---- The chosen nodes' ECUs ---- */

/* Adds the ECU if the scenario has none of that name. CF_NOT_FOUND after an error. */
static size_t join_bus(restbus *self, const char *name)
{
    cf_loader *loader = self->loader;
    size_t index = cf_loader_find_ecu(loader, name);
    if (index != CF_NOT_FOUND && index >= self->first_new_ecu && cf_database_is_placeholder(name) &&
        !cf_ecu_is_on_bus(&loader->ecus[index], self->bus)) {
        name =
            cf_arena_printf(loader->arena, "%s_%s", loader->network->buses[self->bus].name, name);
        index = cf_loader_find_ecu(loader, name);
    }
    if (index == CF_NOT_FOUND && loader->scenario->ecu_count == CF_MAX_ECUS) {
        cf_load_error(loader, self->node, "this makes over %d ECUs; choose fewer 'nodes'",
                      CF_MAX_ECUS);
        return CF_NOT_FOUND;
    }
    if (index == CF_NOT_FOUND) {
        index = loader->scenario->ecu_count++;
        loader->ecus[index] = (cf_ecu_spec){.name = cf_arena_printf(loader->arena, "%s", name),
                                            .principal.index = index,
                                            .queue = CF_DEFAULT_QUEUE,
                                            .place = self->node->place};
    }
    loader->ecus[index].buses |= CF_BIT(self->bus);
    return index;
}

/* NULL unless the node is chosen. */
static cf_ecu_spec *ecu_of(const restbus *self, const char *name)
{
    const json_t *index = json_object_get(self->nodes, name);
    return json_is_integer(index) ? &self->loader->ecus[json_integer_value(index)] : NULL;
}

/* Of a message's senders, the first that is chosen sends it. */
static cf_ecu_spec *sender_of(const restbus *self, const cf_message *message)
{
    cf_ecu_spec *ecu = message->senders.count ? NULL : ecu_of(self, self->nobody);
    for (size_t i = 0; i < message->senders.count && !ecu; i++)
        ecu = ecu_of(self, message->senders.items[i]);
    return ecu;
}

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
    if (topic->is_carrier)
        return false;
    if (topic->message.length > CF_FD_MAX_LENGTH && !topic->message.is_segmented) {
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

typedef struct {
    cf_send_spec *items;
    size_t count, capacity;
} send_list;

static void append_sends(restbus *self, cf_ecu_spec *ecu, const send_list *added)
{
    cf_send_spec *sends =
        CF_ARENA_NEW(self->loader->arena, cf_send_spec, ecu->send_count + added->count);
    for (size_t i = 0; i < ecu->send_count; i++)
        sends[i] = ecu->sends[i];
    for (size_t i = 0; i < added->count; i++)
        sends[ecu->send_count++] = added->items[i];
    ecu->sends = sends;
    if (ecu->principal.index >= self->first_new_ecu)
        ecu->queue += (uint32_t)added->count;
}

/* By topic. */
static const bool *load_replayed(restbus *self)
{
    cf_loader *loader = self->loader;
    const cf_yaml *node = cf_yaml_get(self->node, "replayed");
    const cf_topic_set named =
        node ? cf_load_topics(loader, node, CF_BIT(self->bus)) : (cf_topic_set){0};
    bool *flags = CF_ARENA_NEW(loader->arena, bool, loader->network->topic_count);
    for (size_t i = 0; i < named.count; i++)
        flags[named.items[i]->index] = true;
    return flags;
}

static void add_sends(restbus *self)
{
    cf_loader *loader = self->loader;
    const bool *is_replayed = load_replayed(self);
    send_list *by_ecu = cf_alloc(loader->scenario->ecu_count, sizeof *by_ecu);
    for (size_t i = 0; i < loader->network->topic_count; i++) {
        const cf_topic *topic = loader->topics[i];
        const cf_ecu_spec *ecu =
            is_from_database(self, topic) ? sender_of(self, &topic->message) : NULL;
        if (!ecu || is_written(ecu, topic) || !can_send(self, topic))
            continue;
        send_list *added = &by_ecu[ecu->principal.index];
        CF_RESERVE(added->items, added->capacity, added->count + 1);
        added->items[added->count++] = cf_restbus_sends_make(&self->sends, topic);
        if (is_replayed[i] || (topic->message.is_event && !self->sends_events))
            added->items[added->count - 1].offset_ns = CF_NEVER; /* see cf_send_is_silent */
    }
    for (size_t i = 0; i < loader->scenario->ecu_count; i++) {
        if (by_ecu[i].count)
            append_sends(self, &loader->ecus[i], &by_ecu[i]);
        free(by_ecu[i].items);
    }
    free(by_ecu);
}

static void add_receivers(restbus *self, const cf_topic *topic, cf_names receivers)
{
    for (size_t i = 0; i < receivers.count; i++) {
        cf_ecu_spec *ecu = ecu_of(self, receivers.items[i]);
        if (!ecu)
            continue;
        cf_loader_subscribe(self->loader, ecu, topic);
        /* Unless the scenario says otherwise, the node hears what it does in the car. */
        if (ecu->principal.index >= self->first_new_ecu)
            ecu->principal.clearance = ifc_join(ecu->principal.clearance, topic->label);
    }
}

static void add_chosen_nodes(restbus *self)
{
    for (void *at = json_object_iter(self->nodes); at;
         at = json_object_iter_next(self->nodes, at)) {
        if (!json_is_true(json_object_iter_value(at)))
            continue;
        const size_t index = join_bus(self, json_object_iter_key(at));
        if (index == CF_NOT_FOUND)
            return;
        json_object_iter_set_new(self->nodes, at, json_integer((json_int_t)index));
    }
    add_sends(self);
    for (size_t i = 0; i < self->loader->network->topic_count; i++) {
        const cf_topic *topic = self->loader->topics[i];
        if (is_from_database(self, topic))
            for_receivers(self, topic, &topic->message, add_receivers);
    }
    cf_restbus_sends_check_patterns(&self->sends);
}

static void load_entry(cf_loader *loader, const cf_yaml *node, size_t first_new_ecu)
{
    if (!cf_load_keys(loader, node, "a rest-bus",
                      "bus nodes except default_every send_events replayed counters checksums"))
        return;
    restbus self = {
        .loader = loader,
        .node = node,
        .bus = cf_load_bus_key(loader, node),
        .first_new_ecu = first_new_ecu,
        .sends_events = cf_load_flag(loader, cf_yaml_get(node, "send_events"), true),
    };
    if (self.bus == CF_NOT_FOUND || loader->lacks_topics)
        return;
    self.nobody =
        cf_arena_printf(loader->arena, "%s_others", loader->network->buses[self.bus].name);
    self.nodes = json_object();
    cf_restbus_sends_load(&self.sends, loader, node);
    list_nodes(&self);
    if (json_object_size(self.nodes)) {
        choose_nodes(&self);
        add_chosen_nodes(&self);
    } else {
        cf_load_error(loader, node,
                      "bus '%s' has no database with messages to send; give it a 'dbc'",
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
                     ecu->name, cf_suggestion_text(&suggestion, "name it as the database does"));
}

/* Two databases may use one name for different nodes, and the audit would then see a gateway. */
static void warn_of_shared_names(cf_loader *self, const cf_yaml *node, size_t first_new_ecu)
{
    cf_text names = {0};
    for (size_t i = first_new_ecu; i < self->scenario->ecu_count; i++)
        if (__builtin_popcountll(self->ecus[i].buses) > 1)
            cf_text_printf(&names, "%s%s", names.length ? ", " : "", self->ecus[i].name);
    if (names.length)
        cf_diag_warn(self->diag, node->place,
                     "a node in several databases is taken for one ECU that joins their buses: %s; "
                     "confirm that by listing the 'nodes', or add it to one rest-bus's 'except'",
                     names.bytes);
    cf_text_free(&names);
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
    bool is_any_all = false;
    for (size_t i = 0; i < list.count; i++) {
        load_entry(self, list.items[i], count);
        is_any_all |= chooses_all(list.items[i]);
    }
    for (size_t i = 0; i < count && !self->diag->errors; i++)
        warn_if_misspelt(self, &ecus[i], count);
    if (is_any_all)
        warn_of_shared_names(self, node, count);
}
