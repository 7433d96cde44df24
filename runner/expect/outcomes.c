/* `written`, `sent`, `refused`, `released`, `dropped` and `pending`: what became of the writes. */
#include "runner/expect/kind.h"

#include "ecus/behaviours/replay.h"
#include "runner/expect/judge.h"
#include "runner/expect/probe.h"

static uint64_t count(const cf_results *results, const cf_expectation *claim, cf_outcome outcome)
{
    return cf_results_outcome(results, cf_results_flow_of_claim(results, claim), outcome,
                              claim->phases);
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
    const cf_flow *flow = cf_results_flow_of_claim(results, claim);
    return results->measurement->wiring.is_partial &&
                   !cf_results_outcome(results, flow, CF_WRITTEN, CF_ALL_PHASES)
               ? "no ECU of this run wrote that message, and a program's writes are not known"
               : NULL;
}

static bool could_write(const cf_ecu_spec *ecu, const cf_network *network, const cf_topic *topic)
{
    bool could = (cf_ecu_is_on_bus(ecu, topic->bus) && cf_ecu_has_code(ecu)) ||
                 cf_replay_may_send(ecu, network, topic);
    for (size_t i = 0; i < ecu->send_count; i++)
        could |= cf_topic_is_within(topic, ecu->sends[i].topic);
    for (size_t i = 0; i < ecu->forward_count; i++)
        could |= cf_topic_is_within(topic, ecu->forwards[i].to);
    return could;
}

/* That a message never comes is worth a claim, if something could have sent it. */
static const char *find_no_writer(cf_results *results, const cf_expectation *claim)
{
    const cf_scenario *scenario = results->scenario;
    if (results->measurement || !cf_claim_find_silence(results, claim))
        return NULL;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (could_write(&scenario->ecus[i], &scenario->network, claim->topic))
            return NULL;
    return cf_arena_printf(&results->arena, "no ECU can write %s", claim->topic->full_name);
}

const char *cf_claim_find_no_guard(const cf_results *results, const cf_expectation *claim)
{
    return results->guard.filters || claim->modes ? NULL : "mode off checks nothing";
}

static const char *find_untested(cf_results *results, const cf_expectation *claim,
                                 cf_outcome outcome)
{
    if (outcome == CF_WRITTEN || outcome == CF_SENT)
        return find_no_writer(results, claim);
    const char *silence = cf_claim_find_silence(results, claim);
    if (silence || count(results, claim, outcome))
        return silence;
    if (outcome == CF_RELEASED && !claim->topic->releases)
        return "no release names the message";
    return outcome == CF_REFUSED ? cf_claim_find_no_guard(results, claim) : NULL;
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    return cf_claim_word_range(scenario, claim, claim->kind->key, cf_amount_plain, arena);
}

static void see(cf_tap *tap, const cf_sight *sight)
{
    cf_probe *probe = tap->monitor;
    probe->checked += probe->claim->phases >> sight->phase & 1;
}

/* The results count by phase, so what is sent in a window has to be counted apart. */
static void *watch(cf_results *results, const cf_expectation *claim)
{
    if (!cf_claim_has_window(claim))
        return NULL;
    cf_probe *probe = CF_PROBE_NEW(cf_probe, results, claim);
    cf_probe_tap_claim(probe, see, NULL);
    return probe;
}

static void judge(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict)
{
    const cf_probe *probe = monitor;
    const cf_outcome outcome = (cf_outcome)claim->kind->variant;
    cf_verdict_compare(verdict, (double)(probe ? probe->checked : count(results, claim, outcome)),
                       cf_amount_plain, &results->arena);
    cf_verdict_note_untested(verdict, find_untested(results, claim, outcome), &results->arena);
}

#define COUNT_OF(name, outcome) \
    .key = #name, .variant = (outcome), .load = cf_claims_add_count, .word = word, .judge = judge
#define WRITERS_KIND(name, outcome)                                        \
    const cf_expectation_kind cf_expect_##name = {COUNT_OF(name, outcome), \
                                                  .excuse = cf_claim_excuse_writer}

const cf_expectation_kind cf_expect_sent = {COUNT_OF(sent, CF_SENT), .more_keys = "from until",
                                            .watch = watch};
WRITERS_KIND(written, CF_WRITTEN);
WRITERS_KIND(refused, CF_REFUSED);
WRITERS_KIND(released, CF_RELEASED);
WRITERS_KIND(dropped, CF_DROPPED);
WRITERS_KIND(pending, CF_PENDING);
