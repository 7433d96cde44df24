/* The frames of a `forward`. */
#ifndef CF_ECUS_BEHAVIOURS_FORWARD_H
#define CF_ECUS_BEHAVIOURS_FORWARD_H

#include "bus/policy/passages.h"
#include "ecus/spec.h"

/* Makes the frame that `heard` is passed on as. False if it holds nothing to pass on: it is a
 * remote frame, or has none of the signals. */
bool cf_forward_make_frame(const cf_forward_spec *self, const cf_frame *heard, cf_frame *frame);

/* Adds each name that the forward can hear, with each that it can then write. */
void cf_forward_add_passages(const cf_forward_spec *self, cf_passages *passages);

/* The highest label at which the ECU can come to pass on a payload of that name. False if it never
 * does, as every one is withheld. */
bool cf_forward_highest_label(cf_name from, const cf_principal *gateway, ifc_label_t *label);

#endif
