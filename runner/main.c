#include <signal.h>
#include <string.h>

#include "base/suggest.h"
#include "ecus/process/channel.h"
#include "runner/commands/list.h"
#include "runner/hunt/hunt.h"
#include "runner/output/command.h"
#include "runner/output/interrupt.h"

#define DECLARE(name) extern const cf_command cf_command_##name;
#define ADDRESS(name) &cf_command_##name,
CF_COMMANDS(DECLARE)
static const cf_command *const commands[] = {CF_COMMANDS(ADDRESS) NULL};

static void print_help(FILE *stream)
{
    fputs("Usage: canflow COMMAND [ARGUMENT]...\n\n"
          "A testbench for CAN networks under information-flow control.\n\nCommands:\n",
          stream);
    for (const cf_command *const *command = commands; *command; command++)
        fprintf(stream, "  %-10s%s\n", (*command)->name, (*command)->summary);
    fputs("\nEach command has --help; `canflow --version` prints the version.\n"
          "Exit status: 0 passed, 1 a check failed, 2 bad input or usage, 3 not proved,\n"
          "4 the environment failed.\n",
          stream);
}

static cf_status dispatch(char **argv, cf_diag *diag)
{
    if (!argv[0]) {
        print_help(stderr);
        return CF_BAD_INPUT;
    }
    if (!strcmp(argv[0], "help") && argv[1]) {
        argv[0] = argv[1];
        argv[1] = "--help";
    }
    if (!strcmp(argv[0], "--help") || !strcmp(argv[0], "-h") || !strcmp(argv[0], "help")) {
        print_help(stdout);
        return CF_OK;
    }
    if (!strcmp(argv[0], "--version")) {
        puts("canflow " CF_VERSION);
        return CF_OK;
    }
    cf_suggestion suggestion = {.typed = argv[0]};
    for (const cf_command *const *command = commands; *command; command++) {
        if (!strcmp((*command)->name, argv[0]))
            return cf_command_invoke(*command, argv + 1, diag);
        cf_suggestion_offer(&suggestion, (*command)->name);
    }
    return cf_diag_error(diag, CF_NOWHERE, "no command is named '%s'; %s", argv[0],
                         cf_suggestion_text(&suggestion, "canflow --help lists them"));
}

int main(int argc, char **argv)
{
    if (argc > 0 && !strcmp(argv[0], CF_SANDBOX_PROGRAM))
        cf_sandbox_main();
    if (argc > 0 && !strcmp(argv[0], CF_HUNTER_PROGRAM))
        cf_hunter_main();

    /* A file-size limit is then a failed write, reported like a full disk. */
    signal(SIGXFSZ, SIG_IGN);

    cf_diag diag = {0};
    cf_status status = dispatch(argv + (argc > 0), &diag);
    if (fflush(stdout) != 0 || ferror(stdout))
        status = cf_diag_fail(&diag, CF_ENVIRONMENT, CF_NOWHERE,
                              "cannot write to standard output; check where it leads");
    cf_diag_flush(&diag, stderr);
    /* Ending by the signal tells a shell's loop to stop too. */
    if (cf_interrupt) {
        signal(cf_interrupt, SIG_DFL);
        raise(cf_interrupt);
    }
    return (int)status;
}
