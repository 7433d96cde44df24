/* The prover against execution. PROVER_CLIENTS and PROVER_SEED choose another run of seeds. */
#include <inttypes.h>
#include <string.h>

#include "runner/compile/ecu_proof.h"
#include "tests/verify/random_client.h"
#include "tests/verify/support.h"

enum { QUICK_CLIENTS = 24, LIMIT_S = 5 };

static uint64_t setting(const char *name, uint64_t otherwise)
{
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 10) : otherwise;
}

static void add_to_program(cf_text *code, cf_text *table, const char *source, uint64_t seed)
{
    static const char *const handlers[] = {"start", "tick", "Input", "Secret", "Other"};
    cf_text_printf(table, "{");
    for (size_t i = 0; i < CF_COUNT(handlers); i++) {
        cf_text_printf(code, "#undef on_%s\n#define on_%s on_%s_%" PRIu64 "\n", handlers[i],
                       handlers[i], handlers[i], seed);
        cf_text_printf(table, "on_%s_%" PRIu64 ", ", handlers[i], seed);
    }
    cf_text_printf(table, "},\n");
    cf_text_printf(code, "%s", source);
}

/* A line for each client, with its faults. */
static const char *execute_all(const cf_unit *unit, const cf_text *code, const cf_text *table)
{
    test_write("clients.h", test_format("%sstatic const client clients[] = {\n%s};\n", code->bytes,
                                        table->bytes));
    const char *headers =
        test_format("%.*s", (int)(strrchr(unit->header, '/') - unit->header), unit->header);
    ASSERT_TRUE(EXPECT_STATUS(
        RUN("cc", "-w", "-fwrapv", "-fsanitize=bounds,shift,integer-divide-by-zero",
            "-fsanitize-undefined-trap-on-error", "-DIFC_WATCH", "-I.", "-I", headers, "-I",
            test_path(""), "-o", test_path("host"), fixture_path("random_host.c")),
        0));
    const test_output ran = RUN(test_path("host"));
    ASSERT_TRUE(EXPECT_STATUS(ran, 0));
    return ran.out;
}

enum { CRASHED = 4 }; /* as in random_host.c */

/* 'p'roved, 'g'uarded or 'u'nknown. */
static char prove(const cf_scenario *scenario, const cf_unit *unit, const char *source)
{
    cf_diag diag = {0};
    cf_ruling result;
    test_write("client.c", source);
    const cf_proof_options options = {.mode = CF_MODE_STATIC, .limit_s = LIMIT_S, .quiet = true};
    if (cf_ecu_prove(scenario, unit->ecu, unit, options, &result, &diag) != CF_OK)
        ADD_FAILURE("%s\n%s", test_diag_text(&diag), source);
    const char verdict = (char)(result.answer != CF_ANSWER_PROVED ? 'u'
                                : result.guard_count              ? 'g'
                                                                  : 'p');
    cf_ruling_free(&result);
    return verdict;
}

static void compare(const char *verdicts, const char *faults, uint64_t first)
{
    size_t proved = 0, guarded = 0, seen_to_fail = 0, count = strlen(verdicts);
    for (size_t i = 0; i < count; i++) {
        char *rest;
        const long fault = strtol(faults, &rest, 10);
        ASSERT_TRUE(rest != faults);
        faults = rest;
        proved += verdicts[i] == 'p';
        guarded += verdicts[i] == 'g';
        seen_to_fail += verdicts[i] == 'u' && fault;
        if (verdicts[i] != 'u' && fault & ~(verdicts[i] == 'g' ? CRASHED : 0))
            ADD_FAILURE("client %" PRIu64 " is proved, but has faults %ld when run", first + i,
                        fault);
    }
    printf("random clients %zu: proved %zu guarded %zu unknown %zu; %zu unproved ones failed\n",
           count, proved, guarded, count - proved - guarded, seen_to_fail);
    /* Otherwise the comparison says nothing. */
    EXPECT_TRUE(proved > 0);
    EXPECT_TRUE(seen_to_fail > 0);
}

TEST(ProverRandom, NoProvedClientIsRefusedOrLeaksWhenRun)
{
    need_prover();
    const uint64_t first = setting("PROVER_SEED", 1),
                   count = setting("PROVER_CLIENTS", QUICK_CLIENTS);
    test_write("ecu.h", test_read(FIXTURES "/ecu.h"));
    test_write("random.h", test_read(FIXTURES "/random.h"));
    cf_diag diag = {0};
    cf_scenario scenario;
    cf_units units;
    ASSERT_EQ(cf_scenario_load(&scenario, scenario_for(test_write("client.c", "")), &diag), CF_OK);
    ASSERT_EQ(cf_units_prepare(&units, &scenario, CF_MODE_STATIC, &diag), CF_OK);

    cf_text code = {0}, table = {0}, verdicts = {0};
    for (uint64_t seed = first; seed < first + count; seed++) {
        cf_text source = {0};
        random_client_write(&source, seed);
        cf_text_printf(&verdicts, "%c", prove(&scenario, &units.items[0], source.bytes));
        add_to_program(&code, &table, source.bytes, seed);
        cf_text_free(&source);
    }
    ASSERT_TRUE(verdicts.bytes);
    compare(verdicts.bytes, execute_all(&units.items[0], &code, &table), first);
    cf_text_free(&code);
    cf_text_free(&table);
    cf_text_free(&verdicts);
    cf_units_free(&units);
    cf_scenario_free(&scenario);
    cf_diag_free(&diag);
}

TEST(ProverRandom, SimplifiedTermsKeepTheirValuesAndStayInTheirRanges)
{
    ASSERT_TRUE(EXPECT_STATUS(RUN("cc", "-w", "-D_GNU_SOURCE", "-I.", "-o", test_path("terms"),
                                  fixture_path("random_terms.c"), "verify/smt/term.c",
                                  "verify/smt/term_map.c", "verify/smt/term_range.c",
                                  "base/memory.c", "base/text.c"),
                              0));
    const test_output ran = RUN(test_path("terms"), "400");
    EXPECT_STATUS(ran, 0);
    EXPECT_CONTAINS(ran.out, "terms are right");
}
