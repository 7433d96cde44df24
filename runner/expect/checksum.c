/* `checksum`: that a signal of every payload holds the checksum of the rest. */
#include "runner/expect/kind.h"

#include <inttypes.h>

#include "runner/expect/condition.h"
#include "runner/expect/probe.h"
#include "runner/scenario/protection.h"

/* The entry's counters were loaded before, and an E2E profile has a say in them. */
static size_t find_counters(const cf_claims *claims, cf_counter **counters)
{
    size_t count = 0;
    for (size_t i = claims->first_of_subject; i < claims->count; i++)
        if (claims->items[i].kind == &cf_expect_counter)
            counters[count++] = (cf_counter *)claims->items[i].detail;
    return count;
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    cf_loader *loader = claims->loader;
    cf_counter **counters =
        CF_ARENA_NEW(loader->arena, cf_counter *, claims->count - claims->first_of_subject);
    const size_t counter_count = find_counters(claims, counters);
    for (size_t k = 0, count = cf_load_checksum_map(loader, value); k < count; k++) {
        const cf_signal_set signals = cf_claims_load_signals(claims, value->keys[k], claim.topic);
        for (size_t i = 0; i < signals.count; i++) {
            cf_claim_name_signal(&claim, signals.items[i], loader->arena);
            claim.detail = cf_load_checksum(loader, value->items[k], claim.topic, claim.signal,
                                            counters, counter_count);
            cf_claims_add(claims, claim, value->keys[k]);
        }
    }
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    static const char *const kinds[] = {"the sum", "the XOR", "the CRC-8"};
    const cf_checksum *checksum = claim->detail;
    return cf_claim_word(
        scenario, claim, claim->signal->name,
        checksum->kind == CF_CHECKSUM_E2E
            ? cf_arena_printf(arena, "is the CRC of E2E profile %u", checksum->profile)
            : cf_arena_printf(arena, "is %s of the other bytes", kinds[checksum->kind]),
        arena);
}

static bool holds(const cf_expectation *claim, const cf_sight *sight)
{
    return !cf_sight_deselects(sight, claim->signal) &&
           cf_checksum_holds(claim->detail, sight->data, sight->length);
}

typedef struct {
    cf_probe probe;
    bool is_multiplexed;
    cf_checksum checksum;
} monitor;

__attribute__((cold)) static void explain(cf_probe *probe, const cf_checksum *checksum,
                                          const cf_sight *sight)
{
    if (sight->length < checksum->extent)
        cf_probe_explain(probe, "the frame is too short for it");
    else if (!cf_checksum_has_data_id(checksum, sight->data))
        cf_probe_explain(probe, "the frame has the nibble of another data identifier");
    else
        cf_probe_explain(probe, "it is 0x%02" PRIX64 ", where 0x%02" PRIX64 " is right",
                         cf_checksum_read(checksum, sight->data),
                         cf_checksum_compute(checksum, sight->data, sight->length));
}

static void see(cf_tap *tap, const cf_sight *sight)
{
    monitor *self = tap->monitor;
    if (!cf_probe_concerns(&self->probe, sight) ||
        (self->is_multiplexed && cf_sight_deselects(sight, self->checksum.signal)))
        return;
    self->probe.checked++;
    if (!cf_checksum_holds(&self->checksum, sight->data, sight->length) &&
        cf_probe_fail(&self->probe, sight->time_ns))
        explain(&self->probe, &self->checksum, sight);
}

static void *watch(cf_results *results, const cf_expectation *claim)
{
    monitor *self = CF_PROBE_NEW(monitor, results, claim);
    self->is_multiplexed = claim->signal->multiplexer;
    self->checksum = *(const cf_checksum *)claim->detail;
    cf_probe_tap_claim(&self->probe, see, NULL);
    return self;
}

const cf_expectation_kind cf_expect_checksum = {.key = "checksum",
                                                .more_keys = "from until",
                                                .load = load,
                                                .word = word,
                                                .holds = holds,
                                                .watch = watch,
                                                .judge = cf_probe_judge_frames};
