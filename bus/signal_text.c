#include "bus/signal_text.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A scale with more digits, such as 0.333333333333333, is itself rounded. */
#define LARGEST_IN_UNITS 1e14

enum { MAX_DECIMALS = 18 };

static bool is_whole_in(double number, double units, int64_t *whole)
{
    const double scaled = round(number * units);
    if (!(fabs(scaled) < LARGEST_IN_UNITS) || scaled / units != number)
        return false;
    *whole = (int64_t)scaled;
    return true;
}

cf_signal_printer cf_signal_printer_make(const cf_signal *signal)
{
    cf_signal_printer self = {.signal = signal};
    double units = 1;
    for (int decimals = 0; decimals <= MAX_DECIMALS && !signal->is_float && !self.is_decimal;
         decimals++) {
        self.decimals = decimals;
        self.is_decimal = is_whole_in(signal->scale, units, &self.scale) &&
                          is_whole_in(signal->offset, units, &self.offset);
        units *= 10;
    }
    /* Backwards, so that the first name of a value stays. */
    for (size_t i = signal->value_name_count; i-- && !signal->is_float && !signal->is_opaque;)
        cf_index_put(&self.names, (uint64_t)signal->value_names[i].raw,
                     (void *)signal->value_names[i].text);
    return self;
}

void cf_signal_printer_free(cf_signal_printer *self)
{
    free(self->names.slots);
}

static void add_decimal(cf_text *text, bool negative, uint64_t size, int decimals)
{
    char digits[32], *end = digits + sizeof digits, *start = end;
    for (; decimals && size % 10 == 0; decimals--)
        size /= 10;
    for (int place = 0; size || place <= decimals; place++, size /= 10) {
        if (place && place == decimals)
            *--start = '.';
        *--start = (char)('0' + size % 10);
    }
    if (negative)
        *--start = '-';
    cf_text_add(text, start, (size_t)(end - start));
}

/* In whole numbers, which keep all their digits. False if that overflows. */
static bool add_exactly(const cf_signal_printer *self, uint64_t raw, cf_text *text)
{
    int64_t value;
    uint64_t size;
    const bool overflows = self->signal->is_signed
                               ? __builtin_mul_overflow((int64_t)raw, self->scale, &value)
                               : __builtin_mul_overflow(raw, self->scale, &value);
    if (!overflows && !__builtin_add_overflow(value, self->offset, &value))
        add_decimal(text, value < 0, value < 0 ? -(uint64_t)value : (uint64_t)value,
                    self->decimals);
    else if (!self->signal->is_signed && !__builtin_mul_overflow(raw, self->scale, &size) &&
             !__builtin_add_overflow(size, self->offset, &size))
        add_decimal(text, false, size, self->decimals);
    else
        return false;
    return true;
}

/* Adding the offset may cancel the leading digits, and what then moves up is noise. */
static int count_good_digits(const cf_signal *signal, double value, int digits)
{
    const double larger = fmax(fabs(signal->offset), fabs(value - signal->offset));
    if (!isnormal(value) || !isfinite(larger) || larger <= fabs(value))
        return digits;
    return digits - (int)(floor(log10(larger)) - floor(log10(fabs(value))));
}

/* The fewest digits that give this 32-bit float again. */
static double shorten(float value)
{
    char text[32];
    for (int digits = FLT_DIG; digits < FLT_DECIMAL_DIG; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, (double)value);
        if (strtof(text, NULL) == value)
            return strtod(text, NULL);
    }
    snprintf(text, sizeof text, "%.*g", FLT_DECIMAL_DIG, (double)value);
    return strtod(text, NULL);
}

static void add_rounded(const cf_signal *signal, const uint8_t *data, bool as_json, cf_text *text)
{
    double value = cf_signal_decode(signal, data);
    if (signal->is_float && signal->bits == 32 && !as_json) {
        const uint32_t bits = (uint32_t)cf_signal_get_raw(signal, data);
        float raw;
        memcpy(&raw, &bits, sizeof raw);
        value = shorten(raw) * signal->scale + signal->offset;
    }
    const int digits = count_good_digits(signal, value, DBL_DIG);
    /* With 15 digits, the largest doubles would round up to what no parser can hold. */
    if (as_json && !(fabs(value) < 1.79769313486231e308))
        cf_text_printf(text, "null");
    else
        cf_text_printf(text, "%.*g", digits > 0 ? digits : 1, digits > 0 ? value : 0);
}

/* In the order of the frame, eight bits at a time from the signal's start. */
static void add_bytes(const cf_signal *signal, const uint8_t *data, cf_text *text)
{
    cf_signal byte = {.big_endian = signal->big_endian};
    for (unsigned done = 0; done < signal->declared_bits; done += 8) {
        byte.start = (uint16_t)(signal->start + done);
        byte.bits = (uint8_t)(signal->declared_bits - done < 8 ? signal->declared_bits - done : 8);
        cf_text_printf(text, "%02X", (unsigned)cf_signal_get_raw(&byte, data));
    }
}

void cf_signal_print(const cf_signal_printer *self, const uint8_t *data, bool as_json,
                     cf_text *text)
{
    if (self->signal->is_opaque) {
        cf_text_add(text, "\"", as_json);
        add_bytes(self->signal, data, text);
        cf_text_add(text, "\"", as_json);
    } else if (!self->is_decimal ||
               !add_exactly(self, cf_signal_get_raw(self->signal, data), text)) {
        add_rounded(self->signal, data, as_json, text);
    }
}

const char *cf_signal_value_name(const cf_signal_printer *self, const uint8_t *data)
{
    if (!self->names.count)
        return NULL;
    /* Tables give a negative value with its sign or as its bits. */
    const uint64_t raw = cf_signal_get_raw(self->signal, data);
    const char *name = cf_index_get(&self->names, raw);
    return name ? name : cf_index_get(&self->names, raw & UINT64_MAX >> (64 - self->signal->bits));
}
