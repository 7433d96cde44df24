#include "ecus/process/proxy.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bus/drivers/socketcan.h"
#include "ecus/process/child.h"

enum { MAX_TEXTS = 2048, WAIT_US = 250000, EXIT_WAITS = 1000 };

/* The sandbox has a watchdog of its own, which says more. This is for code that defeats it. */
#define WATCHDOG_SLACK_NS INT64_C(3000000000)
#define LOAD_NS INT64_C(60000000000)

/* ---- The process ---- */

/* The environment can hold keys, so the sandbox gets only what starts a program. */
static char **bare_environment(cf_arena *arena)
{
    static const char *const names[] = {"LD_LIBRARY_PATH", "ASAN_OPTIONS", "UBSAN_OPTIONS"};
    char **kept = CF_ARENA_NEW(arena, char *, CF_COUNT(names) + 1), **next = kept;
    for (size_t i = 0; i < CF_COUNT(names); i++)
        if (getenv(names[i]))
            *next++ = cf_arena_printf(arena, "%s=%s", names[i], getenv(names[i]));
    return kept;
}

static _Noreturn void become_sandbox(cf_proxy *self, pid_t guard, int channel, int description)
{
    cf_child_follow(guard);
    channel = fcntl(channel, F_DUPFD, CF_SANDBOX_DESCRIPTION + 1);
    description = fcntl(description, F_DUPFD, CF_SANDBOX_DESCRIPTION + 1);
    if (dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) >= 0 &&
        dup2(channel, CF_SANDBOX_CHANNEL) >= 0 && dup2(description, CF_SANDBOX_DESCRIPTION) >= 0) {
        closefrom(CF_SANDBOX_DESCRIPTION + 1);
        char *const argv[] = {CF_SANDBOX_PROGRAM, (char *)self->setting.spec->name, NULL};
        execve("/proc/self/exe", argv, bare_environment(&self->arena));
    }
    _exit(CF_ENVIRONMENT);
}

static bool start_sandbox(cf_proxy *self)
{
    cf_text description = {0};
    cf_ecu_description_write(&description, self->image, &self->setting);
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

/* ---- Requests: each function returns false for one that no sound sandbox makes ---- */

/* A sandbox that does not read is waited for no more than one that does not answer. */
static void tell(const cf_proxy *self, const void *bytes, size_t size)
{
    send(self->channel, bytes, size, MSG_NOSIGNAL | MSG_DONTWAIT);
}

static const cf_topic *named_topic(const cf_proxy *self, uint64_t index)
{
    const cf_network *network = self->setting.network;
    return index < network->topic_count && self->image->handlers[index] ? network->topics[index]
                                                                        : NULL;
}

/* A sandbox knows only the network's own topics. */
static uint64_t index_for_sandbox(const cf_proxy *self, const cf_topic *topic)
{
    return topic->undeclared ? self->setting.network->topic_count : topic->index;
}

/* Code can make up any bits, so they are rounded up to a label. */
static ifc_label_t believe(const cf_proxy *self, ifc_label_t claimed)
{
    return cf_lattice_round_up(&self->setting.network->lattice, ifc_join(claimed, self->floor));
}

static const char *text_of(cf_proxy *self, cf_sandbox_request *request, size_t place)
{
    request->texts[place][CF_SANDBOX_TEXT_SIZE - 1] = '\0';
    return cf_intern_keep(&self->strings, request->texts[place], MAX_TEXTS);
}

static bool begin_write(cf_proxy *self, const cf_sandbox_request *request)
{
    if (!self->began_ns || self->must_halt)
        return false;
    self->written_ns = request->time_ns > self->began_ns ? request->time_ns : self->began_ns;
    self->before_write(self->context);
    return true;
}

static void answer_write(cf_proxy *self, cf_write_verdict verdict)
{
    self->must_halt = verdict.refused && self->setting.spec->halts;
    self->judged = verdict.topic;
    tell(self,
         &(cf_sandbox_verdict){verdict.refused, index_for_sandbox(self, verdict.topic),
                               verdict.label},
         sizeof(cf_sandbox_verdict));
}

static bool serve_write(cf_proxy *self, const cf_sandbox_request *request)
{
    const cf_topic *topic = named_topic(self, request->topic);
    if (!topic || request->length != topic->message.length || request->length > CF_FD_MAX_LENGTH ||
        !begin_write(self, request))
        return false;
    const cf_payload payload = {.topic = topic,
                                .label = believe(self, request->current),
                                .data = request->data,
                                .id = topic->message.id,
                                .length = request->length,
                                .flags = topic->message.flags};
    answer_write(self, self->setting.port.write(self->setting.port.context, &payload));
    return true;
}

static bool serve_send(cf_proxy *self, const cf_sandbox_request *request)
{
    cf_frame frame = {
        .id = request->id, .flags = request->flags, .length = (uint8_t)request->length};
    if (request->bus >= CF_MAX_BUSES || !cf_ecu_is_on_bus(self->setting.spec, request->bus) ||
        !cf_frame_is_valid(&frame) || !begin_write(self, request))
        return false;
    memcpy(frame.data, request->data, frame.length);
    answer_write(self, self->setting.port.send(self->setting.port.context, request->bus, &frame,
                                               believe(self, request->current)));
    return true;
}

static bool serve_refusal(cf_proxy *self, cf_sandbox_request *request)
{
    const cf_lattice *lattice = &self->setting.network->lattice;
    const bool is_by_undeclared = request->raised_by == self->setting.network->topic_count;
    const char *raised_at = text_of(self, request, 2);
    const cf_refusal refusal = {
        .operation = text_of(self, request, 0),
        .topic = request->topic == self->setting.network->topic_count
                     ? self->judged
                     : named_topic(self, request->topic),
        .from = cf_lattice_round_up(lattice, request->from),
        .to = cf_lattice_round_up(lattice, request->to),
        .current = believe(self, request->current),
        .site = text_of(self, request, 1),
        .raised_at = *raised_at ? raised_at : NULL,
        .raised_by = is_by_undeclared ? self->cause : named_topic(self, request->raised_by),
    };
    self->setting.port.refusal(self->setting.port.context, &refusal);
    return true;
}

static bool serve_done(cf_proxy *self, cf_sandbox_request *request)
{
    self->delivered_ns = request->time_ns > self->began_ns ? request->time_ns : self->began_ns;
    const bool may_halt = self->setting.spec->halts;
    if (request->fate > CF_FATE_EXITED || (request->fate == CF_FATE_HALTED && !may_halt))
        return false;
    if (request->fate != CF_FATE_ALIVE)
        end(self, (cf_fate)request->fate, text_of(self, request, 0));
    return request->fate != CF_FATE_ALIVE || !self->must_halt;
}

static bool serve(cf_proxy *self, cf_sandbox_request *request)
{
    switch (request->verb) {
    case CF_SANDBOX_WRITE:
        return serve_write(self, request);
    case CF_SANDBOX_SEND:
        return serve_send(self, request);
    case CF_SANDBOX_REFUSAL:
        return serve_refusal(self, request);
    case CF_SANDBOX_RECORD:
        if (self->cause)
            self->setting.port.record(self->setting.port.context);
        return self->cause;
    case CF_SANDBOX_DONE:
        return serve_done(self, request);
    default:
        return false;
    }
}

/* Serves the sandbox until it is done or dead. `request` is then its last. */
static void attend(cf_proxy *self, int64_t deadline_ns, cf_sandbox_request *request)
{
    for (unsigned turn = 0; self->fate == CF_FATE_ALIVE; turn++) {
        memset(request, 0, CF_SANDBOX_TEXT_REQUEST);
        const ssize_t size = recv(self->channel, request, sizeof *request, 0);
        if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR))
            end_by_status(self, reap(self, EXIT_WAITS));
        else if (size > 0 && ((size_t)size < CF_SANDBOX_SHORT_REQUEST || !serve(self, request)))
            end_in_place(self, CF_FATE_CRASHED, "misused the channel to its guard");
        else if (size > 0 && request->verb == CF_SANDBOX_DONE)
            return;
        else if ((size < 0 || turn % 16 == 15) && cf_socketcan_now_ns() > deadline_ns)
            end_in_place(self, CF_FATE_HUNG, "outlasted its watchdog");
    }
}

/* ---- What the engine calls ---- */

static cf_status load(cf_code **code, const cf_ecu_image *image, const cf_ecu_setting *setting,
                      cf_diag *diag)
{
    cf_proxy *self = image->context;
    *code = &self->code;
    const cf_ecu_spec *spec = setting->spec;
    self->setting = *setting;
    self->place = "a constructor";
    self->floor = spec->principal.label;
    if (!start_sandbox(self))
        return cf_diag_fail(diag, CF_ENVIRONMENT, spec->place,
                            "cannot start a process for '%s': %s; raise the limit, or use --only",
                            spec->name, strerror(errno));
    cf_sandbox_request last;
    last.verb = CF_SANDBOX_DONE;
    attend(self, cf_socketcan_now_ns() + LOAD_NS, &last);
    if (last.verb == CF_SANDBOX_FAILED)
        return cf_diag_fail(diag, CF_ENVIRONMENT, spec->place, "%s", text_of(self, &last, 0));
    return CF_OK;
}

static bool activate(cf_code *code, cf_activation kind, cf_instant now, const cf_payload *payload)
{
    static const char *const places[] = {"on_start", "on_tick", "a frame's handler"};
    cf_proxy *self = (cf_proxy *)code;
    const cf_ecu_spec *spec = self->setting.spec;

    /* Padding, and bytes past the length, could hold a frame that was withheld. */
    cf_sandbox_order order;
    memset(&order, 0, offsetof(cf_sandbox_order, data));
    order.kind = kind;
    order.now.time_ns = now.time_ns;
    order.now.phase = now.phase;
    const size_t size = payload ? cf_payload_size(payload) : 0;
    if (payload) {
        order.topic = index_for_sandbox(self, payload->topic);
        order.bus = payload->topic->bus;
        order.label = payload->label;
        order.id = payload->id;
        order.length = payload->length;
        order.flags = payload->flags;
        order.form = payload->form;
        memcpy(order.data, payload->data, size);
    }
    self->place = places[kind];
    self->cause = payload ? payload->topic : NULL;
    self->floor = ifc_join(spec->principal.label, order.label);
    self->began_ns = *self->clock_ns;
    tell(self, &order, offsetof(cf_sandbox_order, data) + size);

    /* A frame has two handlers, each with the whole watchdog. */
    cf_sandbox_request last;
    attend(self, self->began_ns + 2 * (int64_t)spec->code.watchdog_ns + WATCHDOG_SLACK_NS, &last);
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

static cf_fate fate(const cf_code *code)
{
    return ((const cf_proxy *)code)->fate;
}

static const char *describe_fate(const cf_code *code, cf_arena *arena)
{
    return cf_arena_printf(arena, "%s", ((const cf_proxy *)code)->ending);
}

static void unload(cf_code *code)
{
    cf_proxy *self = (cf_proxy *)code;
    if (self->channel >= 0)
        close(self->channel);
    if (self->process > 0)
        reap(self, EXIT_WAITS);
}

static const cf_backend backend = {
    .load = load,
    .unload = unload,
    .start = start,
    .tick = tick,
    .deliver = deliver,
    .fate = fate,
    .describe_fate = describe_fate,
};

void cf_proxy_init(cf_proxy *self, cf_ecu_image *image, const int64_t *clock_ns,
                   void (*before_write)(void *), void *context)
{
    *self = (cf_proxy){.code = {&backend},
                       .clock_ns = clock_ns,
                       .before_write = before_write,
                       .context = context,
                       .image = image,
                       .channel = -1};
    image->backend = &backend;
    image->context = self;
}

void cf_proxy_free(cf_proxy *self)
{
    cf_intern_free(&self->strings);
    cf_arena_free(&self->arena);
}
