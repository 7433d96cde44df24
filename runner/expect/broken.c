/* `broken`: the transfers of a message that did not come whole, and frames of no transfer. */
#include "runner/expect/kind.h"

#include "runner/results/transfers.h"

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *node)
{
    if (claim.phases != CF_ALL_PHASES)
        cf_load_error(claims->loader, node, "'broken' is not kept by phase; remove 'during'");
    cf_claims_add_count(claims, claim, node);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    return cf_claim_word_range(scenario, claim, "broken transfers", cf_amount_plain, arena);
}

/* An outer message answers for its entries, as a transfer can break before it has a name. */
static void judge(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict)
{
    (void)monitor;
    const cf_topic *topic = claim->topic;
    uint64_t count = cf_flow_broken(results->flows[topic->index]), sent = 0;
    for (const cf_topic *entry = topic->entries; entry; entry = entry->next_entry) {
        count += cf_flow_broken(results->flows[entry->index]);
        sent += cf_results_outcome(results, results->flows[entry->index], CF_SENT, CF_ALL_PHASES);
    }
    cf_verdict_compare(verdict, (double)count, cf_amount_plain, &results->arena);
    if (!topic->message.is_segmented && !topic->message.is_j1939)
        cf_verdict_note_untested(verdict, "the message has no transport", &results->arena);
    else if (!count && !sent)
        cf_verdict_note_untested(verdict, cf_claim_find_silence(results, claim), &results->arena);
}

const cf_expectation_kind cf_expect_broken = {
    .key = "broken", .load = load, .word = word, .judge = judge};
