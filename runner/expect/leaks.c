/* `leaks`: how often an ECU's frames gave a secret away. */
#include "runner/expect/leaks.h"
#include "runner/expect/failure.h"

#include "runner/expect/judge.h"
#include "runner/expect/kind.h"

static const cf_leak_kind every_kind[] = {CF_LEAK_CONTENT, CF_LEAK_TIMING, CF_LEAK_QUEUE};

/* The claim's `detail` is its one kind, or NULL. */
static bool speaks_of(const cf_expectation *claim, cf_leak_kind kind)
{
    return !claim->detail || *(const cf_leak_kind *)claim->detail == kind;
}

bool cf_leak_fails_run(const cf_results *results, size_t ecu, const cf_leak *leak)
{
    const cf_scenario *scenario = results->scenario;
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_expectation *claim = &scenario->expectations[i];
        if (claim->kind == &cf_expect_leaks && claim->ecu == ecu && speaks_of(claim, leak->kind) &&
            cf_judge_applies(claim, results->mode))
            return false;
    }
    return leak->kind == CF_LEAK_CONTENT;
}

const cf_leak *cf_leaks_find_unexpected(const cf_results *results, size_t ecu)
{
    CF_EACH_LEAK (leak, results, ecu)
        if (cf_leak_fails_run(results, ecu, leak))
            return leak;
    return NULL;
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    const cf_yaml *kind = cf_yaml_get(claims->entry, "kind");
    if (kind)
        claim.detail = &every_kind[cf_load_choice(claims->loader, kind, "content timing queue", 0)];
    if (cf_yaml_get(claims->entry, "during"))
        cf_load_error(claims->loader, claims->entry,
                      "leaks are counted for the whole run; remove 'during'");
    else
        cf_claims_add_count(claims, claim, value);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    const cf_leak_kind *kind = claim->detail;
    const char *what = cf_arena_printf(arena, "the number of %s%sleaks",
                                       kind ? cf_leak_kind_names[*kind] : "", kind ? " " : "");
    return cf_claim_word_range(scenario, claim, what, cf_amount_plain, arena);
}

static const char *excuse(const cf_results *results, const cf_expectation *claim)
{
    return results->measurement->wiring.runs[claim->ecu] ? NULL : "the ECU is not run here";
}

static const char *find_untested(const cf_results *results, const cf_expectation *claim)
{
    const cf_ecu_spec *spec = &results->scenario->ecus[claim->ecu];
    const cf_ecu_result *ecu = &results->ecus[claim->ecu];
    if (spec->principal.raw)
        return "a raw node is not watched";
    if (!speaks_of(claim, CF_LEAK_CONTENT) && !speaks_of(claim, CF_LEAK_TIMING))
        return NULL;
    if (!cf_ecu_has_code(spec))
        return "the ECU has no code";
    if (!ecu->has_views || ecu->is_proved)
        return NULL;
    if (!ecu->is_watched)
        return cf_leaks_find_gap(results, claim->ecu);
    return ecu->watch->has_compared || !ecu->watch->view_count
               ? NULL
               : "no write followed a secret that it must not tell";
}

static void judge(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict)
{
    (void)monitor;
    if (!results->guard.filters) {
        verdict->finding = "mode off has no views";
        return;
    }
    uint64_t count = 0, first_ns = CF_NEVER;
    CF_EACH_LEAK (leak, results, claim->ecu) {
        if (!speaks_of(claim, leak->kind))
            continue;
        count += leak->count;
        first_ns = leak->first_ns < first_ns ? leak->first_ns : first_ns;
    }
    cf_verdict_compare(verdict, (double)count, cf_amount_plain, &results->arena);
    if (count && claim->max < 1)
        verdict->failure =
            cf_arena_copy(&results->arena, &(cf_failure){.time_ns = first_ns}, sizeof(cf_failure));
    if (!count)
        cf_verdict_note_untested(verdict, find_untested(results, claim), &results->arena);
}

const cf_expectation_kind cf_expect_leaks = {.key = "leaks",
                                             .more_keys = "kind",
                                             .subject = CF_OF_ECU,
                                             .load = load,
                                             .word = word,
                                             .excuse = excuse,
                                             .judge = judge};
