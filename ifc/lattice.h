/* Finite lattices: checks the laws of an order, and gives its elements their labels. */
#ifndef IFC_LATTICE_H
#define IFC_LATTICE_H

#include <stddef.h>

#include "label.h"

/* Says that element `lower` flows to element `upper`. Elements are numbered from 0. */
typedef struct {
    uint16_t lower, upper;
} ifc_edge;

typedef enum {
    IFC_LATTICE_OK,
    IFC_LATTICE_BAD_EDGE, /* a or b is not an element, or there are no elements */
    IFC_LATTICE_CYCLE,    /* a and b differ, but flow to each other */
    IFC_LATTICE_NO_JOIN,  /* a and b have no least upper bound */
    IFC_LATTICE_NO_MEET,  /* a and b have no lower bound */
    IFC_LATTICE_TOO_WIDE, /* it needs more than IFC_LABEL_BITS bits */
} ifc_lattice_law;

typedef struct {
    ifc_lattice_law broken;
    size_t a, b;
} ifc_lattice_verdict;

/* Fills labels[0..count) for the least order that holds `edges`, if that is a lattice.
 * `scratch` holds count * count items. Takes time in count cubed. */
ifc_lattice_verdict ifc_lattice_encode(ifc_label_t *labels, size_t count, const ifc_edge *edges,
                                       size_t edge_count, bool *scratch);

/* The greatest of `labels` that flows to both. With tags that is a & b; in other lattices, a & b
 * may be no label at all. */
ifc_label_t ifc_meet(const ifc_label_t *labels, size_t count, ifc_label_t a, ifc_label_t b);

#endif
