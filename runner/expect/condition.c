#include "runner/expect/condition.h"

#include <math.h>

#include "bus/signal_text.h"
#include "runner/expect/kind.h"

cf_condition cf_condition_make(const cf_topic *topic, const cf_signal *signal)
{
    const cf_signal_reader reader = cf_signal_reader_make(signal);
    const uint64_t sign = signal->is_signed || signal->is_float ? reader.mask / 2 + 1 : 0;
    return (cf_condition){.reader = reader,
                          .flip = sign ^ (signal->scale < 0 ? reader.mask : 0),
                          .float_sign = signal->is_float ? sign : 0,
                          .high = reader.mask,
                          .topic = topic,
                          .min = -INFINITY,
                          .max = INFINITY};
}

double cf_condition_value_at(const cf_condition *self, uint64_t rank)
{
    const uint64_t bits = rank ^ self->flip;
    return cf_signal_value_of(self->reader.signal, cf_condition_rank(self, bits) ^ self->flip);
}

/* The ranks of a float begin and end with those of NaN, which no bound admits. */
static bool is_past(const cf_condition *self, uint64_t rank, double bound, bool or_at)
{
    const double value = cf_condition_value_at(self, rank);
    if (isnan(value))
        return rank > self->reader.mask / 2;
    return or_at ? value >= bound : value > bound;
}

/* The first rank that is past the bound, or else the last. */
static uint64_t find_rank(const cf_condition *self, double bound, bool or_at)
{
    uint64_t low = 0, high = self->reader.mask;
    while (low < high) {
        const uint64_t middle = low + (high - low) / 2;
        if (is_past(self, middle, bound, or_at))
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static void admit_range(cf_condition *self, double min, double max)
{
    self->low = find_rank(self, min, true);
    self->high = find_rank(self, max, false);
    const bool is_empty = !is_past(self, self->low, min, true) || is_past(self, 0, max, false);
    self->high -= is_past(self, self->high, max, false);
    if (is_empty) {
        self->low = 1;
        self->high = 0;
    }
}

void cf_condition_load_value(cf_condition *self, cf_loader *loader, const cf_yaml *node)
{
    const cf_signal *signal = self->reader.signal;
    uint8_t data[CF_FD_MAX_LENGTH] = {0};
    if (cf_load_text(loader, node))
        cf_load_signal_value(loader, node, signal, data);
    self->min = self->max = cf_signal_decode(signal, data);
    self->bits = cf_signal_get_raw(signal, data) & self->reader.mask;
    self->is_exact = true;
    self->low = self->high = cf_condition_rank(self, self->bits);
    /* A float has two zeros. */
    if (signal->is_float)
        admit_range(self, self->min, self->max);
}

void cf_condition_load_range(cf_condition *self, cf_loader *loader, const cf_yaml *map)
{
    self->min = cf_load_real(loader, cf_yaml_get(map, "min"), -INFINITY);
    self->max = cf_load_real(loader, cf_yaml_get(map, "max"), INFINITY);
    /* 3 * 0.1 is a little over 0.3, which no user means to fail on. */
    const double slack = fabs(self->reader.signal->scale) * 1e-9;
    admit_range(self, self->min - slack, self->max + slack);
}

static const char *word_value(const cf_signal *signal, uint64_t bits, const char *unit,
                              cf_arena *arena)
{
    uint8_t data[CF_FD_MAX_LENGTH] = {0};
    cf_signal_set_raw(signal, data, bits);
    cf_signal_printer printer = cf_signal_printer_make(signal);
    const char *words = cf_signal_value_name(&printer, data);
    if (!words || !*words) {
        cf_text number = {0};
        cf_signal_print(&printer, data, false, &number);
        words = cf_arena_printf(arena, "%s%s%s", number.bytes, *unit ? " " : "", unit);
        cf_text_free(&number);
    }
    cf_signal_printer_free(&printer);
    return words;
}

const char *cf_value_word(const cf_signal *signal, uint64_t bits, cf_arena *arena)
{
    return word_value(signal, bits, "", arena);
}

const char *cf_value_word_with_unit(const cf_signal *signal, uint64_t bits, cf_arena *arena)
{
    return word_value(signal, bits, signal->unit, arena);
}

const char *cf_condition_word(const cf_condition *self, cf_arena *arena)
{
    return self->is_exact ? cf_value_word(self->reader.signal, self->bits, arena)
                          : cf_range_word(self->min, self->max, cf_amount_plain, arena);
}
