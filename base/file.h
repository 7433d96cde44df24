/* Whole files in and out. */
#ifndef CF_BASE_FILE_H
#define CF_BASE_FILE_H

#include <stdio.h>

#include "base/diag.h"
#include "base/text.h"

/* Appends the file to `content`. A file that is missing or over `max_bytes` is bad input. */
cf_status cf_file_read(const char *path, size_t max_bytes, cf_text *content, cf_diag *diag);

/* A file being written. It takes its name only when committed, so it is whole or absent, and
 * with it the permissions of the file that it replaces. */
typedef struct {
    FILE *stream;
    cf_text path, draft_path;
    bool has_name; /* whether the draft has one yet */
} cf_file;

cf_status cf_file_create(cf_file *self, const char *path, cf_diag *diag);
/* Closes the file. If any write failed, reports that and keeps the older file of that name. */
cf_status cf_file_commit(cf_file *self, cf_diag *diag);
/* Closes and removes the draft. Harmless on a zeroed or committed file. */
void cf_file_discard(cf_file *self);

cf_status cf_file_write(const char *path, const void *bytes, size_t size, cf_diag *diag);
/* In blocks, so the file may be larger than the memory. */
cf_status cf_file_copy(const char *from, const char *to, cf_diag *diag);

/* Gives the file at `path` the owner and permissions of `older`, if there is such a file. */
void cf_file_inherit(const char *path, const char *older);
/* Removes the drafts of `path` that killed writers have left. */
void cf_file_sweep_drafts(const char *path);
/* Reports the errno of a write, with its remedy. */
cf_status cf_file_cannot_write(const char *path, int error, cf_diag *diag);

/* Makes the directory and its parents. */
cf_status cf_directory_make(const char *path, cf_diag *diag);
/* Removes the directory and all in it, as far as it can, without following links. */
void cf_directory_remove(const char *path);

#endif
