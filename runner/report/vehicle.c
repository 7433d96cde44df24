#include "runner/report/vehicle.h"

#include <inttypes.h>

#include "runner/output/table.h"

enum { MAX_ROWS = 40, MAX_NAMES = 3 };

static const char *const state_names[] = {"error-active", "error-passive", "bus-off"};

/* What a raw node had to do with one message. */
typedef struct {
    uint64_t heard;
    bool is_above_clearance;
    cf_forgery forgery;
} contact;

static contact find_contact(const cf_results *results, const cf_flow *flow, size_t ecu)
{
    const ifc_label_t clearance = results->scenario->ecus[ecu].principal.clearance;
    contact found = {.is_above_clearance = !ifc_can_flow(
                         ifc_join(flow->topic->label, flow->topic->signal_bound), clearance)};
    for (size_t i = 0; i < flow->receiver_count; i++)
        if (flow->receivers[i] == ecu)
            found.heard = cf_results_receipts(results, flow, i, CF_ALL_PHASES).delivered;
    for (const cf_forgery *forgery = flow->forgeries; forgery; forgery = forgery->next)
        if (forgery->ecu == ecu)
            found.forgery = *forgery;
    return found;
}

/* {ECU: frames}, of the receivers under the policy that accepted, or rejected, a forgery. */
static json_t *find_victims(const cf_results *results, const cf_flow *flow,
                            const cf_forgery *forgery, bool rejected)
{
    json_t *victims = json_object();
    for (size_t i = 0; forgery->sent && i < flow->receiver_count; i++) {
        const cf_ecu_spec *ecu = &results->scenario->ecus[flow->receivers[i]];
        const uint64_t frames =
            rejected ? forgery->receipts[i].rejected : forgery->receipts[i].forged;
        if (frames && !ecu->principal.raw)
            json_object_set_new(victims, ecu->name, json_integer((json_int_t)frames));
    }
    return victims;
}

static void add_victims(cf_table *table, json_t *victims, const char *if_none)
{
    cf_text text = {0};
    size_t shown = 0;
    for (void *at = json_object_iter(victims); at && shown < MAX_NAMES;
         at = json_object_iter_next(victims, at))
        cf_text_printf(&text, "%s%s (%lld)", shown++ ? ", " : "", json_object_iter_key(at),
                       json_integer_value(json_object_iter_value(at)));
    if (json_object_size(victims) > shown)
        cf_text_printf(&text, " and %zu more", json_object_size(victims) - shown);
    cf_table_add(table, "%s", shown ? text.bytes : if_none);
    cf_text_free(&text);
    json_decref(victims);
}

static void add_count(cf_table *table, uint64_t count, bool is_shown)
{
    if (is_shown)
        cf_table_add(table, "%" PRIu64, count);
    else
        cf_table_add_row(table, "");
}

static void print_raw_node(const cf_results *results, const cf_flow **flows, size_t ecu,
                           FILE *stream)
{
    cf_table table = {.alignment = "llrrlll"};
    cf_table_add_row(&table, "Raw node|Message|Heard|Sent|Got through to|Rejected by|Note");
    size_t rows = 0;
    /* What it sent comes first, then what it should not have heard, as the list may be cut. */
    for (int rank = 2; rank >= 0; rank--) {
        for (size_t i = 0; i < results->flow_count; i++) {
            const contact found = find_contact(results, flows[i], ecu);
            const uint64_t sent = found.forgery.sent;
            if ((sent ? 2 : found.is_above_clearance) != rank || !(sent || found.heard) ||
                ++rows > MAX_ROWS)
                continue;
            cf_table_add(&table, "%s", rows == 1 ? results->scenario->ecus[ecu].name : "");
            cf_table_add(&table, "%s", flows[i]->topic->full_name);
            add_count(&table, found.heard, found.heard);
            add_count(&table, sent, sent);
            add_victims(&table, find_victims(results, flows[i], &found.forgery, false),
                        sent ? "no one" : "");
            add_victims(&table, find_victims(results, flows[i], &found.forgery, true), "");
            cf_table_add(
                &table, found.heard && found.is_above_clearance ? "heard above its clearance" : "");
        }
    }
    cf_table_print_section(&table, stream);
    if (rows > MAX_ROWS)
        fprintf(stream, "and %zu more messages, which --json lists\n", rows - MAX_ROWS);
}

static void print_authentication(const cf_results *results, const cf_flow **flows, FILE *stream)
{
    cf_table table = {.alignment = "llrr"};
    cf_table_add_row(&table, "Authenticated|Receiver|Accepted|Rejected");
    for (size_t i = 0; i < results->flow_count; i++) {
        for (size_t r = 0; flows[i]->topic->secoc && r < flows[i]->receiver_count; r++) {
            const cf_ecu_spec *ecu = &results->scenario->ecus[flows[i]->receivers[r]];
            const cf_receipts receipts = cf_results_receipts(results, flows[i], r, CF_ALL_PHASES);
            if (ecu->principal.raw || !(receipts.delivered || receipts.rejected))
                continue;
            cf_table_add(&table, "%s", flows[i]->topic->full_name);
            cf_table_add(&table, "%s", ecu->name);
            add_count(&table, receipts.delivered, true);
            add_count(&table, receipts.rejected, true);
        }
    }
    cf_table_print_section(&table, stream);
}

static void print_controllers(const cf_results *results, FILE *stream)
{
    cf_table table = {.alignment = "lrllrrrrr"};
    cf_table_add_row(&table, "Bus|Error frames|Controller|Ends as|TEC|REC|Transmit errors|"
                             "Bus-offs|First at s");
    for (size_t i = 0; i < results->scenario->network.bus_count; i++) {
        const cf_bus_result *bus = &results->buses[i];
        for (size_t c = 0; c < bus->controller_count; c++) {
            const cf_controller_status *node = &bus->controllers[c];
            cf_table_add(&table, "%s", c ? "" : results->scenario->network.buses[i].name);
            add_count(&table, bus->error_frames, !c);
            cf_table_add(&table, "%s", results->scenario->ecus[node->ecu].name);
            cf_table_add(&table, "%s", state_names[node->state]);
            add_count(&table, node->tec, true);
            add_count(&table, node->rec, true);
            add_count(&table, node->transmit_errors, node->transmit_errors);
            add_count(&table, node->bus_offs, node->bus_offs);
            if (node->bus_offs)
                cf_table_add(&table, "%.6f", (double)node->first_bus_off_ns / 1e9);
            else
                cf_table_add_row(&table, "");
        }
    }
    cf_table_print_section(&table, stream);
}

void cf_report_vehicle_summary(const cf_results *results, FILE *stream)
{
    cf_arena arena = {0};
    const cf_flow **flows = cf_report_sort_flows(results, &arena);
    for (size_t i = 0; i < results->scenario->ecu_count; i++)
        if (results->scenario->ecus[i].principal.raw)
            print_raw_node(results, flows, i, stream);
    print_authentication(results, flows, stream);
    print_controllers(results, stream);
    cf_arena_free(&arena);
}

static json_t *raw_node(const cf_results *results, const cf_flow **flows, size_t ecu)
{
    json_t *heard = json_array(), *sent = json_array();
    for (size_t i = 0; i < results->flow_count; i++) {
        const contact found = find_contact(results, flows[i], ecu);
        const char *bus = results->scenario->network.buses[flows[i]->topic->bus].name;
        const char *name = flows[i]->topic->message.name, *full_name = flows[i]->topic->full_name;
        if (found.heard)
            json_array_append_new(heard, json_pack("{ss ss ss sI sb}", "bus", bus, "message", name,
                                                   "full_name", full_name, "frames",
                                                   (json_int_t)found.heard, "above_clearance",
                                                   found.is_above_clearance));
        if (found.forgery.sent)
            json_array_append_new(
                sent, json_pack("{ss ss ss sI so so}", "bus", bus, "message", name, "full_name",
                                full_name, "frames", (json_int_t)found.forgery.sent, "delivered",
                                find_victims(results, flows[i], &found.forgery, false), "rejected",
                                find_victims(results, flows[i], &found.forgery, true)));
    }
    return json_pack("{ss so so}", "name", results->scenario->ecus[ecu].name, "heard", heard,
                     "sent", sent);
}

static json_t *controller(const cf_results *results, size_t bus, const cf_controller_status *node)
{
    return json_pack(
        "{ss ss ss si si sI sI so}", "bus", results->scenario->network.buses[bus].name, "ecu",
        results->scenario->ecus[node->ecu].name, "state", state_names[node->state], "tec",
        (int)node->tec, "rec", (int)node->rec, "transmit_errors", (json_int_t)node->transmit_errors,
        "bus_offs", (json_int_t)node->bus_offs, "first_bus_off_s",
        node->bus_offs ? json_real((double)node->first_bus_off_ns / 1e9) : json_null());
}

void cf_report_vehicle_json(const cf_results *results, json_t *root)
{
    cf_arena arena = {0};
    const cf_flow **flows = cf_report_sort_flows(results, &arena);
    json_t *raw_nodes = json_array(), *controllers = json_array();
    for (size_t i = 0; i < results->scenario->ecu_count; i++)
        if (results->scenario->ecus[i].principal.raw)
            json_array_append_new(raw_nodes, raw_node(results, flows, i));
    for (size_t i = 0; i < results->scenario->network.bus_count; i++) {
        const cf_bus_result *bus = &results->buses[i];
        json_object_set_new(json_array_get(json_object_get(root, "buses"), i), "error_frames",
                            json_integer((json_int_t)bus->error_frames));
        for (size_t c = 0; c < bus->controller_count; c++)
            json_array_append_new(controllers, controller(results, i, &bus->controllers[c]));
    }
    json_object_set_new(root, "raw_nodes", raw_nodes);
    json_object_set_new(root, "controllers", controllers);
    cf_arena_free(&arena);
}
