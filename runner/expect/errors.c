/* `error_frames` and `bus_offs`: what faults did to a bus. */
#include "runner/expect/kind.h"

static bool is_of_ecu(const cf_expectation *claim)
{
    return claim->kind == &cf_expect_bus_offs;
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    if (cf_yaml_get(claims->entry, "during"))
        cf_load_error(claims->loader, claims->entry,
                      "errors are counted for the whole run; remove 'during'");
    else
        (is_of_ecu(&claim) ? cf_claims_add_ecu_counts : cf_claims_add_count)(claims, claim, value);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    const char *what = is_of_ecu(claim) ? cf_arena_printf(arena, "the number of bus-offs of %s",
                                                          scenario->ecus[claim->ecu].name)
                                        : "the number of error frames";
    return cf_claim_word_range(scenario, claim, what, cf_amount_plain, arena);
}

static double count(const cf_results *results, const cf_expectation *claim)
{
    const cf_bus_result *bus = &results->buses[claim->bus];
    for (size_t i = 0; i < bus->controller_count; i++)
        if (bus->controllers[i].ecu == claim->ecu)
            return (double)bus->controllers[i].bus_offs;
    return is_of_ecu(claim) ? 0 : (double)bus->error_frames;
}

static const char *excuse(const cf_results *results, const cf_expectation *claim)
{
    return count(results, claim) > claim->max
               ? NULL
               : "an interface need not report every error, and reported no more than that";
}

static void judge(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict)
{
    (void)monitor;
    const cf_bus_result *bus = &results->buses[claim->bus];
    cf_verdict_compare(verdict, count(results, claim), cf_amount_plain, &results->arena);
    if (!results->measurement && !results->scenario->network.fault_count)
        cf_verdict_note_untested(verdict, "without 'faults', a simulated bus has no errors",
                                 &results->arena);
    if (!bus->frames && !bus->error_frames)
        cf_verdict_note_untested(verdict, "the bus carried no frame", &results->arena);
}

#define KIND(name)                                                      \
    const cf_expectation_kind cf_expect_##name = {.key = #name,         \
                                                  .subject = CF_OF_BUS, \
                                                  .load = load,         \
                                                  .word = word,         \
                                                  .excuse = excuse,     \
                                                  .judge = judge}
KIND(error_frames);
KIND(bus_offs);
