/* `delivered`, `withheld`, `rejected`, `forged` and `masked`: a message at each ECU. */
#include "runner/expect/kind.h"

#include <string.h>

enum { DELIVERED, WITHHELD, REJECTED, FORGED, MASKED };

static const char *find_no_secoc(const cf_results *results, const cf_expectation *claim)
{
    (void)results;
    return claim->topic->secoc ? NULL : "the message has no 'secoc'";
}

static const char *find_no_raw_node(const cf_results *results, const cf_expectation *claim)
{
    const cf_scenario *scenario = results->scenario;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (scenario->ecus[i].principal.raw && cf_ecu_is_on_bus(&scenario->ecus[i], claim->bus))
            return NULL;
    return "no raw node is on its bus";
}

static const char *find_no_signal_label(const cf_results *results, const cf_expectation *claim)
{
    (void)results;
    return claim->topic->signal_labels ? NULL : "no rule with scope: signal labels its signals";
}

static const struct {
    const char *words;
    size_t offset;
    /* Unless NULL: why the count is 0 whatever happens, or NULL. */
    const char *(*find_always_zero)(const cf_results *results, const cf_expectation *claim);
} variants[] = {
    [DELIVERED] = {"delivered to", offsetof(cf_receipts, delivered), NULL},
    [WITHHELD] = {"withheld from", offsetof(cf_receipts, withheld), cf_claim_find_no_guard},
    [REJECTED] = {"rejected by", offsetof(cf_receipts, rejected), find_no_secoc},
    [FORGED] = {"forged and delivered to", offsetof(cf_receipts, forged), find_no_raw_node},
    [MASKED] = {"masked for", offsetof(cf_receipts, masked), find_no_signal_label},
};

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    const char *what = cf_arena_printf(arena, "%s %s", variants[claim->kind->variant].words,
                                       scenario->ecus[claim->ecu].name);
    return cf_claim_word_range(scenario, claim, what, cf_amount_plain, arena);
}

static const char *excuse(const cf_results *results, const cf_expectation *claim)
{
    const cf_wiring *wiring = &results->measurement->wiring;
    if (wiring->is_plain[claim->ecu])
        return "on SocketCAN, what a program receives is not known";
    if (claim->kind->variant == FORGED && wiring->is_partial)
        return "with --only or a program, the sender of a frame may not be known";
    return wiring->runs[claim->ecu] ? NULL : "--only leaves that ECU out";
}

/* A message that the guard kept off the bus has been tested; one that passed the ECU by has not. */
static const char *find_untested(cf_results *results, const cf_expectation *claim, cf_receipts got)
{
    const char *silence = cf_claim_find_silence(results, claim);
    if (silence)
        return silence;
    const cf_flow *flow = cf_results_flow_of_claim(results, claim);
    const cf_ecu_spec *ecu = &results->scenario->ecus[claim->ecu];
    if (!cf_ecu_subscribes(ecu, claim->topic))
        return cf_arena_printf(&results->arena, "'%s' does not receive it", ecu->name);
    if (!got.delivered && !got.withheld && !got.rejected &&
        !cf_results_outcome(results, flow, CF_REFUSED, claim->phases))
        return cf_arena_printf(&results->arena, "none came to '%s'", ecu->name);
    return variants[claim->kind->variant].find_always_zero
               ? variants[claim->kind->variant].find_always_zero(results, claim)
               : NULL;
}

static void judge(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict)
{
    (void)monitor;
    const cf_flow *flow = cf_results_flow_of_claim(results, claim);
    cf_receipts got = {0};
    for (size_t i = 0; i < flow->receiver_count; i++)
        if (flow->receivers[i] == claim->ecu)
            got = cf_results_receipts(results, flow, i, claim->phases);
    uint64_t count;
    memcpy(&count, (const char *)&got + variants[claim->kind->variant].offset, sizeof count);
    cf_verdict_compare(verdict, (double)count, cf_amount_plain, &results->arena);
    cf_verdict_note_untested(verdict, find_untested(results, claim, got), &results->arena);
}

#define KIND(name, which)                                                           \
    const cf_expectation_kind cf_expect_##name = {.key = #name,                     \
                                                  .variant = (which),               \
                                                  .load = cf_claims_add_ecu_counts, \
                                                  .word = word,                     \
                                                  .excuse = excuse,                 \
                                                  .judge = judge}
KIND(delivered, DELIVERED);
KIND(withheld, WITHHELD);
KIND(rejected, REJECTED);
KIND(forged, FORGED);
KIND(masked, MASKED);
