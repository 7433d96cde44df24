/* Asks Z3 whether a term can be true. */
#ifndef CF_VERIFY_SMT_SOLVER_H
#define CF_VERIFY_SMT_SOLVER_H

#include "verify/smt/term.h"

typedef struct solver solver;
typedef enum { NEVER, POSSIBLE, UNDECIDED } answer;

/* Effort is counted in Z3's own steps, so that a busy or slow machine gets the same answers. One
 * unit is about a millisecond's work. After `limit_s` seconds of processor time, all that needs Z3
 * is UNDECIDED. */
solver *solver_new(unsigned limit_s);
void solver_free(solver *self);
bool solver_is_out_of_time(const solver *self);
uint64_t solver_effort_spent(const solver *self);

/* Floating-point arithmetic is any pure function here, so POSSIBLE may be too generous. */
answer solver_ask(solver *self, term question, unsigned effort);
/* The same, but a POSSIBLE is then put to IEEE 754 arithmetic. */
answer solver_ask_exactly(solver *self, term question, unsigned effort);

/* The term's value in the example behind the last answer, which was POSSIBLE. */
uint64_t solver_value(solver *self, term of);

#endif
