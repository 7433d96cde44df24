#include "base/csv.h"

#include "base/text.h"
#include "tests/harness/test.h"

/* The rows as "LINE:a|b", with a space after each. */
static const char *load(const char *content)
{
    cf_arena arena = {0};
    cf_diag diag = {0};
    cf_csv_table table;
    ASSERT_EQ(cf_csv_load(&table, test_write("x.csv", content), &arena, &diag), CF_OK);
    const char *text = "";
    for (const cf_csv_row *row = table.rows; row < table.rows + table.count; row++) {
        text = test_format("%s%zu:", text, row->line);
        for (size_t i = 0; i < row->count; i++)
            text = test_format("%s%s%c", text, row->fields[i], i + 1 < row->count ? '|' : ' ');
    }
    cf_arena_free(&arena);
    return text;
}

TEST(Csv, ReadsWhatSpreadsheetsSave)
{
    EXPECT_STREQ(load("t,v\n1,2\n"), "1:t|v 2:1|2 ");
    EXPECT_STREQ(load("\xEF\xBB\xBFt;v\r\n;;\r\n1,5; 2 ;;\r\n"), "1:t|v 3:1,5|2 ");
    EXPECT_STREQ(load("Speeds, by lap\rt\tv\r1\t\t3"), "1:Speeds, by lap 2:t|v 3:1||3 ");
    EXPECT_STREQ(load("sep=,\n# a \"note\na;b,c\n"), "3:a;b|c ");
    EXPECT_STREQ(load("\"a,\"\"b\"\"\",\"x\ny\",5\" rim\n\"\",2\n"),
                 "1:a,\"b\"|x\ny|5\" rim 3:|2 ");
    EXPECT_STREQ(load(""), "");
}

TEST(Csv, NumbersHaveAPointOrAComma)
{
    double value;
    EXPECT_TRUE(cf_csv_number("-1,5E+02", &value) && value == -150);
    EXPECT_TRUE(cf_csv_number(".25", &value) && value == 0.25);
    const char *const others[] = {"", "1,234.5", "1.234,5", "1e999", "nan", "0x10", "5 km", "-"};
    for (size_t i = 0; i < CF_COUNT(others); i++)
        EXPECT_FALSE(cf_csv_number(others[i], &value));
}
