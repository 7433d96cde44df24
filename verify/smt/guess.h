/* Tries a few inputs before the solver is asked. That finds most examples at once, even through
 * checksums and floating point. It can only show that something is possible. */
#ifndef CF_VERIFY_SMT_GUESS_H
#define CF_VERIFY_SMT_GUESS_H

#include "verify/smt/term.h"

/* Start it as {0}. */
typedef struct {
    struct guess_entry {
        uint64_t value;
        uint32_t age;
    } * entries; /* by the terms' ids */
    size_t capacity, work;
    uint32_t age;
    unsigned trial;
} guess;

/* Whether it found inputs that make the question true. */
bool guess_find(guess *self, term question);
uint64_t guess_value(guess *self, term of);
void guess_free(guess *self);

#endif
