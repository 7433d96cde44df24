#include "runner/hunt/probes.h"

#include <string.h>

enum { MAX_CASES = 256 };

cf_probe_state cf_probes;

const char *const cf_probe_compile_flags[] = {"-fsanitize-coverage=trace-pc,trace-cmp",
                                              "-fno-builtin-memcmp", "-fno-builtin-strcmp",
                                              "-fno-builtin-strncmp", NULL};

/* The calls are renamed, as the sanitizers' libraries and libFuzzer have functions of these names.
 */
#define WRAP(name) ",--wrap=__sanitizer_cov_trace_" #name
const char *const cf_probe_link_flags[] = {
    "-Wl,--emit-relocs,--wrap=memcmp,--wrap=strcmp,--wrap=strncmp" WRAP(pc) WRAP(switch) WRAP(cmpf)
        WRAP(cmpd) WRAP(cmp1) WRAP(cmp2) WRAP(cmp4) WRAP(cmp8) WRAP(const_cmp1) WRAP(const_cmp2)
            WRAP(const_cmp4) WRAP(const_cmp8),
    NULL};

#define PROBE(name) __asm__("__wrap___sanitizer_cov_trace_" #name)
#define CALLER ((uintptr_t)__builtin_return_address(0) - cf_probes.home)

static uint32_t counter_of(uint64_t feature)
{
    return (uint32_t)(feature * UINT64_C(0x9E3779B97F4A7C15) >> 40) % CF_PROBE_EDGES;
}

void cf_probes_clear(void)
{
    memset(cf_probes.counters, 0, sizeof cf_probes.counters);
    cf_probes.hint_count = cf_probes.steps = cf_probes.last_block = 0;
}

static void count(uint32_t counter)
{
    if (!cf_probes.counters[counter])
        cf_probes.first_steps[counter] = (uint16_t)cf_probes.steps;
    if (cf_probes.counters[counter] < UINT8_MAX)
        cf_probes.counters[counter]++;
}

static void count_once(uint32_t counter)
{
    if (!cf_probes.counters[counter])
        count(counter);
}

void cf_probes_count(uint64_t feature)
{
    count(counter_of(~feature));
}

void cf_probe_block(void) PROBE(pc);
void cf_probe_block(void)
{
    const uintptr_t block = CALLER;
    if (!cf_probes.is_on)
        return;
    if (block < CF_MAX_CODE_BYTES)
        cf_probes.reached[block / 8] |= (uint8_t)(1U << block % 8);
    count(counter_of((uint64_t)cf_probes.last_block << 32 | block));
    cf_probes.last_block = (uint32_t)block;
}

/* NULL if there is no room for another. */
static cf_hint *hint_for(uint32_t counter)
{
    size_t place = cf_probes.hint_places[counter];
    if (place >= cf_probes.hint_count || cf_probes.hints[place].counter != counter) {
        if (cf_probes.hint_count == CF_PROBE_HINTS)
            return NULL;
        place = cf_probes.hint_count++;
        cf_probes.hint_places[counter] = (uint16_t)place;
    }
    cf_probes.hints[place].counter = counter;
    cf_probes.hints[place].steps = cf_probes.steps;
    return &cf_probes.hints[place];
}

/* One line can compare with each entry of a table in turn, so equality counts for each value. With
 * a constant it is as good as an edge, of which code without a branch has none. */
static uint32_t counter_of_equality(uintptr_t site, uint64_t value, bool is_constant)
{
    return (is_constant ? 0 : CF_PROBE_EDGES) +
           counter_of(~((uint64_t)site << 32 ^ (value * 0x9E3779B1U >> 16 & UINT8_MAX)));
}

static void offer(uintptr_t site, uint64_t found, uint64_t wanted, bool is_constant)
{
    const uint32_t counter = counter_of_equality(site, wanted, is_constant);
    cf_hint *hint = found == wanted ? NULL : hint_for(counter);
    if (found == wanted)
        count_once(counter);
    if (!hint)
        return;
    hint->size = 0;
    hint->numbers[0] = found;
    hint->numbers[1] = wanted;
}

static void compare(uintptr_t site, uint64_t first, uint64_t second, bool is_first_constant)
{
    if (!cf_probes.is_on)
        return;
    offer(site, second, first, is_first_constant);
    if (!is_first_constant)
        offer(site, first, second, false);
}

#define COMPARISON(name, type, is_first_constant)              \
    void cf_probe_##name(type first, type second) PROBE(name); \
    void cf_probe_##name(type first, type second)              \
    {                                                          \
        compare(CALLER, first, second, is_first_constant);     \
    }
COMPARISON(cmp1, uint8_t, false)
COMPARISON(cmp2, uint16_t, false)
COMPARISON(cmp4, uint32_t, false)
COMPARISON(cmp8, uint64_t, false)
COMPARISON(const_cmp1, uint8_t, true)
COMPARISON(const_cmp2, uint16_t, true)
COMPARISON(const_cmp4, uint32_t, true)
COMPARISON(const_cmp8, uint64_t, true)

/* `cases` has their number, their width, and then their values. */
void cf_probe_switch(uint64_t value, const uint64_t *cases) PROBE(switch);
void cf_probe_switch(uint64_t value, const uint64_t *cases)
{
    for (uint64_t i = 0; i < cases[0] && i < MAX_CASES; i++)
        compare(CALLER, cases[2 + i], value, true);
}

static void compare_reals(uintptr_t site, double first, double second)
{
    const double values[] = {first, second};
    for (size_t side = 0; cf_probes.is_on && first != second && side < 2; side++) {
        cf_hint *hint = hint_for(counter_of_equality(site, side, false));
        if (!hint)
            return;
        hint->size = CF_HINT_OF_REALS;
        memcpy(&hint->numbers[0], &values[side], sizeof(double));
        memcpy(&hint->numbers[1], &values[1 - side], sizeof(double));
    }
}

void cf_probe_floats(float first, float second) PROBE(cmpf);
void cf_probe_floats(float first, float second)
{
    compare_reals(CALLER, first, second);
}

void cf_probe_doubles(double first, double second) PROBE(cmpd);
void cf_probe_doubles(double first, double second)
{
    compare_reals(CALLER, first, second);
}

static void compare_texts(uintptr_t site, const void *first, const void *second, size_t size)
{
    const uint8_t *const texts[] = {first, second};
    size = size < CF_HINT_BYTES ? size : CF_HINT_BYTES;
    for (size_t side = 0; cf_probes.is_on && size && side < 2; side++) {
        uint64_t digest = 0;
        for (size_t i = 0; i < size; i++)
            digest = digest * 31 + texts[1 - side][i];
        const uint32_t counter = counter_of_equality(site, digest, true);
        const bool is_equal = !memcmp(first, second, size);
        cf_hint *hint = is_equal ? NULL : hint_for(counter);
        if (is_equal)
            count_once(counter);
        if (!hint)
            return;
        hint->size = (uint8_t)size;
        memcpy(hint->texts[0], texts[side], size);
        memcpy(hint->texts[1], texts[1 - side], size);
    }
}

int cf_probe_memcmp(const void *first, const void *second, size_t size) __asm__("__wrap_memcmp");
int cf_probe_memcmp(const void *first, const void *second, size_t size)
{
    const int order = memcmp(first, second, size);
    compare_texts(CALLER, first, second, size);
    return order;
}

static int compare_strings(uintptr_t site, const char *first, const char *second, size_t limit)
{
    const int order = strncmp(first, second, limit);
    /* Past their first difference they need not be readable. */
    size_t same = 0;
    while (same < limit && same < CF_HINT_BYTES - 1 && first[same] && first[same] == second[same])
        same++;
    compare_texts(site, first, second, same + (same < limit));
    if (cf_probes.is_on)
        count_once(counter_of_equality(site + 1, same, true));
    return order;
}

int cf_probe_strncmp(const char *first, const char *second, size_t limit) __asm__("__wrap_strncmp");
int cf_probe_strncmp(const char *first, const char *second, size_t limit)
{
    return compare_strings(CALLER, first, second, limit);
}

int cf_probe_strcmp(const char *first, const char *second) __asm__("__wrap_strcmp");
int cf_probe_strcmp(const char *first, const char *second)
{
    return compare_strings(CALLER, first, second, SIZE_MAX);
}
