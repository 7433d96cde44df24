/* What /proc says of a thread that has not called. */
#ifndef CF_ECUS_PROCESS_PROGRAM_PROCFS_H
#define CF_ECUS_PROCESS_PROGRAM_PROCFS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>
#include <sys/types.h>

typedef struct {
    enum { CF_PROC_GONE, CF_PROC_RUNS, CF_PROC_SLEEPS, CF_PROC_STOPPED, CF_PROC_TRACED } state;
    pid_t process;
    uint64_t switches; /* it has not run while this stays the same */
    char name[16];
} cf_proc_status;

cf_proc_status cf_proc_look(pid_t thread);

typedef struct {
    enum {
        CF_SLEEP_NONE,      /* it runs after all */
        CF_SLEEP_ON_OTHERS, /* until another thread or process acts */
        CF_SLEEP_ON_CLOCK,  /* or until a real time-out */
        CF_SLEEP_READING,   /* of `file` */
        CF_SLEEP_WRITING,
        CF_SLEEP_OTHERWISE, /* most likely for a disk or a file server */
    } kind;
    const char *call; /* with CF_SLEEP_ON_CLOCK */
    struct stat file;
} cf_proc_sleep;

cf_proc_sleep cf_proc_explain_sleep(pid_t thread);

uint64_t cf_proc_cpu_ns(pid_t thread);
/* The signal that ended a process for which nobody has waited yet, or 0. */
int cf_proc_fatal_signal(pid_t process);

/* Calls `visit` for each thread of the process and for each of its children, the oldest first. */
void cf_proc_list(pid_t process, void (*visit)(void *context, pid_t thread), void *context);

#endif
