#include "base/inputs.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"

static void *known; /* a search tree of the paths below */
static char **paths;
static size_t count, capacity;

static int compare_paths(const void *a, const void *b)
{
    return strcmp(a, b);
}

void cf_input_note(const char *path)
{
    char *real = realpath(path, NULL);
    char *const *found = real ? tsearch(real, &known, compare_paths) : NULL;
    if (!found || *found != real) {
        free(real);
        return;
    }
    CF_RESERVE(paths, capacity, count + 1);
    paths[count++] = real;
}

static bool is_same(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool folder_holds_input(const char *folder)
{
    char *real = realpath(folder, NULL);
    const size_t length = real ? strlen(real) : 0;
    bool holds = false;
    for (size_t i = 0; real && !holds && i < count; i++)
        holds = !strncmp(paths[i], real, length) && paths[i][length] == '/';
    free(real);
    return holds;
}

bool cf_input_is_at(const char *path)
{
    struct stat target, input;
    if (stat(path, &target) != 0)
        return false;
    if (S_ISDIR(target.st_mode))
        return folder_holds_input(path);
    bool is_input = fstat(STDIN_FILENO, &input) == 0 && is_same(&input, &target);
    for (size_t i = 0; !is_input && i < count; i++)
        is_input = stat(paths[i], &input) == 0 && is_same(&input, &target);
    return is_input;
}

cf_status cf_input_spare(const char *path, cf_diag *diag)
{
    if (!cf_input_is_at(path))
        return CF_OK;
    return cf_diag_error(diag, CF_IN_FILE(path),
                         "this would overwrite the file that is read; move that, or write "
                         "elsewhere");
}
