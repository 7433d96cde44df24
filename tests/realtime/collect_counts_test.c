/* What an ECU's process reports, judged as on a physical interface, where latency counts. */
#include "runner/realtime/collect_counts.h"

#include "runner/expect/judge.h"
#include "runner/realtime/send_counts.h"
#include "tests/runner/rig.h"

/* One frame came at once. The ECU has another that has waited, and has lost some. */
static const char *judge_deadline(uint64_t wait_ns, int lost)
{
    cf_scenario scenario;
    cf_diag diag = {0};
    const char *path =
        test_write("s.yaml", SCENARIO_HEAD "messages: {M: {id: 1, length: 1}}\n"
                                           "ecus: {e: {}}\n"
                                           "expect: {message: M, max_latency: 1ms}\n");
    ASSERT_EQ(cf_scenario_load(&scenario, path, &diag), CF_OK);
    cf_measurement measurement = {.wiring = {.interfaces = {"can0"}, .runs = {true}}};
    cf_results own, all;
    cf_results_init(&own, &scenario, CF_MODE_DYNAMIC, 1);
    cf_results_init(&all, &scenario, CF_MODE_DYNAMIC, 1);
    all.measurement = &measurement;
    cf_monitor monitor = {
        .results = &all, .measurement = &measurement, .shared = cf_shared_state_new(&scenario)};
    ASSERT_TRUE(monitor.shared);

    cf_histogram_add(&all.flows[0]->tallies->latency_ns, 1000, 1);
    own.flows[0]->tallies->outcomes[CF_PENDING] = 1;
    cf_tally_note_wait(own.flows[0]->tallies, 0, wait_ns);
    cf_counts_send_all(monitor.shared->outboxes, &own);
    cf_event loss = cf_event_about(&(cf_envelope){.frame.id = 1, .topic = own.flows[0]->topic});
    loss.kind = CF_EVENT_LOST;
    for (int i = 0; i < lost; i++)
        cf_outbox_put(monitor.shared->outboxes, &loss);
    cf_counts_collect_last(&monitor);
    cf_judge(&all);
    const char *verdict =
        test_format("%s: %s", all.passed ? "passed" : "failed", all.verdicts->finding);

    cf_monitor_free(&monitor);
    cf_shared_state_free(monitor.shared);
    cf_results_free(&own);
    cf_results_free(&all);
    cf_scenario_free(&scenario);
    return verdict;
}

TEST(CollectCounts, AWriteThatIsLostOrWaitsTooLongMissesItsDeadline)
{
    EXPECT_STREQ(judge_deadline(999999, 0), "passed: it is 1 us");
    EXPECT_STREQ(judge_deadline(1000000, 0), "failed: a frame was still waiting after 1000 us");
    EXPECT_STREQ(judge_deadline(0, 1), "failed: a frame was lost");
}
