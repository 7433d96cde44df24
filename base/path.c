#include "base/path.h"

#include <string.h>

static const char *end_of_stem(const char *file)
{
    const char *dot = strrchr(file + strspn(file, "."), '.');
    return dot ? dot : file + strlen(file);
}

const char *cf_path_ending(const char *path)
{
    const char *end = end_of_stem(basename(path));
    return *end ? end + 1 : end;
}

char *cf_path_stem(const char *path, cf_arena *arena)
{
    const char *file = basename(path);
    return cf_arena_copy(arena, file, (size_t)(end_of_stem(file) - file));
}

char *cf_path_beside(const char *path, const char *name, cf_arena *arena)
{
    const int folder = *name == '/' ? 0 : (int)(basename(path) - path);
    return cf_arena_printf(arena, "%.*s%s", folder, path, name);
}
