#include "runner/scenario/uds.h"

#include <stdlib.h>
#include <string.h>

#include "ecus/behaviours/uds.h"
#include "runner/scenario/transports.h"

enum { MAX_ITEMS = 4096, SHORTEST_RESPONSE = 7, DELAY_NS = 1000000 };

static uint32_t load_digits(cf_loader *self, const cf_yaml *key, size_t digits)
{
    const char *text = key->text + (strncmp(key->text, "0x", 2) ? 0 : 2);
    if (strlen(text) != digits || strspn(text, "0123456789ABCDEFabcdef") != digits)
        return cf_load_error(self, key, "'%s' is not %zu hex digits; write it like %s", key->text,
                             digits, digits == 4 ? "F190" : "\"C10017\"");
    return (uint32_t)strtoul(text, NULL, 16);
}

static bool load_secured(cf_loader *self, const cf_yaml *node, const cf_uds_spec *spec)
{
    const cf_yaml *secured = cf_yaml_get(node, "secured");
    const bool is_secured = cf_load_flag(self, secured, false);
    if (is_secured && !spec->has_security)
        cf_load_error(self, secured, "nothing could unlock this; give the server a 'secret'");
    return is_secured;
}

static void load_datum(cf_loader *self, const cf_yaml *node, const cf_uds_spec *spec,
                       cf_uds_datum *datum)
{
    if (!cf_load_keys(self, node, "a data identifier", "text data secured writable"))
        return;
    const cf_yaml *text = cf_yaml_get(node, "text"), *data = cf_yaml_get(node, "data");
    const char *given = cf_load_text(self, text ? text : data);
    if (!text == !data || (given && !*given))
        cf_load_error(self, node, "this needs one value; give 'text', or 'data' in hex");
    if (!given)
        return;
    uint8_t *bytes = cf_arena_copy(self->arena, given, strlen(given));
    datum->bytes = bytes;
    datum->size = text ? strlen(given) : cf_load_bytes(self, data, bytes, strlen(given));
    datum->is_secured = load_secured(self, node, spec);
    datum->is_writable = cf_load_flag(self, cf_yaml_get(node, "writable"), false);
}

static void load_items(cf_loader *self, const cf_yaml *node, cf_uds_spec *spec)
{
    const cf_yaml *values = cf_yaml_get(node, "data"), *codes = cf_yaml_get(node, "trouble_codes");
    spec->data_count = cf_load_map(self, values, MAX_ITEMS);
    cf_uds_datum *data = CF_ARENA_NEW(self->arena, cf_uds_datum, spec->data_count);
    for (size_t i = 0; i < spec->data_count; i++) {
        data[i].identifier = (uint16_t)load_digits(self, values->keys[i], 4);
        load_datum(self, values->items[i], spec, &data[i]);
    }
    spec->data = data;
    spec->trouble_count = cf_load_map(self, codes, MAX_ITEMS);
    cf_uds_trouble *troubles = CF_ARENA_NEW(self->arena, cf_uds_trouble, spec->trouble_count);
    for (size_t i = 0; i < spec->trouble_count; i++)
        troubles[i] =
            (cf_uds_trouble){load_digits(self, codes->keys[i], 6),
                             (uint8_t)cf_load_whole(self, codes->items[i], 0, UINT8_MAX, 0)};
    spec->troubles = troubles;
}

static void load_records(cf_loader *self, const cf_yaml *node, const cf_ecu_spec *ecu,
                         cf_uds_spec *spec)
{
    if (!node || !cf_load_keys(self, node, "a server's records", "ecu as secured"))
        return;
    const cf_yaml *name = cf_load_required(self, node, "ecu", "NAME, of a recorder");
    const size_t index = cf_load_ecu(self, name);
    if (index != CF_NOT_FOUND && !self->ecus[index].record)
        cf_load_error(self, name, "'%s' keeps no recorder file; give it a 'record'", name->text);
    else if (index != CF_NOT_FOUND)
        spec->recorder = &self->ecus[index];
    spec->reader = cf_load_label(self, cf_yaml_get(node, "as"), ecu->principal.label);
    spec->are_records_secured = load_secured(self, node, spec);
    if (!ifc_can_flow(spec->reader, ecu->principal.clearance))
        cf_load_error(self, node, "'%s' does not flow to the clearance of '%s'; raise that",
                      cf_loader_label_name(self, spec->reader), ecu->name);
}

static const cf_topic *load_channel(cf_loader *self, const cf_yaml *node, const char *key,
                                    const cf_ecu_spec *ecu)
{
    const cf_yaml *name = cf_load_required(self, node, key, "MESSAGE");
    const cf_topic *topic = cf_load_topic(self, name, ecu->buses);
    if (topic && !topic->link)
        return cf_load_error(self, name, "'%s' is no outer message with transport: isotp; name one",
                             topic->full_name),
               NULL;
    return topic;
}

/* It stands for a response of any bytes. */
static const cf_send_spec *make_reply(cf_loader *self, const cf_topic *response, cf_place place)
{
    const uint16_t most = response->message.length;
    cf_bulk *bulk = cf_arena_alloc(self->arena, 1, sizeof *bulk + most + CF_FD_MAX_LENGTH);
    bulk->length = most;
    const cf_send_spec reply = {.topic = response,
                                .bulk = bulk,
                                .random_length = most,
                                .until_ns = CF_NEVER,
                                .phases = CF_ALL_PHASES,
                                .place = place};
    return cf_arena_copy(self->arena, &reply, sizeof reply);
}

void cf_load_uds(cf_loader *self, const cf_yaml *ecu_node, cf_ecu_spec *ecu)
{
    const cf_yaml *use = cf_yaml_get(ecu_node, "use");
    const bool is_server = use && !strcmp(use->text, "uds");
    const cf_yaml *node = is_server ? cf_load_required(self, ecu_node, "uds",
                                                       "{request: Request, response: Response}")
                                    : cf_yaml_get(ecu_node, "uds");
    if (node && !is_server)
        cf_load_error(self, node, "'uds' sets up the shipped server; add use: uds");
    if (!node || !cf_load_keys(self, node, "a UDS server",
                               "request response delay secret data trouble_codes records"))
        return;
    cf_uds_spec *spec = CF_ARENA_NEW(self->arena, cf_uds_spec, 1);
    spec->has_security = cf_yaml_get(node, "secret");
    spec->secret = (uint32_t)cf_load_whole(self, cf_yaml_get(node, "secret"), 0, UINT32_MAX, 0);
    load_items(self, node, spec);
    load_records(self, cf_yaml_get(node, "records"), ecu, spec);
    const cf_topic *request = load_channel(self, node, "request", ecu);
    const cf_topic *response = load_channel(self, node, "response", ecu);
    if (!request || !response)
        return;
    if (response == request || response->message.length < SHORTEST_RESPONSE)
        cf_load_error(self, cf_yaml_get(node, "response"),
                      "responses need a message of their own, of at least %d bytes; name one",
                      SHORTEST_RESPONSE);

    cf_forward_spec *forwards = CF_ARENA_NEW(self->arena, cf_forward_spec, ecu->forward_count + 1);
    for (size_t i = 0; i < ecu->forward_count; i++)
        forwards[i] = ecu->forwards[i];
    forwards[ecu->forward_count++] =
        (cf_forward_spec){.from = request,
                          .to = response,
                          .reply = make_reply(self, response, node->place),
                          .server = spec,
                          .delay_ns = cf_load_time(self, cf_yaml_get(node, "delay"), DELAY_NS),
                          .phases = CF_ALL_PHASES,
                          .place = node->place};
    ecu->forwards = forwards;
    cf_loader_subscribe(self, ecu, request);
}
