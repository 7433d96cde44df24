/* The frames of a `forward`. */
#ifndef CF_ECUS_BEHAVIOURS_FORWARD_H
#define CF_ECUS_BEHAVIOURS_FORWARD_H

#include "ecus/spec.h"

/* Makes the frame that `heard` is passed on as. False if it holds nothing to pass on: it is a
 * remote frame, or has none of the signals. */
bool cf_forward_make_frame(const cf_forward_spec *self, const cf_frame *heard, cf_frame *frame);

/* The highest label at which the ECU can come to make this write. False if it never makes it, as
 * every frame of the source is withheld. */
bool cf_forward_highest_label(const cf_forward_spec *self, const cf_principal *gateway,
                              ifc_label_t *label);

#endif
