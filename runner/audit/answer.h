/* Whether one thing can reach another, and what the answer rests on. */
#ifndef CF_RUNNER_AUDIT_ANSWER_H
#define CF_RUNNER_AUDIT_ANSWER_H

#include "runner/audit/search.h"

/* Start it as {graph}, and free its arena. Questions in a row with one source share a search. */
typedef struct {
    const cf_graph *graph;
    cf_question searched;
    cf_reach reach;
    cf_arena arena;
} cf_answerer;

/* "no flow from gnss to tester during driving" */
const char *cf_question_word(const cf_question *self, const cf_scenario *scenario, cf_arena *arena);

/* Judges the claim that there is no flow: fills the verdict but for its claim. Returns why
 * the claim would pass whatever the policy, with a remedy; or NULL. */
const char *cf_answer(cf_answerer *self, const cf_question *question, cf_verdict *verdict,
                      cf_arena *arena);

#endif
