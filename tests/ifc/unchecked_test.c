/* The bodies that the prover links into a static client, as a compiler without GNU's extensions
 * builds them. */
#include "tests/harness/test.h"

#undef __GNUC__
#define IFC_MODE IFC_STATIC
#define IFC_STARTER
#include "ifc/ifc.h"

TEST(IfcStatic, TracksLabelsAndLeavesTheChecksToTheProof)
{
    ifc_context context;
    IFC_LABELED(int) secret = {0};
    int value = 0;
    ifc_import(&secret, 4, &(int){0x12345678});
    ASSERT_EQ(ifc_init(&context, 1, 2), IFC_OK);
    EXPECT_EQ(ifc_tcb_unlabel(&context, &secret, &value, sizeof value, NULL), IFC_OK);
    EXPECT_EQ(value, 0x12345678);
    EXPECT_EQ(ifc_current(&context), 5);
}

TEST(IfcStatic, AnImportEvaluatesItsLabelOnce)
{
    const ifc_label_t labels[] = {4, 8}, *next = labels;
    IFC_LABELED(int) secret = {0};
    ifc_import(&secret, *next++, &(int){1});
    EXPECT_EQ(ifc_label_of(&secret), 4);
    EXPECT_EQ(next - labels, 1);
}

TEST(IfcStatic, LeavesAWritesChecksToTheProofToo)
{
    ifc_context context;
    ASSERT_EQ(ifc_init(&context, 1, 1), IFC_OK);
    EXPECT_EQ(ifc_tcb_lower_clearance(&context, 2, NULL), IFC_OK);
}

TEST(IfcStatic, CopiesOverlappingValuesWithoutACLibrary)
{
    char up[] = "abcde", down[] = "abcde";
    ifc_tcb_copy(up + 1, up, 4);
    ifc_tcb_copy(down, down + 1, 4);
    EXPECT_STREQ(up, "aabcd");
    EXPECT_STREQ(down, "bcdee");
}
