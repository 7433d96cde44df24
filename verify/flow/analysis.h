/* What the files of flow/ share.
 *
 * The argument, for two runs that differ only in some inputs: while no branch on those inputs is
 * open, the runs are at the same point of the analysis, and all that does not depend on them is
 * equal. What happens under such a branch depends on them, until its ways have joined. */
#ifndef CF_VERIFY_FLOW_ANALYSIS_H
#define CF_VERIFY_FLOW_ANALYSIS_H

#include "verify/flow/flow.h"
#include "verify/flow/routine.h"

/* Objects that no instruction names. Number 0 is none. */
enum { THE_ECU = 1, THE_CONTEXT, THE_STDOUT, THE_STDERR, THE_ARGUMENT, THE_DICE, FIRST_NAMED };

typedef struct {
    enum { VARIABLE, CONSTANT, LOCAL, POOL, FUNCTION, OPAQUE } kind;
    LLVMValueRef origin;
    uint32_t size, room; /* `room` is its tree's */
    tree content;        /* of a constant; that of the others is in the state */
    const routine *owner;
    bool is_pinned; /* a local whose address is seen or kept, and must therefore be fixed */
    LIST(uint64_t) limits;
    const routine *last_writer;
    unsigned growths, last_growth; /* in how many passes it has grown, and the latest */
} item;

/* The library's context. Equal ones are one pointer. */
typedef const struct labels {
    uint64_t least, most; /* bounds on the current label */
    uint64_t clearance;
    uint64_t inputs; /* that the current label depends on */
    uint64_t delay;  /* the inputs that have decided how long main waited */
    /* Inside an ifc_to_labeled: */
    const struct labels *outer;
    const step *entered_at;
    const routine *entered_in;
    uint64_t result, is_floating;
} * labels;

typedef struct state {
    tree memory;
    labels labels;
    const uint64_t *branches; /* the open ones, in a pool: each is its join, and then its inputs */
    value slots[];
} state;

typedef enum {
    GUARD_INDEX,
    GUARD_ACCESS,
    GUARD_CALL,
    GUARD_DIVISOR,
    GUARD_SHIFT,
    GUARD_CONTEXT,
    GUARD_ALLOCATION,
    GUARD_UNREACHABLE,
    GUARD_MESSAGE,
    GUARD_ASSERTION,
} guard_kind;

typedef struct {
    const char *name;
    const char *failure; /* NULL if the host or the code itself stops the ECU */
} guard_words;

extern const guard_words guard_kinds[];

/* Accesses that begin at some offsets, and end by `end` and within `length`. With no object, it is
 * just some numbers. */
typedef struct {
    range starts;
    uint32_t object, end, length;
} area;

typedef LIST(area) area_list;

/* One operand of one instruction, as one chain of calls reaches it. */
typedef struct {
    step *step;
    unsigned operand;
    uint64_t context;
    guard_kind kind;
    cf_place place;
    area_list allowed;
    int length_operand; /* or NONE, and then it is `length` */
    uint64_t length;
    bool is_needed; /* or else that chain has been proved to stay within `allowed` */
    bool is_stray;  /* it may point to nothing that the ECU owns */
} guard;

typedef struct call {
    routine *routine;
    const call_site *site;
    uint64_t context; /* names the chain of calls, here and at run time */
    inputs control;   /* that decide whether it is made */
    state *returned;  /* with the result in its first slot */
} call;

typedef struct {
    cf_place place;
    const char *text;
} remark;

/* What may go wrong, and the input that may leak there, or SIZE_MAX. */
typedef struct {
    remark remark;
    size_t secret;
    inputs carried; /* all that reaches the output */
    remark rise;    /* of the current label, if that is the trouble */
} doubt;

typedef struct {
    step *step;
    uint64_t context;
    uint32_t object;
} allocation;

typedef struct {
    uint64_t label;
    const job_message *message; /* NULL for frames that nothing declares */
    int field;                  /* NONE for the arrival, and for bytes outside any signal */
} input;

typedef struct {
    const program *program; /* with the copy as its module */
    const job_ecu *ecu;
    cf_arena arena;
    bool is_coarse; /* it is in a hurry */
    uint64_t work, next_look, most_work;
    remark failure; /* why it gave up */
    bool is_spent, is_out_of_time, lacks_labels, labels_vary, has_fault;

    item *items;
    uint32_t named_count, pool_count;
    tree initial;
    pointer_map item_of, routine_of, context_of;
    LIST(routine *) routines;
    uint32_t serials;

    LIST(input) inputs;
    size_t *first_input; /* by message; its signals follow its arrival */
    inputs **outputs;    /* by message: what its being sent depends on, and then each signal */
    LIST(doubt) doubts;
    LIST(size_t) releases;

    pointer_map guard_of, summary_of;
    LIST(guard) guards;
    LIST(allocation) allocations;
    inputs endless_wait; /* that decide whether main enters a loop in which it waits for ever */
    uint64_t version;    /* counts changes to these, which earlier passes did not know of */
    unsigned pass;

    /* For explanations: each line that this input passes is then an input too. */
    size_t traced;
    LIST(remark) marks;

    /* The activation. */
    size_t phase; /* SIZE_MAX for any */
    labels first; /* as it began, if it has a frame */
    bool is_in_main;
    remark rise; /* the latest of the current label, to `rise_label` */
    uint64_t rise_label;
    call *call;
    step *step;
    state *now; /* NULL once the ECU has stopped */
    inputs control;
} analysis;

/* ---- c_library.c, harden.c and lower.c: the copy of the IR ---- */

/* Each returns why it cannot be done, or NULL. */
const char *link_c_library(program *self);
const char *harden(program *self);
bool is_runtime(LLVMValueRef function);
void lower_frame(const program *program, LLVMValueRef function);
void wrap_entries(program *self);
LLVMValueRef handler_behind(LLVMValueRef entry);
/* Gives the call of ifc_tcb_enter a variable that nothing else can name. */
void give_own_scope(const program *program, LLVMValueRef call);
/* With at most two arguments. */
LLVMValueRef build_outside_call(LLVMBuilderRef builder, LLVMModuleRef module, const char *name,
                                LLVMTypeRef result, LLVMValueRef *arguments, unsigned count);
/* Whether the call passes what the function takes. Pointers of all types are alike. */
bool call_suits(LLVMValueRef call, LLVMValueRef function);

/* ---- notes.c ---- */

cf_place flow_place(const analysis *self);
/* Ends the analysis. Returns NULL. */
void *give_up(analysis *self, const char *format, ...) CF_PRINTF(2, 3);
doubt *raise_doubt(analysis *self, const char *format, ...) CF_PRINTF(2, 3);
/* Counts work. False if the run has stopped or the analysis has ended. */
bool go_on(analysis *self, size_t work);
void stop_run(analysis *self);
/* `from`, with a mark for this line if it holds the traced input. */
inputs mark_line(analysis *self, inputs from, const char *text);
const char *label_name(analysis *self, uint64_t label);
/* One pointer for each step, operand and chain of calls. */
const void *key_here(const analysis *self, unsigned operand);

/* ---- items.c and routine.c ---- */

void lay_out_items(analysis *self);
uint32_t add_item(analysis *self, item added);
value address_of(const analysis *self, uint32_t object);
/* 0 for a type that is not modelled. */
unsigned bits_of(const analysis *self, LLVMTypeRef type);
/* NULL if it has given up. */
value constant_value(analysis *self, LLVMValueRef constant);
routine *routine_for(analysis *self, LLVMValueRef function);
void pin_locals(analysis *self, value address);

/* ---- compute.c and compare.c ---- */

value read_source(const analysis *self, const source *from);
/* Operands of the step in hand. */
value operand_value(const analysis *self, unsigned index);
value operand_scalar(const analysis *self, unsigned index);
inputs operand_inputs(const analysis *self, unsigned count);
/* Anything but an access, a call, a phi or a terminator. NULL if the run ends. */
value compute(analysis *self);
value compare(analysis *self);
/* Keeps the runs in which the source is `equal` to that number, or is not. */
void assume_number(analysis *self, const source *tested, bool equal, uint64_t number);

/* ---- access.c ---- */

/* An operand's bytes, as far as they are proved to lie or a guard lets them. */
typedef struct {
    area_list areas;
    size_t least, most, grain; /* its length; every one is a multiple of `grain` */
    inputs inputs;             /* that choose the place and the length */
} span;

typedef enum { TO_READ, TO_WRITE, TO_FREE } purpose;

/* The length is another operand, or else `length`. False if the run ends; free the span anyway. */
bool span_open(analysis *self, span *made, unsigned operand, int length_operand, size_t length,
               purpose aim);
void span_close(span *self);
/* `most` cells, for the caller to free. */
byte_cell *span_read(analysis *self, const span *from);
/* Changes the `most` cells of `row`. */
void span_write(analysis *self, const span *to, byte_cell *row);
value run_load(analysis *self);
void run_store(analysis *self);

/* The guard on an operand of the step in hand. */
guard *guard_here(analysis *self, unsigned operand, guard_kind kind);
void guard_need(analysis *self, guard *needed);
void guard_allow(analysis *self, guard *grown, area more);
/* The operand, guarded to lie between those numbers. NULL if it never does. */
value guard_between(analysis *self, unsigned operand, guard_kind kind, uint64_t first,
                    uint64_t last);
/* Guards the first operand to be the ECU's context. */
void guard_context(analysis *self);

/* ---- control.c ---- */

/* Of the routine in hand, for free(). */
state *copy_state(const analysis *self, const state *from);
/* Runs a function from `now`, whose slots it leaves alone. */
value run_routine(analysis *self, LLVMValueRef function, const value *arguments, inputs control);
const widening *limits_of(analysis *self, uint32_t object, bool with_limits);
/* A call's context follows from its caller's: times this, plus the step's serial. */
#define CONTEXT_FACTOR UINT64_C(0x9E3779B97F4A7C15)

/* ---- calls.c, host.c and labels.c: functions that are known by name ---- */

value run_call_step(analysis *self);
/* Each is false for a name that is not its own. */
bool run_host_call(analysis *self, const char *name, value *result);
bool run_library_call(analysis *self, const char *name, value *result);

labels labels_keep(struct labels made);
labels labels_join(analysis *self, labels a, labels b);
void labels_raise(analysis *self, uint64_t least, uint64_t most, inputs from);

void list_inputs(analysis *self);
/* What a handler is given, for the caller to free: the message's struct, or else a frame. */
byte_cell *argument_cells(analysis *self, const job_message *message, bool decoded, size_t *size);
value run_clock(analysis *self);
void run_sleep(analysis *self);
inputs arrival_of(const analysis *self, const job_message *message);

/* ---- judge.c ---- */

/* These two return whether it may be refused. `row` is the message's struct, or else `size` bytes.
 * `choice` decides that it is this message, and `cut` how many of the bytes go. */
bool judge_write(analysis *self, const job_message *message, bool decoded, const byte_cell *row,
                 size_t size, inputs choice, inputs cut);
bool judge_record(analysis *self);
/* For explanations, before a read raises the current label. */
void note_rise(analysis *self, uint64_t label, const char *message);

/* ---- activations.c, guards.c and report.c ---- */

/* Runs the activations until nothing grows. */
void run_activations(analysis *self);
void insert_guards(analysis *self);
void report_guards(const analysis *self, outcome *result);
void report_flows(const analysis *self, outcome *result);
/* `traced` is the same analysis with the first leak's input traced, or NULL. */
void report_doubts(const analysis *self, const analysis *traced, outcome *result);

#endif
