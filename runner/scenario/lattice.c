/* `lattice` */
#include "runner/scenario/loader.h"

#include <stdlib.h>
#include <string.h>

#include "ifc/lattice.h"

typedef struct {
    const char *names[CF_MAX_ELEMENTS];
    const cf_yaml *nodes[CF_MAX_ELEMENTS]; /* where each is first named */
    size_t count;
    ifc_edge *edges;
    size_t edge_count, edge_capacity;
} draft;

/* The element's place, which is new if it had none; or CF_NOT_FOUND. */
static size_t enter(cf_loader *self, draft *lattice, const cf_yaml *node, size_t limit)
{
    const char *name = cf_load_name(self, node);
    if (!name)
        return CF_NOT_FOUND;
    for (size_t i = 0; i < lattice->count; i++)
        if (!strcmp(lattice->names[i], name))
            return i;
    if (lattice->count == limit) {
        cf_load_error(self, node, "'%s' has over %zu names; merge some", node->key, limit);
        return CF_NOT_FOUND;
    }
    lattice->names[lattice->count] = name;
    lattice->nodes[lattice->count] = node;
    return lattice->count++;
}

static bool load_tags(cf_loader *self, const cf_yaml *node, draft *lattice, ifc_label_t *labels)
{
    const cf_items tags = cf_load_list(self, node);
    for (size_t i = 0; i < tags.count; i++) {
        const size_t index = enter(self, lattice, tags.items[i], CF_MAX_TAGS);
        if (index == CF_NOT_FOUND)
            return false;
        if (index != i)
            return cf_load_error(self, tags.items[i], "the tag '%s' is repeated; keep one",
                                 tags.items[i]->text);
        labels[i] = IFC_TAG(i);
    }
    return true;
}

static bool load_chain(cf_loader *self, const cf_yaml *chain, draft *lattice)
{
    if (chain->kind != CF_YAML_LIST || !chain->count)
        return cf_load_error(self, chain,
                             "'order' is a list of chains, each from low to high; "
                             "write [[low, high]]");
    for (size_t i = 0, lower = 0; i < chain->count; i++) {
        const size_t upper = enter(self, lattice, chain->items[i], CF_MAX_ELEMENTS);
        if (upper == CF_NOT_FOUND)
            return false;
        if (i) {
            CF_RESERVE(lattice->edges, lattice->edge_capacity, lattice->edge_count + 1);
            lattice->edges[lattice->edge_count++] = (ifc_edge){(uint16_t)lower, (uint16_t)upper};
        }
        lower = upper;
    }
    return true;
}

static bool load_order(cf_loader *self, const cf_yaml *node, draft *lattice, ifc_label_t *labels)
{
    if (node->kind != CF_YAML_LIST || !node->count)
        return load_chain(self, node, lattice);
    for (size_t i = 0; i < node->count; i++)
        if (!load_chain(self, node->items[i], lattice))
            return false;

    bool *scratch = cf_alloc(lattice->count * lattice->count, sizeof *scratch);
    const ifc_lattice_verdict verdict =
        ifc_lattice_encode(labels, lattice->count, lattice->edges, lattice->edge_count, scratch);
    free(scratch);

    static const char *const faults[] = {
        [IFC_LATTICE_CYCLE] = "flow to each other; remove one direction, or make them one label",
        [IFC_LATTICE_NO_JOIN] = "have no least upper bound; add a lowest label above both",
        [IFC_LATTICE_NO_MEET] = "have no greatest lower bound; add a label below both",
    };
    if (verdict.broken == IFC_LATTICE_OK)
        return true;
    if (verdict.broken == IFC_LATTICE_TOO_WIDE)
        return cf_load_error(self, node, "this order needs labels of over 64 bits; merge some");
    return cf_load_error(self, lattice->nodes[verdict.b], "not a lattice: '%s' and '%s' %s",
                         lattice->names[verdict.a], lattice->names[verdict.b],
                         faults[verdict.broken]);
}

void cf_load_lattice(cf_loader *self, const cf_yaml *node)
{
    /* Without a lattice there are no tags, so one label: a plain CAN simulation. */
    self->network->lattice.of_tags = true;
    self->has_lattice = !node;
    if (!cf_load_keys(self, node, "'lattice'", "order tags"))
        return;
    const cf_yaml *order = cf_yaml_get(node, "order"), *tags = cf_yaml_get(node, "tags");
    if (!order == !tags) {
        cf_load_error(self, node,
                      "'lattice' takes either 'order' or 'tags'; write order: "
                      "[[low, high]], or tags: [location, driver]");
        return;
    }
    draft lattice = {0};
    ifc_label_t *labels = CF_ARENA_NEW(self->arena, ifc_label_t, CF_MAX_ELEMENTS);
    self->has_lattice =
        tags ? load_tags(self, tags, &lattice, labels) : load_order(self, order, &lattice, labels);
    free(lattice.edges);
    if (self->has_lattice)
        self->network->lattice = (cf_lattice){
            .of_tags = tags,
            .count = lattice.count,
            .names = cf_arena_copy(self->arena, lattice.names, sizeof lattice.names),
            .labels = labels,
        };
}
