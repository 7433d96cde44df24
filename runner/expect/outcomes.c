/* `written`, `sent`, `refused`, `released`, `dropped` and `pending`: what became of the writes. */
#include "runner/expect/kind.h"

#include "runner/expect/judge.h"

static uint64_t count(const cf_results *results, const cf_expectation *claim, cf_outcome outcome)
{
    return cf_results_outcome(results, results->flows[claim->topic->index], outcome, claim->phases);
}

const char *cf_claim_find_silence(cf_results *results, const cf_expectation *claim)
{
    if (count(results, claim, CF_WRITTEN) || count(results, claim, CF_SENT))
        return NULL;
    return cf_arena_printf(
        &results->arena, "no %s was written%s", claim->topic->full_name,
        cf_judge_describe_phases(claim, &results->scenario->network, &results->arena));
}

const char *cf_claim_excuse_writer(const cf_results *results, const cf_expectation *claim)
{
    const cf_flow *flow = results->flows[claim->topic->index];
    return results->measurement->wiring.is_partial &&
                   !cf_results_outcome(results, flow, CF_WRITTEN, CF_ALL_PHASES)
               ? "no ECU of --only wrote that message"
               : NULL;
}

static bool could_write(const cf_ecu_spec *ecu, const cf_topic *topic)
{
    bool could = cf_ecu_is_on_bus(ecu, topic->bus) && (ecu->replay.path || cf_ecu_has_code(ecu));
    for (size_t i = 0; i < ecu->send_count; i++)
        could |= ecu->sends[i].topic == topic;
    for (size_t i = 0; i < ecu->forward_count; i++)
        could |= ecu->forwards[i].to == topic;
    return could;
}

/* That a message never comes is worth a claim, if something could have sent it. */
static const char *find_no_writer(cf_results *results, const cf_expectation *claim)
{
    const cf_scenario *scenario = results->scenario;
    if (results->measurement || !cf_claim_find_silence(results, claim))
        return NULL;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (could_write(&scenario->ecus[i], claim->topic))
            return NULL;
    return cf_arena_printf(&results->arena, "no ECU can write %s", claim->topic->full_name);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    return cf_claim_word_range(scenario, claim, claim->kind->key, cf_amount_plain, arena);
}

static void judge(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict)
{
    (void)monitor;
    const cf_outcome outcome = (cf_outcome)claim->kind->variant;
    cf_verdict_compare(verdict, (double)count(results, claim, outcome), cf_amount_plain,
                       &results->arena);
    cf_verdict_note_untested(verdict,
                             outcome == CF_WRITTEN || outcome == CF_SENT
                                 ? find_no_writer(results, claim)
                                 : cf_claim_find_silence(results, claim),
                             &results->arena);
}

#define KIND(name, outcome, excuse_of)                                         \
    const cf_expectation_kind cf_expect_##name = {.key = #name,                \
                                                  .variant = (outcome),        \
                                                  .load = cf_claims_add_count, \
                                                  .word = word,                \
                                                  .excuse = (excuse_of),       \
                                                  .judge = judge}
KIND(written, CF_WRITTEN, cf_claim_excuse_writer);
KIND(sent, CF_SENT, NULL);
KIND(refused, CF_REFUSED, cf_claim_excuse_writer);
KIND(released, CF_RELEASED, cf_claim_excuse_writer);
KIND(dropped, CF_DROPPED, cf_claim_excuse_writer);
KIND(pending, CF_PENDING, cf_claim_excuse_writer);
