/* The kernel's random numbers come from the run's seed, so that a run can be repeated. */
#include "base/random.h"

#include "ecus/process/preload/preload.h"

void cf_preload_fill_randomly(void *bytes, size_t size)
{
    cf_program_memory *memory = cf_preload_enter();
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)cf_random_next(&memory->random);
}

REPLACE(ssize_t, getrandom, void *bytes, size_t size, unsigned flags)
{
    (void)flags;
    cf_preload_fill_randomly(bytes, size);
    return (ssize_t)size;
}

REPLACE(int, getentropy, void *bytes, size_t size)
{
    cf_preload_fill_randomly(bytes, size);
    return 0;
}

REPLACE(void, arc4random_buf, void *bytes, size_t size)
{
    cf_preload_fill_randomly(bytes, size);
}

REPLACE(uint32_t, arc4random, void)
{
    return (uint32_t)cf_random_next(&cf_preload_enter()->random);
}

REPLACE(uint32_t, arc4random_uniform, uint32_t limit)
{
    return limit ? (uint32_t)(cf_random_next(&cf_preload_enter()->random) % limit) : 0;
}
