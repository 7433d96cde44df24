/* `cycle`: the time from each frame of a message to the next, in nanoseconds. */
#include "runner/expect/kind.h"

#include <math.h>

#include "runner/expect/probe.h"

typedef struct {
    cf_probe probe;
    uint64_t min_ns, max_ns;
    uint64_t least_ns, most_ns, frames;
    bool has_last; /* in the present stretch of time */
    uint64_t last_ns;
} monitor;

static double load_bound(cf_loader *loader, const cf_yaml *node, double fallback)
{
    return node ? (double)cf_load_time(loader, node, 0) : fallback;
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    cf_loader *loader = claims->loader;
    if (value->kind != CF_YAML_MAP || !value->count) {
        cf_load_error(loader, value,
                      "frames jitter, so a cycle is a range; write it like {min: 9ms, max: 11ms}");
        return;
    }
    cf_load_keys(loader, value, "a cycle", "min max");
    claim.min = load_bound(loader, cf_yaml_get(value, "min"), -INFINITY);
    claim.max = load_bound(loader, cf_yaml_get(value, "max"), INFINITY);
    if (claim.min <= 0 && isinf(claim.max))
        cf_claims_warn(claims, value, "no cycle is below 0; raise 'min', or add 'max'");
    cf_claims_add(claims, claim, value);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    return cf_claim_word_range(scenario, claim, "cycle", cf_amount_time, arena);
}

/* It fails at the moment when the frame was due. */
__attribute__((cold)) static void fail_silent(monitor *self, uint64_t since_ns, uint64_t gap_ns)
{
    if (cf_probe_fail(&self->probe, since_ns + self->max_ns))
        cf_probe_explain(&self->probe, "a frame is overdue, in a silence of %s from %.15g s",
                         cf_amount_time((double)gap_ns, &self->probe.results->arena),
                         (double)since_ns / 1e9);
}

/* Returns how long it was. */
static inline uint64_t check_silence(monitor *self, const cf_tap *tap, uint64_t now_ns)
{
    const uint64_t since_ns = self->has_last ? self->last_ns : tap->from_ns;
    const uint64_t gap_ns = now_ns > since_ns ? now_ns - since_ns : 0;
    if (gap_ns > self->max_ns)
        fail_silent(self, since_ns, gap_ns);
    return gap_ns;
}

static void see(cf_tap *tap, const cf_sight *sight)
{
    monitor *self = tap->monitor;
    if (sight->is_remote)
        return;
    const uint64_t gap_ns = check_silence(self, tap, sight->time_ns);
    if (self->has_last) {
        self->least_ns = gap_ns < self->least_ns ? gap_ns : self->least_ns;
        self->most_ns = gap_ns > self->most_ns ? gap_ns : self->most_ns;
        if (gap_ns < self->min_ns && cf_probe_fail(&self->probe, sight->time_ns))
            cf_probe_explain(&self->probe, "a frame comes after only %s",
                             cf_amount_time((double)gap_ns, &self->probe.results->arena));
    }
    self->frames++;
    self->has_last = true;
    self->last_ns = sight->time_ns;
}

static void close_stretch(cf_tap *tap, uint64_t end_ns)
{
    monitor *self = tap->monitor;
    check_silence(self, tap, end_ns);
    self->has_last = false;
}

/* A tap for each stretch of the claim's phases, so that a silence in the others does not count. */
static void *watch(cf_results *results, const cf_expectation *claim)
{
    const cf_network *network = &results->scenario->network;
    monitor *self = CF_PROBE_NEW(monitor, results, claim);
    self->min_ns = isinf(claim->min) ? 0 : (uint64_t)claim->min;
    self->max_ns = isinf(claim->max) ? CF_NEVER : (uint64_t)claim->max;
    self->least_ns = CF_NEVER;
    uint64_t from_ns = claim->from_ns;
    for (size_t i = 0; i < network->phase_count; i++) {
        const uint64_t end_ns = network->phases[i].until_ns;
        const uint64_t until_ns = end_ns < claim->until_ns ? end_ns : claim->until_ns;
        if (!(claim->phases & CF_BIT(i)))
            from_ns = end_ns > from_ns ? end_ns : from_ns;
        else if (from_ns < until_ns &&
                 (i + 1 == network->phase_count || !(claim->phases & CF_BIT(i + 1))))
            cf_probe_tap(
                &self->probe, claim->topic,
                (cf_tap){see, .close = close_stretch, .from_ns = from_ns, .until_ns = until_ns});
    }
    return self;
}

static void judge(cf_results *results, const cf_expectation *claim, void *watched,
                  cf_verdict *verdict)
{
    monitor *self = watched;
    cf_probe_finish(&self->probe);
    cf_probe_add_count(&self->probe);
    const bool has_gap = self->least_ns != CF_NEVER;
    /* One frame can show that no silence is too long, but not that none is too short. */
    self->probe.checked = has_gap || (self->frames && isinf(claim->min));
    const char *met = "the one frame leaves no longer silence";
    if (has_gap)
        met = cf_arena_printf(&results->arena, "it is %s",
                              cf_range_word((double)self->least_ns, (double)self->most_ns,
                                            cf_amount_time, &results->arena));
    cf_probe_judge(&self->probe, met,
                   self->frames ? "no frame followed another" : "no such frame was sent", verdict);
}

const cf_expectation_kind cf_expect_cycle = {.key = "cycle",
                                             .more_keys = "from until",
                                             .load = load,
                                             .word = word,
                                             .watch = watch,
                                             .judge = judge};
