/* A contract as the prover sees it. These two functions stand in for the prover. */
#include "tests/harness/test.h"

#define IFC_MODE IFC_GHOST
#define IFC_TCB_PROVING
#include "ifc/ifc.h"

static int false_claims;

bool ifc_tcb_contract(int is_postcondition)
{
    return is_postcondition;
}

void ifc_tcb_claim(bool holds)
{
    false_claims += !holds;
}

TEST(IfcProving, AContractIsClaimedOnlyWhereTheProverAsksForIt)
{
    ifc_requires(false);
    EXPECT_EQ(false_claims, 0);
    ifc_ensures(false);
    EXPECT_EQ(false_claims, 1);
}
