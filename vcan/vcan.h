/* canflow-vcan: runs a command among vcan interfaces, on the host's kernel or in a guest's. */
#ifndef CF_VCAN_VCAN_H
#define CF_VCAN_VCAN_H

#include <stdbool.h>
#include <sys/types.h>

#include "base/process.h"

/* The kernel passes this to the guest's init. It names the directory that holds the job. */
#define CF_VCAN_GUEST_VARIABLE "CANFLOW_VCAN_GUEST"

typedef struct {
    cf_argv command, interfaces;
    unsigned memory_mib;
    /* The signals to pass on, a byte each. Its end means that nobody waits for the result. */
    int signals;
} cf_vcan_job;

/* Set in a signal's byte if the terminal sent it, and so to the whole process group. */
enum { CF_VCAN_FROM_TERMINAL = 0x80 };

/* A route returns the command's status; or this, with the reason, if it never started it. */
enum { CF_VCAN_UNAVAILABLE = -1 };
int cf_vcan_run_on_host(const cf_vcan_job *job, cf_text *reason);
int cf_vcan_run_in_uml(const cf_vcan_job *job, cf_text *reason);
int cf_vcan_run_in_qemu(const cf_vcan_job *job, cf_text *reason);

/* interfaces.c. Those that return an int return 0 or an errno value. */

/* Moves this process to a network of its own, which it may administer. */
int cf_vcan_enter_network(void);
/* Brings up the loopback interface and a vcan, able to carry FD, for each name up to the NULL. */
int cf_vcan_add_interfaces(const char *const *names);
/* Lets the programs that this process starts administer the network without being root. */
void cf_vcan_pass_on_rights(void);

/* children.c */

/* Replaces this process, or ends it with a shell's 126 or 127. */
_Noreturn void cf_vcan_execute(const char *const *argv);
/* A descriptor that is readable when a child has ended. */
int cf_vcan_watch_children(void);
/* Reaps all that have ended. True if `child` was one, with its status as a shell gives it. */
bool cf_vcan_reap(int watch, pid_t child, int *status);

/* guest.c */

/* Saves the job, with this process's identity, directory and environment, for the guest. */
cf_status cf_vcan_save_job(const cf_vcan_job *job, const char *directory, cf_diag *diag);
/* The guest's init. */
_Noreturn void cf_vcan_be_guest(const char *directory, const char *line_path);

#endif
