/* Runs a workload on this machine, and prints its operations and their CPU time in nanoseconds. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "workload.h"

enum { MAX_ROUNDS = 2000000 }; /* so that the operations fit 32 bits */

static int64_t cpu_time_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

int main(int argc, char **argv)
{
    const unsigned long rounds = argc > 2 ? strtoul(argv[1], NULL, 10) : 0;
    const bool permitted_only = argc == 4 && !strcmp(argv[3], "permitted");
    if (rounds == 0 || rounds > MAX_ROUNDS || (argc > 3 && !permitted_only)) {
        fprintf(stderr, "usage: %s ROUNDS SEED [permitted], with 1 to %d rounds\n", argv[0],
                MAX_ROUNDS);
        return 2;
    }
    workload_start((uint32_t)strtoul(argv[2], NULL, 10), permitted_only);
    const int64_t start_ns = cpu_time_ns();
    const uint32_t operations = workload_run((uint32_t)rounds);
    const int64_t spent_ns = cpu_time_ns() - start_ns;
    const char *fault = workload_check();
    if (fault) {
        fprintf(stderr, "%s: error: %s\n", argv[0], fault);
        return 1;
    }
    printf("%" PRIu32 " %" PRId64 "\n", operations, spent_ns);
    return 0;
}
