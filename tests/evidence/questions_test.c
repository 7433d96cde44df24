/* Claims about labels and untrusted ECUs, and the audit's own questions. */
#include <string.h>

#include "tests/vehicle/rig.h"

/* `unit` is beside the secrets, `remote` behind a gateway, and `lone` on a bus of its own. */
static const char *vehicle(const char *rest)
{
    return test_format(
        "canflow: 1\nduration: 1s\nlattice: {tags: [place, speed, spare]}\n"
        "buses: {in: {bitrate: 500k}, out: {bitrate: 500k}, apart: {bitrate: 500k}}\n"
        "messages:\n"
        "  Fix: {bus: in, id: 1, length: 1, label: [place]}\n"
        "  Wheels: {bus: in, id: 2, length: 1, label: [speed]}\n"
        "  Door: {bus: in, id: 3, length: 1}\n"
        "  Status: {bus: out, id: 3, length: 1}\n"
        "ecus:\n"
        "  gnss: {buses: in, label: [place], send: {message: Fix, every: 100ms}}\n"
        "  brakes: {buses: in, send: [{message: Wheels, every: 100ms}, {message: Door, at: 0}]}\n"
        "  unit: {buses: in, clearance: [speed], receive: all}\n"
        "  gate: {buses: [in, out], forward: {from: Door, to: Status}}\n"
        "  remote: {buses: out, receive: all}\n"
        "  remote2: {buses: out, receive: all}\n"
        "  lone: {buses: apart, receive: all}\n%s\n",
        rest);
}

static scenario_run claim(const char *no_flow)
{
    return audit_scenario(vehicle(test_format("expect: {no_flow: %s}", no_flow)), "dynamic");
}

static const char *list_at(scenario_run run, const char *path)
{
    const json_t *list = json_at(run.json, path);
    ASSERT_TRUE(json_is_array(list));
    const char *text = "";
    for (size_t i = 0; i < json_array_size(list); i++)
        text =
            test_format("%s%s%s", text, i ? " " : "", json_string_value(json_array_get(list, i)));
    return text;
}

TEST(NoFlow, FollowsAllThatHasALabel)
{
    EXPECT_STATUS(claim("{label: place, to: unit}").output, 0);
    EXPECT_STREQ(text_at(claim("{label: speed, to: unit}"), "expectations/0/finding"),
                 "there is one: brakes > Wheels > unit");
    EXPECT_STREQ(text_at(claim("{label: place, to: gnss}"), "expectations/0/finding"),
                 "there is one: gnss has that label itself");
    EXPECT_STATUS(claim("{label: place, to: Door}").output, 0);
    EXPECT_STATUS(claim("{label: speed, from: brakes, to: remote}").output, 0);
    EXPECT_STATUS(claim("{from: brakes, to: remote}").output, 1);
}

TEST(NoFlow, FollowsALabelOutThroughTheReleaseOfAnEcuThatMakesIt)
{
    const scenario_run audit = audit_scenario(
        vehicle("releases: {ecu: brakes, message: Door, from: [speed], reason: why}\n"
                "expect: {no_flow: {label: speed, to: remote}}"),
        "dynamic");
    EXPECT_STATUS(audit.output, 1);
    EXPECT_STREQ(text_at(audit, "labels/speed/exits/0/text"),
                 "the release of Door by 'brakes': why");
    EXPECT_STREQ(list_at(audit, "labels/speed/also_reaches"), "gate remote remote2");
}

TEST(NoFlow, MakesAClaimForEachTagAndEachNameThatAGlobMatches)
{
    const scenario_run audit = claim("{label: [place, speed], to: [unit, 'remote*']}");
    EXPECT_EQ(json_array_size(json_at(audit.json, "expectations")), 6);
    EXPECT_STREQ(text_at(audit, "expectations/2/claim"), "no flow from 'place' data to remote2");
    EXPECT_STREQ(text_at(audit, "expectations/0/state"), "passed");
    EXPECT_STREQ(text_at(audit, "expectations/3/state"), "failed");
    EXPECT_EQ(json_array_size(json_at(claim("{from: gnss, to: '*'}").json, "expectations")), 6);
    EXPECT_STREQ(text_at(claim("{from: 'Whe*', to: remote}"), "expectations/0/claim"),
                 "no flow from Wheels to remote");
}

TEST(NoFlow, RefusesWhatNamesNothing)
{
    static const char *const cases[][2] = {
        {"{label: plase, to: unit}", "did you mean 'place'"},
        {"{label: [], to: unit}", "names no label"},
        {"{label: place, to: 'OBD*'}", "matches no ECU and no message"},
        {"{label: place, to: []}", "names no ECU or message"},
        {"{label: place, to: unit, untrusted: Fix}", "no ECU is named 'Fix'"},
        {"{label: place, to: unit, signal: x}", "name its message in 'from'"},
        {"{to: unit}", "'from' is missing"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        expect_bad_scenario(vehicle(test_format("expect: {no_flow: %s}", cases[i][0])),
                            cases[i][1]);
    expect_bad_scenario(SCENARIO_HEAD "ecus: {e: {}}\nexpect: {no_flow: {label: low, to: e}}",
                        "name a higher one");
}

TEST(NoFlow, TakesAnUntrustedEcuForRaw)
{
    EXPECT_STREQ(
        text_at(claim("{from: gnss, to: unit, untrusted: unit}"), "expectations/0/finding"),
        "there is one: gnss > Fix > unit (untrusted)");
    EXPECT_CONTAINS(
        text_at(claim("{from: gnss, to: remote, untrusted: unit}"), "expectations/0/finding"),
        "unit (untrusted) > Door (forged) > gate > Status > remote");
    EXPECT_STATUS(claim("{from: gnss, to: remote, untrusted: ['remote*', lone]}").output, 0);
}

TEST(NoFlow, LetsAnUntrustedEcuSignItsOwnMessagesAndNoOthers)
{
    const char *yaml = SCENARIO_HEAD
        "messages: {M: {id: 1, length: 1, secoc: {key: " RFC_4493_KEY "}}}\n"
        "ecus: {key: {send: {message: M, at: 0}}, door: {receive: M}, radio: {receive: M}}\n"
        "expect: [{no_flow: {from: key, to: door, untrusted: key}}, "
        "{no_flow: {from: radio, to: door, untrusted: radio}}]\n";
    const scenario_run audit = audit_scenario(yaml, "dynamic");
    EXPECT_STREQ(text_at(audit, "expectations/0/state"), "failed");
    EXPECT_STREQ(text_at(audit, "expectations/1/state"), "passed");
}

TEST(NoFlow, ReliesOnTheAssumedEcusThatCouldBreakItAndNoOthers)
{
    EXPECT_STREQ(list_at(claim("{label: place, to: unit}"), "expectations/0/relies_on"),
                 "unit gnss brakes gate");
    EXPECT_STREQ(list_at(claim("{label: place, to: remote}"), "expectations/0/relies_on"),
                 "gate gnss brakes unit");
    EXPECT_STREQ(
        list_at(claim("{from: remote, to: unit, untrusted: remote}"), "expectations/0/relies_on"),
        "gate");
    EXPECT_STREQ(list_at(claim("{label: place, to: lone}"), "expectations/0/relies_on"), "");
}

TEST(NoFlow, WarnsWhereItWouldPassWhateverThePolicy)
{
    static const char *const cases[][2] = {
        {"{from: unit, to: remote}", "'unit' sends nothing"},
        {"{from: gnss, to: brakes}", "'brakes' receives nothing"},
        {"{label: spare, to: unit}", "no message and no ECU has the label 'spare'"},
        {"{label: place, from: Door, to: remote}", "Door lacks the label 'place'"},
        {"{from: gnss, to: apart.123}", "nothing sends apart.123"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const scenario_run audit = claim(cases[i][0]);
        EXPECT_STATUS(audit.output, 0);
        EXPECT_CONTAINS(audit.output.err,
                        test_format("warning: this claim tests nothing, as %s", cases[i][1]));
        EXPECT_TRUE(json_is_true(json_at(audit.json, "expectations/0/caveat")));
    }
    EXPECT_CONTAINS(CANFLOW("run", test_path("s.yaml")).err, "this claim tests nothing");
    EXPECT_STREQ(claim("{from: gnss, to: unit}").output.err, "");
    EXPECT_STREQ(claim("{from: lone, to: unit, untrusted: lone}").output.err, "");
}

TEST(NoFlow, WarnsOfASourceThatSpeaksOnlyAfterItsPhases)
{
    const scenario_run audit = audit_scenario(
        SCENARIO_HEAD "phases: [{name: early, until: 500ms}, {name: late}]\n"
                      "messages: {M: {id: 1, length: 0}}\n"
                      "ecus: {x: {send: {message: M, at: 600ms}}, y: {receive: all}}\n"
                      "expect: {no_flow: {from: x, to: y}, during: early}\n",
        "dynamic");
    EXPECT_CONTAINS(audit.output.err, "'x' sends nothing by then");
}

TEST(AuditQuestions, AreAnsweredOnTheFirstLines)
{
    const char *path = test_write("s.yaml", vehicle(""));
    const test_output one = CANFLOW("audit", path, "--label", "place", "--to", "unit");
    EXPECT_STATUS(one, 0);
    EXPECT_CONTAINS(one.out, "mode\n\nCan 'place' data reach unit? No, if 4 assumed ECUs keep the "
                             "policy\n  relies on: unit, gnss, brakes, gate\n");
    EXPECT_LACKS(one.out, "'speed'");
    EXPECT_CONTAINS(
        CANFLOW("audit", path, "--to", "unit").out,
        "mode\n\nCan 'speed' data reach unit? YES\n  there is one: brakes > Wheels > unit\n");
    EXPECT_CONTAINS(CANFLOW("audit", path).out,
                    "Label 'speed'\n  Starts in      Wheels\n  Comes from     brakes\n"
                    "  Reaches        unit\n  Passes by      gnss, gate\n");
    EXPECT_CONTAINS(CANFLOW("audit", path, "--to", "unti").err, "did you mean 'unit'");
    EXPECT_STATUS(CANFLOW("audit", path, "--label", "nothing"), 2);
}

TEST(AuditQuestions, NarrowTheFlows)
{
    const char *path = test_write("s.yaml", vehicle(""));
    const char *all = CANFLOW("audit", path, "--json").out;
    const char *from = CANFLOW("audit", path, "--json", "--from", "gate").out;
    const char *both = CANFLOW("audit", path, "--json", "--from", "Door", "--to", "remote").out;
    EXPECT_EQ(count_lines_with(all, "needs_release"), 6);
    EXPECT_EQ(count_lines_with(from, "needs_release"), 2);
    EXPECT_EQ(count_lines_with(both, "needs_release"), 1);
    EXPECT_CONTAINS(both, "\"question\": \"Can Door reach remote?\"");
}

TEST(AuditPicture, MarksThePathOnTheWiringAndKeepsNamesAsText)
{
    const char *path = test_write(
        "s.yaml",
        vehicle(
            "  '<a&amp;\\N]]>': {buses: apart}\nexpect: {no_flow: {from: brakes, to: remote}}"));
    EXPECT_STATUS(CANFLOW("audit", path, "--out", test_path("out")), 1);
    const test_output read = RUN("/usr/bin/python3", "-c",
                                 "import sys, xml.etree.ElementTree as x\n"
                                 "for g in x.parse(sys.argv[1]).findall('{*}g'):\n"
                                 "    print(*[t.text for t in g.findall('{*}text')])\n",
                                 test_path("out/audit.svg"));
    EXPECT_STREQ(read.out,
                 "brakes from\ngnss\nunit\ngate via 1\nremote to\nremote2\nlone\n<a&amp;\\N]]>\n");
    EXPECT_CONTAINS(test_read(test_path("out/audit.dot")),
                    "b0 -- e3 [color=\"#b3261e\"];\n  b1 -- e3");
}
