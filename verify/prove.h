/* Which of the proofs are tried, and in which order. */
#ifndef CF_VERIFY_PROVE_H
#define CF_VERIFY_PROVE_H

#include "verify/ir/program.h"

/* Leaves as the program's module the IR that was proved, which may have gained guards. */
void prove(program *self, outcome *result);

#endif
