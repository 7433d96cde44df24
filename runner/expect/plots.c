#include "runner/expect/plots.h"

#include <math.h>

#include "runner/expect/condition.h"
#include "runner/expect/failure.h"
#include "runner/expect/judge.h"
#include "runner/expect/kinds.h"
#include "runner/output/series.h"

/* A glob can name thousands. Which of them fail is known only at the end, so more are kept than
 * written. */
enum { MAX_KEPT = 1000, MAX_WRITTEN = 100, MAX_VALUE_NAMES = 16 };

typedef struct use {
    size_t claim;
    const cf_condition *condition;
    struct use *next;
} use;

typedef struct plot {
    cf_watcher watcher;
    const cf_condition *condition; /* the first that names it */
    cf_series series;
    use *uses, *last_use;
    struct plot *next;
} plot;

struct cf_signal_plots {
    const cf_results *results;
    plot *first, *last;
    size_t count;
    bool is_full;
};

static void see(cf_watcher *watcher, const cf_sight *sight)
{
    plot *self = (plot *)watcher;
    uint64_t bits;
    if (cf_condition_read(self->condition, sight, &bits))
        cf_series_add(&self->series, sight->time_ns,
                      cf_signal_value_of(self->condition->reader.signal, bits));
}

static plot *find_plot(cf_signal_plots *self, cf_results *results, const cf_condition *condition)
{
    cf_watcher **watchers = &results->flows[condition->topic->index]->watchers;
    for (cf_watcher *at = *watchers; at; at = at->next)
        if (at->see == see && ((plot *)at)->condition->reader.signal == condition->reader.signal)
            return (plot *)at;
    self->is_full |= self->count == MAX_KEPT;
    if (self->is_full)
        return NULL;
    plot *added = CF_ARENA_NEW(&results->arena, plot, 1);
    *added =
        (plot){.watcher.see = see,
               .condition = condition,
               .series.stretches = CF_ARENA_NEW(&results->arena, cf_stretch, CF_MAX_STRETCHES + 1),
               .series.capacity = CF_MAX_STRETCHES + 1};
    cf_watcher_add(watchers, &added->watcher);
    *(self->last ? &self->last->next : &self->first) = added;
    self->count++;
    return self->last = added;
}

cf_signal_plots *cf_signal_plots_watch(cf_results *results)
{
    const cf_scenario *scenario = results->scenario;
    cf_signal_plots *self = CF_ARENA_NEW(&results->arena, cf_signal_plots, 1);
    self->results = results;
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_expectation *claim = &scenario->expectations[i];
        for (size_t k = 0; k < claim->condition_count && cf_judge_applies(claim, results->mode);
             k++) {
            plot *of = find_plot(self, results, &claim->conditions[k]);
            if (!of)
                continue;
            use *added = CF_ARENA_NEW(&results->arena, use, 1);
            *added = (use){.claim = i, .condition = &claim->conditions[k]};
            *(of->last_use ? &of->last_use->next : &of->uses) = added;
            of->last_use = added;
        }
    }
    return self->count ? self : NULL;
}

/* ---- JSON ---- */

static json_t *points_json(const void *bytes, size_t size)
{
    const cf_stretch *stretches = bytes;
    json_t *numbers = json_array();
    for (size_t i = 0; i < size / sizeof *stretches; i++) {
        cf_sample points[CF_STRETCH_POINTS];
        for (size_t k = 0, count = cf_stretch_points(&stretches[i], points); k < count; k++) {
            json_array_append_new(numbers, cf_json_seconds(points[k].time_ns));
            json_array_append_new(numbers, json_real(points[k].value));
        }
    }
    return numbers;
}

/* Pairs of times: those of the claim's window that lie in its phases. */
static json_t *spans_json(const cf_results *results, const cf_expectation *claim)
{
    const cf_network *network = &results->scenario->network;
    const bool is_point = claim->kind == &cf_expect_signal && claim->at_ns != CF_NEVER;
    if (is_point)
        return json_pack("[o,o]", cf_json_seconds(claim->at_ns), cf_json_seconds(claim->at_ns));
    json_t *spans = json_array();
    const uint64_t end_ns = claim->until_ns < results->end_ns ? claim->until_ns : results->end_ns;
    uint64_t from_ns = claim->from_ns;
    for (size_t i = 0; i < network->phase_count; i++) {
        const uint64_t until_ns =
            network->phases[i].until_ns < end_ns ? network->phases[i].until_ns : end_ns;
        if (from_ns < until_ns && (claim->phases & CF_BIT(i))) {
            json_array_append_new(spans, cf_json_seconds(from_ns));
            json_array_append_new(spans, cf_json_seconds(until_ns));
        }
        from_ns = until_ns > from_ns ? until_ns : from_ns;
    }
    return spans;
}

static json_t *use_json(const cf_results *results, const use *self)
{
    const cf_verdict *verdict = &results->verdicts[self->claim];
    const cf_expectation *claim = &results->scenario->expectations[self->claim];
    json_t *failures = json_array();
    for (size_t i = 0; verdict->failure && i < verdict->failure->timeline.count; i++) {
        const cf_mark *mark = &verdict->failure->timeline.marks[i];
        json_array_append_new(failures,
                              json_pack("{s:o,s:o}", "first_s", cf_json_seconds(mark->first_ns),
                                        "last_s", cf_json_seconds(mark->last_ns)));
    }
    /* json_real gives NULL for an infinite bound, which leaves its key out. */
    return json_pack("{s:o,s:b,s:o*,s:o*,s:o,s:o}", "expectation", cf_json_count(self->claim),
                     "is_bound", claim->kind == &cf_expect_signal, "min",
                     json_real(self->condition->min), "max", json_real(self->condition->max),
                     "spans_s", spans_json(results, claim), "timeline", failures);
}

static json_t *names_json(const cf_condition *condition)
{
    const cf_signal *signal = condition->reader.signal;
    json_t *names = json_array();
    for (size_t i = 0; signal->value_name_count <= MAX_VALUE_NAMES && i < signal->value_name_count;
         i++) {
        const uint64_t bits = (uint64_t)signal->value_names[i].raw & condition->reader.mask;
        json_array_append_new(names, json_pack("{s:o*,s:s}", "value",
                                               json_real(cf_signal_value_of(signal, bits)), "name",
                                               signal->value_names[i].text));
    }
    return names;
}

static json_t *plot_json(const cf_results *results, const plot *self)
{
    const cf_signal *signal = self->condition->reader.signal;
    json_t *claims = json_array();
    for (const use *at = self->uses; at; at = at->next)
        json_array_append_new(claims, use_json(results, at));
    return json_pack("{s:s,s:s,s:s,s:o,s:o,s:o,s:o}", "message", self->condition->topic->full_name,
                     "signal", signal->name, "unit", signal->unit, "value_names",
                     names_json(self->condition), "samples", cf_json_count(self->series.samples),
                     "claims", claims, "points",
                     cf_json_deferred(points_json, self->series.stretches,
                                      self->series.count * sizeof(cf_stretch)));
}

static bool has_failed(const cf_results *results, const plot *self)
{
    for (const use *at = self->uses; at; at = at->next)
        if (results->verdicts[at->claim].state == CF_CLAIM_FAILED)
            return true;
    return false;
}

json_t *cf_signal_plots_json(const cf_signal_plots *self)
{
    json_t *signals = json_array();
    for (int failed = 1; failed >= 0; failed--)
        for (const plot *at = self->first; at && json_array_size(signals) < MAX_WRITTEN;
             at = at->next)
            if (has_failed(self->results, at) == failed)
                json_array_append_new(signals, plot_json(self->results, at));
    return json_pack("{s:i,s:b,s:o}", "canflow", CF_FORMAT_VERSION, "has_all",
                     self->count <= MAX_WRITTEN, "signals", signals);
}
