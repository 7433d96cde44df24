#include "ecus/process/child.h"

#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

void cf_child_follow(pid_t parent)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent)
        _exit(CF_ENVIRONMENT);
}

const char *cf_child_describe_end(int status, cf_arena *arena)
{
    if (WIFSIGNALED(status))
        return cf_arena_printf(arena, "was ended by signal %d (%s)", WTERMSIG(status),
                               strsignal(WTERMSIG(status)));
    return cf_arena_printf(arena, "ended its process with status %d", WEXITSTATUS(status));
}
