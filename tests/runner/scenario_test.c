/* What the scenario loader accepts, and what it says of the rest. */
#include "runner/scenario/scenario.h"

#include "base/text.h"
#include "tests/runner/rig.h"

static const char *errors_of(const char *yaml)
{
    cf_scenario scenario;
    cf_diag diag = {0};
    const cf_status status = cf_scenario_load(&scenario, test_write("s.yaml", yaml), &diag);
    cf_scenario_free(&scenario);
    const char *text = test_diag_text(&diag);
    return status == CF_BAD_INPUT ? text : test_format("accepted: %s", yaml);
}

#define M "messages: {M: {id: 1, length: 2, signals: {s: {start: 0, bits: 8}}}}\n"
#define ECU(keys) SCENARIO_HEAD M "ecus: {x: {" keys "}}\n"
#define SEND(keys) ECU("send: {message: M, " keys "}")
#define MESSAGE(keys) SCENARIO_HEAD "messages: {M: {" keys "}}\necus: {x: }\n"
#define WITH(line) SCENARIO_HEAD M "ecus: {x: }\n" line "\n"
#define LATTICE(value) \
    "canflow: 1\nduration: 1s\nlattice: " value "\nbuses: {b: {bitrate: 1M}}\necus: {x: }\n"

TEST(Scenario, EachMistakeIsReportedAtItsPlaceWithARemedy)
{
    static const char *const cases[][2] = {
        {"", "s.yaml:1:1: error: the scenario is empty"},
        {"- a\n", "1:1: error: this is not a scenario"},
        {"canflow: 2\nfuture: 1\n", "1:10: error: this is format 2"},
        {"canflow: 1\nbuses:\n\tb: 1\n", "3:1: error: this line is indented with a tab"},
        {"canflow:\u00A01\nname: x\n", "has a no-break space"},
        {"```yaml\ncanflow: 1\n", "1:1: error: this is a Markdown fence"},
        {"canflow: 1\necus: !include e.yaml\n", "2:7: warning: the YAML tag !include means"},
        {"canflow: 1\nname: !!binary aGk=\n", "2:7: warning: the YAML tag !!binary means"},
        {"canflow: 1\nbuses: !a {}\n", "2:8: warning: the YAML tag !a means"},
        {"canflow: 1\nlabels: !x []\n", "2:9: warning: the YAML tag !x means"},
        {"canflow: 1\n# 20 \xB0\n", "s.yaml:2: warning: this is not UTF-8"},
        {ECU("receive: ALL"), "did you mean 'all'?"},
        {"canflow: 1\nbuses: {b: 1\necus: 2\n", "error: this is not valid YAML"},
        {SCENARIO_HEAD "---\ncanflow: 1\n", "6:1: error: a second document"},
        {SCENARIO_HEAD "duration: 2s\n", "6:1: error: 'duration' is repeated from line 2"},
        {"canflow: 1\nbuses: {b: {bitrate: 1M}}\necus: {x: }\n", "'duration' is missing"},
        {WITH("expcet: []"), "8:1: error: a scenario has no key 'expcet'; did you mean 'expect'?"},
        {LATTICE("{order: [[a, b], [a, c]]}"), "'b' and 'c' have no least upper bound"},
        {LATTICE("{order: [[a, c], [b, c]]}"), "'a' and 'b' have no greatest lower bound"},
        {LATTICE("{order: [[a, b, a]]}"), "'a' and 'b' flow to each other"},
        {LATTICE("{order: [a, b]}"), "'order' is a list of chains"},
        {LATTICE("{tags: [a, a]}"), "the tag 'a' is repeated"},
        {LATTICE("{tags: [a]}\ndefault_label:"), "'default_label' has no value"},
        {MESSAGE("id: 0100, length: 1"), "6:20: error: '0100' could be octal, decimal or hex"},
        {MESSAGE("id: 0x800, length: 1"), "add extended: true"},
        {MESSAGE("id: 1, length: 9"), "add fd: true"},
        {MESSAGE("id: 1, length: 9, fd: true"), "make the length of 'M' 12"},
        {MESSAGE("id: 1, length: 8, carry_label: true"), "its label needs 1 more"},
        {MESSAGE("id: 1, length: 1, label: hihg"),
         "no label is named 'hihg'; did you mean 'high'?"},
        {MESSAGE("id: 1, length: 1, signals: {s: {start: 1, bits: 8}}"), "'s' needs 2 bytes"},
        {MESSAGE("id: 1, length: 1, signals: {s: {start: 0, bits: 4}, t: {start: 3, bits: 1}}"),
         "'t' overlaps"},
        {MESSAGE("id: 1, length: 1, signals: {s: {start: 0, bits: 8, scale: 0,5}}"),
         "decimal comma"},
        {MESSAGE("id: 1, length: 1}, N: {id: 1, length: 1"), "'M' already has this identifier"},
        {SEND("every: 10"), "the time '10' has no unit"},
        {SEND("every: 0ms"), "give at least 1us"},
        {SEND("every: \"0,5s\""), "has a comma"},
        {SEND("every: 99999999999999999999999h"), "over the limit"},
        {SEND("data: AB"), "'every' is missing"},
        {SEND("every: 1s, data: ABC"), "is not a payload"},
        {SEND("every: 1s, data: AABBCC"), "more than the message's 2 bytes"},
        {SEND("every: 1s, signals: {s: 256}"), "the nearest that does is 255"},
        {SEND("every: 1s, signals: {s: -1}"), "the nearest that does is 0"},
        {SEND("every: 1s, signals: {t: 1}"), "no signal of M is named 't'"},
        {SEND("every: 1s, signals: {s: {2s: 1, 1s: 2}}"), "earlier than the one before"},
        {ECU("receive: [Q]"), "7:22: error: no message is named 'Q'"},
        {ECU("label: left, clearance: right"), "'left' does not flow to the clearance 'right'"},
        {ECU("tick: 1ms"), "'tick' is for C code"},
        {ECU("use: moter"), "did you mean 'motor'?"},
        {ECU("source: nowhere.c"), "paths start from the scenario's folder"},
        {SCENARIO_HEAD "ecus: {../x: }\n", "cannot hold /"},
        {SCENARIO_HEAD "ecus: {\"a\\e[2Jb\": }\n", "'a\\x1B[2Jb' cannot be a name"},
        {WITH("labels: [{messages: [\"m*\"], label: high}]"), "'m*' matches no message"},
        {WITH("labels: [{messages: [M], signals: [s], label: high}]"), "write two rules"},
        {WITH("labels: [{signals: [*s], label: high}]"), "put it in quotes"},
        {WITH("phases: [{name: a, until: 500ms}]"), "goes on after its last phase"},
        {WITH("releases: [{ecu: x, message: M}]"), "'reason' is missing"},
        {WITH("releases: [{ecu: x, message: M, reason: r, during: []}]"), "names no phase"},
        {WITH("expect: [{message: M}]"), "this expects nothing"},
        {WITH("expect: [{message: M, delivered: {}}]"), "names no ECU"},
        {WITH("expect: [{message: M, sent: 0, withheld: }]"), "'withheld' names no ECU"},
        {WITH("expect: [{message: M, delivered: {y: 1}}]"), "no ECU is named 'y'"},
        {WITH("expect: [{max_load: 40}]"), "is not a share"},
        {"canflow: 1\nduration: 1s\nlattice: {tags: [t]}\nbuses: {b: {bitrate: 1M, clearance: "
         "[]}}\n"
         "messages: {M: {id: 1, length: 0, label: t}}\necus: {x: }\n",
         "5:12: error: 'M' is labeled '[t]', which does not flow to '[]'"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        EXPECT_CONTAINS(errors_of(cases[i][0]), cases[i][1]);
}

TEST(Scenario, SeveralMistakesAreReportedInOneGo)
{
    const char *errors =
        errors_of(SCENARIO_HEAD "messages: {M: {id: 1, lenght: 2}}\n"
                                "ecus: {x: {label: lo, send: {message: M, every: 5}}}\n");
    EXPECT_EQ(count_lines_with(errors, "error:"), 3);
}

TEST(Scenario, ASlipDoesNotPrintTheRecordersKey)
{
    static const char *const slips[] = {"key:", "key_file: "};
    for (size_t i = 0; i < CF_COUNT(slips); i++)
        EXPECT_LACKS(errors_of(test_format(ECU("use: recorder, record: {%s%s}"), slips[i],
                                           "c0ffee00112233445566778899aabbcc")),
                     "c0ffee");
}

TEST(Scenario, AliasBombsAndDeepNestingMeetLimits)
{
    cf_text yaml = {0};
    cf_text_printf(&yaml, "canflow: 1\na0: &a0 [x]\n");
    for (int i = 1; i < 40; i++)
        cf_text_printf(&yaml, "a%d: &a%d [*a%d, *a%d, *a%d]\n", i, i, i - 1, i - 1, i - 1);
    EXPECT_CONTAINS(errors_of(yaml.bytes), "expands to over");
    yaml.length = 0;
    for (int i = 0; i < 100000; i++)
        cf_text_add(&yaml, "[", 1);
    EXPECT_CONTAINS(errors_of(yaml.bytes), "nested over 32 levels");
    cf_text_free(&yaml);
    EXPECT_CONTAINS(errors_of("a: &a [*a]\n"), "no anchor &a is complete");
}

static void expect_settings(const char *yaml)
{
    cf_scenario scenario;
    cf_diag diag = {0};
    if (cf_scenario_load(&scenario, test_write("s.yaml", yaml), &diag) == CF_OK) {
        EXPECT_EQ(scenario.duration_ns, 10000000);
        EXPECT_EQ(scenario.network.buses[scenario.network.bus_count - 1].bitrate, 500000);
    }
    EXPECT_STREQ(test_diag_text(&diag), "");
    cf_scenario_free(&scenario);
}

TEST(Scenario, EverySpellingOfAQuantityMeansTheSame)
{
    static const char *const spellings[][2] = {
        {"10ms", "500k"},      {"10 ms", "500 kbit/s"},      {"0.01s", "500000"},
        {"10000us", "0.5M"},   {"10000 \u00B5s", "500kbps"}, {"1e-2s", "500 kBit/s"},
        {"10000000ns", "5e5"}, {"'.01 s'", "\"500K\""},
    };
    for (size_t i = 0; i < CF_COUNT(spellings); i++)
        expect_settings(
            test_format("canflow: 1\nduration: %s\nbuses: {b: {bitrate: %s}}\necus: {x: }\n",
                        spellings[i][0], spellings[i][1]));
}

TEST(Scenario, MergeKeysJsonAndWindowsTextLoad)
{
    expect_settings(
        "canflow: 1\nduration: 10ms\nbuses:\n  a: &slow {bitrate: 125k, stuffing: worst}\n"
        "  b: &fast {bitrate: 500k, <<: *slow}\n  c: {<<: [*fast, *slow]}\necus: {x: {buses: "
        "a}}\n");
    expect_settings("{\n\t\"canflow\": 1, \"duration\":\"10ms\",\n\t\"buses\": {\"b\": "
                    "{\"bitrate\": 500000}},\n"
                    "\t\"ecus\": {\"x\": {}}\n}\n");
    expect_settings(
        "\xEF\xBB\xBF"
        "canflow: 1\r\nduration: 10ms\r\nbuses:\r\n  b:\r\n    bitrate: 500k\r\necus:\r\n  x:\r\n");
}

static const char *warnings_for_rules(const char *rules)
{
    const char *yaml = test_format(
        SCENARIO_HEAD "default_label: left\necus: {x: }\nlabels: [%s]\n"
                      "messages: {M: {id: 1, length: 2,\n"
                      "  signals: {tick: {start: 0, bits: 8}, pin: {start: 8, bits: 8}}}}\n",
        rules);
    const test_output check = CANFLOW("check", test_write("s.yaml", yaml));
    EXPECT_STATUS(check, 0);
    return check.err;
}

TEST(Scenario, ARuleForOneSignalDoesNotSilentlyLowerTheOthers)
{
    EXPECT_CONTAINS(warnings_for_rules("{signals: tick, label: right}"),
                    "warning: this takes default_label 'left' off all the signals of M");
    EXPECT_STREQ(warnings_for_rules("{signals: tick, label: high}"), "");
    EXPECT_STREQ(warnings_for_rules("{signals: tick, label: low}, {messages: M, label: low}"), "");
}

static const char *warnings_of(const char *yaml)
{
    cf_scenario scenario;
    cf_diag diag = {0};
    EXPECT_EQ(cf_scenario_load(&scenario, test_write("s.yaml", yaml), &diag), CF_OK);
    cf_scenario_free(&scenario);
    return test_diag_text(&diag);
}

#define TWO_BUSES "canflow: 1\nduration: 1s\nbuses: {a: {bitrate: 1M}, b: {bitrate: 1M}}\n"
#define PHASES(until) "phases: [{name: early, until: " until "}, {name: late}]\n"

TEST(Scenario, AClaimOrASendThatCanHaveNoEffectDrawsAWarning)
{
    static const char *const cases[][2] = {
        {WITH("expect: {message: M, forged: {x: 0}}"), "8:31: warning: 'x' does not receive M"},
        {TWO_BUSES "ecus: {x: {buses: a}}\nexpect: {bus: b, bus_offs: {x: 0}}",
         "'x' is not on bus 'b'"},
        {WITH("expect: {message: 256, refused: 0}"), "declares or sends the identifier 0x256"},
        {WITH("expect: {no_flow: {from: 256, to: x}}"), "declares or sends the identifier 0x256"},
        {WITH(PHASES("1s") "expect: {message: M, refused: 0, during: late}"),
         "ends before the phase 'late'"},
        {SEND("at: 1s"), "this send is never due"},
        {SEND("at: 0.2s, during: late") PHASES("0.5s"), "this send is never due"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        EXPECT_CONTAINS(warnings_of(cases[i][0]), cases[i][1]);

    static const char *const sound[] = {
        ECU("receive: M") "expect: {message: M, forged: {x: 0}}",
        ECU("replay: '-'") "expect: {message: 256, refused: 0}",
        ECU("send: {message: 256, at: 0}") "expect: {message: 256, refused: 0}",
        WITH(PHASES("999ms") "expect: {message: M, refused: 0, during: late}"),
        SEND("at: 999ms, during: late") PHASES("0.5s"),
    };
    for (size_t i = 0; i < CF_COUNT(sound); i++)
        EXPECT_STREQ(warnings_of(sound[i]), "");
}

/* A DBC in which three messages have one name, as do two signals and two values. */
static const char *with_namesakes(const char *lines)
{
    test_write("n.dbc", "BO_ 256 Door: 1 X\n SG_ gear : 0|8@1+ (1,0)\n"
                        "BO_ 512 Door: 2 X\n SG_ pin : 0|8@1+ (1,0)\n SG_ pin : 8|8@1+ (1,0)\n"
                        "BO_ 2147483904 Door: 1 X\n"
                        "VAL_ 256 gear 7 \"1st\" 9 \"2\" 3 \"R\" 4 \"R\";\n");
    return test_format("canflow: 1\nduration: 1s\nlattice: {tags: [t, u]}\n"
                       "buses: {b: {bitrate: 1M, dbc: n.dbc}}\n%s\n",
                       lines);
}

TEST(Scenario, ARuleLabelsAllMessagesOfOneNameAndAnIdentifierPicksOne)
{
    const char *yaml = with_namesakes("labels: {messages: Door, label: t}\n"
                                      "messages: {'200': {label: u}}\necus: {x: }");
    cf_scenario scenario;
    cf_diag diag = {0};
    ASSERT_EQ(cf_scenario_load(&scenario, test_write("s.yaml", yaml), &diag), CF_OK);
    const cf_topic *const *topics = scenario.network.topics;
    ASSERT_EQ(scenario.network.topic_count, 3);
    EXPECT_EQ(topics[0]->label, IFC_TAG(0));
    EXPECT_EQ(topics[1]->label, IFC_TAG(0) | IFC_TAG(1));
    EXPECT_EQ(topics[2]->label, IFC_TAG(0));
    EXPECT_STREQ(topics[0]->full_name, "Door@100");
    EXPECT_STREQ(topics[1]->full_name, "Door@200");
    EXPECT_STREQ(topics[2]->full_name, "Door@00000100");
    EXPECT_CONTAINS(test_diag_text(&diag), "n.dbc:3: warning: the message on line 1 is named");
    cf_scenario_free(&scenario);
}

TEST(Scenario, ANameThatCouldMeanTwoThingsIsNeverResolved)
{
    static const char *const references[] = {
        "ecus: {x: }\nmessages: {Door: {label: t}}",
        "ecus: {x: }\nmessages: {b.Door: {label: t}}",
        "ecus: {x: {receive: Door}}",
        "ecus: {x: {send: {message: b.Door, at: 0}}}",
        "ecus: {x: {forward: {from: Door, to: '300'}}}",
        "ecus: {x: {use: recorder, record: {extra: {g: Door.gear}}}}",
        "ecus: {x: }\nreleases: {ecu: x, message: Door, reason: r}",
        "ecus: {x: }\nexpect: {message: Door, sent: 0}",
        "ecus: {x: }\nexpect: {no_flow: {from: Door, to: x}}",
    };
    for (size_t i = 0; i < CF_COUNT(references); i++)
        EXPECT_CONTAINS(
            errors_of(with_namesakes(references[i])),
            "are named 'Door'; give one's identifier instead, such as \"100\" or \"200\"");
    EXPECT_CONTAINS(errors_of(with_namesakes(
                        "ecus: {x: }\nexpect: {no_flow: {from: 200, signal: pin, to: x}}")),
                    "error: Door@200 has two signals named 'pin'");
    EXPECT_CONTAINS(errors_of(with_namesakes("ecus: {x: {use: recorder, record: {elements:\n"
                                             "  {brake: {signal: 100.gear, on: R}}}}}")),
                    "several values of 'gear' are named 'R'");
}

TEST(Scenario, AValuesNameMayBeginWithADigitButANumberMeansItself)
{
    const char *yaml =
        with_namesakes("ecus: {x: {send: [{message: 100, at: 0, signals: {gear: 1st}},\n"
                       "  {message: 100, at: 0, signals: {gear: 2}}]}}");
    cf_scenario scenario;
    cf_diag diag = {0};
    ASSERT_EQ(cf_scenario_load(&scenario, test_write("s.yaml", yaml), &diag), CF_OK);
    EXPECT_EQ(scenario.ecus[0].sends[0].frame.data[0], 7);
    EXPECT_EQ(scenario.ecus[0].sends[1].frame.data[0], 2);
    cf_diag_free(&diag);
    cf_scenario_free(&scenario);
}

static const char *load_with(cf_scenario *scenario, const char *path, const char *value)
{
    const char *file =
        test_write("s.yaml", SCENARIO_HEAD "ecus: {x: &same {label: left}, y: *same, z: }\n");
    cf_diag diag = {0};
    cf_scenario_load_with(scenario, file, &(cf_override){path, value}, 1, &diag);
    return test_diag_text(&diag);
}

TEST(Scenario, AnOverrideChangesOneValueOrIsRefused)
{
    static const char *const paths[] = {"ecus.x.label", "ecus.y.label", "ecus.z.label"};
    cf_scenario scenario;
    for (size_t i = 0; i < CF_COUNT(paths); i++) {
        EXPECT_STREQ(load_with(&scenario, paths[i], "high"), "");
        ASSERT_EQ(scenario.ecu_count, 3);
        for (size_t k = 0; k < scenario.ecu_count; k++)
            EXPECT_EQ(scenario.ecus[k].principal.label == cf_lattice_top(&scenario.network.lattice),
                      k == i);
        cf_scenario_free(&scenario);
    }
    static const char *const mistakes[][3] = {
        {"ecus.xx", "{label: high}", "'ecus' has no 'xx'"},
        {"ecus.z.lable", "high", "did you mean 'label'?"},
        {"ecus.x.label", "", "the value is empty"},
    };
    for (size_t i = 0; i < CF_COUNT(mistakes); i++) {
        EXPECT_CONTAINS(load_with(&scenario, mistakes[i][0], mistakes[i][1]), mistakes[i][2]);
        cf_scenario_free(&scenario);
    }
}

TEST(Scenario, OpensTheSampleOfFormat1)
{
    cf_scenario scenario;
    cf_diag diag = {0};
    EXPECT_EQ(cf_scenario_load(&scenario, "tests/runner/samples/format-1.yaml", &diag), CF_OK);
    EXPECT_STREQ(test_diag_text(&diag), "");
    EXPECT_EQ(scenario.network.topic_count, 6);
    EXPECT_EQ(scenario.expectation_count, 16);
    cf_scenario_free(&scenario);
}
