/* The audit omits no flow through labeled signals, conditions, transfers, raw sends or programs. */
#include "tests/vehicle/rig.h"

static const char *state_of(const char *yaml, const char *no_flow)
{
    return text_at(
        audit_scenario(test_format("%sexpect: {no_flow: %s}\n", yaml, no_flow), "dynamic"),
        "expectations/0/state");
}

#define EXPECT_FLOW(yaml, no_flow) EXPECT_STREQ(state_of(yaml, no_flow), "failed")
#define EXPECT_NO_FLOW(yaml, no_flow) EXPECT_STREQ(state_of(yaml, no_flow), "passed")

#define LABELED_SIGNAL                                                                           \
    TWO_BUSES "messages:\n"                                                                      \
              "  Seat: {bus: in, id: 1, length: 1, label: [a]}\n"                                \
              "  Body: {bus: in, id: 2, length: 2, signals: {door: {start: 0, bits: 8}, belt: "  \
              "{start: 8, bits: 8}}}\n"                                                          \
              "  Copy: {bus: out, id: 2, length: 2}\n"                                           \
              "labels: {signals: [belt], label: [a], scope: signal}\n"                           \
              "ecus:\n"                                                                          \
              "  seat: {buses: in, label: [a], send: {message: Seat, every: 100ms}}\n"           \
              "  body: {buses: in, clearance: [a], receive: Seat, send: {message: Body, every: " \
              "100ms, signals: {door: 1, belt: 7}}}\n"                                           \
              "  low: {buses: in, receive: Body}\n"                                              \
              "  high: {buses: in, clearance: [a], receive: Body}\n"                             \
              "  far: {buses: out, receive: all}\n"

TEST(AuditOfSignals, FollowsALabeledSignalToThoseWhoAreGivenItsBits)
{
    EXPECT_NO_FLOW(LABELED_SIGNAL, "{label: a, to: low}");
    EXPECT_NO_FLOW(LABELED_SIGNAL, "{from: Body, signal: belt, to: low}");
    EXPECT_FLOW(LABELED_SIGNAL, "{from: Body, signal: door, to: low}");
    EXPECT_FLOW(LABELED_SIGNAL, "{from: Body, signal: belt, to: high}");
    EXPECT_FLOW(LABELED_SIGNAL, "{from: Body, signal: belt, to: low, untrusted: low}");
    /* `body` may put what it hears of the seat in the signal. */
    EXPECT_FLOW(LABELED_SIGNAL, "{from: seat, to: high}");
    EXPECT_NO_FLOW(LABELED_SIGNAL, "{from: seat, to: low}");
}

TEST(AuditOfSignals, AgreesWithWhatAGatewayPassesOnInARun)
{
    const char *masked =
        LABELED_SIGNAL "  gate: {buses: [in, out], forward: {from: Body, to: Copy}}\n";
    const char *released = LABELED_SIGNAL
        "  gate: {buses: [in, out], clearance: [a], forward: {from: Body, to: Copy}}\n"
        "releases: {ecu: gate, message: Copy, from: [a], reason: r}\n";
    EXPECT_CONTAINS(run_scenario(masked, "dynamic").trace, "out 002#0100");
    EXPECT_NO_FLOW(masked, "{label: a, to: far}");
    EXPECT_FLOW(masked, "{from: body, to: far}");
    EXPECT_CONTAINS(run_scenario(released, "dynamic").trace, "out 002#0107");
    EXPECT_FLOW(released, "{label: a, to: far}");
    EXPECT_FLOW(released, "{from: Body, signal: belt, to: far}");
}

TEST(AuditOfConditions, TakesAReleaseForOpenAndItsTriggerForASource)
{
    const char *yaml = TWO_BUSES
        "messages: {Key: {bus: in, id: 1, length: 0}, Secret: {bus: in, id: 2, length: 1, label: "
        "[a]}, "
        "Out: {bus: out, id: 1, length: 1}}\n"
        "ecus:\n"
        "  opener: {buses: in, send: {message: Key, at: 500ms}}\n"
        "  source: {buses: in, label: [a], send: {message: Secret, every: 100ms}}\n"
        "  gate: {buses: [in, out], clearance: [a], forward: {from: Secret, to: Out}}\n"
        "  far: {buses: out, receive: all}\n"
        "releases: {ecu: gate, message: Out, from: [a], after: Key, for: 200ms, reason: r}\n";
    EXPECT_EQ(number_at(run_scenario(yaml, "dynamic"), "messages/Out/delivered/far"), 2);
    EXPECT_FLOW(yaml, "{label: a, to: far}");
    EXPECT_FLOW(yaml, "{from: opener, to: far}");
}

TEST(AuditOfTransfers, FollowsTheLabelOfAMessageWithinAnother)
{
    const char *yaml = TWO_BUSES
        "messages:\n"
        "  Response: {bus: in, id: 0x7E8, transport: isotp, peer: 0x7E0, length: 100}\n"
        "  Vin: {within: Response, prefix: '62F190', length: 20, label: [a]}\n"
        "ecus:\n"
        "  engine: {buses: in, send: {message: Vin, at: 0, data: '62F1900102030405060708'}}\n"
        "  high: {buses: in, clearance: [a], receive: Response}\n"
        "  low: {buses: in, receive: Response}\n";
    EXPECT_EQ(number_at(run_scenario(yaml, "dynamic"), "messages/Vin/delivered/high"), 1);
    EXPECT_FLOW(yaml, "{label: a, to: high}");
    EXPECT_FLOW(yaml, "{from: Response, to: high}");
    EXPECT_NO_FLOW(yaml, "{label: a, to: low}");
    EXPECT_FLOW(yaml, "{label: a, to: low, untrusted: low}");
}

TEST(AuditOfCode, FollowsAFrameOfAnyIdentifier)
{
    test_write("unit.c",
               "#include \"unit.gen.h\"\n"
               "void on_In(cf_ecu *self, const In *in) { cf_ecu_send(self, &(cf_ecu_frame){"
               ".id = 0x123, .bus = 1, .length = 1, .data = {*in->data}}); }\n");
    const char *yaml = TWO_BUSES "messages: {In: {bus: in, id: 1, length: 1}}\n"
                                 "ecus:\n"
                                 "  first: {buses: in, send: {message: In, at: 0, data: '07'}}\n"
                                 "  unit: {buses: [in, out], source: unit.c, receive: In}\n"
                                 "  far: {buses: out, receive: all}\n";
    EXPECT_CONTAINS(run_scenario(yaml, "dynamic").trace, "out 123#07");
    EXPECT_FLOW(yaml, "{from: first, to: far}");
}

TEST(AuditOfPrograms, TakesEachToPassOnAllThatItMay)
{
    const char *yaml =
        TWO_BUSES "messages: {In: {bus: in, id: 1, length: 1, label: [a]}}\n"
                  "ecus:\n"
                  "  first: {buses: in, label: [a], send: {message: In, at: 0}}\n"
                  "  far: {buses: out, receive: all}\n"
                  "  unit: {buses: [in, out], program: [sleep, 1], receive: all, %s}\n";
    EXPECT_FLOW(test_format(yaml, "clearance: [a]"), "{label: a, to: far}");
    EXPECT_NO_FLOW(test_format(yaml, "label: [a]"), "{label: a, to: far}");
    /* Two programs can meet in a file. */
    EXPECT_FLOW(test_format("%s  other: {buses: out, program: [sleep, 1]}\n",
                            test_format(yaml, "label: [a]")),
                "{label: a, to: far}");
}
