#include "runner/report/transfers.h"

#include <inttypes.h>

#include "runner/output/table.h"
#include "runner/results/transfers.h"

enum { MAX_ROWS = 20 };

static void print_broken(const cf_results *results, FILE *stream)
{
    size_t rows = 0;
    for (size_t i = 0; i < results->flow_count; i++) {
        const cf_flow *flow = results->flows[i];
        if (!flow->breaks || ++rows > MAX_ROWS)
            continue;
        cf_text causes = {0};
        for (size_t cause = 0; cause < CF_BREAK_COUNT; cause++)
            if (flow->breaks[cause])
                cf_text_printf(&causes, "%s%" PRIu64 " %s", causes.length ? ", " : "",
                               flow->breaks[cause], cf_break_names[cause]);
        fputs(rows == 1 ? "\nBroken transfers\n" : "", stream);
        cf_print_line(stream, "  %s: %s", flow->topic->full_name, causes.bytes);
        cf_text_free(&causes);
    }
    if (rows > MAX_ROWS)
        cf_print_line(stream, "  and %zu more, which --json lists", rows - MAX_ROWS);
}

static void add_hidden_signals(cf_text *names, const cf_topic *topic, ifc_label_t clearance)
{
    for (size_t i = 0; i < topic->message.signal_count; i++)
        if (!ifc_can_flow(topic->signal_labels[i], clearance))
            cf_text_printf(names, "%s%s", names->length ? ", " : "",
                           topic->message.signals[i].name);
}

static void print_masked(const cf_results *results, FILE *stream)
{
    size_t rows = 0;
    for (size_t i = 0; i < results->flow_count; i++) {
        const cf_flow *flow = results->flows[i];
        for (size_t place = 0; flow->topic->signal_labels && place < flow->receiver_count;
             place++) {
            const cf_ecu_spec *ecu = &results->scenario->ecus[flow->receivers[place]];
            const uint64_t count = cf_results_receipts(results, flow, place, CF_ALL_PHASES).masked;
            if (!count || ++rows > MAX_ROWS)
                continue;
            cf_text names = {0};
            add_hidden_signals(&names, flow->topic, ecu->principal.clearance);
            fputs(rows == 1 ? "\nMasked\n" : "", stream);
            cf_print_line(stream, "  '%s' got %" PRIu64 " of %s without %s", ecu->name, count,
                          flow->topic->full_name, names.bytes);
            cf_text_free(&names);
        }
    }
    if (rows > MAX_ROWS)
        cf_print_line(stream, "  and %zu more, which --json lists", rows - MAX_ROWS);
}

void cf_report_transfers_summary(const cf_results *results, FILE *stream)
{
    print_masked(results, stream);
    print_broken(results, stream);
}

void cf_report_transfers_json(const cf_results *results, const cf_flow *flow, json_t *row)
{
    json_t *masked = json_object();
    for (size_t i = 0; flow->topic->signal_labels && i < flow->receiver_count; i++) {
        const uint64_t count = cf_results_receipts(results, flow, i, CF_ALL_PHASES).masked;
        if (count)
            json_object_set_new(masked, results->scenario->ecus[flow->receivers[i]].name,
                                cf_json_count(count));
    }
    json_object_set_new(row, "masked", masked);
    if (flow->topic->outer)
        json_object_set_new(row, "within", json_string(flow->topic->outer->message.name));
    if (!flow->breaks && !flow->topic->message.is_segmented)
        return;
    json_t *broken = json_object();
    for (size_t cause = 0; flow->breaks && cause < CF_BREAK_COUNT; cause++)
        if (flow->breaks[cause])
            json_object_set_new(broken, cf_break_names[cause], cf_json_count(flow->breaks[cause]));
    json_object_set_new(row, "broken", broken);
}
