/* The assertions. Each is recorded by CUnit, and a failure is printed as GoogleTest would. */
#include <CUnit/CUnit.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/harness/suite.h"
#include "tests/harness/test.h"

/* A failing loop over a large table should not bury the other results. */
enum { MAX_PRINTED_FAILURES = 25 };

static const test_case *current;
static test_progress *progress;

static void run_current(void)
{
    if (test_needs_vcan(current))
        test_make_interfaces();
    current->body();
}

_Noreturn void test_execute(const test_case *test, test_progress *shared)
{
    progress = shared;
    CU_set_error_action(CUEA_ABORT);
    CU_initialize_registry();
    CU_pSuite suite = CU_add_suite(test->suite, NULL, NULL);
    current = test;
    CU_run_test(suite, CU_add_test(suite, test->name, run_current));
    progress->failed |= CU_get_number_of_failures() > 0;
    progress->ended = true;
    CU_cleanup_registry();
    exit(EXIT_SUCCESS); /* not _exit: LeakSanitizer looks now */
}

void test_fail(const char *file, int line, const char *format, ...)
{
    cf_text text = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&text, format, arguments);
    va_end(arguments);

    CU_assertImplementation(CU_FALSE, (unsigned)line, text.bytes, file, "", CU_FALSE);
    progress->failed = true;
    if (CU_get_number_of_failures() <= MAX_PRINTED_FAILURES)
        printf("%s:%d: Failure\n%s\n", file, line, text.bytes);
    else if (CU_get_number_of_failures() == MAX_PRINTED_FAILURES + 1)
        puts("Further failures are not shown.");
    cf_text_free(&text);
}

static bool pass(const char *file, int line, const char *source)
{
    return CU_assertImplementation(CU_TRUE, (unsigned)line, source, file, "", CU_FALSE);
}

bool test_true(const char *file, int line, bool holds, const char *source)
{
    if (holds)
        return pass(file, line, source);
    test_fail(file, line, "Not true: %s", source);
    return false;
}

bool test_equal(const char *file, int line, int64_t actual, int64_t expected, const char *source)
{
    if (actual == expected)
        return pass(file, line, source);
    test_fail(file, line,
              "Value of: %s\n  Actual: %" PRId64 " (0x%" PRIX64 ")\nExpected: %" PRId64
              " (0x%" PRIX64 ")",
              source, actual, (uint64_t)actual, expected, (uint64_t)expected);
    return false;
}

bool test_near(const char *file, int line, double actual, double expected, double tolerance,
               const char *source)
{
    if (actual == expected || fabs(actual - expected) <= tolerance)
        return pass(file, line, source);
    test_fail(file, line, "Value of: %s\n  Actual: %.17g\nExpected: %.17g, within %g", source,
              actual, expected, tolerance);
    return false;
}

static const char *shown(const char *text)
{
    return text ? test_format("\"%s\"", text) : "NULL";
}

bool test_same_text(const char *file, int line, const char *actual, const char *expected,
                    const char *source)
{
    if (actual && expected ? !strcmp(actual, expected) : actual == expected)
        return pass(file, line, source);
    test_fail(file, line, "Value of: %s\n  Actual: %s\nExpected: %s", source, shown(actual),
              shown(expected));
    return false;
}

bool test_contains(const char *file, int line, const char *text, const char *part, bool wanted,
                   const char *source)
{
    if (text && (strstr(text, part) != NULL) == wanted)
        return pass(file, line, source);
    test_fail(file, line, "Value of: %s\n  Actual: %s\nExpected: text %s %s", source, shown(text),
              wanted ? "with" : "without", shown(part));
    return false;
}

bool test_status(const char *file, int line, test_output output, int expected)
{
    if (output.status == expected)
        return pass(file, line, "the exit status");
    test_fail(file, line, "Exit status: %d\n   Expected: %d\n--- stdout\n%s--- stderr\n%s",
              output.status, expected, output.out, output.err);
    return false;
}

/* A test that ends early has not freed its memory, so the leak check is left out. */
static _Noreturn void end_early(void)
{
    progress->ended = true;
    fflush(NULL);
    _exit(EXIT_SUCCESS);
}

_Noreturn void test_stop(void)
{
    progress->failed = true;
    end_early();
}

_Noreturn void test_abort(const char *file, int line, const char *source)
{
    test_true(file, line, false, source);
    end_early();
}

_Noreturn void test_skip(const char *reason)
{
    printf("Skipped: %s\n", reason);
    progress->skipped = true;
    end_early();
}
