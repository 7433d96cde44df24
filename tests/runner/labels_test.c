/* Label rules, and the checks of the labels that they leave, by docs/scenarios.md and
 * diagnostics.md. */
#include <string.h>

#include "base/text.h"
#include "runner/scenario/scenario.h"
#include "tests/harness/test.h"

#define HEAD "canflow: 1\nduration: 1s\nlattice: {tags: [a, b]}\necus: {e: {buses: x}}\n"
#define ONE_BUS HEAD "buses: {x: {bitrate: 500k, data_bitrate: 2M}}\n"
#define PUBLIC_BUS HEAD "buses: {x: {bitrate: 500k, clearance: []}}\n"
#define SIGNALS "length: 2, signals: {speed: {start: 0, bits: 8}, belt: {start: 8, bits: 8}}"
#define RESPONSE "Response: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 64"
#define BELT_RULE "labels: {signals: belt, label: [a], scope: signal}\n"

enum { LOW, TAG_A, TAG_B, BOTH };

/* Expects one error or warning, which has `part`; or none if that is NULL. */
static void expect_said(const char *yaml, const char *part)
{
    cf_scenario scenario;
    cf_diag diag = {0};
    cf_scenario_load(&scenario, test_write("s.yaml", yaml), &diag);
    const size_t count = diag.count;
    const char *text = test_diag_text(&diag);
    if (count != (part != NULL) || (part && !strstr(text, part)))
        ADD_FAILURE("expected %s, not:\n%sof:\n%.2000s", part ? part : "nothing", text, yaml);
    cf_scenario_free(&scenario);
}

static const cf_topic *find(const cf_scenario *scenario, const char *name)
{
    for (size_t i = 0; i < scenario->network.topic_count; i++)
        if (!strcmp(scenario->network.topics[i]->full_name, name))
            return scenario->network.topics[i];
    test_abort(TEST_HERE, name);
}

TEST(LabelRules, AMessageGetsTheJoinOfAllThatMatchAndOtherwiseTheDefault)
{
    const char *yaml =
        HEAD "buses: {x: {bitrate: 500k}, y: {bitrate: 500k}}\n"
             "default_label: [b]\n"
             "messages:\n"
             "  x.Door: {id: 1, length: 1}\n"
             "  y.Door: {id: 1, length: 1}\n"
             "  x.Doors: {id: 2, length: 1, label: [b]}\n"
             "  x.door: {id: 3, length: 1}\n"
             "  x.Whole: {id: 4, length: 1, signals: {\"km[0]\": {start: 0, bits: 8}}}\n"
             "  y.Masked: {id: 5, " SIGNALS "}\n"
             "  y.G: {id: 0x18FEF100, extended: true, transport: j1939, length: 1}\n"
             "labels:\n"
             "  - {messages: \"D*\", bus: x, label: [a]}\n"
             "  - {signals: \"km[0]\", label: [a]}\n"
             "  - {signals: \"b?lt\", label: [a], scope: signal}\n"
             "  - {messages: G, source: 0x1C, label: [a]}\n";
    cf_scenario scenario;
    cf_diag diag = {0};
    cf_scenario_load(&scenario, test_write("s.yaml", yaml), &diag);
    ASSERT_TRUE(EXPECT_STREQ(test_diag_text(&diag), ""));
    EXPECT_EQ(find(&scenario, "x.Door")->label, TAG_A);
    EXPECT_EQ(find(&scenario, "y.Door")->label, TAG_B);
    EXPECT_EQ(find(&scenario, "Doors")->label, BOTH);
    EXPECT_EQ(find(&scenario, "door")->label, TAG_B);
    EXPECT_EQ(find(&scenario, "Whole")->label, TAG_A);

    const cf_topic *masked = find(&scenario, "Masked");
    EXPECT_EQ(cf_topic_signal_label(masked, &masked->message.signals[0]), TAG_B);
    EXPECT_EQ(cf_topic_signal_label(masked, &masked->message.signals[1]), BOTH);
    EXPECT_EQ(cf_topic_label_by(find(&scenario, "G"), 0x18FEF11C), BOTH);
    EXPECT_EQ(cf_topic_label_by(find(&scenario, "G"), 0x18FEF122), TAG_B);
    EXPECT_EQ(find(&scenario, "y.TP.DT")->stray_label, BOTH);
    cf_scenario_free(&scenario);
}

TEST(LabelRules, ARuleThatWouldProtectNothingIsAnError)
{
    static const char *const cases[][2] = {
        {"{messages: Cabim, label: [a]}", "'Cabim' matches no message"},
        {"{messages: Cabim, label: [a]}", "did you mean 'Cabin'?"},
        {"{messages: \"C*m\", label: [a]}", "'C*m' matches no message"},
        {"{signals: Cabin, label: [a]}", "'Cabin' matches no signal"},
        {"{messages: [{}], label: [a]}", "takes a single value"},
        {"Cabin", "a label rule"},
        {"{messages: Cabin, signals: belt, label: [a]}", "write two rules"},
        {"{label: [a]}", "has no pattern"},
        {"{messages: Cabim, label: [a], scope: signal}", "scope: signal is for"},
        {"{signals: belt, label: [a], scope: signal, source: 1}", "scope: signal is for"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        expect_said(test_format(ONE_BUS "messages: {Cabin: {id: 1, " SIGNALS "}}\nlabels: [%s]\n",
                                cases[i][0]),
                    cases[i][1]);
    /* Flow control comes on 7E0, but nothing declares it. */
    expect_said(ONE_BUS "messages: {" RESPONSE "}}\nlabels: {messages: \"7*\", label: [a]}\n",
                "matches no message");
    expect_said(ONE_BUS "messages: {Cabin: {id: 1, length: 1, bus: z}}\n"
                        "labels: {messages: Cabin, label: [a]}\n",
                "no bus is named 'z'");
}

TEST(LabelRules, ARuleForASignalThatTakesTheDefaultOffOthersDrawsAWarning)
{
    static const char *const cases[][3] = {
        {"", "{signals: belt, label: [b]}", "warning: this takes default_label"},
        {"", "{signals: belt, label: [a, b]}", NULL},
        {", label: []", "{signals: belt, label: [b]}", NULL},
        {"", "{messages: Cabin, label: [b]}", NULL},
        {"", "{signals: belt, label: [b]}, {messages: Cabin, label: [b]}", NULL},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        expect_said(test_format(ONE_BUS "default_label: [a]\nmessages: {Cabin: {id: 1, " SIGNALS
                                        "%s}}\nlabels: [%s]\n",
                                cases[i][0], cases[i][1]),
                    cases[i][2]);
}

TEST(LabelRules, PatternsTimesNamesAreLimited)
{
    /* With 100 messages and 100 signals, the first 375 rules come to just 50,000,000. */
    cf_text yaml = {0};
    cf_text_printf(&yaml, "labels:\n- {label: [], messages: &p [M0");
    for (int i = 1; i < 1000; i++)
        cf_text_printf(&yaml, ",M0");
    cf_text_printf(&yaml, "]}\n");
    for (int i = 1; i < 400; i++)
        cf_text_printf(&yaml, "- {label: [], %s: *p}\n", i < 250 ? "messages" : "signals");
    cf_text_printf(&yaml, ONE_BUS "messages:\n");
    for (int i = 0; i < 100; i++)
        cf_text_printf(&yaml, "  M%d: {id: %d, length: 1, signals: {s: {start: 0, bits: 8}}}\n", i,
                       i);
    expect_said(yaml.bytes, "s.yaml:377:3: error: patterns times names is over 50000000");
    cf_text_free(&yaml);
}

TEST(LabelRules, AllThatIsDeclaredMustFlowToItsBusesClearance)
{
    expect_said(PUBLIC_BUS "messages: {M: {id: 1, length: 1, label: [a]}}\n",
                "'M' is labeled '[a]', which");
    expect_said(PUBLIC_BUS "default_label: [a]\nmessages: {M: {id: 1, length: 1}}\n",
                "by default_label");
    expect_said(PUBLIC_BUS "messages: {M: {id: 1, " SIGNALS "}}\n" BELT_RULE, "'M' is labeled");
    expect_said(PUBLIC_BUS "messages:\n  " RESPONSE "}\n"
                           "  Vin: {within: Response, prefix: \"62\", length: 9, label: [a]}\n",
                "'Vin' is labeled");
    expect_said(PUBLIC_BUS "default_label: [a]\nmessages: {" RESPONSE ", label: []}}\n", NULL);
}

TEST(LabelRules, ATrailerMustFitItsFrame)
{
    static const char *const cases[][2] = {
        {"7", NULL},
        {"8", "holds 8; shorten it, use fd: true, or"},
        {"8, fd: true", NULL},
        {"64, fd: true", "holds 64; shorten it, or"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        expect_said(test_format(ONE_BUS
                                "messages: {M: {id: 1, label: [a], carry_label: true, length: %s}}",
                                cases[i][0]),
                    cases[i][1]);
}

TEST(LabelRules, AnEntryMayNotHideASecret)
{
    static const char *const cases[][3] = {
        {"prefix: \"62F187\", length: 23", "62F190", "warning: 'Part' has room for 'Vin'"},
        {"prefix: \"62F187\", length: 22", "62F190", NULL},
        {"prefix: \"62F187\", length: 23, label: [a]", "62F190", NULL},
        {"prefix: \"59\", length: 23", "62F190", NULL},
        {"prefix: \"62F187\", length: 23", "4902", NULL},
        {"length: 23", "62F190", "prefix"},
        {"prefix: \"\", length: 23", "62F190", "prefix"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        expect_said(test_format(ONE_BUS
                                "messages:\n  " RESPONSE "}\n"
                                "  Part: {within: Response, %s}\n"
                                "  Vin: {within: Response, prefix: \"%s\", length: 20, label: [a]}",
                                cases[i][0], cases[i][1]),
                    cases[i][2]);
    expect_said(ONE_BUS "messages:\n  " RESPONSE ", signals: {belt: {start: 8, bits: 8}}}\n"
                        "  Part: {within: Response, prefix: \"62\", length: 9}\n" BELT_RULE,
                "would not be masked");
}

#define SHOWN "'Twin' and 'Cabin' differ only in priority"

TEST(LabelRules, NoPriorityTakesTheLabelOffASignal)
{
    static const char *const cases[][3] = {
        {"0x0CFEF100", "belt: {start: 7, bits: 8}", NULL},
        {"0x0CFEF100", "other: {start: 7, bits: 8}", SHOWN},
        {"0x0CFEF122", "other: {start: 7, bits: 8}", NULL},
        {"0x0CFEF100, label: [a]", "other: {start: 0, bits: 1}", NULL},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        expect_said(test_format(ONE_BUS
                                "messages:\n"
                                "  Cabin: {id: 0x18FEF100, extended: true, length: 2,\n"
                                "    transport: j1939, signals: {belt: {start: 7, bits: 8}}}\n"
                                "  Twin: {id: %s, extended: true, length: 2,\n"
                                "    transport: j1939, signals: {%s}}\n" BELT_RULE,
                                cases[i][0], cases[i][1]),
                    cases[i][2]);
}

/* The twin's signal has a label of its own, but must cover the same bits of the same frames. */
TEST(LabelRules, ASignalOfATwinStandsInOnlyIfItLiesAlike)
{
    static const char *const cases[][4] = {
        {"0|4@1+", "15|8@1+", "1-1, 3-3", NULL},  {"0|4@1+", "16|8@1+", "1-1, 3-3", SHOWN},
        {"0|4@1+", "15|7@1+", "1-1, 3-3", SHOWN}, {"0|4@1+", "15|8@0+", "1-1, 3-3", SHOWN},
        {"0|4@1+", "15|8@1+", "1-1", SHOWN},      {"0|4@1+", "15|8@1+", "1-1, 4-4", SHOWN},
        {"4|4@1+", "15|8@1+", "1-1, 3-3", SHOWN},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        test_write("t.dbc", test_format("BU_: n\n"
                                        "BO_ 2566844672 Cabin: 8 n\n"
                                        " SG_ page M : 0|4@1+ (1,0) [0|0] \"\" n\n"
                                        " SG_ belt m1 : 15|8@1+ (1,0) [0|0] \"\" n\n"
                                        "BO_ 2365518080 Twin: 8 n\n"
                                        " SG_ page M : %s (1,0) [0|0] \"\" n\n"
                                        " SG_ belt m1 : %s (1,0) [0|0] \"\" n\n"
                                        "BA_DEF_ \"ProtocolType\" STRING;\n"
                                        "BA_ \"ProtocolType\" \"J1939\";\n"
                                        "SG_MUL_VAL_ 2566844672 belt page 1-1, 3-3;\n"
                                        "SG_MUL_VAL_ 2365518080 belt page %s;\n",
                                        cases[i][0], cases[i][1], cases[i][2]));
        cf_scenario scenario;
        cf_diag diag = {0};
        const char *yaml = HEAD "buses: {x: {bitrate: 250k, dbc: t.dbc}}\n" BELT_RULE;
        const cf_status status = cf_scenario_load(&scenario, test_write("s.yaml", yaml), &diag);
        EXPECT_EQ(status, cases[i][3] ? CF_BAD_INPUT : CF_OK);
        EXPECT_CONTAINS(test_diag_text(&diag), cases[i][3] ? cases[i][3] : "");
        cf_scenario_free(&scenario);
    }
}
