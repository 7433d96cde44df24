/* `refusals`: all that an ECU was refused, be it a write, a read or an operation of the library. */
#include "runner/expect/kind.h"

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    if (cf_yaml_get(claims->entry, "during"))
        cf_load_error(claims->loader, claims->entry,
                      "an ECU's refusals are counted for the whole run; remove 'during'");
    else
        cf_claims_add_count(claims, claim, value);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    return cf_claim_word_range(scenario, claim, "the number of refusals", cf_amount_plain, arena);
}

static const char *excuse(const cf_results *results, const cf_expectation *claim)
{
    return results->measurement->wiring.runs[claim->ecu] ? NULL : "the ECU is not run here";
}

static void judge(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict)
{
    (void)monitor;
    uint64_t count = 0;
    for (size_t i = 0; i < results->refusal_count; i++)
        count += results->refusals[i]->ecu == claim->ecu ? results->refusals[i]->count : 0;
    cf_verdict_compare(verdict, (double)count, cf_amount_plain, &results->arena);
    if (results->unlisted_refusals && (double)(count + results->unlisted_refusals) > claim->max) {
        verdict->state = CF_CLAIM_FAILED;
        verdict->finding = "there were too many kinds of refusal to tell whose they are";
    }
    if (!results->guard.filters || results->scenario->ecus[claim->ecu].principal.raw)
        cf_verdict_note_untested(verdict, "nothing that it does is checked", &results->arena);
}

const cf_expectation_kind cf_expect_refusals = {.key = "refusals",
                                                .subject = CF_OF_ECU,
                                                .load = load,
                                                .word = word,
                                                .excuse = excuse,
                                                .judge = judge};
