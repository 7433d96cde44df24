/* A function, laid out for the analysis. There is no recursion, so it also holds its call's state.
 */
#ifndef CF_VERIFY_FLOW_ROUTINE_H
#define CF_VERIFY_FLOW_ROUTINE_H

#include "verify/flow/memory.h"
#include "verify/ir/graph.h"
#include "verify/ir/program.h"

enum { NONE = -1 };

/* Slots are part of the state. They hold the parameters, the registers that outlast their block,
 * and the scalar variables whose addresses are never taken. */
typedef struct {
    value constant;
    struct step *made; /* earlier in the same block */
    int slot;
} source;

typedef struct step {
    LLVMValueRef at;
    LLVMOpcode opcode;
    unsigned bits; /* of its result */
    source *sources;
    unsigned source_count;
    int slot;               /* that keeps its result */
    int variable;           /* the slot that it loads or stores */
    bool lasts;             /* nothing later in its block can change what it loaded or stored */
    struct step *stored_by; /* a store of its result that lasts */
    uint32_t serial;

    value held;              /* its latest result */
    uint32_t object, offset; /* the one place that it last accessed; object 0 if there were more */
    bool is_guarded, calls_routine, opens_scope;
    bool is_murky; /* the optimiser must not reason about its addresses */
} step;

/* A block, or else the end of a loop's round, to which every jump back leads. */
typedef struct {
    LLVMBasicBlockRef ref;
    step *steps;
    size_t step_count;
    int *next; /* the successors, all of them later */
    size_t next_count;
    int loop; /* the head of the innermost loop around it, or itself if it is one */
    int end;  /* for a head: the end of its round. The loop is all from the one to the other */
    int join; /* where all ways from here meet again in the same round, unless the ECU stops */

    struct state *waiting;
    bool is_counted, is_left; /* for a head: by a constant test, or another, in this round */
} stage;

typedef struct routine {
    LLVMValueRef function;
    stage *stages; /* `count` stands for the return */
    int count;
    pointer_map stage_of;
    LIST(value) slots; /* as they begin; the parameters are first */
    LIST(uint32_t) locals;
    LIST(uint64_t) limits; /* the constants that it tests against */
    bool is_running;
    int furthest; /* the latest stage that this round of a loop has jumped to */
} routine;

/* Sets all but the stages' steps. */
void routine_order(routine *self, cf_arena *arena);

#endif
