/* The recorders of a run: passes frames, refusals and releases to the files of the ECUs that
 * record. Without an output folder they keep nothing. */
#ifndef CF_RUNNER_RECORDER_RECORDERS_H
#define CF_RUNNER_RECORDER_RECORDERS_H

#include "edr/item.h"
#include "runner/results/results.h"

typedef struct cf_recorders cf_recorders;

/* Begins an ignition cycle in each file in `directory`, where they grow from run to run. Logs of
 * whole frames go to `drafts`. Both may be NULL. Close the recorders whatever this returns. */
cf_status cf_recorders_open(cf_recorders **recorders, cf_results *results, const char *directory,
                            const char *drafts, cf_diag *diag);

/* Recorders that keep nothing, and pass it all on to the process that has the files. */
typedef struct {
    void *context;
    void (*add_frame)(void *context, uint64_t time_ns, const cf_topic *topic,
                      const cf_frame *frame);
    void (*note)(void *context, uint64_t time_ns, ifc_label_t label, const cf_edr_cause *cause);
} cf_recorders_relay;
cf_recorders *cf_recorders_make_relay(cf_recorders_relay relay);

/* These three return false once a write has failed. Time never steps back, except in a note. */

/* Takes a frame for an ECU that asked to record it. */
bool cf_recorders_add_frame(cf_recorders *self, size_t ecu, uint64_t time_ns, const cf_topic *topic,
                            const cf_frame *frame);
/* Tells every journal of a refusal or release by code with this label. */
bool cf_recorders_note(cf_recorders *self, uint64_t time_ns, ifc_label_t label,
                       const cf_edr_cause *cause);
/* Commits what is due, for when no frame comes. */
bool cf_recorders_advance(cf_recorders *self, uint64_t time_ns);

/* Ends the cycle and fills in the results. The strings of all notes must last until then. */
void cf_recorders_finish(cf_recorders *self, uint64_t end_ns);

/* Reports any write that failed. Logs of whole frames get their names only if `keep_frames`. */
cf_status cf_recorders_close(cf_recorders *self, bool keep_frames);

#endif
