/* What a proof may let pass, and what that must not hide. */
#include "tests/verify/support.h"

static const char *ecu_with(const char *key, const char *code)
{
    need_prover();
    test_write("unit.c", test_format("#include \"unit.gen.h\"\n%s\n", code));
    return test_write(
        "unit.yaml",
        test_format("canflow: 1\nname: unit\nduration: 20ms\n"
                    "lattice: {order: [[public, secret]]}\nbuses: {can: {bitrate: 500k}}\n"
                    "messages:\n"
                    "  In: {id: 1, length: 4, label: secret, signals: {n: {start: 0, bits: 32}}}\n"
                    "  Out: {id: 2, length: 4, label: public, signals: {n: {start: 0, bits: 32}}}\n"
                    "ecus:\n  unit: {%s: secret, source: unit.c, tick: 10ms, receive: [In]}\n",
                    key));
}

static test_output verify_at_one_label(const char *code)
{
    return CANFLOW("verify", ecu_with("label", code), "--mode=static");
}

static void expect_a_refused_write(const char *code)
{
    const test_output run = verify_at_one_label(code);
    EXPECT_STATUS(run, 3);
    EXPECT_CONTAINS(run.err, "write_Out needs 'secret' to flow to 'public'");
}

TEST(ProverExcuses, AnUndefinedValueMayBeTheOneThatLeadsToAForbiddenWrite)
{
    expect_a_refused_write("void on_In(cf_ecu *self, const In *in) {\n"
                           "    if (in->n >= 32 && 1u << in->n) write_Out(self, &(Out){1}); }");
    expect_a_refused_write("void on_In(cf_ecu *self, const In *in) {\n"
                           "    if (!in->n && in->n / in->n == 1) write_Out(self, &(Out){1}); }");
    expect_a_refused_write("static int zero(unsigned n) { if (n) return 0; }\n"
                           "void on_In(cf_ecu *self, const In *in) {\n"
                           "    if (zero(in->n)) write_Out(self, &(Out){1}); }");
}

TEST(ProverExcuses, AnExcusedFaultDoesNotHideAForbiddenWriteOnTheSamePaths)
{
    expect_a_refused_write("static unsigned count = 40;\n"
                           "void on_tick(cf_ecu *self) { write_Out(self, &(Out){1u << count}); }");
}

TEST(ProverExcuses, AnUndefinedShiftThatDecidesNothingForbiddenIsOnlyAWarning)
{
    const test_output run = verify_at_one_label(
        "void on_In(cf_ecu *self, const In *in) { write_In(self, &(In){1u << in->n}); }");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.err, "warning: this can shift by 32 bits");
}

TEST(ProverExcuses, AtOneLabelSnprintfMayGiveAnyText)
{
    static const char code[] = "#include <stdio.h>\n"
                               "void on_In(cf_ecu *self, const In *in) {\n"
                               "    char text[12] = {0};\n"
                               "    snprintf(text, sizeof text, \"%%u\", in->n);\n"
                               "    if (%s) write_Out(self, &(Out){1}); }";
    expect_a_refused_write(test_format(code, "text[0] == '7'"));
    EXPECT_STATUS(verify_at_one_label(test_format(code, "cf_ecu_phase(self) == 9")), 0);
}

TEST(ProverExcuses, TheProofFromCallsDoesNotCoverReadingTheHost)
{
    const test_output run = verify_at_one_label(
        "void on_tick(cf_ecu *self) { write_In(self, &(In){((uint32_t *)self)[4]}); }");
    EXPECT_STATUS(run, 3);
    EXPECT_CONTAINS(run.err, "the library's own state");
}

TEST(ProverExcuses, AReadInTheConditionOfAnArgumentHasNoOrderEither)
{
    static const char code[] =
        "static void both(ifc_status sent, unsigned n) {}\n"
        "void on_tick(cf_ecu *self) { both(write_Out(self, &(Out){1}), read_In(self).n %s); }";
    for (const char *const *rest =
             (const char *[]){"&& cf_ecu_phase(self)", "? cf_ecu_phase(self) : 2", NULL};
         *rest; rest++)
        EXPECT_CONTAINS(
            CANFLOW("verify", ecu_with("clearance", test_format(code, *rest)), "--mode=static").err,
            "each compiler chooses");
}

TEST(ProverExcuses, NoInvariantIsAssumedOfAVariableThatOtherCodeCanSet)
{
    need_prover();
    const char *source =
        test_write("client.c", "#include \"ifc/ifc.h\"\nunsigned slot;\nIFC_INVARIANT(slot < 2);\n"
                               "void begin(void) { slot = 0; }\n"
                               "int get(void) { return (int[]){5, 6}[slot]; }\n");
    const test_output run = CANFLOW("verify", source, "--mode=static", "--start=begin");
    EXPECT_STATUS(run, 3);
    EXPECT_CONTAINS(run.err, "other code can change 'slot'");
}

TEST(ProverExcuses, ASecretArrivalIsToldInPlainWords)
{
    const test_output run = CANFLOW(
        "verify",
        ecu_with("clearance", "int seen;\nvoid on_In(cf_ecu *self, const In *in) { seen = 1; }"),
        "--mode=static");
    EXPECT_CONTAINS(run.err, "note: whether In arrives is itself a secret");
    EXPECT_CONTAINS(run.err, ": In arrives: seen is 1");
    EXPECT_CONTAINS(run.err, ": In does not arrive: seen is 0");
}
