/* Which views an ECU needs. Two labels that may see the same of its inputs share a view, which is
 * known by the join of those inputs' labels. */
#ifndef CF_ECUS_PROCESS_VIEW_OBSERVERS_H
#define CF_ECUS_PROCESS_VIEW_OBSERVERS_H

#include "base/index.h"
#include "bus/policy/releases.h"
#include "ecus/process/view/leak.h"
#include "ecus/spec.h"

typedef struct {
    ifc_label_t *items;
    size_t count, capacity;
} cf_label_set;

typedef struct {
    const cf_network *network;
    const cf_ecu_spec *ecu;
    cf_label_set inputs;
    ifc_label_t all_inputs;
    ifc_label_t views[CF_MAX_VIEWS]; /* those that see least come first */
    size_t view_count;
    bool is_cut;    /* it needs more */
    cf_index known; /* cf_observers_find's answers */
} cf_observers;

void cf_observers_plan(cf_observers *self, const cf_network *network, const cf_ecu_spec *ecu);
void cf_observers_free(cf_observers *self);

enum { CF_SEES_ALL = -1, CF_UNWATCHED = -2 };
/* The place in `views` of the label's view, or one of the two above. */
int cf_observers_find(cf_observers *self, ifc_label_t label);

/* The label at which a write is judged, if its frame has `label`. The code need not have raised
 * its label to use a release, so every one that is open counts. */
ifc_label_t cf_observers_of_write(const cf_observers *self, const cf_topic *topic,
                                  ifc_label_t label, cf_open_releases open);

/* A write has a part for its own label, and one for each other label of its signals. Gives the
 * next part's label; start `*cursor` at 0. */
bool cf_observers_next_part(const cf_topic *topic, ifc_label_t write, size_t *cursor,
                            ifc_label_t *part);

#endif
