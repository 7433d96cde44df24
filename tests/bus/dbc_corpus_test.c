/* Public databases against the tables that cantools and canmatrix agree on. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bus/database/database.h"
#include "bus/signal.h"
#include "tests/harness/test.h"

static test_table read_table(const char *file, const char *kind)
{
    return test_read_table(test_shared(
        test_format("corpus/expected/dbc/%.*s.%s.tsv", (int)strlen(file) - 4, file, kind)));
}

static const cf_message *find_message(const cf_database *database, const char *id)
{
    const uint32_t number = (uint32_t)strtoul(id, NULL, 16);
    const bool extended = strlen(id) == 8;
    for (size_t i = 0; i < database->message_count; i++)
        if (database->messages[i].id == number &&
            ((database->messages[i].flags & CF_FRAME_EXTENDED) != 0) == extended)
            return &database->messages[i];
    ADD_FAILURE("no message %s", id);
    test_stop();
}

static const cf_signal *find_signal(const cf_message *message, const char *name)
{
    for (size_t i = 0; i < message->signal_count; i++)
        if (!strcmp(message->signals[i].name, name))
            return &message->signals[i];
    ADD_FAILURE("no signal %s in %s", name, message->name);
    test_stop();
}

static void expect_names(const cf_names *names, const char *list)
{
    size_t count = strcmp(list, "-") != 0;
    for (const char *c = list; *c; c++)
        count += *c == ',';
    EXPECT_EQ(names->count, count);
    const char *bounded = test_format(",%s,", list);
    for (size_t i = 0; i < names->count; i++)
        EXPECT_CONTAINS(bounded, test_format(",%s,", names->items[i]));
}

static void check_messages(const cf_database *database, test_table table)
{
    for (size_t i = 0; i < table.rows; i++) {
        char **row = table.cells[i];
        const cf_message *message = find_message(database, row[0]);
        EXPECT_STREQ(test_format("%s %u %u %zu", message->name, message->length,
                                 (unsigned)(message->cycle_ns / 1000000), message->signal_count),
                     test_format("%s %s %s %s", row[2], row[3], row[5], row[6]));
        expect_names(&message->senders, row[4]);
    }
}

static void expect_mux_values(const cf_signal *signal, const char *list)
{
    uint64_t count = 0;
    for (size_t i = 0; i < signal->mux_range_count; i++)
        count += signal->mux_ranges[i].last - signal->mux_ranges[i].first + 1;
    for (char *end; *list && *list != '-'; list = end + (*end == ','), count--) {
        const uint64_t value = strtoull(list, &end, 10);
        bool found = false;
        for (size_t i = 0; i < signal->mux_range_count; i++)
            found |= value >= signal->mux_ranges[i].first && value <= signal->mux_ranges[i].last;
        EXPECT_TRUE(found);
    }
    EXPECT_EQ(count, 0);
}

static void check_signals(const cf_database *database, test_table table)
{
    for (size_t i = 0; i < table.rows; i++) {
        char **row = table.cells[i];
        const cf_signal *signal = find_signal(find_message(database, row[0]), row[2]);
        EXPECT_STREQ(test_format("%s %u %u %s %d %d %d %s", signal->name, signal->start,
                                 signal->declared_bits, signal->big_endian ? "big" : "little",
                                 signal->is_signed, signal->is_float, signal->is_multiplexer,
                                 signal->multiplexer ? signal->multiplexer->name : "-"),
                     test_format("%s %s %s %s %s %s %s %s", row[2], row[3], row[4], row[5], row[6],
                                 row[7], row[10], row[11]));
        EXPECT_NEAR(signal->scale, strtod(row[8], NULL), 0);
        EXPECT_NEAR(signal->offset, strtod(row[9], NULL), 0);
        expect_mux_values(signal, row[12]);
        expect_names(&signal->receivers, row[13]);
    }
}

static void check_value(const cf_signal *signal, const uint8_t *data, char **row)
{
    EXPECT_TRUE(cf_signal_is_present(signal, data));
    const double physical = strtod(row[4], NULL);
    EXPECT_NEAR(cf_signal_decode(signal, data), physical, 1e-9 * fmax(1, fabs(physical)));
    cf_signal unscaled = *signal;
    unscaled.scale = 1;
    unscaled.offset = 0;
    if (signal->is_float)
        EXPECT_NEAR(cf_signal_decode(&unscaled, data), strtod(row[3], NULL), 0);
    else
        EXPECT_EQ(cf_signal_get_raw(signal, data), strtoull(row[3], NULL, 10));
}

/* A payload's rows follow one another, one for each signal that is present. */
static void check_vectors(const cf_database *database, test_table table)
{
    for (size_t i = 0; i < table.rows;) {
        char **first = table.cells[i];
        const cf_message *message = find_message(database, first[0]);
        uint8_t data[CF_FD_MAX_LENGTH] = {0};
        for (size_t k = 0; k < strlen(first[1]) / 2 && k < sizeof data; k++)
            data[k] = (uint8_t)strtoul((char[]){first[1][2 * k], first[1][2 * k + 1], 0}, NULL, 16);
        size_t present = 0;
        for (size_t k = 0; k < message->signal_count; k++)
            present += cf_signal_is_present(&message->signals[k], data);
        ASSERT_TRUE(present && present <= table.rows - i);
        for (; present--; i++) {
            char **row = table.cells[i];
            ASSERT_TRUE(!strcmp(row[0], first[0]) && !strcmp(row[1], first[1]));
            check_value(find_signal(message, row[2]), data, row);
        }
    }
}

TEST(DbcCorpus, EveryTableAndDecodeVectorMatches)
{
    const test_table files = test_read_table(test_shared("corpus/expected/dbc.tsv"));
    ASSERT_TRUE(files.rows > 0);
    for (size_t i = 0; i < files.rows; i++) {
        char **row = files.cells[i];
        cf_arena arena = {0};
        cf_diag diag = {0};
        cf_database database;
        ASSERT_EQ(cf_database_load(&database, test_shared(test_format("corpus/dbc/%s", row[0])),
                                   &arena, &diag),
                  CF_OK);
        size_t signals = 0;
        for (size_t k = 0; k < database.message_count; k++)
            signals += database.messages[k].signal_count;
        EXPECT_STREQ(test_format("%s %zu %zu", row[0], database.message_count, signals),
                     test_format("%s %s %s", row[0], row[1], row[2]));
        check_messages(&database, read_table(row[0], "messages"));
        check_signals(&database, read_table(row[0], "signals"));
        check_vectors(&database, read_table(row[0], "decode"));
        cf_diag_free(&diag);
        cf_arena_free(&arena);
    }
}
