/* The inside of the test runner. Tests include only test.h. */
#ifndef CF_TESTS_SUITE_H
#define CF_TESTS_SUITE_H

#include <stdbool.h>

#include "base/text.h"

enum { TEST_MAX_JOBS = 64 };

typedef enum { TEST_UNFINISHED, TEST_PASSED, TEST_FAILED, TEST_SKIPPED } test_verdict;

typedef struct {
    const char *suite, *name;
    void (*body)(void);
    test_verdict verdict;
    long duration_ms;
    cf_text output; /* what it printed, then why it failed or was skipped */
} test_case;

typedef struct {
    test_case *items;
    size_t count, capacity;
} test_list;

typedef struct {
    unsigned jobs, timeout_s;
    const char *scratch; /* each test gets a directory in it */
    const char *filter;
    const char *vcan_results; /* where the second runner saves its results; NULL in the first */
    bool prints;
} test_plan;

/* Memory that a test's processes share with the runner. */
typedef struct {
    bool failed, skipped, ended;
} test_progress;

/* checks.c: runs the test under CUnit, in the process that was made for it. */
_Noreturn void test_execute(const test_case *test, test_progress *shared);

/* support.c: finds the build directory, enters the repository and sets the environment. */
void test_prepare(void);
void test_use_directory(const char *path);

/* pool.c: runs the tests and reports them in order. Returns the signal that stopped it, or 0. */
int test_run_all(test_case *tests, size_t count, const test_plan *plan);

/* filter.c: GoogleTest's `POSITIVE[:...][-NEGATIVE[:...]]`. */
bool test_filter_accepts(const char *filter, const char *full_name);

/* vcan.c. test_run_on_vcan is test_run_all for the tests that need vcan. */
bool test_needs_vcan(const test_case *test);
int test_run_on_vcan(test_case *tests, size_t count, const test_plan *plan);
void test_make_interfaces(void);
void test_save_result(const test_case *test, const char *directory);

/* report.c */
void test_print_list(const test_list *tests);
void test_print_heading(const test_list *tests);
void test_print_result(const test_case *test);
void test_print_summary(const test_list *tests, long duration_ms);
cf_status test_write_xml(const test_list *tests, const char *path, cf_diag *diag);
size_t test_count(const test_case *tests, size_t count, test_verdict verdict);

long test_clock_ms(void);

#endif
