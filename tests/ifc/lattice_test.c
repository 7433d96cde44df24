#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "tests/ifc/known_lattices.h"

static ifc_lattice_verdict encode(ifc_label_t *labels, size_t count, const ifc_edge *edges,
                                  size_t edge_count)
{
    static bool scratch[80 * 80];
    return ifc_lattice_encode(labels, count, edges, edge_count, scratch);
}

TEST(IfcLattice, AgreesWithEveryRowOfTheVectors)
{
    const test_table table = test_read_table(test_shared("vectors/lattices.tsv"));
    ASSERT_TRUE(table.rows > 0);
    for (size_t i = 0; i < table.rows; i++) {
        char **row = table.cells[i];
        const known_lattice lattice = known_lattice_named(row[0]);
        const ifc_label_t a = known_label(&lattice, row[1]), b = known_label(&lattice, row[2]);
        EXPECT_EQ(ifc_can_flow(a, b), !strcmp(row[3], "1"));
        EXPECT_EQ(ifc_join(a, b), known_label(&lattice, row[4]));
        EXPECT_EQ(ifc_meet(lattice.labels, lattice.count, a, b), known_label(&lattice, row[5]));
    }
}

TEST(IfcLattice, MeetsInADiamondAreTheBottomAlthoughBitsAreShared)
{
    const known_lattice lattice = known_lattice_named("diamond");
    const ifc_label_t a = known_label(&lattice, "a"), b = known_label(&lattice, "b");
    EXPECT_TRUE(a & b);
    EXPECT_EQ(ifc_meet(lattice.labels, lattice.count, a, b), IFC_BOTTOM);
    EXPECT_EQ(ifc_join(a, b), known_label(&lattice, "top"));
}

/* Sets that are closed under intersection, and include the whole, form a lattice under inclusion.
 */
static size_t random_closed_sets(uint64_t *random, unsigned *sets)
{
    bool present[32] = {[31] = true};
    for (int i = 0; i < 6; i++) {
        const unsigned added = (unsigned)(cf_random_next(random) % 32);
        for (unsigned other = 0; other < 32; other++)
            present[added & other] |= present[other];
    }
    size_t count = 0;
    for (unsigned set = 0; set < 32; set++)
        if (present[set])
            sets[count++] = set;
    return count;
}

TEST(IfcLattice, RandomLatticesKeepTheirOrderJoinsAndMeets)
{
    uint64_t random = 1;
    for (int round = 0; round < 200; round++) {
        unsigned sets[32];
        ifc_edge edges[32 * 32];
        ifc_label_t labels[32], label_of[32] = {0};
        const size_t count = random_closed_sets(&random, sets);
        ASSERT_TRUE(count > 0);
        size_t edge_count = 0;
        for (size_t pair = 0; pair < count * count; pair++)
            if (!(sets[pair / count] & ~sets[pair % count]))
                edges[edge_count++] =
                    (ifc_edge){(uint16_t)(pair / count), (uint16_t)(pair % count)};
        ASSERT_EQ(encode(labels, count, edges, edge_count).broken, IFC_LATTICE_OK);
        for (size_t i = 0; i < count; i++)
            label_of[sets[i]] = labels[i];
        for (size_t pair = 0; pair < count * count; pair++) {
            const unsigned a = sets[pair / count], b = sets[pair % count];
            unsigned join = 31;
            for (size_t i = 0; i < count; i++)
                join &= (a | b) & ~sets[i] ? 31 : sets[i];
            ASSERT_EQ(ifc_can_flow(label_of[a], label_of[b]), !(a & ~b));
            ASSERT_EQ(ifc_join(label_of[a], label_of[b]), label_of[join]);
            ASSERT_EQ(ifc_meet(labels, count, label_of[a], label_of[b]), label_of[a & b]);
        }
    }
}

static void expect_broken(size_t count, const ifc_edge *edges, size_t edge_count,
                          ifc_lattice_verdict expected)
{
    ifc_label_t labels[8];
    const ifc_lattice_verdict found = encode(labels, count, edges, edge_count);
    EXPECT_EQ(found.broken, expected.broken);
    EXPECT_EQ(found.a, expected.a);
    EXPECT_EQ(found.b, expected.b);
}

TEST(IfcLattice, ABrokenLawNamesItsTwoElements)
{
    expect_broken(3, (ifc_edge[]){{0, 1}, {1, 2}, {2, 1}}, 3,
                  (ifc_lattice_verdict){IFC_LATTICE_CYCLE, 1, 2});
    expect_broken(3, (ifc_edge[]){{0, 1}, {0, 2}}, 2,
                  (ifc_lattice_verdict){IFC_LATTICE_NO_JOIN, 1, 2});
    expect_broken(3, (ifc_edge[]){{0, 2}, {1, 2}}, 2,
                  (ifc_lattice_verdict){IFC_LATTICE_NO_MEET, 0, 1});
    expect_broken(6, (ifc_edge[]){{0, 1}, {0, 2}, {1, 3}, {1, 4}, {2, 3}, {2, 4}, {3, 5}, {4, 5}},
                  8, (ifc_lattice_verdict){IFC_LATTICE_NO_JOIN, 1, 2});
    expect_broken(2, (ifc_edge[]){{0, 2}}, 1, (ifc_lattice_verdict){IFC_LATTICE_BAD_EDGE, 0, 2});
}

TEST(IfcLattice, AChainFitsWithOneElementMoreThanThereAreBits)
{
    ifc_edge edges[65];
    ifc_label_t labels[66];
    for (size_t i = 0; i < CF_COUNT(edges); i++)
        edges[i] = (ifc_edge){(uint16_t)i, (uint16_t)(i + 1)};
    EXPECT_EQ(encode(labels, 65, edges, 64).broken, IFC_LATTICE_OK);
    EXPECT_EQ(labels[64], IFC_TOP);
    EXPECT_EQ(encode(labels, 66, edges, 65).broken, IFC_LATTICE_TOO_WIDE);
}

TEST(IfcLattice, ElementsMayBeNumberedFromTheTopDown)
{
    ifc_label_t labels[4];
    ASSERT_EQ(encode(labels, 4, (ifc_edge[]){{3, 1}, {3, 2}, {1, 0}, {2, 0}}, 4).broken,
              IFC_LATTICE_OK);
    EXPECT_EQ(labels[3], IFC_BOTTOM);
    EXPECT_EQ(ifc_join(labels[1], labels[2]), labels[0]);
    EXPECT_FALSE(ifc_can_flow(labels[1], labels[2]));
    EXPECT_EQ(ifc_meet(labels, 4, labels[0], labels[1]), labels[1]);
}

TEST(IfcLattice, AnOrderNeedsElementsAndEdgesThatStartAtThem)
{
    expect_broken(0, NULL, 0, (ifc_lattice_verdict){IFC_LATTICE_BAD_EDGE, 0, 0});
    expect_broken(2, (ifc_edge[]){{2, 0}}, 1, (ifc_lattice_verdict){IFC_LATTICE_BAD_EDGE, 2, 0});
}
