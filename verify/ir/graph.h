/* A function's control flow, in the order in which the executor visits it. */
#ifndef CF_VERIFY_IR_GRAPH_H
#define CF_VERIFY_IR_GRAPH_H

#include <llvm-c/Core.h>
#include <llvm-c/Target.h>
#include <stdbool.h>

#include "base/memory.h"

/* A map from pointers to numbers. Start it as {0}. */
typedef struct {
    struct pointer_entry {
        const void *key;
        size_t value;
    } * entries;
    size_t count, capacity;
} pointer_map;

/* NULL if the key is absent. */
const size_t *pointer_map_get(const pointer_map *self, const void *key);
void pointer_map_put(pointer_map *self, const void *key, size_t value);

enum { NO_BLOCK = -1 };

typedef struct {
    LLVMBasicBlockRef ref;
    int dominator;
    int loop;  /* the header of its innermost loop */
    int outer; /* for a header: the header of the loop around its own */
    int last;  /* for a header: the last block of its loop */
    int twin;  /* an earlier block that exactly the same paths go through, in the same round */
    size_t phi_size;
    bool summarised; /* for a header: unrolling did not reach the loop's end */
} block;

typedef struct {
    LLVMValueRef function;
    block *blocks; /* in reverse postorder */
    int count;
    pointer_map index_of;    /* blocks */
    pointer_map register_of; /* parameters and instructions, to their first cells */
    size_t register_size, result_size;
    LLVMValueRef tangle; /* where the loops do not nest, if anywhere */
} graph;

graph *graph_new(LLVMValueRef function, LLVMTargetDataRef layout);
void graph_free(graph *self);
int graph_index(const graph *self, LLVMBasicBlockRef ref);
bool graph_is_in_loop(const graph *self, int index, int header);

#endif
