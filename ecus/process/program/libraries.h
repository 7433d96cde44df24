/* The libraries of ecus/process/preload. canflow carries them, so that they are always there, and
 * always its own. */
#ifndef CF_ECUS_PROCESS_PROGRAM_LIBRARIES_H
#define CF_ECUS_PROCESS_PROGRAM_LIBRARIES_H

#include <stddef.h>

typedef struct {
    const char *bytes;
    size_t size;
} cf_carried_library;

cf_carried_library cf_library_of_simulation(void);
cf_carried_library cf_library_of_names(void);

#endif
