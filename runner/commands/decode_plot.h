/* `decode --plot`: a log's signals over time. */
#ifndef CF_RUNNER_COMMANDS_DECODE_PLOT_H
#define CF_RUNNER_COMMANDS_DECODE_PLOT_H

#include "bus/database/database.h"
#include "bus/log/log.h"
#include "runner/output/command.h"

/* clang-format off */
#define CF_DECODE_PLOT_OPTIONS \
    {"--plot", "FILE", "draw signals in this .svg, .png or .gp file, in place of the text", false}, \
    {"--signal", "NAME", "SIGNAL, MESSAGE.SIGNAL or a glob, to draw; may be repeated", true}
/* clang-format on */

typedef struct cf_decode_plot cf_decode_plot;

/* Leaves *self NULL without --plot, and after an error. */
cf_status cf_decode_plot_open(cf_decode_plot **self, const cf_database *database,
                              const cf_arguments *arguments, cf_diag *diag);

/* For every frame, in the log's order. `message` is one of the database's, or NULL. Its payload is
 * the frame's, or a whole transfer's, with room for CF_FD_MAX_LENGTH bytes. */
void cf_decode_plot_add(cf_decode_plot *self, const cf_log_entry *entry, const cf_message *message,
                        const uint8_t *data, unsigned length);

/* Draws it, if `status` is CF_OK, and frees it. NULL is fine. */
cf_status cf_decode_plot_close(cf_decode_plot *self, cf_status status);

#endif
