/* The --out FILE of a command that turns one file into another. */
#ifndef CF_RUNNER_OUTPUT_OUT_FILE_H
#define CF_RUNNER_OUTPUT_OUT_FILE_H

#include "runner/output/command.h"

/* NULL for standard output, which "-" names too. */
const char *cf_out_file_path(const cf_arguments *arguments);

/* Refuses a `path` whose writing would do harm: `input` or any other that has been read, a device,
 * or for NULL, binary data on a terminal. `binary_format` is NULL for text. */
cf_status cf_out_file_check(const char *path, const char *input, const char *binary_format,
                            cf_diag *diag);

#endif
