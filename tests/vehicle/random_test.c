/* Properties of seeded random networks with gateways. Set CANFLOW_NETWORKS to try more of them. */
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/text.h"
#include "tests/vehicle/rig.h"

enum { BUSES = 3, PER_BUS = 5, MESSAGES = BUSES * PER_BUS, SOURCES = 6, GATES = 3 };

static const char *const labels[] = {"[]", "[a]", "[b]", "[a, b]"};
static const char *const modes[] = {"off", "dynamic"};

typedef struct {
    uint64_t seed;
    bool has_releases, has_raw_gate, has_trailers, has_exact_stuffing;
    uint8_t secret; /* what the sources with the tag `a` send */
} recipe;

typedef struct {
    recipe recipe;
    uint64_t random;
    cf_text text, releases;
} builder;

static unsigned pick(builder *self, unsigned count)
{
    return (unsigned)(cf_random_next(&self->random) % count);
}

/* An identifier ends in its message's number. */
static void add_messages(builder *self)
{
    for (unsigned i = 0; i < MESSAGES; i++) {
        const unsigned id = pick(self, 0x80) << 4 | i, label = pick(self, 4), kind = pick(self, 8);
        cf_text_printf(&self->text, "  m%u: {bus: b%u, id: %u, length: 3, label: %s", i,
                       i / PER_BUS, id, labels[label]);
        if (kind == 0 && !self->recipe.has_raw_gate)
            cf_text_printf(&self->text, ", secoc: {key: " RFC_4493_KEY "}");
        if (kind == 1 && self->recipe.has_trailers)
            cf_text_printf(&self->text, ", carry_label: true");
        cf_text_printf(&self->text, "%s}\n",
                       kind == 2   ? ", fd: true"
                       : kind == 3 ? ", extended: true"
                                   : "");
    }
}

/* A payload begins with its source's number, which gateways leave as it is. */
static void add_source(builder *self, unsigned number)
{
    const unsigned bus = number % BUSES, label = pick(self, 2) ? 0 : pick(self, 4);
    cf_text_printf(&self->text, "  s%u: {buses: b%u, label: %s, receive: all, send: [", number, bus,
                   labels[label]);
    for (int i = 0; i < 2; i++) {
        const unsigned message = bus * PER_BUS + pick(self, PER_BUS);
        const unsigned every_us = 2000 + 100 * pick(self, 100), offset_us = 50 * pick(self, 3);
        cf_text_printf(&self->text, "{message: m%u, every: %uus, offset: %uus, data: '%02X%02X'}, ",
                       message, every_us, offset_us, number, label & 1 ? self->recipe.secret : 0);
    }
    cf_text_printf(&self->text, "]}\n");
}

/* Gateways mostly lead to the next bus up, or most networks would be rings. */
static void add_gate(builder *self, unsigned number)
{
    cf_text_printf(&self->text, "  g%u: {buses: [b0, b1, b2], clearance: %s, raw: %s, forward: [",
                   number, labels[pick(self, 2) ? 3 : pick(self, 4)],
                   self->recipe.has_raw_gate && !number ? "true" : "false");
    for (int i = 0; i < 3; i++) {
        const unsigned from = pick(self, 8) ? pick(self, 2 * PER_BUS) : pick(self, MESSAGES);
        const unsigned to = (from / PER_BUS + 1) % BUSES * PER_BUS + pick(self, PER_BUS);
        cf_text_printf(&self->text, "{from: m%u, to: m%u, delay: %uus", from, to,
                       300 * pick(self, 4));
        if (!pick(self, 3))
            cf_text_printf(&self->text, ", min_interval: %ums", 1 + pick(self, 8));
        cf_text_printf(&self->text, "}, ");
        if (!pick(self, 3) && self->recipe.has_releases)
            cf_text_printf(&self->releases, "{ecu: g%u, message: m%u, from: [a, b], reason: r}, ",
                           number, to);
    }
    cf_text_printf(&self->text, "]}\n");
}

static const char *make_network(recipe of)
{
    builder self = {.recipe = of, .random = of.seed};
    cf_text_printf(&self.text, "canflow: 1\nduration: 200ms\nlattice: {tags: [a, b]}\nbuses:\n");
    for (unsigned i = 0; i < BUSES; i++)
        cf_text_printf(&self.text, "  b%u: {bitrate: %uk, data_bitrate: 2M, stuffing: %s}\n", i,
                       125 + 100 * pick(&self, 3), of.has_exact_stuffing ? "exact" : "worst");
    cf_text_printf(&self.text, "messages:\n");
    add_messages(&self);
    cf_text_printf(&self.text, "ecus:\n  low: {buses: [b0, b1, b2], label: [b], receive: all}\n");
    for (unsigned i = 0; i < SOURCES; i++)
        add_source(&self, i);
    for (unsigned i = 0; i < GATES; i++)
        add_gate(&self, i);
    const char *yaml = test_format("%sreleases: [%s]\n", self.text.bytes,
                                   self.releases.length ? self.releases.bytes : "");
    cf_text_free(&self.text);
    cf_text_free(&self.releases);
    return yaml;
}

static uint64_t network_count(void)
{
    const char *count = getenv("CANFLOW_NETWORKS");
    return count ? strtoull(count, NULL, 10) : 16;
}

typedef struct {
    const char *line;
    const json_t *receivers;
    unsigned source;
} traced;

/* Steps through a trace, whose text it uses up. */
static bool next_frame(char **rest, scenario_run run, traced *frame)
{
    frame->line = strsep(rest, "\n");
    const char *hash = frame->line ? strchr(frame->line, '#') : NULL;
    if (!hash)
        return false;
    const char *data = hash + (hash[1] == '#' ? 3 : 1);
    char path[40];
    snprintf(path, sizeof path, "messages/m%lu/delivered", strtoul(hash - 1, NULL, 16));
    frame->receivers = json_at(run.json, path);
    frame->source = (unsigned)(data[1] - '0');
    return true;
}

TEST(RandomNetworks, NoLatencyExceedsItsBound)
{
    size_t bounded = 0;
    double closest = 0;
    for (uint64_t seed = 0; seed < network_count(); seed++) {
        const char *yaml =
            make_network((recipe){seed, true, seed % 5 == 0, true, seed % 3 == 0, 0});
        const scenario_run run = run_scenario(yaml, modes[seed % 2]);
        const scenario_run audit = audit_scenario(yaml, modes[seed % 2]);
        for (unsigned i = 0; i < MESSAGES; i++) {
            const json_t *bound = json_at(audit.json, test_format("messages/m%u/worst_case_us", i));
            const json_t *seen = json_at(run.json, test_format("messages/m%u/latency_us/max", i));
            if (seen && json_is_null(bound))
                EXPECT_LACKS(text_at(audit, test_format("messages/m%u/no_bound", i)), "nothing");
            if (!seen || json_is_null(bound))
                continue;
            const double ratio = json_number_value(seen) / json_number_value(bound);
            if (ratio > 1)
                ADD_FAILURE("m%u is %g times its bound in\n%s", i, ratio, yaml);
            closest = ratio > closest ? ratio : closest;
            bounded++;
        }
    }
    /* Bounds that are absent, or far too wide, would pass the above. */
    EXPECT_TRUE(bounded > 4 * network_count());
    EXPECT_TRUE(closest > 0.9);
}

static const char *heard_by_low(uint64_t seed, uint8_t secret, const char *mode)
{
    const scenario_run run = run_scenario(make_network((recipe){seed, .secret = secret}), mode);
    ASSERT_TRUE(run.trace);
    cf_text heard = {0};
    cf_text_add(&heard, "", 0);
    char *rest = test_format("%s", run.trace);
    for (traced frame; next_frame(&rest, run, &frame);)
        if (json_object_get(frame.receivers, "low"))
            cf_text_printf(&heard, "%s\n", frame.line);
    const char *copy = test_format("%s", heard.bytes);
    cf_text_free(&heard);
    return copy;
}

TEST(RandomNetworks, SecretsNeverChangeWhatALowerEcuReceives)
{
    size_t bytes = 0, leaks_in_off = 0;
    for (uint64_t seed = 0; seed < network_count(); seed++) {
        const char *heard = heard_by_low(seed, 0x00, "dynamic");
        EXPECT_STREQ(heard_by_low(seed, 0x5F, "dynamic"), heard);
        bytes += strlen(heard);
        if (!leaks_in_off)
            leaks_in_off +=
                strcmp(heard_by_low(seed, 0, "off"), heard_by_low(seed, 0x5F, "off")) != 0;
    }
    EXPECT_TRUE(bytes > 1000 * network_count());
    EXPECT_TRUE(leaks_in_off);
}

TEST(RandomNetworks, EveryFlowInARunIsInTheAudit)
{
    size_t indirect = 0;
    for (uint64_t seed = 0; seed < network_count(); seed++) {
        const char *yaml =
            make_network((recipe){seed, .has_releases = true, .has_raw_gate = seed % 3 == 0});
        const char *mode = modes[seed % 4 != 0];
        const scenario_run run = run_scenario(yaml, mode), audit = audit_scenario(yaml, mode);
        ASSERT_TRUE(run.trace);
        char *rest = test_format("%s", run.trace);
        for (traced frame; next_frame(&rest, run, &frame);) {
            const char source[] = {'s', (char)('0' + frame.source), '\0'}, *receiver;
            const json_t *count;
            json_object_foreach((json_t *)frame.receivers, receiver, count)
            {
                const json_t *flow = find_flow(audit, source, receiver, NULL);
                if (!flow && strcmp(source, receiver) != 0) {
                    ADD_FAILURE("no flow from %s to %s in\n%s", source, receiver, yaml);
                    return;
                }
                indirect += json_array_size(json_object_get(flow, "path")) > 1;
            }
        }
    }
    EXPECT_TRUE(indirect > 0);
}

TEST(RandomNetworks, AProvedNetworkIsRefusedNothing)
{
    size_t proved = 0, refuted = 0;
    for (uint64_t seed = 0; seed < network_count(); seed++) {
        const char *yaml = make_network((recipe){seed, .has_releases = true, .has_trailers = true});
        const scenario_run run = run_scenario(yaml, "dynamic");
        const test_output verify =
            CANFLOW("verify", test_path("s.yaml"), "--mode", "static", "--json");
        json_t *result = json_loads(verify.out, 0, NULL);
        for (unsigned i = 0; i < GATES; i++) {
            const char *verdict =
                json_string_value(json_at(result, test_format("proofs/g%u/verdict", i)));
            ASSERT_TRUE(verdict);
            const bool is_proved = !strcmp(verdict, "proved");
            const bool is_refused =
                strstr(run.output.out, test_format("\"ecu\": \"g%u\",\n      \"operation", i));
            EXPECT_FALSE(is_proved && is_refused);
            proved += is_proved;
            refuted += is_refused;
        }
        json_decref(result);
    }
    EXPECT_TRUE(proved && refuted);
}

TEST(RandomNetworks, AFaultThatNeverComesChangesNoFrame)
{
    for (uint64_t seed = 0; seed < network_count() / 2; seed++) {
        const char *yaml = make_network((recipe){seed, true, true, true, true, 0});
        const scenario_run plain = run_scenario(yaml, "dynamic");
        const scenario_run faulty = run_scenario(
            test_format("%sfaults: {ecu: low, silent: true, from: 1h}", yaml), "dynamic");
        ASSERT_TRUE(plain.trace && faulty.trace);
        EXPECT_STREQ(faulty.trace, plain.trace);
        EXPECT_TRUE(json_equal(json_at(faulty.json, "messages"), json_at(plain.json, "messages")));
        EXPECT_TRUE(json_equal(json_at(faulty.json, "buses"), json_at(plain.json, "buses")));
    }
}
