/* `max_load`: the share of time that a bus is busy. */
#include "runner/expect/kind.h"

#include "runner/expect/judge.h"

static const char *amount(double share, cf_arena *arena)
{
    return cf_arena_printf(arena, "%.6g%%", share * 100);
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    claim.max = cf_load_fraction(claims->loader, value);
    if (claim.max == 1)
        cf_claims_warn(
            claims, value,
            "no load is above 100%%, so this cannot fail; for one in a hundred, write 1%%");
    cf_claims_add(claims, claim, value);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    return cf_claim_word_range(scenario, claim, "load", amount, arena);
}

static void judge(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict)
{
    (void)monitor;
    cf_arena *arena = &results->arena;
    const double load = cf_results_load(results, claim->bus, claim->phases);
    cf_verdict_compare(verdict, load, amount, arena);
    /* A claim that the bus is silent is one that silence tests. */
    if (load == 0 && claim->max > 0)
        cf_verdict_note_untested(
            verdict,
            cf_arena_printf(arena, "the bus carried no frame%s",
                            cf_judge_describe_phases(claim, &results->scenario->network, arena)),
            arena);
}

const cf_expectation_kind cf_expect_max_load = {
    .key = "max_load", .subject = CF_OF_BUS, .load = load, .word = word, .judge = judge};
