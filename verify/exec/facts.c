/* Flows that follow from the code's own tests and preconditions, found without the solver.
 * A list of thousands of labels is otherwise thousands of questions. */
#include "verify/exec/exec.h"

enum { MAX_FACTS = 32, MAX_VISITS = 96, MAX_HOPS = 3 };

typedef struct {
    term from[MAX_FACTS], to[MAX_FACTS];
    size_t count, visits;
} facts;

bool term_is_flow(term self, int side, term *from, term *to)
{
    if (self->op != OP_EQ || !is_value(self->args[1], 0) || self->args[0]->op != OP_AND)
        return false;
    *from = term_resize(self->args[0]->args[side], 64);
    *to = term_resize(term_not(self->args[0]->args[!side]), 64);
    return true;
}

static void gather(facts *self, term holds)
{
    if (!holds || ++self->visits > MAX_VISITS)
        return;
    if (holds->op == OP_AND) {
        gather(self, holds->args[1]);
        gather(self, holds->args[0]);
    }
    for (int side = 0; side < 2 && self->count < MAX_FACTS; side++)
        self->count += term_is_flow(holds, side, &self->from[self->count], &self->to[self->count]);
}

static bool follows(const facts *self, term from, term to, int hops)
{
    if (term_plainly_flows(from, to))
        return true;
    for (size_t i = 0; hops > 0 && i < self->count; i++)
        if (self->from[i] == from && follows(self, self->to[i], to, hops - 1))
            return true;
    return hops > 0 && from->op == OP_OR && follows(self, from->args[1], to, hops - 1) &&
           follows(self, from->args[0], to, hops - 1);
}

bool surely_flows(const prover *self, term from, term to)
{
    facts known = {.count = 0};
    gather(&known, self->preconditions);
    known.visits = 0;
    gather(&known, self->now.condition);
    return follows(&known, from, to, MAX_HOPS);
}
