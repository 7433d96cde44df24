/* That the code which runs does what was proved. */
#include "tests/verify/support.h"

/* `unit` may send Out from `secret` only before 5 ms. In is 0x4D. */
static const char *ecu_with(const char *keys, const char *code)
{
    need_prover();
    test_write("unit.c", test_format("#include \"unit.gen.h\"\n%s\n", code));
    return test_write(
        "unit.yaml",
        test_format(
            "canflow: 1\nname: unit\nduration: 20ms\nlattice: {order: [[public, own, secret]]}\n"
            "phases: [{name: early, until: 5ms}, {name: late}]\nbuses: {can: {bitrate: 500k}}\n"
            "messages:\n  In: {id: 1, length: 1, label: secret}\n  Out: {id: 2, length: 1}\n"
            "  Any: {id: 3, length: 1, label: secret, carry_label: true}\n"
            "  Open: {id: 4, length: 1}\necus:\n"
            "  sensor: {send: [{message: In, every: 10ms, data: '4D'}]}\n"
            "  unit: {%s, source: unit.c, tick: 10ms, receive: [In, Any]}\n"
            "releases: [{ecu: unit, message: Out, from: secret, during: [early], reason: test}]\n",
            keys));
}

static const char *trace_of(const char *scenario, const char *mode, int status)
{
    EXPECT_STATUS(CANFLOW("run", scenario, "--mode", mode, "--out", test_path("out")), status);
    return test_read(test_path("out/trace.log"));
}

static void expect_no_proof(const char *scenario, const char *mode, const char *why)
{
    const test_output run = CANFLOW("verify", scenario, "--mode", mode);
    EXPECT_STATUS(run, 3);
    EXPECT_CONTAINS(run.err, why);
}

static const char guarded[] = "static int *nowhere;\nvoid on_tick(cf_ecu *self) {\n"
                              "    if (%s) { %s; return; }\n"
                              "    write_Out(self, &(Out){{read_In(self).data[0]}}); }";

TEST(ProverObject, AFaultDoesNotTakeTheTestOfAReleaseWithIt)
{
    static const char *const faults[] = {"*nowhere = 1", "__builtin_unreachable()"};
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        const char *code = test_format(guarded, "cf_ecu_time_ns(self) >= 5000000", faults[i]);
        const char *trace = trace_of(ecu_with("label: secret", code), "static", 1);
        EXPECT_CONTAINS(trace, "002#00");
        EXPECT_LACKS(trace, "002#4D");
    }
}

TEST(ProverObject, AFaultThatAPhaseIsSureToBringIsFoundByARun)
{
    const char *code = test_format(guarded, "cf_ecu_phase(self) == PHASE_late", "*nowhere = 1");
    expect_no_proof(ecu_with("label: secret", code), "static", "in a run, ");
}

TEST(ProverObject, DynamicTakesArgumentsInTheOrderThatWasProvedAndStillWarnsOfSlips)
{
    const char *scenario = ecu_with(
        "clearance: secret",
        "static int set(uint8_t *to, uint8_t value) { return *to = value; }\n"
        "static void both(int a, int b) {}\nvoid on_Inn(cf_ecu *self, const In *in) {}\n"
        "void on_tick(cf_ecu *self) {\n    IFC_LABELED(uint8_t) aside;\n    uint8_t in, out;\n"
        "    ifc_to_labeled(cf_ecu_context(self), &aside, LABEL_secret,\n"
        "                   in = read_In(self).data[0]);\n"
        "    both(set(&out, in), set(&out, 7));\n    write_Open(self, &(Open){{out}}); }");
    const char *trace = trace_of(scenario, "dynamic", 0);
    EXPECT_CONTAINS(trace, "004#07");
    EXPECT_LACKS(trace, "004#4D");
    EXPECT_CONTAINS(test_read(test_path("out/summary.json")), "\"proof\": \"proved\"");
    EXPECT_CONTAINS(CANFLOW("check", scenario).err, "on_Inn of 'unit' is never called");
}

TEST(ProverObject, DynamicDoesNotCallAnEcuProvedWhoseSendIsRefused)
{
    const char *scenario = ecu_with(
        "label: own, clearance: secret, send: [{message: Open, every: 1s, data: '00'}]", "");
    EXPECT_LACKS(trace_of(scenario, "dynamic", 0), "004#");
    EXPECT_LACKS(test_read(test_path("out/summary.json")), "\"proof\": \"proved\"");
}

TEST(ProverObject, GhostsProofCoversAFrameThatCarriesLessThanItsBound)
{
    expect_no_proof(ecu_with("clearance: secret", "void on_Any(cf_ecu *self, const Any *any) {\n"
                                                  "    read_In(self);\n    cf_ecu_record(self); }"),
                    "ghost", "cf_ecu_record needs 'secret' to flow to");
}

TEST(ProverObject, NoEcuSetsTheStreamsThatAllShare)
{
    expect_no_proof(ecu_with("label: secret", "#include <stdio.h>\n#include <stdlib.h>\n"
                                              "void on_In(cf_ecu *self, const In *in) {\n"
                                              "    free(malloc(1));\n    stdout = stderr; }"),
                    "static", "error: ");
}

TEST(ProverObject, TheHostAndTheLibraryAreCalledWithTheirOwnTypes)
{
    expect_no_proof(
        ecu_with("clearance: secret",
                 "uint64_t wide(cf_ecu *self) __asm__(\"cf_ecu_phase\");\n"
                 "void on_tick(cf_ecu *self) { write_Open(self, &(Open){{wide(self) >> 32}}); }"),
        "static", "cf_ecu_phase is declared with other types");
    const char *source = test_write(
        "client.c", "#include \"ifc/ifc.h\"\n"
                    "int narrow(ifc_context *, uint8_t, void *) __asm__(\"ifc_tcb_raise\");\n"
                    "void f(ifc_context *self) { narrow(self, 0, 0); }\n");
    const test_output run = CANFLOW("verify", source, "--mode=static", "-o", test_path("o"));
    EXPECT_STATUS(run, 2);
    EXPECT_CONTAINS(run.err, "ifc_tcb_raise is declared with other types");
}

TEST(ProverObject, TheCLibrarysOnExitIsNotTakenForAHandler)
{
    test_write("unit.c", "#include <stdio.h>\n#include \"ecu.gen.h\"\n"
                         "void on_start(cf_ecu *self) { puts(\"started\"); }\n");
    const char *scenario = test_write(
        "unit.yaml", "canflow: 1\nname: unit\nduration: 1ms\nlattice: {order: [[low]]}\n"
                     "buses: {can: {bitrate: 500k}}\nmessages: {exit: {id: 1, length: 1}}\n"
                     "ecus:\n  other: {send: [{message: exit, every: 1s, data: '00'}]}\n"
                     "  unit: {source: unit.c, receive: [exit]}\n");
    EXPECT_STATUS(CANFLOW("run", scenario), 0);
}

TEST(ProverObject, APragmaDoesNotMakeALoopsRoundsIndependent)
{
    need_prover();
    const char *source =
        test_write("client.c", "#include \"ifc/ifc.h\"\nint main(int count, char **unused) {\n"
                               "    char row[33];\n    for (int i = 0; i < 33; i++) row[i] = i;\n"
                               "#pragma clang loop vectorize(assume_safety) vectorize_width(16)\n"
                               "    for (long i = 0; i < 32; i++) row[i + (count & 1)] = row[i];\n"
                               "    return row[32]; }\n");
    EXPECT_STATUS(CANFLOW("verify", source, "--mode=ghost", "-o", test_path("client.o")), 0);
    EXPECT_STATUS(RUN("cc", test_path("client.o"), "-o", test_path("program")), 0);
    EXPECT_STATUS(RUN(test_path("program")), 0);
}

/* Each case is proved, as both ways give the same; an optimiser would work only one of them out. */
TEST(ProverObject, ASecretDoesNotChooseBetweenTheOptimisersAnswerAndTheProcessors)
{
    need_prover();
    const char *source = test_write(
        "client.c",
        "#include <math.h>\n#include <string.h>\n#include \"ifc/ifc.h\"\n"
        "typedef IFC_LABELED(int) labeled;\ntypedef struct { double of[6]; } results;\n"
        "__attribute__((noinline)) int toascii(int c) { return 0; }\n"
        "static int open(ifc_context *self, const labeled *in) {\n"
        "    int value = 0; ifc_unlabel(self, in, &value); return value; }\n"
        "void probe(ifc_context *self, const labeled *in, results *out) {\n"
        "    ifc_requires(ifc_spec_current(self) == 0 && ifc_spec_clearance(self) == IFC_TOP);\n"
        "    int s; labeled aside; ifc_to_labeled(self, &aside, IFC_TOP, s = open(self, in));\n"
        "    volatile double v0 = 0, vn = -0.0, vbig = 1e30; double c0 = 0, cn = -0.0, cbig = "
        "1e30;\n"
        "    double merged = s ? v0 : c0;\n"
        "    *out = (results){{s ? v0 / v0 : c0 / c0, merged / merged, s ? (int)vbig : (int)cbig,\n"
        "        s ? fmin(v0, vn) : fmin(c0, cn), s ? fmod(v0, v0) : fmod(c0, c0), toascii(s)}}; "
        "}\n");
    const char *starter = test_write(
        "main.c", "#include <string.h>\nvoid probe(void *, const int *, double *);\n"
                  "int main(void) { double a[6], b[6]; char context; int differ = 0;\n"
                  "    probe(&context, &(int){0}, a); probe(&context, &(int){7}, b);\n"
                  "    for (int i = 0; i < 6; i++) differ |= !!memcmp(a + i, b + i, 8) << i;\n"
                  "    return differ; }\n");
    const char *object = test_path("client.o");
    EXPECT_STATUS(CANFLOW("verify", source, "--mode=ghost", "-o", object, "--", "-w"), 0);
    EXPECT_STATUS(RUN("cc", starter, object, "-lm", "-o", test_path("program")), 0);
    EXPECT_STATUS(RUN(test_path("program")), 0);
}

TEST(ProverObject, NeitherTheEnvironmentNorAnIncludedHeaderAddsToTheObject)
{
    need_prover();
    const char *source =
        test_write("client.c", "#include \"ifc/ifc.h\"\n#ifdef EDITED\n#error\n#endif\n"
                               "void f(ifc_context *self) { ifc_raise(self, 0); }\n");
    const char *header = test_write("extra.h", "int unproved(int *at) { return at[9]; }\n");
    setenv("CCC_OVERRIDE_OPTIONS", "+-DEDITED", 1);
    EXPECT_STATUS(CANFLOW("verify", source, "--mode=static", "--entry=f", "-o", test_path("o"),
                          "--", "-include", header),
                  0);
    EXPECT_LACKS(RUN("nm", test_path("o")).out, "unproved");
}
