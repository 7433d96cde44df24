/* The database that a command is given, and its --cluster. */
#ifndef CF_RUNNER_COMMANDS_DATABASE_INPUT_H
#define CF_RUNNER_COMMANDS_DATABASE_INPUT_H

#include "bus/database/database.h"
#include "runner/output/command.h"

#define CF_OPTION_CLUSTER                                          \
    {                                                              \
        .name = "--cluster", .value = "NAME",                      \
        .help = "use only this bus of a database that has several" \
    }

static inline cf_status cf_database_input_load(cf_database *database, const char *path,
                                               const cf_arguments *arguments, cf_arena *arena,
                                               cf_diag *diag)
{
    const cf_status status = cf_database_load(database, path, arena, diag);
    return status == CF_OK ? cf_database_select(database, cf_arguments_get(arguments, "--cluster"),
                                                CF_IN_FILE(path), arena, diag)
                           : status;
}

#endif
