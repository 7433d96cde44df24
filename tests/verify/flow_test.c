/* The rules of verify/flow/, one by one. `make test-flow-rules` shows that none can be broken. */
#include "tests/verify/ruling.h"

static json_t *flows_of(const char *scenario)
{
    need_prover();
    const test_output run = CANFLOW("flows", scenario, "--json");
    ASSERT_TRUE(EXPECT_STATUS(run, 0));
    return json_loads(run.out, 0, NULL);
}

/* Each after a space. NULL if nothing goes there. */
static const char *sources_of(const json_t *all, const char *to)
{
    CF_EACH (flow, cf_stored_item(all, "ecus", 0), "flows") {
        const char *list = "";
        CF_EACH (from, flow, "from")
            list = test_format("%s %s", list, cf_stored_string(from));
        if (cf_stored_is(flow, "to", to))
            return list;
    }
    return NULL;
}

static const char *next_name(const char **at, const char *opening)
{
    if (!(*at = strstr(*at, opening)))
        return NULL;
    *at += strlen(opening);
    return test_format("%.*s", (int)strcspn(*at, ","), *at);
}

TEST(Flows, EachRuleCarriesTheSecretAndNoMore)
{
    const char *source = test_read(fixture_path("rules.c")), *messages = "", *name;
    const char *const kinds[] = {"APART(", "LEAK("};
    unsigned id = 2;
    for (size_t i = 0; i < CF_COUNT(kinds); i++)
        for (const char *at = source; (name = next_name(&at, kinds[i]));)
            messages = test_format("%s  %s: {id: %u, length: 8}\n", messages, name, ++id);
    json_t *all = flows_of(test_write(
        "rules.yaml",
        test_format("canflow: 1\nduration: 1s\nbuses: {can: {bitrate: 500k}}\nmessages:\n%s"
                    "  Input: {id: 1, length: 4, signals: {value: {start: 0, bits: 32}}}\n"
                    "  Secret: {id: 2, length: 4, signals: {value: {start: 0, bits: 32}}}\n"
                    "ecus: {unit: {source: \"%s\", tick: 10ms, receive: [Input, Secret]}}\n",
                    messages, fixture_path("rules.c"))));
    EXPECT_TRUE(id > 35);
    for (size_t i = 0; i < CF_COUNT(kinds); i++)
        for (const char *at = source; (name = next_name(&at, kinds[i]));) {
            const char *from = sources_of(all, name);
            if (!from || (strstr(from, " Secret") != NULL) != i)
                ADD_FAILURE("%s%s) is from%s", kinds[i], name, from ? from : " nothing");
        }
    json_decref(all);
}

static const char *ecu_with(const char *policy, const char *code)
{
    need_prover();
    test_write("unit.c", test_format("#include \"ecu.gen.h\"\n%s\n", code));
    return test_write(
        "unit.yaml",
        test_format(
            "canflow: 1\nduration: 30ms\nlattice: {tags: [s]}\nbuses: {can: {bitrate: 500k}}\n"
            "phases: [{name: early, until: 5ms}, {name: late}]\nmessages:\n"
            "  In: {id: 1, length: 2, signals: {a: {start: 0, bits: 8}, b: {start: 8, bits: 8}}}\n"
            "  Out: {id: 2, length: 2, signals: {x: {start: 0, bits: 8}, y: {start: 8, bits: 8}}}\n"
            "  Key: {id: 3, length: 1, label: [s]}\n%s\necus:\n"
            "  source: {send: [{message: In, every: 10ms, data: '0400'}]}\n"
            "  unit: {source: unit.c, clearance: [s], tick: 10ms, receive: [In, Key]}\n",
            policy));
}

TEST(Flows, SignalsAreListedApartAndWithWhatDecidesTheirFrame)
{
    json_t *all = flows_of(
        ecu_with("", "void on_tick(cf_ecu *self) { const In in = read_In(self);\n"
                     "    if (read_Key(self).data[0]) write_Out(self, &(Out){in.b, 7}); }"));
    EXPECT_STREQ(sources_of(all, "Out.x"), " In.b Key");
    EXPECT_STREQ(sources_of(all, "Out.y"), " Key");
    EXPECT_FALSE(sources_of(all, "In.a"));
    json_decref(all);
}

TEST(Flows, CodeThatIsNotFollowedMayCarryAnything)
{
    const char *path =
        ecu_with("", "#include <stdlib.h>\nvoid on_tick(cf_ecu *self) { getenv(\"A\"); }");
    json_t *all = flows_of(path);
    EXPECT_STREQ(sources_of(all, "Out.y"), " In In.a In.b Key");
    EXPECT_CONTAINS(CANFLOW("flows", path).out, "unit.c:3: getenv is not part of the proof");
    json_decref(all);
}

static int audit_with(const char *written)
{
    need_prover();
    test_write("unit.c", test_format("#include \"ecu.gen.h\"\nvoid on_tick(cf_ecu *self) {\n"
                                     "    write_Log(self, &(Log){{read_Key(self).data[0]}});\n"
                                     "    write_Out(self, &(Out){{read_%s(self).data[0]}}); }",
                                     written));
    return CANFLOW(
               "audit",
               test_write(
                   "unit.yaml",
                   "canflow: 1\nduration: 30ms\nbuses: {a: {bitrate: 500k}, b: {bitrate: "
                   "500k}}\nmessages:\n"
                   "  In: {bus: a, id: 1, length: 1}\n  Key: {bus: a, id: 2, length: 1}\n"
                   "  Log: {bus: a, id: 3, length: 1}\n  Out: {bus: b, id: 4, length: 1}\necus:\n"
                   "  source: {buses: a, send: [{message: In, every: 10ms}, {message: Key, every: "
                   "10ms}]}\n"
                   "  unit: {buses: [a, b], source: unit.c, tick: 10ms, receive: [In, Key]}\n"
                   "expect: [{no_flow: {from: Key, to: Out}}]\n"))
        .status;
}

TEST(Flows, InTheAuditCodeCarriesOnlyWhatItCan)
{
    EXPECT_EQ(audit_with("In"), 0);
    EXPECT_EQ(audit_with("Key"), 1);
}

static const char *rule(const char *policy, const char *code)
{
    return ruling_text(rule_on(ecu_with(policy, code), CF_MODE_STATIC));
}

#define KEEPS_KEY \
    "static uint8_t key;\nvoid on_Key(cf_ecu *self, const Key *in) { key = in->data[0]; }\n"

TEST(FlowRules, EachSignalIsJudgedAtItsOwnLabel)
{
    static const char policy[] = "labels: [{signals: [y], label: [s], scope: signal}]";
    static const char code[] = KEEPS_KEY "void on_tick(cf_ecu *self) { %s; }";
    EXPECT_STREQ(rule(policy, test_format(code, "write_Out(self, &(Out){1, key})")), "proved\n");
    EXPECT_STREQ(
        rule(policy,
             test_format(code, "cf_ecu_write(self, MESSAGE_Out, ((uint8_t[]){1, key}), 2)")),
        "proved\n");
    EXPECT_CONTAINS(rule(policy, test_format(code, "write_Out(self, &(Out){key, 1})")),
                    "Out.x may leak");
    EXPECT_CONTAINS(rule("labels: [{signals: [b], label: [s], scope: signal}]",
                         "static In kept;\nvoid on_In(cf_ecu *self, const In *in) { kept = *in; }\n"
                         "void on_tick(cf_ecu *self) { write_Out(self, &(Out){kept.a, kept.b}); }"),
                    "Out.y may leak");
}

TEST(FlowRules, AReleaseCoversAPlainVariableOnlyWhereItIsSureToBeOpen)
{
    static const char code[] =
        KEEPS_KEY "void on_tick(cf_ecu *self) { write_Out(self, &(Out){key}); }";
    static const char policy[] = "releases: [{ecu: unit, message: Out, from: [s], reason: test%s}]";
    EXPECT_STREQ(rule(test_format(policy, ""), code), "proved\n");
    EXPECT_CONTAINS(rule(test_format(policy, ", during: [early]"), code), "Out.x may leak");
    EXPECT_CONTAINS(rule(test_format(policy, ", when: {In.a: 1}"), code), "Out.x may leak");
}

TEST(FlowRules, ASecretSleepDecidesWhatMainFindsAfterIt)
{
    EXPECT_CONTAINS(
        rule("", "#include <unistd.h>\nint main(void) { for (cf_ecu *self = cf_ecu_self();;) {\n"
                 "    usleep(read_Key(self).data[0]);\n"
                 "    write_Out(self, &(Out){read_In(self).a}); } }"),
        "may leak");
}

TEST(FlowRules, ASecretMayNotDecideThatMainWaitsForEver)
{
    static const char code[] =
        "#include <unistd.h>\n%s static void park(void) { for (;;) usleep(1000); }\n"
        "int main(void) { for (cf_ecu *self = cf_ecu_self();; usleep(5000)) {\n"
        "    write_Out(self, &(Out){7});\n"
        "    if (%s) park(); } }";
    EXPECT_STREQ(rule("", test_format(code, "", "read_In(self).a")), "proved\n");
    EXPECT_CONTAINS(rule("", test_format(code, "", "read_Key(self).data[0]")), "may leak");
    EXPECT_CONTAINS(rule("", test_format(code, "_Noreturn", "read_Key(self).data[0]")), "may leak");
}

TEST(FlowRules, ASecretMayNotDecideWhatIsRecorded)
{
    EXPECT_CONTAINS(
        rule("",
             KEEPS_KEY "void on_In(cf_ecu *self, const In *in) { if (key) cf_ecu_record(self); }"),
        "cf_ecu_record happens may leak");
}

/* The code is `unit`, which is cleared for [s], and has these `keys` too. */
static const char *rule_among(const char *network, const char *keys, const char *code)
{
    need_prover();
    test_write("unit.c", test_format("#include \"ecu.gen.h\"\n" KEEPS_KEY "%s\n", code));
    const char *path = test_write(
        "unit.yaml", test_format("canflow: 1\nduration: 30ms\nlattice: {tags: [s]}\n%s"
                                 "ecus: {unit: {source: unit.c, clearance: [s], tick: 10ms, %s}}\n",
                                 network, keys));
    return ruling_text(rule_on(path, CF_MODE_STATIC));
}

#define ON_ONE_BUS                                                                      \
    "buses: {can: {bitrate: 500k}}\nmessages:\n  Key: {id: 3, length: 1, label: [s]}\n" \
    "  Response: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 64, functional: 0x7DF}\n"

TEST(FlowRules, ASignalsLabelDoesNotHideAWriteThatBecomesAnotherEntry)
{
    static const char network[] =
        ON_ONE_BUS "  Data: {within: Response, prefix: '62', length: 3,\n"
                   "         signals: {did: {start: 8, bits: 8}, value: {start: 16, bits: 8}}}\n"
                   "  Part: {within: Response, prefix: '%s', length: 3}\n"
                   "labels: [{signals: [value], label: [s], scope: signal}]\n";
    static const char code[] =
        "void on_tick(cf_ecu *self) { write_Data(self, &(Data){0xF1, key}); }";
    EXPECT_STREQ(rule_among(test_format(network, "63F1"), "receive: [Key]", code), "proved\n");
    EXPECT_CONTAINS(rule_among(test_format(network, "62F1"), "receive: [Key]", code),
                    "Data.value may leak");
}

TEST(FlowRules, AFrameOnATransportsIdentifierIsJudgedAsItsTransfers)
{
    EXPECT_CONTAINS(
        rule_among(ON_ONE_BUS "  Call: {id: 0x7DF, length: 8, label: [s]}\n", "receive: [Key]",
                   "void on_tick(cf_ecu *self) { write_Call(self, &(Call){{2, 0x50, key}}); }"),
        "Call.data may leak");
}

TEST(FlowRules, APieceMayBeBelowItsCarriersLabel)
{
    EXPECT_CONTAINS(
        rule_among(
            ON_ONE_BUS
            "  Out: {id: 2, length: 1, label: [s], carry_label: true}\n"
            "  A: {id: 0x6F1, transport: isotp, peer: 0x612, address: 1, length: 9, label: [s]}\n"
            "  B: {id: 0x6F1, transport: isotp, peer: 0x640, address: 2, length: 9}\n",
            "receive: [Key, A]",
            "void on_frame(cf_ecu *self, const cf_ecu_frame *in) {\n"
            "    if (in->id == 0x6F1) write_Out(self, &(Out){{key}}); }"),
        "leaks a secret to an observer at '[]'");
}

TEST(FlowRules, APieceMayBeAboveItsEntrysLabel)
{
    EXPECT_CONTAINS(
        rule_among(ON_ONE_BUS
                   "  Out: {id: 2, length: 1}\n"
                   "  Vin: {within: Response, prefix: '62F190', length: 20, label: [s]}\n"
                   "  Part: {within: Response, prefix: '62F187', length: 30}\n",
                   "receive: [Key, Part]",
                   "static uint8_t last;\nvoid on_frame(cf_ecu *self, const cf_ecu_frame *in) {\n"
                   "    if (in->id != 3) last = in->data[1]; }\n"
                   "void on_tick(cf_ecu *self) { write_Out(self, &(Out){{last}}); }"),
        "Out.data may leak");
}

TEST(FlowRules, ABusMayRefuseAnUndeclaredFrame)
{
    EXPECT_CONTAINS(
        rule_among("default_label: [s]\nbuses: {can: {bitrate: 500k}, port: {bitrate: 500k, "
                   "clearance: []}}\n"
                   "messages:\n  can.Key: {id: 3, length: 1, label: [s]}\n"
                   "  can.Out: {id: 2, length: 1, label: []}\n",
                   "receive: [Key], buses: [can, port]",
                   "void on_tick(cf_ecu *self) {\n"
                   "    if (cf_ecu_send(self, &(cf_ecu_frame){.id = 9, .bus = 1}) != IFC_OK)\n"
                   "        cf_ecu_write(self, MESSAGE_Out, &key, 1); }"),
        "Out.data may leak");
}

TEST(FlowRules, ABusMayRefuseAWriteThatBeginsATransfer)
{
    static const char network[] =
        "default_label: [s]\n"
        "buses: {can: {bitrate: 500k}, port: {bitrate: 500k, clearance: []}}\n"
        "messages:\n  can.Key: {id: 3, length: 1, label: [s]}\n"
        "  can.Out: {id: 2, length: 1, label: []}\n"
        "  port.Open: {id: 0x18ECFF01, extended: true, transport: j1939, length: 8, label: []}\n";
    static const char code[] =
        "void on_tick(cf_ecu *self) {\n"
        "    if (write_Open(self, &(Open){{0x20, 16, 0, 3, 0xFF, 0x11, 0xFF}}) != IFC_OK)\n"
        "        write_Out(self, &(Out){{%s}}); }";
    static const char keys[] = "receive: [Key], buses: [can, port]";
    EXPECT_STREQ(rule_among(network, keys, test_format(code, "7")), "proved\n");
    EXPECT_CONTAINS(rule_among(network, keys, test_format(code, "key")), "Out.data may leak");
}

TEST(FlowRules, AReadDoesNotRiseByTheLabelsOfPieces)
{
    need_prover();
    test_write("unit.c", "#include \"ecu.gen.h\"\nvoid on_tick(cf_ecu *self) {\n"
                         "    uint8_t key = 0;\n    IFC_LABELED(int) kept;\n"
                         "    ifc_to_labeled(cf_ecu_context(self), &kept, LABEL_s, key = "
                         "read_Key(self).data[0]);\n"
                         "    read_Call(self);\n    write_Out(self, &(Out){{key}}); }");
    const char *path = test_write(
        "unit.yaml",
        "canflow: 1\nduration: 30ms\nlattice: {tags: [s]}\nbuses: {can: {bitrate: 500k}}\n"
        "messages:\n  Key: {id: 3, length: 1, label: [s]}\n  Call: {id: 0x7DF, length: 8}\n"
        "  Out: {id: 2, length: 1, label: [s], carry_label: true}\n"
        "  Response: {id: 0x7E8, transport: isotp, peer: 0x7E0, functional: 0x7DF, length: 64,\n"
        "             label: [s]}\n"
        "ecus: {unit: {source: unit.c, clearance: [s], tick: 10ms, receive: [Key, Call]}}\n");
    EXPECT_CONTAINS(ruling_text(rule_on(path, CF_MODE_STATIC)),
                    "leaks a secret to an observer at '[]'");
}

TEST(FlowRules, AReleaseThatActsOnEveryWriteIsReliedOn)
{
    static const char *const cases[][2] = {
        {"  Response: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 64}\n"
         "  Vin: {within: Response, prefix: '62', length: 3, label: [s]}\n"
         "releases: [{ecu: unit, message: Vin, from: [s], reason: for the tester}]",
         "cf_ecu_write(self, MESSAGE_Vin, ((uint8_t[]){0x62, key}), 2)"},
        {"releases: [{ecu: unit, message: Out, from: [s], after: Key, for: 1s, reason: for the "
         "tester}]",
         "write_Out(self, &(Out){1})"}};
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const char *code = test_format(KEEPS_KEY "void on_tick(cf_ecu *self) { %s; }", cases[i][1]);
        const test_output run = CANFLOW("verify", ecu_with(cases[i][0], code), "--mode=static");
        EXPECT_STATUS(run, 0);
        EXPECT_CONTAINS(run.out, "for the tester");
    }
}

/* In brings a = 4 and b = 0. The code is on line 3. */
static void expect_a_stop(const char *body, const char *why)
{
    const char *code = test_format(
        "#include <stdlib.h>\n"
        "static uint8_t *dead(void) { uint8_t gone = 1, *at = &gone; return at; } "
        "void on_In(cf_ecu *self, const In *in) { static struct { uint8_t kind, bytes[4], "
        "next[8]; } s; uint8_t *p = s.bytes; %s; write_Out(self, &(Out){1}); }",
        body);
    const test_output run =
        CANFLOW("run", ecu_with("", code), "--mode=static", "--out", test_path("out"));
    const char *said = test_format("%s%s", run.out, run.err);
    EXPECT_STATUS(run, 1);
    EXPECT_CONTAINS(said, why);
    EXPECT_CONTAINS(said, "unit.c:3");
    EXPECT_LACKS(test_read(test_path("out/trace.log")), "002#");
}

TEST(FlowGuards, AnAccessOutsideItsArrayStopsTheEcu)
{
    expect_a_stop("s.bytes[in->a] = 1", "an index is out of bounds");
    expect_a_stop("p[in->a] = 1", "an access is out of bounds");
    expect_a_stop("__builtin_memset(p + 1, 1, in->a)", "an access is out of bounds");
    expect_a_stop("*(in->a ? dead() : p) = 1", "stale pointer");
    expect_a_stop("p = malloc(4); if (p) p[in->a] = 1", "an access is out of bounds");
}

TEST(FlowGuards, UndefinedArithmeticAndWildCallsStopTheEcu)
{
    expect_a_stop("*p = 7 / in->b", "a division is by zero");
    expect_a_stop("*p = (in->b + INT32_MIN) / (in->a == 4 ? -1 : 1)", "overflows");
    expect_a_stop("*p = 1u << 8 * in->a", "a shift is by too many bits");
    expect_a_stop("p = (in->a ? NULL : dead)()", "a call goes through a pointer");
}

TEST(FlowGuards, EachCallerOfAFunctionHasAGuardOfItsOwn)
{
    const char *path = ecu_with(
        "", "static uint8_t open[8], closed[8];\n"
            "static void set(uint8_t *to, int at) { to[at] = 9; }\n"
            "void on_Key(cf_ecu *self, const Key *in) { set(closed, in->data[0]); }\n"
            "void on_In(cf_ecu *self, const In *in) { set(closed, in->a); set(open, in->a);\n"
            "    write_Out(self, &(Out){open[4], open[3]}); }");
    EXPECT_STATUS(CANFLOW("run", path, "--mode=ghost", "--out", test_path("out")), 0);
    EXPECT_CONTAINS(test_read(test_path("out/trace.log")), "002#0900");
}

TEST(FlowLibrary, ItsCLibraryGivesWhatTheSystemsDoes)
{
    need_prover();
    const char *path = scenario_for(fixture_path("c_library.c"));
    const test_output own = CANFLOW("run", path, "--mode=static"),
                      usual = CANFLOW("run", path, "--mode=off");
    EXPECT_STATUS(own, 0);
    const char *ours = strstr(own.err, "<<"), *theirs = strstr(usual.err, "<<");
    ASSERT_TRUE(ours && theirs && strstr(ours, ">>") && strstr(theirs, ">>"));
    EXPECT_STREQ(test_format("%.*s", (int)(strstr(ours, ">>") - ours), ours),
                 test_format("%.*s", (int)(strstr(theirs, ">>") - theirs), theirs));
}

TEST(FlowRanges, NoResultLacksAMember)
{
    ASSERT_TRUE(EXPECT_STATUS(RUN("cc", "-w", "-I.", "-o", test_path("ranges"),
                                  fixture_path("ranges.c"), "verify/flow/range.c"),
                              0));
    EXPECT_CONTAINS(RUN(test_path("ranges")).out, "ranges are right");
}
