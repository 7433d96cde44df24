/* `undeclared` and `wrong_length`: the frames of a bus that no database describes. */
#include "runner/results/fit.h"

#include "runner/expect/kind.h"
#include "runner/output/names.h"

enum { MAX_NAMES = 16 };

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    if (cf_yaml_get(claims->entry, "during"))
        cf_load_error(claims->loader, claims->entry,
                      "'%s' is counted for the whole run; remove 'during'", claim.kind->key);
    else
        cf_claims_add_count(claims, claim, value);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    return cf_claim_word_range(scenario, claim,
                               claim->kind == &cf_expect_undeclared
                                   ? "the number of undeclared frames"
                                   : "the number of frames of a wrong length",
                               cf_amount_plain, arena);
}

static void judge(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict)
{
    (void)monitor;
    cf_arena *arena = &results->arena;
    const cf_misfits found = claim->kind == &cf_expect_undeclared
                                 ? cf_fit_undeclared(results, claim->bus)
                                 : cf_fit_wrong_length(results, claim->bus);
    cf_verdict_compare(verdict, (double)found.frames, cf_amount_plain, arena);
    if (found.frames)
        verdict->finding = cf_arena_printf(arena, "%s: %s", verdict->finding,
                                           cf_names_word(found.names, MAX_NAMES, arena));
    if (!results->buses[claim->bus].frames)
        cf_verdict_note_untested(verdict, "the bus carried no frame", arena);
    json_decref(found.names);
}

#define KIND(name)                                 \
    const cf_expectation_kind cf_expect_##name = { \
        .key = #name, .subject = CF_OF_BUS, .load = load, .word = word, .judge = judge}
KIND(undeclared);
KIND(wrong_length);
