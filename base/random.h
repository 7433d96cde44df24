/* Seeded random numbers (SplitMix64): the same on every machine, and not for keys. */
#ifndef CF_BASE_RANDOM_H
#define CF_BASE_RANDOM_H

#include <stdint.h>

static inline uint64_t cf_random_next(uint64_t *state)
{
    uint64_t z = *state += 0x9E3779B97F4A7C15U;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9U;
    z = (z ^ z >> 27) * 0x94D049BB133111EBU;
    return z ^ z >> 31;
}

/* The first state of one of a seed's independent streams. */
static inline uint64_t cf_random_stream(uint64_t seed, uint64_t stream)
{
    return cf_random_next(&seed) ^ cf_random_next(&stream) << 1;
}

#endif
