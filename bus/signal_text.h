/* A signal's value as a person would write it. `data` is as in bus/signal.h. */
#ifndef CF_BUS_SIGNAL_TEXT_H
#define CF_BUS_SIGNAL_TEXT_H

#include "base/index.h"
#include "base/text.h"
#include "bus/signal.h"

typedef struct {
    const cf_signal *signal;
    /* The scale and offset in units of their last decimal place, if they are that short. */
    bool is_decimal;
    int decimals;
    int64_t scale, offset;
    cf_index names; /* by raw value */
} cf_signal_printer;

cf_signal_printer cf_signal_printer_make(const cf_signal *signal);
void cf_signal_printer_free(cf_signal_printer *self);

/* Adds a number without the noise of binary fractions, or the bytes of an opaque signal in hex.
 * For JSON, those are quoted, what is not finite is null, and a float has 15 digits. */
void cf_signal_print(const cf_signal_printer *self, const uint8_t *data, bool as_json,
                     cf_text *text);

/* NULL if the value has none. */
const char *cf_signal_value_name(const cf_signal_printer *self, const uint8_t *data);

#endif
