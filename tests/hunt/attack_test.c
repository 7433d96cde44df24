/* The fuzzer and the views against the prover. Here they try only a few ECUs; `make attack-prover`
 * changes the settings, so that they try all. */
#include <glob.h>
#include <inttypes.h>
#include <string.h>

#include "tests/realtime/rig.h"
#include "tests/verify/random_client.h"
#include "tests/verify/support.h"

typedef struct {
    size_t tried, proved, trials;
} tally;

static const char *setting(const char *name, const char *otherwise)
{
    const char *value = getenv(name);
    return value ? value : otherwise;
}

static const char *trials(void)
{
    return setting("ATTACK_TRIALS", "100");
}

static scenario_run fuzz(const char *scenario, const char *ecu)
{
    const scenario_run run =
        gather_run(CANFLOW("fuzz", scenario, "--ecu", ecu, "--trials", trials(), "--json", "--out",
                           setting("ATTACK_OUT", test_path("found"))));
    if (!run.json)
        EXPECT_STATUS(run.output, 0);
    return run;
}

/* No proof says that code ends, or that it never calls abort, and one with guards lets them stop
 * it. */
static bool breaks(const json_t *proof, const json_t *finding)
{
    const char *kind = json_string_value(json_at(finding, "kind")),
               *what = json_string_value(json_at(finding, "what"));
    if (!strcmp(kind, "crash"))
        return !json_is_true(json_at(proof, "assumes_memory_safety")) &&
               !strstr(what, "(Aborted)") && !strstr(what, "called exit");
    return strcmp(kind, "hang") != 0;
}

static void attack(const char *name, const char *scenario, tally *count)
{
    const scenario_run verified =
        gather_run(CANFLOW("verify", scenario, "--mode", "static", "--time-limit", "10", "--json"));
    const json_t *proofs = json_at(verified.json, "proofs");
    count->tried++;
    for (size_t i = 0; i < json_array_size(proofs); i++) {
        const json_t *proof = json_array_get(proofs, i);
        const char *ecu = json_string_value(json_at(proof, "name"));
        if (strcmp(json_string_value(json_at(proof, "verdict")), "proved") != 0 ||
            !strstr(strstr(test_read(scenario), test_format("  %s:", ecu)), "source:"))
            continue;
        const scenario_run run = fuzz(scenario, ecu);
        count->proved++;
        count->trials += (size_t)json_integer_value(json_at(run.json, "trials"));
        const json_t *findings = json_at(run.json, "findings");
        for (size_t f = 0; f < json_array_size(findings); f++)
            if (breaks(proof, json_array_get(findings, f)))
                ADD_FAILURE("%s is proved, but %s: %s", name,
                            json_string_value(json_at(json_array_get(findings, f), "what")),
                            json_string_value(json_at(json_array_get(findings, f), "scenario")));
    }
}

static void report(const char *what, tally count)
{
    printf("%s: %zu tried, %zu proved and attacked with %zu trials\n", what, count.tried,
           count.proved, count.trials);
    /* Otherwise the attack says nothing. */
    EXPECT_TRUE(count.proved > 0 && count.trials > 0);
}

TEST(ProverAttack, NothingIsFoundInAProvedFixture)
{
    need_prover();
    glob_t found;
    ASSERT_EQ(glob(fixture_path(setting("ATTACK_FIXTURES", "pairs/two_secrets_apart.c")), 0, NULL,
                   &found),
              0);
    tally count = {0};
    for (size_t i = 0; i < found.gl_pathc; i++)
        if (strstr(test_read(found.gl_pathv[i]), "ecu.h\""))
            attack(found.gl_pathv[i], scenario_for(found.gl_pathv[i]), &count);
    globfree(&found);
    report("fixtures", count);
}

TEST(ProverAttack, NothingIsFoundInAProvedRandomClient)
{
    need_prover();
    test_write("ecu.h", test_read(FIXTURES "/ecu.h"));
    test_write("random.h", test_read(FIXTURES "/random.h"));
    const uint64_t clients = strtoull(setting("ATTACK_CLIENTS", "0"), NULL, 10);
    tally count = {0};
    for (uint64_t seed = 1; seed <= clients || (!count.proved && seed <= 20); seed++) {
        cf_text source = {0};
        random_client_write(&source, seed);
        const char *name = test_format("client-%" PRIu64 ".c", seed);
        attack(name, scenario_for(test_write(name, source.bytes)), &count);
        cf_text_free(&source);
    }
    report("random clients", count);
}

/* Had the prover passed these, the attack would have to say so. */
TEST(ProverAttack, TheLeakyTwinsAreFound)
{
    glob_t found;
    ASSERT_EQ(
        glob(fixture_path(setting("ATTACK_TWINS", "pairs/two_secrets_apart.c")), 0, NULL, &found),
        0);
    size_t caught = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *twin =
            test_write("leaky.yaml", test_format("%s    defines: {LEAKY: 1}\n",
                                                 test_read(scenario_for(found.gl_pathv[i]))));
        const bool is_caught =
            CANFLOW("fuzz", twin, "--trials", trials(), "--first", "--out", test_path("found"))
                .status == 1;
        caught += is_caught;
        if (!is_caught)
            printf("nothing is found in the leaky twin of %s\n", found.gl_pathv[i]);
    }
    printf("leaky twins: %zu of %zu found\n", caught, found.gl_pathc);
    EXPECT_TRUE(10 * caught >= 8 * found.gl_pathc);
    globfree(&found);
}
