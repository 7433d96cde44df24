/* A store in a file. */
#ifndef CF_EDR_FILE_H
#define CF_EDR_FILE_H

#include "base/diag.h"
#include "edr/store.h"

typedef struct {
    cf_edr_store store;
    const char *path;
    const cf_edr_header *header;
    int descriptor;
    int error;          /* the errno of the first failure */
    uint64_t tidy_size; /* from this size on, it is worth looking for what was overwritten */
} cf_edr_file;

/* Creates the file, or reopens it, and holds it against other writers. `path` and `header` must
 * last, and *self must not move. Close it only if this succeeds. */
cf_status cf_edr_file_open(cf_edr_file *self, const char *path, const cf_edr_header *header,
                           const cf_edr_key *key, cf_diag *diag);

/* If over half of a large file has been overwritten, puts a copy of the rest in its place, in one
 * step. No event may be under way. If it cannot, the file stays as it is. */
void cf_edr_file_tidy(cf_edr_file *self);

/* Reports any write that failed since the file was opened. */
cf_status cf_edr_file_close(cf_edr_file *self, cf_diag *diag);

#endif
