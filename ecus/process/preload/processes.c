/* Child processes: each loads this library too, whatever environment it is given. */
#include <alloca.h>
#include <pthread.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ecus/process/preload/preload.h"

#define PRELOAD "LD_PRELOAD="

enum { SETTING_SIZE = 4096 };

static char library[SETTING_SIZE], memory_setting[SETTING_SIZE];

__attribute__((constructor)) static void remember_settings(void)
{
    Dl_info self;
    if (dladdr(library, &self))
        snprintf(library, sizeof library, "%s", self.dli_fname);
    snprintf(memory_setting, sizeof memory_setting, CF_PROGRAM_VARIABLE "=%s",
             getenv(CF_PROGRAM_VARIABLE));
}

static size_t count_strings(char *const *list)
{
    size_t count = 0;
    while (list && list[count])
        count++;
    return count;
}

static char **complete(char *const *given, char **settings, char *preload)
{
    const char *others = "";
    size_t count = 0;
    for (; given && *given; given++) {
        if (!strncmp(*given, PRELOAD, strlen(PRELOAD)))
            others = *given + strlen(PRELOAD);
        else if (strncmp(*given, memory_setting, strlen(CF_PROGRAM_VARIABLE "=")) != 0)
            settings[count++] = *given;
    }
    const bool has_it = strstr(others, library);
    snprintf(preload, 2 * SETTING_SIZE, PRELOAD "%s%s%.4000s", has_it ? "" : library,
             has_it || !*others ? "" : " ", others);
    settings[count++] = preload;
    settings[count++] = memory_setting;
    settings[count] = NULL;
    cf_preload_enter();
    return settings;
}

/* On the stack, as the child of a fork may not allocate. */
#define COMPLETE(given) \
    complete(given, alloca((count_strings(given) + 3) * sizeof(char *)), alloca(2 * SETTING_SIZE))

/* ---- Starting ---- */

/* The child of a vfork would have to wait for its turn on its parent's stack. */
REPLACE(pid_t, vfork, void)
{
    return fork();
}

REPLACE(int, execve, const char *path, char *const *argv, char *const *environment)
{
    char **completed = COMPLETE(environment);
    return REAL(execve)(path, argv, completed);
}

REPLACE(int, execvpe, const char *name, char *const *argv, char *const *environment)
{
    char **completed = COMPLETE(environment);
    return REAL(execvpe)(name, argv, completed);
}

REPLACE(int, execv, const char *path, char *const *argv)
{
    return own_execve(path, argv, environ);
}

REPLACE(int, execvp, const char *name, char *const *argv)
{
    return own_execvpe(name, argv, environ);
}

static int execute_list(__typeof__(own_execve) *execute, const char *name, const char *first,
                        va_list list, bool has_environment)
{
    va_list counting;
    va_copy(counting, list);
    size_t count = 1;
    for (const char *word = first; word; word = va_arg(counting, const char *))
        count++;
    va_end(counting);
    char **argv = alloca(count * sizeof *argv);
    argv[0] = (char *)first;
    for (size_t i = 1; i < count; i++)
        argv[i] = va_arg(list, char *);
    return execute(name, argv, has_environment ? va_arg(list, char **) : environ);
}

#define REPLACE_LIST_FORM(name, execute, has_environment)                             \
    REPLACE(int, name, const char *path, const char *first, ...)                      \
    {                                                                                 \
        va_list list;                                                                 \
        va_start(list, first);                                                        \
        const int result = execute_list(execute, path, first, list, has_environment); \
        va_end(list);                                                                 \
        return result;                                                                \
    }
REPLACE_LIST_FORM(execl, own_execve, false)
REPLACE_LIST_FORM(execle, own_execve, true)
REPLACE_LIST_FORM(execlp, own_execvpe, false)

static int after_spawn(int error)
{
    cf_preload_tell(CF_CALL_SPAWNED);
    return error;
}

REPLACE(int, posix_spawn, pid_t *child, const char *path, const posix_spawn_file_actions_t *actions,
        const posix_spawnattr_t *attributes, char *const *argv, char *const *environment)
{
    char **completed = COMPLETE(environment);
    return after_spawn(REAL(posix_spawn)(child, path, actions, attributes, argv, completed));
}

REPLACE(int, posix_spawnp, pid_t *child, const char *name,
        const posix_spawn_file_actions_t *actions, const posix_spawnattr_t *attributes,
        char *const *argv, char *const *environment)
{
    char **completed = COMPLETE(environment);
    return after_spawn(REAL(posix_spawnp)(child, name, actions, attributes, argv, completed));
}

REPLACE(FILE *, popen, const char *command, const char *mode)
{
    cf_preload_enter();
    FILE *stream = REAL(popen)(command, mode);
    after_spawn(0);
    return stream;
}

/* ---- Ending ---- */

REPLACE(_Noreturn void, _exit, int status)
{
    cf_preload_announce();
    REAL(_exit)(status);
    abort();
}

/* The callers look once more after a signal: a child's status comes before its SIGCHLD. */
static cf_wait_result await_child(cf_wait *wait, int options)
{
    pthread_testcancel();
    wait->deadline_ns = options & WNOHANG ? 0 : CF_NEVER;
    return cf_preload_wait(wait, NULL);
}

REPLACE(pid_t, wait4, pid_t which, int *status, int options, struct rusage *usage)
{
    cf_wait wait = {0};
    for (cf_wait_result result = CF_WAIT_CHANGED;; result = await_child(&wait, options)) {
        cf_preload_enter();
        const pid_t child = REAL(wait4)(which, status, options | WNOHANG, usage);
        if (child || result == CF_WAIT_TIMED_OUT)
            return child;
        if (result == CF_WAIT_INTERRUPTED)
            return cf_preload_fail(EINTR);
    }
}

REPLACE(pid_t, wait3, int *status, int options, struct rusage *usage)
{
    return own_wait4(-1, status, options, usage);
}

REPLACE(pid_t, waitpid, pid_t which, int *status, int options)
{
    return own_wait4(which, status, options, NULL);
}

REPLACE(pid_t, wait, int *status)
{
    return own_wait4(-1, status, 0, NULL);
}

REPLACE(int, waitid, idtype_t kind, id_t which, siginfo_t *info, int options)
{
    siginfo_t unwanted;
    info = info ? info : &unwanted;
    cf_wait wait = {0};
    for (cf_wait_result result = CF_WAIT_CHANGED;; result = await_child(&wait, options)) {
        cf_preload_enter();
        if (REAL(waitid)(kind, which, info, options | WNOHANG) < 0)
            return -1;
        if (info->si_pid || result == CF_WAIT_TIMED_OUT)
            return 0;
        if (result == CF_WAIT_INTERRUPTED)
            return cf_preload_fail(EINTR);
    }
}
