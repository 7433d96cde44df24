/* Decides what the activations recorded, and explains what fails. */
#ifndef CF_VERIFY_CHECK_CHECK_H
#define CF_VERIFY_CHECK_CHECK_H

#include "verify/exec/exec.h"

/* Two runs that an observer should not be able to tell apart. The first is the one executed. */
typedef struct {
    prover *prover;
    term observer;
    term_list hidden; /* the variables that the second run has its own copies of */
    term_map second;
} run_pair;

term second_run(run_pair *self, term first);

/* Each returns whether a failure may be due to a weak guess about stored or looping values. */
bool check_obligations(prover *self, outcome *result);
bool check_outputs(prover *self, outcome *result);

/* For both. They ask about a batch at once, and stop after a few failures. */
enum { BATCH = 48, BATCH_EFFORT = 1000, MAX_REPORTS = 4 };
answer check_ask(prover *self, term question, unsigned most);
/* The effort for one question, so that none takes all the time. */
unsigned check_share(const prover *self);
typedef LIST(cf_place) place_list;
/* Whether that line is not yet among those that have been `told`. It is afterwards. */
bool check_is_news(const prover *self, place_list *told, const call_site *site);

/* These read the solver's latest example, unless `answer` is UNDECIDED. */
void explain_obligation(prover *self, const obligation *failed, answer found, cf_severity severity,
                        outcome *result);
void explain_leak(run_pair *runs, const output *leak, answer found, outcome *result);
/* The innermost place of the site that is in the user's own source. */
cf_place site_place(const prover *self, const call_site *site);

#endif
