#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "edr/file.h"
#include "tests/edr/rig.h"

static cf_edr_file file;

static void open_cycle(const char *path)
{
    cf_diag diag = {0};
    ASSERT_EQ(cf_edr_file_open(&file, path, &rig_header, &rig_key, &diag), CF_OK);
    cf_diag_free(&diag);
    ASSERT_TRUE(cf_edr_store_begin_cycle(&file.store, 1));
}

/* A record of 16 KiB. True once it is committed. */
static bool add_record(int64_t time_ms, bool locked)
{
    static const double values[CF_EDR_MAX_SAMPLES];
    cf_edr_event event = {.id = cf_edr_store_new_id(&file.store),
                          .cycle = file.store.cycle,
                          .time_zero_ms = time_ms,
                          .locked = locked,
                          .slots = 2};
    cf_edr_store_add_event(&file.store, &event);
    cf_edr_store_add_element(&file.store, &(cf_edr_element){.event_id = event.id,
                                                            .name = "speed",
                                                            .unit = "km/h",
                                                            .step_ms = 1,
                                                            .count = CF_EDR_MAX_SAMPLES,
                                                            .values = values});
    event.complete = true;
    cf_edr_store_add_event(&file.store, &event);
    return cf_edr_store_commit(&file.store);
}

static cf_edr_readout load(const char *path, size_t problems)
{
    cf_diag diag = {0};
    cf_edr_readout readout;
    ASSERT_EQ(cf_edr_readout_load(&readout, path, &rig_key, &diag), CF_OK);
    EXPECT_EQ(readout.problem_count, problems);
    return readout;
}

static size_t complete_after_reopening(const char *path)
{
    cf_diag diag = {0};
    open_cycle(path);
    EXPECT_EQ(cf_edr_file_close(&file, &diag), CF_OK);
    cf_edr_readout readout = load(path, 0);
    size_t complete = 0;
    for (size_t i = 0; i < readout.record_count; i++)
        complete += readout.records[i].event.complete && readout.records[i].element_count == 1;
    cf_edr_readout_free(&readout);
    return complete;
}

TEST(EdrFile, Kill9LosesNothingCommitted)
{
    const char *path = test_path("a.edr");
    int reports[2];
    ASSERT_EQ(pipe(reports), 0);
    const pid_t child = fork();
    ASSERT_TRUE(child >= 0);
    if (child == 0) {
        open_cycle(path);
        for (int64_t ms = 0; ms < 1000 && add_record(ms, true) && write(reports[1], "", 1) == 1;
             ms++)
            cf_edr_file_tidy(&file);
        _exit(0);
    }
    close(reports[1]);
    size_t committed = 0;
    for (char byte; read(reports[0], &byte, 1) == 1;)
        if (++committed == 5)
            kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    EXPECT_TRUE(committed >= 5);
    const size_t complete = complete_after_reopening(path);
    EXPECT_TRUE(complete == committed || complete == committed + 1);
}

TEST(EdrFile, AFullDiskIsReportedAndLosesNothingCommitted)
{
    const char *path = test_path("a.edr");
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){60000, before.rlim_max});
    open_cycle(path);
    int64_t committed = 0;
    while (add_record(committed, true))
        committed++;
    setrlimit(RLIMIT_FSIZE, &before);

    cf_diag diag = {0};
    EXPECT_EQ(cf_edr_file_close(&file, &diag), CF_ENVIRONMENT);
    EXPECT_CONTAINS(test_diag_text(&diag), "free some space");
    EXPECT_EQ(committed, 3);
    EXPECT_EQ(complete_after_reopening(path), 3);
}

TEST(EdrFile, AFloodOfEventsLeavesASmallFileWithItsLockedRecord)
{
    const char *path = test_path("a.edr");
    open_cycle(path);
    for (int64_t ms = 0; ms < 50; ms++) {
        ASSERT_TRUE(add_record(ms, ms == 3));
        cf_edr_file_tidy(&file);
        struct stat found;
        ASSERT_EQ(stat(path, &found), 0);
        EXPECT_TRUE(found.st_size < 256 << 10);
    }
    cf_diag diag = {0};
    EXPECT_EQ(cf_edr_file_close(&file, &diag), CF_OK);
    cf_edr_readout readout = load(path, 0);
    ASSERT_EQ(readout.record_count, 3);
    EXPECT_EQ(readout.records[0].event.time_zero_ms, 3);
    EXPECT_EQ(readout.records[1].event.time_zero_ms, 48);
    EXPECT_EQ(readout.records[2].event.time_zero_ms, 49);
    cf_edr_readout_free(&readout);
    EXPECT_EQ(complete_after_reopening(path), 3);
}

TEST(EdrFile, TidyingDoesNotHideDamage)
{
    const char *path = test_path("a.edr");
    open_cycle(path);
    for (int64_t ms = 0; ms < 20; ms++)
        ASSERT_TRUE(add_record(ms, false));
    ASSERT_EQ(pwrite(file.descriptor, "x", 1, 5000), 1);
    cf_edr_file_tidy(&file);
    cf_edr_readout readout = load(path, 1);
    cf_edr_readout_free(&readout);
}

TEST(EdrFile, HasOneWriterAtATime)
{
    static cf_edr_file second;
    cf_diag diag = {0};
    open_cycle(test_path("a.edr"));
    EXPECT_EQ(cf_edr_file_open(&second, test_path("a.edr"), &rig_header, &rig_key, &diag),
              CF_ENVIRONMENT);
    EXPECT_CONTAINS(test_diag_text(&diag), "another run is recording");
}
