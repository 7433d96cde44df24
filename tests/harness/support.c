/* Files, tables and other programs, for tests. */
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/process.h"
#include "tests/harness/suite.h"
#include "tests/harness/test.h"

static cf_arena strings;
static const char *build_directory, *test_directory;

char *test_format(const char *format, ...)
{
    cf_text text = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&text, format, arguments);
    va_end(arguments);
    char *kept = cf_arena_copy(&strings, text.bytes, text.length);
    cf_text_free(&text);
    return kept;
}

static char *keep(cf_text *text)
{
    char *kept = cf_arena_copy(&strings, text->bytes, text->length);
    cf_text_free(text);
    return kept;
}

/* A build directory outside the repository leaves the tests where they were started. */
static void enter_repository(void)
{
    for (char *path = test_format("%s", build_directory); path[1]; path = dirname(path))
        if (access(test_format("%s/tests/harness/test.h", path), F_OK) == 0 && chdir(path) == 0)
            return;
}

void test_prepare(void)
{
    char *program = realpath("/proc/self/exe", NULL);
    build_directory = test_format("%s", program ? dirname(program) : ".");
    free(program);
    enter_repository();
    setenv("CANFLOW_CACHE", test_built("test-cache"), 1);
    /* For ip and tc, which an ordinary user's PATH may lack. */
    const char *path = getenv("PATH");
    setenv("PATH", test_format("%s:/usr/sbin:/sbin", path ? path : "/usr/bin:/bin"), 1);
    /* The sanitizers' own status is 1, which would pass for a failed expectation. */
    setenv("ASAN_OPTIONS", "exitcode=99", 0);
    setenv("UBSAN_OPTIONS", "exitcode=99:print_stacktrace=1", 0);
}

void test_use_directory(const char *path)
{
    test_directory = path;
}

const char *test_path(const char *name)
{
    return test_format("%s/%s", test_directory, name);
}

const char *test_built(const char *name)
{
    return test_format("%s/%s", build_directory, name);
}

const char *test_shared(const char *name)
{
    char *shared = realpath("../shared", NULL);
    if (!shared)
        test_skip("it needs the reference data in ../shared");
    const char *path = test_format("%s/%s", shared, name);
    free(shared);
    return path;
}

const char *test_diag_text(cf_diag *diag)
{
    cf_text text = {0};
    for (size_t i = 0; i < diag->count; i++)
        cf_text_printf(&text, "%s\n", diag->lines[i]);
    cf_diag_free(diag);
    return keep(&text);
}

static void require(cf_status status, cf_diag *diag)
{
    if (status == CF_OK)
        return;
    ADD_FAILURE("%s", test_diag_text(diag));
    test_stop();
}

const char *test_write(const char *name, const char *content)
{
    const char *path = test_path(name);
    cf_diag diag = {0};
    require(cf_directory_make(dirname(test_format("%s", path)), &diag), &diag);
    require(cf_file_write(path, content, strlen(content), &diag), &diag);
    return path;
}

char *test_read(const char *path)
{
    cf_text content = {0};
    cf_diag diag = {0};
    require(cf_file_read(path, (size_t)1 << 30, &content, &diag), &diag);
    return keep(&content);
}

/* Cuts `text` at each separator. The list ends in NULL. */
static char **split(char *text, const char *separator)
{
    size_t count = 1;
    for (const char *c = text; *c; c++)
        count += *c == *separator;
    char **parts = CF_ARENA_NEW(&strings, char *, count + 1);
    for (size_t i = 0; i < count; i++)
        parts[i] = strsep(&text, separator);
    return parts;
}

test_table test_read_table(const char *path)
{
    char **lines = split(test_read(path), "\n");
    size_t count = 0;
    while (lines[count])
        count++;
    test_table table = {.cells = CF_ARENA_NEW(&strings, char **, count)};
    for (size_t i = 1; i < count; i++)
        if (*lines[i])
            table.cells[table.rows++] = split(lines[i], "\t");
    return table;
}

test_output test_run(const char *const *argv)
{
    cf_text out = {0}, err = {0};
    test_output output = {.status = cf_process_run(argv, NULL, &out, &err)};
    output.out = keep(&out);
    output.err = output.status == CF_PROCESS_NOT_STARTED
                     ? test_format("cannot start %s\n", argv[0])
                     : cf_arena_copy(&strings, err.bytes, err.length);
    cf_text_free(&err);
    /* Fails the test even if it does not look at the status. */
    if (output.status == 99 && strstr(output.err, "Sanitizer"))
        ADD_FAILURE("A sanitizer stopped %s:\n%s", argv[0], output.err);
    return output;
}
