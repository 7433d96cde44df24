/* The command line: how a command describes itself, and gets its arguments. */
#ifndef CF_RUNNER_OUTPUT_COMMAND_H
#define CF_RUNNER_OUTPUT_COMMAND_H

#include <jansson.h>
#include <stdbool.h>

#include "base/process.h"
#include "base/version.h"
#include "runner/output/json.h"

typedef struct {
    const char *name;  /* with its dashes */
    const char *value; /* its value's name in the help, or NULL if it takes none */
    const char *help;
    bool repeats;
} cf_option;

#define CF_OPTION_JSON                                       \
    {                                                        \
        .name = "--json", .help = "print the result as JSON" \
    }

typedef struct {
    cf_argv operands;
    cf_argv options; /* name, value, name, value...; a flag's value is "" */
    cf_argv rest;    /* what follows "--", if the command has a `rest` */
} cf_arguments;

typedef struct {
    const char *name;
    const char *operands; /* for the usage line */
    const char *summary;  /* one line */
    const char *details;  /* may be NULL */
    size_t min_operands, max_operands;
    const char *rest; /* what follows "--", for the usage line; NULL if that is more operands */
    const cf_option *options; /* up to one with no name */
    /* What it leaves in `diag` is printed for it. */
    cf_status (*run)(const cf_arguments *arguments, cf_diag *diag);
} cf_command;

/* Parses `argv`, which follows the command's name, and prints the help or runs the command. */
cf_status cf_command_invoke(const cf_command *self, char **argv, cf_diag *diag);

/* The value of the option's first, or nth, use; NULL if there is none. */
const char *cf_arguments_get(const cf_arguments *self, const char *name);
const char *cf_arguments_get_nth(const cf_arguments *self, const char *name, size_t n);

/* Reads the option as a whole number from `min` to `max`; without it, leaves *value as it is. */
cf_status cf_arguments_number(const cf_arguments *self, const char *name, uint64_t min,
                              uint64_t max, uint64_t *value, cf_diag *diag);

/* Prints `result` on standard output, and takes its reference. */
void cf_command_print_json(json_t *result);

#endif
