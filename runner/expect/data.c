/* `data`: the bytes that every payload begins with. */
#include "runner/expect/kind.h"

#include <string.h>

#include "base/text.h"
#include "bus/hex.h"
#include "runner/expect/probe.h"

typedef struct {
    uint8_t *bytes, *masks;
    unsigned length;
} prefix;

static bool add_digit(prefix *self, char digit)
{
    uint8_t *byte = &self->bytes[self->length], *mask = &self->masks[self->length];
    *byte = (uint8_t)(*byte << 4 | (digit == '?' ? 0 : (int)cf_hex_digit(digit) & 0xF));
    *mask = (uint8_t)(*mask << 4 | (digit == '?' ? 0 : 0xF));
    return digit == '?' || cf_hex_digit(digit) <= 0xF;
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    cf_loader *loader = claims->loader;
    const char *text = cf_load_text(loader, value);
    if (!text)
        return;
    prefix *self = CF_ARENA_NEW(loader->arena, prefix, 1);
    self->bytes = CF_ARENA_NEW(loader->arena, uint8_t, strlen(text) / 2 + 1);
    self->masks = CF_ARENA_NEW(loader->arena, uint8_t, strlen(text) / 2 + 1);
    for (; *(text += strspn(text, " .")); text += 2, self->length++)
        if (!add_digit(self, text[0]) || !add_digit(self, text[1]))
            break;
    if (*text || !self->length)
        cf_load_error(loader, value,
                      "'%s' is not the start of a payload; write pairs of hex digits, with ? for "
                      "any, such as \"62F1??\"",
                      value->text);
    claim.detail = self;
    cf_claims_add(claims, claim, value);
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    const prefix *self = claim->detail;
    cf_text text = {0};
    cf_text_printf(&text, "begins with ");
    for (unsigned i = 0; i < 2 * self->length; i++) {
        const unsigned shift = i % 2 ? 0 : 4;
        if (self->masks[i / 2] >> shift & 1)
            cf_text_printf(&text, "%X", self->bytes[i / 2] >> shift & 0xFU);
        else
            cf_text_printf(&text, "?");
    }
    const char *words = cf_claim_word(scenario, claim, "data", text.bytes, arena);
    cf_text_free(&text);
    return words;
}

static unsigned count_matching(const prefix *self, const cf_sight *sight)
{
    const unsigned length = sight->length < self->length ? sight->length : self->length;
    unsigned i = 0;
    while (i < length && (sight->data[i] & self->masks[i]) == self->bytes[i])
        i++;
    return i;
}

static bool holds(const cf_expectation *claim, const cf_sight *sight)
{
    const prefix *self = claim->detail;
    return count_matching(self, sight) == self->length;
}

static void see(cf_tap *tap, const cf_sight *sight)
{
    cf_probe *probe = tap->monitor;
    if (!cf_probe_concerns(probe, sight))
        return;
    probe->checked++;
    if (holds(probe->claim, sight) || !cf_probe_fail(probe, sight->time_ns))
        return;
    const unsigned at = count_matching(probe->claim->detail, sight);
    if (at == sight->length)
        cf_probe_explain(probe, "its length is only %u", at);
    else
        cf_probe_explain(probe, "byte %u is %02X", at, sight->data[at]);
}

static void *watch(cf_results *results, const cf_expectation *claim)
{
    cf_probe *probe = CF_PROBE_NEW(cf_probe, results, claim);
    cf_probe_tap_claim(probe, see, NULL);
    return probe;
}

const cf_expectation_kind cf_expect_data = {.key = "data",
                                            .more_keys = "from until",
                                            .load = load,
                                            .word = word,
                                            .holds = holds,
                                            .watch = watch,
                                            .judge = cf_probe_judge_frames};
