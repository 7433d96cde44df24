#include <stdlib.h>
#include <string.h>

#include "edr/export.h"
#include "tests/edr/rig.h"

static rig *driven(bool keyed)
{
    rig *car = rig_new();
    car->key = keyed ? rig_key : (cf_edr_key){0};
    rig_drive(car);
    return car;
}

/* The offsets of the blocks and of the file's end, by the format's page. */
static size_t find_blocks(const cf_text *bytes, size_t *starts, size_t capacity)
{
    size_t count = 0;
    for (starts[0] = 16; starts[count] < bytes->length; count++) {
        ASSERT_TRUE(count + 1 < capacity);
        const uint8_t *front = (const uint8_t *)bytes->bytes + starts[count];
        starts[count + 1] =
            starts[count] + 64 + front[8] + ((size_t)front[9] << 8) + (front[5] ? 64 : 32);
    }
    return count;
}

static bool same_element(const cf_edr_element *a, const cf_edr_element *b)
{
    return !strcmp(a->name, b->name) && a->count == b->count && a->label == b->label &&
           !memcmp(a->values, b->values, a->count * sizeof *a->values);
}

/* Each element is one that was recorded, and a record that is called complete has them all. */
static size_t count_whole(const cf_edr_readout *found, const cf_edr_readout *truth)
{
    size_t whole = 0;
    for (size_t i = 0; i < found->record_count; i++) {
        const cf_edr_record *record = &found->records[i];
        const cf_edr_record *original = &truth->records[record->event.time_zero_ms > 6500];
        EXPECT_EQ(record->event.time_zero_ms, original->event.time_zero_ms);
        size_t same = 0;
        for (size_t j = 0; j < record->element_count; j++)
            for (size_t k = 0; k < original->element_count; k++)
                same += same_element(&record->elements[j], &original->elements[k]);
        EXPECT_EQ(same, record->element_count);
        if (record->event.complete) {
            EXPECT_EQ(same, original->element_count);
            EXPECT_EQ(record->event.locked, original->event.locked);
            whole++;
        }
    }
    return whole;
}

static size_t complete_events_within(rig *reference, size_t size)
{
    size_t starts[64], complete = 0;
    const size_t count = find_blocks(&reference->bytes, starts, CF_COUNT(starts));
    for (size_t i = 0; i < count && starts[i + 1] <= size; i++) {
        const char *block = reference->bytes.bytes + starts[i];
        complete += block[4] == 3 && block[64 + 26] == 1;
    }
    return complete;
}

static void check_after_power_cut(rig *car, rig *reference)
{
    const size_t expected = complete_events_within(reference, car->bytes.length);
    car->fatal_write = 0;
    rig_start(car);
    rig_stop(car);
    const cf_edr_readout *found = rig_read(car);
    EXPECT_FALSE(car->store.damaged);
    EXPECT_EQ(found->problem_count, 0);
    EXPECT_EQ(found->torn_bytes, 0);
    EXPECT_EQ(count_whole(found, &reference->readout), expected);
    EXPECT_TRUE(cf_edr_readout_latest_cycle(found).closed);
}

TEST(EdrStore, SurvivesAPowerCutInEveryWrite)
{
    static const size_t torn_sizes[] = {0, 1, 63, 64, 100, SIZE_MAX};
    rig *reference = driven(true);
    ASSERT_EQ(rig_read(reference)->record_count, 2);
    size_t incomplete = 0;
    for (size_t write = 1; write <= reference->writes; write++) {
        for (size_t i = 0; i <= CF_COUNT(torn_sizes); i++) {
            rig *car = rig_new();
            car->key = rig_key;
            car->fatal_write = write;
            car->torn_size = i < CF_COUNT(torn_sizes) ? torn_sizes[i] : 0;
            rig_drive(car);
            EXPECT_TRUE(car->store.failed);
            /* The last case also loses all that was not synced, which is no finished record. */
            if (i == CF_COUNT(torn_sizes)) {
                EXPECT_EQ(complete_events_within(reference, car->synced),
                          complete_events_within(reference, car->bytes.length));
                car->bytes.length = car->synced;
            }
            check_after_power_cut(car, reference);
            incomplete +=
                car->readout.record_count - count_whole(&car->readout, &reference->readout);
            rig_free(car);
        }
    }
    EXPECT_TRUE(incomplete > 100);
    rig_free(reference);
}

TEST(EdrStore, AFileThatIsCutShortReadsAsAfterAPowerCut)
{
    rig *reference = driven(false), *reader = rig_new();
    size_t starts[64];
    find_blocks(&reference->bytes, starts, CF_COUNT(starts));
    rig_read(reference);
    for (cf_text cut = reference->bytes; (cut.length -= 5) >= starts[1];) {
        const cf_edr_readout *found = rig_read_bytes(reader, &cut);
        ASSERT_EQ(found->problem_count, 0);
        ASSERT_EQ(count_whole(found, &reference->readout),
                  complete_events_within(reference, cut.length));
        EXPECT_FALSE(cf_edr_readout_latest_cycle(found).closed);
    }
    rig_free(reader);
    rig_free(reference);
}

TEST(EdrStore, TheLockAndThePreCrashDataAreCommittedBeforeTheEventEnds)
{
    rig *car = rig_new();
    rig_start(car);
    rig_set(car, RIG_SPEED, 72);
    rig_hold(car, 1000, 0);
    rig_hold(car, 50, -100);
    rig_set(car, RIG_AIRBAG, 1);
    rig_hold(car, 2, -100);
    car->bytes.length = car->synced;
    ASSERT_EQ(rig_read(car)->record_count, 1);
    const cf_edr_record *record = car->readout.records;
    EXPECT_TRUE(record->event.locked);
    EXPECT_FALSE(record->event.complete);
    EXPECT_NEAR(rig_value(record, CF_EDR_SPEED, 10), 72, 0);
    EXPECT_NEAR(rig_value(record, CF_EDR_DRIVER_AIRBAG_TIME, 0), 50, 0);
    rig_free(car);
}

TEST(EdrStore, AnUnfinishedEventOverwritesNothing)
{
    rig *car = rig_new();
    for (int64_t second = 1; second <= 3; second++)
        rig_trigger(car, 1000 * second, IFC_BOTTOM);
    rig_start(car);
    rig_hold(car, 3100, 0);
    ASSERT_EQ(rig_read(car)->record_count, 3);
    rig_hold(car, 300, 0);
    ASSERT_EQ(rig_read(car)->record_count, 2);
    EXPECT_EQ(car->readout.records[0].event.time_zero_ms, 2000);
    rig_free(car);
}

TEST(EdrStore, EveryChangedByteIsFoundAndPlacedWithoutTheKey)
{
    rig *car = driven(true), *reference = driven(true), *reader = rig_new();
    rig_read(reference);
    for (size_t at = 0; at < car->bytes.length; at++) {
        const char original = car->bytes.bytes[at];
        car->bytes.bytes[at] = (char)(original ^ (1 << at % 8));
        if (at < CF_EDR_PREAMBLE_SIZE) {
            cf_diag diag = {0};
            EXPECT_EQ(cf_edr_readout_parse(&reader->readout, &car->bytes, &reader->key, "f", &diag),
                      CF_BAD_INPUT);
            EXPECT_CONTAINS(test_diag_text(&diag), at < 12 ? "bytes 0 to 11" : "bytes 12 to 15");
        } else {
            const cf_edr_readout *found = rig_read_bytes(reader, &car->bytes);
            ASSERT_EQ(found->problem_count, 1);
            ASSERT_TRUE(at - found->problems[0].offset < found->problems[0].size);
            ASSERT_EQ(found->block_count, reference->readout.block_count - 1);
            ASSERT_EQ(found->record_count, 2);
            ASSERT_TRUE(count_whole(found, &reference->readout) >= 1);
        }
        car->bytes.bytes[at] = original;
    }
    rig_free(reader);
    rig_free(reference);
    rig_free(car);
}

/* The file with these ranges of it, one after another. */
static cf_edr_readout *read_spliced(rig *reader, const rig *source, const size_t *ranges,
                                    size_t count)
{
    reader->bytes.length = 0;
    for (size_t i = 0; i < count; i += 2)
        cf_text_add(&reader->bytes, source->bytes.bytes + ranges[i], ranges[i + 1] - ranges[i]);
    return rig_read(reader);
}

TEST(EdrStore, EveryRemovedSwappedOrRepeatedBlockIsFoundAndPlaced)
{
    rig *car = driven(true), *reader = rig_new();
    reader->key = rig_key;
    rig_read(car);
    size_t at[64];
    const size_t count = find_blocks(&car->bytes, at, CF_COUNT(at)), end = at[count];
    for (size_t i = 0; i + 1 < count; i++) {
        const size_t removed[] = {0, at[i], at[i + 1], end};
        const size_t swapped[] = {0, at[i], at[i + 1], at[i + 2], at[i], at[i + 1], at[i + 2], end};
        const size_t repeated[] = {0, at[i + 1], at[i], end};
        const struct {
            const size_t *ranges, count, place;
        } edits[] = {{removed, 4, at[i]}, {swapped, 8, at[i]}, {repeated, 4, at[i + 1]}};
        for (size_t j = 0; j < CF_COUNT(edits); j++) {
            const cf_edr_readout *found =
                read_spliced(reader, car, edits[j].ranges, edits[j].count);
            ASSERT_TRUE(found->problem_count > 0);
            EXPECT_EQ(found->problems[0].offset, edits[j].place);
            EXPECT_EQ(found->record_count, 2);
            count_whole(found, &car->readout);
        }
    }
    rig_free(reader);
    rig_free(car);
}

TEST(EdrStore, BytesCutFromInsideABlockDoNotPassForAPowerCut)
{
    rig *car = driven(false), *reader = rig_new();
    size_t at[64];
    const size_t count = find_blocks(&car->bytes, at, CF_COUNT(at));
    ASSERT_TRUE(count > 2);
    const size_t ranges[] = {0, at[count - 2] + 64, at[count - 1], at[count]};
    EXPECT_EQ(read_spliced(reader, car, ranges, 4)->problem_count, 1);
    EXPECT_TRUE(cf_edr_readout_latest_cycle(&reader->readout).closed);
    rig_free(reader);
    rig_free(car);
}

TEST(EdrStore, ABlockForgedWithoutTheKeyFailsOnlyTheMac)
{
    rig *car = driven(true);
    car->store.key.bytes[0] ^= 1;
    cf_edr_store_begin_cycle(&car->store, 1);
    ASSERT_EQ(rig_read(car)->problem_count, 1);
    EXPECT_CONTAINS(car->readout.problems[0].text, "wrong MAC");
    EXPECT_EQ(cf_edr_readout_latest_cycle(&car->readout).number, 1);
    car->key.size = 0;
    EXPECT_EQ(rig_read(car)->problem_count, 0);
    rig_free(car);
}

TEST(EdrStore, ALockedRecordOutlastsLaterCycles)
{
    rig *car = driven(true);
    rig_trigger(car, 100, IFC_BOTTOM);
    for (int cycle = 2; cycle <= 5; cycle++) {
        rig_start(car);
        rig_hold(car, 500, 0);
        rig_stop(car);
    }
    const cf_edr_readout *found = rig_read(car);
    ASSERT_EQ(found->record_count, 3);
    EXPECT_TRUE(found->records[0].event.locked);
    EXPECT_EQ(found->records[0].event.cycle, 1);
    EXPECT_EQ(found->records[1].event.cycle, 4);
    EXPECT_EQ(cf_edr_readout_latest_cycle(found).number, 5);
    rig_free(car);
}

TEST(EdrStore, GoesOnAfterDamageAndLeavesItInPlace)
{
    rig *car = driven(false);
    const size_t size = car->bytes.length;
    car->bytes.bytes[size - 1] ^= 1;
    rig_drive(car);
    EXPECT_TRUE(car->store.damaged);
    ASSERT_EQ(rig_read(car)->problem_count, 1);
    EXPECT_EQ(car->readout.problems[0].offset + car->readout.problems[0].size, size);
    EXPECT_EQ(car->readout.record_count, 4);
    rig_free(car);
}

TEST(EdrStore, RefusesAMediumThatIsNotItsOwnAndLeavesItAlone)
{
    rig *car = driven(true);
    const size_t size = car->bytes.length;
    car->key.bytes[0] ^= 1;
    EXPECT_EQ(rig_open(car), CF_EDR_STORE_OTHER_KEY);
    car->key.size = 0;
    EXPECT_EQ(rig_open(car), CF_EDR_STORE_OTHER_KEY);

    cf_edr_header other = rig_header;
    other.lattice.count = 2;
    const cf_edr_io io = car->store.io;
    EXPECT_EQ(cf_edr_store_open(&car->store, &io, size, &other, &rig_key),
              CF_EDR_STORE_OTHER_HEADER);
    car->bytes.bytes[90] ^= 1;
    EXPECT_EQ(rig_open(car), CF_EDR_STORE_FOREIGN);
    car->bytes.bytes[0] = 'X';
    EXPECT_EQ(rig_open(car), CF_EDR_STORE_FOREIGN);
    EXPECT_EQ(car->bytes.length, size);
    rig_free(car);
}

TEST(EdrStore, HoldsTheLargestLattice)
{
    char *name = cf_alloc(400, 1);
    memset(name, 'x', 399);
    const char *names[CF_MAX_ELEMENTS];
    const ifc_label_t labels[CF_MAX_ELEMENTS] = {0};
    for (size_t i = 0; i < CF_MAX_ELEMENTS; i++)
        names[i] = name;
    rig *car = rig_new();
    const cf_edr_header header = {.recorder = name,
                                  .lattice = {false, CF_MAX_ELEMENTS, names, labels}};
    EXPECT_TRUE(cf_edr_readout_copy(&car->readout, &header, &rig_key, &car->bytes));
    EXPECT_EQ(rig_read(car)->header.lattice.count, CF_MAX_ELEMENTS);
    EXPECT_EQ(strlen(car->readout.header.lattice.names[255]), CF_EDR_MAX_TEXT);
    free(name);
    rig_free(car);
}
