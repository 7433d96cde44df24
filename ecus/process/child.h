/* What an ECU's process and its sandbox have in common as children. */
#ifndef CF_ECUS_PROCESS_CHILD_H
#define CF_ECUS_PROCESS_CHILD_H

#include <sys/types.h>

#include "base/memory.h"

/* In a new process: has it killed when `parent` ends. */
void cf_child_follow(pid_t parent);

/* "was ended by signal 9 (Killed)", from a status of waitpid. */
const char *cf_child_describe_end(int status, cf_arena *arena);

#endif
