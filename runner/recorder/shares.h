/* The labels that get a share of a recorder's journal. */
#ifndef CF_RUNNER_RECORDER_SHARES_H
#define CF_RUNNER_RECORDER_SHARES_H

#include "runner/scenario/scenario.h"

enum { CF_MAX_SHARES = 1024 };

typedef struct {
    ifc_label_t labels[CF_MAX_SHARES]; /* in rising order */
    size_t count;
} cf_share_labels;

/* Chooses among the labels that flow to `clearance`, from the scenario alone. */
void cf_share_labels_choose(cf_share_labels *self, const cf_scenario *scenario,
                            ifc_label_t clearance);

#endif
