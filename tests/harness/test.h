/* Writing tests: GoogleTest's names over CUnit's assertions. */
#ifndef CF_TESTS_TEST_H
#define CF_TESTS_TEST_H

#include <stdbool.h>
#include <stdint.h>

#include "base/diag.h"

/* Each test runs in a process of its own, started in the repository's root. In a suite whose name
 * begins with Vcan, it also has a vcan0 and a vcan1 of its own, on a real kernel. */
#define TEST(suite, name)                                                    \
    static void suite##_##name(void);                                        \
    __attribute__((constructor)) static void register_##suite##_##name(void) \
    {                                                                        \
        test_register(#suite, #name, suite##_##name);                        \
    }                                                                        \
    static void suite##_##name(void)

#define TEST_HERE __FILE__, __LINE__
#define EXPECT_TRUE(condition) test_true(TEST_HERE, (condition), #condition)
#define EXPECT_FALSE(condition) test_true(TEST_HERE, !(condition), "!(" #condition ")")
#define EXPECT_EQ(actual, expected) \
    test_equal(TEST_HERE, (int64_t)(actual), (int64_t)(expected), #actual)
#define EXPECT_NEAR(actual, expected, tolerance) \
    test_near(TEST_HERE, (actual), (expected), (tolerance), #actual)
#define EXPECT_STREQ(actual, expected) test_same_text(TEST_HERE, (actual), (expected), #actual)
#define EXPECT_CONTAINS(text, part) test_contains(TEST_HERE, (text), (part), true, #text)
#define EXPECT_LACKS(text, part) test_contains(TEST_HERE, (text), (part), false, #text)
#define ADD_FAILURE(...) test_fail(TEST_HERE, __VA_ARGS__)

/* These end the test when they fail, from any depth. */
#define ASSERT_TRUE(condition) ((condition) ? (void)0 : test_abort(TEST_HERE, #condition))
#define ASSERT_EQ(actual, expected) (EXPECT_EQ(actual, expected) ? (void)0 : test_stop())

void test_register(const char *suite, const char *name, void (*body)(void));
bool test_true(const char *file, int line, bool holds, const char *source);
bool test_equal(const char *file, int line, int64_t actual, int64_t expected, const char *source);
bool test_near(const char *file, int line, double actual, double expected, double tolerance,
               const char *source);
bool test_same_text(const char *file, int line, const char *actual, const char *expected,
                    const char *source);
bool test_contains(const char *file, int line, const char *text, const char *part, bool wanted,
                   const char *source);
void test_fail(const char *file, int line, const char *format, ...) CF_PRINTF(3, 4);
_Noreturn void test_abort(const char *file, int line, const char *source);
_Noreturn void test_stop(void);
_Noreturn void test_skip(const char *reason);

/* Strings that the functions below return last until the test ends. */

char *test_format(const char *format, ...) CF_PRINTF(1, 2);
/* The path of `name` in a directory that is this test's own, and is removed after it. */
const char *test_path(const char *name);
/* Writes a file there, with its parent directories, and returns its path. */
const char *test_write(const char *name, const char *content);
char *test_read(const char *path);
/* The path of a file under ../shared. Skips the test where there is no such directory. */
const char *test_shared(const char *name);
/* The path of a file in the build directory that these tests belong to. */
const char *test_built(const char *name);
/* All the lines of `diag`, which it empties. */
const char *test_diag_text(cf_diag *diag);

/* A tab-separated file without its header line: cells[row][column]. */
typedef struct {
    char ***cells;
    size_t rows;
} test_table;
test_table test_read_table(const char *path);

typedef struct {
    int status;
    const char *out, *err;
} test_output;
test_output test_run(const char *const *argv);
#define RUN(...) test_run((const char *const[]){__VA_ARGS__, NULL})
#define CANFLOW(...) RUN(test_built("canflow"), __VA_ARGS__)
/* Like EXPECT_EQ on the status, but shows what the program printed. */
#define EXPECT_STATUS(output, expected) test_status(TEST_HERE, (output), (expected))
bool test_status(const char *file, int line, test_output output, int expected);

#endif
