/* Keeps a copy of an ECU from doing a second time what its code does to the world. */
#ifndef CF_ECUS_PROCESS_VIEW_QUIET_H
#define CF_ECUS_PROCESS_VIEW_QUIET_H

#include <stdbool.h>
#include <stddef.h>

/* Makes every descriptor but those in `kept` lead to /dev/null. They keep their numbers. */
void cf_quiet_descriptors(const int *kept, size_t kept_count);

/* From now on this thread, and all that it starts, writes only to private copies of files, and
 * opens no socket to a network. Where the kernel cannot divert a write, it fails. False if it
 * cannot even do that. */
bool cf_quiet_files(void);

#endif
