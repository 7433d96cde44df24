/* What a page is about: the results in a folder. */
#ifndef CF_RUNNER_HTML_SUBJECT_H
#define CF_RUNNER_HTML_SUBJECT_H

#include "base/memory.h"
#include "bus/policy/guard.h"
#include "runner/output/stored.h"

/* One run that is shown in full. */
typedef struct {
    const char *mode, *result;
    const char *folder;
    json_t *summary;   /* NULL if it did not run, or its files are elsewhere */
    const json_t *row; /* its entry in the comparison or the sweep, or NULL */
} cf_view;

typedef struct cf_subject {
    enum {
        CF_SUBJECT_RUN,
        CF_SUBJECT_COMPARISON,
        CF_SUBJECT_SWEEP,
        CF_SUBJECT_SUITE,
        CF_SUBJECT_AUDIT
    } kind;
    const char *folder;
    json_t *root; /* summary.json, compare.json, sweep.json, suite.json or audit.json */

    /* One for each mode. Those of a sweep have one setting and seed: a failed run's, if any. */
    cf_view views[CF_MODE_COUNT];
    size_t view_count;
    const cf_view *chief;     /* the one for what is shown only once; NULL if none has a summary */
    const char *caption;      /* for a sweep: which runs those are */
    struct cf_subject *parts; /* for a suite: each scenario's, with no root if it did not run */
    size_t part_count;
    cf_arena arena;
} cf_subject;

/* Free the subject whatever this returns. */
cf_status cf_subject_load(cf_subject *self, const char *folder, cf_diag *diag);
void cf_subject_free(cf_subject *self);

/* "passed" or "failed"; but an audit that judged no claim has not passed any. */
const char *cf_subject_result(const cf_subject *self);

#endif
