/* What the reports add for a run on SocketCAN. */
#include "runner/report/report.h"

#include <inttypes.h>

#include "runner/output/table.h"
#include "runner/results/measurement.h"

enum { LATE_NS = 100000000 };

typedef struct {
    uint64_t outside, lost;
} bus_totals;

static bus_totals add_up(const cf_results *results, size_t bus)
{
    bus_totals sum = {0};
    for (size_t i = 0; i < results->flow_count; i++) {
        if (results->flows[i]->topic->bus == bus) {
            sum.outside += results->flows[i]->outside;
            sum.lost += results->flows[i]->lost;
        }
    }
    return sum;
}

static cf_receipts receipts_of(const cf_results *results, size_t ecu)
{
    cf_receipts sum = {0};
    for (size_t i = 0; i < results->flow_count; i++) {
        const cf_flow *flow = results->flows[i];
        for (size_t place = 0; place < flow->receiver_count; place++) {
            if (flow->receivers[place] != ecu)
                continue;
            const cf_receipts receipts = cf_results_receipts(results, flow, place, CF_ALL_PHASES);
            sum.delivered += receipts.delivered;
            sum.withheld += receipts.withheld;
        }
    }
    return sum;
}

static void print_interfaces(const cf_results *results, FILE *stream)
{
    const cf_measurement *measurement = results->measurement;
    cf_table table = {.alignment = "llrrr"};
    cf_table_add_row(&table, "Bus|Interface|From outside|Writes lost|Lost to overflow");
    for (size_t bus = 0; bus < results->scenario->network.bus_count; bus++) {
        if (!measurement->wiring.interfaces[bus])
            continue;
        const bus_totals sum = add_up(results, bus);
        cf_table_add(&table, "%s", results->scenario->network.buses[bus].name);
        cf_table_add(&table, "%s", measurement->wiring.interfaces[bus]);
        cf_table_add(&table, "%" PRIu64, sum.outside);
        cf_table_add(&table, "%" PRIu64, sum.lost);
        cf_table_add(&table, "%" PRIu64, measurement->buses[bus].lost);
    }
    fputc('\n', stream);
    cf_table_print(&table, stream);
}

static void print_processes(const cf_results *results, FILE *stream)
{
    const cf_measurement *measurement = results->measurement;
    cf_table table = {.alignment = "lrrrr"};
    cf_table_add_row(&table, "ECU|Delivered|Withheld|Lost|Most late ms");
    for (size_t ecu = 0; ecu < results->scenario->ecu_count; ecu++) {
        if (!measurement->wiring.runs[ecu])
            continue;
        const cf_receipts sum = receipts_of(results, ecu);
        cf_table_add(&table, "%s", results->scenario->ecus[ecu].name);
        cf_table_add(&table, "%" PRIu64, sum.delivered);
        cf_table_add(&table, "%" PRIu64, sum.withheld);
        cf_table_add(&table, "%" PRIu64, measurement->ecus[ecu].lost);
        cf_table_add(&table, "%.1f", (double)measurement->ecus[ecu].late_ns / 1e6);
    }
    fputc('\n', stream);
    cf_table_print(&table, stream);
}

void cf_report_measured_summary(const cf_results *results, FILE *stream)
{
    if (!results->measurement)
        return;
    print_interfaces(results, stream);
    print_processes(results, stream);
    fprintf(stream, "\nTimes were %s, from the write to the delivery.%s\n",
            cf_measurement_method(results->measurement),
            results->measurement->guest ? " They are not a real host's." : "");
    if (cf_measurement_has_losses(results))
        fputs("Frames were lost; of the expectations, only max_latency knows of that.\n", stream);
    bool was_late = false;
    for (size_t ecu = 0; ecu < results->scenario->ecu_count; ecu++)
        was_late |= results->measurement->ecus[ecu].late_ns > LATE_NS;
    if (was_late && !results->passed && !results->interrupted)
        fputs("An ECU ran late, which can fail an expectation; try a less busy machine.\n", stream);
}

static void set_count(json_t *row, const char *key, uint64_t value)
{
    json_object_set_new(row, key, json_integer((json_int_t)value));
}

static void add_to_ecu(const cf_results *results, size_t ecu, json_t *row)
{
    const cf_measurement *measurement = results->measurement;
    const cf_receipts sum = receipts_of(results, ecu);
    if (!measurement->wiring.runs[ecu] && !measurement->wiring.is_plain[ecu])
        json_object_set_new(row, "state", json_string("absent"));
    set_count(row, "delivered", sum.delivered);
    set_count(row, "withheld", sum.withheld);
    set_count(row, "lost", measurement->ecus[ecu].lost);
    set_count(row, "max_late_us", measurement->ecus[ecu].late_ns / 1000);
}

void cf_report_json_timing(const cf_results *results, json_t *root)
{
    json_object_set_new(root, "timing",
                        json_string(results->measurement ? "measured" : "simulated"));
    if (results->measurement)
        json_object_set_new(root, "guest", cf_json_text(results->measurement->guest));
}

void cf_report_measured_json(const cf_results *results, json_t *root)
{
    const cf_measurement *measurement = results->measurement;
    if (!measurement)
        return;
    for (size_t bus = 0; bus < results->scenario->network.bus_count; bus++) {
        json_t *row = json_array_get(json_object_get(root, "buses"), bus);
        json_object_set_new(row, "interface", cf_json_text(measurement->wiring.interfaces[bus]));
        set_count(row, "outside", add_up(results, bus).outside);
        set_count(row, "lost", measurement->buses[bus].lost);
    }
    cf_arena arena = {0};
    const cf_flow **flows = cf_report_sort_flows(results, &arena);
    for (size_t i = 0; i < results->flow_count; i++) {
        json_t *row = json_array_get(json_object_get(root, "messages"), i);
        set_count(row, "outside", flows[i]->outside);
        set_count(row, "lost", flows[i]->lost);
    }
    cf_arena_free(&arena);
    for (size_t ecu = 0; ecu < results->scenario->ecu_count; ecu++)
        add_to_ecu(results, ecu, json_array_get(json_object_get(root, "ecus"), ecu));
}
