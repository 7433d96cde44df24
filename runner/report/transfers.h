/* The parts of the reports that are about masked signals and broken transfers. */
#ifndef CF_RUNNER_REPORT_TRANSFERS_H
#define CF_RUNNER_REPORT_TRANSFERS_H

#include "runner/report/report.h"

/* Prints nothing for a run that has neither. */
void cf_report_transfers_summary(const cf_results *results, FILE *stream);

/* Adds `masked`, and `within` and `broken` where they apply, to a message's row. */
void cf_report_transfers_json(const cf_results *results, const cf_flow *flow, json_t *row);

#endif
