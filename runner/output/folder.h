/* A folder of results holds one command's files, whole. The command writes them into a draft, and
 * a commit puts them in the place of the older results. Any other file in the folder stays. */
#ifndef CF_RUNNER_OUTPUT_FOLDER_H
#define CF_RUNNER_OUTPUT_FOLDER_H

#include <stdbool.h>

#include "base/memory.h"

typedef enum {
    CF_FOLDER_RUN,
    CF_FOLDER_COMPARISON,
    CF_FOLDER_SWEEP,
    CF_FOLDER_SUITE,    /* of several scenarios, each of which commits a folder of its own in it */
    CF_FOLDER_ADDITION, /* files that are made from the results there, and retire none */
    CF_FOLDER_AUDIT,
    CF_FOLDER_HEADERS,
} cf_folder_kind;

typedef struct {
    const char *path;
    const char *draft; /* the folder to write in; it may get folders of its own */
    const char *work;
    cf_folder_kind kind;
    int lock;
    cf_arena arena;
} cf_folder;

/* Makes the folder, keeps other commands out, and clears up after one that was killed. Close it
 * whatever this returns. */
cf_status cf_folder_open(cf_folder *self, const char *path, cf_folder_kind kind, cf_diag *diag);
/* Whether it has the results of a run, a comparison, a sweep or a suite. An audit beside them
 * leaves them their junit.xml and their page. */
bool cf_folder_has_results(cf_folder *self);
/* Where to write the file that will be `name` in the folder. */
const char *cf_folder_draft(cf_folder *self, const char *name);
/* Whether a commit could put `name` there: not over an input, nor over a folder. The commit asks
 * this of every file, so it only saves the user a wait. */
cf_status cf_folder_check(cf_folder *self, const char *name, cf_diag *diag);
/* If this fails, the folder is as it was. */
cf_status cf_folder_commit(cf_folder *self, cf_diag *diag);
/* Drops what was not committed. Harmless on a zeroed folder. */
void cf_folder_close(cf_folder *self);

#endif
