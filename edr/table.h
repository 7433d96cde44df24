/* The measured elements of 49 CFR 563 Table I, under the names that files and exports use. */
#ifndef CF_EDR_TABLE_H
#define CF_EDR_TABLE_H

#include <stdbool.h>

typedef enum {
    CF_EDR_SPEED,
    CF_EDR_PEDAL,
    CF_EDR_BRAKE,
    CF_EDR_DRIVER_BELT,
    CF_EDR_AIRBAG_LAMP,
    CF_EDR_DELTA_V,
    CF_EDR_MAX_DELTA_V,
    CF_EDR_MAX_DELTA_V_TIME,
    CF_EDR_DRIVER_AIRBAG,
    CF_EDR_DRIVER_AIRBAG_TIME,
    CF_EDR_PASSENGER_AIRBAG,
    CF_EDR_PASSENGER_AIRBAG_TIME,
    CF_EDR_EXTRA, /* any other signal, kept like the speed; also the count of those above */
} cf_edr_role;

typedef struct {
    const char *name, *title, *unit;
    const char *off, *on; /* how a switch reads; NULL for a number */
    bool is_series;
} cf_edr_definition;

extern const cf_edr_definition cf_edr_table[CF_EDR_EXTRA];

cf_edr_role cf_edr_role_of(const char *name);

#endif
