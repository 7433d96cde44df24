/* The lattices that the vectors name. */
#ifndef CF_TESTS_IFC_KNOWN_LATTICES_H
#define CF_TESTS_IFC_KNOWN_LATTICES_H

#include <string.h>

#include "ifc/lattice.h"
#include "tests/harness/test.h"

typedef struct {
    const char *name, *elements[5];
    size_t count, edge_count;
    ifc_edge edges[6];
    ifc_label_t labels[5];
} known_lattice;

static inline known_lattice known_lattice_named(const char *name)
{
    static const known_lattice all[] = {
        {"bus",
         {"public", "computer", "motor", "both", "edr"},
         5,
         5,
         .edges = {{0, 1}, {0, 2}, {1, 3}, {2, 3}, {3, 4}}},
        {"three", {"low", "medium", "high"}, 3, 2, .edges = {{0, 1}, {1, 2}}},
        {"diamond",
         {"bot", "a", "b", "c", "top"},
         5,
         6,
         .edges = {{0, 1}, {0, 2}, {0, 3}, {1, 4}, {2, 4}, {3, 4}}},
        {"pentagon",
         {"bot", "a", "b", "c", "top"},
         5,
         5,
         .edges = {{0, 1}, {1, 2}, {2, 4}, {0, 3}, {3, 4}}},
    };
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        known_lattice found = all[i];
        bool scratch[5 * 5];
        if (strcmp(found.name, name) != 0)
            continue;
        ASSERT_EQ(
            ifc_lattice_encode(found.labels, found.count, found.edges, found.edge_count, scratch)
                .broken,
            IFC_LATTICE_OK);
        return found;
    }
    test_abort(TEST_HERE, name);
}

static inline ifc_label_t known_label(const known_lattice *lattice, const char *name)
{
    for (size_t i = 0; i < lattice->count; i++)
        if (!strcmp(lattice->elements[i], name))
            return lattice->labels[i];
    test_abort(TEST_HERE, name);
}

#endif
