#include "runner/commands/setting.h"

#include "runner/output/stored.h"
#include "runner/sweep/grid.h"

cf_status cf_setting_load(cf_scenario *scenario, const char *path, const cf_arguments *arguments,
                          cf_diag *diag)
{
    return cf_setting_load_for(scenario, path, arguments, NULL, diag);
}

cf_status cf_setting_load_for(cf_scenario *scenario, const char *path,
                              const cf_arguments *arguments, const cf_scenario_command *command,
                              cf_diag *diag)
{
    *scenario = (cf_scenario){0};
    json_t *grid = json_object();
    cf_status status = cf_grid_read(grid, arguments, diag);
    CF_EACH (axis, grid, "set") {
        const char *key = cf_stored_text(axis, "path");
        /* A sweep's remedy names a sweep's option. */
        if (!strcmp(key, "seed") || !strcmp(key, "mode"))
            cf_diag_note(diag, CF_NOWHERE, "outside a sweep, that is --%s", key);
    }
    CF_EACH (axis, grid, "set")
        if (status == CF_OK && cf_stored_length(axis, "values") > 1)
            status = cf_diag_error(diag, CF_NOWHERE,
                                   "--set %s has several values; give one, put a list in [ ], or "
                                   "use `canflow sweep`",
                                   cf_stored_text(axis, "path"));
    if (status == CF_OK) {
        const cf_grid_point point = cf_grid_setting(grid, 0);
        status = cf_scenario_load_for(scenario, path, point.overrides, point.override_count,
                                      command, diag);
    }
    json_decref(grid);
    return status;
}
