#include "ecus/process/program/launch.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/process.h"
#include "ecus/process/child.h"

/* ---- Before the run ---- */

static bool is_static(const char *path)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    ElfW(Ehdr) header;
    ElfW(Phdr) segment;
    bool is_alone = pread(file, &header, sizeof header, 0) == sizeof header &&
                    !memcmp(header.e_ident, ELFMAG, SELFMAG);
    for (size_t i = 0; is_alone && i < header.e_phnum; i++)
        is_alone = pread(file, &segment, sizeof segment,
                         (off_t)(header.e_phoff + i * sizeof segment)) != sizeof segment ||
                   segment.p_type != PT_INTERP;
    if (file >= 0)
        close(file);
    return is_alone;
}

cf_status cf_launch_check(const cf_program_spec *spec, bool is_simulated, cf_diag *diag)
{
    cf_text path = {0};
    cf_status status = CF_OK;
    if (!cf_process_find(spec->path, &path))
        status = cf_diag_error(diag, spec->place, "there is no program '%s' to run; %s", spec->path,
                               strchr(spec->path, '/') ? "check its path, and that it is executable"
                                                       : "install it, or give its path");
    else if (is_simulated && is_static(path.bytes))
        status = cf_diag_error(diag, spec->place,
                               "'%s' is a static binary, or one for another processor, so it "
                               "cannot be kept in step with simulated time; link it dynamically, "
                               "or use --socketcan, or --pace 1 if it opens no CAN socket",
                               spec->path);
    cf_text_free(&path);
    return status;
}

/* ---- The program's first process ---- */

/* A real CAN socket would lead round the guard. */
static void forbid_can_sockets(void)
{
    enum { LOW_HALF = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 4 : 0 };
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_socket, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args) + LOW_HALF),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, AF_CAN, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW,
            &(struct sock_fprog){CF_COUNT(rules), rules});
}

static void put_first(const char *variable, const char *value, cf_arena *arena)
{
    const char *rest = getenv(variable);
    setenv(variable, rest ? cf_arena_printf(arena, "%s:%s", value, rest) : value, 1);
}

static _Noreturn void become_program(const cf_launch_options *options)
{
    const cf_program_spec *spec = options->spec;
    cf_arena arena = {0};
    if (options->setting) {
        putenv((char *)options->setting);
        put_first("LD_PRELOAD", options->library, &arena);
        put_first("ASAN_OPTIONS", "verify_asan_link_order=0", &arena);
    }
    if (options->is_simulated) {
        personality(ADDR_NO_RANDOMIZE);
        forbid_can_sockets();
    }
    if (spec->counts) {
        setenv("GCOV_PREFIX", spec->counts, 1);
        setenv("GCOV_PREFIX_STRIP", "4096", 1);
    }
    /* Only the command may use the terminal, and hears its Ctrl-C. */
    if (!spec->is_command) {
        setsid();
        dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
    }
    closefrom(STDERR_FILENO + 1);
    sigset_t none;
    sigemptyset(&none);
    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    sigprocmask(SIG_SETMASK, &none, NULL);
    if (!spec->directory || chdir(spec->directory) == 0)
        execvp(spec->path, (char **)spec->argv);
    dprintf(STDERR_FILENO, "canflow: error: cannot run '%s': %s\n", spec->path, strerror(errno));
    _exit(127);
}

/* ---- The keeper ---- */

enum { KEEPER_LINE = STDERR_FILENO + 1 };

static void tell(int number)
{
    send(KEEPER_LINE, &number, sizeof number, MSG_NOSIGNAL);
}

static _Noreturn void keep(const cf_launch_options *options, int line)
{
    sigset_t signals;
    sigfillset(&signals);
    sigprocmask(SIG_SETMASK, &signals, NULL);
    signal(SIGCHLD, SIG_DFL);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    char name[16];
    snprintf(name, sizeof name, "keep:%s", options->name);
    prctl(PR_SET_NAME, name);
    dup2(options->spec->output ? options->spec->output : STDERR_FILENO, STDOUT_FILENO);
    dup2(line, KEEPER_LINE);
    closefrom(KEEPER_LINE + 1);

    const pid_t first = fork();
    if (first == 0)
        become_program(options);
    /* So that what kills canflow's whole group leaves it to clear up. */
    setpgid(0, 0);
    tell(first < 0 ? -errno : first);

    sigemptyset(&signals);
    sigaddset(&signals, SIGCHLD);
    struct pollfd events[] = {{KEEPER_LINE, POLLIN, 0}, {signalfd(-1, &signals, 0), POLLIN, 0}};
    while (poll(events, CF_COUNT(events), -1) < 0 || !events[0].revents) {
        struct signalfd_siginfo ignored;
        int status;
        if (events[1].revents && read(events[1].fd, &ignored, sizeof ignored) > 0)
            for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;)
                if (ended == first)
                    tell(status);
    }
    bool asks_first = false;
    recv(KEEPER_LINE, &asks_first, sizeof asks_first, MSG_DONTWAIT);
    cf_process_end_descendants(asks_first);
    _exit(0);
}

/* ---- canflow's side ---- */

/* The numbers have slashes before them to a fixed length, as the size of the environment shifts
 * the addresses of a program's stack. */
const char *cf_launch_share(int descriptor, cf_arena *arena)
{
    enum { DIGITS = 16 };
    const int digits = snprintf(NULL, 0, "%d%d", getpid(), descriptor);
    return cf_arena_printf(arena, "/proc%.*s%d/fd/%d", DIGITS + 2 - digits, "//////////////////",
                           getpid(), descriptor);
}

static bool hear(const cf_launch *self, int *number)
{
    ssize_t size;
    while ((size = recv(self->line, number, sizeof *number, 0)) < 0 && errno == EINTR)
        continue;
    return size == sizeof *number;
}

void cf_launch_start(cf_launch *self, const cf_launch_options *options)
{
    int ends[2];
    *self = (cf_launch){0};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) {
        self->error = errno;
        return;
    }
    fflush(NULL);
    self->keeper = fork();
    if (self->keeper == 0)
        keep(options, ends[1]);
    int first = -errno;
    close(ends[1]);
    self->line = ends[0];
    if (self->keeper > 0 && !hear(self, &first))
        first = -ECHILD;
    self->first = first > 0 ? first : 0;
    self->error = first > 0 ? 0 : -first;
}

bool cf_launch_await(int descriptor, int wait_ms)
{
    /* The watchdog's timer interrupts a longer wait. */
    enum { STEP_MS = 20 };
    for (;; wait_ms -= STEP_MS) {
        if (poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, wait_ms > 0 ? STEP_MS : 0) > 0)
            return true;
        if (wait_ms <= 0)
            return false;
    }
}

bool cf_launch_has_ended(cf_launch *self, int wait_ms)
{
    if (!self->has_status && !self->error && cf_launch_await(self->line, wait_ms)) {
        self->has_status = true;
        if (!hear(self, &self->status))
            self->status = SIGKILL;
    }
    return self->has_status || self->error;
}

cf_program_ending cf_launch_ending(const cf_launch *self, cf_arena *arena)
{
    if (self->error)
        return (cf_program_ending){
            CF_FATE_EXITED,
            cf_arena_printf(arena, "could not be started (%s)", strerror(self->error)),
            "raise the limits"};
    if (!self->status)
        return (cf_program_ending){CF_FATE_FINISHED, "finished", NULL};
    return (cf_program_ending){WIFSIGNALED(self->status) ? CF_FATE_CRASHED : CF_FATE_EXITED,
                               cf_child_describe_end(self->status, arena),
                               "see what it printed, above"};
}

void cf_launch_stop(cf_launch *self, bool asks_first)
{
    if (!self->keeper)
        return;
    send(self->line, &asks_first, sizeof asks_first, MSG_NOSIGNAL);
    while (self->keeper > 0 && waitpid(self->keeper, NULL, 0) < 0 && errno == EINTR)
        continue;
    close(self->line);
    self->keeper = 0;
}
