/* The test runner's command line. */
#include <libgen.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "tests/harness/suite.h"
#include "tests/harness/test.h"

static const char usage[] =
    "Usage: canflow-tests [OPTION]...\n\n"
    "  --gtest_filter=A*:B.c-D*  run the tests that match before '-' and not after it\n"
    "  --gtest_list_tests        list them instead\n"
    "  --gtest_output=xml:FILE   also write the results as XML\n"
    "  --jobs=N                  tests at once (default: the number of processors)\n"
    "  --timeout=SECONDS         the limit for each test (default: 120)\n\n"
    "EXPECTED_SKIPS names a file of reasons, a line each. A skip that gives none of them fails.\n";

typedef struct {
    const char *xml_path;
    const char *expected_skips; /* NULL if any skip is allowed */
    bool list, help;
    test_plan plan;
} settings;

static test_list tests;

/* The tests that need no vcan, which come first. */
static size_t count_ordinary(void)
{
    size_t count = 0;
    while (count < tests.count && !test_needs_vcan(&tests.items[count]))
        count++;
    return count;
}

/* Keeps each suite's tests together. */
void test_register(const char *suite, const char *name, void (*body)(void))
{
    const test_case test = {.suite = suite, .name = name, .body = body};
    size_t at = test_needs_vcan(&test) ? tests.count : count_ordinary();
    for (size_t i = 0; i < tests.count; i++) {
        if (strcmp(tests.items[i].suite, suite) != 0)
            continue;
        if (!strcmp(tests.items[i].name, name)) {
            fprintf(stderr, "canflow-tests: error: two tests are named %s.%s; rename one\n", suite,
                    name);
            _exit(CF_BAD_INPUT);
        }
        at = i + 1;
    }
    CF_RESERVE(tests.items, tests.capacity, tests.count + 1);
    memmove(&tests.items[at + 1], &tests.items[at], (tests.count++ - at) * sizeof *tests.items);
    tests.items[at] = test;
}

static const char *after(const char *prefix, const char *word)
{
    return strncmp(word, prefix, strlen(prefix)) == 0 ? word + strlen(prefix) : NULL;
}

static bool read_count(const char *text, unsigned max, unsigned *count)
{
    char *end;
    const unsigned long value = strtoul(text, &end, 10);
    *count = (unsigned)value;
    return !*end && value >= 1 && value <= max;
}

/* The path is made absolute, as the tests run in another directory. */
static bool read_output(const char *text, settings *chosen)
{
    const char *path = strcmp(text, "xml") == 0 ? "./" : after("xml:", text);
    if (!path || !*path)
        return false;
    char *here = get_current_dir_name();
    chosen->xml_path = test_format("%s/%s%s", *path == '/' || !here ? "" : here, path,
                                   path[strlen(path) - 1] == '/' ? "test_detail.xml" : "");
    free(here);
    return true;
}

static bool read_option(const char *word, settings *chosen)
{
    if (after("--gtest_output=", word))
        return read_output(strchr(word, '=') + 1, chosen);
    if (after("--jobs=", word))
        return read_count(strchr(word, '=') + 1, TEST_MAX_JOBS, &chosen->plan.jobs);
    if (after("--timeout=", word))
        return read_count(strchr(word, '=') + 1, 86400, &chosen->plan.timeout_s);
    if (after("--gtest_filter=", word))
        chosen->plan.filter = strchr(word, '=') + 1;
    else if (after("--vcan-results=", word))
        chosen->plan.vcan_results = strchr(word, '=') + 1;
    else if (!strcmp(word, "--gtest_list_tests"))
        chosen->list = true;
    else if (!strcmp(word, "--help") || !strcmp(word, "-h"))
        chosen->help = true;
    else /* Editors pass these, and they only change the look. */
        return after("--gtest_color", word) || after("--gtest_print_time", word);
    return true;
}

static unsigned count_processors(void)
{
    cpu_set_t allowed;
    const int count = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
    return count < TEST_MAX_JOBS ? (unsigned)count : TEST_MAX_JOBS;
}

static void select_tests(const char *filter)
{
    size_t kept = 0;
    for (const test_case *test = tests.items; test < tests.items + tests.count; test++)
        if (test_filter_accepts(filter, test_format("%s.%s", test->suite, test->name)))
            tests.items[kept++] = *test;
    tests.count = kept;
}

static cf_status write_xml(const char *path)
{
    cf_diag diag = {0};
    cf_status status = cf_directory_make(dirname(test_format("%s", path)), &diag);
    if (status == CF_OK)
        status = test_write_xml(&tests, path, &diag);
    cf_diag_flush(&diag, stderr);
    return status;
}

static int run_tests(const test_plan *plan)
{
    const size_t ordinary = count_ordinary();
    if (plan->vcan_results)
        return test_run_all(tests.items + ordinary, tests.count - ordinary, plan);
    test_print_heading(&tests);
    const int stopped_by = test_run_all(tests.items, ordinary, plan);
    return stopped_by ? stopped_by
                      : test_run_on_vcan(tests.items + ordinary, tests.count - ordinary, plan);
}

static bool gives_a_reason_of(const test_case *test, const char *reasons)
{
    for (char *rest = test_format("%s", reasons), *line; (line = strsep(&rest, "\n"));)
        if (*line && *line != '#' && strstr(test->output.bytes, line))
            return true;
    return false;
}

static void fail_unexpected_skips(const char *reasons)
{
    for (test_case *test = tests.items; test < tests.items + tests.count; test++) {
        if (test->verdict == TEST_SKIPPED && !gives_a_reason_of(test, reasons)) {
            printf("%s.%s was not expected to be skipped\n", test->suite, test->name);
            test->verdict = TEST_FAILED;
        }
    }
}

static int run(settings *chosen)
{
    const char *temporary = getenv("TMPDIR");
    char *scratch = test_format("%s/canflow-tests-XXXXXX", temporary ? temporary : "/tmp");
    if (!mkdtemp(scratch)) {
        perror(scratch);
        return CF_ENVIRONMENT;
    }
    chosen->plan.scratch = scratch;
    setenv("TMPDIR", scratch, 1); /* so that a test that is killed leaves nothing behind */
    test_prepare();

    const long started_ms = test_clock_ms();
    const int stopped_by = run_tests(&chosen->plan);
    cf_directory_remove(scratch);
    if (stopped_by)
        return 128 + stopped_by;
    if (chosen->plan.vcan_results)
        return CF_OK;
    if (chosen->expected_skips)
        fail_unexpected_skips(chosen->expected_skips);
    test_print_summary(&tests, test_clock_ms() - started_ms);
    if (chosen->xml_path && write_xml(chosen->xml_path) != CF_OK)
        return CF_ENVIRONMENT;
    return test_count(tests.items, tests.count, TEST_FAILED) ? CF_FAILED : CF_OK;
}

static int report_no_match(const char *filter)
{
    fprintf(stderr, "canflow-tests: error: no test matches '%s'; see --gtest_list_tests\n", filter);
    return CF_BAD_INPUT;
}

static bool read_expected_skips(const char *path, settings *chosen)
{
    cf_diag diag = {0};
    cf_text reasons = {0};
    const bool is_read = cf_file_read(path, 1 << 16, &reasons, &diag) == CF_OK;
    chosen->expected_skips = test_format("%s", reasons.bytes ? reasons.bytes : "");
    cf_text_free(&reasons);
    cf_diag_flush(&diag, stderr);
    return is_read;
}

int main(int argc, char **argv)
{
    /* A test's lines then survive its crash, in order with its standard error. */
    setvbuf(stdout, NULL, _IOLBF, 0);

    settings chosen = {.plan = {.jobs = count_processors(), .timeout_s = 120, .prints = true}};
    const char *filter = getenv("GTEST_FILTER");
    chosen.plan.filter = test_format("%s", filter ? filter : "*");
    const char *output = getenv("GTEST_OUTPUT");
    if (output)
        read_output(output, &chosen);
    const char *skips = getenv("EXPECTED_SKIPS");
    if (skips && !read_expected_skips(skips, &chosen))
        return CF_BAD_INPUT;
    /* Tests start runners of their own, which must not inherit these. */
    unsetenv("GTEST_FILTER");
    unsetenv("GTEST_OUTPUT");
    unsetenv("EXPECTED_SKIPS");

    for (int i = 1; i < argc; i++) {
        if (!read_option(argv[i], &chosen)) {
            fprintf(stderr, "canflow-tests: error: cannot use '%s'\n\n%s", argv[i], usage);
            return CF_BAD_INPUT;
        }
    }
    select_tests(chosen.plan.filter);
    if (chosen.help)
        fputs(usage, stdout);
    else if (chosen.list)
        test_print_list(&tests);
    else
        return tests.count ? run(&chosen) : report_no_match(chosen.plan.filter);
    return CF_OK;
}
