#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "base/process.h"
#include "tests/harness/test.h"

TEST(Fuzz, EveryTargetPassesItsSeedsAndFindings)
{
    glob_t targets;
    ASSERT_EQ(glob("fuzz/*.c", 0, NULL, &targets), 0);
    for (size_t i = 0; i < targets.gl_pathc; i++) {
        const char *file = targets.gl_pathv[i] + strlen("fuzz/");
        const char *name = test_format("%.*s", (int)(strlen(file) - strlen(".c")), file);
        glob_t inputs;
        ASSERT_EQ(glob(test_format("fuzz/{seeds,findings}/%s/*", name), GLOB_BRACE, NULL, &inputs),
                  0);
        cf_argv argv = {0};
        cf_argv_add(&argv, test_built(test_format("replay-%s", name)), NULL);
        for (size_t k = 0; k < inputs.gl_pathc; k++)
            cf_argv_add(&argv, inputs.gl_pathv[k], NULL);
        EXPECT_STATUS(test_run(argv.items), 0);
        free(argv.items);
        globfree(&inputs);
    }
    globfree(&targets);
}
