#include "ecus/process/program/procfs.h"

#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"

enum { TEXT_SIZE = 1 << 14, PATH_SIZE = 64, ARGUMENTS = 6 };

static bool read_text(pid_t thread, const char *name, char text[TEXT_SIZE])
{
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "/proc/%d/task/%d/%s", thread, thread, name);
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t size = file < 0 ? -1 : read(file, text, TEXT_SIZE - 1);
    if (file >= 0)
        close(file);
    text[size < 0 ? 0 : size] = '\0';
    return size >= 0;
}

static const char *field(const char *text, const char *key)
{
    const char *line = strstr(text, key);
    return line ? line + strlen(key) : "";
}

cf_proc_status cf_proc_look(pid_t thread)
{
    char text[TEXT_SIZE];
    read_text(thread, "status", text);
    const char state = *field(text, "\nState:\t"), *name = field(text, "Name:\t");
    cf_proc_status status = {
        .state = !state || state == 'Z' || state == 'X' ? CF_PROC_GONE
                 : state == 'S'                         ? CF_PROC_SLEEPS
                 : state == 'T'                         ? CF_PROC_STOPPED
                 : state == 't'                         ? CF_PROC_TRACED
                                                        : CF_PROC_RUNS,
        .process = (pid_t)strtol(field(text, "\nTgid:"), NULL, 10),
        .switches = strtoull(field(text, "\nvoluntary_ctxt_switches:"), NULL, 10) +
                    strtoull(field(text, "\nnonvoluntary_ctxt_switches:"), NULL, 10),
    };
    snprintf(status.name, sizeof status.name, "%.*s", (int)strcspn(name, "\n"), name);
    return status;
}

/* By its number in proc(5), from 3 on. */
static uint64_t statistic(const char *text, int number)
{
    const char *at = strrchr(text, ')');
    for (int i = 2; at && i < number; i++)
        at = strchr(at + 1, ' ');
    return at ? strtoull(at, NULL, 10) : 0;
}

uint64_t cf_proc_cpu_ns(pid_t thread)
{
    enum { USER_TIME = 14, SYSTEM_TIME = 15 };
    char text[TEXT_SIZE];
    read_text(thread, "stat", text);
    return (statistic(text, USER_TIME) + statistic(text, SYSTEM_TIME)) * 1000000000 /
           (uint64_t)sysconf(_SC_CLK_TCK);
}

int cf_proc_fatal_signal(pid_t process)
{
    enum { EXIT_CODE = 52 };
    char text[TEXT_SIZE];
    read_text(process, "stat", text);
    const int status = (int)statistic(text, EXIT_CODE);
    return WIFSIGNALED(status) ? WTERMSIG(status) : 0;
}

/* ---- Sleeps ---- */

/* Where a call that waits has its time-out: a pointer in that argument, or milliseconds. */
enum { UNTIMED = -1, IN_MS = ARGUMENTS };
#define WAITS(name, timeout)       \
    {                              \
        SYS_##name, #name, timeout \
    }
static const struct {
    long number;
    const char *name;
    int timeout;
} waiting_calls[] = {
    WAITS(futex, 3),
    WAITS(nanosleep, 0),
    WAITS(clock_nanosleep, 2),
    WAITS(ppoll, 2),
    WAITS(pselect6, 4),
    WAITS(epoll_pwait, IN_MS + 3),
    WAITS(rt_sigtimedwait, 2),
    WAITS(mq_timedreceive, 4),
    WAITS(mq_timedsend, 4),
    WAITS(semtimedop, 3),
    WAITS(wait4, UNTIMED),
    WAITS(waitid, UNTIMED),
    WAITS(rt_sigsuspend, UNTIMED),
    WAITS(accept, UNTIMED),
    WAITS(accept4, UNTIMED),
    WAITS(connect, UNTIMED),
    WAITS(flock, UNTIMED),
    WAITS(fcntl, UNTIMED),
    WAITS(msgrcv, UNTIMED),
    WAITS(msgsnd, UNTIMED),
    WAITS(semop, UNTIMED),
    WAITS(splice, UNTIMED),
#ifdef SYS_poll
    WAITS(poll, IN_MS + 2),
    WAITS(epoll_wait, IN_MS + 3),
    WAITS(select, 4),
    WAITS(pause, UNTIMED),
#endif
};

static cf_proc_sleep explain_transfer(pid_t thread, bool reads, unsigned long descriptor)
{
    char path[PATH_SIZE];
    cf_proc_sleep sleep = {.kind = reads ? CF_SLEEP_READING : CF_SLEEP_WRITING};
    snprintf(path, sizeof path, "/proc/%d/fd/%d", thread, (int)descriptor);
    if (stat(path, &sleep.file) != 0 || S_ISREG(sleep.file.st_mode))
        sleep.kind = CF_SLEEP_OTHERWISE;
    return sleep;
}

/* By the kernel's function in which it sleeps. An open may wait for a file server, or for the other
 * end of a named pipe. */
static cf_proc_sleep explain_place(pid_t thread)
{
    char text[TEXT_SIZE];
    read_text(thread, "wchan", text);
    const bool is_known =
        !fnmatch("*@(wait_for_partner|fifo_open|pipe_|futex|do_wait)*", text, FNM_EXTMATCH);
    return (cf_proc_sleep){.kind = is_known ? CF_SLEEP_ON_OTHERS : CF_SLEEP_OTHERWISE};
}

cf_proc_sleep cf_proc_explain_sleep(pid_t thread)
{
    char text[TEXT_SIZE], *rest;
    if (!read_text(thread, "syscall", text))
        return explain_place(thread);
    const long number = strtol(text, &rest, 10);
    if (rest == text)
        return (cf_proc_sleep){.kind = CF_SLEEP_NONE};
    unsigned long arguments[ARGUMENTS];
    for (size_t i = 0; i < ARGUMENTS; i++)
        arguments[i] = strtoul(rest, &rest, 16);

    const bool reads = number == SYS_read || number == SYS_readv || number == SYS_recvfrom ||
                       number == SYS_recvmsg;
    if (reads || number == SYS_write || number == SYS_writev || number == SYS_sendto ||
        number == SYS_sendmsg)
        return explain_transfer(thread, reads, arguments[0]);
    for (size_t i = 0; i < CF_COUNT(waiting_calls); i++) {
        const int at = waiting_calls[i].timeout;
        if (waiting_calls[i].number != number)
            continue;
        const bool is_timed =
            at >= IN_MS ? (int)arguments[at - IN_MS] > 0 : at >= 0 && arguments[at];
        return (cf_proc_sleep){.kind = is_timed ? CF_SLEEP_ON_CLOCK : CF_SLEEP_ON_OTHERS,
                               .call = waiting_calls[i].name};
    }
    return explain_place(thread);
}

/* ---- Relatives ---- */

typedef void visitor(void *context, pid_t thread);

/* Returns whether there is such a folder. */
static bool list_numbers(const char *path, visitor *visit, void *context)
{
    DIR *folder = opendir(path);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const pid_t number = (pid_t)strtol(entry->d_name, NULL, 10);
        if (number > 0)
            visit(context, number);
    }
    return folder && closedir(folder) == 0;
}

typedef struct {
    pid_t process;
    visitor *visit;
    void *context;
    bool lacks_list;
} family;

static void visit_with_children(void *context, pid_t thread)
{
    family *self = context;
    char text[TEXT_SIZE], *rest = text;
    self->visit(self->context, thread);
    self->lacks_list |= !read_text(thread, "children", text);
    for (pid_t child; (child = (pid_t)strtol(rest, &rest, 10)) > 0;)
        self->visit(self->context, child);
}

static void visit_if_child(void *context, pid_t process)
{
    enum { PARENT = 4 };
    const family *self = context;
    char text[TEXT_SIZE];
    if (read_text(process, "stat", text) && (pid_t)statistic(text, PARENT) == self->process)
        self->visit(self->context, process);
}

void cf_proc_list(pid_t process, visitor *visit, void *context)
{
    char path[PATH_SIZE];
    family self = {process, visit, context, false};
    snprintf(path, sizeof path, "/proc/%d/task", process);
    /* Not every kernel lists a thread's children. */
    if (list_numbers(path, visit_with_children, &self) && self.lacks_list)
        list_numbers("/proc", visit_if_child, &self);
}
