#include <errno.h>
#include <signal.h>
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
