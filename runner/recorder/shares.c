#include "runner/recorder/shares.h"

#include <stdlib.h>

static void offer(cf_share_labels *self, ifc_label_t label, ifc_label_t clearance)
{
    if (self->count == CF_MAX_SHARES || !ifc_can_flow(label, clearance))
        return;
    for (size_t i = 0; i < self->count; i++)
        if (self->labels[i] == label)
            return;
    self->labels[self->count++] = label;
}

static int by_bits(const void *left, const void *right)
{
    const ifc_label_t a = *(const ifc_label_t *)left, b = *(const ifc_label_t *)right;
    return (a > b) - (a < b);
}

/* Code runs at its ECU's label, joined with those of what it has read. So those come first, then
 * their joins, for as long as there is room. */
void cf_share_labels_choose(cf_share_labels *self, const cf_scenario *scenario,
                            ifc_label_t clearance)
{
    const cf_network *network = &scenario->network;
    self->count = 0;
    offer(self, IFC_BOTTOM, clearance);
    for (size_t i = 0; i < scenario->ecu_count; i++)
        offer(self, scenario->ecus[i].principal.label, clearance);
    for (size_t i = 0; i < scenario->ecu_count; i++)
        offer(self, scenario->ecus[i].principal.clearance, clearance);
    for (size_t i = 0; i < network->lattice.count; i++)
        offer(self, network->lattice.labels[i], clearance);
    for (size_t i = 0; i < network->topic_count; i++)
        offer(self, network->topics[i]->label, clearance);

    const size_t named = self->count;
    for (size_t i = 0; network->lattice.of_tags && i < self->count; i++)
        for (size_t k = 0; k < named; k++)
            offer(self, ifc_join(self->labels[i], self->labels[k]), clearance);
    qsort(self->labels, self->count, sizeof *self->labels, by_bits);
}
