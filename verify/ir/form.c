/* Whether a call passes what its function takes. */
#include <string.h>

#include "verify/ir/program.h"

bool passes_memory(LLVMValueRef call, unsigned index)
{
    return LLVMGetCallSiteEnumAttribute(call, index + 1, attribute_kind("byval")) ||
           LLVMGetCallSiteEnumAttribute(call, index + 1, attribute_kind("sret"));
}

static bool type_fits(const program *self, LLVMTypeRef type, char letter)
{
    const LLVMTypeKind kind = LLVMGetTypeKind(type);
    const size_t word = self->pointer_size;
    const size_t size = kind == LLVMIntegerTypeKind ? LLVMStoreSizeOfType(self->layout, type) : 0;
    switch (letter) {
    case 'p':
        return kind == LLVMPointerTypeKind;
    case 'f':
        return kind == LLVMFloatTypeKind;
    case 'd':
        return kind == LLVMDoubleTypeKind;
    case 'n':
        return size == (word < 4 ? 2 : 4);
    case 'l':
        return size == (word < 4 ? 4 : word);
    case 'q':
        return size == 8;
    case 'z':
        return size == word;
    case 'i':
        return size > 0;
    default:
        return size > 0 || kind == LLVMPointerTypeKind || kind == LLVMVoidTypeKind;
    }
}

/* On Arm, some flags give every function a convention by name. */
static bool has_usual_convention(LLVMValueRef call)
{
    const unsigned convention = LLVMGetInstructionCallConv(call);
    LLVMValueRef caller = LLVMGetBasicBlockParent(LLVMGetInstructionParent(call));
    return convention == LLVMCCallConv ||
           (convention >= LLVMARMAPCSCallConv && convention <= LLVMARMAAPCSVFPCallConv &&
            convention == LLVMGetFunctionCallConv(caller));
}

bool call_fits(const program *self, LLVMValueRef call, const char *form)
{
    const unsigned count = (unsigned)strcspn(form, ".>"), given = LLVMGetNumArgOperands(call);
    const char *result = strchr(form, '>') ? strchr(form, '>') + 1 : "";
    bool fits = (form[count] == '.' ? given >= count : given == count) &&
                type_fits(self, LLVMTypeOf(call), *result) && has_usual_convention(call);
    for (unsigned i = 0; fits && i < count; i++)
        fits = type_fits(self, LLVMTypeOf(LLVMGetOperand(call, i)), form[i]) &&
               !passes_memory(call, i);
    return fits;
}

bool is_called_as_declared(LLVMValueRef call, LLVMValueRef callee)
{
    bool matches = LLVMGetCalledFunctionType(call) == LLVMGlobalGetValueType(callee) &&
                   LLVMGetInstructionCallConv(call) == LLVMGetFunctionCallConv(callee);
    for (unsigned i = 0; matches && i < LLVMCountParams(callee); i++)
        for (const char *const *kind =
                 (const char *const[]){"byval", "sret", "zeroext", "signext", NULL};
             *kind; kind++)
            matches &= LLVMGetCallSiteEnumAttribute(call, i + 1, attribute_kind(*kind)) ==
                       LLVMGetEnumAttributeAtIndex(callee, i + 1, attribute_kind(*kind));
    return matches;
}
