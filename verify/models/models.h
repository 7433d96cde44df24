/* The world around the code: how an entry point gets its inputs, what counts as its outputs, and
 * what the functions mean that it calls and does not define. */
#ifndef CF_VERIFY_MODELS_MODELS_H
#define CF_VERIFY_MODELS_MODELS_H

#include "ecus/ecu.h"
#include "verify/exec/region.h"

/* ---- Functions that are modelled by name ---- */

extern const model_table models;

model call_intrinsic, call_library, call_ecu, call_libc;
void raise_label(prover *self, const char *name, term label);
/* Call before anything that is more than computing on memory. */
void begin_effect(prover *self);

/* ---- The two kinds of program ---- */

typedef struct activation {
    LLVMValueRef function;

    /* An ECU's. */
    enum { ON_TIME, ON_MESSAGE, ON_FRAME, ON_UNDECLARED_FRAME } cause;
    const job_message *message; /* for ON_FRAME, it stands for all that are labeled alike */

    /* A client's. */
    size_t *pointee_sizes; /* by the parameter's position; 0 for one item */
    LIST(region) arguments;
    unsigned declared;
    bool has_context;
    term first[2],
        fixed[2];   /* the context's labels on entry, and those that a precondition fixes */
    term can_begin; /* whether its preconditions hold; NULL if it has none */
    call_site precondition;
} activation;

typedef LIST(activation) activation_list;

/* Each `run` leaves the paths on which the entry point returned in `now`. */
void ecu_list_activations(const program *program, activation_list *list);
void ecu_run(prover *self, activation *running);
void client_list_activations(const program *program, activation_list *list);
void client_run(prover *self, activation *running);

/* Sets the context, and makes the activation's happening a secret at `current`. `subject` is
 * the frame that arrives or the function that is called; NULL if that is no secret. */
void activation_begin(prover *self, term current, term clearance, const char *subject);
/* Notes where the cells' secrets came in. */
void note_secrets(prover *self, const char *operation, const cell *cells, size_t size);

/* At llvm.dbg.declare: gives an entry point's parameter its value. */
void client_declare(prover *self, LLVMValueRef call);
/* Whether a precondition is the caller's to keep. If so, it is assumed from here on. */
bool client_assume(prover *self, term holds);
/* Lets an entry point's precondition say how much a pointer argument points to. */
void client_want_bytes(prover *self, pointer start, term size);

#endif
