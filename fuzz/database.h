/* Whatever loads keeps the promises of bus/message.h, and its signals can be used. */
#ifndef CF_FUZZ_DATABASE_H
#define CF_FUZZ_DATABASE_H

#include <string.h>

#include "bus/container.h"
#include "bus/database/database.h"
#include "bus/pages.h"
#include "bus/signal_text.h"
#include "fuzz/fuzz.h"

static inline void check_text(const char *text)
{
    for (uint32_t c; *text; text += cf_utf8_decode(text, &c))
        FUZZ_CHECK(cf_utf8_decode(text, &c));
}

static inline void check_signal(const cf_message *message, const cf_signal *signal)
{
    check_text(signal->name);
    check_text(signal->unit);
    for (size_t i = 0; i < signal->value_name_count; i++)
        check_text(signal->value_names[i].text);
    FUZZ_CHECK(signal->bits >= 1 && signal->bits <= 64);
    FUZZ_CHECK(!signal->is_float || signal->bits == 32 || signal->bits == 64);
    FUZZ_CHECK(!signal->multiplexer ||
               (size_t)(signal->multiplexer - message->signals) < message->signal_count);

    uint8_t data[CF_FD_MAX_LENGTH] = {0};
    cf_signal_set_raw(signal, data, 1);
    if (cf_signal_extent(signal) <= CF_FD_MAX_LENGTH && !signal->is_opaque)
        FUZZ_CHECK(cf_signal_get_raw(signal, data) & 1);
    cf_signal_encode(signal, data, cf_signal_decode(signal, data));
    cf_signal_encode(signal, data, signal->maximum);
    cf_signal_printer printer = cf_signal_printer_make(signal);
    cf_text text = {0};
    if (cf_signal_extent(signal) <= CF_FD_MAX_LENGTH)
        cf_signal_print(&printer, data, signal->start % 2, &text);
    cf_signal_value_name(&printer, data);
    cf_text_free(&text);
    cf_signal_printer_free(&printer);
}

static inline void check_message(const cf_message *message, const uint8_t *data, cf_arena *arena)
{
    check_text(message->name);
    const size_t *indexes;
    const size_t count =
        cf_pages_select(cf_pages_make(message, arena), data, CF_FD_MAX_LENGTH, &indexes);
    size_t next = 0;
    for (size_t i = 0; i < message->signal_count; i++) {
        check_signal(message, &message->signals[i]);
        if (next < count && indexes[next] == i)
            FUZZ_CHECK(cf_signal_is_present(&message->signals[indexes[next++]], data));
    }
    FUZZ_CHECK(next == count);
    for (size_t i = 0; i < message->contained_count; i++)
        check_message(&message->contained[i], data, arena);
    for (cf_contained part = {0}; cf_container_next(message, data, CF_FD_MAX_LENGTH, &part);)
        FUZZ_CHECK(part.start + part.length <= CF_FD_MAX_LENGTH);
}

/* An input without the `mark` of the target's format would lead the fuzzer to another one. */
static inline int fuzz_database(const uint8_t *bytes, size_t size, const char *mark)
{
    enum { CHECKED = 64 };
    if (!size || !memmem(bytes, size, mark, strlen(mark)))
        return 0;
    cf_arena arena = {0};
    cf_diag diag = {0};
    cf_database database;
    const cf_status status = cf_database_parse(&database, "input", bytes, size, &arena, &diag);
    FUZZ_CHECK((status == CF_OK) == !diag.errors);
    const uint8_t data[CF_FD_MAX_LENGTH] = {(uint8_t)(size % 4), 0, 7, (uint8_t)size};
    for (size_t i = 0; i < database.message_count && i < CHECKED; i++) {
        const cf_message *message = &database.messages[i];
        FUZZ_CHECK(message->id <=
                   (message->flags & CF_FRAME_EXTENDED ? CF_EXTENDED_MAX_ID : CF_STANDARD_MAX_ID));
        check_message(message, data, &arena);
    }
    if (database.clusters.count)
        FUZZ_CHECK(cf_database_select(&database, database.clusters.items[0], CF_NOWHERE, &arena,
                                      &diag) == CF_OK);
    cf_diag_free(&diag);
    cf_arena_free(&arena);
    return 0;
}

#endif
