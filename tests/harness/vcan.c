/* The Vcan suites. One call of canflow-vcan runs them all, in a second runner, which leaves each
 * result in a file. So a guest kernel boots once. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "tests/harness/suite.h"
#include "tests/harness/test.h"
#include "vcan/vcan.h"

/* For the kernel's download and boot. */
enum { START_S = 300 };

static const test_plan *current_plan;

bool test_needs_vcan(const test_case *test)
{
    return strncmp(test->suite, "Vcan", strlen("Vcan")) == 0;
}

void test_make_interfaces(void)
{
    int error = cf_vcan_enter_network();
    error = error ? error : cf_vcan_add_interfaces((const char *const[]){"vcan0", "vcan1", NULL});
    if (error) {
        ADD_FAILURE("Cannot make this test's interfaces: %s", strerror(error));
        test_stop();
    }
}

static const char *result_path(const char *directory, const test_case *test)
{
    return test_format("%s/%s.%s.result", directory, test->suite, test->name);
}

void test_save_result(const test_case *test, const char *directory)
{
    const char *record =
        test_format("%d %ld\n%s", (int)test->verdict, test->duration_ms, test->output.bytes);
    cf_diag diag = {0};
    cf_file_write(result_path(directory, test), record, strlen(record), &diag);
    cf_diag_flush(&diag, stderr);
}

static bool load_result(test_case *test, const char *directory)
{
    if (access(result_path(directory, test), F_OK) != 0)
        return false;
    char *next = test_read(result_path(directory, test));
    test->verdict = (test_verdict)strtol(next, &next, 10);
    test->duration_ms = strtol(next, &next, 10);
    cf_text_printf(&test->output, "%s", next + 1);
    return true;
}

static bool is_installed(const char *program)
{
    cf_text path = {0};
    const bool found = cf_process_find(program, &path);
    cf_text_free(&path);
    return found;
}

/* The body of the test that stands for them all. */
static void run_second_runner(void)
{
    const test_output run =
        RUN(test_built("canflow-vcan"), test_built(program_invocation_short_name), "--jobs=1",
            test_format("--gtest_filter=%s", current_plan->filter),
            test_format("--timeout=%u", current_plan->timeout_s),
            test_format("--vcan-results=%s", current_plan->scratch));
    if (run.status == CF_ENVIRONMENT && strstr(run.err, "found no kernel with vcan") &&
        !is_installed("linux.uml") && !is_installed("qemu-system-x86_64"))
        test_skip(run.err);
    EXPECT_STATUS(run, 0);
}

int test_run_on_vcan(test_case *tests, size_t count, const test_plan *plan)
{
    if (!count)
        return 0;
    current_plan = plan;
    test_case all = {.suite = "canflow-vcan", .name = "all", .body = run_second_runner};
    const test_plan single = {
        .jobs = 1,
        .timeout_s = START_S + (unsigned)count * plan->timeout_s,
        .scratch = plan->scratch,
    };
    const int stopped_by = test_run_all(&all, 1, &single);
    for (test_case *test = tests; !stopped_by && test < tests + count; test++) {
        if (!load_result(test, plan->scratch)) {
            test->verdict = all.verdict == TEST_SKIPPED ? TEST_SKIPPED : TEST_FAILED;
            cf_text_printf(&test->output, "It did not run under canflow-vcan.\n%s",
                           all.output.bytes);
        }
        test_print_result(test);
    }
    cf_text_free(&all.output);
    return stopped_by;
}
