#include "ecus/process/proxy.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bus/drivers/socketcan.h"
#include "ecus/process/child.h"

enum { WAIT_US = 250000, EXIT_WAITS = 1000, COVERAGE_WAITS = 30000 };

/* The sandbox has a watchdog of its own, which says more. This is for code that defeats it. */
#define WATCHDOG_SLACK_NS INT64_C(3000000000)
#define LOAD_NS INT64_C(60000000000)

/* ---- The process ---- */

static _Noreturn void become_sandbox(cf_proxy *self, pid_t guard, int channel, int description)
{
    cf_child_follow(guard);
    personality(ADDR_NO_RANDOMIZE); /* so that a view of the code has its addresses */
    signal(SIGINT, SIG_IGN);        /* its guard ends the run in order */
    channel = fcntl(channel, F_DUPFD, CF_SANDBOX_DESCRIPTION + 1);
    description = fcntl(description, F_DUPFD, CF_SANDBOX_DESCRIPTION + 1);
    if (dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) >= 0 &&
        dup2(channel, CF_SANDBOX_CHANNEL) >= 0 && dup2(description, CF_SANDBOX_DESCRIPTION) >= 0) {
        closefrom(CF_SANDBOX_DESCRIPTION + 1);
        char *const argv[] = {CF_SANDBOX_PROGRAM, (char *)self->setting.spec->name, NULL};
        execve("/proc/self/exe", argv,
               cf_child_environment(self->image, !self->is_confined, &self->arena));
    }
    _exit(CF_ENVIRONMENT);
}

static bool start_sandbox(cf_proxy *self)
{
    cf_text description = {0};
    cf_ecu_description_write(&description, self->image, &self->setting, self->is_confined);
    const int file = memfd_create("description", MFD_CLOEXEC);
    const struct timeval wait = {.tv_usec = WAIT_US};
    const pid_t guard = getpid();
    int ends[2] = {-1, -1};
    if (file >= 0 &&
        write(file, description.bytes, description.length) == (ssize_t)description.length &&
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0 &&
        setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &wait, sizeof wait) == 0 &&
        (self->process = fork()) == 0)
        become_sandbox(self, guard, ends[1], file);
    const int error = errno;
    self->channel = ends[0];
    close(ends[1]);
    close(file);
    cf_text_free(&description);
    errno = error;
    return self->process > 0;
}

/* Gives the sandbox a moment to end by itself, and returns its status. */
static int reap(cf_proxy *self, int waits)
{
    int status = 0;
    while (waitpid(self->process, &status, waits >= 0 ? WNOHANG : 0) == 0) {
        if (--waits < 0)
            kill(self->process, SIGKILL);
        else
            usleep(1000);
    }
    self->process = 0;
    return status;
}

static void end(cf_proxy *self, cf_fate fate, const char *ending)
{
    self->fate = fate;
    self->ending = ending;
    if (self->process > 0)
        reap(self, 0);
}

static void end_in_place(cf_proxy *self, cf_fate fate, const char *what)
{
    end(self, fate, cf_arena_printf(&self->arena, "%s in %s", what, self->place));
}

static void end_by_status(cf_proxy *self, int status)
{
    end(self, WIFSIGNALED(status) ? CF_FATE_CRASHED : CF_FATE_EXITED,
        cf_child_describe_end(status, &self->arena));
}

bool cf_proxy_is_alive(cf_proxy *self)
{
    int status = 0;
    if (self->process > 0 && waitpid(self->process, &status, WNOHANG) > 0) {
        self->process = 0;
        end_by_status(self, status);
    }
    return self->fate == CF_FATE_ALIVE;
}

/* ---- The channel ---- */

/* Serves the sandbox until it is done or dead. `request` is then its last. The clock runs on while
 * the processes are stopped, so it is late only once it has also been waited for that long. */
static void attend(cf_proxy *self, int64_t limit_ns, cf_sandbox_request *request)
{
    const int64_t deadline_ns = cf_socketcan_now_ns() + limit_ns;
    for (int64_t turn = 0; self->fate == CF_FATE_ALIVE; turn++) {
        memset(request, 0, CF_SANDBOX_TEXT_REQUEST);
        const ssize_t size = recv(self->channel, request, sizeof *request, 0);
        if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR))
            end_by_status(self, reap(self, EXIT_WAITS));
        else if (size > 0 && !cf_proxy_serve(self, request, (size_t)size))
            end_in_place(self, CF_FATE_CRASHED, "misused the channel to its guard");
        else if (size > 0 && request->verb == CF_SANDBOX_DONE)
            break;
        else if (!self->image->options.debug && turn >= limit_ns / 1000 / WAIT_US &&
                 cf_socketcan_now_ns() > deadline_ns)
            end_in_place(self, CF_FATE_HUNG, "outlasted its watchdog");
    }
    if (self->fate != CF_FATE_ALIVE && self->process > 0)
        reap(self, 0);
}

/* ---- What the engine calls ---- */

static void init(cf_proxy *self, const cf_ecu_image *image)
{
    *self = (cf_proxy){.code.backend = &cf_proxy_backend, .image = image, .channel = -1};
}

static cf_status load(cf_code **code, const cf_ecu_image *image, const cf_ecu_setting *setting,
                      cf_diag *diag)
{
    cf_proxy *self = image->context;
    if (!self) {
        init(self = cf_alloc(1, sizeof *self), image);
        self->is_own = true;
        /* The sanitizers start a symbolizer, and a debugger must be able to attach. */
        self->is_confined =
            image->options.isolate && !image->options.sanitize && !image->options.debug;
    }
    *code = &self->code;
    const cf_ecu_spec *spec = setting->spec;
    self->setting = *setting;
    self->place = "its loading";
    if (!start_sandbox(self))
        return cf_diag_fail(diag, CF_ENVIRONMENT, spec->place,
                            "cannot start a process for '%s': %s; raise the limit, or use --only",
                            spec->name, strerror(errno));
    cf_sandbox_request last;
    last.verb = CF_SANDBOX_DONE;
    attend(self, LOAD_NS, &last);
    if (last.verb == CF_SANDBOX_FAILED)
        return cf_diag_fail(diag, CF_ENVIRONMENT, spec->place, "%s",
                            cf_proxy_read_failure(self, &last));
    /* None of the ECU's own code has run yet. */
    return self->fate == CF_FATE_ALIVE ? CF_OK
                                       : cf_diag_fail(diag, CF_ENVIRONMENT, spec->place,
                                                      "the sandbox of '%s' %s before it began; "
                                                      "mend what is above, or raise the limits",
                                                      spec->name, self->ending);
}

static bool activate(cf_code *code, cf_sandbox_occasion kind, cf_instant now,
                     const cf_payload *payload)
{
    static const char *const places[] = {"on_start", "on_tick", "a frame's handler", "main"};
    cf_proxy *self = (cf_proxy *)code;
    self->place = places[kind];
    /* Neither a simulation nor a view has read the clock. */
    self->began_ns = self->clock_ns && *self->clock_ns ? *self->clock_ns : 1;
    cf_proxy_order(self, kind, now, payload);

    /* A frame has two handlers and `main`, each with the whole watchdog. */
    cf_sandbox_request last;
    attend(self, 3 * (int64_t)self->setting.spec->code.watchdog_ns + WATCHDOG_SLACK_NS, &last);
    return self->fate == CF_FATE_ALIVE;
}

static bool start(cf_code *code, cf_instant now)
{
    return activate(code, CF_ON_START, now, NULL);
}

static bool tick(cf_code *code, cf_instant now)
{
    return activate(code, CF_ON_TICK, now, NULL);
}

static bool deliver(cf_code *code, cf_instant now, const cf_payload *payload)
{
    return activate(code, CF_ON_FRAME, now, payload);
}

static bool wake(cf_code *code, cf_instant now)
{
    return activate(code, CF_ON_WAKE, now, NULL);
}

static cf_fate fate(const cf_code *code)
{
    return ((const cf_proxy *)code)->fate;
}

static const char *describe_fate(const cf_code *code, cf_arena *arena)
{
    return cf_arena_printf(arena, "%s", ((const cf_proxy *)code)->ending);
}

static const char *locate_fault(const cf_code *code, cf_arena *arena)
{
    const cf_proxy *self = (const cf_proxy *)code;
    return cf_fault_place_name(&self->fault_place, self->image->library, arena);
}

static void unload(cf_code *code)
{
    cf_proxy *self = (cf_proxy *)code;
    if (self->channel >= 0) {
        shutdown(self->channel, SHUT_RDWR); /* a forked process may hold it too */
        close(self->channel);
    }
    if (self->process > 0)
        reap(self, self->image->counts ? COVERAGE_WAITS : EXIT_WAITS);
    if (self->is_own) {
        cf_proxy_free(self);
        free(self);
    }
}

const cf_backend cf_proxy_backend = {
    .load = load,
    .unload = unload,
    .start = start,
    .tick = tick,
    .deliver = deliver,
    .wake = wake,
    .fate = fate,
    .describe_fate = describe_fate,
    .locate_fault = locate_fault,
};

void cf_proxy_init(cf_proxy *self, cf_ecu_image *image, const int64_t *clock_ns,
                   void (*before_write)(void *), void *context)
{
    init(self, image);
    self->is_confined = true;
    self->clock_ns = clock_ns;
    self->before_write = before_write;
    self->context = context;
    image->backend = &cf_proxy_backend;
    image->context = self;
}

void cf_proxy_free(cf_proxy *self)
{
    cf_intern_free(&self->strings);
    cf_arena_free(&self->arena);
}
