/* Asks Z3 whether a term can be true. */
#ifndef CF_VERIFY_SOLVER_H
#define CF_VERIFY_SOLVER_H

#include "verify/term.h"

typedef struct solver solver;
typedef enum { NEVER, POSSIBLE, UNDECIDED } answer;

solver *solver_new(void);
void solver_free(solver *self);

/* Floating-point arithmetic is any pure function here, so POSSIBLE may be too generous. */
answer solver_ask(solver *self, term question, unsigned limit_ms);
/* The same, but a POSSIBLE is then put to IEEE 754 arithmetic. */
answer solver_ask_exactly(solver *self, term question, unsigned limit_ms);

/* The term's value in the example behind the last answer, which was POSSIBLE. */
uint64_t solver_value(solver *self, term of);

#endif
