#include "tests/harness/test.h"

TEST(Diag, PrintsAsMuchOfThePlaceAsIsKnown)
{
    cf_diag diag = {0};
    EXPECT_EQ(cf_diag_error(&diag, ((cf_place){"a.yaml", 3, 7}), "no %s", "bus"), 2);
    cf_diag_warn(&diag, ((cf_place){"a.yaml", 3, 0}), "odd");
    cf_diag_note(&diag, CF_IN_FILE("a\nb"), "here");
    EXPECT_EQ(cf_diag_fail(&diag, CF_ENVIRONMENT, CF_NOWHERE, "full"), 4);
    EXPECT_EQ(diag.errors, 2);
    EXPECT_STREQ(test_diag_text(&diag), "a.yaml:3:7: error: no bus\na.yaml:3: warning: odd\n"
                                        "a\\x0Ab: note: here\ncanflow: error: full\n");
}

TEST(Diag, AFloodOfWarningsHidesNoError)
{
    cf_diag diag = {0};
    for (int i = 0; i < 1000; i++)
        cf_diag_warn(&diag, CF_NOWHERE, "odd");
    cf_diag_add(&diag, CF_ERROR, CF_NOWHERE, "wrong");

    FILE *stream = fopen(test_path("printed"), "w");
    ASSERT_TRUE(stream != NULL);
    cf_diag_flush(&diag, stream);
    fclose(stream);
    EXPECT_CONTAINS(test_read(test_path("printed")),
                    "canflow: error: wrong\ncanflow: note: 940 more not shown\n");
    EXPECT_EQ(diag.count, 0);
}
