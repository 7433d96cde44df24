/* A signal that an expectation names, and what it asks of its value. */
#ifndef CF_RUNNER_EXPECT_CONDITION_H
#define CF_RUNNER_EXPECT_CONDITION_H

#include "bus/signal_reader.h"
#include "runner/results/watcher.h"
#include "runner/scenario/loader.h"

/* A run compares ranks: whole numbers that are in the order of the values, and made from the bits
 * by flipping some. That is quicker than scaling, and exact for all 64 bits. */
typedef struct cf_condition {
    cf_signal_reader reader;
    uint64_t flip, float_sign;
    uint64_t low, high; /* the ranks that it admits */

    const cf_topic *topic;
    double min, max; /* infinite where it asks nothing */
    bool is_exact;   /* it asks for the one value of `bits` */
    uint64_t bits;
} cf_condition;

/* One that any value meets. */
cf_condition cf_condition_make(const cf_topic *topic, const cf_signal *signal);
/* Asks for a name from the value table, or for the value nearest a number that the bits can hold.
 */
void cf_condition_load_value(cf_condition *self, cf_loader *loader, const cf_yaml *node);
/* Asks for the `min` and `max` of `map`. */
void cf_condition_load_range(cf_condition *self, cf_loader *loader, const cf_yaml *map);

static inline bool cf_condition_read(const cf_condition *self, const cf_sight *sight,
                                     uint64_t *bits)
{
    return cf_signal_read(&self->reader, sight->data, sight->length, bits);
}

static inline uint64_t cf_condition_rank(const cf_condition *self, uint64_t bits)
{
    return bits ^ self->flip ^ (bits & self->float_sign ? self->float_sign - 1 : 0);
}

double cf_condition_value_at(const cf_condition *self, uint64_t rank);

static inline bool cf_condition_admits(const cf_condition *self, uint64_t bits)
{
    const uint64_t rank = cf_condition_rank(self, bits);
    return rank >= self->low && rank <= self->high;
}

/* False too if the payload does not hold the signal. */
static inline bool cf_condition_holds(const cf_condition *self, const cf_sight *sight)
{
    uint64_t bits;
    return cf_condition_read(self, sight, &bits) && cf_condition_admits(self, bits);
}

/* "lit", "3" or "from 1 to 5". */
const char *cf_condition_word(const cf_condition *self, cf_arena *arena);
/* The value's name, or else the number. */
const char *cf_value_word(const cf_signal *signal, uint64_t bits, cf_arena *arena);
const char *cf_value_word_with_unit(const cf_signal *signal, uint64_t bits, cf_arena *arena);

#endif
