/* How well the frames on a bus fit what the databases and the scenario declare. */
#ifndef CF_RUNNER_RESULTS_FIT_H
#define CF_RUNNER_RESULTS_FIT_H

#include <jansson.h>

#include "runner/results/results.h"

/* An FD frame is filled up to the next length that exists. */
static inline bool cf_fit_holds(unsigned frame_length, unsigned length)
{
    return frame_length == length || (length <= CF_FD_MAX_LENGTH &&
                                      frame_length == cf_frame_dlc_length(cf_frame_dlc(length)));
}

/* Whether a frame has a length that its declared message cannot have in any mode. */
bool cf_fit_is_wrong_length(const cf_network *network, const cf_topic *topic,
                            const cf_frame *frame);

#define CF_ALL_BUSES SIZE_MAX

/* Some frames, and the full names of their messages, by identifier. Release `names`. */
typedef struct {
    uint64_t frames;
    json_t *names;
} cf_misfits;

/* Each is for one bus, or for all. */
cf_misfits cf_fit_undeclared(const cf_results *results, size_t bus);
cf_misfits cf_fit_wrong_length(const cf_results *results, size_t bus);
/* The messages with a label above the bottom of which no frame was written. */
cf_misfits cf_fit_absent(const cf_results *results, size_t bus);

/* Counts the frames of the scenario's logs as written and sent, without a run. It leaves out a log
 * that can be read only once. */
cf_status cf_fit_survey_logs(cf_results *results, cf_diag *diag);

#endif
