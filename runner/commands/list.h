/* Every command, in the order of the help. Each is `cf_command_NAME`, in this folder. */
#ifndef CF_RUNNER_COMMANDS_LIST_H
#define CF_RUNNER_COMMANDS_LIST_H

/* clang-format off */
#define CF_COMMANDS(X) \
    X(init) \
    X(run) \
    X(check) \
    X(verify) \
    X(flows) \
    X(fuzz) \
    X(audit) \
    X(compare) \
    X(sweep) \
    X(merge) \
    X(report) \
    X(edr) \
    X(dbc) \
    X(decode) \
    X(convert)

/* clang-format on */

#endif
