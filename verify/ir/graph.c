#include "verify/ir/graph.h"

#include <stdlib.h>
#include <string.h>

static struct pointer_entry *find_entry(const pointer_map *self, const void *key)
{
    size_t at = (size_t)(((uintptr_t)key * 0x9E3779B97F4A7C15U) >> 32) & (self->capacity - 1);
    while (self->entries[at].key && self->entries[at].key != key)
        at = (at + 1) & (self->capacity - 1);
    return &self->entries[at];
}

const size_t *pointer_map_get(const pointer_map *self, const void *key)
{
    const struct pointer_entry *entry = self->entries ? find_entry(self, key) : NULL;
    return entry && entry->key ? &entry->value : NULL;
}

void pointer_map_put(pointer_map *self, const void *key, size_t value)
{
    if (self->count * 2 >= self->capacity) {
        const pointer_map old = *self;
        self->capacity = old.capacity ? old.capacity * 4 : 64;
        self->entries = cf_alloc(self->capacity, sizeof *self->entries);
        for (size_t i = 0; i < old.capacity; i++)
            if (old.entries[i].key)
                *find_entry(self, old.entries[i].key) = old.entries[i];
        free(old.entries);
    }
    struct pointer_entry *entry = find_entry(self, key);
    self->count += !entry->key;
    *entry = (struct pointer_entry){key, value};
}

int graph_index(const graph *self, LLVMBasicBlockRef ref)
{
    const size_t *index = pointer_map_get(&self->index_of, ref);
    return index ? (int)*index : NO_BLOCK;
}

static LLVMValueRef terminator(const graph *self, int index)
{
    return LLVMGetBasicBlockTerminator(self->blocks[index].ref);
}

/* NO_BLOCK after the last. */
static int successor(const graph *self, int index, unsigned nth)
{
    LLVMValueRef end = terminator(self, index);
    return nth < LLVMGetNumSuccessors(end) ? graph_index(self, LLVMGetSuccessor(end, nth))
                                           : NO_BLOCK;
}

/* Later successors go first, so that the reversed order follows the source. */
static void list_postorder(graph *self, LLVMBasicBlockRef ref)
{
    if (pointer_map_get(&self->index_of, ref))
        return;
    pointer_map_put(&self->index_of, ref, 0);
    LLVMValueRef end = LLVMGetBasicBlockTerminator(ref);
    for (unsigned i = LLVMGetNumSuccessors(end); i-- > 0;)
        list_postorder(self, LLVMGetSuccessor(end, i));
    self->blocks[self->count++] =
        (block){.ref = ref, .dominator = NO_BLOCK, .loop = NO_BLOCK, .outer = NO_BLOCK};
}

static void order_blocks(graph *self)
{
    list_postorder(self, LLVMGetEntryBasicBlock(self->function));
    for (int i = 0, j = self->count - 1; i < j; i++, j--) {
        const block swapped = self->blocks[i];
        self->blocks[i] = self->blocks[j];
        self->blocks[j] = swapped;
    }
    for (int i = 0; i < self->count; i++)
        pointer_map_put(&self->index_of, self->blocks[i].ref, (size_t)i);
}

static int common_dominator(const graph *self, int a, int b)
{
    while (a != b)
        if (a > b)
            a = self->blocks[a].dominator;
        else
            b = self->blocks[b].dominator;
    return a;
}

/* One pass is enough where loops nest, which find_loops checks. */
static void find_dominators(graph *self)
{
    for (int from = 0; from < self->count; from++) {
        int to;
        for (unsigned nth = 0; (to = successor(self, from, nth)) != NO_BLOCK; nth++) {
            int *dominator = &self->blocks[to].dominator;
            if (to > from)
                *dominator =
                    *dominator == NO_BLOCK ? from : common_dominator(self, *dominator, from);
        }
    }
}

static void mark_loop(graph *self, int header, LLVMBasicBlockRef ref)
{
    const int index = graph_index(self, ref);
    if (index < header || self->blocks[index].loop == header)
        return;
    self->blocks[index].loop = header;
    if (index > self->blocks[header].last)
        self->blocks[header].last = index;
    for (LLVMUseRef use = LLVMGetFirstUse(LLVMBasicBlockAsValue(ref)); use;
         use = LLVMGetNextUse(use))
        if (LLVMIsAInstruction(LLVMGetUser(use)))
            mark_loop(self, header, LLVMGetInstructionParent(LLVMGetUser(use)));
}

/* Outer headers come first, so the last loop to mark a block is its innermost. */
static void find_loops(graph *self)
{
    for (int header = 0; header < self->count; header++) {
        block *head = &self->blocks[header];
        for (LLVMUseRef use = LLVMGetFirstUse(LLVMBasicBlockAsValue(head->ref)); use;
             use = LLVMGetNextUse(use)) {
            LLVMValueRef jump = LLVMIsAInstruction(LLVMGetUser(use));
            const int from = jump ? graph_index(self, LLVMGetInstructionParent(jump)) : NO_BLOCK;
            if (from < header)
                continue;
            if (common_dominator(self, from, header) != header) {
                self->tangle = jump;
                return;
            }
            if (head->loop != header)
                head->outer = head->loop, head->loop = head->last = header;
            mark_loop(self, header, self->blocks[from].ref);
        }
    }
}

bool graph_is_in_loop(const graph *self, int index, int header)
{
    int loop = self->blocks[index].loop;
    while (loop != header && loop != NO_BLOCK)
        loop = self->blocks[loop].outer;
    return loop == header;
}

/* Whether a path from `from` can end its round, or return, without passing `goal`. */
static bool can_avoid(const graph *self, int from, int goal, bool *seen)
{
    const int loop = self->blocks[goal].loop;
    if (from == goal || seen[from])
        return false;
    seen[from] = true;
    int to;
    for (unsigned nth = 0; (to = successor(self, from, nth)) != NO_BLOCK; nth++)
        if (to == loop || !graph_is_in_loop(self, to, loop) || can_avoid(self, to, goal, seen))
            return true;
    return LLVMIsAReturnInst(terminator(self, from));
}

static void find_twins(graph *self)
{
    bool *seen = cf_alloc((size_t)self->count, sizeof(bool));
    for (int i = 0; i < self->count; i++) {
        block *later = &self->blocks[i];
        int earlier = later->loop == i ? NO_BLOCK : later->dominator;
        while (earlier != NO_BLOCK && self->blocks[earlier].loop != later->loop)
            earlier = self->blocks[earlier].dominator;
        memset(seen, 0, (size_t)self->count);
        later->twin = earlier == NO_BLOCK || can_avoid(self, earlier, i, seen) ? NO_BLOCK : earlier;
    }
    free(seen);
}

/* A register holds only the latest round's value, so none may be used after its loop. */
static void check_uses(graph *self, int index, LLVMValueRef user)
{
    for (unsigned i = 0; i < (unsigned)LLVMGetNumOperands(user); i++) {
        LLVMValueRef made = LLVMIsAInstruction(LLVMGetOperand(user, i));
        if (!made)
            continue;
        const int maker = graph_index(self, LLVMGetInstructionParent(made));
        const int at =
            LLVMIsAPHINode(user) ? graph_index(self, LLVMGetIncomingBlock(user, i)) : index;
        if (at != NO_BLOCK && !graph_is_in_loop(self, at, self->blocks[maker].loop))
            self->tangle = user;
    }
}

static size_t stored_size(LLVMTargetDataRef layout, LLVMTypeRef type)
{
    return LLVMTypeIsSized(type) ? LLVMStoreSizeOfType(layout, type) : 0;
}

static size_t add_register(graph *self, LLVMTargetDataRef layout, LLVMValueRef value)
{
    const size_t size = stored_size(layout, LLVMTypeOf(value));
    pointer_map_put(&self->register_of, value, self->register_size);
    self->register_size += size;
    return size;
}

static void assign_registers(graph *self, LLVMTargetDataRef layout)
{
    for (unsigned i = 0; i < LLVMCountParams(self->function); i++)
        add_register(self, layout, LLVMGetParam(self->function, i));
    for (int i = 0; i < self->count; i++)
        for (LLVMValueRef at = LLVMGetFirstInstruction(self->blocks[i].ref); at;
             at = LLVMGetNextInstruction(at)) {
            const size_t size = add_register(self, layout, at);
            self->blocks[i].phi_size += LLVMIsAPHINode(at) ? size : 0;
            check_uses(self, i, at);
        }
}

graph *graph_new(LLVMValueRef function, LLVMTargetDataRef layout)
{
    graph *self = cf_alloc(1, sizeof *self);
    self->function = function;
    self->blocks = cf_alloc(LLVMCountBasicBlocks(function), sizeof(block));
    self->result_size = stored_size(layout, LLVMGetReturnType(LLVMGlobalGetValueType(function)));
    order_blocks(self);
    find_dominators(self);
    find_loops(self);
    if (!self->tangle) {
        find_twins(self);
        assign_registers(self, layout);
    }
    return self;
}

void graph_free(graph *self)
{
    free(self->index_of.entries);
    free(self->register_of.entries);
    free(self->blocks);
    free(self);
}
