/* What the library's users see of it through a compiler. */
#include "base/memory.h"
#include "tests/harness/test.h"

static test_output compile(const char *mode, const char *body)
{
    const char *path =
        test_write("client.c", test_format("#include \"ifc/ifc.h\"\n"
                                           "typedef IFC_LABELED(int) labeled_int;\n"
                                           "void f(ifc_context *self, labeled_int *x)\n{\n%s\n}\n",
                                           body));
    return RUN("cc", "-std=c11", "-I.", test_format("-DIFC_MODE=%s", mode), "-fsyntax-only", path);
}

static void expect_error(test_output output, const char *words)
{
    EXPECT_STATUS(output, 1);
    EXPECT_CONTAINS(output.err, words);
}

TEST(IfcBuild, AValueOfAnotherTypeDoesNotCompile)
{
    EXPECT_STATUS(compile("IFC_DYNAMIC", "int v; ifc_unlabel(self, x, &v);"), 0);
    expect_error(compile("IFC_DYNAMIC", "short v; ifc_unlabel(self, x, &v);"), "error");
    expect_error(compile("IFC_OFF", "float v = 0; ifc_label(self, x, 0, &v);"), "error");
    expect_error(compile("IFC_DYNAMIC", "int v = 0; ifc_ref_write(self, x, &v);"), "error");
}

TEST(IfcBuild, TheInternalsCannotBeNamed)
{
    expect_error(compile("IFC_DYNAMIC", "x->ifc_tcb_value = 0;"), "poisoned");
    expect_error(compile("IFC_DYNAMIC", "x->ifc_tcb_tag = 0;"), "poisoned");
    expect_error(compile("IFC_DYNAMIC", "self->ifc_tcb_state.current = 0;"), "poisoned");
}

TEST(IfcBuild, AnErasedLabelIsAnErrorThatPointsToBoxes)
{
    expect_error(compile("IFC_OFF", "(void)ifc_current(self);"), "IFC_BOX");
    expect_error(compile("IFC_OFF", "(void)ifc_label_of(x);"), "IFC_BOX");
}

TEST(IfcBuild, StaticAndGhostDoNotCompileWithoutTheProver)
{
    expect_error(compile("IFC_STATIC", ""), "canflow verify");
    expect_error(compile("IFC_GHOST", ""), "canflow verify");
    expect_error(compile("IFC_GOST", ""), "IFC_MODE must be");
}

TEST(IfcBuild, StarterCodeCannotStandInForAProvedClient)
{
    const char *path =
        test_write("starter.c", "#define IFC_STARTER\n#include \"ifc/ifc.h\"\n"
                                "void f(ifc_context *self) { ifc_raise(self, 1); }\n");
    expect_error(RUN("cc", "-I.", "-DIFC_MODE=IFC_STATIC", "-fsyntax-only", path), "is not proved");
}

TEST(IfcBuild, ACopyOfTheFolderWorksAloneWith8BitLabelsAndNoCLibrary)
{
    ASSERT_TRUE(
        EXPECT_STATUS(RUN("cp", "-r", "ifc", "tests/ifc/fixtures/firmware.c", test_path("")), 0));
    const char *sources[] = {test_path("firmware.c"), test_path("ifc/lattice.c")};
    for (size_t i = 0; i < CF_COUNT(sources); i++) {
        const char *object = test_format("%s.o", sources[i]);
        EXPECT_STATUS(RUN("cc", "-std=c11", "-pedantic", "-Wall", "-Wextra", "-Wconversion",
                          "-Werror", "-O2", "-ffreestanding", "-fno-stack-protector",
                          "-DIFC_LABEL_BITS=8", "-c", sources[i], "-o", object),
                      0);
    }
    EXPECT_STATUS(RUN("ld", "-r", test_path("firmware.c.o"), test_path("ifc/lattice.c.o"), "-o",
                      test_path("all.o")),
                  0);
    EXPECT_STREQ(RUN("nm", "--undefined-only", test_path("all.o")).out, "");
    EXPECT_STATUS(RUN("cc", test_path("firmware.c.o"), test_path("ifc/lattice.c.o"), "-o",
                      test_path("firmware")),
                  0);
    EXPECT_STATUS(RUN(test_path("firmware")), 42);
}

/* Sizes for the path by words and the path by bytes, each overlapping in both directions. */
TEST(IfcBuild, ValuesOfAnySizeAreCopiedLikeMemmoveWithoutACLibrary)
{
    const char *source = test_write(
        "copy.c", "#include \"ifc/ifc.h\"\n"
                  "#define COPIES(to, from, size) (fill(), ifc_tcb_copy(bytes + to, bytes + from, "
                  "size), holds(to, from, size))\n"
                  "unsigned char bytes[200];\n"
                  "static void fill(void) { for (int i = 0; i < 200; i++) bytes[i] = i; }\n"
                  "static int holds(int to, int from, int size) {\n"
                  "    for (int i = 0; i < 200; i++)\n"
                  "        if (bytes[i] != (i >= to && i < to + size ? i - to + from : i))\n"
                  "            return 0;\n"
                  "    return 1;\n"
                  "}\n"
                  "int main(void) {\n"
                  "    return COPIES(1, 6, 16) && COPIES(6, 1, 16) && COPIES(1, 6, 3) &&\n"
                  "           COPIES(2, 1, 3) && COPIES(1, 6, 150) && COPIES(6, 1, 150) ? 6 : 0;\n"
                  "}\n");
    EXPECT_STATUS(RUN("cc", "-I.", "-O2", "-ffreestanding", "-fno-stack-protector", "-c", source,
                      "-o", test_path("copy.o")),
                  0);
    EXPECT_LACKS(RUN("nm", "--undefined-only", test_path("copy.o")).out, "mem");
    EXPECT_STATUS(RUN("cc", test_path("copy.o"), "-o", test_path("copy")), 0);
    EXPECT_STATUS(RUN(test_path("copy")), 6);
}
