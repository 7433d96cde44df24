/* `canflow verify`, and the modes that its proofs open. */
#include <string.h>

#include "tests/verify/support.h"

#define PAPER FIXTURES "/correct/paper_eq_and_check.c"

static const char *run_firmware(const char *mode, const char *macro)
{
    const char *object = test_path("client.o"), *program = test_path("firmware");
    EXPECT_STATUS(CANFLOW("verify", PAPER, "--mode", mode, "-o", object), 0);
    EXPECT_STATUS(RUN("cc", "-I.", macro, fixture_path("starter.c"), object, "-o", program), 0);
    return RUN(program).out;
}

TEST(Verify, AProvedClientLinksWithFirmwareAndGhostHasNoLabels)
{
    need_prover();
    EXPECT_STREQ(run_firmware("static", "-DIFC_MODE=IFC_STATIC"), "16 0 1");
    EXPECT_STREQ(run_firmware("ghost", "-DIFC_MODE=IFC_GHOST"), "4 0 1");
}

TEST(Verify, AClientThatSkipsItsProofDoesNotLink)
{
    const test_output built =
        RUN("cc", "-I.", "-DIFC_MODE=IFC_GHOST", "-DIFC_TCB_PROVING", "-shared", "-fPIC",
            "-Wl,--no-undefined", PAPER, "-o", test_path("client.so"));
    EXPECT_STATUS(built, 1);
    EXPECT_CONTAINS(built.err, "ifc_tcb_unlabel");
}

TEST(Verify, AClientIsProvedAndBuiltForAMicrocontroller)
{
    need_prover();
    const char *source = test_write(
        "client.c",
        "#include \"ifc/ifc.h\"\n"
        "typedef IFC_LABELED(uint8_t) byte;\n"
        "byte next(ifc_context *self, byte in) {\n"
        "    ifc_requires(ifc_spec_clearance(self) == IFC_TOP);\n"
        "    uint8_t value;\n"
        "    ifc_to_labeled_floating(self, &in, (ifc_unlabel(self, &in, &value), value + 1));\n"
        "    return in;\n}\n");
    EXPECT_STATUS(CANFLOW("verify", source, "--mode", "ghost", "-o", test_path("client.o"), "--",
                          "--target=thumbv7em-none-eabi", "-ffreestanding", "-DIFC_LABEL_BITS=8"),
                  0);
    EXPECT_CONTAINS(RUN("readelf", "-h", test_path("client.o")).out, "ARM");
}

TEST(Verify, AChangeToAHeaderProvesAgainAndRemovesTheOldObject)
{
    need_prover();
    const char *object = test_path("client.o");
    const char *source = test_write("client.c", "#include \"ifc/ifc.h\"\n#include \"size.h\"\n"
                                                "static const int table[SIZE] = {1};\n"
                                                "int get(unsigned i) { return table[i % 4]; }\n");
    test_write("size.h", "#define SIZE 4\n");
    EXPECT_STATUS(CANFLOW("verify", source, "--mode", "static", "-o", object), 0);
    EXPECT_EQ(access(object, F_OK), 0);
    EXPECT_STATUS(CANFLOW("verify", source, "--mode", "static", "-o", test_path("size.h")), 2);
    EXPECT_STREQ(test_read(test_path("size.h")), "#define SIZE 4\n");
    test_write("size.h", "#define SIZE 3\n");
    EXPECT_STATUS(CANFLOW("verify", source, "--mode", "static", "-o", object), 3);
    EXPECT_TRUE(access(object, F_OK) != 0);
}

TEST(Verify, ASourceIsNotTakenForAFileOfFlags)
{
    need_prover();
    test_write("@client.c", "#include \"ifc/ifc.h\"\nint get(int by) { return 1 / by; }\n");
    test_write("client.c", "harmless.c\n");
    test_write("harmless.c", "#include \"ifc/ifc.h\"\nvoid f(void) {}\n");
    ASSERT_EQ(chdir(test_path("")), 0);
    EXPECT_STATUS(CANFLOW("verify", "@client.c", "--mode=static"), 3);
}

TEST(Verify, ASecondProofComesFromTheCache)
{
    need_prover();
    const char *source =
        test_write("client.c", "#include \"ifc/ifc.h\"\n#warning compiled\nvoid f(void) {}\n");
    EXPECT_CONTAINS(CANFLOW("verify", source, "--mode", "static").err, "compiled");
    const test_output again = CANFLOW("verify", source, "--mode", "static");
    EXPECT_STATUS(again, 0);
    EXPECT_STREQ(again.err, "");
}

TEST(Verify, StartMakesTheReferencesAndEntryHidesOtherFunctions)
{
    need_prover();
    const char *source = test_write(
        "client.c",
        "#include \"ifc/ifc.h\"\nstatic IFC_REF(int) total;\n"
        "void begin(ifc_context *self) {\n"
        "    ifc_requires(ifc_spec_current(self) == 0 && ifc_spec_clearance(self) == 1);\n"
        "    ifc_ref_new(self, &total, 1, &(int){0});\n}\n"
        "void set(ifc_context *self, int value) {\n"
        "    ifc_requires(ifc_spec_clearance(self) == 1);\n"
        "    ifc_ref_write(self, &total, &value);\n}\n"
        "int peek(void) { return *(int *)&total + 1; }\n");
    EXPECT_STATUS(CANFLOW("verify", source, "--mode=ghost", "--start=begin", "--entry=set", "-o",
                          test_path("o")),
                  0);
    EXPECT_LACKS(RUN("nm", "--extern-only", test_path("o")).out, "peek");
    EXPECT_STATUS(CANFLOW("verify", source, "--mode=ghost", "--entry=begin", "--entry=set"), 3);
    EXPECT_STATUS(CANFLOW("verify", source, "--mode=ghost", "--start=begin"), 3);
    EXPECT_STATUS(CANFLOW("verify", source, "--mode=ghost", "--entry=missing"), 2);
}

TEST(Verify, CodeThatAsksForLabelsIsProvedForStaticAlone)
{
    need_prover();
    const test_output both = CANFLOW("verify", fixture_path("correct/paper_dyn_check.c"));
    EXPECT_STATUS(both, 0);
    EXPECT_CONTAINS(both.out, "ghost cannot run it");
    const test_output ghost =
        CANFLOW("verify", fixture_path("correct/paper_dyn_check.c"), "--mode", "ghost");
    EXPECT_STATUS(ghost, 3);
    EXPECT_CONTAINS(ghost.err, "IFC_BOX");
}

TEST(Verify, BadUsageAndBadCAreStatus2)
{
    need_prover();
    EXPECT_STATUS(CANFLOW("verify", PAPER, "--mode", "dynamic"), 2);
    EXPECT_STATUS(CANFLOW("verify", PAPER, "-o", test_path("client.o")), 2);
    EXPECT_STATUS(CANFLOW("verify", test_path("missing.c")), 2);
    EXPECT_STATUS(CANFLOW("verify", test_write("broken.c", "int f( {")), 2);
    EXPECT_STATUS(
        CANFLOW("verify", test_write("own_mode.c",
                                     "#undef IFC_MODE\n#include \"ifc/ifc.h\"\nvoid f(void) {}\n")),
        2);
    EXPECT_STATUS(
        CANFLOW("verify",
                test_write("never_static.c",
                           "#undef IFC_MODE\n#define IFC_MODE IFC_GHOST\n#include \"ifc/ifc.h\"\n"
                           "ifc_label_t f(ifc_context *self) { return ifc_current(self); }\n")),
        2);
}

TEST(Verify, ARefutationShowsTheChainAndARunThatRepeatsIt)
{
    need_prover();
    const test_output run = CANFLOW("verify", scenario_for(fixture_path("faulty/implicit_flow.c")),
                                    "--mode=static", "--json");
    EXPECT_CONTAINS(run.err, "note: the secret comes in here");
    EXPECT_CONTAINS(run.err, "note: it decides which way this goes");
    EXPECT_CONTAINS(run.out, "\"verdict\": \"refuted\"");
    const char *witness = strstr(run.out, "\"witness\": \"");
    ASSERT_TRUE(witness);
    witness += strlen("\"witness\": \"");
    const test_output again =
        CANFLOW("run", test_format("%.*s", (int)strcspn(witness, "\""), witness));
    EXPECT_STATUS(again, 1);
    EXPECT_CONTAINS(again.out, "leak");
}

TEST(Verify, AFlowThatNoRunShowsIsUnknownAndNotRefuted)
{
    need_prover();
    const char *source = test_write(
        "unit.c", "#include \"ecu.gen.h\"\nstatic uint32_t kept, ticks;\n"
                  "void on_Secret(cf_ecu *self, const Secret *in) { kept = in->value; }\n"
                  "void on_tick(cf_ecu *self) { if (++ticks == 1u << 31) write_Public(self, "
                  "&(Public){kept}); }\n");
    const test_output run =
        CANFLOW("verify", scenario_for(source), "--mode=static", "--json", "--time-limit=5");
    EXPECT_CONTAINS(run.out, "\"verdict\": \"unknown\"");
    EXPECT_CONTAINS(run.err, "unit.c:4:");
}

static void expect_to_pass_when_proved(const char *scenario)
{
    EXPECT_STATUS(CANFLOW("verify", scenario), 0);
    for (const char *const *mode = (const char *[]){"dynamic", "static", "ghost", NULL}; *mode;
         mode++) {
        const test_output run = CANFLOW("run", scenario, "--mode", *mode);
        EXPECT_STATUS(run, 0);
        EXPECT_LACKS(run.out, "proof");
    }
}

TEST(Verify, ThePapersRecorderIsProvedAndListsItsRelease)
{
    need_prover();
    expect_to_pass_when_proved("scenarios/edr.yaml");
    EXPECT_CONTAINS(CANFLOW("verify", "scenarios/edr.yaml").out,
                    "computer writes MotorConfig from computer during startup");
}

TEST(Verify, TheMultiLevelScenarioIsProved)
{
    need_prover();
    expect_to_pass_when_proved("scenarios/multi-level.yaml");
}

TEST(Verify, ThePapersBrokenPolicyDoesNotStart)
{
    const char *path = test_shared("acceptance/paper-policy.yaml");
    EXPECT_STATUS(CANFLOW("verify", path), 3);
    EXPECT_STATUS(CANFLOW("run", path, "--mode", "static"), 3);
    EXPECT_STATUS(CANFLOW("run", path, "--mode", "ghost"), 3);
}

TEST(Verify, ALeakThroughAVariableClosesStaticAndMarksDynamic)
{
    need_prover();
    const char *path = scenario_for(fixture_path("faulty/counting_arrivals.c"));
    EXPECT_STATUS(CANFLOW("run", path, "--mode", "static"), 3);
    EXPECT_CONTAINS(CANFLOW("run", path, "--json").out, "its clearance is above its label");
}

TEST(Verify, DynamicProvesTheSourceAsItBuildsIt)
{
    need_prover();
    const char *path = scenario_for(test_write(
        "unit.c", "#include \"ecu.gen.h\"\nstatic uint32_t count;\n"
                  "void on_Secret(cf_ecu *self, const Secret *in) { if (IFC_MODE == IFC_DYNAMIC) "
                  "count++; }\n"
                  "void on_tick(cf_ecu *self) { write_Public(self, &(Public){count}); }\n"));
    EXPECT_STATUS(CANFLOW("verify", path, "--mode", "static"), 0);
    EXPECT_CONTAINS(CANFLOW("run", path, "--json").out, "its clearance is above its label");
}

TEST(Verify, ARunCallsNothingUnprovedThatOnlyTestsTheCompiler)
{
    need_prover();
    const char *path = scenario_for(test_write(
        "unit.c",
        "#include \"ecu.gen.h\"\n#ifdef __GNUC__\nvoid on_tick(cf_ecu *self) {}\n#endif\n"));
    EXPECT_CONTAINS(CANFLOW("run", path, "--json").out, "\"unproved\": []");
}

TEST(Verify, TheCompilersHeadersAreNotTheUsersWhereverTheyLie)
{
    need_prover();
    ASSERT_TRUE(EXPECT_STATUS(RUN("mkdir", "-p", test_path("root/usr/include")), 0));
    test_write("root/usr/include/own.h", "#ifdef __GNUC__\n#endif\n");
    const char *client = test_write(
        "client.c", "#include <own.h>\n#include \"ifc/ifc.h\"\nint one(void) { return 1; }\n");
    const test_output found = CANFLOW("verify", client, "--mode=ghost", "--json", "--",
                                      "-ffreestanding", "--sysroot", test_path("root"));
    EXPECT_CONTAINS(found.out, "\"varies_by_build\": false");
    const test_output named =
        CANFLOW("verify", client, "--mode=ghost", "--", "-I", test_path("root/usr/include"));
    EXPECT_CONTAINS(named.err, "tests the mode or the compiler");
}

static const char *small_scenario(const char *ecus)
{
    return test_write(
        "small.yaml",
        test_format(
            "canflow: 1\nname: small\nduration: 1s\nlattice: {order: [[low, high]]}\n"
            "phases: [{name: early, until: 500ms}, {name: late}]\nbuses: {can: {bitrate: 500k}}\n"
            "messages:\n  Low: {id: 1, length: 1, label: low}\n"
            "  High: {id: 2, length: 1, label: high, carry_label: true}\necus:\n%s",
            ecus));
}

TEST(Verify, ASendIsProvedOnlyInThePhasesOfItsRelease)
{
    static const char form[] =
        "  unit: {label: high, send: [{message: Low, every: %s, data: '00'}]}\n"
        "releases: [{ecu: unit, message: Low, during: [early], reason: test}]\n";
    EXPECT_STATUS(CANFLOW("verify", small_scenario(test_format(form, "1s"))), 0);
    const test_output late = CANFLOW("verify", small_scenario(test_format(form, "999ms")));
    EXPECT_STATUS(late, 3);
    EXPECT_CONTAINS(late.err, "in phase 'late'");
}

TEST(Verify, AReleaseIsListedWithItsSignals)
{
    const char *path = test_write(
        "limited.yaml",
        "canflow: 1\nname: limited\nduration: 1s\nlattice: {order: [[low, high]]}\n"
        "buses: {can: {bitrate: 500k}}\nmessages:\n"
        "  Low: {id: 1, length: 2, signals: {a: {start: 0, bits: 8}, b: {start: 8, bits: 8}}}\n"
        "ecus: {unit: {label: high, send: [{message: Low, every: 1s, data: '0102'}]}}\n"
        "releases: [{ecu: unit, message: Low, signals: [b], reason: test}]\n");
    EXPECT_CONTAINS(CANFLOW("verify", path).out, "unit writes Low (only b) from high: test\n");
    EXPECT_CONTAINS(CANFLOW("verify", path, "--json").out, "\"signals\": [\n            \"b\"\n");
}

TEST(Verify, TheTimeLimitEndsAQuestionInWhichTheSolverCountsNoSteps)
{
    need_prover();
    const char *source =
        test_write("client.c", "#include \"ifc/ifc.h\"\nint get(double a, double b) {\n"
                               "    if (!(a > 1 && a < 2 && b > 1 && b < 2)) return 0;\n"
                               "    return (int[]){1}[a / b * a / b * a / b > 8.001]; }\n");
    const test_output run = CANFLOW("verify", source, "--mode=static", "--time-limit=1");
    EXPECT_STATUS(run, 3);
    EXPECT_CONTAINS(run.err, "raise --time-limit");
}

TEST(Verify, GhostRefusesADeliveryThatDependsOnATrailer)
{
    const char *path = small_scenario("  writer: {send: [{message: High, every: 1s, data: '00'}]}\n"
                                      "  reader: {receive: [High]}\n");
    EXPECT_STATUS(CANFLOW("run", path, "--mode", "static"), 0);
    const test_output ghost = CANFLOW("run", path, "--mode", "ghost");
    EXPECT_STATUS(ghost, 3);
    EXPECT_CONTAINS(ghost.err, "depends on its trailer");
}

static test_output verify_at_one_label(const char *label, const char *tick)
{
    test_write(
        "unit.c",
        test_format("#include <stdlib.h>\n#include \"ecu.gen.h\"\nstatic uint8_t *heap, table[4];\n"
                    "void on_tick(cf_ecu *self) { %s }\n",
                    tick));
    return CANFLOW("verify",
                   small_scenario(test_format(
                       "  unit: {label: %s, source: unit.c, tick: 1s, receive: [Low]}\n", label)),
                   "--mode=static");
}

TEST(Verify, AnEcuAtOneLabelMayUseTheHeapButNotBreakThePolicyOrBounds)
{
    need_prover();
    static const char uses_heap[] =
        "heap = realloc(heap, 9); write_Low(self, &(Low){{(uint8_t)rand()}});";
    const test_output allowed = verify_at_one_label("low", uses_heap);
    EXPECT_STATUS(allowed, 0);
    EXPECT_STATUS(verify_at_one_label("high", uses_heap), 3);
    EXPECT_STATUS(verify_at_one_label("low", "table[read_Low(self).data[0]] = 1;"), 3);
    EXPECT_STATUS(verify_at_one_label("low", "table[0] = !getenv(\"HOME\");"), 3);
}
