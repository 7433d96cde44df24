/* Claims that a number lies in a range: reading, wording and judging them. */
#include "runner/expect/kind.h"

#include <math.h>

#include "runner/expect/judge.h"
#include "runner/scenario/sets.h"

static double load_count(cf_loader *self, const cf_yaml *node, double fallback)
{
    return node ? (double)cf_load_whole(self, node, 0, (uint64_t)1 << 53, 0) : fallback;
}

void cf_claims_add_count(cf_claims *self, cf_expectation claim, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    if (node->kind != CF_YAML_MAP) {
        claim.min = claim.max = load_count(loader, node, 0);
    } else if (!node->count) {
        cf_load_error(loader, node, "this range has no bound; add 'min' or 'max'");
    } else {
        cf_load_keys(loader, node, "a range", "min max");
        claim.min = load_count(loader, cf_yaml_get(node, "min"), -INFINITY);
        claim.max = load_count(loader, cf_yaml_get(node, "max"), INFINITY);
    }
    if (claim.min <= 0 && isinf(claim.max))
        cf_claims_warn(self, node,
                       "every count is at least 0, so this cannot fail; raise 'min', or add 'max'");
    cf_claims_add(self, claim, node);
}

/* Such a count is 0 whatever the policy does, so a claim about it would give false comfort. */
static void warn_if_out_of_reach(cf_loader *self, const cf_expectation *claim, const cf_yaml *key)
{
    const cf_ecu_spec *ecu = &self->ecus[claim->ecu];
    if (claim->topic && !cf_ecu_subscribes(ecu, claim->topic))
        cf_diag_warn(self->diag, key->place,
                     "'%s' does not receive %s, so this count is always 0; check its 'receive' "
                     "and its buses",
                     ecu->name, claim->topic->full_name);
    else if (!claim->topic && !cf_ecu_is_on_bus(ecu, claim->bus))
        cf_diag_warn(self->diag, key->place,
                     "'%s' is not on bus '%s', so this count is always 0; check the buses",
                     ecu->name, self->network->buses[claim->bus].name);
}

void cf_claims_add_ecu_counts(cf_claims *self, cf_expectation claim, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const size_t count = cf_load_map(loader, node, CF_MAX_ECUS);
    /* It would check nothing, while it reads as "to no one". */
    if (node->is_null || (node->kind == CF_YAML_MAP && !node->count))
        cf_load_error(loader, node, "'%s' names no ECU; write {NAME: 0} for none", node->key);
    for (size_t i = 0; i < count; i++) {
        const cf_index_set ecus = cf_load_ecu_set(loader, node->keys[i]);
        cf_expectation one = claim;
        one.is_matched |= cf_loader_find_ecu(loader, node->keys[i]->text) == CF_NOT_FOUND;
        const size_t errors = loader->diag->errors;
        for (size_t k = 0; k < ecus.count && loader->diag->errors == errors; k++) {
            one.ecu = ecus.items[k];
            cf_claims_add_count(self, one, node->items[i]);
            if (!loader->diag->errors && !one.is_matched)
                warn_if_out_of_reach(loader, &one, node->keys[i]);
        }
    }
}

const char *cf_amount_plain(double value, cf_arena *arena)
{
    return cf_arena_printf(arena, "%.15g", value);
}

const char *cf_amount_time(double time_ns, cf_arena *arena)
{
    if (time_ns >= 1e9)
        return cf_arena_printf(arena, "%.15g s", time_ns / 1e9);
    return time_ns >= 1e6 ? cf_arena_printf(arena, "%.15g ms", time_ns / 1e6)
                          : cf_arena_printf(arena, "%.15g us", time_ns / 1e3);
}

const char *cf_range_word(double min, double max, cf_amount_writer *amount, cf_arena *arena)
{
    if (min == max || isnan(min))
        return amount(min, arena);
    if (isinf(min) || isinf(max))
        return cf_arena_printf(arena, "at %s %s", isinf(min) ? "most" : "least",
                               amount(isinf(min) ? max : min, arena));
    return cf_arena_printf(arena, "from %s to %s", amount(min, arena), amount(max, arena));
}

static const char *name_subject(const cf_scenario *scenario, const cf_expectation *claim)
{
    if (claim->topic)
        return claim->topic->full_name;
    return claim->kind->subject == CF_OF_BUS ? scenario->network.buses[claim->bus].name
                                             : scenario->ecus[claim->ecu].name;
}

static const char *word_time(const char *word, uint64_t time_ns, bool is_given, cf_arena *arena)
{
    return is_given ? cf_arena_printf(arena, " %s %.15g s", word, (double)time_ns / 1e9) : "";
}

const char *cf_claim_word(const cf_scenario *scenario, const cf_expectation *claim,
                          const char *what, const char *predicate, cf_arena *arena)
{
    return cf_arena_printf(arena, "%s: %s%s%s%s%s%s", name_subject(scenario, claim), what,
                           cf_judge_describe_phases(claim, &scenario->network, arena),
                           word_time("from", claim->from_ns, claim->from_ns, arena),
                           word_time("until", claim->until_ns, claim->until_ns != CF_NEVER, arena),
                           *predicate ? " " : "", predicate);
}

const char *cf_claim_word_range(const cf_scenario *scenario, const cf_expectation *claim,
                                const char *what, cf_amount_writer *amount, cf_arena *arena)
{
    const char *range = cf_range_word(claim->min, claim->max, amount, arena);
    return cf_claim_word(scenario, claim, what, cf_arena_printf(arena, "is %s", range), arena);
}

void cf_verdict_compare(cf_verdict *self, double found, cf_amount_writer *amount, cf_arena *arena)
{
    const cf_expectation *claim = self->expectation;
    self->state = found >= claim->min && found <= claim->max ? CF_CLAIM_MET : CF_CLAIM_FAILED;
    self->finding = cf_arena_printf(arena, "it is %s", amount(found, arena));
}

void cf_verdict_note_untested(cf_verdict *self, const char *reason, cf_arena *arena)
{
    if (!reason || self->state != CF_CLAIM_MET || self->has_caveat)
        return;
    self->has_caveat = self->is_untested = true;
    self->finding = cf_arena_printf(arena, "%s, but that tests nothing: %s", self->finding, reason);
}
