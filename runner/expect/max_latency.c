/* `max_latency`: the slowest frame of a message, in nanoseconds. */
#include "runner/expect/kind.h"

static const char *amount(double time_ns, cf_arena *arena)
{
    return cf_arena_printf(arena, "%.15g us", time_ns / 1000);
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    claim.max = (double)cf_load_time(claims->loader, value, 0);
    cf_claims_add(claims, claim, value);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    return cf_claim_word_range(scenario, claim, "latency", amount, arena);
}

static const char *excuse(const cf_results *results, const cf_expectation *claim)
{
    return results->measurement->buses[claim->bus].is_virtual
               ? "a virtual interface has no bit timing"
               : cf_claim_excuse_writer(results, claim);
}

/* A frame that never got through has no latency, but it can be late all the same. */
static const char *find_starved(cf_results *results, const cf_flow *flow,
                                const cf_expectation *claim)
{
    uint64_t wait_ns = 0;
    for (size_t t = 0; t < cf_results_tally_count(results, flow); t++)
        if ((claim->phases & CF_BIT(t)) && flow->tallies[t].longest_wait_ns > wait_ns)
            wait_ns = flow->tallies[t].longest_wait_ns;
    if (wait_ns && (double)wait_ns >= claim->max)
        return cf_arena_printf(&results->arena, "a frame was still waiting after %s",
                               amount((double)wait_ns, &results->arena));
    return flow->lost ? "a frame was lost" : NULL;
}

static void judge(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict)
{
    (void)monitor;
    const cf_flow *flow = cf_results_flow_of_claim(results, claim);
    cf_histogram latency = {0};
    cf_results_latency(results, flow, claim->phases, &latency);
    cf_verdict_compare(verdict, (double)latency.max, amount, &results->arena);
    const char *failure = latency.count ? NULL : "no such frame was sent";
    if (!failure && verdict->state == CF_CLAIM_MET)
        failure = find_starved(results, flow, claim);
    if (failure) {
        verdict->state = CF_CLAIM_FAILED;
        verdict->finding = failure;
    }
    cf_histogram_free(&latency);
}

const cf_expectation_kind cf_expect_max_latency = {
    .key = "max_latency", .load = load, .word = word, .excuse = excuse, .judge = judge};
