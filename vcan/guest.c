/* The guest's init: sets the system up, and runs the command as the host's user would. */
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "vcan/relay.h"
#include "vcan/vcan.h"

enum { MAX_GROUPS = 1024 };

/* The job's file is this, then the lists in the order of `saved_job`. Both sides run one binary. */
typedef struct {
    uid_t user;
    gid_t group, groups[MAX_GROUPS];
    int group_count;
    mode_t mask;
    bool one_output; /* standard output and error lead to one place, and so keep their order */
    char directory[PATH_MAX], host_name[HOST_NAME_MAX + 1];
} identity;

typedef struct {
    identity caller;
    cf_argv interfaces, command, environment;
} saved_job;

/* Each item has a '+' before it, so that an empty string can end the list. */
static void save_list(cf_text *file, const char *const *items)
{
    for (; *items; items++)
        cf_text_printf(file, "+%s%c", *items, '\0');
    cf_text_add(file, "", 1);
}

static const char *load_list(const char *next, cf_argv *list)
{
    for (; *next; next += strlen(next) + 1)
        cf_argv_add(list, next + 1, NULL);
    return next + 1;
}

cf_status cf_vcan_save_job(const cf_vcan_job *job, const char *directory, cf_diag *diag)
{
    identity caller = {.user = getuid(), .group = getgid(), .mask = umask(0)};
    umask(caller.mask);
    caller.group_count = getgroups(MAX_GROUPS, caller.groups);
    gethostname(caller.host_name, HOST_NAME_MAX);
    struct stat out, err;
    caller.one_output = fstat(STDOUT_FILENO, &out) == 0 && fstat(STDERR_FILENO, &err) == 0 &&
                        out.st_dev == err.st_dev && out.st_ino == err.st_ino;
    if (!getcwd(caller.directory, sizeof caller.directory))
        return cf_diag_error(diag, CF_NOWHERE, "the working directory is gone; change to another");

    cf_text file = {0}, path = {0};
    cf_text_add(&file, &caller, sizeof caller);
    save_list(&file, job->interfaces.items);
    save_list(&file, job->command.items);
    save_list(&file, (const char *const *)environ);
    cf_text_printf(&path, "%s/job", directory);
    const cf_status status = cf_file_write(path.bytes, file.bytes, file.length, diag);
    cf_text_free(&file);
    cf_text_free(&path);
    return status;
}

static _Noreturn void power_off(void)
{
    reboot(RB_POWER_OFF);
    _exit(CF_ENVIRONMENT);
}

/* The host shows the console's last line when the guest does not come up. */
static void require(bool holds, const char *what)
{
    if (holds)
        return;
    fprintf(stderr, "canflow-vcan: %s: %s\n", what, strerror(errno));
    tcdrain(STDERR_FILENO);
    power_off();
}

static void load_job(saved_job *job, const char *directory, cf_arena *arena)
{
    static cf_text file;
    cf_diag diag = {0};
    const char *path = cf_arena_printf(arena, "%s/job", directory);
    require(cf_file_read(path, (size_t)1 << 30, &file, &diag) == CF_OK, path);
    memcpy(&job->caller, file.bytes, sizeof job->caller);
    const char *next = load_list(file.bytes + sizeof job->caller, &job->interfaces);
    load_list(load_list(next, &job->command), &job->environment);
}

static void mount_system(void)
{
    /* Either route may have mounted /dev, and QEMU's has mounted /proc. */
    require(mount("dev", "/dev", "devtmpfs", 0, NULL) == 0 || errno == EBUSY, "mount /dev");
    require(mount("proc", "/proc", "proc", 0, NULL) == 0 || errno == EBUSY, "mount /proc");
    require(mount("sys", "/sys", "sysfs", 0, NULL) == 0, "mount /sys");
    mkdir("/dev/shm", 0755);
    mkdir("/dev/pts", 0755);
    mount("shm", "/dev/shm", "tmpfs", 0, NULL);
    mount("pts", "/dev/pts", "devpts", 0, NULL);
    static const char *const links[][2] = {{"/proc/self/fd", "/dev/fd"},
                                           {"fd/0", "/dev/stdin"},
                                           {"fd/1", "/dev/stdout"},
                                           {"fd/2", "/dev/stderr"}};
    for (size_t i = 0; i < CF_COUNT(links); i++)
        require(symlink(links[i][0], links[i][1]) == 0, links[i][1]);
}

/* For User-Mode Linux. QEMU's initramfs has loaded its own. */
static void load_modules(cf_arena *arena)
{
    static const char *const modules[] = {
        "drivers/net/can/dev/can-dev",
        "drivers/net/can/vcan",
        "net/can/can",
        "net/can/can-raw",
        "net/can/can-bcm",
        "net/can/can-gw",
        "net/can/can-isotp",
        "net/can/j1939/can-j1939",
        "net/sched/sch_tbf",
        "net/sched/sch_netem",
    };
    struct utsname kernel;
    uname(&kernel);
    for (size_t i = 0; i < CF_COUNT(modules); i++) {
        const int file = open(cf_arena_printf(arena, "/usr/lib/uml/modules/%s/kernel/%s.ko",
                                              kernel.release, modules[i]),
                              O_RDONLY);
        if (file >= 0) {
            syscall(SYS_finit_module, file, "", 0);
            close(file);
        }
    }
}

static int open_line(const char *path)
{
    int line = -1;
    /* QEMU's port appears a moment after its driver. */
    for (int tries = 0; tries < 500 && (line = open(path, O_RDWR | O_NOCTTY | O_CLOEXEC)) < 0;
         tries++)
        usleep(10000);
    require(line >= 0, path);
    struct termios mode;
    if (tcgetattr(line, &mode) == 0) {
        cfmakeraw(&mode);
        tcsetattr(line, TCSANOW, &mode);
    }
    return line;
}

static _Noreturn void become_command(const saved_job *job, const int ends[3])
{
    const identity *caller = &job->caller;
    setsid();
    for (int i = 0; i < 3; i++)
        dup2(ends[i == STDERR_FILENO && caller->one_output ? STDOUT_FILENO : i], i);
    umask(caller->mask);
    prctl(PR_SET_KEEPCAPS, 1);
    if (setgroups(caller->group_count > 0 ? (size_t)caller->group_count : 0, caller->groups) != 0 ||
        setgid(caller->group) != 0 || setuid(caller->user) != 0 || chdir(caller->directory) != 0) {
        fprintf(stderr,
                "canflow-vcan: error: the guest cannot enter the working directory: %s; use one "
                "outside /dev, /proc and /sys, whose parents you may enter\n",
                strerror(errno));
        _exit(CF_ENVIRONMENT);
    }
    cf_vcan_pass_on_rights();
    environ = (char **)job->environment.items;
    cf_vcan_execute(job->command.items);
}

static pid_t start_command(const saved_job *job, cf_relay *relay)
{
    int ends[3];
    for (int i = 0; i < 3; i++) {
        const bool outgoing = i != STDIN_FILENO;
        int pair[2];
        /* The owner can open it again, as /dev/stdout. */
        require(pipe2(pair, O_CLOEXEC) == 0 &&
                    fchown(pair[0], job->caller.user, job->caller.group) == 0,
                "pipe");
        ends[i] = pair[outgoing];
        relay->streams[i] = (cf_relay_stream){.fd = pair[!outgoing], .outgoing = outgoing};
    }
    const pid_t command = fork();
    require(command >= 0, "fork");
    if (command == 0)
        become_command(job, ends);
    for (int i = 0; i < 3; i++)
        close(ends[i]);
    return command;
}

static int supervise(const saved_job *job, cf_relay *relay)
{
    const int watch = cf_vcan_watch_children();
    const pid_t command = start_command(job, relay);
    signal(SIGPIPE, SIG_IGN);

    int status = -1;
    while (status < 0 || relay->streams[1].fd >= 0 || relay->streams[2].fd >= 0) {
        cf_relay_packet order;
        const cf_relay_event event = cf_relay_step(relay, watch, -1, &order);
        require(event != CF_RELAY_CUT, "the line to the host");
        if (event == CF_RELAY_OTHER && cf_vcan_reap(watch, command, &status))
            cf_process_end_descendants(true);
        if (event == CF_RELAY_ORDER && status < 0) {
            const int number = order.about & ~CF_VCAN_FROM_TERMINAL;
            kill(number == order.about ? command : -command, number);
        }
    }
    return status;
}

_Noreturn void cf_vcan_be_guest(const char *directory, const char *line_path)
{
    cf_arena arena = {0};
    saved_job job = {0};
    load_job(&job, directory, &arena);
    mount_system();
    load_modules(&arena);
    errno = cf_vcan_add_interfaces(job.interfaces.items);
    require(errno == 0, "cannot add the vcan interfaces");
    require(sethostname(job.caller.host_name, strlen(job.caller.host_name)) == 0, "host name");

    cf_relay relay = {.line = open_line(line_path),
                      .streams = {{.fd = -1}, {.fd = -1}, {.fd = -1}}};
    cf_relay_send(&relay, CF_RELAY_READY, 0, NULL, 0);
    cf_relay_packet start;
    require(cf_relay_step(&relay, -1, -1, &start) == CF_RELAY_ORDER, "the line to the host");
    /* Or `make` would find files from the future. */
    struct timespec now;
    memcpy(&now, start.data, sizeof now);
    clock_settime(CLOCK_REALTIME, &now);

    const int status = supervise(&job, &relay);
    sync();
    cf_relay_send(&relay, CF_RELAY_EXIT, status, NULL, 0);
    tcdrain(relay.line);
    power_off();
}
