#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "vcan/vcan.h"

_Noreturn void cf_vcan_execute(const char *const *argv)
{
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    execvp(argv[0], (char **)argv);

    const int error = errno;
    cf_diag diag = {0};
    cf_diag_add(&diag, CF_ERROR, CF_IN_FILE("canflow-vcan"), "cannot run '%s': %s; check its path",
                argv[0], strerror(error));
    cf_diag_flush(&diag, stderr);
    _exit(error == ENOENT ? 127 : 126);
}

int cf_vcan_watch_children(void)
{
    sigset_t child;
    sigemptyset(&child);
    sigaddset(&child, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child, NULL);
    return signalfd(-1, &child, SFD_NONBLOCK | SFD_CLOEXEC);
}

bool cf_vcan_reap(int watch, pid_t child, int *status)
{
    struct signalfd_siginfo ignored;
    while (read(watch, &ignored, sizeof ignored) > 0)
        continue;
    bool found = false;
    int how;
    for (pid_t ended; (ended = waitpid(-1, &how, WNOHANG)) > 0;) {
        if (ended == child) {
            *status = WIFSIGNALED(how) ? 128 + WTERMSIG(how) : WEXITSTATUS(how);
            found = true;
        }
    }
    return found;
}

static void signal_children(int number)
{
    DIR *processes = opendir("/proc");
    if (!processes)
        return;
    for (const struct dirent *entry; (entry = readdir(processes));) {
        const pid_t process = (pid_t)strtol(entry->d_name, NULL, 10);
        siginfo_t info;
        /* Only one's own child can be waited for, and its number is not reused until then. */
        if (process > 0 &&
            waitid(P_PID, (id_t)process, &info, WEXITED | WNOHANG | WNOWAIT | __WALL) == 0)
            kill(process, number);
    }
    closedir(processes);
}

/* A child's children become ours when it ends, so each round reaches one generation further. */
void cf_vcan_end_descendants(void)
{
    enum { ROUND_US = 10000, POLITE_ROUNDS = 100, ROUNDS = 500 };
    bool ask = true;
    for (int round = 0; round < ROUNDS; round++) {
        pid_t ended;
        while ((ended = waitpid(-1, NULL, WNOHANG | __WALL)) > 0)
            ask = true;
        if (ended < 0)
            return;
        if (ask || round >= POLITE_ROUNDS)
            signal_children(round < POLITE_ROUNDS ? SIGTERM : SIGKILL);
        ask = false;
        usleep(ROUND_US);
    }
}
