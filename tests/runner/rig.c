#include "tests/runner/rig.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

scenario_run run_scenario_file(const char *path, const char *mode)
{
    /* Kept reachable, so that a test need not free its results. */
    static json_t *results;
    static unsigned runs;

    const char *out = test_path(test_format("out%u", runs++));
    scenario_run run = {.output = CANFLOW("run", path, "--mode", mode, "--json", "--out", out)};
    run.json = json_loads(run.output.out, 0, NULL);
    results = results ? results : json_array();
    if (run.json)
        json_array_append_new(results, run.json);
    const char *trace = test_format("%s/trace.log", out);
    run.trace = access(trace, F_OK) == 0 ? test_read(trace) : NULL;
    return run;
}

scenario_run run_scenario(const char *yaml, const char *mode)
{
    return run_scenario_file(test_write("s.yaml", yaml), mode);
}

static json_t *step_into(const json_t *value, const char *step)
{
    if (!json_is_array(value))
        return json_object_get(value, step);
    for (size_t i = 0; i < json_array_size(value); i++) {
        const char *name = json_string_value(json_object_get(json_array_get(value, i), "name"));
        if (name && !strcmp(name, step))
            return json_array_get(value, i);
    }
    return step[strspn(step, "0123456789")] ? NULL : json_array_get(value, strtoul(step, NULL, 10));
}

json_t *json_at(const json_t *root, const char *path)
{
    char *rest = test_format("%s", path);
    json_t *value = (json_t *)root;
    for (const char *step; value && (step = strsep(&rest, "/"));)
        value = step_into(value, step);
    return value;
}

double number_at(scenario_run run, const char *path)
{
    const char *slash = strrchr(path, '/');
    if (!run.json || (slash && !json_at(run.json, test_format("%.*s", (int)(slash - path), path))))
        ADD_FAILURE("no %s in the results; the run said: %s", path, run.output.err);
    return json_number_value(json_at(run.json, path));
}

const char *text_at(scenario_run run, const char *path)
{
    const char *text = json_string_value(json_at(run.json, path));
    return text ? text : test_format("(no %s; the run said: %s)", path, run.output.err);
}

size_t count_lines_with(const char *text, const char *part)
{
    size_t count = 0;
    for (; text && (text = strstr(text, part)); text = strchr(text, '\n'))
        count++;
    return count;
}
