/* Decides what the activations recorded. */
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

/* Puts a failure in words, and decides nothing. Each reads the solver's latest example, unless the
 * answer is UNDECIDED. */
typedef struct {
    void (*obligation)(prover *self, const obligation *failed, answer found, outcome *result);
    void (*leak)(run_pair *runs, const output *leak, answer found, outcome *result);
} explainer;

/* The proof by symbolic execution, within that effort and that processor time. */
void prove_by_execution(const program *program, const explainer *explain, uint64_t effort,
                        unsigned limit_s, outcome *result);
/* The proof from the call graph alone, for an ECU at one label. False if it does not apply. */
bool program_prove_by_calls(const program *self, outcome *result);
/* Reports calls whose checks depend on the order in which a compiler evaluates arguments. */
void program_check_argument_order(const program *self, outcome *result);

/* Each returns whether a failure may be due to a weak guess about stored or looping values. */
bool check_obligations(prover *self, const explainer *explain, outcome *result);
bool check_outputs(prover *self, const explainer *explain, outcome *result);

/* For both. They ask about a batch at once, and stop after a few failures. */
enum { BATCH = 48, BATCH_EFFORT = 1000, MAX_REPORTS = 4 };
answer check_ask(prover *self, term question, unsigned most);
/* The effort for one question, so that none takes all the time. */
unsigned check_share(const prover *self);
typedef LIST(cf_place) place_list;
/* Whether that line is not yet among those that have been `told`. It is afterwards. */
bool check_is_news(const prover *self, place_list *told, const call_site *site);

#endif
