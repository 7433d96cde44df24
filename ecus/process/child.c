#include "ecus/process/child.h"

#include <signal.h>
#include <stdlib.h>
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

static const char *value_of(const char *name)
{
    const char *value = getenv(name);
    return value ? value : "";
}

static bool sets(const char *entry, const char *name)
{
    return !strncmp(entry, name, strlen(name)) && entry[strlen(name)] == '=';
}

/* A finding must end in the host's handler, which names the ECU. Memory that an ECU never frees is
 * no leak, as it never ends. */
char **cf_child_environment(const cf_ecu_image *image, bool inherits, cf_arena *arena)
{
    size_t count = 0;
    while (environ[count])
        count++;
    char **kept = CF_ARENA_NEW(arena, char *, count + 4), **next = kept;
    if (image->preload) {
        *next++ = cf_arena_printf(arena, "LD_PRELOAD=%s", image->preload);
        *next++ = cf_arena_printf(arena,
                                  "ASAN_OPTIONS=print_legend=0:detect_stack_use_after_return=1:"
                                  "allocator_may_return_null=1:%s:detect_leaks=0:abort_on_error=1",
                                  value_of("ASAN_OPTIONS"));
        *next++ =
            cf_arena_printf(arena, "UBSAN_OPTIONS=%s:abort_on_error=1", value_of("UBSAN_OPTIONS"));
    }
    for (char **entry = environ; *entry; entry++) {
        const bool is_sanitizers = sets(*entry, "ASAN_OPTIONS") || sets(*entry, "UBSAN_OPTIONS");
        if (image->preload && (is_sanitizers || sets(*entry, "LD_PRELOAD")))
            continue;
        if (inherits || is_sanitizers || sets(*entry, "LD_LIBRARY_PATH"))
            *next++ = *entry;
    }
    return kept;
}

const char *cf_child_describe_end(int status, cf_arena *arena)
{
    if (WIFSIGNALED(status))
        return cf_arena_printf(arena, "was ended by signal %d (%s)", WTERMSIG(status),
                               strsignal(WTERMSIG(status)));
    return cf_arena_printf(arena, "ended its process with status %d", WEXITSTATUS(status));
}
