#include "runner/sweep/plan.h"

#include "runner/output/stored.h"

static cf_status add_setting(json_t *plan, cf_inputs *inputs, const char *path, size_t setting,
                             cf_diag *diag)
{
    const cf_grid_point point = cf_grid_setting(plan, setting);
    cf_scenario scenario;
    cf_status status =
        cf_scenario_load_with(&scenario, path, point.overrides, point.override_count, diag);
    if (status != CF_OK && point.override_count && cf_grid_settings(plan) > 1)
        cf_diag_note(diag, CF_NOWHERE, "this is with %s",
                     cf_grid_describe(&point, &scenario.arena));
    if (status == CF_OK)
        status = cf_inputs_add(inputs, &scenario, diag);
    if (status == CF_OK && setting == 0) {
        json_object_set_new(plan, "scenario", json_string(scenario.name));
        json_object_set(plan, "inputs", inputs->digests);
        if (!cf_stored_length(plan, "seeds"))
            json_object_set_new(plan, "seeds", json_pack("[I]", (json_int_t)scenario.seed));
    }
    cf_scenario_free(&scenario);
    return status;
}

/* Most warnings are the same in every setting. */
static void print_new_lines(cf_diag *diag, json_t *printed)
{
    for (size_t i = 0; i < diag->count; i++) {
        if (!json_object_get(printed, diag->lines[i]))
            fprintf(stderr, "%s\n", diag->lines[i]);
        json_object_set_new(printed, diag->lines[i], json_true());
    }
    cf_diag_free(diag);
}

cf_status cf_plan_make(json_t **plan, cf_inputs *inputs, const cf_arguments *arguments,
                       cf_diag *diag)
{
    *plan = json_pack("{s:i,s:s,s:n,s:b}", "canflow", CF_FORMAT_VERSION, "version", CF_VERSION,
                      "scenario", "trace", cf_arguments_get(arguments, "--trace") != NULL);
    /* Each is left out unless it is set, so that an older sweep's plan is still the same. */
    static const char *const flags[] = {"--sanitize", "--coverage", "--debug", "--isolate",
                                        "--no-proof"};
    for (size_t i = 0; i < CF_COUNT(flags); i++)
        if (cf_arguments_get(arguments, flags[i]))
            json_object_set_new(*plan, flags[i] + strlen("--"), json_true());
    json_t *printed = json_object();
    cf_status status = cf_grid_read(*plan, arguments, diag);
    for (size_t i = 0; status == CF_OK && i < cf_grid_settings(*plan); i++) {
        status = add_setting(*plan, inputs, arguments->operands.items[0], i, diag);
        if (status == CF_OK)
            print_new_lines(diag, printed);
    }
    json_decref(printed);
    return status;
}

const char *cf_plan_difference(const json_t *a, const json_t *b, cf_arena *arena)
{
    static const char *const parts[][2] = {
        {"version", "the version of canflow"},
        {"scenario", "the scenario"},
        {"set", "--set"},
        {"modes", "--modes"},
        {"trace", "--trace"},
        {"sanitize", "--sanitize"},
        {"coverage", "--coverage"},
        {"debug", "--debug"},
        {"isolate", "--isolate"},
        {"no-proof", "--no-proof"},
    };
    if (json_equal(a, b))
        return NULL;
    for (size_t i = 0; i < CF_COUNT(parts); i++)
        if (json_object_get(a, parts[i][0]) != json_object_get(b, parts[i][0]) &&
            !json_equal(json_object_get(a, parts[i][0]), json_object_get(b, parts[i][0])))
            return cf_arena_printf(arena, "%s differs", parts[i][1]);
    const char *file;
    json_t *digest;
    json_object_foreach(
        json_object_get(a, "inputs"), file,
        digest) if (!json_equal(digest,
                                json_object_get(json_object_get(b, "inputs"),
                                                file))) return cf_arena_printf(arena,
                                                                               "'%s' differs",
                                                                               file);
    return json_equal(json_object_get(a, "seeds"), json_object_get(b, "seeds"))
               ? "the scenario's files differ"
               : "--seeds differs";
}
