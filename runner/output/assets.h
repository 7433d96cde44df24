/* Files of the source tree that are built into the program: headers, shipped ECUs, plot scripts. */
#ifndef CF_RUNNER_OUTPUT_ASSETS_H
#define CF_RUNNER_OUTPUT_ASSETS_H

#include <stddef.h>
#include <string.h>

typedef struct {
    const char *path; /* as in the source tree */
    const char *text;
    size_t size;
} cf_asset;

/* Up to one with no path. */
extern const cf_asset cf_assets[];

static inline const cf_asset *cf_asset_find(const char *path)
{
    const cf_asset *asset = cf_assets;
    while (asset->path && strcmp(asset->path, path) != 0)
        asset++;
    return asset->path ? asset : NULL;
}

#endif
