/* What the tests of the log formats share. */
#ifndef CF_TESTS_BUS_LOG_READING_H
#define CF_TESTS_BUS_LOG_READING_H

#include <string.h>

#include "base/file.h"
#include "base/memory.h"
#include "bus/log/candump_text.h"
#include "bus/log/writer.h"
#include "tests/harness/test.h"

#define SEED(name) "fuzz/seeds/log/" name
#define TWELVE "000102030405060708090A0B"

static const char *said;

/* As candump -L lines, with times from the first frame and channels in order of appearance. */
static inline const char *read_file(const char *path, cf_status expected)
{
    cf_diag diag = {0};
    cf_text text = {0};
    cf_text_add(&text, "", 0);
    cf_log *log;
    cf_status status = cf_log_open(&log, path, &diag);
    int64_t first_ns = 0;
    for (cf_log_entry entry = {0}; status == CF_OK && cf_log_next(log, &entry);) {
        char name[16], line[CF_CANDUMP_MAX_LINE + sizeof name];
        const size_t length = (size_t)snprintf(name, sizeof name, "can%u", entry.channel);
        first_ns = text.length ? first_ns : entry.time_ns;
        entry.time_ns -= first_ns;
        const char *end =
            cf_candump_format(line, cf_log_time_us(&entry), name, length, &entry.frame);
        cf_text_add(&text, line, (size_t)(end - line));
    }
    status = status == CF_OK ? cf_log_close(log) : status;
    said = test_diag_text(&diag);
    if (status != expected)
        ADD_FAILURE("status %d for %s: %s", status, path, said);
    const char *lines = test_format("%s", text.bytes);
    cf_text_free(&text);
    return lines;
}

static inline const char *read_text(const char *text)
{
    return read_file(test_write("log", text), CF_OK);
}

/* Frees `bytes`. */
static inline const char *read_bytes(cf_text *bytes, cf_status expected)
{
    ASSERT_EQ(cf_file_write(test_path("log"), bytes->bytes, bytes->length, &(cf_diag){0}), CF_OK);
    cf_text_free(bytes);
    return read_file(test_path("log"), expected);
}

static inline cf_text bytes_of(const char *path)
{
    cf_text bytes = {0};
    ASSERT_EQ(cf_file_read(path, 1 << 20, &bytes, &(cf_diag){0}), CF_OK);
    return bytes;
}

#endif
