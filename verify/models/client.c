/* A client of the library alone: its arguments are the inputs, and its results the outputs. */
#include <stdlib.h>
#include <string.h>

#include "verify/models/models.h"

void client_list_activations(const program *program, activation_list *list)
{
    for (EACH_FUNCTION(function, program->module))
        if (program_is_entry(program, function))
            LIST_ADD(*list,
                     (activation){function, .pointee_sizes = cf_alloc(
                                                signature_length(function) + 1, sizeof(size_t))});
}

static bool is_in_entry_point(const prover *self)
{
    return !self->job->ecu && self->activation && self->frame && !self->frame->outer &&
           self->frame->graph->function == self->activation->function;
}

static region make_region(prover *self, unsigned object, LLVMValueRef type, const char *name)
{
    const region made = {object,
                         shape_of(type, self->objects.items[object].size, name, &self->arena)};
    if (made.shape.problem)
        forbid(self, FAULT_UNMODELLED, "%s %s", name, made.shape.problem);
    return made;
}

static pointer make_pointee(prover *self, LLVMValueRef type, unsigned position, const char *name)
{
    if (type_is_context(type) && !self->activation->has_context) {
        self->activation->has_context = true;
        return pointer_to(self, self->context_object);
    }
    if (type_size(type) == 0 || type_is_context(type))
        return pointer_to(self, MARK_WILD);
    const size_t wanted = self->activation->pointee_sizes[position];
    const unsigned number = object_new(self, wanted ? wanted : type_size(type), NULL,
                                       cf_arena_printf(&self->arena, "'*%s'", name));
    self->objects.items[number].outside = true;
    region *added = LIST_ADD(self->activation->arguments, make_region(self, number, type, name));
    added->position = position;
    if (self->now.condition)
        region_fill(self, added, 0);
    return pointer_to(self, number);
}

/* Where the parameter lives. A large struct is not copied: the function uses the caller's. */
static pointer parameter_home(prover *self, LLVMValueRef call, size_t size)
{
    LLVMValueRef home = NULL, wrapped = LLVMGetOperand(call, 0);
    if (LLVMGetMDNodeNumOperands(wrapped) == 1)
        LLVMGetMDNodeOperands(wrapped, &home);
    LLVMUseRef use =
        home && strstr(value_name(home), ".indirect_addr") ? LLVMGetFirstUse(home) : NULL;
    if (use && LLVMIsAStoreInst(LLVMGetUser(use)))
        home = LLVMGetOperand(LLVMGetUser(use), 0);
    if (home && LLVMIsAArgument(home))
        pointer_to_cells(self, pointer_to(self, object_new(self, size, home, NULL)),
                         register_of(self, home));
    return home ? pointer_of(self, operand(self, home)) : pointer_to(self, MARK_DATA);
}

/* Calling conventions cut arguments up, so each gets its value once it is whole in memory. */
void client_declare(prover *self, LLVMValueRef call)
{
    if (!is_in_entry_point(self) || !self->in_prologue)
        return;
    activation *running = self->activation;
    const unsigned count = signature_length(running->function);
    if (running->declared + 1 >= count ||
        parameter_position(LLVMGetOperand(call, 1)) != running->declared + 1)
        return;
    LLVMValueRef type = signature_type(running->function, ++running->declared);
    const char *name = parameter_name(LLVMGetOperand(call, 1), &self->arena);
    const size_t size = type_size(type);
    const pointer home = parameter_home(self, call, size);
    cell *cells = cf_alloc(size, sizeof(cell));
    if (type_is_pointer(type)) {
        pointer_to_cells(self, make_pointee(self, type_pointee(type), running->declared, name),
                         cells);
    } else {
        region value = make_region(self, object_new(self, size, NULL, name), type, name);
        if (self->now.condition)
            region_fill(self, &value, 0);
        load(self, pointer_to(self, value.object), cells, size);
        region_free(&value);
    }
    save(self, home, cells, size);
    free(cells);
}

static bool is_callers_duty(const prover *self)
{
    return is_in_entry_point(self) && self->in == IN_REQUIRES && self->in_prologue;
}

void client_want_bytes(prover *self, pointer start, term size)
{
    if (!is_callers_duty(self) || !is_constant(start.mark) || !is_value(start.offset, 0))
        return;
    if (!is_constant(size) || size->value >= STORE_SIZE) {
        forbid(self, FAULT_UNMODELLED,
               "an entry point's ifc_spec_items needs a constant count; give the greatest");
        return;
    }
    for (size_t i = 0; i < self->activation->arguments.count; i++) {
        const region *argument = &self->activation->arguments.items[i];
        if (argument->object == start.mark->value &&
            size->value > self->objects.items[argument->object].size) {
            self->activation->pointee_sizes[argument->position] = size->value;
            self->restart = true;
        }
    }
}

/* A label that a precondition fixes is put in as that constant, which spares the solver. */
static void find_fixed_labels(prover *self, term holds)
{
    if (holds->op == OP_AND && holds->width == 1) {
        find_fixed_labels(self, holds->args[0]);
        find_fixed_labels(self, holds->args[1]);
    }
    if (holds->op != OP_EQ || !is_constant(holds->args[1]))
        return;
    for (size_t slot = SLOT_CURRENT; slot <= SLOT_CLEARANCE; slot++)
        if (!self->activation->fixed[slot] &&
            term_resize(holds->args[0], 64) == self->activation->first[slot]) {
            self->activation->fixed[slot] = term_resize(holds->args[1], 64);
            self->restart = true;
        }
}

bool client_assume(prover *self, term holds)
{
    if (!is_callers_duty(self))
        return false;
    if (self->now.condition == self->arrived) {
        find_fixed_labels(self, holds);
        self->preconditions = term_and(self->preconditions, holds);
    }
    const term reached = self->now.condition;
    if (!reached || self->restart)
        return true;
    self->assumed = term_and(self->assumed, term_implies(reached, holds));
    self->activation->precondition = here(self);
    self->activation->can_begin = term_and(self->assumed, self->arrived);
    return true;
}

static term first_label(prover *self, size_t slot, const char *name)
{
    const term_variable variable = {name, SHOW_LABEL};
    const term fixed = self->activation->fixed[slot];
    return self->activation->first[slot] =
               fixed
                   ? fixed
                   : term_resize(term_fresh((unsigned)self->program->label_size * 8, variable), 64);
}

static void begin(prover *self, activation *running)
{
    bool takes_context = false;
    for (unsigned i = 1; i < signature_length(running->function); i++) {
        LLVMValueRef type = signature_type(running->function, i);
        takes_context |= type_is_pointer(type) && type_is_context(type_pointee(type));
    }
    running->declared = 0;
    running->has_context = false;
    running->can_begin = NULL;
    self->context_object = 0;
    if (!takes_context) {
        activation_begin(self, term_constant(64, 0), term_constant(64, 0), NULL);
        return;
    }
    self->context_object = object_new(self, 0, NULL, "the context");
    self->objects.items[self->context_object].opaque = true;
    const term current = first_label(self, SLOT_CURRENT, "the current label on entry");
    const term clearance = first_label(self, SLOT_CLEARANCE, "the clearance on entry");
    activation_begin(self, current, clearance, value_name(running->function));
    self->preconditions = term_flows(current, clearance);
    self->assumed = term_and(self->assumed, self->preconditions);
    if (is_constant(current) || is_constant(clearance))
        running->can_begin = self->assumed, running->precondition = here(self);
}

static void emit_results(prover *self, activation *running, region *result)
{
    const term level = self->context_object ? slot_get(self, SLOT_CURRENT) : term_constant(64, 0);
    if (self->context_object) {
        emit(self, level, level, "the current label on return");
        emit(self, level, slot_get(self, SLOT_CLEARANCE), "the clearance on return");
    }
    for (size_t i = 0; i <= running->arguments.count; i++) {
        const region *changed =
            i < running->arguments.count ? &running->arguments.items[i] : result;
        if (changed != result && !self->objects.items[changed->object].written)
            continue;
        reading *after = region_read(self, changed);
        region_emit(self, changed, after, level, changed == result ? level : self->first_current);
        free(after);
    }
}

void client_run(prover *self, activation *running)
{
    LLVMValueRef function = running->function, type = signature_type(function, 0);
    const size_t returned = size_of(self, LLVMGetReturnType(LLVMGlobalGetValueType(function)));
    const size_t size = type_size(type);
    begin(self, running);
    if (signature_length(function) == 0 || LLVMIsFunctionVarArg(LLVMGlobalGetValueType(function)))
        forbid(self, FAULT_UNMODELLED,
               "an entry point needs fixed parameters and debug information");
    region result =
        make_region(self, object_new(self, size, NULL, "the result"), type, "the result");
    const cell **arguments = cf_alloc(LLVMCountParams(function) + 1, sizeof(const cell *));
    cell address[8], *cells = cf_alloc(returned, sizeof(cell));
    pointer_to_cells(self, pointer_to(self, result.object), address);
    if (LLVMCountParams(function) > 0 && parameter_memory_type(function, 0, "sret"))
        arguments[0] = address;

    const path before = fork_path(self, term_truth(true));
    run_function(self, function, arguments, cells);
    if (!self->now.condition && !self->restart && !self->was_stopped) {
        self->now = before;
        self->assumed = term_truth(true);
        forbid(self, FAULT_UNMODELLED,
               "this never returns, so its results are never checked; keep the endless loop in the "
               "caller");
    }
    if (self->now.condition) {
        save(self, pointer_to(self, result.object), cells, returned < size ? returned : size);
        emit_results(self, running, &result);
    }
    while (running->arguments.count > 0)
        region_free(&running->arguments.items[--running->arguments.count]);
    region_free(&result);
    free(arguments);
    free(cells);
}
