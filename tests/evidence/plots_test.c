/* Plots can be parsed and read off. */
#include "tests/runner/rig.h"

/* The texts of an SVG file, each between bars. It fails unless the file is well-formed. */
static const char *texts_of(const char *name)
{
    const test_output read = RUN("/usr/bin/python3", "-X", "utf8", "-c",
                                 "import sys, xml.etree.ElementTree as x\n"
                                 "for t in x.parse(sys.argv[1]).iterfind('.//{*}text'):\n"
                                 "    print('|' + ''.join(t.itertext()).strip(), end='|')\n",
                                 test_path(name));
    EXPECT_STATUS(read, 0);
    return read.out;
}

#define ODD_NAME "a[b[0]]>1 &#x0; &#xZ <![CDATA["

/* The last of 40 frames waits 40 times as long as the first. */
static const char *write_burst(void)
{
    const char *sends = "";
    for (int i = 0; i < 40; i++)
        sends = test_format("%s{message: M, at: 0}, ", sends);
    return test_write("s.yaml", test_format(SCENARIO_HEAD "name: '" ODD_NAME "'\n"
                                                          "messages: {M: {id: 1, length: 1}}\n"
                                                          "ecus: {e: {send: [%s]}}\n",
                                            sends));
}

TEST(Plots, AComparisonHasNumbersOnItsAxisAndSaysWhyModesAreEqual)
{
    EXPECT_STATUS(CANFLOW("compare", write_burst(), "--out", test_path("out")), 0);
    const char *texts = texts_of("out/latency.svg");
    EXPECT_CONTAINS(texts, "|" ODD_NAME ": latency by mode");
    EXPECT_CONTAINS(texts, "|200||500||1000||2000|");
    EXPECT_CONTAINS(texts, "off, dynamic, static, ghost are equal: checks take no simulated time");
}

TEST(Plots, ASweepNamesOnlyTheModesThatAreEqual)
{
    const char *path =
        test_write("s.yaml", SCENARIO_HEAD
                   "name: '" ODD_NAME "'\n"
                   "messages: {M: {id: 1, length: 1, label: left, carry_label: true}}\n"
                   "ecus: {e: {send: {message: M, every: 100ms}}}\n");
    EXPECT_STATUS(CANFLOW("sweep", path, "--modes", "all", "--out", test_path("out")), 0);
    EXPECT_CONTAINS(texts_of("out/sweep.svg"), "|off, ghost are equal, as are dynamic, static: ");
}

TEST(Plots, WithoutAProverAComparisonHasTheModesThatNeedNone)
{
    EXPECT_STATUS(RUN("cp", test_built("canflow"), test_path("canflow")), 0);
    test_write("e.c",
               "#include \"e.gen.h\"\nvoid on_start(cf_ecu *self) { write_M(self, &(M){{0}}); }\n");
    const char *path = test_write("s.yaml", SCENARIO_HEAD "messages: {M: {id: 1, length: 1}}\n"
                                                          "ecus: {e: {source: e.c}}\n");
    const test_output compare =
        RUN(test_path("canflow"), "compare", path, "--out", test_path("out"));
    EXPECT_STATUS(compare, 0);
    EXPECT_CONTAINS(compare.err, "built without its prover");
    const char *texts = texts_of("out/latency.svg");
    EXPECT_CONTAINS(texts, "|dynamic (1 frames)|");
    EXPECT_CONTAINS(texts, "|static: not proved|");
}
