#include "tests/harness/test.h"

/* The ECUs' host has functions of these names, and is in the same program. */
#define ifc_on_raise note_raise     /* NOLINT(readability-identifier-naming) */
#define ifc_on_refusal note_refusal /* NOLINT(readability-identifier-naming) */
#define IFC_WATCH
#include "ifc/ifc.h"

static const char *seen = "";

void ifc_on_raise(ifc_context *self, ifc_label_t raised_to, const char *site)
{
    EXPECT_CONTAINS(site, "watch_test.c:");
    seen = test_format("%s%d to %d; ", seen, (int)ifc_current(self), (int)raised_to);
}

void ifc_on_refusal(ifc_context *self, const char *operation, ifc_label_t from, ifc_label_t to,
                    const char *site)
{
    (void)self;
    EXPECT_CONTAINS(site, "watch_test.c:");
    seen = test_format("%s%s needs %d below %d; ", seen, operation, (int)from, (int)to);
}

TEST(IfcWatch, HearsOfEachTrueRiseAndEachRefusal)
{
    ifc_context context;
    ASSERT_EQ(ifc_init(&context, 1, 3), IFC_OK);
    ifc_raise(&context, 1);
    ifc_raise(&context, 2);
    ifc_raise(&context, 4);
    EXPECT_STREQ(seen, "1 to 3; ifc_raise needs 4 below 3; ");
}

TEST(IfcWatch, HearsWhichBoundAWriteBroke)
{
    ifc_context context;
    ASSERT_EQ(ifc_init(&context, 1, 3), IFC_OK);
    ifc_lower_clearance(&context, 2);
    ifc_lower_clearance(&context, 5);
    ifc_lower_clearance(&context, 4);
    EXPECT_STREQ(seen, "ifc_lower_clearance needs 1 below 2; ifc_lower_clearance needs 5 below 3; "
                       "ifc_lower_clearance needs 1 below 4; ");
}
