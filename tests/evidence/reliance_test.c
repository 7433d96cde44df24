/* On seeded random networks, `relies_on` is enough. Set CANFLOW_NETWORKS to try more of them. */
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/text.h"
#include "tests/vehicle/rig.h"

enum { BUSES = 4, PER_BUS = 3, MESSAGES = BUSES * PER_BUS, ECUS = 10, CLAIMS = 4 };

static const char *const labels[] = {"[]", "[]", "[a]", "[b]", "[a, b]"};

typedef struct {
    uint64_t random;
    cf_text text, releases;
} builder;

static unsigned pick(builder *self, unsigned count)
{
    return (unsigned)(cf_random_next(&self->random) % count);
}

static unsigned pick_message(builder *self, unsigned bus)
{
    return bus * PER_BUS + pick(self, PER_BUS);
}

static void add_ecu(builder *self, unsigned number, bool is_raw)
{
    const unsigned bus = pick(self, BUSES), label = pick(self, 5);
    const unsigned other = pick(self, 3) ? bus : pick(self, BUSES);
    cf_text_printf(&self->text, "  e%u: {raw: %s, buses: [b%u, b%u], label: %s, clearance: %s",
                   number, is_raw ? "true" : "false", bus, other, labels[label],
                   labels[pick(self, 3) ? label : 4]);
    if (pick(self, 2))
        cf_text_printf(&self->text, ", receive: m%u", pick_message(self, bus));
    const unsigned written = pick_message(self, other), kind = pick(self, 5);
    const unsigned source = pick_message(self, bus);
    if (kind < 2 && source != written)
        cf_text_printf(&self->text,
                       kind ? ", forward: {from: m%u, to: m%u, signals: [x]}"
                            : ", forward: {from: m%u, to: m%u}",
                       source, written);
    else if (kind == 2 && source != written)
        cf_text_printf(&self->text, ", send: {after: m%u, message: m%u}", source, written);
    else if (kind == 3)
        cf_text_printf(&self->text, ", send: {message: m%u, every: 100ms}", written);
    cf_text_printf(&self->text, "}\n");
    if (!pick(self, 6) && !is_raw)
        cf_text_printf(&self->releases, "{ecu: e%u, message: m%u, from: [a, b], reason: r}, ",
                       number, written);
}

/* `raw` has a bit for each ECU. The claims are the same whatever it is. */
static const char *make_network(uint64_t seed, unsigned raw)
{
    builder self = {.random = seed};
    cf_text_printf(&self.text, "canflow: 1\nduration: 1s\nlattice: {tags: [a, b]}\nbuses:\n");
    for (unsigned i = 0; i < BUSES; i++)
        cf_text_printf(&self.text, "  b%u: {bitrate: 500k}\n", i);
    cf_text_printf(&self.text, "messages:\n");
    for (unsigned i = 0; i < MESSAGES; i++) {
        const unsigned label = pick(&self, 5), kind = pick(&self, 6);
        cf_text_printf(
            &self.text,
            "  m%u: {bus: b%u, id: %u, length: 2, label: %s, signals: {x: {start: 0, bits: 8}, "
            "y: {start: 8, bits: 8}}%s}\n",
            i, i / PER_BUS, i, labels[label],
            kind == 0   ? ", secoc: {key: " RFC_4493_KEY "}"
            : kind == 1 ? ", carry_label: true"
                        : "");
    }
    cf_text_printf(&self.text, "ecus:\n");
    for (unsigned i = 0; i < ECUS; i++)
        add_ecu(&self, i, raw >> i & 1);
    const unsigned to = pick(&self, ECUS), from = (to + 1 + pick(&self, ECUS - 1)) % ECUS;
    const unsigned message = pick(&self, MESSAGES);
    const char *yaml = test_format(
        "%sreleases: [%s]\nexpect:\n- {no_flow: {from: e%u, to: e%u}}\n- {no_flow: {label: a, to: "
        "e%u}}\n"
        "- {no_flow: {from: m%u, signal: y, to: e%u}}\n- {no_flow: {from: e%u, to: m%u}}\n",
        self.text.bytes, self.releases.length ? self.releases.bytes : "", from, to, to, message, to,
        from, message);
    cf_text_free(&self.text);
    cf_text_free(&self.releases);
    return yaml;
}

static bool passes(uint64_t seed, unsigned raw, unsigned claim)
{
    return !strcmp(text_at(audit_scenario(make_network(seed, raw), "dynamic"),
                           test_format("expectations/%u/state", claim)),
                   "passed");
}

TEST(RandomNetworks, AClaimStillPassesWithEveryEcuRawThatItDoesNotRelyOn)
{
    const char *asked = getenv("CANFLOW_NETWORKS");
    const uint64_t networks = asked ? strtoull(asked, NULL, 10) : 24;
    const unsigned everyone = (1U << ECUS) - 1;
    size_t tried = 0, listed = 0, needed = 0;
    for (uint64_t seed = 0; seed < networks; seed++) {
        const scenario_run audit = audit_scenario(make_network(seed, 0), "dynamic");
        for (unsigned i = 0; i < CLAIMS; i++) {
            if (strcmp(text_at(audit, test_format("expectations/%u/state", i)), "passed") != 0)
                continue;
            const json_t *names = json_at(audit.json, test_format("expectations/%u/relies_on", i));
            unsigned relied = 0;
            for (size_t k = 0; k < json_array_size(names); k++)
                relied |= 1U << strtoul(json_string_value(json_array_get(names, k)) + 1, NULL, 10);
            if (!passes(seed, everyone & ~relied, i))
                ADD_FAILURE("claim %u fails in\n%s", i, make_network(seed, everyone & ~relied));
            tried++;
            listed += json_array_size(names);
            needed += relied && needed < networks && !passes(seed, everyone, i);
        }
    }
    /* To list every ECU would pass the above, and so would networks that no ECU can break. */
    EXPECT_TRUE(tried > 2 * networks);
    EXPECT_TRUE(listed < tried * ECUS / 3);
    EXPECT_EQ(needed, networks);
}
