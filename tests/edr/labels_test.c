#include <string.h>

#include "edr/export.h"
#include "tests/edr/rig.h"

enum { CAUSES = 100 };

/* Causes differ by their strings' addresses, so the tails of one string serve. */
static const char *message(size_t number)
{
    static char letters[CAUSES + 1];
    memset(letters, 'm', CAUSES);
    return letters + number % CAUSES;
}

static uint64_t total_under(const cf_edr_readout *readout, ifc_label_t label, size_t *entries)
{
    uint64_t total = 0;
    *entries = 0;
    for (size_t i = 0; i < readout->entry_count; i++) {
        if (readout->entries[i].label == label) {
            total += readout->entries[i].count;
            ++*entries;
        }
    }
    return total;
}

TEST(EdrJournal, AFloodIsCountedInFewWritesAndPushesNothingOut)
{
    rig *car = rig_new();
    rig_trigger(car, 0, IFC_BOTTOM);
    rig_start(car);
    rig_refuse(car, DRIVER, "Before");
    rig_hold(car, 400, 0);
    for (size_t i = 0; i < 1000000; i++)
        rig_refuse(car, LOCATION, message(i));
    rig_refuse(car, MOTION, "After");
    const cf_edr_cause release = {CF_EDR_RELEASE, LOCATION, IFC_BOTTOM, "gps",
                                  "write",        "Region", ""};
    cf_edr_journal_note(&car->journal, MS(400), LOCATION, &release);
    rig_stop(car);

    size_t entries;
    const cf_edr_readout *readout = rig_read(car);
    EXPECT_EQ(readout->record_count, 1);
    EXPECT_EQ(total_under(readout, DRIVER, &entries), 1);
    EXPECT_EQ(total_under(readout, MOTION, &entries), 1);
    EXPECT_EQ(total_under(readout, LOCATION, &entries), 1000001);
    /* 32 causes, their overflow, and the release. */
    EXPECT_EQ(entries, 34);
    EXPECT_TRUE(car->writes < 350);
    rig_free(car);
}

TEST(EdrJournal, AfterAPowerCutEachCauseIsThereWithALowerBound)
{
    rig *car = rig_new();
    rig_start(car);
    for (int i = 0; i < 1000; i++)
        rig_refuse(car, MOTION, "Wheels");
    rig_refuse(car, MOTION, "Once");
    car->bytes.length = car->synced;
    const cf_edr_readout *readout = rig_read(car);
    ASSERT_EQ(readout->entry_count, 2);
    EXPECT_EQ(readout->entries[0].count, 256);
    EXPECT_STREQ(readout->entries[1].cause.message, "Once");
    EXPECT_FALSE(cf_edr_readout_is_closed(readout, 1));
    rig_free(car);
}

TEST(EdrJournal, ALabelWithoutAShareIsKeptUnderTheClearance)
{
    rig *car = rig_new();
    rig_start(car);
    rig_refuse(car, MOTION | DRIVER, "Mixed");
    rig_refuse(car, IFC_TAG(9), "Beyond");
    ASSERT_EQ(rig_read(car)->entry_count, 1);
    EXPECT_EQ(car->readout.entries->label, EVERYTHING);
    EXPECT_EQ(car->readout.entries->cause.from, MOTION | DRIVER);
    rig_free(car);
}

TEST(EdrJournal, EachLabelKeepsItsOwnLastEightCycles)
{
    rig *car = rig_new();
    for (int cycle = 1; cycle <= 12; cycle++) {
        rig_start(car);
        rig_refuse(car, cycle == 1 ? MOTION : LOCATION, "Any");
        rig_stop(car);
    }
    ASSERT_EQ(rig_read(car)->entry_count, 9);
    EXPECT_EQ(car->readout.entries[0].cycle, 1);
    EXPECT_EQ(car->readout.entries[1].cycle, 5);
    rig_free(car);
}

TEST(EdrLabels, AnElementHasItsTriggersLabelToo)
{
    rig *car = rig_new();
    car->inputs[RIG_ACCELERATION].label = MOTION;
    car->inputs[RIG_AIRBAG].label = DRIVER;
    rig_drive(car);
    const cf_edr_record *bump = rig_read(car)->records;
    /* That no air bag deployed is the air bag's to tell. */
    EXPECT_EQ(bump->event.label, MOTION | DRIVER);
    EXPECT_EQ(cf_edr_record_find(bump, CF_EDR_SPEED)->label, MOTION | DRIVER);
    EXPECT_EQ(cf_edr_record_find(bump, CF_EDR_EXTRA)->label, EVERYTHING);
    cf_edr_readout_restrict(&car->readout, MOTION | LOCATION);
    EXPECT_EQ(car->readout.record_count, 0);
    rig_free(car);
}

static uint64_t next(uint64_t *seed, uint64_t bound)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (*seed >> 33) % bound;
}

/* Three cycles of random events. `open` decides all that flows to MOTION, and `secret` the rest. */
static rig *random_life(uint64_t open, uint64_t secret)
{
    static const ifc_label_t hidden[] = {LOCATION, DRIVER, MOTION | DRIVER, EVERYTHING};
    rig *car = rig_new();
    const bool sensors_are_open = next(&open, 2);
    car->inputs[RIG_ACCELERATION].label = sensors_are_open ? MOTION : DRIVER;
    uint64_t *sensors = sensors_are_open ? &open : &secret;
    for (int cycle = 0; cycle < 3; cycle++) {
        car->plan.trigger_count = 0;
        for (int64_t ms = 0; ms < 1600; ms += 200) {
            if (next(&secret, 2))
                rig_trigger(car, ms, hidden[next(&secret, 4)]);
            if (!next(&open, 4))
                rig_trigger(car, ms, next(&open, 2) ? MOTION : IFC_BOTTOM);
        }
        rig_start(car);
        for (int step = 0; step < 16; step++) {
            rig_set(car, RIG_SPEED, (double)next(&open, 100));
            rig_set(car, RIG_AIRBAG, sensors_are_open && !next(&open, 12));
            if (next(&secret, 2))
                rig_set(car, RIG_LATITUDE, (double)next(&secret, 90));
            for (uint64_t i = next(&secret, 20); i > 0; i--)
                rig_refuse(car, hidden[next(&secret, 4)], message(next(&secret, CAUSES)));
            for (uint64_t i = next(&open, 3); i > 0; i--)
                rig_refuse(car, MOTION, message(next(&open, 4)));
            rig_pulse(car, 100, next(sensors, 4) ? 0 : -15);
        }
        /* Every other cycle ends in a power cut, after the recorder's clock has caught up. */
        cf_edr_capture_advance(&car->capture, MS(car->now_ms));
        if (next(&open, 2))
            rig_stop(car);
    }
    return car;
}

static cf_text copy_as(rig *car, ifc_label_t label)
{
    cf_text bytes = {0};
    cf_edr_readout *readout = rig_read(car);
    cf_edr_readout_restrict(readout, label);
    EXPECT_TRUE(cf_edr_readout_copy(readout, &readout->header, &car->key, &bytes));
    return bytes;
}

static bool same_bytes(cf_text a, cf_text b)
{
    const bool same = a.length == b.length && !memcmp(a.bytes, b.bytes, a.length);
    cf_text_free(&a);
    cf_text_free(&b);
    return same;
}

static cf_text shown(const cf_edr_readout *readout)
{
    cf_text text = {0};
    cf_edr_export_text(readout, &text);
    cf_edr_export_events_csv(readout, &text);
    cf_edr_export_journal_csv(readout, &text);
    return text;
}

TEST(EdrLabels, NoByteForAReaderDependsOnWhatIsHiddenFromIt)
{
    size_t records = 0;
    for (uint64_t seed = 1; seed <= 10; seed++) {
        rig *one = random_life(seed, 100 + seed), *other = random_life(seed, 200 + seed);
        EXPECT_FALSE(same_bytes(copy_as(one, EVERYTHING), copy_as(other, EVERYTHING)));
        EXPECT_TRUE(same_bytes(copy_as(one, MOTION), copy_as(other, MOTION)));
        EXPECT_TRUE(same_bytes(shown(&one->readout), shown(&other->readout)));
        records += one->readout.record_count;
        rig_free(one);
        rig_free(other);
    }
    EXPECT_TRUE(records > 20);
}

TEST(EdrLabels, ACopyIsSoundAndReadsLikeTheViewThatItWasMadeFrom)
{
    for (uint64_t seed = 1; seed <= 4; seed++) {
        rig *car = random_life(seed, 300 + seed);
        cf_text copy = copy_as(car, seed % 2 ? MOTION | DRIVER : EVERYTHING);
        const cf_text view = shown(&car->readout);
        EXPECT_TRUE(same_bytes(shown(rig_read_bytes(car, &copy)), view));
        EXPECT_EQ(car->readout.problem_count, 0);
        cf_text_free(&copy);
        rig_free(car);
    }
}
