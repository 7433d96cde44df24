#include "base/agenda.h"

#include <stdlib.h>

#include "base/random.h"
#include "tests/harness/test.h"

enum { TIMERS = 40 };
#define ABSENT UINT64_MAX

static size_t earliest(const uint64_t *due)
{
    size_t best = 0;
    for (size_t i = 1; i < TIMERS; i++)
        best = due[i] < due[best] ? i : best;
    return best;
}

/* Most timers keep one of a few periods. The rest change theirs, end, or come back, in the past
 * too. */
static void compare_with_a_search(uint64_t random, uint64_t periods)
{
    cf_appointment followers[TIMERS] = {{0}};
    cf_agenda agenda = {.followers = followers};
    uint64_t due[TIMERS];
    for (size_t i = 0; i < TIMERS; i++) {
        due[i] = cf_random_next(&random) % 10;
        cf_agenda_add(&agenda, (cf_appointment){due[i], i});
    }
    for (int step = 0; step < 5000; step++) {
        const size_t first = earliest(due), other = cf_random_next(&random) % TIMERS;
        const uint64_t now = due[first], dice = cf_random_next(&random) % 20;
        ASSERT_EQ(agenda.heap.entries[0].tie, first);
        ASSERT_EQ(agenda.heap.entries[0].key, now);
        if (dice == 0 && due[other] != ABSENT && other != first) {
            due[first] = ABSENT;
            cf_agenda_drop_first(&agenda);
        } else {
            due[first] += dice < 4 ? cf_random_next(&random) % periods : 5 + first % 3;
            cf_agenda_move_first(&agenda, due[first]);
        }
        if (due[other] == ABSENT) {
            due[other] = cf_random_next(&random) % 16 + (now > 8 ? now - 8 : 0);
            cf_agenda_add(&agenda, (cf_appointment){due[other], other});
        }
    }
    free(agenda.heap.entries);
}

TEST(Agenda, TimersFireByTimeAndThenByNumber)
{
    for (uint64_t seed = 1; seed <= 20; seed++)
        compare_with_a_search(seed, seed % 2 ? 8 : 2000);
}

TEST(Agenda, TimersOfOnePeriodTakeOnePlaceInTheHeap)
{
    cf_appointment followers[TIMERS] = {{0}};
    cf_agenda agenda = {.followers = followers};
    for (size_t i = 0; i < TIMERS; i++)
        cf_agenda_add(&agenda, (cf_appointment){i / 2, i});
    for (int step = 0; step < 3 * TIMERS; step++)
        cf_agenda_move_first(&agenda, agenda.heap.entries[0].key + 100);
    EXPECT_EQ(agenda.heap.count, 1);
    free(agenda.heap.entries);
}
