/* `signal` with `min` and `max`: every value sent, or with `at` the latest by then. */
#include "runner/expect/kind.h"

#include <math.h>

#include "bus/signal.h"

typedef struct {
    cf_watcher watcher;
    const cf_expectation *claim;
    bool has_value;
    double least, most;
} monitor;

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    cf_loader *loader = claims->loader;
    const cf_yaml *at = cf_yaml_get(claims->entry, "at");
    const cf_yaml *min = cf_yaml_get(claims->entry, "min");
    const cf_yaml *max = cf_yaml_get(claims->entry, "max");
    if (!min && !max)
        cf_load_error(loader, value, "this signal has no range; add 'min' or 'max'");
    claim.signal = cf_load_signal(loader, value, claim.topic);
    claim.min = cf_load_real(loader, min, -INFINITY);
    claim.max = cf_load_real(loader, max, INFINITY);
    claim.at_ns = cf_load_time(loader, at, CF_NEVER);
    if (claim.at_ns != CF_NEVER && claim.at_ns > loader->scenario->duration_ns)
        cf_load_error(loader, at,
                      "this is after the end of the run; lower it, or raise 'duration'");
    cf_claims_add(claims, claim, value);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    const char *what = claim->signal->name;
    if (claim->at_ns != CF_NEVER)
        what = cf_arena_printf(arena, "%s at %.15g s", what, (double)claim->at_ns / 1e9);
    return cf_claim_word_range(scenario, claim, what, cf_amount_plain, arena);
}

static void see(cf_watcher *watcher, const cf_sight *sight)
{
    monitor *self = (monitor *)watcher;
    const cf_expectation *claim = self->claim;
    if (sight->time_ns > claim->at_ns || !(claim->phases & CF_BIT(sight->phase)) ||
        !cf_sight_has_value(sight, claim->signal))
        return;
    const double value = cf_signal_decode(claim->signal, sight->data);
    const bool starts_over = !self->has_value || claim->at_ns != CF_NEVER || isnan(value);
    self->least = starts_over || value < self->least ? value : self->least;
    self->most = starts_over || value > self->most ? value : self->most;
    self->has_value = true;
}

static void *watch(cf_results *results, const cf_expectation *claim)
{
    monitor *self = CF_ARENA_NEW(&results->arena, monitor, 1);
    *self = (monitor){.watcher.see = see, .claim = claim};
    cf_watcher_add(&results->flows[claim->topic->index]->watchers, &self->watcher);
    return self;
}

static void judge(cf_results *results, const cf_expectation *claim, void *watched,
                  cf_verdict *verdict)
{
    const monitor *self = watched;
    /* 3 * 0.1 is a little over 0.3, which no user means to fail on. */
    const double slack = fabs(claim->signal->scale) * 1e-9;
    const bool is_met =
        self->has_value && self->least >= claim->min - slack && self->most <= claim->max + slack;
    verdict->state = is_met ? CF_CLAIM_MET : CF_CLAIM_FAILED;
    verdict->finding = self->has_value
                           ? cf_arena_printf(&results->arena, "it is %s",
                                             cf_range_word(self->least, self->most, cf_amount_plain,
                                                           &results->arena))
                           : "no such frame was sent";
}

const cf_expectation_kind cf_expect_signal = {.key = "signal",
                                              .more_keys = "at min max",
                                              .load = load,
                                              .word = word,
                                              .watch = watch,
                                              .judge = judge};
