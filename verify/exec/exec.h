/* The symbolic executor. It runs one activation over all its paths at once, merging them where
 * they join, and collects obligations and outputs for check.c to decide. */
#ifndef CF_VERIFY_EXEC_EXEC_H
#define CF_VERIFY_EXEC_EXEC_H

#include "verify/exec/store.h"
#include "verify/ir/graph.h"
#include "verify/ir/program.h"
#include "verify/smt/solver.h"

/* The context lives in the store, below the objects, so that paths merge it like the rest. */
enum { MAX_SCOPES = 8 };
enum { SCOPE_CURRENT, SCOPE_CLEARANCE, SCOPE_RESULT, SCOPE_OBJECT, SCOPE_SLOTS };
enum { SLOT_CURRENT, SLOT_CLEARANCE, SLOT_CONTEXT, SLOT_DEPTH, SLOT_SCOPES };
enum { FIRST_ADDRESS = (SLOT_SCOPES + MAX_SCOPES * SCOPE_SLOTS) * 8 };

typedef struct {
    size_t address, size;
    LLVMValueRef origin; /* its function, global or alloca, if any */
    const char *name;
    bool constant, opaque, dead, written;
    bool outside; /* code outside the proof can reach it */
} object;

typedef struct {
    term mark, offset;
} pointer;

/* A set of paths, and the memory along them. */
typedef struct {
    term condition; /* NULL when there are none */
    store_tree memory;
} path;

typedef struct {
    size_t first, end;
} event_range;

typedef enum {
    FAULT_POLICY,
    FAULT_MEMORY,
    FAULT_BEHAVIOUR, /* undefined arithmetic, unset values and assertions */
    FAULT_UNMODELLED,
    FAULT_NONE, /* a release, which is relied on if this can be false */
} fault;

typedef struct {
    fault kind;
    term broken; /* true of the runs that break it */
    term cause;  /* the same, without what is assumed */
    call_site site;
    const char *text;
    term from, to; /* for a flow */
    bool to_clearance;
    term phase; /* for a write that a release might cover */
    term shown; /* an index or offset, which follows the text */
    size_t release;
    event_range events;
} obligation;

/* Something that observers at `level` see when `guard` holds. */
typedef struct {
    term guard, level, value, assumed;
    call_site site;
    const char *name;
    term_format format;
    size_t address, size; /* for a variable, whose site is then found from the events */
    event_range events;
} output;

/* What explanations are made from. */
typedef struct {
    enum { EVENT_RAISE, EVENT_SECRET, EVENT_BRANCH, EVENT_STORE } kind;
    term condition, value;
    call_site site;
    const char *text;
    size_t address, size;
} event;

typedef struct {
    path path;
    cell *values; /* of the block's phis, or the function's result */
} arrival;

typedef struct {
    int block;
    term condition;
} postcondition;

typedef struct frame {
    const graph *graph;
    const call_site *caller;
    struct frame *outer;
    cell *registers;
    arrival *arrivals; /* for each block, and then for the return */
    term *conditions;  /* with which each block last began */
    LIST(postcondition) postconditions;
    size_t first_object;
    term first_current;
    bool counted; /* this round of a loop has made an exit test on constants */
} frame;

typedef struct prover prover;

/* The meaning of some functions that have no body. False for a name that is not its own. */
typedef bool model(prover *self, const char *name, LLVMValueRef call, cell *result);

typedef struct {
    model *intrinsic;    /* gets the name without its "llvm." */
    model *functions[4]; /* up to a NULL */
} model_table;

struct prover {
    const program *program;
    const job *job;
    const model_table *models;
    solver *solver;
    cf_arena arena;
    store store;
    LIST(graph *) graphs;
    LIST(const cell *) constants;
    pointer_map graph_of, object_of, constant_of, promise_of;
    LIST(uint64_t) thresholds; /* ascending; the bounds that are worth guessing */
    bool guesses_bounds;
    bool one_level;  /* an ECU whose clearance is its label */
    uint64_t effort; /* the most that it may spend, as the solver counts it */
    size_t steps, steps_seen;
    bool exhausted, restart;

    LIST(object) objects; /* by their marks */
    size_t top, static_objects, static_top;
    unsigned ecu_object, context_object, terminal_object;

    /* The activation. */
    path now;
    frame *frame;
    LLVMValueRef instruction;
    term assumed, arrived, first_current;
    term preconditions; /* those of the assumptions that hold on every path; may be NULL */
    term time, phase;
    bool was_stopped; /* some path was forbidden */
    bool in_prologue; /* nothing has happened that a precondition could come too late for */
    enum { IN_CODE, IN_REQUIRES, IN_ENSURES, IN_INVARIANT } in;
    struct activation *activation;
    cell **latest; /* for each message that was read, its bytes and then its fields */
    LIST(obligation) obligations;
    LIST(output) outputs;
    LIST(event) events;
    size_t first_event;
};

/* ---- record.c ---- */

call_site here(const prover *self);
/* Requires `holds` on the current paths. Returns the record, or NULL if it plainly holds. */
obligation *demand(prover *self, fault kind, term holds, const char *format, ...) CF_PRINTF(4, 5);
/* Requires `defined`, and returns `value`. */
term demand_defined(prover *self, term defined, term value, const char *format, ...)
    CF_PRINTF(4, 5);
void demand_flow(prover *self, const char *operation, term from, term to, bool to_clearance);
/* Requires that no path comes here, and ends those that do. */
void forbid(prover *self, fault kind, const char *format, ...) CF_PRINTF(3, 4);
output *emit(prover *self, term level, term value, const char *name);
event *note_event(prover *self, int kind, term value, const char *text);
/* Counts work. False once the time or the memory allowed is spent. */
bool spend(prover *self, size_t steps);
/* Whether the current paths may meet `condition`. */
answer ask_here(prover *self, term condition);
/* As much of `wanted` as is left; 0 once the time is up. */
unsigned effort_left(const prover *self, unsigned wanted);

/* ---- facts.c ---- */

/* Whether the term is term_flows of two labels. It can be read from either `side`, 0 or 1. */
bool term_is_flow(term self, int side, term *from, term *to);
/* Whether the flow holds on the current paths. False if that is not plain. */
bool surely_flows(const prover *self, term from, term to);

/* ---- access.c ---- */

unsigned object_new(prover *self, size_t size, LLVMValueRef origin, const char *name);
const char *object_name(prover *self, unsigned number);
pointer pointer_to(const prover *self, unsigned object);
pointer pointer_add(pointer base, size_t bytes);
void pointer_to_cells(const prover *self, pointer value, cell *cells);
term slot_get(const prover *self, size_t slot);
void slot_set(prover *self, size_t slot, term value);
/* The variable that holds the state of the ifc_to_labeled at that depth. */
term scope_object(const prover *self, size_t depth);
/* Each demands that the cells are set, unsealed and of that kind. */
term data_of(prover *self, const cell *cells, size_t size);
pointer pointer_of(prover *self, const cell *cells);
/* For a volatile access: demands that no other code can reach the object. */
void demand_private(prover *self, pointer at);
void load(prover *self, pointer from, cell *cells, size_t size);
void save(prover *self, pointer to, const cell *cells, size_t size);
/* For a length that is not a constant: a load gives zeros past it, and a store skips them. */
void load_span(prover *self, pointer from, cell *cells, size_t size, term length);
void save_span(prover *self, pointer to, const cell *cells, size_t size, term length);
/* Whether `length` bytes from there lie in one live object; and the most that could. */
term span_is_inside(prover *self, pointer at, term length, size_t *most);
void save_data(prover *self, pointer to, size_t size, term word);

/* ---- instruction.c, address.c, arithmetic.c and constant.c ---- */

size_t size_of(const prover *self, LLVMTypeRef type);
const cell *operand(prover *self, LLVMValueRef value);
term operand_data(prover *self, LLVMValueRef value);
/* Of a call or any other instruction, by position. */
term argument_data(prover *self, LLVMValueRef user, unsigned index);
pointer argument_pointer(prover *self, LLVMValueRef user, unsigned index);
void set_result(prover *self, LLVMValueRef value, cell *result, term word);
/* Anything but a call, a phi or a terminator. */
void evaluate(prover *self, LLVMValueRef value, LLVMOpcode opcode, cell *result);
/* False if it does not form, compare or subtract addresses. */
bool evaluate_address(prover *self, LLVMValueRef value, LLVMOpcode opcode, cell *result);
/* False if it is not arithmetic, a comparison of numbers or a conversion between them. */
bool evaluate_arithmetic(prover *self, LLVMValueRef value, LLVMOpcode opcode, cell *result);
/* Stack variables start zeroed, but to rely on that with secrets about is taken for a mistake. */
bool is_automatic_zeroing(const prover *self, LLVMValueRef instruction);
/* An operation on floating point. solver.c and guess.c know them by their names. */
term real_function(const char *name, unsigned width, term a, term b);
term compare_integers(LLVMIntPredicate predicate, term a, term b);
term absolute_value(prover *self, term value, term must_fit);
size_t member_offset(const prover *self, LLVMTypeRef *type, uint64_t index);
void constant_cells(prover *self, LLVMValueRef constant, cell *cells);

/* ---- execute.c and loop.c ---- */

/* `arguments` has cells for each parameter, or NULL to leave it unset. */
void run_function(prover *self, LLVMValueRef function, const cell *const *arguments, cell *result);
cell *register_of(const prover *self, LLVMValueRef value);
void run_blocks(prover *self, int loop);
void run_loop(prover *self, int header);
path fork_path(prover *self, term condition);
/* Adds `more` to `into`, and blends `values` likewise. */
void merge_paths(prover *self, arrival *into, path more, const cell *values, size_t size);

/* ---- promise.c: what the IR tells the optimiser, and the proof must therefore check ---- */

/* Call it once for each function, before its graph is made. */
void find_promises(prover *self, LLVMValueRef function);
void demand_promise(prover *self, LLVMValueRef instruction);
/* `cells` are the call's argument or result with that index among its attributes. */
void demand_aligned(prover *self, LLVMValueRef call, LLVMValueRef callee, LLVMAttributeIndex index,
                    const cell *cells);

/* ---- call.c ---- */

void run_call(prover *self, LLVMValueRef call, cell *result);
/* Like call_fits, but ends the paths if it does not. */
bool call_has_form(prover *self, LLVMValueRef call, const char *form);
/* The argument, which must be one constant. */
bool argument_constant(prover *self, LLVMValueRef call, unsigned index, size_t *value);

/* ---- domain.c: what is known of a value whenever an activation or a loop's round begins ---- */

typedef enum { BY_BOUND, BY_BITS, BY_CHOICE, BY_NOTHING } domain_kind;

typedef struct {
    domain_kind kind;
    term same;      /* its value, while it has had just one */
    uint64_t limit; /* BY_BOUND: its greatest value; BY_BITS: the bits that it may have */
    term_list choices;
    unsigned widenings;
} domain;

/* Any value in the domain. Adds the variables that it makes to `made`, if that is not NULL. */
term domain_pick(const domain *self, unsigned width, term_variable variable, term_list *made);
/* Grows the domain toward holding `value` on the current paths. False if it already does. */
bool domain_widen(prover *self, domain *known, term value);
void find_thresholds(prover *self);

#endif
