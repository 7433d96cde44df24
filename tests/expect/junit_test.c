/* GitLab shows a failure's text, not its attribute, and only the first case of a name. */
#include "tests/runner/rig.h"

static const char *read_cases(const char *path)
{
    return RUN("/usr/bin/python3", "-c",
               "import sys, xml.etree.ElementTree as E\n"
               "for c in E.parse(sys.argv[1]).iter('testcase'):\n"
               "    print(c.get('name'), *[e.tag + ': ' + e.text for e in c], sep=' | ')",
               path)
        .out;
}

static const char *write_scenario(void)
{
    return test_write("s.yaml",
                      SCENARIO_HEAD "messages: {M: {id: 1, length: 0}, Q: {id: 2, length: 0}}\n"
                                    "ecus: {x: {send: {message: M, at: 0}}}\n"
                                    "expect: [{message: M, sent: 2, modes: off}, "
                                    "{message: M, sent: 2}, {message: Q, refused: 0}]\n");
}

TEST(JUnit, EachCaseOfARunHasANameOfItsOwnAndItsReasonAsText)
{
    EXPECT_STATUS(CANFLOW("run", write_scenario(), "--out", test_path("out")), 1);
    EXPECT_STREQ(
        read_cases(test_path("out/junit.xml")),
        "the run reaches its end\n"
        "M: sent is 2 | skipped: it is for other modes\n"
        "M: sent is 2 (2) | failure: it is 1\n"
        "Q: refused is 0 | system-out: it is 0, but that tests nothing: no Q was written\n");
}

TEST(JUnit, AFailedRunOfASweepHasItsReasonAsText)
{
    EXPECT_STATUS(CANFLOW("sweep", write_scenario(), "--out", test_path("out")), 1);
    EXPECT_CONTAINS(read_cases(test_path("out/junit.xml")),
                    "| failure: failed: expected M: sent is 2, but it is 1");
}
