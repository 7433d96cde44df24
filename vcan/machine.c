/* The host's side of a guest: boots it, relays for it, and clears up after it. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "vcan/relay.h"
#include "vcan/vcan.h"

/* LINE_FD is the serial line in the kernel's process. */
enum { LINE_FD = 3, UML_BOOT_S = 30, KVM_BOOT_S = 8, QEMU_BOOT_S = 180, GRACE_S = 10 };

extern const char cf_vcan_qemu_script[];
__asm__(".pushsection .rodata\n"
        "cf_vcan_qemu_script: .incbin \"vcan/qemu.sh\"\n"
        ".byte 0\n"
        ".popsection");

typedef struct {
    const cf_vcan_job *job;
    cf_text *reason;
    cf_arena strings;
    const char *directory; /* for the job, the console's log and a link to this program */
    const char *memory_directory;
    cf_argv kernel;
    int boot_s;
} machine;

static const char *inside(machine *self, const char *name)
{
    return cf_arena_printf(&self->strings, "%s/%s", self->directory, name);
}

/* The path goes on a kernel's command line, which has no quoting to rely on. */
static const char *temporary_directory(void)
{
    static const char plain[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
                                "0123456789/._-";
    const char *path = getenv("TMPDIR");
    const bool usable = path && *path == '/' && !path[strspn(path, plain)] && strlen(path) < 120 &&
                        strncmp(path, "/dev/", 5) != 0 && access(path, W_OK) == 0;
    return usable ? path : "/tmp";
}

static bool prepare(machine *self)
{
    char *directory =
        cf_arena_printf(&self->strings, "%s/canflow-vcan-XXXXXX", temporary_directory());
    self->directory = self->memory_directory = mkdtemp(directory);
    char *program = realpath("/proc/self/exe", NULL);
    bool ready = self->directory && program && symlink(program, inside(self, "init")) == 0;
    if (!ready)
        cf_text_printf(self->reason, "cannot set up %s: %s; check TMPDIR", directory,
                       strerror(errno));
    free(program);

    cf_diag diag = {0};
    if (ready && cf_vcan_save_job(self->job, self->directory, &diag) != CF_OK) {
        cf_text_printf(self->reason, "%s", diag.lines[0]);
        ready = false;
    }
    cf_diag_free(&diag);
    return ready;
}

static _Noreturn void become_kernel(machine *self, int line)
{
    /* User-Mode Linux signals its whole process group when it ends, and alters its terminal. */
    setsid();
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    const int console = open(inside(self, "console"), O_WRONLY | O_CREAT | O_APPEND, 0600);
    dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
    dup2(console, STDOUT_FILENO);
    dup2(console, STDERR_FILENO);
    dup2(dup(line), LINE_FD);
    closefrom(LINE_FD + 1);
    setenv("TMPDIR", self->memory_directory, 1);
    cf_vcan_execute(self->kernel.items);
}

/* Prefers our own last words to the kernel's, which follow them. */
static const char *last_words(machine *self)
{
    cf_text log = {0};
    cf_diag ignored = {0};
    cf_file_read(inside(self, "console"), 1 << 24, &log, &ignored);
    cf_diag_free(&ignored);
    char *rest = cf_arena_copy(&self->strings, log.bytes, log.length);
    cf_text_free(&log);

    const char *last = "it printed nothing";
    for (const char *line; (line = strsep(&rest, "\r\n"));) {
        if (!strncmp(line, "canflow-vcan: ", strlen("canflow-vcan: ")))
            return line + strlen("canflow-vcan: ");
        if (strstr(line, "Kernel panic"))
            return line;
        last = *line ? line : last;
    }
    return last;
}

static time_t clock_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec;
}

/* The next signal's byte. Where nobody waits any more, that is as good as SIGKILL. */
static int next_signal(const machine *self)
{
    unsigned char byte;
    return read(self->job->signals, &byte, 1) == 1 ? byte : SIGKILL;
}

static int status_after(int signal_byte)
{
    return 128 + (signal_byte & ~CF_VCAN_FROM_TERMINAL);
}

static int fail(const char *cause, const char *detail, const char *remedy)
{
    cf_diag diag = {0};
    cf_diag_add(&diag, CF_ERROR, CF_IN_FILE("canflow-vcan"), "%s: %s; %s", cause, detail, remedy);
    cf_diag_flush(&diag, stderr);
    return CF_ENVIRONMENT;
}

static int relay_command(machine *self, cf_relay *relay)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    cf_relay_send(relay, CF_RELAY_START, 0, &now, sizeof now);
    for (int i = 0; i < 3; i++)
        relay->streams[i] = (cf_relay_stream){.fd = i, .outgoing = i == STDIN_FILENO};

    int received = 0;
    for (time_t deadline = 0; received != SIGKILL && (!deadline || clock_s() < deadline);) {
        cf_relay_packet order;
        switch (cf_relay_step(relay, self->job->signals, deadline ? 200 : -1, &order)) {
        case CF_RELAY_ORDER:
            if (relay->write_error)
                return fail("cannot pass on the output", strerror(relay->write_error),
                            "check where it leads");
            return order.about;
        case CF_RELAY_OTHER:
            received = next_signal(self);
            cf_relay_send(relay, CF_RELAY_SIGNAL, received, NULL, 0);
            deadline = deadline ? deadline : clock_s() + GRACE_S;
            break;
        case CF_RELAY_CUT:
            return fail("the guest stopped under the command", last_words(self),
                        "try more --memory, or another --route");
        case CF_RELAY_NOTHING:
            break;
        }
    }
    return status_after(received);
}

static int await_boot(machine *self, cf_relay *relay)
{
    for (const time_t deadline = clock_s() + self->boot_s; clock_s() < deadline;) {
        cf_relay_packet order;
        const cf_relay_event event = cf_relay_step(relay, self->job->signals, 1000, &order);
        if (event == CF_RELAY_ORDER)
            return relay_command(self, relay);
        if (event == CF_RELAY_OTHER)
            return status_after(next_signal(self));
        if (event == CF_RELAY_CUT)
            break;
    }
    cf_text_printf(self->reason, "the guest did not start: %s", last_words(self));
    return CF_VCAN_UNAVAILABLE;
}

static int boot(machine *self)
{
    int line[2];
    const pid_t kernel = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, line) ? -1 : fork();
    if (kernel < 0) {
        cf_text_printf(self->reason, "cannot start a process: %s", strerror(errno));
        return CF_VCAN_UNAVAILABLE;
    }
    if (kernel == 0)
        become_kernel(self, line[1]);
    close(line[1]);
    cf_relay relay = {.line = line[0], .streams = {{.fd = -1}, {.fd = -1}, {.fd = -1}}};
    const int status = await_boot(self, &relay);
    close(line[0]);
    cf_process_end_descendants(true);
    return status;
}

static int run(const cf_vcan_job *job, cf_text *reason, bool (*configure)(machine *),
               int (*start)(machine *))
{
    machine self = {.job = job, .reason = reason};
    const int status = prepare(&self) && configure(&self) ? start(&self) : CF_VCAN_UNAVAILABLE;
    if (self.directory)
        cf_directory_remove(self.directory);
    free(self.kernel.items);
    cf_arena_free(&self.strings);
    return status;
}

static bool is_installed(machine *self, const char *program, const char *packages)
{
    cf_text path = {0};
    const bool found = cf_process_find(program, &path);
    cf_text_free(&path);
    if (!found)
        cf_text_printf(self->reason, "%s is not installed; run: sudo apt-get install %s", program,
                       packages);
    return found;
}

static const char *init_setting(machine *self, const char *line_path)
{
    return cf_arena_printf(&self->strings, CF_VCAN_GUEST_VARIABLE "=%s:%s", self->directory,
                           line_path);
}

static bool configure_uml(machine *self)
{
#ifdef __SANITIZE_ADDRESS__
    cf_text_printf(self->reason, "it has too little address space for AddressSanitizer");
    return false;
#endif
    if (!is_installed(self, "linux.uml", "user-mode-linux"))
        return false;
    /* Its memory is a file that it maps and executes; containers often allow neither here. */
    struct statvfs shared;
    if (statvfs("/dev/shm", &shared) == 0 && !(shared.f_flag & ST_NOEXEC) &&
        access("/dev/shm", W_OK) == 0 &&
        (shared.f_bavail * shared.f_frsize) >> 20 > self->job->memory_mib)
        self->memory_directory = "/dev/shm";

    cf_arena *strings = &self->strings;
    self->boot_s = UML_BOOT_S;
    cf_argv_add(&self->kernel, "linux.uml",
                cf_arena_printf(strings, "mem=%uM", self->job->memory_mib),
                cf_arena_printf(strings, "uml_dir=%s", self->directory), "rootfstype=hostfs",
                "rootflags=/", "rw", "quiet", "con=null", "ssl=null", "con0=null,fd:1",
                cf_arena_printf(strings, "con1=fd:%d", LINE_FD),
                cf_arena_printf(strings, "init=%s", inside(self, "init")),
                init_setting(self, "/dev/tty1"), NULL);
    /* These spend most of the boot on measuring disk checksums. */
    cf_argv_add(&self->kernel, "initcall_blacklist=raid6_select_algo,calibrate_xor_blocks", NULL);
    return true;
}

static bool configure_qemu(machine *self)
{
    if (!is_installed(self, "qemu-system-x86_64", "qemu-system-x86 busybox-static cpio"))
        return false;
    const char *const script[] = {"sh", "-c", cf_vcan_qemu_script, "qemu.sh", self->directory,
                                  NULL};
    cf_text cause = {0};
    const bool made = cf_process_run(script, NULL, &cause, NULL) == 0;
    if (!made)
        cf_text_printf(self->reason, "%s", cause.length ? cause.bytes : "cannot make its image");
    cf_text_free(&cause);

    cf_arena *strings = &self->strings;
    cf_argv_add(&self->kernel, "qemu-system-x86_64", "-nodefaults", "-no-user-config", "-no-reboot",
                "-display", "none", "-nic", "none", "-serial", "stdio", "-cpu", "max,la57=off",
                "-m", cf_arena_printf(strings, "%u", self->job->memory_mib), "-kernel",
                inside(self, "vmlinuz"), "-initrd", inside(self, "initramfs"), "-virtfs",
                "local,path=/,mount_tag=host,security_model=none,multidevs=remap", "-chardev",
                cf_arena_printf(strings, "socket,id=line,fd=%d", LINE_FD), "-device",
                "virtio-serial-pci", "-device", "virtserialport,chardev=line,nr=1", "-append",
                cf_arena_printf(strings, "console=ttyS0 quiet panic=-1 mitigations=off %s",
                                init_setting(self, "/dev/line")),
                NULL);
    return made;
}

/* In a virtual machine, /dev/kvm may open and yet run no guest. Only a boot can tell. */
static int boot_qemu(machine *self)
{
    cf_argv_add(&self->kernel, "-accel", "kvm", NULL);
    self->boot_s = KVM_BOOT_S;
    const int status = boot(self);
    if (status != CF_VCAN_UNAVAILABLE)
        return status;
    cf_text_free(self->reason);
    unlink(inside(self, "console"));
    self->kernel.items[self->kernel.count - 1] = "tcg";
    self->boot_s = QEMU_BOOT_S;
    return boot(self);
}

int cf_vcan_run_in_uml(const cf_vcan_job *job, cf_text *reason)
{
    return run(job, reason, configure_uml, boot);
}

int cf_vcan_run_in_qemu(const cf_vcan_job *job, cf_text *reason)
{
    return run(job, reason, configure_qemu, boot_qemu);
}
