/* What drives a case study. It stands outside the proof, gives data its first label, and checks
 * every result against values worked out without the library. Freestanding. */
#ifndef CF_BENCH_WORKLOAD_H
#define CF_BENCH_WORKLOAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Unless `permitted_only`, the traffic includes what the policy forbids, if the paper's does. */
void workload_start(uint32_t seed, bool permitted_only);
/* The measured part. Returns the number of operations. */
uint32_t workload_run(uint32_t rounds);
/* Checks what the rounds left, then tries what must be refused. Returns the first thing that has
 * gone wrong since the start, or NULL. */
const char *workload_check(void);

/* The RAM that the client needs its caller to hold, besides its own variables. */
extern const size_t workload_held_bytes;

#endif
