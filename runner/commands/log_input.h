/* A log named on the command line, with the options that say how to read it. */
#ifndef CF_RUNNER_COMMANDS_LOG_INPUT_H
#define CF_RUNNER_COMMANDS_LOG_INPUT_H

#include "bus/log/log.h"
#include "runner/output/command.h"

/* clang-format off */
#define CF_LOG_INPUT_OPTIONS \
    {"--channel", "OLD=NEW", "rename a channel; may be repeated", true}, \
    {"--only", "CHANNEL", "keep only this channel of the log; may be repeated", true}, \
    {"--times", "KIND", "absolute or delta, if candump or ASC times are misjudged", false}
/* clang-format on */

#define CF_LOG_INPUT_DETAILS                                                                  \
    "LOG is candump text, Vector ASC or BLF, PCAN TRC or GVRET CSV, plain or in gzip; - is\n" \
    "standard input."

typedef struct {
    cf_log *log;
    const cf_arguments *arguments;
    cf_diag *diag;
    bool ended;
    unsigned channel_count;
    const char *interfaces[CF_LOG_MAX_CHANNELS]; /* by channel; NULL for one that is left out */
    /* Many readers of candump text fail at a length code such as "_E", so one is printed only if
     * the log had it so, or the caller sets this for another output. */
    bool keeps_length_codes;
    size_t lost_length_codes;
} cf_log_input;

/* Opens the first operand. Close it only if this succeeds. */
cf_status cf_log_input_open(cf_log_input *self, const cf_arguments *arguments, cf_diag *diag);

/* Flushes `output` before it waits for a pipe, and stops once a write to it has failed. */
bool cf_log_input_next(cf_log_input *self, cf_log_entry *entry, FILE *output);

/* It is an error too if an option named a channel that the log does not have. */
cf_status cf_log_input_close(cf_log_input *self);

#endif
