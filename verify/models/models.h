/* Activations: how an entry point gets its inputs, and what counts as its outputs. */
#ifndef CF_VERIFY_MODELS_MODELS_H
#define CF_VERIFY_MODELS_MODELS_H

#include "ecus/ecu.h"
#include "verify/exec/shape.h"

#define BROKEN_SEAL                                                                               \
    "a labeled value was changed or forged from outside the library; use only the operations of " \
    "ifc.h on it, and copy it whole"

/* ---- region.c: memory that outlasts an activation ---- */

typedef struct {
    term word, mark;
    term level; /* the join of the labels around it */
} reading;

typedef struct {
    unsigned object;
    shape shape;
    domain *words, *marks; /* for each field; NULL where code outside the proof sets them */
    reading *before;
    unsigned position; /* of the parameter that points to it */
} region;

/* Writes any values that the domains allow into the region's object, and sets `before`. */
void region_fill(prover *self, region *filled, unsigned origin);
/* The fields' values now, for the caller to free. */
reading *region_read(prover *self, const region *read);
/* Makes outputs of the fields that changed. Plain ones are seen at `level`, and references at
 * `ref_level`. Where the activation did not happen, they are as `before`. */
void region_emit(prover *self, const region *changed, const reading *after, term level,
                 term ref_level);
void region_free(region *self);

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
