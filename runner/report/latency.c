#include "runner/report/latency.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "runner/output/plot.h"
#include "runner/report/report.h"
#include "runner/results/totals.h"

enum { MAX_PLOTTED = 12 };

typedef struct {
    const cf_topic *topic;
    uint64_t key, frames;
    size_t row; /* in the figure, from 1; 0 if left out of it */
} entry;

typedef struct {
    entry **items;
    size_t count, capacity;
    cf_index by_key;
    cf_arena arena;
} entries;

static entry *entry_of(entries *self, const cf_topic *topic)
{
    const uint64_t key = cf_topic_key(topic->bus, topic->message.id, topic->message.flags);
    entry *found = cf_index_get(&self->by_key, key);
    if (!found) {
        found = CF_ARENA_NEW(&self->arena, entry, 1);
        *found = (entry){.topic = topic, .key = key};
        cf_index_put(&self->by_key, key, found);
        CF_RESERVE(self->items, self->capacity, self->count + 1);
        self->items[self->count++] = found;
    }
    return found;
}

static int by_key(const void *a, const void *b)
{
    const entry *left = *(entry *const *)a, *right = *(entry *const *)b;
    return (left->key > right->key) - (left->key < right->key);
}

static int by_traffic(const void *a, const void *b)
{
    const entry *left = *(entry *const *)a, *right = *(entry *const *)b;
    return left->frames == right->frames ? by_key(a, b) : left->frames > right->frames ? -1 : 1;
}

/* Gives rows to the busiest messages, in order of identifier, and returns how many. */
static size_t choose_rows(entries *self, const cf_results *const runs[CF_MODE_COUNT])
{
    for (size_t mode = 0; mode < CF_MODE_COUNT; mode++) {
        for (size_t i = 0; runs[mode] && i < runs[mode]->flow_count; i++) {
            const cf_flow *flow = runs[mode]->flows[i];
            const uint64_t sent = cf_results_outcome(runs[mode], flow, CF_SENT, CF_ALL_PHASES);
            if (sent)
                entry_of(self, flow->topic)->frames += sent;
        }
    }
    const size_t rows = self->count < MAX_PLOTTED ? self->count : MAX_PLOTTED;
    if (rows) {
        qsort(self->items, self->count, sizeof(void *), by_traffic);
        qsort(self->items, rows, sizeof(void *), by_key);
    }
    for (size_t i = 0; i < rows; i++)
        self->items[i]->row = i + 1;
    return rows;
}

static double microseconds(uint64_t time_ns)
{
    return (double)time_ns / 1e3;
}

/* With its identifier, where another message of its bus has the name too. */
static const char *name_on_bus(const cf_topic *topic)
{
    const char *at = strrchr(topic->full_name, '@');
    const size_t length = strlen(topic->message.name);
    const bool has_identifier = at && (size_t)(at - topic->full_name) >= length &&
                                !strncmp(at - length, topic->message.name, length);
    return has_identifier ? at - length : topic->message.name;
}

static void add_messages(cf_text *csv, const cf_results *run, entries *all)
{
    const cf_flow **flows = cf_report_sort_flows(run, &all->arena);
    for (size_t i = 0; i < run->flow_count; i++) {
        const cf_topic *topic = flows[i]->topic;
        cf_histogram latency = {0};
        cf_results_latency(run, flows[i], CF_ALL_PHASES, &latency);
        if (latency.count) {
            cf_text_printf(
                csv, "%s,%zu,%" PRIu64 ",%.15g,%.15g,%.15g,%.15g,", cf_mode_names[run->mode],
                entry_of(all, topic)->row, latency.count, microseconds(latency.min),
                microseconds(cf_histogram_percentile(&latency, 0.5)),
                microseconds(cf_histogram_percentile(&latency, 0.99)), microseconds(latency.max));
            cf_text_add_csv(csv, run->scenario->network.buses[topic->bus].name);
            cf_text_printf(csv, ",");
            cf_text_add_csv(csv, name_on_bus(topic));
            cf_text_printf(csv, "\n");
        }
        cf_histogram_free(&latency);
    }
}

static void add_distribution(cf_text *csv, cf_mode mode, const cf_histogram *latency)
{
    uint64_t value, count, seen = 0;
    for (size_t cursor = 0; cf_histogram_next(latency, &cursor, &value, &count);) {
        /* The first row is where the curve leaves the axis. */
        if (!seen)
            cf_text_printf(csv, "%s,%.15g,0,0\n", cf_mode_names[mode], microseconds(latency->min));
        seen += count;
        cf_text_printf(csv, "%s,%.15g,%" PRIu64 ",%.9g\n", cf_mode_names[mode], microseconds(value),
                       count, (double)seen / (double)latency->count);
    }
}

/* The same text for the same latencies. */
static const char *spell_out(const cf_histogram *latency, cf_arena *arena)
{
    cf_text rows = {0};
    add_distribution(&rows, CF_MODE_OFF, latency);
    const char *text = cf_arena_copy(arena, rows.bytes, rows.length);
    cf_text_free(&rows);
    return text;
}

static void set_legend(cf_plot *plot, cf_mode mode, const cf_histogram *latency, const char *unit,
                       cf_arena *arena)
{
    const char *name = cf_mode_names[mode];
    cf_plot_set_text(plot, cf_arena_printf(arena, "legend_%s", name),
                     latency
                         ? cf_arena_printf(arena, "%s (%" PRIu64 " %s)", name, latency->count, unit)
                         : cf_arena_printf(arena, "%s: not proved", name));
}

static void set_rows(cf_plot *plot, entries *all, size_t rows)
{
    cf_plot_set_number(plot, "rows", (double)rows);
    cf_plot_set_number(plot, "messages", (double)all->count);
    cf_text_printf(&plot->variables, "array row_name[%d]\n", MAX_PLOTTED);
    for (size_t i = 0; i < rows; i++)
        cf_plot_set_tick(plot, cf_arena_printf(&all->arena, "row_name[%zu]", i + 1),
                         all->items[i]->topic->full_name);
}

cf_status cf_latency_plot(const cf_scenario *scenario, const cf_results *const runs[CF_MODE_COUNT],
                          const char *method, const char *directory, cf_diag *diag)
{
    entries all = {0};
    const size_t rows = choose_rows(&all, runs);
    cf_plot plot = {.script = "plots/latency.gp",
                    .directory = directory,
                    .stem = "latency",
                    .width = 1100,
                    .height = rows > 6 ? 210 + 45 * (unsigned)rows : 480};
    cf_plot_set_text(&plot, "scenario", scenario->name);
    cf_plot_set_text(&plot, "method", method);
    set_rows(&plot, &all, rows);

    cf_text messages = {0}, distribution = {0};
    cf_text_printf(&messages, "mode,plot_row,frames,min_us,p50_us,p99_us,max_us,bus,message\n");
    cf_text_printf(&distribution, "mode,latency_us,frames,cumulative_share\n");
    cf_histogram overall = {0};
    const char *figures[CF_MODE_COUNT] = {0};
    for (cf_mode mode = CF_MODE_OFF; mode <= CF_MODE_GHOST; mode++) {
        cf_totals totals = {0};
        if (runs[mode]) {
            totals = cf_totals_of(runs[mode]);
            add_messages(&messages, runs[mode], &all);
            add_distribution(&distribution, mode, &totals.latency_ns);
            if (!runs[mode]->measurement)
                figures[mode] = spell_out(&totals.latency_ns, &all.arena);
        }
        set_legend(&plot, mode, runs[mode] ? &totals.latency_ns : NULL,
                   runs[mode] && runs[mode]->measurement ? "deliveries" : "frames", &all.arena);
        cf_histogram_merge(&overall, &totals.latency_ns);
        cf_totals_free(&totals);
    }
    cf_plot_set_number(&plot, "least_us", overall.count ? microseconds(overall.min) : 1);
    cf_plot_set_number(&plot, "most_us", overall.count ? microseconds(overall.max) : 1);
    cf_plot_set_log_ticks(&plot, microseconds(overall.count ? overall.min : 0),
                          microseconds(overall.max));
    cf_plot_set_alike(&plot, cf_mode_names, figures, CF_MODE_COUNT);
    cf_histogram_free(&overall);

    cf_status status = cf_file_write(cf_arena_printf(&all.arena, "%s/latency.csv", directory),
                                     messages.bytes, messages.length, diag);
    if (status == CF_OK)
        status =
            cf_file_write(cf_arena_printf(&all.arena, "%s/latency-distribution.csv", directory),
                          distribution.bytes, distribution.length, diag);
    if (status == CF_OK)
        status = cf_plot_draw(&plot, diag);
    cf_text_free(&plot.variables);
    cf_text_free(&messages);
    cf_text_free(&distribution);
    free(all.items);
    free(all.by_key.slots);
    cf_arena_free(&all.arena);
    return status;
}
