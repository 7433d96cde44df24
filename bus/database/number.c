#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "bus/database/builder.h"

const char *cf_number_scan(const char *text, cf_number *number)
{
    const char *digits = text + (*text == '-' || *text == '+');
    char *end, *whole_end;
    const double real = strtod(text, &end);
    if (end == text || isnan(real) || isspace((unsigned char)*text))
        return NULL;
    /* Tools round the largest double up when they print it. */
    *number = (cf_number){.real = isinf(real) ? copysign(DBL_MAX, real) : real};
    errno = 0;
    uint64_t size =
        strtoull(digits, &whole_end, *digits == '0' && tolower(digits[1]) == 'x' ? 16 : 10);
    if (errno || whole_end != end) {
        if (fabs(real) >= 0x1p64 || real != trunc(real))
            return end;
        size = (uint64_t)fabs(real);
    }
    number->is_whole = true;
    number->whole = *text == '-' ? -size : size;
    return end;
}

bool cf_number_parse(const char *text, cf_number *number)
{
    cf_number found;
    const char *end = text ? cf_number_scan(text, &found) : NULL;
    if (!end || *end)
        return false;
    *number = found;
    return true;
}

bool cf_number_parse_unsigned(const char *text, uint64_t *value)
{
    cf_number number;
    if (!cf_number_parse(text, &number) || !number.is_whole || number.real < 0)
        return false;
    *value = number.whole;
    return true;
}
