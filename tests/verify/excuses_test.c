/* What a proof may let pass, and what that must not hide. */
#include "tests/verify/ruling.h"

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

static const char *rule_at_one_label(const char *code)
{
    return ruling_text(rule_on(ecu_with("label", code), CF_MODE_STATIC));
}

static const char refused[] = "write_Out needs 'secret' to flow to 'public'";

TEST(ProverExcuses, AnUndefinedOperationStopsTheEcuBeforeAForbiddenWrite)
{
    EXPECT_CONTAINS(
        rule_at_one_label("void on_In(cf_ecu *self, const In *in) {\n"
                          "    if (in->n >= 32 && 1u << in->n) write_Out(self, &(Out){1}); }"),
        "guarded\nline 3: shift");
    EXPECT_CONTAINS(
        rule_at_one_label("void on_In(cf_ecu *self, const In *in) {\n"
                          "    if (!in->n && in->n / in->n == 1) write_Out(self, &(Out){1}); }"),
        "guarded\nline 3: divisor");
}

TEST(ProverExcuses, AGuardDoesNotHideAForbiddenWriteAfterIt)
{
    EXPECT_CONTAINS(
        rule_at_one_label(
            "void on_In(cf_ecu *self, const In *in) { write_Out(self, &(Out){1u << in->n}); }"),
        refused);
}

TEST(ProverExcuses, SnprintfMayGiveAnyDigits)
{
    static const char code[] = "#include <stdio.h>\n"
                               "void on_In(cf_ecu *self, const In *in) {\n"
                               "    char text[12] = {0};\n"
                               "    snprintf(text, sizeof text, \"%%u\", in->n);\n"
                               "    if (%s) write_Out(self, &(Out){1}); }";
    EXPECT_CONTAINS(rule_at_one_label(test_format(code, "text[0] == '7'")), refused);
    EXPECT_LACKS(rule_at_one_label(test_format(code, "cf_ecu_phase(self) == 9")), "unknown");
}

TEST(ProverExcuses, TheProofFromCallsDoesNotCoverReadingTheHost)
{
    EXPECT_CONTAINS(
        rule_at_one_label(
            "void on_tick(cf_ecu *self) { write_In(self, &(In){((uint32_t *)self)[4]}); }"),
        "the library's own state");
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
