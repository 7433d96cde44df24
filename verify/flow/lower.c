/* Turns what calling conventions and the host would do out of sight into plain variables: variable
 * arguments and arrays, structs that are passed in memory, scopes, and the handlers' arguments. */
#include <stdlib.h>
#include <string.h>

#include "ecus/ecu.h"
#include "verify/flow/analysis.h"
#include "verify/flow/runtime/primitives.h"

typedef struct {
    const program *program;
    LLVMValueRef function;
    LLVMBuilderRef at;
    LLVMTypeRef byte, word, pointer;
} lowering;

static lowering begin_lowering(const program *program, LLVMValueRef function)
{
    LLVMTypeRef byte = LLVMInt8TypeInContext(program->context);
    return (lowering){program,
                      function,
                      LLVMCreateBuilderInContext(program->context),
                      byte,
                      LLVMInt64TypeInContext(program->context),
                      LLVMPointerType(byte, 0)};
}

static LLVMValueRef word_of(const lowering *self, uint64_t number)
{
    return LLVMConstInt(self->word, number, false);
}

static LLVMValueRef add_local(const lowering *self, uint64_t size)
{
    LLVMBuilderRef builder = LLVMCreateBuilderInContext(self->program->context);
    LLVMBasicBlockRef entry = LLVMGetEntryBasicBlock(self->function);
    LLVMPositionBuilder(builder, entry, LLVMGetFirstInstruction(entry));
    LLVMValueRef local = LLVMBuildAlloca(builder, LLVMArrayType(self->byte, (unsigned)size), "");
    LLVMSetAlignment(local, 64);
    LLVMDisposeBuilder(builder);
    return local;
}

static LLVMValueRef cast(const lowering *self, LLVMValueRef address, LLVMTypeRef type)
{
    return LLVMBuildBitCast(self->at, address, type, "");
}

static void store_at(const lowering *self, LLVMValueRef base, uint64_t offset, LLVMValueRef stored)
{
    LLVMValueRef index = word_of(self, offset);
    LLVMValueRef address =
        LLVMBuildGEP2(self->at, self->byte, cast(self, base, self->pointer), &index, 1, "");
    LLVMBuildStore(self->at, stored, cast(self, address, LLVMPointerType(LLVMTypeOf(stored), 0)));
}

/* Gives a copy of the bytes, as a pointer of the same type. */
static LLVMValueRef copy_to_local(const lowering *self, LLVMValueRef from, uint64_t size)
{
    LLVMValueRef copy = cast(self, add_local(self, size), LLVMTypeOf(from));
    LLVMBuildMemMove(self->at, copy, 1, from, 1, word_of(self, size));
    return copy;
}

LLVMValueRef build_outside_call(LLVMBuilderRef builder, LLVMModuleRef module, const char *name,
                                LLVMTypeRef result, LLVMValueRef *arguments, unsigned count)
{
    LLVMTypeRef types[2];
    for (unsigned i = 0; i < count; i++)
        types[i] = LLVMTypeOf(arguments[i]);
    LLVMTypeRef type = LLVMFunctionType(result, types, count, false);
    LLVMValueRef function = LLVMGetNamedFunction(module, name);
    function = function ? LLVMConstBitCast(function, LLVMPointerType(type, 0))
                        : LLVMAddFunction(module, name, type);
    return LLVMBuildCall2(builder, type, function, arguments, count, "");
}

/* A caller leaves here the address of its variable arguments, with a word for each. */
static LLVMValueRef argument_box(const lowering *self)
{
    LLVMValueRef box = LLVMGetNamedGlobal(self->program->module, "cf_flow_arguments");
    if (box)
        return box;
    box = LLVMAddGlobal(self->program->module, self->pointer, "cf_flow_arguments");
    LLVMSetInitializer(box, LLVMConstNull(self->pointer));
    LLVMSetLinkage(box, LLVMInternalLinkage);
    return box;
}

static bool fits_a_word(LLVMValueRef call, unsigned index)
{
    LLVMTypeRef type = LLVMTypeOf(LLVMGetOperand(call, index));
    const LLVMTypeKind kind = LLVMGetTypeKind(type);
    return !passes_memory(call, index) &&
           (kind == LLVMPointerTypeKind || kind == LLVMDoubleTypeKind ||
            (kind == LLVMIntegerTypeKind && LLVMGetIntTypeWidth(type) <= 64));
}

static void pack_arguments(const lowering *self, LLVMValueRef call, unsigned fixed)
{
    const unsigned count = LLVMGetNumArgOperands(call);
    LLVMValueRef words = add_local(self, 8 * (uint64_t)(count - fixed));
    for (unsigned i = fixed; i < count; i++)
        if (fits_a_word(call, i))
            store_at(self, words, 8 * (uint64_t)(i - fixed), LLVMGetOperand(call, i));
    LLVMBuildStore(self->at, cast(self, words, self->pointer), argument_box(self));
}

static bool is_for(const program *self, const char *processor)
{
    return starts_with(LLVMGetTarget(self->module), processor);
}

/* As if the registers' arguments had all been taken, so that the rest come from memory. */
static bool lower_list(const lowering *self, LLVMValueRef call, const char *name)
{
    const bool is_x86 = is_for(self->program, "x86_64");
    LLVMValueRef list = LLVMGetOperand(call, 0), size = word_of(self, is_x86 ? 24 : 32);
    if (!is_x86 && !is_for(self->program, "aarch64"))
        return false;
    if (starts_with(name, "llvm.va_copy"))
        LLVMBuildMemMove(self->at, list, 1, LLVMGetOperand(call, 1), 1, size);
    if (!starts_with(name, "llvm.va_start"))
        return true;
    LLVMPositionBuilderBefore(self->at, function_first_instruction(self->function));
    LLVMValueRef words = LLVMBuildLoad2(self->at, self->pointer, argument_box(self), "");
    LLVMTypeRef half = LLVMInt32TypeInContext(self->program->context);
    LLVMPositionBuilderBefore(self->at, call);
    LLVMBuildMemSet(self->at, list, LLVMConstNull(self->byte), size, 1);
    store_at(self, list, is_x86 ? 8 : 0, words);
    for (unsigned i = 0; is_x86 && i < 2; i++)
        store_at(self, list, 4 * i, LLVMConstInt(half, i ? 176 : 48, false));
    return true;
}

static void lower_call(const lowering *self, LLVMValueRef call)
{
    LLVMValueRef callee = LLVMGetCalledValue(call);
    LLVMTypeRef type = LLVMGetCalledFunctionType(call);
    const char *name =
        LLVMIsAFunction(callee) && LLVMIsDeclaration(callee) ? value_name(callee) : "";
    if (starts_with(name, "llvm.stacksave"))
        LLVMReplaceAllUsesWith(call, LLVMConstNull(LLVMTypeOf(call)));
    if (starts_with(name, "llvm.stacksave") || starts_with(name, "llvm.stackrestore") ||
        (starts_with(name, "llvm.va_") && lower_list(self, call, name))) {
        LLVMInstructionEraseFromParent(call);
        return;
    }
    for (unsigned i = 0; i < LLVMGetNumArgOperands(call); i++) {
        LLVMAttributeRef in_memory =
            LLVMGetCallSiteEnumAttribute(call, i + 1, attribute_kind("byval"));
        if (in_memory)
            LLVMSetOperand(call, i,
                           copy_to_local(self, LLVMGetOperand(call, i),
                                         LLVMABISizeOfType(self->program->layout,
                                                           LLVMGetTypeAttributeValue(in_memory))));
    }
    if (LLVMIsFunctionVarArg(type) && !*name)
        pack_arguments(self, call, LLVMCountParamTypes(type));
}

/* It gets all the room that it may have, and the analysis shows that it needs no more. */
static void lower_array(const lowering *self, LLVMValueRef array)
{
    const uint64_t size = LLVMABISizeOfType(self->program->layout, LLVMGetAllocatedType(array));
    LLVMValueRef count =
        LLVMBuildIntCast2(self->at, LLVMGetOperand(array, 0), self->word, false, "");
    LLVMValueRef bytes = LLVMBuildMul(self->at, count, word_of(self, size), "");
    build_outside_call(self->at, self->program->module, "cf_flow_fit",
                       LLVMVoidTypeInContext(self->program->context), &bytes, 1);
    LLVMReplaceAllUsesWith(array,
                           cast(self, add_local(self, CF_FLOW_ARRAY_SIZE), LLVMTypeOf(array)));
    LLVMInstructionEraseFromParent(array);
}

/* The callee works on a variable like any other, and only reads the caller's copy. */
static void copy_parameter(const lowering *self, unsigned index, LLVMTypeRef type)
{
    LLVMValueRef parameter = LLVMGetParam(self->function, index);
    LLVMPositionBuilderBefore(self->at, function_first_instruction(self->function));
    LLVMValueRef blank = LLVMBuildFreeze(self->at, LLVMConstNull(LLVMTypeOf(parameter)), "");
    LLVMReplaceAllUsesWith(parameter, blank);
    LLVMPositionBuilderBefore(self->at, blank);
    LLVMReplaceAllUsesWith(
        blank, copy_to_local(self, parameter, LLVMABISizeOfType(self->program->layout, type)));
    LLVMInstructionEraseFromParent(blank);
}

void lower_frame(const program *program, LLVMValueRef function)
{
    const lowering self = begin_lowering(program, function);
    for (LLVMValueRef at = function_first_instruction(function), next; at; at = next) {
        next = function_next_instruction(at);
        LLVMPositionBuilderBefore(self.at, at);
        if (LLVMIsACallInst(at))
            lower_call(&self, at);
        else if (LLVMIsAAllocaInst(at) && !is_fixed_local(at) &&
                 starts_with(value_name(at), "vla") &&
                 LLVMGetNamedFunction(program->module, "cf_flow_fit"))
            lower_array(&self, at);
    }
    for (unsigned i = 0; i < LLVMCountParams(function); i++)
        if (parameter_memory_type(function, i, "byval"))
            copy_parameter(&self, i, parameter_memory_type(function, i, "byval"));
    LLVMDisposeBuilder(self.at);
}

void give_own_scope(const program *program, LLVMValueRef call)
{
    const lowering self =
        begin_lowering(program, LLVMGetBasicBlockParent(LLVMGetInstructionParent(call)));
    LLVMPositionBuilderBefore(self.at, call);
    LLVMSetOperand(
        call, 1,
        cast(&self, add_local(&self, program->scope_size), LLVMTypeOf(LLVMGetOperand(call, 1))));
    LLVMDisposeBuilder(self.at);
}

static void copy_attributes(LLVMValueRef from, LLVMValueRef to)
{
    const LLVMAttributeIndex whole = (LLVMAttributeIndex)LLVMAttributeFunctionIndex;
    const unsigned count = LLVMGetAttributeCountAtIndex(from, whole);
    LLVMAttributeRef *attributes = cf_alloc(count, sizeof(LLVMAttributeRef));
    LLVMGetAttributesAtIndex(from, whole, attributes);
    for (unsigned i = 0; i < count; i++)
        LLVMAddAttributeAtIndex(to, whole, attributes[i]);
    free(attributes);
}

/* As the host's: the name "ecu", and no environment. */
static void give_command_line(const lowering *self, LLVMValueRef *arguments, unsigned count)
{
    for (unsigned i = 1; i < count; i++) {
        LLVMValueRef list = add_local(self, 16);
        store_at(self, list, 0,
                 i == 1 ? LLVMBuildGlobalStringPtr(self->at, "ecu", "")
                        : LLVMConstNull(self->pointer));
        store_at(self, list, 8, LLVMConstNull(self->pointer));
        arguments[i] = cast(self, list, LLVMTypeOf(arguments[i]));
    }
    arguments[0] = LLVMConstInt(LLVMTypeOf(arguments[0]), 1, false);
}

/* The host uses one buffer for every message, so a handler gets a copy, which dies with it. */
static void wrap_entry(program *program, LLVMValueRef handler)
{
    const job_message *message = program_handled_message(program, handler);
    const char *name = cf_arena_printf(&program->arena, "%s", value_name(handler));
    const char *hidden = cf_arena_printf(&program->arena, "cf_handler_%s", name);
    LLVMTypeRef type = LLVMGlobalGetValueType(handler);
    LLVMSetValueName2(handler, hidden, strlen(hidden));
    LLVMSetLinkage(handler, LLVMInternalLinkage);
    const lowering self = begin_lowering(program, LLVMAddFunction(program->module, name, type));
    copy_attributes(handler, self.function);
    LLVMPositionBuilderAtEnd(self.at,
                             LLVMAppendBasicBlockInContext(program->context, self.function, ""));
    LLVMValueRef arguments[3];
    const unsigned count = LLVMCountParams(handler);
    LLVMGetParams(self.function, arguments);
    if (count >= 2 && !strcmp(name, "main"))
        give_command_line(&self, arguments, count);
    else if (count == 2)
        arguments[1] =
            copy_to_local(&self, arguments[1], message ? message->size : sizeof(cf_ecu_frame));
    LLVMValueRef result = LLVMBuildCall2(self.at, type, handler, arguments, count, "");
    LLVMBuildRet(self.at, LLVMTypeIsSized(LLVMTypeOf(result)) ? result : NULL);
    LLVMDisposeBuilder(self.at);
}

void wrap_entries(program *self)
{
    /* From the last, as functions are added after it. */
    for (LLVMValueRef function = LLVMGetLastFunction(self->module); function;
         function = LLVMGetPreviousFunction(function))
        if (program_is_entry(self, function))
            wrap_entry(self, function);
}

LLVMValueRef handler_behind(LLVMValueRef entry)
{
    return LLVMGetCalledValue(
        LLVMGetPreviousInstruction(LLVMGetBasicBlockTerminator(LLVMGetEntryBasicBlock(entry))));
}

static bool is_passed_alike(LLVMValueRef call, LLVMValueRef function, unsigned index,
                            LLVMTypeRef given, LLVMTypeRef taken)
{
    static const char *const kinds[] = {"byval", "sret", "zeroext", "signext", "inreg"};
    bool is_alike = given == taken || (LLVMGetTypeKind(given) == LLVMPointerTypeKind &&
                                       LLVMGetTypeKind(taken) == LLVMPointerTypeKind);
    for (size_t i = 0; i < CF_COUNT(kinds); i++) {
        LLVMAttributeRef said = LLVMGetCallSiteEnumAttribute(call, index, attribute_kind(kinds[i]));
        LLVMAttributeRef meant =
            LLVMGetEnumAttributeAtIndex(function, index, attribute_kind(kinds[i]));
        LLVMTargetDataRef layout = LLVMGetModuleDataLayout(LLVMGetGlobalParent(function));
        is_alike &=
            said == meant || (said && meant &&
                              LLVMABISizeOfType(layout, LLVMGetTypeAttributeValue(said)) ==
                                  LLVMABISizeOfType(layout, LLVMGetTypeAttributeValue(meant)));
    }
    return is_alike;
}

bool call_suits(LLVMValueRef call, LLVMValueRef function)
{
    LLVMTypeRef type = LLVMGlobalGetValueType(function), called = LLVMGetCalledFunctionType(call);
    const unsigned count = LLVMCountParams(function), given = LLVMGetNumArgOperands(call);
    if (LLVMGetIntrinsicID(function))
        return true;
    bool suits = LLVMGetInstructionCallConv(call) == LLVMGetFunctionCallConv(function) &&
                 (LLVMIsFunctionVarArg(type)
                      ? LLVMIsFunctionVarArg(called) && LLVMCountParamTypes(called) == count
                      : given == count) &&
                 is_passed_alike(call, function, 0, LLVMTypeOf(call), LLVMGetReturnType(type));
    for (unsigned i = 0; suits && i < given; i++)
        suits = i < count
                    ? is_passed_alike(call, function, i + 1, LLVMTypeOf(LLVMGetOperand(call, i)),
                                      LLVMTypeOf(LLVMGetParam(function, i)))
                    : fits_a_word(call, i);
    return suits;
}
