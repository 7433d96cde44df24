/* --set, for a command that takes one value for each path. */
#ifndef CF_RUNNER_COMMANDS_SETTING_H
#define CF_RUNNER_COMMANDS_SETTING_H

#include "runner/output/command.h"
#include "runner/scenario/scenario.h"

#define CF_OPTION_SET                                                                        \
    {                                                                                        \
        .name = "--set", .value = "PATH=VALUE",                                              \
        .help = "change a value, as in buses.body.bitrate=250k; repeatable", .repeats = true \
    }

/* As cf_scenario_load, with the values of --set. */
cf_status cf_setting_load(cf_scenario *scenario, const char *path, const cf_arguments *arguments,
                          cf_diag *diag);
cf_status cf_setting_load_for(cf_scenario *scenario, const char *path,
                              const cf_arguments *arguments, const cf_scenario_command *command,
                              cf_diag *diag);

#endif
