/* `signal` with `equals`, or `min` and `max`: every value sent, or with `at` the latest by then. */
#include "runner/expect/kind.h"

#include <math.h>
#include <stdlib.h>

#include "runner/expect/condition.h"
#include "runner/expect/probe.h"

/* ---- Loading and wording ---- */

static void load_at(cf_claims *claims, cf_expectation *claim)
{
    cf_loader *loader = claims->loader;
    const cf_yaml *at = cf_yaml_get(claims->entry, "at");
    claim->at_ns = cf_load_time(loader, at, CF_NEVER);
    if (claim->at_ns != CF_NEVER && claim->at_ns > loader->scenario->duration_ns)
        cf_load_error(loader, at,
                      "this is after the end of the run; lower it, or raise 'duration'");
    if (at && (cf_claim_has_window(claim) || cf_yaml_get(claims->entry, "after")))
        cf_load_error(loader, at,
                      "'at' looks at one time; remove it, or 'from', 'until' and 'after'");
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    cf_loader *loader = claims->loader;
    const cf_yaml *entry = claims->entry, *equals = cf_yaml_get(entry, "equals");
    const bool has_range = cf_yaml_get(entry, "min") || cf_yaml_get(entry, "max");
    if (!equals && !has_range && !cf_yaml_get(entry, "sequence"))
        cf_load_error(loader, value, "this signal has no range; add 'min', 'max' or 'equals'");
    else if (equals && has_range)
        cf_load_error(loader, equals, "a signal has either 'equals' or a range; keep one");
    else if (!equals && !has_range && cf_yaml_get(entry, "at"))
        cf_load_error(loader, value, "a sequence has no 'at'; use 'from' and 'until'");
    if (!equals && !has_range)
        return;
    load_at(claims, &claim);
    const cf_signal_set signals = cf_claims_load_signals(claims, value, claim.topic);
    for (size_t i = 0; i < signals.count; i++) {
        cf_condition *condition = cf_claim_name_signal(&claim, signals.items[i], loader->arena);
        if (equals)
            cf_condition_load_value(condition, loader, equals);
        else
            cf_condition_load_range(condition, loader, entry);
        if (has_range && !condition->low && condition->high == condition->reader.mask &&
            !claim.is_matched)
            cf_claims_warn(claims, value, "'%s' cannot hold a value outside this range; narrow it",
                           claim.signal->name);
        claim.min = condition->min;
        claim.max = condition->max;
        cf_claims_add(claims, claim, value);
    }
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    const char *what = claim->signal->name;
    if (claim->at_ns != CF_NEVER)
        what = cf_arena_printf(arena, "%s at %.15g s", what, (double)claim->at_ns / 1e9);
    return cf_claim_word(
        scenario, claim, what,
        cf_arena_printf(arena, "is %s", cf_condition_word(claim->conditions, arena)), arena);
}

static bool holds(const cf_expectation *claim, const cf_sight *sight)
{
    return cf_condition_holds(claim->conditions, sight);
}

/* ---- Watching ---- */

typedef struct monitor {
    cf_probe probe;
    uint64_t least, most; /* ranks */
    cf_condition condition;
    uint64_t failed_bits; /* the first */
    struct curve *curve;
} monitor;

static inline void check(monitor *self, uint64_t bits, uint64_t time_ns)
{
    const uint64_t rank = cf_condition_rank(&self->condition, bits);
    self->probe.checked++;
    self->least = rank < self->least ? rank : self->least;
    self->most = rank > self->most ? rank : self->most;
    if (!cf_condition_admits(&self->condition, bits) && cf_probe_fail(&self->probe, time_ns))
        self->failed_bits = bits;
}

static void see(cf_tap *tap, const cf_sight *sight)
{
    monitor *self = tap->monitor;
    uint64_t bits;
    if (cf_probe_concerns(&self->probe, sight) && cf_condition_read(&self->condition, sight, &bits))
        check(self, bits, sight->time_ns);
}

/* All the claims with `at` of one signal and set of phases. A reference curve has thousands, so
 * they share the reading of its latest value. */
typedef struct curve {
    cf_probe probe;
    monitor **points;
    size_t count, capacity, done;
    bool is_sorted, has_value;
    uint64_t bits;
} curve;

static int compare_points(const void *a, const void *b)
{
    const uint64_t left = (*(monitor *const *)a)->probe.claim->at_ns,
                   right = (*(monitor *const *)b)->probe.claim->at_ns;
    return (left > right) - (left < right);
}

static void check_points_before(curve *self, uint64_t time_ns)
{
    if (!self->is_sorted)
        qsort(self->points, self->count, sizeof(void *), compare_points);
    self->is_sorted = true;
    for (; self->done < self->count; self->done++) {
        monitor *point = self->points[self->done];
        if (point->probe.claim->at_ns >= time_ns)
            return;
        if (self->has_value)
            check(point, self->bits, point->probe.claim->at_ns);
    }
}

static void see_curve(cf_tap *tap, const cf_sight *sight)
{
    curve *self = tap->monitor;
    check_points_before(self, sight->time_ns);
    uint64_t bits;
    if (cf_probe_concerns(&self->probe, sight) &&
        cf_condition_read(self->probe.claim->conditions, sight, &bits)) {
        self->bits = bits;
        self->has_value = true;
    }
}

static bool is_curve_of(const cf_tap *tap, const cf_expectation *claim)
{
    const cf_expectation *first = ((const cf_probe *)tap->monitor)->claim;
    return tap->see == see_curve && first->signal == claim->signal &&
           first->phases == claim->phases;
}

static curve *join_curve(cf_results *results, monitor *point)
{
    const cf_expectation *claim = point->probe.claim;
    curve *self = cf_probe_find(results, claim, is_curve_of);
    if (!self) {
        self = CF_PROBE_NEW(curve, results, claim);
        cf_probe_tap_claim(&self->probe, see_curve, NULL);
    }
    if (self->count == self->capacity) {
        self->capacity = 2 * self->capacity + 1;
        monitor **points = CF_ARENA_NEW(&results->arena, monitor *, self->capacity);
        for (size_t i = 0; i < self->count; i++)
            points[i] = self->points[i];
        self->points = points;
    }
    self->points[self->count++] = point;
    return self;
}

static void *watch(cf_results *results, const cf_expectation *claim)
{
    monitor *self = CF_PROBE_NEW(monitor, results, claim);
    self->condition = claim->conditions[0];
    self->least = self->condition.reader.mask;
    if (claim->at_ns == CF_NEVER)
        cf_probe_tap_claim(&self->probe, see, NULL);
    else
        self->curve = join_curve(results, self);
    return self;
}

static const char *word_found(const monitor *self, cf_arena *arena)
{
    const cf_condition *condition = &self->condition;
    if (condition->is_exact)
        return cf_value_word(condition->reader.signal,
                             self->probe.failed ? self->failed_bits : condition->bits, arena);
    const double least = cf_condition_value_at(condition, self->least);
    const double most = cf_condition_value_at(condition, self->most);
    return cf_range_word(isnan(most) ? most : least, most, cf_amount_plain, arena);
}

static void judge(cf_results *results, const cf_expectation *claim, void *watched,
                  cf_verdict *verdict)
{
    monitor *self = watched;
    cf_arena *arena = &results->arena;
    if (self->curve)
        check_points_before(self->curve, CF_NEVER);
    const char *found = cf_arena_printf(arena, "it is %s", word_found(self, arena));
    self->probe.finding = found;
    if (self->probe.failed && !self->curve &&
        (self->condition.is_exact || cf_claim_has_window(claim))) {
        cf_probe_explain(&self->probe, "it is %s",
                         cf_value_word(claim->signal, self->failed_bits, arena));
        cf_probe_add_count(&self->probe);
    }
    cf_probe_judge(&self->probe, found, "no such frame was sent", verdict);
    if (self->curve && claim->at_ns > results->end_ns)
        cf_verdict_note_untested(verdict, "the run ended before that time", arena);
}

const cf_expectation_kind cf_expect_signal = {.key = "signal",
                                              .more_keys = "equals min max at from until",
                                              .load = load,
                                              .word = word,
                                              .holds = holds,
                                              .watch = watch,
                                              .judge = judge};
