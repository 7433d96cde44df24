/* Views: an ECU's code runs again with only the frames that some observer may see. If the two write
 * different things for that observer, the ECU leaks. This back end wraps the one that runs the
 * code, and changes nothing that the code does or is given. */
#ifndef CF_ECUS_PROCESS_VIEW_VIEW_H
#define CF_ECUS_PROCESS_VIEW_VIEW_H

#include "ecus/backend.h"
#include "ecus/process/view/leak.h"

/* The `context` of an image with this back end. */
typedef struct {
    const cf_ecu_image *image; /* of the code itself */
    cf_watch *watch;           /* zeroed; it is complete after cf_views_finish */
    bool escapes;              /* the code can reach files or sockets */
    /* The views make no process, and run when the code is unloaded. For short runs, of code that is
     * loaded at the same addresses every time. */
    bool is_serial;
} cf_views_options;

extern const cf_backend cf_view_backend;

/* Waits for the views, at the end of a run. Does nothing for code that has none. */
void cf_views_finish(cf_code *code, uint64_t end_ns);

#endif
