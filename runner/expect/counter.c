/* `counter`: that a signal rises by one from each frame to the next, and wraps. */
#include "runner/expect/kind.h"

#include <inttypes.h>

#include "runner/expect/condition.h"
#include "runner/expect/probe.h"
#include "runner/scenario/protection.h"

typedef struct {
    cf_probe probe; /* it counts the steps */
    cf_signal_reader reader;
    cf_counter counter;
    bool has_last;
    uint64_t last;
} monitor;

static void load_one(cf_claims *claims, cf_expectation claim, const cf_yaml *node)
{
    cf_loader *loader = claims->loader;
    const cf_signal_set signals =
        cf_claims_load_signals(claims, cf_load_counter_name(loader, node), claim.topic);
    for (size_t i = 0; i < signals.count; i++) {
        cf_claim_name_signal(&claim, signals.items[i], loader->arena);
        if (claim.signal->is_float)
            cf_load_error(loader, node, "'%s' is a float, so it does not wrap; name an integer",
                          claim.signal->name);
        claim.detail = cf_load_counter(loader, node, claim.signal);
        cf_claims_add(claims, claim, node);
    }
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    const cf_items counters = cf_load_nonempty_list(claims->loader, value, "signal");
    for (size_t i = 0; i < counters.count; i++)
        load_one(claims, claim, counters.items[i]);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    const cf_counter *counter = claim->detail;
    return cf_claim_word(
        scenario, claim, claim->signal->name,
        cf_arena_printf(arena, "counts from %" PRIu64 " to %" PRIu64, counter->min, counter->max),
        arena);
}

static bool is_in_range(const cf_counter *counter, uint64_t raw)
{
    return raw >= counter->min && raw <= counter->max;
}

__attribute__((cold)) static void fail(monitor *self, const cf_sight *sight, uint64_t raw)
{
    if (!cf_probe_fail(&self->probe, sight->time_ns))
        return;
    if (self->has_last)
        cf_probe_explain(&self->probe, "it goes from %" PRIu64 " to %" PRIu64, self->last, raw);
    else
        cf_probe_explain(&self->probe, "it is %" PRIu64, raw);
}

static void see(cf_tap *tap, const cf_sight *sight)
{
    monitor *self = tap->monitor;
    uint64_t raw;
    if (!cf_probe_concerns(&self->probe, sight)) {
        /* It counts on in the phases that the claim leaves out. */
        self->has_last &= sight->is_remote;
    } else if (cf_signal_read(&self->reader, sight->data, sight->length, &raw)) {
        if (self->has_last ? raw != cf_counter_next(&self->counter, self->last)
                           : !is_in_range(&self->counter, raw))
            fail(self, sight, raw);
        self->probe.checked += self->has_last;
        self->has_last = is_in_range(&self->counter, raw);
        self->last = raw;
    } else if (!cf_sight_deselects(sight, self->reader.signal)) {
        if (cf_probe_fail(&self->probe, sight->time_ns))
            cf_probe_explain(&self->probe, "the frame is too short for it");
        self->has_last = false;
    }
}

static void *watch(cf_results *results, const cf_expectation *claim)
{
    monitor *self = CF_PROBE_NEW(monitor, results, claim);
    self->reader = claim->conditions->reader;
    self->counter = *(const cf_counter *)claim->detail;
    cf_probe_tap_claim(&self->probe, see, NULL);
    return self;
}

static void judge(cf_results *results, const cf_expectation *claim, void *watched,
                  cf_verdict *verdict)
{
    (void)claim;
    cf_probe *probe = watched;
    cf_probe_add_count(probe);
    cf_probe_judge(probe,
                   cf_arena_printf(&results->arena, "it does, in %" PRIu64 " step%s",
                                   probe->checked, probe->checked == 1 ? "" : "s"),
                   "fewer than two such frames were sent", verdict);
}

const cf_expectation_kind cf_expect_counter = {.key = "counter",
                                               .more_keys = "from until",
                                               .load = load,
                                               .word = word,
                                               .watch = watch,
                                               .judge = judge};
