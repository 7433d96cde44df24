#include "lattice.h"

typedef struct {
    bool *below; /* below[a * count + b]: a flows to b */
    size_t count;
} order;

static bool flows(order self, size_t a, size_t b)
{
    return self.below[a * self.count + b];
}

static void close_transitively(order self)
{
    for (size_t via = 0; via < self.count; via++)
        for (size_t a = 0; a < self.count; a++)
            if (flows(self, a, via))
                for (size_t b = 0; b < self.count; b++)
                    self.below[a * self.count + b] |= flows(self, via, b);
}

static bool bounds(order self, size_t a, size_t b, size_t upper, bool strictly)
{
    return flows(self, a, upper) && flows(self, b, upper) && !(strictly && upper == a);
}

/* Whether the elements above both a and b (without a, if `strictly`) have a least one. */
static bool has_least_bound(order self, size_t a, size_t b, bool strictly)
{
    size_t least = self.count;
    for (size_t i = 0; i < self.count; i++)
        if (bounds(self, a, b, i, strictly) && (least == self.count || flows(self, i, least)))
            least = i;
    for (size_t i = 0; i < self.count; i++)
        if (bounds(self, a, b, i, strictly) && !flows(self, least, i))
            return false;
    return least != self.count;
}

static bool has_lower_bound(order self, size_t a, size_t b)
{
    for (size_t i = 0; i < self.count; i++)
        if (flows(self, i, a) && flows(self, i, b))
            return true;
    return false;
}

/* Where all joins exist, the join of two elements' lower bounds is their meet, so any one lower
 * bound is enough. */
static bool keeps(order self, ifc_lattice_law law, size_t a, size_t b)
{
    if (law == IFC_LATTICE_CYCLE)
        return !(flows(self, a, b) && flows(self, b, a));
    if (law == IFC_LATTICE_NO_JOIN)
        return has_least_bound(self, a, b, false);
    return has_lower_bound(self, a, b);
}

static ifc_lattice_verdict check_laws(order self)
{
    for (ifc_lattice_law law = IFC_LATTICE_CYCLE; law <= IFC_LATTICE_NO_MEET; law++)
        for (size_t a = 0; a < self.count; a++)
            for (size_t b = a + 1; b < self.count; b++)
                if (!keeps(self, law, a, b))
                    return (ifc_lattice_verdict){law, a, b};
    return (ifc_lattice_verdict){IFC_LATTICE_OK, 0, 0};
}

/* An element gets a bit for each meet-irreducible (an element with just one cover) that it is
 * not below. */
static ifc_lattice_verdict assign_bits(order self, ifc_label_t *labels)
{
    unsigned bit = 0;
    for (size_t i = 0; i < self.count; i++)
        labels[i] = IFC_BOTTOM;
    for (size_t irreducible = 0; irreducible < self.count; irreducible++) {
        if (!has_least_bound(self, irreducible, irreducible, true))
            continue;
        if (bit == IFC_LABEL_BITS)
            return (ifc_lattice_verdict){IFC_LATTICE_TOO_WIDE, irreducible, irreducible};
        for (size_t i = 0; i < self.count; i++)
            if (!flows(self, i, irreducible))
                labels[i] = ifc_join(labels[i], IFC_TAG(bit));
        bit++;
    }
    return (ifc_lattice_verdict){IFC_LATTICE_OK, 0, 0};
}

ifc_lattice_verdict ifc_lattice_encode(ifc_label_t *labels, size_t count, const ifc_edge *edges,
                                       size_t edge_count, bool *scratch)
{
    const order self = {scratch, count};
    if (count == 0)
        return (ifc_lattice_verdict){IFC_LATTICE_BAD_EDGE, 0, 0};
    for (size_t a = 0; a < count; a++)
        for (size_t b = 0; b < count; b++)
            scratch[a * count + b] = a == b;
    for (size_t i = 0; i < edge_count; i++) {
        if (edges[i].lower >= count || edges[i].upper >= count)
            return (ifc_lattice_verdict){IFC_LATTICE_BAD_EDGE, edges[i].lower, edges[i].upper};
        scratch[edges[i].lower * count + edges[i].upper] = true;
    }
    close_transitively(self);
    const ifc_lattice_verdict verdict = check_laws(self);
    return verdict.broken == IFC_LATTICE_OK ? assign_bits(self, labels) : verdict;
}

ifc_label_t ifc_meet(const ifc_label_t *labels, size_t count, ifc_label_t a, ifc_label_t b)
{
    ifc_label_t meet = IFC_BOTTOM;
    for (size_t i = 0; i < count; i++)
        if (ifc_can_flow(labels[i], a) && ifc_can_flow(labels[i], b))
            meet = ifc_join(meet, labels[i]);
    return meet;
}
