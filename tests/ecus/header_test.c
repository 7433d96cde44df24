/* The generated header: its fields, and its names. */
#include <stdlib.h>

#include "tests/runner/rig.h"

static scenario_run run_with_dbc(const char *dbc, const char *code, const char *more)
{
    test_write("car.dbc", dbc);
    test_write("x.c",
               test_format(
                   "#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <time.h>\n"
                   "#include \"x.gen.h\"\n%s",
                   code));
    return run_scenario(
        test_format("canflow: 1\nduration: 1s\nbuses: {b: {bitrate: 1M, dbc: car.dbc}}\n"
                    "ecus:\n  x: {source: x.c, receive: all}\n%s",
                    more),
        "dynamic");
}

#define SIGNAL(name, layout) " SG_ " name " : " layout " [0|0] \"\" X\n"

TEST(Header, IntegersWrapAndDoublesSaturate)
{
    const scenario_run run =
        run_with_dbc("BO_ 1 M: 8 X\n" SIGNAL("n", "0|4@1+ (1,0)") SIGNAL("hot", "8|8@1+ (1,-40)")
                         SIGNAL("cold", "16|8@1+ (0.5,0)") SIGNAL("wide", "31|33@0- (1,0)"),
                     "void on_start(cf_ecu *self) { write_M(self, &(M){.n = 17, .hot = 999, .cold "
                     "= -5, .wide = -2}); }\n",
                     "");
    EXPECT_CONTAINS(run.trace, "001#01FF00FFFFFFFF00\n");
}

TEST(Header, OnlyTheSelectedSignalsAreReadAndWritten)
{
    const scenario_run run = run_with_dbc(
        "BO_ 1 In: 2 X\n" SIGNAL("a m0", "8|8@1+ (1,0)") SIGNAL("b m1", "8|8@1- (1,0)")
            SIGNAL("page M", "0|8@1+ (1,0)") "\nBO_ 2 Out: 4 X\n" SIGNAL("c m0", "8|8@1+ (1,0)")
                SIGNAL("d m1", "8|8@1+ (1,0)") SIGNAL("page M", "0|8@1+ (1,0)")
                    SIGNAL("a", "16|8@1+ (1,0)") SIGNAL("negative", "24|8@1+ (1,0)"),
        "void on_In(cf_ecu *self, const In *in) {\n"
        "write_Out(self, &(Out){.page = in->page, .c = 0xCC, .d = 0x11, .a = in->a, .negative = "
        "in->b == -3}); }\n",
        "  y: {send: {message: In, at: 0s, signals: {page: 1, b: -3}}}\n");
    EXPECT_CONTAINS(run.trace, "002#01110001\n");
}

TEST(Header, OnFrameSeesRemoteAndUndeclaredFramesAndShortOnesAreFilled)
{
    test_write(
        "in.log",
        "(1.0) can0 001#AABB\n(1.1) can0 001#CC\n(1.2) can0 001#R2\n(1.3) can0 00000009#EE\n");
    const scenario_run run = run_with_dbc(
        "BO_ 1 In: 2 X\n\nBO_ 2 Out: 6 X\n",
        "void on_frame(cf_ecu *self, const cf_ecu_frame *f) {\n"
        "uint8_t out[6] = {f->id, f->extended << 4 | f->remote, f->length, f->data[0]};\n"
        "cf_ecu_read(self, MESSAGE_In, out + 4, 2); cf_ecu_write(self, MESSAGE_Out, out, sizeof "
        "out); }\n",
        "  y: {replay: in.log}\n");
    EXPECT_CONTAINS(run.trace, "002#010002AAAABB\n");
    EXPECT_CONTAINS(run.trace, "002#010001CCCC00\n");
    EXPECT_CONTAINS(run.trace, "002#01010200CC00\n");
    EXPECT_CONTAINS(run.trace, "002#091001EECC00\n");
}

TEST(Header, KeywordsDigitsAndCollisionsStillCompile)
{
    for (int i = 0; i < 2; i++) {
        setenv("CANFLOW_CC", i ? "clang" : "gcc", 1);
        const scenario_run run = run_with_dbc(
            "BO_ 1 switch: 8 X\n" SIGNAL("int", "0|8@1+ (1,0)") SIGNAL("5V", "8|8@1+ (1,0)")
                SIGNAL("EOF", "16|8@1+ (1,0)") SIGNAL("INT_MAX", "24|8@1+ (1,0)") SIGNAL(
                    "linux",
                    "32|8@1+ (1,0)") " SG_ __LINE__ : 40|8@1+ (1,0) [0|0] \"*/ #error x\" X\n"
                                     "\nBO_ 2 4WD: 1 X\n\nBO_ 3 tick: 1 X\n\nBO_ 4 time: 1 "
                                     "X\n\nBO_ 5 read_time: 1 X\n\nBO_ 6 cf_ecu: 1 X\n"
                                     "\nBO_ 7 self: 1 X\n\nBO_ 8 uint8_t: 1 X\n",
            "void on_start(cf_ecu *self) {\n"
            "write_switch_(self, &(switch_){.int_ = 1, ._5V = 2, .EOF_ = 3, .INT_MAX_ = 4, .linux_ "
            "= 5});\n"
            "write_4WD(self, &(_4WD){{6}}); write_tick_(self, &(tick_){{7}}); write_time(self, "
            "&(time_){{8}}); }\n",
            "messages: {'a-b': {id: 20, length: 0}, a_b: {id: 21, length: 0}, '\u8ECA\u901F */': "
            "{id: 22, length: 0}}\n");
        EXPECT_STATUS(run.output, 0);
        EXPECT_CONTAINS(run.trace, "001#0102030405000000\n");
        EXPECT_CONTAINS(run.trace, "004#08\n");
    }
}

TEST(Header, ALabelPhaseOrSignalKeepsItsNameFromAnothersSpelling)
{
    test_write("unit.c", "#include \"unit.gen.h\"\n"
                         "void on_start(cf_ecu *self)\n"
                         "{ write_M(self, &(M){.a_b = LABEL_a_b << 4 | PHASE_a_b}); }\n");
    const scenario_run run =
        run_scenario("canflow: 1\nduration: 1s\nlattice: {tags: [a-b, a_b]}\n"
                     "phases: [{name: a-b, until: 1ms}, {name: a_b}]\nbuses: {b: {bitrate: 1M}}\n"
                     "messages: {M: {id: 1, length: 2,\n"
                     "  signals: {a-b: {start: 0, bits: 8}, a_b: {start: 8, bits: 8}}}}\n"
                     "ecus: {unit: {source: unit.c}}\n",
                     "dynamic");
    EXPECT_CONTAINS(run.trace, "001#0021\n");
}
