/* What a variable's bytes are, from its debug type: the IR has no names and no pointees. */
#ifndef CF_VERIFY_EXEC_SHAPE_H
#define CF_VERIFY_EXEC_SHAPE_H

#include "verify/exec/exec.h"

enum { NO_HOLDER = -1 };

typedef struct {
    /* A holder is a labeled value, a reference or a box. Its value here is its label. */
    enum { FIELD_NUMBER, FIELD_BOOL, FIELD_POINTER, FIELD_PADDING, FIELD_HOLDER } kind;
    size_t offset, size;
    int holder; /* the innermost one around it, which comes earlier */
    unsigned depth;
    const char *name;
    term_format format;
    size_t tag_offset; /* for a holder with its label in memory; else 0 */
    bool is_ref;       /* it is a reference, or inside one */
    bool is_bulk;      /* one of many, in an array */
} field;

typedef struct {
    LIST(field) fields;
    const char *problem; /* why it cannot be modelled, or NULL */
} shape;

/* Types are debug nodes; NULL is void. For `size` bytes of items of that type. */
shape shape_of(LLVMValueRef type, size_t size, const char *name, cf_arena *arena);
size_t type_size(LLVMValueRef type);
bool type_is_pointer(LLVMValueRef type);
LLVMValueRef type_pointee(LLVMValueRef type);
bool type_is_context(LLVMValueRef type);

LLVMValueRef global_type(LLVMValueRef global);
/* Of a function: 0 is its result, 1 its first parameter. */
LLVMValueRef signature_type(LLVMValueRef function, unsigned position);
unsigned signature_length(LLVMValueRef function);
/* The position of the parameter that a debug variable stands for, or 0. */
unsigned parameter_position(LLVMValueRef variable);
const char *parameter_name(LLVMValueRef variable, cf_arena *arena);
/* Of a global or an alloca, in quotes; NULL if the source has none. */
const char *variable_name(LLVMValueRef origin, cf_arena *arena);

#endif
