#include <jansson.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "edr/words.h"
#include "tests/edr/rig.h"

/* What rig_drive wrote, with rig_key, when format 1 was made. It must never be written anew. */
#define SAMPLE "tests/edr/samples/format-1.edr"
#define SAMPLE_HEAD "051836ba789f2f7c76154f17fc6a09369804c30987a4e73a65828c9683247b1a"

static cf_text bytes_of(const char *path)
{
    cf_diag diag = {0};
    cf_text bytes = {0};
    ASSERT_EQ(cf_file_read(path, 1 << 20, &bytes, &diag), CF_OK);
    return bytes;
}

static bool holds(const char *path, const void *part, size_t size)
{
    cf_text bytes = bytes_of(path);
    const bool found = memmem(bytes.bytes, bytes.length, part, size) != NULL;
    cf_text_free(&bytes);
    return found;
}

/* The sample without its last `cut` bytes, and with the byte at `changed` changed, unless 0. */
static const char *spoilt_sample(size_t cut, size_t changed)
{
    cf_diag diag = {0};
    cf_text bytes = bytes_of(SAMPLE);
    if (changed)
        bytes.bytes[changed] ^= 1;
    ASSERT_EQ(cf_file_write(test_path("spoilt.edr"), bytes.bytes, bytes.length - cut, &diag),
              CF_OK);
    cf_text_free(&bytes);
    return test_path("spoilt.edr");
}

static void expect_refusal(test_output output, int status, const char *part)
{
    EXPECT_STATUS(output, status);
    EXPECT_CONTAINS(output.err, part);
}

TEST(EdrCommand, OpensTheSampleOfFormat1)
{
    EXPECT_STATUS(CANFLOW("edr", "verify", SAMPLE, "--key", RIG_KEY_HEX, "--head", SAMPLE_HEAD), 0);
    const test_output shown = CANFLOW("edr", "show", SAMPLE);
    EXPECT_STATUS(shown, 0);
    EXPECT_CONTAINS(shown.out, "Event 1: triggered by delta-V, not locked, complete");
    EXPECT_CONTAINS(shown.out, "Event 2: triggered by delta-V, locked, complete");
    EXPECT_CONTAINS(shown.out, "Maximum delta-V             -40 km/h");
    EXPECT_CONTAINS(shown.out, "Driver's belt at -1 s       buckled");
    EXPECT_CONTAINS(shown.out, "Accelerator pedal           not available");
    EXPECT_CONTAINS(shown.out, "-2.0             70             on         48.1177");
    EXPECT_CONTAINS(shown.out, "1.000000 s to 5.000000 s: 5 refusals of radio's write of Position, "
                               "from [location] to [], at radio.c:7");
}

TEST(EdrCommand, GivesJsonWithNullForWhatIsNotAvailable)
{
    json_t *result = json_loads(CANFLOW("edr", "show", SAMPLE, "--json").out, 0, NULL);
    json_t *crash = json_array_get(json_object_get(result, "events"), 1), *speeds;
    double maximum, since;
    int locked;
    ASSERT_EQ(json_unpack(crash, "{s:b, s:f, s:{s:n, s:{s:o}, s:{s:f}}}", "locked", &locked,
                          "since_previous_s", &since, "elements", "pedal", "speed", "values",
                          &speeds, "max_delta_v", "value", &maximum),
              0);
    EXPECT_TRUE(locked);
    EXPECT_NEAR(since, 1, 0);
    EXPECT_NEAR(maximum, -40, 0.05);
    EXPECT_NEAR(json_real_value(json_array_get(speeds, 0)), 80, 0);
    EXPECT_STREQ(CANFLOW("edr", "export", SAMPLE, "--format", "json").out,
                 CANFLOW("edr", "show", SAMPLE, "--json").out);
    json_decref(result);
}

TEST(EdrCommand, GivesCsvOfEventsAndOfTheJournal)
{
    EXPECT_STATUS(CANFLOW("edr", "export", SAMPLE, "--out", test_path("a.CSV")), 0);
    const char *events = test_read(test_path("a.CSV"));
    EXPECT_CONTAINS(events, "\n2,\"speed\",-5,80,\"km/h\",\"[]\"\n");
    EXPECT_CONTAINS(events, "\n2,\"pedal\",,not available,");
    EXPECT_CONTAINS(events, "\n2,\"latitude\",0,48.1178,\"deg\",\"[location]\"\n");
    EXPECT_CONTAINS(CANFLOW("edr", "export", SAMPLE, "--format", "csv", "--journal").out,
                    "\n1,refusal,5,1,1.000000000,5.000000000,0,\"[location]\",\"radio\",");
}

TEST(EdrCommand, AWorkshopSeesSpeedAndBrakesButNotLocation)
{
    static const char *const spellings[] = {"motion,driver", "[motion, driver]",
                                            " driver , motion"};
    for (size_t i = 0; i < CF_COUNT(spellings); i++) {
        const test_output shown = CANFLOW("edr", "show", SAMPLE, "--as", spellings[i]);
        EXPECT_STATUS(shown, 0);
        EXPECT_CONTAINS(shown.out, "-2.0             70             on\n");
        EXPECT_CONTAINS(shown.out, "Wheels");
        EXPECT_LACKS(shown.out, "latitude");
        EXPECT_LACKS(shown.out, "Position");
    }
    EXPECT_CONTAINS(CANFLOW("edr", "show", SAMPLE, "--as", "[]").out,
                    "at -1 s       not available");
    expect_refusal(CANFLOW("edr", "show", SAMPLE, "--as", "moton"), 2, "did you mean 'motion'?");
}

TEST(EdrCommand, ACopyVerifiesAndHoldsNoHiddenByte)
{
    const char *copy = test_path("copy.edr"),
               *key = test_write("key", "\xEF\xBB\xBF" RIG_KEY_HEX "\r\n");
    EXPECT_STATUS(
        CANFLOW("edr", "export", SAMPLE, "--as", "motion", "--key-file", key, "--out", copy), 0);
    EXPECT_CONTAINS(CANFLOW("edr", "verify", copy, "--key-file", key).out, "(an exported copy)");
    const double latitude = 48.1173 + 0.0001 * 5;
    EXPECT_TRUE(holds(SAMPLE, &latitude, sizeof latitude));
    EXPECT_FALSE(holds(copy, &latitude, sizeof latitude));
    EXPECT_FALSE(holds(copy, "Position", 8));
    EXPECT_FALSE(holds(copy, rig_key.bytes, rig_key.size));
    EXPECT_CONTAINS(CANFLOW("edr", "show", copy, "--as", "motion,location").out,
                    "flows to          [motion]\n");
}

TEST(EdrCommand, DamageFailsNamesItsPlaceAndLeavesTheRestReadable)
{
    /* The header is bytes 16 to 213, and the cycle's block 214 to 346. */
    const char *path = spoilt_sample(0, 300);
    expect_refusal(CANFLOW("edr", "verify", path), 1,
                   "block 2 (an ignition cycle, bytes 214 to 346) is damaged");
    EXPECT_CONTAINS(CANFLOW("edr", "verify", path, "--json").out, "\"offset\": 214");
    const test_output shown = CANFLOW("edr", "show", path);
    EXPECT_STATUS(shown, 1);
    EXPECT_CONTAINS(shown.out, "Event 2: triggered by delta-V, locked, complete");
    EXPECT_LACKS(CANFLOW("edr", "show", path, "--as", "[]").err, "214");

    EXPECT_STATUS(CANFLOW("edr", "export", path, "--out", test_path("copy.edr")), 1);
    EXPECT_CONTAINS(CANFLOW("edr", "verify", test_path("copy.edr")).out, "from a damaged file");
    expect_refusal(CANFLOW("edr", "show", spoilt_sample(0, 100), "--as", "[]"), 1,
                   "header is damaged");
    expect_refusal(CANFLOW("edr", "verify", spoilt_sample(0, 3)), 2, "not a recorder file");
    expect_refusal(CANFLOW("edr", "verify", spoilt_sample(0, 13)), 2, "use a newer canflow");
}

TEST(EdrCommand, OnlyTheHeadShowsThatTheNewestBlocksWereCutOff)
{
    /* The last block has 133 bytes. */
    for (size_t cut = 133; cut <= 2133; cut += 1000) {
        const char *path = spoilt_sample(cut, 0);
        const test_output plain = CANFLOW("edr", "verify", path, "--key", RIG_KEY_HEX);
        EXPECT_STATUS(plain, 0);
        EXPECT_CONTAINS(plain.out, "as after a power cut");
        expect_refusal(CANFLOW("edr", "verify", path, "--head", SAMPLE_HEAD), 1, "were cut off");
    }
}

TEST(EdrCommand, AHeadWithBlocksAfterItFails)
{
    rig *car = rig_new();
    char head[CF_EDR_HASH_TEXT_SIZE];
    rig_drive(car);
    cf_edr_hash_format(&car->store.chain.head, head);
    EXPECT_STATUS(CANFLOW("edr", "verify", rig_save(car, "a.edr"), "--head", head), 0);
    rig_start(car);
    expect_refusal(CANFLOW("edr", "verify", rig_save(car, "a.edr"), "--head", head), 1,
                   "more follows it");
    rig_free(car);
}

TEST(EdrCommand, AKeyRejectsOtherKeysAndFilesWithoutMacs)
{
    expect_refusal(CANFLOW("edr", "verify", SAMPLE, "--key", test_format("%sff", RIG_KEY_HEX)), 1,
                   "wrong MAC");
    EXPECT_CONTAINS(CANFLOW("edr", "verify", SAMPLE).out, "not checked: give the key");
    EXPECT_STATUS(CANFLOW("edr", "export", SAMPLE, "--out", test_path("bare.edr")), 0);
    expect_refusal(CANFLOW("edr", "verify", test_path("bare.edr"), "--key", RIG_KEY_HEX), 1,
                   "has no MAC");
    const test_output short_key = CANFLOW("edr", "verify", SAMPLE, "--key", "c0ffee");
    expect_refusal(short_key, 2, "16 to 64 bytes");
    EXPECT_LACKS(short_key.err, "c0ffee");
}

TEST(EdrCommand, NeverExportsOverARecordersFile)
{
    const char *other = spoilt_sample(0, 0);
    expect_refusal(CANFLOW("edr", "export", SAMPLE, "--out", other), 2, "would overwrite");
    expect_refusal(CANFLOW("edr", "export", other, "--format", "csv", "--out", other), 2,
                   "would overwrite");
    EXPECT_STATUS(CANFLOW("edr", "verify", other, "--head", SAMPLE_HEAD), 0);
    const char *of_a_newer_format = spoilt_sample(0, 13);
    expect_refusal(CANFLOW("edr", "export", SAMPLE, "--out", of_a_newer_format), 2,
                   "would overwrite");
}

TEST(EdrCommand, ExportsOverAnEarlierCopyOrToStandardOutput)
{
    for (int i = 0; i < 2; i++)
        EXPECT_STATUS(CANFLOW("edr", "export", SAMPLE, "--out", test_path("copy.edr")), 0);
    EXPECT_CONTAINS(CANFLOW("edr", "export", SAMPLE, "--format", "csv", "--out", "-").out,
                    "event,element,");
}

TEST(EdrCommand, ExplainsBadUsage)
{
    expect_refusal(CANFLOW("edr", "verfy", SAMPLE), 2, "did you mean 'verify'?");
    expect_refusal(CANFLOW("edr", "verify", SAMPLE, "--as", "[]"), 2, "does not take --as");
    expect_refusal(CANFLOW("edr", "verify", SAMPLE, "--head", "12"), 2, "64 hex digits");
    expect_refusal(CANFLOW("edr", "export", SAMPLE), 2, "needs a format");
    expect_refusal(CANFLOW("edr", "export", SAMPLE, "--format", "gp", "--event", "3"), 2, "1 to 2");
    expect_refusal(CANFLOW("edr", "show", test_path("none.edr")), 2, "check the path");
}

TEST(EdrCommand, DrawsTheLockedEventAndSaysWhatIsNotAvailable)
{
    const test_output drawn = CANFLOW("edr", "export", SAMPLE, "--out", test_path("crash.svg"));
    EXPECT_STATUS(drawn, 0);
    const char *sheet = test_read(test_path("crash.svg"));
    EXPECT_CONTAINS(sheet, "blackbox: event 2 of 2");
    EXPECT_CONTAINS(sheet, "maximum -40.0 km/h");
    EXPECT_CONTAINS(sheet, ">not available<");
    EXPECT_TRUE(access(test_path("crash.png"), F_OK) != 0);
    EXPECT_CONTAINS(CANFLOW("edr", "export", SAMPLE, "--format", "gp", "--event", "1").out,
                    "max_delta_v = -12\n");
}
