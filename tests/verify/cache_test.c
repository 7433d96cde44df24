/* What makes a cached proof, or a cached build, stale. */
#include <string.h>

#include "runner/compile/cache.h"
#include "tests/verify/support.h"

static const char too_small[] = "#define SIZE 3\n", enough[] = "#define SIZE 4\n";

/* Of a client that is right if its header makes SIZE at least 4. */
static int verify_with(const char *flag, const char *other)
{
    need_prover();
    if (access(test_path("client.c"), F_OK) != 0)
        test_write("client.c", "#include \"ifc/ifc.h\"\n#include \"deep/size.h\"\n"
                               "static const int table[SIZE] = {1};\n"
                               "int get(unsigned i) { return table[i % 4]; }\n");
    return CANFLOW("verify", test_path("client.c"), "--mode=static", "--", flag, other).status;
}

TEST(ProverCache, ANewHeaderInAFolderThatDidNotExistHidesAnother)
{
    test_write("far/deep/size.h", enough);
    const char *near = test_format("-I%s", test_path("near"));
    setenv("CPATH", test_path("far"), 1);
    EXPECT_EQ(verify_with(near, NULL), 0);
    test_write("near/deep/size.h", too_small);
    EXPECT_EQ(verify_with(near, NULL), 3);
}

TEST(ProverCache, ASystemHeaderCountsWhateverTheUsersFlagsForMake)
{
    const char *folder = test_format("-isystem%s", test_path("system"));
    test_write("system/deep/size.h", enough);
    EXPECT_EQ(verify_with(folder, "-MMD"), 0);
    test_write("system/deep/size.h", too_small);
    EXPECT_EQ(verify_with(folder, "-MMD"), 3);
}

TEST(ProverCache, AFileOfFlagsMayNameAnother)
{
    test_write("deep/size.h", "");
    const char *flags = test_format(
        "@%s", test_write("outer", test_format("@%s\n", test_write("inner", "-DSIZE=4\n"))));
    EXPECT_EQ(verify_with(flags, NULL), 0);
    test_write("inner", "-DSIZE=3\n");
    EXPECT_EQ(verify_with(flags, NULL), 3);
}

/* Seals an entry on unit.c and a compiler, writes the file, and says whether it is still fresh. */
static bool survives(const char *source, const char *name)
{
    static cf_arena arena;
    cf_diag diag = {0};
    cf_text key = {0};
    cf_cache_entry entry;
    cf_cache_basis basis = {0};
    cf_argv_add(&basis.files, test_write("src/unit.c", source), test_write("far/sub/old.inc", ""),
                NULL);
    cf_argv_add(&basis.programs, test_write("compiler", "old"), NULL);
    cf_argv_add(&basis.folders, test_path("near"), test_path("far"), NULL);
    cf_cache_key_add(&key, test_path(name));
    ASSERT_EQ(cf_cache_open(&entry, "test", &key, &arena, &diag), CF_OK);
    EXPECT_EQ(cf_cache_seal(&entry, &basis, &diag), CF_OK);
    test_write(name, "newer");
    const bool is_fresh = cf_cache_is_fresh(&entry);
    cf_cache_close(&entry);
    cf_cache_basis_free(&basis);
    cf_text_free(&key);
    return is_fresh;
}

TEST(ProverCache, AFreshEntryIsSharedAndAStaleOneIsItsMakersAlone)
{
    static cf_arena arena;
    cf_diag diag = {0};
    cf_text key = {0};
    cf_cache_basis basis = {0};
    cf_argv_add(&basis.files, test_write("input", ""), NULL);
    cf_cache_key_add(&key, test_path("input"));
    for (int is_made = 0; is_made <= 1; is_made++) {
        cf_cache_entry entry;
        ASSERT_EQ(cf_cache_open(&entry, "test", &key, &arena, &diag), CF_OK);
        EXPECT_EQ(cf_cache_is_fresh(&entry), is_made);
        EXPECT_STATUS(RUN("flock", "-sn", cf_cache_path(&entry, "lock"), "true"), !is_made);
        if (!is_made)
            EXPECT_EQ(cf_cache_seal(&entry, &basis, &diag), CF_OK);
        cf_cache_close(&entry);
    }
    cf_cache_basis_free(&basis);
    cf_text_free(&key);
}

TEST(ProverCache, ANewCompilerAndAnyHeaderThatWouldBeFoundCountButOtherFilesDoNot)
{
    static const char asks[] = "#if __has_include (<sub/option.h>)\n#endif\n";
    EXPECT_TRUE(survives(asks, "src/notes.h"));
    EXPECT_FALSE(survives(asks, "compiler"));
    EXPECT_FALSE(survives(asks, "src/sub/old.inc"));
    EXPECT_FALSE(survives(asks, "near/sub/old.inc"));
    EXPECT_FALSE(survives(asks, "far/sub/option.h"));
    EXPECT_FALSE(survives("#if __has_include(OPTION)\n#endif\n", "src/other.h"));
}
