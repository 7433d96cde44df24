#include "runner/expect/judge.h"

#include "bus/policy/pattern.h"
#include "runner/expect/failure.h"
#include "runner/expect/kind.h"
#include "runner/expect/leaks.h"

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

const char *cf_judge_add_name(const cf_expectation *claim, const char *words, cf_arena *arena)
{
    return claim->name ? cf_arena_printf(arena, "%s (%s)", claim->name, words) : words;
}

static const char *find_excuse(const cf_results *results, const cf_expectation *claim)
{
    if (!results->measurement)
        return NULL;
    if (claim->bus != CF_NOT_FOUND && !results->measurement->wiring.interfaces[claim->bus])
        return "its bus has no interface in this run";
    return claim->kind->excuse ? claim->kind->excuse(results, claim) : NULL;
}

/* A run that lasts as long as its logs can end before the time that a claim is about. */
static const char *find_unreached(const cf_results *results, const cf_expectation *claim)
{
    const unsigned first = (unsigned)__builtin_ctzll(claim->phases);
    if (first && results->scenario->network.phases[first - 1].until_ns >= results->end_ns)
        return "the run ended before that phase";
    return claim->from_ns > results->end_ns ? "the run ended before that time" : NULL;
}

static cf_verdict judge(cf_results *results, const cf_expectation *claim, void *monitor)
{
    const char *words = claim->kind->word(results->scenario, claim, &results->arena);
    cf_verdict verdict = {.expectation = claim,
                          .state = CF_CLAIM_SKIPPED,
                          .claim = cf_judge_add_name(claim, words, &results->arena)};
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
        cf_verdict_note_untested(&verdict, find_unreached(results, claim), &results->arena);
    }
    return verdict;
}

/* Counts are kept of every identifier, so a glob's first claim also answers for those that only the
 * run brought up. One of them that fails takes its place. */
static void judge_others(cf_results *results, cf_verdict *verdict)
{
    const cf_expectation *claim = verdict->expectation;
    const cf_network *network = &results->scenario->network;
    for (size_t i = network->topic_count; i < results->flow_count; i++) {
        cf_expectation other = *claim;
        other.topic = results->flows[i]->topic;
        other.bus = other.topic->bus;
        if (!(claim->others->buses & CF_BIT(other.bus)) ||
            !cf_topic_matches(other.topic, network, claim->others->pattern) ||
            cf_claim_find_silence(results, &other))
            continue;
        cf_verdict found = judge(results, &other, NULL);
        found.expectation = claim;
        if (found.state == CF_CLAIM_FAILED ||
            (verdict->is_untested && found.state == CF_CLAIM_MET && !found.is_untested))
            *verdict = found;
        if (found.state == CF_CLAIM_FAILED)
            return;
    }
}

static bool is_same_place(cf_place a, cf_place b)
{
    return a.line == b.line && a.column == b.column && a.file == b.file;
}

/* A glob may well take in messages that never come, so long as it tests some. If it tests none,
 * that is said once. */
static void settle_caveats_of_glob(cf_results *results, size_t first, bool *is_settled)
{
    const cf_scenario *scenario = results->scenario;
    const cf_expectation *claims = scenario->expectations;
    size_t end = first;
    bool is_tested = false;
    for (; end < scenario->expectation_count && claims[end].entry == claims[first].entry; end++)
        is_tested |= is_same_place(claims[end].place, claims[first].place) &&
                     claims[end].is_matched && !results->verdicts[end].is_untested;
    for (size_t i = first; i < end; i++) {
        if (!claims[i].is_matched || !is_same_place(claims[i].place, claims[first].place))
            continue;
        is_settled[i] = true;
        if (results->verdicts[i].is_untested && (is_tested || i > first))
            results->verdicts[i].has_caveat = false;
    }
}

/* A count is known to be wrong only at the end. */
static void date_failure(cf_results *results, cf_verdict *verdict)
{
    if (verdict->state != CF_CLAIM_FAILED || verdict->failure)
        return;
    const cf_failure at_end = {.time_ns = results->end_ns};
    verdict->failure = cf_arena_copy(&results->arena, &at_end, sizeof at_end);
}

void cf_judge(cf_results *results)
{
    const cf_scenario *scenario = results->scenario;
    results->passed = !results->interrupted;
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_expectation *claim = &scenario->expectations[i];
        cf_verdict *verdict = &results->verdicts[i];
        if (claim->kind->judge) {
            *verdict = judge(results, claim, results->monitors[i]);
            if (claim->others && !results->monitors[i] && verdict->state == CF_CLAIM_MET)
                judge_others(results, verdict);
            date_failure(results, verdict);
        }
        results->passed &= verdict->state != CF_CLAIM_FAILED;
    }
    bool *is_settled = CF_ARENA_NEW(&results->arena, bool, scenario->expectation_count);
    for (size_t i = 0; i < scenario->expectation_count; i++)
        if (scenario->expectations[i].is_matched && !is_settled[i])
            settle_caveats_of_glob(results, i, is_settled);
    for (size_t i = 0; i < scenario->ecu_count; i++)
        results->passed &=
            !cf_fate_is_fault(results->ecus[i].fate) && !cf_leaks_find_unexpected(results, i);
}
