#include "runner/expect/condition.h"

#include <math.h>

#include "bus/signal_text.h"
#include "runner/expect/kind.h"

cf_condition cf_condition_make(const cf_topic *topic, const cf_signal *signal)
{
    /* 3 * 0.1 is a little over 0.3, which no user means to fail on. */
    return (cf_condition){.topic = topic,
                          .reader = cf_signal_reader_make(signal),
                          .min = -INFINITY,
                          .max = INFINITY,
                          .slack = fabs(signal->scale) * 1e-9};
}

void cf_condition_load_value(cf_condition *self, cf_loader *loader, const cf_yaml *node)
{
    const cf_signal *signal = self->reader.signal;
    uint8_t data[CF_FD_MAX_LENGTH] = {0};
    if (cf_load_text(loader, node))
        cf_load_signal_value(loader, node, signal, data);
    self->min = self->max = cf_signal_decode(signal, data);
    self->bits = cf_signal_get_raw(signal, data) & self->reader.mask;
    /* A float has two zeros. */
    self->is_exact = !signal->is_float;
    self->slack = 0;
}

void cf_condition_load_range(cf_condition *self, cf_loader *loader, const cf_yaml *map)
{
    self->min = cf_load_real(loader, cf_yaml_get(map, "min"), -INFINITY);
    self->max = cf_load_real(loader, cf_yaml_get(map, "max"), INFINITY);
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
