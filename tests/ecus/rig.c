#include "tests/ecus/rig.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/process.h"

scenario_run run_ecus(const char *ecus, const char *const *flags)
{
    const char *path = test_write(
        "s.yaml", test_format(SCENARIO_HEAD "messages:\n"
                                            "  In: {id: 0x10, length: 8}\n"
                                            "  Out: {id: 0x20, length: 8}\n"
                                            "  Calm: {id: 0x30, length: 8}\n"
                                            "  Secret: {id: 0x40, length: 8, label: high}\n"
                                            "  Kept: {id: 0x50, length: 8, label: high}\n"
                                            "ecus:\n%s",
                              ecus));
    cf_directory_remove(test_path("out"));
    cf_argv command = {0};
    cf_argv_add(&command, test_built("canflow"), "run", path, "--json", "--out", test_path("out"),
                NULL);
    for (; *flags; flags++)
        cf_argv_add(&command, *flags, NULL);
    scenario_run run = {.output = test_run(command.items)};
    free(command.items);

    /* They are kept to the end of the test, so that none counts as leaked. */
    static json_t *kept;
    kept = kept ? kept : json_array();
    run.json = json_loads(run.output.out, 0, NULL);
    json_array_append_new(kept, run.json);
    const char *trace = test_path("out/trace.log");
    run.trace = access(trace, F_OK) == 0 ? test_read(trace) : "";
    return run;
}

void write_ecu(const char *name, const char *code)
{
    test_write(name, test_format("#include \"ecu.gen.h\"\n%s", code));
}
