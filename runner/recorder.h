/* The stores of the ECUs that record. Without an output folder they keep nothing. */
#ifndef CF_RUNNER_RECORDER_H
#define CF_RUNNER_RECORDER_H

#include "runner/engine/results.h"

typedef struct cf_recorders cf_recorders;

/* `directory` may be NULL. Close the recorders whatever this returns. */
cf_status cf_recorders_open(cf_recorders **recorders, cf_results *results, const char *directory,
                            cf_diag *diag);

/* Stores a frame for an ECU that asked to. `label` is the frame's. False if that failed. */
bool cf_recorders_add_frame(cf_recorders *self, size_t ecu, uint64_t time_ns, const cf_topic *topic,
                            const cf_frame *frame, ifc_label_t label);

/* Gives the files their names if `keep`, and reports any failure. */
cf_status cf_recorders_close(cf_recorders *self, bool keep);

#endif
