#include "ifc/ifc.h"
#include "tests/ifc/known_lattices.h"

typedef IFC_LABELED(int) labeled_int;
typedef IFC_REF(int) int_ref;

enum { A = 1, B = 2, BOTH = A | B, OLD = 7, NEW = 8 };

static ifc_context started(ifc_label_t current, ifc_label_t clearance)
{
    ifc_context context;
    ASSERT_EQ(ifc_init(&context, current, clearance), IFC_OK);
    return context;
}

static labeled_int labeled(ifc_label_t label, int value)
{
    ifc_context context = started(IFC_BOTTOM, IFC_TOP);
    labeled_int made = {0};
    ASSERT_EQ(ifc_label(&context, &made, label, &value), IFC_OK);
    return made;
}

static int opened(ifc_context *context, const labeled_int *from)
{
    int value = -1;
    ifc_unlabel(context, from, &value);
    return value;
}

static int content(const labeled_int *of)
{
    ifc_context context = started(IFC_BOTTOM, IFC_TOP);
    return opened(&context, of);
}

/* Also checks that a value moves if, and only if, the operation is allowed. */
static ifc_status apply(ifc_context *self, const char *operation, ifc_label_t label)
{
    ifc_context free = started(IFC_BOTTOM, IFC_TOP);
    labeled_int source = labeled(label, NEW), target = labeled(label, OLD);
    int_ref cell = {0};
    int value = OLD;
    ifc_status status;
    ifc_ref_new(&free, &cell, label, &(int){strcmp(operation, "ref_read") != 0 ? OLD : NEW});
    if (!strcmp(operation, "raise"))
        return ifc_raise(self, label);
    if (!strcmp(operation, "lower_clearance"))
        return ifc_lower_clearance(self, label);
    if (!strcmp(operation, "unlabel")) {
        status = ifc_unlabel(self, &source, &value);
    } else if (!strcmp(operation, "ref_read")) {
        status = ifc_ref_read(self, &cell, &value);
    } else if (!strcmp(operation, "label")) {
        status = ifc_label(self, &target, label, &(int){NEW});
        value = content(&target);
    } else {
        status = !strcmp(operation, "ref_new") ? ifc_ref_new(self, &cell, label, &(int){NEW})
                                               : ifc_ref_write(self, &cell, &(int){NEW});
        ifc_ref_read(&free, &cell, &value);
    }
    EXPECT_EQ(value, status == IFC_OK ? NEW : OLD);
    return status;
}

static void check_row(const char *const *row)
{
    const known_lattice lattice = known_lattice_named(row[0]);
    ifc_context context = started(known_label(&lattice, row[1]), known_label(&lattice, row[2]));
    const ifc_status status = apply(&context, row[3], known_label(&lattice, row[4]));
    if (strcmp(status == IFC_OK ? "ok" : "refused", row[5]) != 0 ||
        ifc_current(&context) != known_label(&lattice, row[6]) ||
        ifc_clearance(&context) != known_label(&lattice, row[7]))
        ADD_FAILURE("in %s, from %s and %s: %s at %s", row[0], row[1], row[2], row[3], row[4]);
}

TEST(Ifc, OperationsAgreeWithEveryRowFromHaskellLio)
{
    const test_table table = test_read_table(test_shared("vectors/lio-operations.tsv"));
    ASSERT_TRUE(table.rows > 0);
    for (size_t i = 0; i < table.rows; i++)
        check_row((const char *const *)table.cells[i]);
}

TEST(Ifc, EachOperationIsBoundedByTheCurrentLabelAndTheClearance)
{
    static const char *const writes[] = {"label", "ref_new", "ref_write"};
    static const char *const reads[] = {"raise", "unlabel", "ref_read"};
    for (int i = 0; i < 3; i++) {
        check_row(
            (const char *[]){"bus", "motor", "both", writes[i], "both", "ok", "motor", "both"});
        check_row((const char *[]){"bus", "motor", "both", writes[i], "computer", "refused",
                                   "motor", "both"});
        check_row(
            (const char *[]){"bus", "motor", "both", writes[i], "edr", "refused", "motor", "both"});
        check_row(
            (const char *[]){"bus", "motor", "both", reads[i], "computer", "ok", "both", "both"});
        check_row(
            (const char *[]){"bus", "motor", "both", reads[i], "edr", "refused", "motor", "both"});
    }
    check_row(
        (const char *[]){"bus", "motor", "edr", "lower_clearance", "both", "ok", "motor", "both"});
    check_row((const char *[]){"bus", "motor", "both", "lower_clearance", "edr", "refused", "motor",
                               "both"});
    check_row((const char *[]){"bus", "motor", "both", "lower_clearance", "public", "refused",
                               "motor", "both"});
    EXPECT_EQ(ifc_init(&(ifc_context){0}, A, B), IFC_REFUSED);
}

TEST(Ifc, ToLabeledGivesTheLabelAskedForAndRestoresTheContext)
{
    ifc_context context = started(IFC_BOTTOM, IFC_TOP);
    const labeled_int secret = labeled(A, 20);
    labeled_int result = {0};
    EXPECT_EQ(ifc_to_labeled(&context, &result, BOTH,
                             (ifc_lower_clearance(&context, A), opened(&context, &secret) + 1)),
              IFC_OK);
    EXPECT_EQ(content(&result), 21);
    EXPECT_EQ(ifc_label_of(&result), BOTH);
    EXPECT_EQ(ifc_current(&context), IFC_BOTTOM);
    EXPECT_EQ(ifc_clearance(&context), IFC_TOP);
}

TEST(Ifc, ToLabeledCannotReadAboveItsLabel)
{
    ifc_context context = started(IFC_BOTTOM, IFC_TOP);
    const labeled_int secret = labeled(A, 20);
    labeled_int result = {0};
    ifc_to_labeled(&context, &result, B, opened(&context, &secret));
    EXPECT_EQ(content(&result), -1);
}

TEST(Ifc, ARefusedToLabeledDoesNotEvaluateItsExpression)
{
    ifc_context context = started(A, BOTH);
    labeled_int result = labeled(A, OLD);
    int evaluations = 0;
    EXPECT_EQ(ifc_to_labeled(&context, &result, B, ++evaluations), IFC_REFUSED);
    EXPECT_EQ(evaluations, 0);
    EXPECT_EQ(content(&result), OLD);
}

TEST(Ifc, FloatingToLabeledTakesTheLabelThatWasReachedAndNests)
{
    ifc_context context = started(IFC_BOTTOM, IFC_TOP);
    const labeled_int a = labeled(A, 1), b = labeled(B, 2);
    labeled_int inner = {0}, outer = {0};
    ifc_to_labeled_floating(
        &context, &outer,
        (ifc_to_labeled_floating(&context, &inner, opened(&context, &b)), opened(&context, &a)));
    EXPECT_EQ(ifc_label_of(&inner), B);
    EXPECT_EQ(ifc_label_of(&outer), A);
    EXPECT_EQ(content(&outer), 1);
    EXPECT_EQ(ifc_current(&context), IFC_BOTTOM);
}

TEST(Ifc, ABoxNeedsATagAboveItsLabelAndRaisesByTheTag)
{
    ifc_context context = started(IFC_BOTTOM, IFC_TOP), low = started(IFC_BOTTOM, A);
    const labeled_int secret = labeled(A, 5);
    IFC_BOX(int) box = {0};
    int value = 0;
    EXPECT_EQ(ifc_box(&context, &box, B, &secret), IFC_REFUSED);
    EXPECT_EQ(ifc_tag_of(&box), IFC_BOTTOM);
    EXPECT_EQ(ifc_box(&context, &box, BOTH, &secret), IFC_OK);
    EXPECT_EQ(ifc_current(&context), IFC_BOTTOM);
    EXPECT_EQ(ifc_unbox(&low, &box, &value), IFC_REFUSED);
    EXPECT_EQ(value, 0);
    EXPECT_EQ(ifc_unbox(&context, &box, &value), IFC_OK);
    EXPECT_EQ(value, 5);
    EXPECT_EQ(ifc_current(&context), BOTH);
}

TEST(Ifc, ValuesOfOddSizesKeepTheirBytesAndTheirLabel)
{
    typedef char word[11];
    ifc_context context = started(IFC_BOTTOM, IFC_TOP);
    IFC_LABELED(word) text = {0};
    word in = "0123456789", out = "";
    ifc_label(&context, &text, IFC_TAG(63), &in);
    ifc_unlabel(&context, &text, &out);
    EXPECT_STREQ(out, "0123456789");
    EXPECT_EQ(ifc_current(&context), IFC_TAG(63));
}

TEST(Ifc, ContractsAreNotEvaluatedAtRunTime)
{
    int evaluations = 0;
    ifc_requires(++evaluations == 0); /* NOLINT(bugprone-sizeof-expression) */
    EXPECT_EQ(evaluations, 0);
}
