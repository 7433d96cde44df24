/* Whatever is read can be on a bus, and is read again from the text that canflow writes of it. */
#ifndef CF_FUZZ_LOG_H
#define CF_FUZZ_LOG_H

#include <string.h>

#include "bus/log/writer.h"
#include "fuzz/fuzz.h"

enum { KEPT = 64 };

static inline void check_frame(const cf_frame *frame)
{
    const unsigned flags = frame->flags;
    FUZZ_CHECK(frame->id <= (flags & CF_FRAME_EXTENDED ? CF_EXTENDED_MAX_ID : CF_STANDARD_MAX_ID));
    FUZZ_CHECK(frame->length <= (flags & CF_FRAME_FD ? CF_FD_MAX_LENGTH : CF_CLASSIC_MAX_LENGTH));
    FUZZ_CHECK(cf_frame_dlc_length(cf_frame_dlc(frame->length)) == frame->length);
    FUZZ_CHECK(!(flags & (flags & CF_FRAME_FD ? CF_FRAME_REMOTE : CF_FRAME_BRS | CF_FRAME_ESI)));
}

static inline size_t read_log(const void *bytes, size_t size, cf_log_entry *kept)
{
    cf_diag diag = {0};
    cf_log *log;
    size_t count = 0;
    cf_status status = cf_log_open(&log, fuzz_file(bytes, size), &diag);
    if (status == CF_OK) {
        for (cf_log_entry entry = {0}; cf_log_next(log, &entry);) {
            check_frame(&entry.frame);
            FUZZ_CHECK(*cf_log_interface_name(log, entry.channel));
            if (count < KEPT)
                kept[count++] = entry;
        }
        status = cf_log_close(log);
    }
    FUZZ_CHECK((status == CF_OK) == !diag.errors);
    cf_diag_free(&diag);
    return count;
}

static inline void check_round_trip(cf_log_output output, const cf_log_entry *entries, size_t count)
{
    char *text = NULL;
    size_t size = 0;
    cf_log_writer writer = {.stream = open_memstream(&text, &size), .output = output};
    for (size_t i = 0; i < count; i++) {
        cf_log_entry entry = entries[i];
        entry.time_ns /= 4; /* ASC counts from the first time, and the difference must fit */
        cf_log_writer_add(&writer, &entry, "can0");
    }
    cf_log_writer_finish(&writer);
    fclose(writer.stream);

    cf_log_entry again[KEPT];
    FUZZ_CHECK(read_log(text, size, again) == count);
    for (size_t i = 0; i < count; i++) {
        const cf_frame *a = &entries[i].frame, *b = &again[i].frame;
        FUZZ_CHECK(a->id == b->id && a->flags == b->flags && a->length == b->length);
        FUZZ_CHECK(a->flags & CF_FRAME_REMOTE || !memcmp(a->data, b->data, a->length));
    }
    free(text);
}

static inline int fuzz_log(const uint8_t *bytes, size_t size)
{
    cf_log_entry entries[KEPT];
    const size_t count = read_log(bytes, size, entries);
    if (count)
        check_round_trip(size % 2 ? CF_WRITE_ASC : CF_WRITE_CANDUMP, entries, count);
    return 0;
}

#endif
