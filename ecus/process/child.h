/* What an ECU's process and its sandbox have in common as children. */
#ifndef CF_ECUS_PROCESS_CHILD_H
#define CF_ECUS_PROCESS_CHILD_H

#include <sys/types.h>

#include "ecus/backend.h"

/* In a new process: has it killed when `parent` ends. */
void cf_child_follow(pid_t parent);

/* The environment for a new canflow that is to load the image, with the sanitizers if it needs
 * them. The user's can hold keys, so unless it `inherits` that, it has only what starts a program.
 */
char **cf_child_environment(const cf_ecu_image *image, bool inherits, cf_arena *arena);

/* "was ended by signal 9 (Killed)", from a status of waitpid. */
const char *cf_child_describe_end(int status, cf_arena *arena);

#endif
