/* The audit shows a path that the scenario really has, and omits none. */
#include "tests/vehicle/rig.h"

#define THREE_MESSAGES \
    SCENARIO_HEAD      \
    "messages: {A: {id: 1, length: 1}, B: {id: 2, length: 1}, C: {id: 3, length: 1}}\n"

static const char *step(scenario_run audit, const char *from, const char *to, const char *path)
{
    const json_t *flow = find_flow(audit, from, to, NULL);
    ASSERT_TRUE(flow);
    return json_string_value(json_at(flow, path));
}

static const char *message_shown_for(const char *code)
{
    test_write("put.h", "#define PUT(name) write_##name(self, &(name){{0}})\n");
    test_write("unit.c", test_format("#include \"unit.gen.h\"\n%s\n", code));
    return step(audit_scenario(THREE_MESSAGES
                               "ecus: {unit: {source: unit.c, tick: 1s, receive: A}, "
                               "display: {receive: all}}\n",
                               "dynamic"),
                "unit", "display", "path/0/message");
}

TEST(Paths, GoByAMessageThatTheCodeWrites)
{
    EXPECT_STREQ(message_shown_for("/* write_A */\n#if 0\nwrite_B\n#endif\n"
                                   "void on_tick(cf_ecu *self) { write_C(self, &(C){{0}}); }"),
                 "C");
    EXPECT_STREQ(message_shown_for("void on_tick(cf_ecu *self) { char c; "
                                   "cf_ecu_read(self, MESSAGE_A, &c, 1); "
                                   "cf_ecu_write(self, MESSAGE_B, &c, 1); }"),
                 "B");
    EXPECT_STREQ(message_shown_for("#include \"put.h\"\nvoid on_tick(cf_ecu *self) { PUT(C); }"),
                 "C");
}

TEST(Paths, InTheShippedRecorderGoByEachWritersOwnMessage)
{
    const scenario_run run = run_scenario_file("scenarios/edr.yaml", "dynamic");
    const scenario_run audit = {run.output, json_at(run.json, "audit"), NULL};
    EXPECT_STREQ(step(audit, "computer", "recorder", "path/0/message"), "ComputerLog");
    EXPECT_STREQ(step(audit, "motor", "recorder", "path/0/message"), "MotorStatus");
}

TEST(Paths, GoByAMessageThatTheLogHoldsOrElseSayThatItDoesNot)
{
    test_write("a.log", "(0.0) b 002#00\n");
    const char *yaml =
        THREE_MESSAGES "ecus: {car: {replay: a.log}, all: {receive: all}, one: {receive: C}}\n";
    const scenario_run audit = audit_scenario(yaml, "dynamic");
    EXPECT_STREQ(step(audit, "car", "all", "path/0/message"), "B");
    EXPECT_TRUE(json_is_true(json_at(find_flow(audit, "car", "one", NULL), "path/0/unseen")));
    EXPECT_CONTAINS(CANFLOW("audit", test_path("s.yaml")).out, "car > C (if it wrote that) > one");
}

/* The recorder shares no bus with the others. */
static scenario_run audit_journal(const char *clearance, const char *rest, const char *mode)
{
    return audit_scenario(
        test_format(TWO_BUSES
                    "messages:\n"
                    "  Secret: {bus: in, id: 1, length: 1, label: [a]}\n"
                    "  Open: {bus: in, id: 2, length: 1}\n"
                    "  Speed: {bus: out, id: 1, length: 1, signals: {v: {start: 0, bits: 8, "
                    "unit: km/h}}}\n"
                    "expect: {no_flow: {from: source, to: box}}\n"
                    "ecus:\n"
                    "  box: {use: recorder, buses: out, clearance: %s, record: {elements: {speed: "
                    "Speed.v}}}\n"
                    "  source: {buses: in, label: [a], send: {message: Secret, every: 100ms}}\n%s",
                    clearance, rest),
        mode);
}

#define GATE "  gate: {buses: in, clearance: [a], forward: {from: Secret, to: Open}}\n"

TEST(Paths, EndInAJournalThatNotesARefusalOrARelease)
{
    EXPECT_STATUS(audit_journal("[a]", "", "dynamic").output, 0);
    EXPECT_STREQ(text_at(audit_journal("[a]", GATE, "dynamic"), "expectations/0/finding"),
                 "there is one: source > Secret > gate > Open (refused) > the journal of box");
    EXPECT_CONTAINS(
        text_at(audit_journal("[a]",
                              GATE "releases: {ecu: gate, message: Open, from: [a], reason: r}\n",
                              "dynamic"),
                "expectations/0/finding"),
        "Open (release on line 14) > the journal of box");
    EXPECT_STATUS(audit_journal("[b]", GATE, "dynamic").output, 0);
    EXPECT_STATUS(audit_journal("[a]", GATE, "off").output, 0);
}

TEST(Paths, EndInAJournalWhereCodeCanChooseToBeRefused)
{
    test_write("unit.c", "#include \"unit.gen.h\"\n");
    const char *unit = "  unit: {buses: in, label: [a], receive: Secret, source: unit.c}\n";
    EXPECT_STATUS(audit_journal("[a]", unit, "dynamic").output, 1);
    EXPECT_STATUS(audit_journal("[]", unit, "dynamic").output, 0);
}

TEST(Paths, GoThroughAReplyWhichMayTellAllThatItsEcuKnows)
{
    const scenario_run audit =
        audit_scenario(THREE_MESSAGES "ecus:\n"
                                      "  first: {send: {message: A, every: 10ms}}\n"
                                      "  asker: {send: {message: B, every: 10ms}}\n"
                                      "  server: {receive: A, send: {message: C, after: B}}\n"
                                      "  last: {receive: C}\n",
                       "dynamic");
    EXPECT_STREQ(step(audit, "asker", "last", "path/1/message"), "C");
    EXPECT_STREQ(step(audit, "first", "last", "path/1/message"), "C");
}

TEST(Paths, NameEachOfTwoMessagesThatShareAName)
{
    test_write("b.dbc", "BU_: A\nBO_ 1 Twin: 1 A\nBO_ 2 Twin: 1 A\n");
    const scenario_run audit =
        audit_scenario("canflow: 1\nduration: 1s\nbuses: {b: {bitrate: 500k, dbc: b.dbc}}\n"
                       "ecus: {x: {send: {message: '002', at: 0}}, y: {receive: all}}\n",
                       "dynamic");
    EXPECT_STREQ(step(audit, "x", "y", "path/0/full_name"), "Twin@002");
}

TEST(Paths, StartAtARestBusNodeWhoseMessageALogSupplies)
{
    test_write("b.dbc", "BU_: A B\nBO_ 1 M: 1 A\n SG_ v : 0|8@1+ (1,0) [0|0] \"\" B\n");
    test_write("a.log", "(0.0) b 001#07\n(1.0) b 001#08\n");
    const char *yaml = "canflow: 1\nbuses: {b: {bitrate: 500k, dbc: b.dbc}}\n"
                       "restbus: {replayed: M}\necus: {log: {replay: a.log}}\n";
    EXPECT_EQ(number_at(run_scenario(yaml, "ghost"), "messages/M/delivered/B"), 2);
    EXPECT_TRUE(find_flow(audit_scenario(yaml, "dynamic"), "A", "B", NULL));
}
