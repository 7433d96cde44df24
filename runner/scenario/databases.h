/* A bus's `dbc` and `cluster`. */
#ifndef CF_RUNNER_SCENARIO_DATABASES_H
#define CF_RUNNER_SCENARIO_DATABASES_H

#include "runner/scenario/loader.h"

void cf_load_databases(cf_loader *self, const cf_yaml *node, size_t bus);

/* Applies a label rule's pattern to the names that no topic has as its own. A container takes the
 * label of any PDU or signal that it may hold, and a match with what was left out is an error.
 * `bus` is CF_NOT_FOUND for all. Returns whether any name matched. */
bool cf_loader_label_unlisted(cf_loader *self, const cf_yaml *pattern, bool of_signals, size_t bus,
                              ifc_label_t label);

/* Gives each CAN FD message of a database the length of the frame that holds it, unless a label or
 * an authenticator is to follow its payload. */
void cf_loader_pad_messages(cf_loader *self);

#endif
