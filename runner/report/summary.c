/* The summary for a terminal. */
#include "runner/expect/leaks.h"
#include "runner/report/leaks.h"
#include "runner/report/report.h"

#include <inttypes.h>

#include "runner/audit/assumptions.h"
#include "runner/expect/judge.h"
#include "runner/output/coverage.h"
#include "runner/output/table.h"
#include "runner/report/transfers.h"
#include "runner/report/vehicle.h"

enum { MAX_MESSAGE_ROWS = 100, MAX_REFUSAL_ROWS = 20, MAX_NAMES = 3 };

typedef struct {
    const cf_results *results;
    const cf_scenario *scenario;
    FILE *stream;
    cf_arena arena;
} printer;

#define print_line(self, ...) cf_print_line((self)->stream, __VA_ARGS__)

static const char *label_name(printer *self, ifc_label_t label)
{
    return cf_lattice_name(&self->scenario->network.lattice, label, &self->arena);
}

static void print_buses(printer *self)
{
    cf_table table = {.alignment = "lrrr"};
    cf_table_add_row(&table, "Bus|kbit/s|Frames|Load");
    for (size_t i = 0; i < self->scenario->network.bus_count; i++) {
        const cf_bus *bus = &self->scenario->network.buses[i];
        cf_table_add(&table, "%s", bus->name);
        cf_table_add(&table, bus->data_bitrate ? "%g/%g" : "%g", bus->bitrate / 1e3,
                     bus->data_bitrate / 1e3);
        cf_table_add(&table, "%" PRIu64, self->results->buses[i].frames);
        cf_table_add(&table, "%.2f%%", 100 * cf_results_load(self->results, i, CF_ALL_PHASES));
    }
    fputc('\n', self->stream);
    cf_table_print(&table, self->stream);
}

/* An ECU's count is shown only where it is not every frame. */
static void add_receivers(printer *self, cf_table *table, const cf_flow *flow, bool withheld)
{
    const uint64_t sent = cf_results_outcome(self->results, flow, CF_SENT, CF_ALL_PHASES);
    cf_text names = {0};
    size_t found = 0;
    cf_text_add(&names, "", 0);
    for (size_t i = 0; i < flow->receiver_count; i++) {
        const cf_receipts receipts = cf_results_receipts(self->results, flow, i, CF_ALL_PHASES);
        const uint64_t frames = withheld ? receipts.withheld : receipts.delivered;
        if (!frames || ++found > MAX_NAMES)
            continue;
        cf_text_printf(&names, "%s%s", found > 1 ? ", " : "",
                       self->scenario->ecus[flow->receivers[i]].name);
        if (frames != sent)
            cf_text_printf(&names, " (%" PRIu64 ")", frames);
    }
    if (found > MAX_NAMES)
        cf_text_printf(&names, " and %zu more", found - MAX_NAMES);
    cf_table_add(table, "%s", names.bytes);
    cf_text_free(&names);
}

static void add_message(printer *self, cf_table *table, const cf_flow *flow)
{
    const cf_topic *topic = flow->topic;
    cf_table_add(table, "%s", topic->full_name);
    cf_table_add(table, flow->topic->is_remainder ? "-" : "%0*X",
                 topic->message.flags & CF_FRAME_EXTENDED ? 8 : 3, topic->message.id);
    cf_table_add(table, "%s",
                 self->scenario->network.lattice.count ? label_name(self, topic->label) : "");
    for (cf_outcome outcome = CF_SENT; outcome <= CF_PENDING; outcome++) {
        const uint64_t frames = cf_results_outcome(self->results, flow, outcome, CF_ALL_PHASES);
        if (outcome == CF_SENT)
            cf_table_add(table, "%" PRIu64, frames);
        else
            cf_table_add_count(table, frames);
    }
    cf_histogram latency = {0};
    cf_results_latency(self->results, flow, CF_ALL_PHASES, &latency);
    cf_table_add_time(table, cf_histogram_percentile(&latency, 0.5));
    cf_table_add_time(table, latency.max);
    cf_histogram_free(&latency);
    add_receivers(self, table, flow, false);
    add_receivers(self, table, flow, true);
}

static void print_messages(printer *self)
{
    const cf_results *results = self->results;
    const cf_flow **flows = cf_report_sort_flows(results, &self->arena);
    cf_table table = {.alignment = "lllrrrrrrrll"};
    cf_table_add_row(&table, "Message|Id|Label|Sent|Refused|Released|Dropped|Pending|p50 us|max us|"
                             "Delivered to|Withheld from");
    size_t rows = 0;
    for (size_t i = 0; i < results->flow_count; i++)
        if ((cf_results_outcome(results, flows[i], CF_WRITTEN, CF_ALL_PHASES) ||
             flows[i]->outside) &&
            ++rows <= MAX_MESSAGE_ROWS)
            add_message(self, &table, flows[i]);
    fputs(rows ? "\n" : "\nNo ECU wrote a frame.", self->stream);
    cf_table_print(&table, self->stream);
    if (rows > MAX_MESSAGE_ROWS)
        print_line(self, "and %zu more messages, which --json lists", rows - MAX_MESSAGE_ROWS);

    const uint64_t unlabeled = cf_results_default_label_frames(results);
    if (self->scenario->network.lattice.count)
        print_line(self, "Frames under default_label '%s': %" PRIu64,
                   label_name(self, self->scenario->network.default_label), unlabeled);
}

static void print_refusals(printer *self)
{
    const cf_results *results = self->results;
    uint64_t unlisted = results->unlisted_refusals;
    if (results->refusal_count)
        fputs("\nRefusals\n", self->stream);
    for (size_t i = 0; i < results->refusal_count; i++) {
        const cf_refusal_group *group = results->refusals[i];
        if (i >= MAX_REFUSAL_ROWS) {
            unlisted += group->count;
            continue;
        }
        print_line(self, "  %s: %s", group->refusal.site,
                   cf_report_describe_refusal(results, group, &self->arena));
        const char *rise = cf_report_describe_rise(results, group, &self->arena);
        if (rise)
            print_line(self, "    %s", rise);
    }
    if (unlisted)
        print_line(self, "  and %" PRIu64 " more; see --json", unlisted);
}

static void print_releases(printer *self)
{
    const cf_network *network = &self->scenario->network;
    if (!network->release_count || !self->results->guard.filters)
        return;
    fputs("\nReleases\n", self->stream);
    for (size_t i = 0; i < network->release_count; i++) {
        const cf_release *release = &network->releases[i];
        const uint64_t uses = self->results->release_uses[i];
        print_line(self, "  '%s' released %s %" PRIu64 " time%s: %s",
                   self->scenario->ecus[release->ecu].name, release->topic->full_name, uses,
                   uses == 1 ? "" : "s", release->reason);
    }
}

static void print_ecus(printer *self)
{
    const char *heading = "\nECUs\n";
    for (size_t i = 0; i < self->scenario->ecu_count; i++) {
        const cf_ecu_result *ecu = &self->results->ecus[i];
        const cf_ecu_spec *spec = &self->scenario->ecus[i];
        const char *watch = cf_report_describe_watch(self->results, i, &self->arena);
        if (ecu->ending || ecu->unproved || watch || ecu->recorded || ecu->recording.head ||
            spec->principal.raw) {
            fputs(heading, self->stream);
            heading = "";
        }
        if (ecu->ending)
            print_line(self, "  %s", cf_report_describe_ending(self->results, i, &self->arena));
        if (ecu->unproved)
            print_line(self, "  '%s' is unproved, so a leak could go unseen: %s", spec->name,
                       ecu->unproved);
        if (watch)
            print_line(self, "  '%s' %s", spec->name, watch);
        if (spec->principal.raw)
            print_line(self, "  '%s' is raw, so the policy does not bind it", spec->name);
        if (ecu->recorded)
            print_line(self, "  '%s' recorded %" PRIu64 " frames", spec->name, ecu->recorded);
        if (ecu->recording.head)
            print_line(self,
                       "  '%s' added %" PRIu64 " event%s in ignition cycle %" PRIu32 " to %s.edr",
                       spec->name, ecu->recording.events, ecu->recording.events == 1 ? "" : "s",
                       ecu->recording.cycle, spec->name);
    }
}

static void print_verdict(printer *self, const json_t *assumptions)
{
    const cf_results *results = self->results;
    size_t states[CF_CLAIM_SKIPPED + 1] = {0}, faults = 0, leaky = 0;
    fputc('\n', self->stream);
    for (size_t i = 0; i < self->scenario->expectation_count; i++) {
        const cf_verdict *verdict = &results->verdicts[i];
        const cf_place place = verdict->expectation->place;
        if (verdict->is_excused)
            print_line(self, "%s:%zu:%zu: not checked that %s: %s", place.file, place.line,
                       place.column, verdict->claim, verdict->finding);
        else
            states[verdict->state]++;
        if (verdict->state == CF_CLAIM_FAILED || verdict->has_caveat)
            cf_verdict_print(verdict, self->stream);
    }
    for (size_t i = 0; i < self->scenario->ecu_count; i++) {
        faults += cf_fate_is_fault(results->ecus[i].fate);
        leaky += cf_leaks_find_unexpected(results, i) != NULL;
    }

    if (results->interrupted) {
        fputs("INTERRUPTED: the expectations were not checked\n", self->stream);
        return;
    }
    const size_t checked = states[CF_CLAIM_MET] + states[CF_CLAIM_FAILED];
    fputs(results->passed ? "PASSED: " : "FAILED: ", self->stream);
    if (faults)
        fprintf(self->stream, "%zu ECU%s died; ", faults, faults == 1 ? "" : "s");
    if (leaky)
        fprintf(self->stream, "%zu ECU%s leaked; ", leaky, leaky == 1 ? "" : "s");
    fprintf(self->stream, checked ? "%zu of %zu expectations met" : "no expectation to check",
            states[CF_CLAIM_MET], checked);
    if (states[CF_CLAIM_SKIPPED])
        fprintf(self->stream, " (and %zu for other modes)", states[CF_CLAIM_SKIPPED]);
    print_line(self, "%s", results->passed ? cf_assumptions_clause(assumptions, &self->arena) : "");
}

void cf_report_summary(const cf_results *results, FILE *stream)
{
    printer self = {.results = results, .scenario = results->scenario, .stream = stream};
    print_line(&self, "%s: %.15g s in %s mode", self.scenario->name, (double)results->end_ns / 1e9,
               cf_mode_names[results->mode]);
    print_buses(&self);
    print_messages(&self);
    cf_report_measured_summary(results, stream);
    cf_report_transfers_summary(results, stream);
    print_refusals(&self);
    cf_report_leaks_summary(results, stream);
    print_releases(&self);
    print_ecus(&self);
    cf_report_vehicle_summary(results, stream);
    if (results->coverage)
        fprintf(stream, "\n%s\n", cf_coverage_describe(*results->coverage, &self.arena));
    json_t *assumptions = cf_assumptions_make(results, true);
    cf_assumptions_print(assumptions, stream);
    print_verdict(&self, assumptions);
    json_decref(assumptions);
    cf_arena_free(&self.arena);
}
