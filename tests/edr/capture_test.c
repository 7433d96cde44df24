#include <math.h>

#include "tests/edr/rig.h"

static rig *started(void)
{
    rig *car = rig_new();
    rig_start(car);
    rig_hold(car, 1000, 0);
    return car;
}

/* Ends the cycle a while later, and checks how many records there are. */
static const cf_edr_record *records(rig *car, size_t expected)
{
    rig_hold(car, 400, 0);
    rig_stop(car);
    const cf_edr_readout *readout = rig_read(car);
    EXPECT_EQ(readout->problem_count, 0);
    ASSERT_EQ(readout->record_count, expected);
    return readout->records;
}

TEST(EdrCapture, DeltaVFollowsAHalfSineWorkedOutByHand)
{
    /* 40 km/h in 100 ms: -20 (1 - cos(pi t / 100 ms)) km/h, each 10 ms. */
    static const double by_hand[] = {0,      -0.98,  -3.82,  -8.24,  -13.82, -20,
                                     -26.18, -31.76, -36.18, -39.02, -40};
    rig *car = started();
    rig_pulse(car, 100, -40);
    const cf_edr_record *record = records(car, 1);
    EXPECT_NEAR((double)record->event.time_zero_ms, 1000, 1);
    /* The curve passes 8 km/h at 29.5 ms. */
    EXPECT_NEAR((double)record->event.trigger_ms, 1030, 1);
    EXPECT_EQ(cf_edr_record_find(record, CF_EDR_DELTA_V)->count, 26);
    for (size_t i = 0; i <= 25; i++)
        EXPECT_NEAR(rig_value(record, CF_EDR_DELTA_V, i), by_hand[i < 10 ? i : 10], 0.5);
    EXPECT_NEAR(rig_value(record, CF_EDR_MAX_DELTA_V, 0), -40, 0.05);
    EXPECT_NEAR(rig_value(record, CF_EDR_MAX_DELTA_V_TIME, 0), 100, 2);
    EXPECT_TRUE(record->event.complete);
    EXPECT_FALSE(record->event.locked);
    rig_free(car);
}

TEST(EdrCapture, TheThresholdIs8KmhWithin150MsInEitherDirection)
{
    /* The middle 150 ms of a 300 ms half sine hold sin(45 degrees) of its total. */
    static const struct {
        int64_t duration_ms;
        double total_kmh;
        size_t records;
    } cases[] = {{100, -7.95, 0}, {100, -8.05, 1}, {100, 7.95, 0}, {100, 8.05, 1},
                 {300, -11.2, 0}, {300, -11.4, 1}, {20, -7.9, 0},  {20, -8.1, 1}};
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        rig *car = started();
        rig_pulse(car, cases[i].duration_ms, cases[i].total_kmh);
        const cf_edr_record *record = records(car, cases[i].records);
        if (cases[i].records && cases[i].duration_ms <= 100)
            EXPECT_NEAR(rig_value(record, CF_EDR_MAX_DELTA_V, 0), cases[i].total_kmh, 0.5);
        rig_free(car);
    }
}

TEST(EdrCapture, HardBrakingMakesNoRecord)
{
    rig *car = started();
    rig_hold(car, 3000, -1.3 * 9.81);
    records(car, 0);
    rig_free(car);
}

TEST(EdrCapture, TheMaximumIsFoundBeforeARebound)
{
    rig *car = started();
    rig_pulse(car, 80, -30);
    rig_pulse(car, 80, 6);
    const cf_edr_record *record = records(car, 1);
    EXPECT_NEAR(rig_value(record, CF_EDR_MAX_DELTA_V, 0), -30, 0.1);
    EXPECT_NEAR(rig_value(record, CF_EDR_MAX_DELTA_V_TIME, 0), 80, 2);
    EXPECT_NEAR(rig_value(record, CF_EDR_DELTA_V, 25), -24, 0.1);
    rig_free(car);
}

TEST(EdrCapture, TheMaximumEnds30MsAfterTheEvent)
{
    /* 5 m/s^2 is 0.018 km/h each ms. The 20 ms that end at 78 ms hold 0.72 km/h of the impact and
     * 0.32 of the braking, and those that end at 79 ms hold 0.36 and 0.34. */
    rig *car = started();
    rig_hold(car, 60, -100);
    rig_hold(car, 400, -5);
    const cf_edr_record *record = records(car, 1);
    EXPECT_NEAR(rig_value(record, CF_EDR_MAX_DELTA_V_TIME, 0), 79 + 30, 0);
    EXPECT_NEAR(rig_value(record, CF_EDR_MAX_DELTA_V, 0), -21.6 - 49 * 0.018, 0.01);
    rig_free(car);
}

TEST(EdrCapture, AnImpactAfterAnEventsEndGetsItsOwnRecord)
{
    rig *car = started();
    rig_pulse(car, 60, -10);
    rig_hold(car, 80, 0);
    rig_pulse(car, 80, -30);
    const cf_edr_record *record = records(car, 2);
    EXPECT_NEAR(rig_value(&record[0], CF_EDR_MAX_DELTA_V, 0), -10, 0.1);
    EXPECT_TRUE(record[0].event.complete);
    EXPECT_NEAR(rig_value(&record[1], CF_EDR_MAX_DELTA_V, 0), -30, 0.1);
    EXPECT_EQ(record[1].event.since_previous_ms, 140);
    rig_free(car);
}

TEST(EdrCapture, ADeploymentLocksTheRecordOfTheImpactUnderWay)
{
    rig *car = started();
    rig_pulse(car, 60, -10);
    rig_hold(car, 80, 0);
    rig_hold(car, 10, -100);
    rig_set(car, RIG_AIRBAG, 1);
    rig_hold(car, 50, -100);
    const cf_edr_record *record = records(car, 2);
    EXPECT_FALSE(record[0].event.locked);
    EXPECT_TRUE(record[1].event.locked);
    EXPECT_NEAR(rig_value(&record[1], CF_EDR_DRIVER_AIRBAG_TIME, 0), 10, 0);
    rig_free(car);
}

TEST(EdrCapture, TwoBumpsThatTriggerTogetherStartAtTheFirst)
{
    rig *car = started();
    rig_pulse(car, 40, -5);
    rig_hold(car, 50, 0);
    rig_pulse(car, 40, -5);
    const cf_edr_record *record = records(car, 1);
    EXPECT_NEAR((double)record->event.time_zero_ms, 1000, 1);
    EXPECT_NEAR(rig_value(record, CF_EDR_MAX_DELTA_V, 0), -10, 0.1);
    rig_free(car);
}

TEST(EdrCapture, OneLongImpactIsOneEvent)
{
    rig *car = started();
    rig_hold(car, 900, -30);
    records(car, 1);
    rig_free(car);
}

TEST(EdrCapture, AnImpactAcrossTheEndOfARecordGetsItsOwn)
{
    rig *car = started();
    rig_pulse(car, 100, -20);
    rig_hold(car, 160, 0);
    rig_pulse(car, 100, -30);
    const cf_edr_record *second = records(car, 2) + 1;
    EXPECT_EQ(second->event.multi_event_number, 2);
    EXPECT_EQ(second->event.since_previous_ms, 260);
    EXPECT_NEAR(rig_value(second, CF_EDR_MAX_DELTA_V, 0), -30, 0.1);
    rig_free(car);
}

TEST(EdrCapture, EventsOver5SApartAreNotOneCrash)
{
    rig *car = started();
    rig_pulse(car, 100, -20);
    rig_hold(car, 5000, 0);
    rig_pulse(car, 100, -20);
    const cf_edr_record *second = records(car, 2) + 1;
    EXPECT_EQ(second->event.multi_event_number, 1);
    EXPECT_EQ(second->event.since_previous_ms, 5100);
    rig_free(car);
}

TEST(EdrCapture, ADeploymentBeforeTheImpactIsTimeZero)
{
    rig *car = started();
    rig_set(car, RIG_AIRBAG, 1);
    rig_hold(car, 30, 0);
    rig_pulse(car, 100, -40);
    const cf_edr_record *record = records(car, 1);
    EXPECT_EQ(record->event.time_zero_ms, 1000);
    EXPECT_EQ(record->event.trigger, CF_EDR_BY_DEPLOYMENT);
    EXPECT_TRUE(record->event.locked);
    EXPECT_NEAR(rig_value(record, CF_EDR_DRIVER_AIRBAG_TIME, 0), 0, 0);
    EXPECT_NEAR(rig_value(record, CF_EDR_MAX_DELTA_V_TIME, 0), 130, 2);
    rig_free(car);
}

TEST(EdrCapture, ADeploymentDuringTheImpactIsTimedFromItsStart)
{
    /* 5 g passes the threshold after 46 ms, so one deployment comes before it and one after. */
    for (int64_t delay_ms = 15; delay_ms <= 65; delay_ms += 50) {
        rig *car = started();
        rig_hold(car, delay_ms, -49);
        rig_set(car, RIG_AIRBAG, 1);
        rig_hold(car, 100 - delay_ms, -49);
        const cf_edr_record *record = records(car, 1);
        EXPECT_EQ(record->event.time_zero_ms, 1000);
        EXPECT_TRUE(record->event.locked);
        EXPECT_NEAR(rig_value(record, CF_EDR_DRIVER_AIRBAG_TIME, 0), (double)delay_ms, 0);
        rig_free(car);
    }
}

TEST(EdrCapture, ADeploymentInTheLastInstantIsKeptAsIncomplete)
{
    rig *car = started();
    cf_edr_capture_set(&car->capture, RIG_AIRBAG, MS(1000) + 300, 1);
    cf_edr_capture_finish(&car->capture, MS(1000) + 400);
    ASSERT_EQ(rig_read(car)->record_count, 1);
    EXPECT_TRUE(car->readout.records->event.locked);
    EXPECT_FALSE(car->readout.records->event.complete);
    EXPECT_TRUE(cf_edr_record_find(car->readout.records, CF_EDR_MAX_DELTA_V) == NULL);
    rig_free(car);
}

TEST(EdrCapture, NewEventsOverwriteTheOldestUnlockedAndNeverALockedOne)
{
    rig *car = started();
    rig_set(car, RIG_AIRBAG, 1);
    for (int i = 0; i < 6; i++) {
        rig_pulse(car, 100, -10 - i);
        rig_hold(car, 900, 0);
    }
    const cf_edr_record *record = records(car, 3);
    EXPECT_TRUE(record[0].event.locked);
    EXPECT_NEAR(rig_value(&record[0], CF_EDR_MAX_DELTA_V, 0), -10, 0.1);
    EXPECT_NEAR(rig_value(&record[1], CF_EDR_MAX_DELTA_V, 0), -14, 0.1);
    EXPECT_NEAR(rig_value(&record[2], CF_EDR_MAX_DELTA_V, 0), -15, 0.1);
    rig_free(car);
}

TEST(EdrCapture, ThePreCrashTableIsExactHoweverFastTheSignalChanges)
{
    rig *car = rig_new();
    car->plan.pre_crash_ms = 20000;
    car->plan.step_ms = 100;
    rig_start(car);
    /* A slow pulse triggers long after time zero, so the ring must reach furthest back. */
    for (int64_t ms = 0; ms < 45200; ms++) {
        rig_hold(car, 1, ms >= 45037 && ms < 45187 ? -15 : 0);
        cf_edr_capture_set(&car->capture, RIG_SPEED, MS(ms) + 500, -1);
        cf_edr_capture_set(&car->capture, RIG_SPEED, MS(ms + 1), (double)ms + 1);
    }
    const cf_edr_record *record = records(car, 1);
    EXPECT_EQ(record->event.time_zero_ms, 45037);
    EXPECT_EQ(cf_edr_record_find(record, CF_EDR_SPEED)->count, 201);
    for (size_t i = 0; i <= 200; i++)
        EXPECT_NEAR(rig_value(record, CF_EDR_SPEED, i), 25037 + 100 * (double)i, 0);
    rig_free(car);
}

TEST(EdrCapture, TheBeltIsReadOneSecondBeforeTimeZero)
{
    rig *car = rig_new();
    rig_trigger(car, 2000, IFC_BOTTOM);
    rig_start(car);
    rig_hold(car, 1000, 0);
    rig_set(car, RIG_BELT, 3);
    rig_hold(car, 1, 0);
    rig_set(car, RIG_BELT, 0);
    rig_hold(car, 1000, 0);
    EXPECT_NEAR(rig_value(records(car, 1), CF_EDR_DRIVER_BELT, 0), 1, 0);
    rig_free(car);
}

TEST(EdrCapture, WhatWasNotHeardIsNotAvailable)
{
    rig *car = rig_new();
    car->inputs[RIG_SPEED].timeout_ns = MS(600);
    rig_trigger(car, 4000, IFC_BOTTOM);
    rig_start(car);
    for (car->now_ms = 500; car->now_ms <= 2500; car->now_ms += 2000)
        rig_set(car, RIG_SPEED, 50);
    const cf_edr_record *record = records(car, 1);
    /* From -1 s to 4 s into the cycle: heard at 0.5 s and 2.5 s, and good for 0.6 s. */
    for (size_t i = 0; i <= 10; i++)
        EXPECT_EQ(rig_value(record, CF_EDR_SPEED, i) == 50, i == 3 || i == 4 || i == 7 || i == 8);
    EXPECT_TRUE(isnan(rig_value(record, CF_EDR_SPEED, 10)));
    EXPECT_TRUE(isnan(rig_value(record, CF_EDR_BRAKE, 10)));
    EXPECT_TRUE(isnan(rig_value(record, CF_EDR_DELTA_V, 0)));
    EXPECT_TRUE(isnan(rig_value(record, CF_EDR_MAX_DELTA_V, 0)));
    EXPECT_TRUE(isnan(rig_value(record, CF_EDR_DRIVER_AIRBAG, 0)));
    EXPECT_TRUE(cf_edr_record_find(record, CF_EDR_PEDAL) == NULL);
    rig_free(car);
}

TEST(EdrCapture, ASensorThatDiesInTheImpactGivesNoMaximum)
{
    rig *car = started();
    rig_hold(car, 40, -200);
    car->now_ms += 1000;
    const cf_edr_record *record = records(car, 1);
    EXPECT_NEAR(rig_value(record, CF_EDR_DELTA_V, 3), -21.6, 0.01);
    EXPECT_TRUE(isnan(rig_value(record, CF_EDR_DELTA_V, 5)));
    EXPECT_TRUE(isnan(rig_value(record, CF_EDR_MAX_DELTA_V, 0)));
    rig_free(car);
}

TEST(EdrCapture, ValuesThatAreNoNumbersDoNotBlindIt)
{
    rig *car = started();
    rig_hold(car, 5, NAN);
    rig_hold(car, 5, INFINITY);
    rig_hold(car, 5, 1e300);
    rig_hold(car, 500, 0);
    rig_pulse(car, 100, -40);
    EXPECT_NEAR(rig_value(records(car, 1), CF_EDR_MAX_DELTA_V, 0), -40, 0.1);
    rig_free(car);
}

TEST(EdrCapture, WithoutAnAccelerationAYearOfSilenceTakesNoTime)
{
    const int64_t year_ms = INT64_C(365) * 24 * 3600 * 1000;
    rig *car = rig_new();
    car->inputs[RIG_ACCELERATION] = (cf_edr_input){.role = CF_EDR_PEDAL};
    rig_trigger(car, year_ms, IFC_BOTTOM);
    rig_start(car);
    car->now_ms = year_ms - 500;
    rig_set(car, RIG_SPEED, 30);
    car->now_ms = 2 * year_ms;
    rig_set(car, RIG_AIRBAG, 1);
    car->now_ms = 3 * year_ms;
    const cf_edr_record *record = records(car, 2);
    EXPECT_EQ(record[0].event.time_zero_ms, year_ms);
    EXPECT_TRUE(isnan(rig_value(&record[0], CF_EDR_SPEED, 8)));
    EXPECT_NEAR(rig_value(&record[0], CF_EDR_SPEED, 9), 30, 0);
    EXPECT_EQ(record[1].event.time_zero_ms, 2 * year_ms);
    EXPECT_TRUE(record[1].event.locked && record[1].event.complete);
    rig_free(car);
}
