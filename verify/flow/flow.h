/* Finds what each output of an ECU depends on, by abstract interpretation and with no solver.
 *
 * It follows a copy of the IR that has no undefined behaviour left but what a guard can stop, and
 * trusts no more than those guards test. Whatever it does not know ends the analysis. */
#ifndef CF_VERIFY_FLOW_FLOW_H
#define CF_VERIFY_FLOW_FLOW_H

#include "verify/ir/program.h"

typedef enum {
    FLOW_GAVE_UP,
    FLOW_DOUBTS, /* it followed all the code, which may leak or be refused */
    FLOW_PROVES,
} flow_answer;

typedef struct {
    flow_answer answer;
    LLVMModuleRef guarded; /* what it proved, which alone may run on that proof */
    bool lacks_labels;     /* ghost has erased some, so static must show that nothing is refused */
    bool labels_vary;      /* the code has labels that vary, or contracts: the solver's matter */
    bool has_fault;        /* it gave up at code that cannot be right */
    bool is_out_of_time;
} flow_result;

/* Leaves the program's own module as it is. Sets the outcome's flows, unless it gives up. */
flow_result flow_prove(program *self, outcome *result);

#endif
