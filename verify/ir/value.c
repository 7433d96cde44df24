/* Small questions about names and about LLVM's values. */
#include <string.h>

#include "verify/ir/program.h"

const char *value_name(LLVMValueRef value)
{
    size_t length;
    const char *name = LLVMGetValueName2(value, &length);
    return length ? name : "";
}

bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool is_one_of(const char *name, const char *words)
{
    const size_t length = strlen(name);
    for (const char *at = words; length && (at = strstr(at, name)); at++)
        if ((at == words || at[-1] == ' ') && (at[length] == ' ' || !at[length]) &&
            !strchr(name, ' '))
            return true;
    return false;
}

cf_place value_place(LLVMValueRef value)
{
    unsigned length = 0;
    const char *file = LLVMGetDebugLocFilename(value, &length);
    if (LLVMIsAInstruction(value) && (!length || !LLVMGetDebugLocLine(value)))
        return value_place(LLVMGetBasicBlockParent(LLVMGetInstructionParent(value)));
    if (!length)
        return CF_NOWHERE;
    return (cf_place){file, LLVMGetDebugLocLine(value), LLVMGetDebugLocColumn(value)};
}

unsigned attribute_kind(const char *name)
{
    return LLVMGetEnumAttributeKindForName(name, strlen(name));
}

LLVMTypeRef parameter_memory_type(LLVMValueRef function, unsigned index, const char *attribute)
{
    LLVMAttributeRef found =
        LLVMGetEnumAttributeAtIndex(function, index + 1, attribute_kind(attribute));
    return found ? LLVMGetTypeAttributeValue(found) : NULL;
}

LLVMValueRef function_first_instruction(LLVMValueRef function)
{
    LLVMBasicBlockRef first = LLVMGetFirstBasicBlock(function);
    return first ? LLVMGetFirstInstruction(first) : NULL;
}

LLVMValueRef function_next_instruction(LLVMValueRef instruction)
{
    if (LLVMGetNextInstruction(instruction))
        return LLVMGetNextInstruction(instruction);
    LLVMBasicBlockRef next = LLVMGetNextBasicBlock(LLVMGetInstructionParent(instruction));
    return next ? LLVMGetFirstInstruction(next) : NULL;
}

static bool is_users(const program *self, cf_place place)
{
    const size_t length = place.file ? strlen(place.file) : 0;
    return place.line && length && !starts_with(place.file, self->job->library) &&
           !starts_with(place.file, self->job->directory) &&
           !starts_with(place.file, "/usr/include/") &&
           !(length > 6 && !strcmp(place.file + length - 6, ".gen.h"));
}

const call_site *users_site(const program *self, const call_site *site)
{
    while (site && !(site->at && is_users(self, value_place(site->at))))
        site = site->caller;
    return site;
}

cf_place site_place(const program *self, const call_site *site)
{
    site = users_site(self, site);
    return site ? value_place(site->at) : CF_IN_FILE(self->job->sources.items[0]);
}

bool is_fixed_local(LLVMValueRef local)
{
    LLVMBasicBlockRef block = LLVMGetInstructionParent(local);
    LLVMValueRef count = LLVMIsAConstantInt(LLVMGetOperand(local, 0));
    return !LLVMGetPreviousBasicBlock(block) && count && LLVMConstIntGetZExtValue(count) == 1;
}

void function_zero_locals(const program *self, LLVMValueRef function)
{
    LLVMBuilderRef builder = LLVMCreateBuilderInContext(self->context);
    LLVMTypeRef byte = LLVMInt8TypeInContext(self->context);
    for (EACH_INSTRUCTION(at, function)) {
        if (!LLVMIsAAllocaInst(at) || !is_fixed_local(at))
            continue;
        LLVMTypeRef type = LLVMGetAllocatedType(at);
        const LLVMTypeKind kind = LLVMGetTypeKind(type);
        const uint64_t size = LLVMABISizeOfType(self->layout, type);
        LLVMPositionBuilderBefore(builder, LLVMGetNextInstruction(at));
        if ((kind == LLVMIntegerTypeKind || kind == LLVMPointerTypeKind ||
             kind == LLVMFloatTypeKind || kind == LLVMDoubleTypeKind) &&
            size == LLVMStoreSizeOfType(self->layout, type))
            LLVMBuildStore(builder, LLVMConstNull(type), at);
        else
            LLVMBuildMemSet(
                builder, at, LLVMConstNull(byte),
                LLVMConstInt(LLVMIntPtrTypeInContext(self->context, self->layout), size, false), 1);
    }
    LLVMDisposeBuilder(builder);
}
