/* Whatever loads keeps the promises of bus/message.h, and its signals can be used. */
#include "bus/database/database.h"

#include "base/text.h"
#include "bus/signal.h"
#include "fuzz/fuzz.h"

static void check_text(const char *text)
{
    for (uint32_t c; *text; text += cf_utf8_decode(text, &c))
        FUZZ_CHECK(cf_utf8_decode(text, &c));
}

static void check_signal(const cf_message *message, const cf_signal *signal)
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
    cf_signal_is_present(signal, data);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    cf_arena arena = {0};
    cf_diag diag = {0};
    cf_database database;
    const cf_status status = cf_database_parse(&database, "input", bytes, size, &arena, &diag);
    FUZZ_CHECK((status == CF_OK) == !diag.errors);
    for (size_t i = 0; i < database.message_count; i++) {
        const cf_message *message = &database.messages[i];
        check_text(message->name);
        FUZZ_CHECK(message->id <=
                   (message->flags & CF_FRAME_EXTENDED ? CF_EXTENDED_MAX_ID : CF_STANDARD_MAX_ID));
        for (size_t k = 0; k < message->signal_count; k++)
            check_signal(message, &message->signals[k]);
    }
    cf_diag_free(&diag);
    cf_arena_free(&arena);
    return 0;
}
