/* The parts of a path. Nothing here looks at the disk. */
#ifndef CF_BASE_PATH_H
#define CF_BASE_PATH_H

#include "base/memory.h"

/* The file name's ending without its dot, or "". A dot that begins the name starts no ending. */
const char *cf_path_ending(const char *path);
/* The file name without its folder and ending. */
char *cf_path_stem(const char *path, cf_arena *arena);
/* Where `name` is, taken from the folder that `path` lies in. An absolute name stays as it is. */
char *cf_path_beside(const char *path, const char *name, cf_arena *arena);

#endif
