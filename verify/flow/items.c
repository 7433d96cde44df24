/* The objects in memory, and the constants that name and fill them. */
#include <stdlib.h>
#include <string.h>

#include "verify/flow/analysis.h"

enum { MAX_SIZE = 1 << 24 };

uint32_t add_item(analysis *self, item added)
{
    uint32_t *count = added.kind == POOL ? &self->pool_count : &self->named_count;
    const uint32_t number = *count + (added.kind == POOL ? FIRST_POOL : 0);
    if (number + 1 == (added.kind == POOL ? MAX_OBJECTS : FIRST_POOL) || added.size > MAX_SIZE) {
        give_up(self, "a variable of over 16 MB, or over %d of them, is not modelled", FIRST_POOL);
        return 0;
    }
    added.room = added.room ? added.room : added.size;
    self->items[number] = added;
    if (added.origin)
        pointer_map_put(&self->item_of, added.origin, number);
    ++*count;
    return number;
}

value address_of(const analysis *self, uint32_t object)
{
    const uint32_t size = self->items[object].size;
    return value_make(NULL, &(target){range_of(0), object, 0, size, size}, 1, 64, 0);
}

void pin_locals(analysis *self, value address)
{
    for (size_t i = 0; i < address->count; i++)
        self->items[address->targets[i].object].is_pinned = true;
}

unsigned bits_of(const analysis *self, LLVMTypeRef type)
{
    switch (LLVMGetTypeKind(type)) {
    case LLVMIntegerTypeKind:
        return LLVMGetIntTypeWidth(type) <= 64 || LLVMGetIntTypeWidth(type) % 8 == 0
                   ? LLVMGetIntTypeWidth(type)
                   : 0;
    case LLVMPointerTypeKind:
        return LLVMGetPointerAddressSpace(type) ? 0 : 64;
    case LLVMFloatTypeKind:
    case LLVMDoubleTypeKind:
    case LLVMStructTypeKind:
    case LLVMArrayTypeKind:
    case LLVMVectorTypeKind:
        return (unsigned)LLVMStoreSizeOfType(self->program->layout, type) * 8;
    default:
        return 0;
    }
}

static LLVMValueRef member_of(LLVMValueRef whole, unsigned index)
{
#if LLVM_VERSION_MAJOR >= 15
    return LLVMGetAggregateElement(whole, index);
#else
    return LLVMIsAConstantDataSequential(whole) ? LLVMGetElementAsConstant(whole, index)
                                                : LLVMGetOperand(whole, index);
#endif
}

static void fill_constant(analysis *self, LLVMValueRef constant, byte_cell *row, size_t offset)
{
    LLVMTargetDataRef layout = self->program->layout;
    LLVMTypeRef type = LLVMTypeOf(constant);
    const LLVMTypeKind kind = LLVMGetTypeKind(type);
    if (LLVMIsNull(constant) || self->failure.text)
        return;
    if (kind == LLVMStructTypeKind && LLVMIsAConstantStruct(constant)) {
        for (unsigned i = 0; i < LLVMCountStructElementTypes(type); i++)
            fill_constant(self, member_of(constant, i), row,
                          offset + LLVMOffsetOfElement(layout, type, i));
    } else if (LLVMIsAConstantArray(constant) || LLVMIsAConstantDataArray(constant)) {
        const size_t size = LLVMABISizeOfType(layout, LLVMGetElementType(type));
        for (unsigned i = 0; i < LLVMGetArrayLength(type); i++)
            fill_constant(self, member_of(constant, i), row, offset + i * size);
    } else {
        const value scalar = constant_value(self, constant);
        byte_cell *cells = cf_alloc(scalar ? scalar->bits / 8 : 0, sizeof *cells);
        if (scalar && scalar->bits % 8 == 0) {
            row_fill(cells, scalar);
            row_put(row, offset, cells, scalar->bits / 8);
        } else {
            give_up(self, "a constant of this type is not modelled; use a plain integer");
        }
        free(cells);
    }
}

static value evaluate_expression(analysis *self, LLVMValueRef constant, unsigned bits)
{
    const unsigned count = (unsigned)LLVMGetNumOperands(constant);
    step expression = {constant, LLVMGetConstOpcode(constant), bits,
                       CF_ARENA_NEW(&self->arena, source, count), count};
    for (unsigned i = 0; i < count; i++)
        if (!(expression.sources[i].constant = constant_value(self, LLVMGetOperand(constant, i))))
            return NULL;
    step *outer = self->step;
    self->step = &expression;
    const value result = compute(self);
    self->step = outer;
    return result;
}

value constant_value(analysis *self, LLVMValueRef constant)
{
    const unsigned bits = bits_of(self, LLVMTypeOf(constant));
    const size_t *object = pointer_map_get(&self->item_of, constant);
    if (object)
        return address_of(self, (uint32_t)*object);
    if (LLVMIsAGlobalValue(constant))
        return give_up(self, "%s is not part of the proof; add its source file",
                       value_name(constant));
    if (!bits || LLVMIsUndef(constant))
        return give_up(self, "a constant of this type is not modelled; write it in plain C");
    if (LLVMIsAConstantExpr(constant))
        return evaluate_expression(self, constant, bits);
    if (bits <= 64 && LLVMIsNull(constant))
        return value_constant(0, bits);
    if (bits <= 64 && LLVMIsAConstantInt(constant))
        return value_constant(LLVMConstIntGetZExtValue(constant), bits);
    /* Nothing is ever concluded from the value of a real or of a wide integer. */
    if (LLVMIsAConstantFP(constant) || LLVMIsAConstantInt(constant) || LLVMIsNull(constant) ||
        LLVMIsAConstantDataVector(constant))
        return any_bytes(bits / 8, 0);
    return give_up(self, "this constant is not modelled; write it in plain C");
}

static tree initial_content(analysis *self, const item *global)
{
    LLVMValueRef given = LLVMGetInitializer(global->origin);
    if (given && LLVMIsNull(given))
        return 0;
    byte_cell *row = cf_alloc(global->size + 8, sizeof *row);
    if (given)
        fill_constant(self, given, row, 0);
    else
        row_fill(row, address_of(self, strcmp(value_name(global->origin), "stdout") ? THE_STDERR
                                                                                    : THE_STDOUT));
    const tree content = tree_write(0, global->room, 0, row, global->size);
    free(row);
    return content;
}

static void add_global(analysis *self, LLVMValueRef global)
{
    LLVMTypeRef type = LLVMGlobalGetValueType(global);
    if (LLVMIsDeclaration(global)) {
        if (libc_is_terminal(value_name(global)))
            add_item(self, (item){CONSTANT, global, .size = 8});
        return;
    }
    const uint64_t size = LLVMABISizeOfType(self->program->layout, type);
    add_item(self, (item){LLVMIsGlobalConstant(global) ? CONSTANT : VARIABLE, global,
                          .size = size > MAX_SIZE ? MAX_SIZE + 1 : (uint32_t)size});
}

void lay_out_items(analysis *self)
{
    self->items = cf_alloc(MAX_OBJECTS, sizeof(item));
    while (self->named_count < FIRST_NAMED)
        add_item(self, (item){OPAQUE, .size = 1});
    for (EACH_FUNCTION(function, self->program->module))
        add_item(self, (item){FUNCTION, function, .size = 1});
    for (EACH_GLOBAL(global, self->program->module))
        add_global(self, global);
    for (uint32_t i = FIRST_NAMED; i < self->named_count && !self->failure.text; i++) {
        item *global = &self->items[i];
        if (global->kind == CONSTANT)
            global->content = initial_content(self, global);
        else if (global->kind == VARIABLE)
            self->initial = memory_set(self->initial, i, initial_content(self, global));
    }
}
