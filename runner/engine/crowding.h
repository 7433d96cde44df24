/* Leaks through a queue: a frame that is dropped from one that holds frames of a label which does
 * not flow to its own. Whether it goes out then depends on those. */
#ifndef CF_RUNNER_ENGINE_CROWDING_H
#define CF_RUNNER_ENGINE_CROWDING_H

#include "ecus/process/view/leak.h"

/* What one ECU's queues hold. Start it as {0} with a `watch`; free `kinds`. */
typedef struct cf_crowding {
    cf_watch *watch;
    struct cf_queued_kind {
        const cf_topic *topic;
        ifc_label_t label;
        size_t count;
    } * kinds;
    size_t count, capacity;
} cf_crowding;

void cf_crowding_add(cf_crowding *self, const cf_topic *topic, ifc_label_t label);
void cf_crowding_remove(cf_crowding *self, const cf_topic *topic, ifc_label_t label);
/* `site` may be NULL. */
void cf_crowding_note_drop(cf_crowding *self, const cf_network *network, const cf_payload *dropped,
                           const char *site, uint64_t time_ns);

#endif
