#include "base/process.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"

void cf_argv_add(cf_argv *self, ...)
{
    va_list arguments;
    va_start(arguments, self);
    for (const char *item; (item = va_arg(arguments, const char *));) {
        CF_RESERVE(self->items, self->capacity, self->count + 2);
        self->items[self->count++] = item;
        self->items[self->count] = NULL;
    }
    va_end(arguments);
}

static void drain(struct pollfd pipes[2], cf_text *const texts[2])
{
    while (pipes[0].fd >= 0 || pipes[1].fd >= 0) {
        if (poll(pipes, 2, -1) < 0)
            continue;
        for (int i = 0; i < 2; i++) {
            if (!pipes[i].revents)
                continue;
            char block[1 << 14];
            const ssize_t size = read(pipes[i].fd, block, sizeof block);
            if (size > 0) {
                cf_text_add(texts[i], block, (size_t)size);
            } else if (size == 0 || errno != EINTR) {
                close(pipes[i].fd);
                pipes[i].fd = -1;
            }
        }
    }
}

int cf_process_run(const char *const *argv, const char *directory, cf_text *out, cf_text *err)
{
    cf_text *const texts[2] = {out, err};
    int ends[2][2] = {{-1, -1}, {-1, -1}};
    bool started = true;

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    if (directory)
        posix_spawn_file_actions_addchdir_np(&actions, directory);
    for (int i = 0; i < 2; i++) {
        if (!texts[i])
            continue;
        cf_text_add(texts[i], "", 0);
        if (i == 1 && err == out)
            posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
        else if (pipe2(ends[i], O_CLOEXEC) == 0)
            posix_spawn_file_actions_adddup2(&actions, ends[i][1], STDOUT_FILENO + i);
        else
            started = false;
    }
    pid_t child = 0;
    started = started && !posix_spawnp(&child, argv[0], &actions, NULL, (char **)argv, environ);
    posix_spawn_file_actions_destroy(&actions);

    for (int i = 0; i < 2; i++)
        if (ends[i][1] >= 0)
            close(ends[i][1]);
    drain((struct pollfd[]){{ends[0][0], POLLIN, 0}, {ends[1][0], POLLIN, 0}}, texts);
    if (!started)
        return CF_PROCESS_NOT_STARTED;

    int status = 0;
    while (waitpid(child, &status, 0) < 0)
        if (errno != EINTR)
            return CF_PROCESS_NOT_STARTED;
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

static bool is_program(const char *path)
{
    struct stat found;
    return stat(path, &found) == 0 && S_ISREG(found.st_mode) && access(path, X_OK) == 0;
}

bool cf_process_find(const char *program, cf_text *path)
{
    if (strchr(program, '/')) {
        cf_text_printf(path, "%s", program);
        return is_program(program);
    }
    const char *search = getenv("PATH");
    const size_t start = path->length;
    for (search = search ? search : "/bin:/usr/bin"; *search; search += *search == ':') {
        const size_t size = strcspn(search, ":");
        path->length = start;
        cf_text_printf(path, "%.*s%s%s", (int)size, search, size ? "/" : "", program);
        if (is_program(path->bytes + start))
            return true;
        search += size;
    }
    return false;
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
void cf_process_end_descendants(bool asks_first)
{
    enum { ROUND_US = 10000, POLITE_ROUNDS = 100, ROUNDS = 500 };
    bool ask = true;
    for (int round = 0; round < ROUNDS; round++) {
        pid_t ended;
        while ((ended = waitpid(-1, NULL, WNOHANG | __WALL)) > 0)
            ask = true;
        if (ended < 0)
            return;
        const bool is_polite = asks_first && round < POLITE_ROUNDS;
        if (ask || !is_polite)
            signal_children(is_polite ? SIGTERM : SIGKILL);
        ask = false;
        usleep(ROUND_US);
    }
}
