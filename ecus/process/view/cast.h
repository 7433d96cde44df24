/* The copies of one ECU, and where they run. Each view has a process, forked before the code
 * starts, and is sent the script as it grows. One more process waits, and forks the copies that are
 * wanted only once a difference is known; those read the script from a file in memory. */
#ifndef CF_ECUS_PROCESS_VIEW_CAST_H
#define CF_ECUS_PROCESS_VIEW_CAST_H

#include <sys/types.h>

#include "ecus/process/view/copy.h"

typedef struct {
    pid_t process;
    int channel; /* -1 once it has gone */
} cf_actor;

typedef struct {
    /* The caller fills these in. */
    const cf_ecu_image *image;
    const cf_ecu_setting *setting;
    cf_observers *observers;
    bool escapes; /* the code can reach files or sockets */
    /* No process is made: each copy is loaded here, in turn, once the original has been unloaded.
     */
    bool is_serial;
    /* Unless NULL: the original, which a fork makes a copy of, and the port that it writes to. */
    cf_code *original;
    cf_ecu_port *port;

    cf_text script; /* what has not been sent */
    int archive;
    size_t archived_bytes;
    uint64_t archived_ns; /* the archive is whole before this time */
    cf_actor actors[CF_MAX_VIEWS + 1];
    cf_copy_report *reports; /* likewise */
} cf_cast;

/* Close the cast whatever this returns. */
cf_status cf_cast_open(cf_cast *self, cf_diag *diag);
void cf_cast_close(cf_cast *self);

/* Passes the script on. Nothing from `now_ns` on is whole yet. */
void cf_cast_flush(cf_cast *self, uint64_t now_ns);

/* Once the script has its end: waits for a copy, and gives its report, which lasts until the next
 * call if the copy is no view. */
const cf_copy_report *cf_cast_play(cf_cast *self, cf_copy_role role);

#endif
