#include "verify/exec/shape.h"

#include <llvm-c/DebugInfo.h>
#include <stdlib.h>
#include <string.h>

/* Positions among a debug node's operands, for which the C API has no accessors. */
enum { VARIABLE_NAME = 1, BASE_TYPE = 3, VARIABLE_TYPE = 3, SIGNATURE_TYPES = 3 };
enum { MEMBERS = 4, FUNCTION_TYPE = 4 };
enum { MAX_FIELDS = 600000, MAX_FEW_ITEMS = 8 };

static unsigned part_count(LLVMValueRef node)
{
    return node ? LLVMGetMDNodeNumOperands(node) : 0;
}

static LLVMValueRef part(LLVMValueRef node, unsigned index)
{
    if (index >= part_count(node))
        return NULL;
    LLVMValueRef *parts = cf_alloc(part_count(node), sizeof(LLVMValueRef));
    LLVMGetMDNodeOperands(node, parts);
    LLVMValueRef found = parts[index];
    free(parts);
    return found;
}

static bool is_kind(LLVMValueRef node, LLVMMetadataKind kind)
{
    return node && LLVMGetMetadataKind(LLVMValueAsMetadata(node)) == kind;
}

static const char *type_name(LLVMValueRef type, int *length)
{
    size_t size = 0;
    const char *name = LLVMDITypeGetName(LLVMValueAsMetadata(type), &size);
    *length = (int)size;
    return size ? name : "";
}

static bool is_named(LLVMValueRef type, const char *wanted)
{
    int length;
    const char *name = type_name(type, &length);
    return (size_t)length == strlen(wanted) && !memcmp(name, wanted, (size_t)length);
}

static size_t own_size(LLVMValueRef type)
{
    return type ? LLVMDITypeGetSizeInBits(LLVMValueAsMetadata(type)) / 8 : 0;
}

static size_t member_start(LLVMValueRef member)
{
    return LLVMDITypeGetOffsetInBits(LLVMValueAsMetadata(member)) / 8;
}

/* Without its typedefs and qualifiers, which alone among derived types have no size. */
static LLVMValueRef bare(LLVMValueRef type)
{
    while (is_kind(type, LLVMDIDerivedTypeMetadataKind) && own_size(type) == 0)
        type = part(type, BASE_TYPE);
    return type;
}

size_t type_size(LLVMValueRef type)
{
    return own_size(bare(type));
}

bool type_is_pointer(LLVMValueRef type)
{
    return is_kind(bare(type), LLVMDIDerivedTypeMetadataKind);
}

LLVMValueRef type_pointee(LLVMValueRef type)
{
    return part(bare(type), BASE_TYPE);
}

bool type_is_context(LLVMValueRef type)
{
    return is_kind(bare(type), LLVMDICompositeTypeMetadataKind) &&
           is_named(bare(type), "ifc_context");
}

static term_format format_of(LLVMValueRef type)
{
    for (; type != bare(type); type = part(type, BASE_TYPE))
        if (is_named(type, "ifc_label_t"))
            return SHOW_LABEL;
    int length;
    const char *name = type_name(type, &length);
    if (is_named(type, "float") || is_named(type, "double"))
        return SHOW_REAL;
    return memmem(name, (size_t)length, "unsigned", 8) ? SHOW_UNSIGNED : SHOW_SIGNED;
}

typedef struct {
    shape shape;
    cf_arena *arena;
} walk;

static void add_type(walk *self, LLVMValueRef type, field at);

static void add_field(walk *self, field at)
{
    if (self->shape.fields.count < MAX_FIELDS)
        LIST_ADD(self->shape.fields, at);
    else
        self->shape.problem = "is too large; use smaller arrays";
}

static void add_bytes(walk *self, field at, size_t end)
{
    at.size = 1;
    at.format = SHOW_UNSIGNED;
    for (; at.offset < end; at.offset++)
        add_field(self, at);
}

static void add_items(walk *self, LLVMValueRef type, field at, size_t size)
{
    const size_t step = type_size(type);
    const char *name = at.name;
    at.is_bulk |= size > step * MAX_FEW_ITEMS;
    for (size_t i = 0; step && (i + 1) * step <= size && !self->shape.problem; i++) {
        at.name = cf_arena_printf(self->arena, "%s[%zu]", name, i);
        add_type(self, type, at);
        at.offset += step;
    }
}

/* The padding around its tag is the library's, and so is no field. */
static void add_holder(walk *self, LLVMValueRef members, field at)
{
    LLVMValueRef content = part(members, 0), tag = part(members, 1);
    if (at.depth == MAX_SEALS || own_size(content) == 0) {
        self->shape.problem = "has labeled values that are empty, or three deep; flatten them";
        return;
    }
    if (part_count(members) > 2 || (tag && !is_named(tag, "ifc_tcb_tag"))) {
        self->shape.problem = "has a member with a name of the library's; rename it";
        return;
    }
    field holder = at;
    holder.kind = FIELD_HOLDER;
    holder.format = SHOW_LABEL;
    holder.is_ref = at.is_ref |= is_named(content, "ifc_tcb_cell");
    holder.tag_offset = tag ? at.offset + member_start(tag) : 0;
    holder.size = own_size(content);
    holder.name = cf_arena_printf(self->arena, "the label of %s", at.name);
    at.holder = (int)self->shape.fields.count;
    at.depth++;
    add_field(self, holder);
    add_type(self, part(content, BASE_TYPE), at);
}

static bool is_bit_field(LLVMValueRef member)
{
    return LLVMDITypeGetFlags(LLVMValueAsMetadata(member)) & LLVMDIFlagBitField;
}

static void add_gap(walk *self, field at, size_t from, size_t to)
{
    at.kind = FIELD_PADDING;
    at.offset = from;
    if (from < to)
        at.name = cf_arena_printf(self->arena, "the padding or bit-fields of %s", at.name);
    add_bytes(self, at, to);
}

/* Members that overlap are a union's, which is taken as plain bytes. */
static void add_members(walk *self, LLVMValueRef members, field at)
{
    const size_t first = self->shape.fields.count;
    size_t end = at.offset;
    bool overlap = false;
    for (unsigned i = 0; i < part_count(members); i++) {
        LLVMValueRef member = part(members, i);
        if (is_bit_field(member) || own_size(member) == 0)
            continue;
        int length;
        const char *name = type_name(member, &length);
        field inner = at;
        inner.offset += member_start(member);
        inner.name =
            cf_arena_printf(self->arena, "%s%s%.*s", at.name, length ? "." : "", length, name);
        overlap |= inner.offset < end;
        add_gap(self, at, end, inner.offset);
        add_type(self, part(member, BASE_TYPE), inner);
        end = inner.offset + own_size(member);
    }
    add_gap(self, at, end, at.offset + at.size);
    if (!overlap)
        return;
    for (size_t i = first; i < self->shape.fields.count; i++)
        if (self->shape.fields.items[i].kind == FIELD_HOLDER ||
            self->shape.fields.items[i].kind == FIELD_POINTER)
            self->shape.problem = "has a labeled value or a pointer in a union; use a struct";
    self->shape.fields.count = first;
    add_bytes(self, at, at.offset + at.size);
}

static void add_composite(walk *self, LLVMValueRef type, field at)
{
    LLVMValueRef members = part(type, MEMBERS), first = part(members, 0);
    if (type_is_context(type))
        self->shape.problem = "holds an ifc_context; pass a pointer to that as its own argument";
    else if (is_kind(first, LLVMDISubrangeMetadataKind))
        add_items(self, part(type, BASE_TYPE), at, at.size);
    else if (is_kind(first, LLVMDIEnumeratorMetadataKind))
        add_field(self, at);
    else if (first && (is_named(first, "ifc_tcb_value") || is_named(first, "ifc_tcb_cell") ||
                       is_named(first, "ifc_tcb_content")))
        add_holder(self, members, at);
    else
        add_members(self, members, at);
}

static void add_type(walk *self, LLVMValueRef type, field at)
{
    at.size = type_size(type);
    if (at.size == 0)
        return;
    at.format = format_of(type);
    type = bare(type);
    if (is_kind(type, LLVMDICompositeTypeMetadataKind)) {
        add_composite(self, type, at);
    } else if (at.size > 8) {
        add_bytes(self, at, at.offset + at.size);
    } else {
        at.kind = type_is_pointer(type)     ? FIELD_POINTER
                  : is_named(type, "_Bool") ? FIELD_BOOL
                                            : FIELD_NUMBER;
        add_field(self, at);
    }
}

shape shape_of(LLVMValueRef type, size_t size, const char *name, cf_arena *arena)
{
    walk self = {.arena = arena};
    const field at = {.holder = NO_HOLDER, .name = name};
    const size_t item_size = type_size(type);
    if (item_size == 0)
        add_bytes(&self, at, size);
    else if (size == item_size)
        add_type(&self, type, at);
    else if (size % item_size == 0)
        add_items(&self, type, at, size);
    else
        self.shape.problem = "has a flexible array; give the array a length";
    return self.shape;
}

static LLVMValueRef as_node(LLVMValueRef owner, LLVMMetadataRef metadata)
{
    return metadata ? LLVMMetadataAsValue(LLVMGetTypeContext(LLVMTypeOf(owner)), metadata) : NULL;
}

LLVMValueRef global_type(LLVMValueRef global)
{
    size_t count = 0;
    LLVMValueMetadataEntry *entries = LLVMGlobalCopyAllMetadata(global, &count);
    LLVMValueRef type = NULL;
    for (unsigned i = 0; i < count; i++) {
        LLVMMetadataRef entry = LLVMValueMetadataEntriesGetMetadata(entries, i);
        if (LLVMGetMetadataKind(entry) == LLVMDIGlobalVariableExpressionMetadataKind)
            type = part(as_node(global, LLVMDIGlobalVariableExpressionGetVariable(entry)),
                        VARIABLE_TYPE);
    }
    LLVMDisposeValueMetadataEntries(entries);
    return type;
}

static LLVMValueRef signature(LLVMValueRef function)
{
    return part(part(as_node(function, LLVMGetSubprogram(function)), FUNCTION_TYPE),
                SIGNATURE_TYPES);
}

LLVMValueRef signature_type(LLVMValueRef function, unsigned position)
{
    return part(signature(function), position);
}

unsigned signature_length(LLVMValueRef function)
{
    /* LLVM gives the list of a function with no result and no parameters as empty. */
    const unsigned count = part_count(signature(function));
    return count ? count : signature(function) != NULL;
}

unsigned parameter_position(LLVMValueRef variable)
{
    char *text = LLVMPrintValueToString(variable);
    const char *found = strstr(text, "arg: ");
    const unsigned position = found ? (unsigned)strtoul(found + strlen("arg: "), NULL, 10) : 0;
    LLVMDisposeMessage(text);
    return position;
}

const char *parameter_name(LLVMValueRef variable, cf_arena *arena)
{
    unsigned length = 0;
    LLVMValueRef name = part(variable, VARIABLE_NAME);
    const char *text = name ? LLVMGetMDString(name, &length) : NULL;
    return text ? cf_arena_copy(arena, text, length) : "an unnamed argument";
}

/* clang names a parameter's copy x.addr, and a function's static variable function.x. */
const char *variable_name(LLVMValueRef origin, cf_arena *arena)
{
    const char *name = origin ? value_name(origin) : "";
    const char *dot = strchr(name, '.');
    if (!*name || dot == name || starts_with(name, "__const."))
        return NULL;
    if (dot && LLVMIsAGlobalVariable(origin) && (dot[1] < '0' || dot[1] > '9'))
        name = dot + 1;
    return cf_arena_printf(arena, "'%.*s'", (int)strcspn(name, "."), name);
}
