#include "runner/output/out_file.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/inputs.h"

const char *cf_out_file_path(const cf_arguments *arguments)
{
    const char *path = cf_arguments_get(arguments, "--out");
    return path && !strcmp(path, "-") ? NULL : path;
}

cf_status cf_out_file_check(const char *path, const char *input, const char *binary_format,
                            cf_diag *diag)
{
    if (!path && binary_format && isatty(STDOUT_FILENO))
        return cf_diag_error(diag, CF_NOWHERE, "%s is not text; give --out FILE, or a pipe",
                             binary_format);
    struct stat target;
    if (!path || stat(path, &target) != 0)
        return CF_OK;
    /* The draft is renamed into place, which would replace a device or a pipe. */
    if (!S_ISREG(target.st_mode))
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "--out takes a plain file; name one, or redirect standard output");
    cf_input_note(input);
    return cf_input_spare(path, diag);
}
