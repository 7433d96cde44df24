#include "tests/programs/rig.h"

#include <stdlib.h>
#include <string.h>

#include "base/process.h"

void need_program(const char *name)
{
    cf_text path = {0};
    const bool is_there = cf_process_find(name, &path);
    cf_text_free(&path);
    if (!is_there)
        test_skip(test_format("%s is not installed", name));
}

scenario_run run_command(const char *rest, const char *const *command)
{
    cf_argv argv = {0};
    cf_argv_add(&argv, test_built("canflow"), "run",
                test_write("s.yaml", test_format(SCENARIO_HEAD "%s", rest)), "--json", "--out",
                test_path("out"), "--", NULL);
    for (; *command; command++)
        cf_argv_add(&argv, *command, NULL);
    const test_output output = test_run(argv.items);
    free(argv.items);
    return gather_run(output);
}

const char *frames_of(const char *trace)
{
    ASSERT_TRUE(trace);
    const char *frames = "";
    for (char *rest = test_format("%s", trace), *line; (line = strsep(&rest, "\n")) && *line;)
        frames = test_format("%s%s ", frames, strrchr(line, ' ') + 1);
    return frames;
}
