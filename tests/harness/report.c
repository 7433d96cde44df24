/* Results, in the text and the XML of GoogleTest. */
#include <string.h>

#include "base/file.h"
#include "tests/harness/suite.h"

size_t test_count(const test_case *tests, size_t count, test_verdict verdict)
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        found += tests[i].verdict == verdict;
    return found;
}

/* How many tests, from the one at `first`, are in its suite. */
static size_t suite_size(const test_list *tests, size_t first)
{
    size_t end = first;
    while (end < tests->count && !strcmp(tests->items[end].suite, tests->items[first].suite))
        end++;
    return end - first;
}

void test_print_list(const test_list *tests)
{
    for (size_t i = 0; i < tests->count; i++) {
        const test_case *test = &tests->items[i];
        if (i == 0 || strcmp(test->suite, test[-1].suite) != 0)
            printf("%s.\n", test->suite);
        printf("  %s\n", test->name);
    }
}

static const char *const tags[] = {
    [TEST_PASSED] = "[       OK ]",
    [TEST_FAILED] = "[  FAILED  ]",
    [TEST_SKIPPED] = "[  SKIPPED ]",
};

void test_print_result(const test_case *test)
{
    printf("[ RUN      ] %s.%s\n", test->suite, test->name);
    fwrite(test->output.bytes, 1, test->output.length, stdout);
    printf("%s %s.%s (%ld ms)\n", tags[test->verdict], test->suite, test->name, test->duration_ms);
}

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static size_t print_those(const test_list *tests, test_verdict verdict)
{
    const size_t count = test_count(tests->items, tests->count, verdict);
    if (count)
        printf("%s %zu test%s, listed below:\n", tags[verdict], count, plural(count));
    for (size_t i = 0; i < tests->count; i++)
        if (tests->items[i].verdict == verdict)
            printf("%s %s.%s\n", tags[verdict], tests->items[i].suite, tests->items[i].name);
    return count;
}

static size_t count_suites(const test_list *tests)
{
    size_t suites = 0;
    for (size_t i = 0; i < tests->count; i += suite_size(tests, i))
        suites++;
    return suites;
}

void test_print_heading(const test_list *tests)
{
    const size_t suites = count_suites(tests);
    printf("[==========] Running %zu test%s from %zu test suite%s.\n", tests->count,
           plural(tests->count), suites, plural(suites));
}

void test_print_summary(const test_list *tests, long duration_ms)
{
    const size_t suites = count_suites(tests);
    printf("[==========] %zu test%s from %zu test suite%s ran. (%ld ms total)\n", tests->count,
           plural(tests->count), suites, plural(suites), duration_ms);
    const size_t passed = test_count(tests->items, tests->count, TEST_PASSED);
    printf("[  PASSED  ] %zu test%s.\n", passed, plural(passed));
    const size_t skipped = print_those(tests, TEST_SKIPPED);
    const size_t failed = print_those(tests, TEST_FAILED);
    printf("%zu passed, %zu failed", passed, failed);
    if (skipped)
        printf(", %zu skipped", skipped);
    putchar('\n');
}

static void add_totals(cf_text *xml, const test_case *tests, size_t count)
{
    long duration_ms = 0;
    for (size_t i = 0; i < count; i++)
        duration_ms += tests[i].duration_ms;
    cf_text_printf(xml,
                   " tests=\"%zu\" failures=\"%zu\" disabled=\"0\" skipped=\"%zu\" errors=\"0\""
                   " time=\"%.3f\">\n",
                   count, test_count(tests, count, TEST_FAILED),
                   test_count(tests, count, TEST_SKIPPED), (double)duration_ms / 1000);
}

static void add_case(cf_text *xml, const test_case *test)
{
    cf_text_printf(xml,
                   "    <testcase name=\"%s\" status=\"run\" result=\"%s\" time=\"%.3f\""
                   " classname=\"%s\"",
                   test->name, test->verdict == TEST_SKIPPED ? "skipped" : "completed",
                   (double)test->duration_ms / 1000, test->suite);
    if (test->verdict == TEST_PASSED) {
        cf_text_printf(xml, "/>\n");
        return;
    }
    cf_text_printf(xml, ">\n      <%s message=\"",
                   test->verdict == TEST_SKIPPED ? "skipped" : "failure");
    cf_text_add_xml(xml, test->output.bytes);
    cf_text_printf(xml, "\"/>\n    </testcase>\n");
}

cf_status test_write_xml(const test_list *tests, const char *path, cf_diag *diag)
{
    cf_text xml = {0};
    cf_text_printf(&xml, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    cf_text_printf(&xml, "<testsuites name=\"AllTests\"");
    add_totals(&xml, tests->items, tests->count);
    for (size_t i = 0; i < tests->count;) {
        const size_t end = i + suite_size(tests, i);
        cf_text_printf(&xml, "  <testsuite name=\"%s\"", tests->items[i].suite);
        add_totals(&xml, &tests->items[i], end - i);
        for (; i < end; i++)
            add_case(&xml, &tests->items[i]);
        cf_text_printf(&xml, "  </testsuite>\n");
    }
    cf_text_printf(&xml, "</testsuites>\n");
    const cf_status status = cf_file_write(path, xml.bytes, xml.length, diag);
    cf_text_free(&xml);
    return status;
}
