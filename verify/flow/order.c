/* Orders a function's blocks as nested loops, however its jumps are tangled, and finds where the
 * ways of each branch meet again. */
#include <stdlib.h>

#include "verify/flow/routine.h"

typedef struct {
    LLVMBasicBlockRef ref;
    int region; /* the set of blocks that it is being sorted in */
    int number, lowest;
    bool is_stacked;
} vertex;

typedef LIST(int) numbers;

typedef struct {
    routine *routine;
    vertex *vertices;
    pointer_map vertex_of;
    int regions, visits;
    numbers stack;
} sorter;

static unsigned count_successors(LLVMBasicBlockRef ref)
{
    return LLVMGetNumSuccessors(LLVMGetBasicBlockTerminator(ref));
}

static LLVMBasicBlockRef successor(LLVMBasicBlockRef ref, unsigned nth)
{
    return LLVMGetSuccessor(LLVMGetBasicBlockTerminator(ref), nth);
}

static int next_vertex(const sorter *self, int from, unsigned nth)
{
    return (int)*pointer_map_get(&self->vertex_of, successor(self->vertices[from].ref, nth));
}

/* Tarjan's algorithm. Lists the last component first, each as NONE and then its blocks, with the
 * one by which it was entered at the end. */
static void find_components(sorter *self, int at, numbers *found)
{
    vertex *own = &self->vertices[at];
    own->number = own->lowest = ++self->visits;
    own->is_stacked = true;
    LIST_ADD(self->stack, at);
    for (unsigned nth = count_successors(own->ref); nth-- > 0;) {
        const int to = next_vertex(self, at, nth);
        const vertex *other = &self->vertices[to];
        if (other->region == own->region && !other->number)
            find_components(self, to, found);
        if (other->region == own->region && other->is_stacked && other->lowest < own->lowest)
            own->lowest = other->lowest;
    }
    if (own->lowest != own->number)
        return;
    LIST_ADD(*found, NONE);
    while (own->is_stacked)
        self->vertices[*LIST_ADD(*found, self->stack.items[--self->stack.count])].is_stacked =
            false;
}

static bool jumps_to_itself(const sorter *self, int at)
{
    for (unsigned nth = 0; nth < count_successors(self->vertices[at].ref); nth++)
        if (next_vertex(self, at, nth) == at)
            return true;
    return false;
}

static int add_stage(routine *self, LLVMBasicBlockRef ref, int loop)
{
    self->stages[self->count] = (stage){ref, .loop = loop, .end = NONE};
    if (ref)
        pointer_map_put(&self->stage_of, ref, (size_t)self->count);
    return self->count++;
}

/* Searches from the last of the `members` first. */
static void sort_region(sorter *self, const int *members, size_t count, int loop)
{
    numbers found = {0};
    const int region = ++self->regions;
    for (size_t i = 0; i < count; i++)
        self->vertices[members[i]].region = region, self->vertices[members[i]].number = 0;
    for (size_t i = count; i-- > 0;)
        if (!self->vertices[members[i]].number)
            find_components(self, members[i], &found);
    for (size_t end = found.count, first; end > 0; end = first - 1) {
        for (first = end; found.items[first - 1] != NONE;)
            first--;
        const int entry = found.items[end - 1];
        const int head = add_stage(self->routine, self->vertices[entry].ref, loop);
        if (end - first == 1 && !jumps_to_itself(self, entry))
            continue;
        self->routine->stages[head].loop = head;
        sort_region(self, found.items + first, end - first - 1, head);
        self->routine->stages[head].end = add_stage(self->routine, NULL, head);
    }
    free(found.items);
}

static void link_block(routine *self, int index, cf_arena *arena)
{
    stage *own = &self->stages[index];
    own->next_count = count_successors(own->ref);
    own->next = CF_ARENA_NEW(arena, int, own->next_count);
    for (unsigned nth = 0; nth < own->next_count; nth++) {
        const int to = (int)*pointer_map_get(&self->stage_of, successor(own->ref, nth));
        own->next[nth] = to > index ? to : self->stages[to].end;
    }
}

/* `first` is a stage that all ways so far pass, or NONE. Ways that stop the ECU do not count. */
static int meet(const routine *self, int first, int other)
{
    if (other < self->count && self->stages[other].join == NONE)
        return first;
    while (first != NONE && first != other)
        if (first < other)
            first = self->stages[first].join;
        else
            other = self->stages[other].join;
    return other;
}

/* A round's end counts as leading to wherever its loop can be left. So a branch that decides how
 * many rounds there are has its join after the loop. */
static int find_join(const routine *self, int index)
{
    const stage *own = &self->stages[index];
    if (own->ref && LLVMIsAReturnInst(LLVMGetBasicBlockTerminator(own->ref)))
        return self->count;
    int join = NONE;
    for (int from = own->ref ? index : own->loop; from <= index; from++)
        for (size_t nth = 0; nth < self->stages[from].next_count; nth++)
            if (self->stages[from].next[nth] > index)
                join = meet(self, join, self->stages[from].next[nth]);
    return join == NONE && !own->ref ? self->count : join;
}

void routine_order(routine *self, cf_arena *arena)
{
    const size_t count = LLVMCountBasicBlocks(self->function);
    sorter sorting = {self, cf_alloc(count, sizeof(vertex))};
    int *members = cf_alloc(count, sizeof *members);
    size_t number = count;
    for (LLVMBasicBlockRef ref = LLVMGetFirstBasicBlock(self->function); ref;
         ref = LLVMGetNextBasicBlock(ref)) {
        sorting.vertices[--number].ref = ref;
        pointer_map_put(&sorting.vertex_of, ref, number);
        members[number] = (int)number;
    }
    self->stages = CF_ARENA_NEW(arena, stage, 2 * count);
    sort_region(&sorting, members, count, NONE);
    for (int i = 0; i < self->count; i++)
        if (self->stages[i].ref)
            link_block(self, i, arena);
    for (int i = self->count; i-- > 0;)
        self->stages[i].join = find_join(self, i);
    free(members);
    free(sorting.vertices);
    free(sorting.vertex_of.entries);
    free(sorting.stack.items);
}
