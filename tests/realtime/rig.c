#include "tests/realtime/rig.h"

#include <unistd.h>

scenario_run gather_run(test_output output)
{
    /* Static, so that the leak checker finds them. */
    static json_t *kept;
    const char *trace = test_path("out/trace.log");
    json_t *json = json_loads(output.out, 0, NULL);
    kept = kept ? kept : json_array();
    json_array_append_new(kept, json);
    return (scenario_run){output, json, access(trace, R_OK) == 0 ? test_read(trace) : NULL};
}

scenario_run run_on(const char *path, const char *mode, const char *wire)
{
    return gather_run(CANFLOW("run", path, "--mode", mode, "--json", "--out", test_path("out"),
                              wire ? "--socketcan" : NULL, wire));
}

static const char prelude[] =
    "canflow=$1 dir=$2 dump=\n"
    "await() { until \"$@\"; do sleep 0.05; done; }\n"
    "begun() { grep -q 'running in real time' \"$dir/err\" || ! kill -0 $run; }\n"
    "heard() { cansend vcan0 7FF#; grep -q 7FF# \"$dir/dump\"; }\n"
    "listen() { : >\"$dir/dump\"; candump -L vcan0 >\"$dir/dump\" & dump=$!; await heard; }\n"
    "finish() { kill -TERM $run $dump 2>/dev/null || :; wait; cat \"$dir/err\" >&2; }\n"
    "trap finish EXIT\n"
    ": >\"$dir/err\"\n";

scenario_run run_beside(const char *arguments, const char *script)
{
    return gather_run(
        RUN("sh", "-ec",
            test_format("%s\"$canflow\" run %s --json --out \"$dir/out\" 2>\"$dir/err\" &\n"
                        "run=$!\nawait begun\n%s",
                        prelude, arguments, script),
            "sh", test_built("canflow"), test_path(".")));
}

void expect_balance(scenario_run run)
{
    static const char *const ends[] = {"sent", "refused", "dropped", "pending", "lost", NULL};
    const size_t count = json_array_size(json_at(run.json, "messages"));
    ASSERT_TRUE(count > 0);
    for (size_t i = 0; i < count; i++) {
        double rest = number_at(run, test_format("messages/%zu/written", i)) +
                      number_at(run, test_format("messages/%zu/outside", i));
        for (const char *const *end = ends; *end; end++)
            rest -= number_at(run, test_format("messages/%zu/%s", i, *end));
        EXPECT_EQ(rest, 0);
    }
}
