/* Numbers and quantities. None of it depends on the locale, which the program never sets. */
#include "runner/scenario/loader.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bus/signal.h"

#define DIGITS "0123456789"

typedef struct {
    const char *name;
    uint64_t factor;
} unit;

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* The node's text, unless it is a number that readers could take in two ways. */
static const char *load_number_text(cf_loader *self, const cf_yaml *node)
{
    const char *text = cf_load_text(self, node);
    if (!text)
        return NULL;
    const char *digits = text + (*text == '-' || *text == '+');
    const size_t whole = strspn(digits, DIGITS);
    if (whole && digits[whole] == ',')
        cf_load_error(self, node,
                      "'%s' has a comma, which could mean decimals or thousands; "
                      "write a point for decimals, and nothing for thousands",
                      text);
    else if (whole > 1 && *digits == '0' && !digits[whole])
        cf_load_error(self, node,
                      "'%s' could be octal, decimal or hex; write 0x%s for hex, or "
                      "drop the leading zero",
                      text, digits + 1);
    else
        return text;
    return NULL;
}

bool cf_parse_whole(const char *text, uint64_t *value)
{
    const bool is_hex = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
    const char *digits = is_hex ? text + 2 : text;
    if (!*digits || digits[strspn(digits, is_hex ? DIGITS "abcdefABCDEF" : DIGITS)] ||
        (!is_hex && digits[0] == '0' && digits[1]))
        return false;
    errno = 0;
    *value = strtoull(digits, NULL, is_hex ? 16 : 10);
    return errno == 0;
}

uint64_t cf_load_whole(cf_loader *self, const cf_yaml *node, uint64_t min, uint64_t max,
                       uint64_t fallback)
{
    const char *text = load_number_text(self, node);
    uint64_t value;
    if (text && cf_parse_whole(text, &value) && value >= min && value <= max)
        return value;
    if (text)
        cf_load_error(self, node,
                      "'%s' cannot be '%s'; give a whole number from %" PRIu64 " to %" PRIu64
                      ", with 0x before hex",
                      node->key, text, min, max);
    return fallback;
}

/* Parses a finite number, and returns what follows it and any spaces; or NULL. */
static const char *parse_real(const char *text, double *value)
{
    char *end;
    *value = strtod(text, &end);
    return end != text && isfinite(*value) ? end + strspn(end, " ") : NULL;
}

double cf_load_real(cf_loader *self, const cf_yaml *node, double fallback)
{
    const char *text = load_number_text(self, node);
    double value;
    const char *rest = text ? parse_real(text, &value) : NULL;
    if (rest && !*rest)
        return value;
    if (text)
        cf_load_error(self, node, "'%s' is not a number; write one such as 250 or -0.5", text);
    return fallback;
}

double cf_load_fraction(cf_loader *self, const cf_yaml *node)
{
    const char *text = load_number_text(self, node);
    double value = 1;
    const char *rest = text ? parse_real(text, &value) : NULL;
    if (rest && !strcmp(rest, "%")) {
        value /= 100;
        rest++;
    }
    if (text && (!rest || *rest || value < 0 || value > 1))
        cf_load_error(self, node, "'%s' is not a share; write it like 0.4 or 40%%", text);
    return value;
}

/* Whole numbers go in as they are, as a double cannot hold every 64-bit value. */
static bool encode_exactly(const cf_signal *signal, const char *text, uint8_t *data)
{
    const bool is_negative = *text == '-';
    uint64_t raw;
    if (signal->is_float || signal->scale != 1 || signal->offset != 0 ||
        !cf_parse_whole(text + is_negative, &raw))
        return false;
    raw = is_negative ? -raw : raw;
    cf_signal_set_raw(signal, data, raw);
    return cf_signal_get_raw(signal, data) == raw &&
           (signal->is_signed && raw >> 63) == is_negative;
}

static const cf_value_name *find_value_name(cf_loader *self, const cf_yaml *node,
                                            const cf_signal *signal)
{
    /* A number means itself, even where a table gives it as the name of another. */
    const char *rest = parse_real(node->text, &(double){0});
    if (!*node->text || (rest && !*rest))
        return NULL;
    const cf_value_name *found = NULL;
    for (size_t i = 0; i < signal->value_name_count; i++) {
        const cf_value_name *named = &signal->value_names[i];
        if (strcmp(named->text, node->text) != 0)
            continue;
        if (found && found->raw != named->raw) {
            cf_load_error(self, node, "several values of '%s' are named '%s'; give the number",
                          signal->name, node->text);
            break;
        }
        found = named;
    }
    return found;
}

double cf_load_signal_value(cf_loader *self, const cf_yaml *node, const cf_signal *signal,
                            uint8_t *data)
{
    const cf_value_name *named = find_value_name(self, node, signal);
    if (named)
        cf_signal_set_raw(signal, data, (uint64_t)named->raw);
    if (named || encode_exactly(signal, node->text, data))
        return cf_signal_decode(signal, data);
    const double value = cf_load_real(self, node, signal->offset);
    if (!cf_signal_encode(signal, data, value))
        cf_load_error(self, node, "%s does not fit the signal '%s'; the nearest that does is %.15g",
                      node->text, signal->name, cf_signal_decode(signal, data));
    return value;
}

/* A decimal as digits and a power of ten, so that 0.01s is exactly 10ms. */
typedef struct {
    uint64_t digits;
    long exponent;
    const char *unit;
} decimal;

static bool parse_decimal(const char *text, decimal *out)
{
    *out = (decimal){0};
    bool has_point = false, has_digit = false;
    for (; is_digit(*text) || (*text == '.' && !has_point); text++) {
        if (*text == '.') {
            has_point = true;
        } else if (out->digits < UINT64_MAX / 100) {
            out->digits = out->digits * 10 + (uint64_t)(*text - '0');
            out->exponent -= has_point;
        } else {
            out->exponent += !has_point;
        }
        has_digit |= *text != '.';
    }
    if ((*text == 'e' || *text == 'E') && is_digit(text[1 + (text[1] == '-' || text[1] == '+')])) {
        char *end;
        const long exponent = strtol(text + 1, &end, 10);
        out->exponent += exponent < -99 ? -99 : exponent > 99 ? 99 : exponent;
        text = end;
    }
    while (*text == ' ' || !strncmp(text, "\u00A0", 2) || !strncmp(text, "\u202F", 3))
        text += *text == ' ' ? 1 : *text == '\xC2' ? 2 : 3;
    out->unit = text;
    return has_digit;
}

/* Rounded to the nearest whole, or UINT64_MAX if too large. */
static uint64_t scale_decimal(decimal number, uint64_t factor)
{
    for (; factor % 10 == 0; factor /= 10)
        number.exponent++;
    for (; number.exponent < 0 && number.digits > UINT64_MAX / 10 / factor; number.exponent++)
        number.digits /= 10;
    uint64_t value;
    if (__builtin_mul_overflow(number.digits, factor, &value))
        return UINT64_MAX;
    for (; number.exponent > 0; number.exponent--)
        if (__builtin_mul_overflow(value, 10, &value))
            return UINT64_MAX;
    for (; number.exponent < 0; number.exponent++)
        value = (value + (number.exponent == -1 ? 5 : 0)) / 10;
    return value;
}

static const unit *find_unit(const unit *units, const char *name)
{
    while (units->name && strcmp(units->name, name) != 0)
        units++;
    return units->name ? units : NULL;
}

uint64_t cf_load_time(cf_loader *self, const cf_yaml *node, uint64_t fallback)
{
    static const unit units[] = {
        {"ns", 1},       {"us", 1000},      {"\u00B5s", 1000},      {"\u03BCs", 1000},
        {"ms", 1000000}, {"s", 1000000000}, {"min", 60000000000LL}, {"h", 3600000000000LL},
        {NULL, 0},
    };
    const char *text = load_number_text(self, node);
    if (!text)
        return fallback;
    decimal number;
    const bool is_number = parse_decimal(text, &number);
    const unit *found = is_number ? find_unit(units, number.unit) : NULL;
    if (is_number && !*number.unit && !number.digits)
        return 0;
    if (is_number && !*number.unit)
        cf_load_error(self, node, "the time '%s' has no unit; write %sms or %ss", text, text, text);
    else if (!found)
        cf_load_error(self, node,
                      "'%s' is not a time; write a number from 0 up, then ns, us, ms, "
                      "s, min or h",
                      text);
    else if (scale_decimal(number, found->factor) > CF_MAX_TIME_NS)
        cf_load_error(self, node, "'%s' is over the limit of %d days; shorten it", text,
                      CF_MAX_DAYS);
    else
        return scale_decimal(number, found->factor);
    return fallback;
}

uint64_t cf_load_period(cf_loader *self, const cf_yaml *node, uint64_t fallback)
{
    const uint64_t time_ns = cf_load_time(self, node, CF_NEVER);
    if (time_ns < 1000)
        cf_load_error(self, node, "'%s' cannot be '%s'; give at least 1us", node->key, node->text);
    return time_ns < 1000 || time_ns == CF_NEVER ? fallback : time_ns;
}

uint32_t cf_load_bitrate(cf_loader *self, const cf_yaml *node, uint32_t fallback)
{
    static const unit per_second[] = {
        {"", 1},    {"bit/s", 1}, {"Bit/s", 1}, {"bit", 1}, {"Bit", 1}, {"bps", 1},
        {"b/s", 1}, {"baud", 1},  {"Baud", 1},  {"Bd", 1},  {NULL, 0},
    };
    const char *text = load_number_text(self, node);
    if (!text)
        return fallback;
    decimal number;
    if (parse_decimal(text, &number)) {
        const char prefix = *number.unit;
        const uint64_t factor = prefix == 'k' || prefix == 'K' ? 1000 : prefix == 'M' ? 1000000 : 1;
        const uint64_t rate = scale_decimal(number, factor);
        if (find_unit(per_second, number.unit + (factor > 1)) && rate >= 1000 && rate <= 20000000)
            return (uint32_t)rate;
    }
    cf_load_error(self, node,
                  "'%s' is not a bit rate from 1k to 20M; write it like 500k, "
                  "500 kbit/s or 500000",
                  text);
    return fallback;
}
