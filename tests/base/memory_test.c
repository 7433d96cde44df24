#include "base/memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/harness/test.h"

TEST(Memory, GrowingKeepsItemsAndZeroesNewOnes)
{
    size_t *items = NULL, capacity = 0;
    for (size_t i = 0; i < 500; i++) {
        CF_RESERVE(items, capacity, i + 1);
        EXPECT_EQ(items[i], 0);
        items[i] = i;
    }
    for (size_t i = 0; i < 500; i++)
        EXPECT_EQ(items[i], i);
    free(items);
}

TEST(Memory, ArenaAllocationsAreAlignedZeroedAndApart)
{
    cf_arena arena = {0};
    for (size_t size = 1; size < 100000; size = size * 3 / 2 + 1) {
        unsigned char *bytes = CF_ARENA_NEW(&arena, unsigned char, size);
        EXPECT_EQ((uintptr_t)bytes % _Alignof(max_align_t), 0);
        EXPECT_EQ(bytes[0] | bytes[size - 1], 0);
        memset(bytes, 0xFF, size);
    }
    EXPECT_STREQ(cf_arena_copy(&arena, "abcdef", 3), "abc");
    EXPECT_STREQ(cf_arena_printf(&arena, "%d%s", 4, "x"), "4x");
    cf_arena_free(&arena);
}

TEST(Memory, ASizeThatOverflowsEndsWithStatus4)
{
    const pid_t child = fork();
    if (child == 0) {
        close(STDERR_FILENO);
        free(cf_alloc(SIZE_MAX / 2 + 2, 2));
        _exit(0);
    }
    int status = 0;
    waitpid(child, &status, 0);
    EXPECT_EQ(WEXITSTATUS(status), 4);
}
