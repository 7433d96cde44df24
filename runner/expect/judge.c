#include "runner/expect/judge.h"

#include "runner/expect/kind.h"

void cf_judge_watch(cf_results *results)
{
    const cf_scenario *scenario = results->scenario;
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_expectation *claim = &scenario->expectations[i];
        if (claim->kind->watch && cf_judge_applies(claim, results->mode))
            results->monitors[i] = claim->kind->watch(results, claim);
    }
}

const char *cf_judge_describe_phases(const cf_expectation *expectation, const cf_network *network,
                                     cf_arena *arena)
{
    const char *text = "";
    for (size_t i = 0; expectation->phases != CF_ALL_PHASES && i < network->phase_count; i++)
        if (expectation->phases & CF_BIT(i))
            text = cf_arena_printf(arena, "%s%s%s", text, *text ? ", " : " during ",
                                   network->phases[i].name);
    return text;
}

static const char *find_excuse(const cf_results *results, const cf_expectation *claim)
{
    if (!results->measurement)
        return NULL;
    if (claim->bus != CF_NOT_FOUND && !results->measurement->wiring.interfaces[claim->bus])
        return "its bus has no interface in this run";
    return claim->kind->excuse ? claim->kind->excuse(results, claim) : NULL;
}

/* A run that lasts as long as its logs can end before a phase that a claim names. */
static const char *find_unreached_phases(const cf_results *results, const cf_expectation *claim)
{
    const unsigned first = (unsigned)__builtin_ctzll(claim->phases);
    return first && results->scenario->network.phases[first - 1].until_ns >= results->end_ns
               ? "the run ended before that phase"
               : NULL;
}

static cf_verdict judge(cf_results *results, const cf_expectation *claim, void *monitor)
{
    cf_verdict verdict = {.expectation = claim,
                          .state = CF_CLAIM_SKIPPED,
                          .claim = claim->kind->word(results->scenario, claim, &results->arena)};
    const char *excuse = find_excuse(results, claim);
    if (!cf_judge_applies(claim, results->mode)) {
        verdict.finding = "it is for other modes";
    } else if (excuse) {
        verdict.finding = excuse;
        verdict.is_excused = true;
    } else if (results->interrupted) {
        verdict.finding = "the run was interrupted";
    } else {
        claim->kind->judge(results, claim, monitor, &verdict);
        cf_verdict_note_untested(&verdict, find_unreached_phases(results, claim), &results->arena);
    }
    return verdict;
}

void cf_judge(cf_results *results)
{
    const cf_scenario *scenario = results->scenario;
    results->passed = !results->interrupted;
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_expectation *claim = &scenario->expectations[i];
        if (claim->kind->judge)
            results->verdicts[i] = judge(results, claim, results->monitors[i]);
        results->passed &= results->verdicts[i].state != CF_CLAIM_FAILED;
    }
    for (size_t i = 0; i < scenario->ecu_count; i++)
        results->passed &= !cf_fate_is_fault(results->ecus[i].fate);
}
