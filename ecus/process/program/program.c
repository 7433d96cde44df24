/* The back end: a program's life, from the engine's side. */
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/random.h"
#include "ecus/process/program/libraries.h"
#include "ecus/process/program/state.h"

enum {
    /* Under a pace, between looks for what the wall clock has brought. */
    PACED_LOOK_NS = 10000000,
    /* After SIGTERM, for its last sleeps, and for its last work. */
    GRACE_NS = 1000000000,
    /* For the keeper to tell of a process that has ended. */
    STATUS_WAIT_MS = 10000,
    LONGEST_SILENCE_MIN = 10,
};
/* After its end, for its last frames. The longest broadcast of J1939 takes 13 s. */
#define FLUSH_NS UINT64_C(15000000000)
#define LONGEST_SILENCE_NS (LONGEST_SILENCE_MIN * UINT64_C(60000000000))

bool cf_program_needs(const char *symbol)
{
    return !fnmatch("@(socket|@(pthread|thrd|timer|timerfd)_create|setitimer|?(u)alarm|fork|"
                    "epoll_create?(1)|@(sem|pthread_cond)_@(timed|clock)wait)",
                    symbol, FNM_EXTMATCH);
}

void cf_program_end(cf_program *self, cf_fate fate, const char *remedy, const char *format, ...)
{
    if (self->fate != CF_FATE_ALIVE)
        return;
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    self->fate = fate;
    self->ending = cf_arena_printable(&self->arena, text);
    self->code.remedy = remedy;
}

void cf_program_end_for_raw_socket(cf_program *self)
{
    cf_program_end(self, CF_FATE_CRASHED, "link it dynamically, or use --socketcan",
                   "cannot be kept in step: it used a CAN socket by a direct system call, through "
                   "stdio or as a static binary");
}

void cf_program_note(const cf_program *self, const char *format, ...)
{
    cf_diag note = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_diag_vadd(&note, CF_NOTE, self->spec->place, format, arguments);
    va_end(arguments);
    cf_diag_flush(&note, stderr);
}

/* ---- Loading ---- */

static void describe_machine(cf_program *self, uint64_t seed)
{
    cf_program_memory *memory = self->memory;
    const cf_program_spec *spec = self->spec;
    memory->epoch_ns = self->programs->epoch_ns;
    memory->random = cf_random_stream(~seed, self->stack.spec->principal.index);
    for (size_t i = 0; i < spec->interface_count && i < CF_MAX_INTERFACES; i++) {
        cf_shared_interface *interface = &memory->interfaces[memory->interface_count++];
        snprintf(interface->name, sizeof interface->name, "%s", spec->interfaces[i].name);
        interface->bus = (uint32_t)spec->interfaces[i].bus;
    }
    struct stat input;
    if (spec->is_command && fstat(STDIN_FILENO, &input) == 0)
        memory->input = self->input = (cf_file_identity){input.st_dev, input.st_ino};
}

static bool share_memory(cf_program *self)
{
    self->memory_file = memfd_create("canflow-program", MFD_CLOEXEC);
    if (self->memory_file < 0 || ftruncate(self->memory_file, sizeof *self->memory) != 0)
        return false;
    void *memory =
        mmap(NULL, sizeof *self->memory, PROT_READ | PROT_WRITE, MAP_SHARED, self->memory_file, 0);
    self->memory = self->stack.memory = memory == MAP_FAILED ? NULL : memory;
    return self->memory;
}

static bool share_library(cf_program *self)
{
    const cf_carried_library library = cf_library_of_simulation();
    self->library_file = memfd_create("canflow-preload", MFD_CLOEXEC);
    return self->library_file >= 0 &&
           write(self->library_file, library.bytes, library.size) == (ssize_t)library.size;
}

/* Given no name, the kernel picks one, and no file is left behind. */
static bool listen_for_sockets(cf_program *self)
{
    struct sockaddr *address = (struct sockaddr *)&self->memory->address;
    address->sa_family = AF_UNIX;
    self->memory->address_size = sizeof self->memory->address;
    self->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    return self->listener >= 0 && bind(self->listener, address, sizeof address->sa_family) == 0 &&
           listen(self->listener, SOMAXCONN) == 0 &&
           getsockname(self->listener, address, &self->memory->address_size) == 0;
}

static cf_status load(cf_code **code, const cf_ecu_image *image, const cf_ecu_setting *setting,
                      cf_diag *diag)
{
    const cf_ecu_spec *ecu = setting->spec;
    cf_program *self = cf_alloc(1, sizeof *self);
    *code = &self->code;
    self->code.backend = &cf_program_backend;
    self->spec = image->context;
    self->programs = setting->programs;
    self->next = self->programs->first;
    self->programs->first = self;
    self->watchdog_ns = image->options.debug ? CF_NEVER : ecu->code.watchdog_ns;
    self->listens_until_ns = self->spec->is_command ? self->spec->listens_until_ns : CF_NEVER;
    self->memory_file = self->library_file = self->listener = -1;
    self->stack.spec = ecu;
    self->stack.port = setting->port;
    self->stack.epoch_ns = self->programs->epoch_ns;
    self->stack.site = self->code.site =
        cf_arena_printf(&self->arena, "%s:%zu", self->spec->place.file, self->spec->place.line);

    if (getenv(CF_PROGRAM_VARIABLE))
        return cf_diag_error(diag, ecu->place,
                             "this canflow is itself a program in simulated time, so it cannot "
                             "run '%s'; start it on its own",
                             ecu->name);
    const cf_status status = cf_launch_check(self->spec, !self->programs->is_paced, diag);
    if (status != CF_OK)
        return status;
    if (!share_memory(self) || !share_library(self) || !listen_for_sockets(self) ||
        access("/proc/self/task", R_OK) != 0)
        return cf_diag_fail(diag, CF_ENVIRONMENT, ecu->place,
                            "cannot make room for '%s': %s; raise the limits, and mount /proc",
                            ecu->name, strerror(errno));
    describe_machine(self, setting->seed);
    cf_can_stack_init(&self->stack);
    return CF_OK;
}

/* ---- Running ---- */

static uint64_t own_due_ns(const cf_program *self)
{
    return cf_sooner(cf_turns_due_ns(self),
                     cf_sooner(cf_can_stack_due_ns(&self->stack), cf_signal_timers_due_ns(self)));
}

static void set_time(cf_program *self, uint64_t now_ns)
{
    if (now_ns > self->stack.now_ns)
        self->spent_ns = 0;
    self->stack.now_ns = now_ns;
    atomic_store_explicit(&self->memory->now_ns, now_ns, memory_order_relaxed);
}

static void catch_up(cf_program *self)
{
    cf_can_stack_work(&self->stack);
    cf_signal_timers_fire(self);
    cf_turns_run(self);
}

static void signal_all(cf_program *self, int number)
{
    for (const cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++)
        if (at->state != CF_THREAD_NONE && at->id == at->process)
            kill(at->process, number);
    self->needs_census = true;
}

/* Lets the processes that are left end as they would on SIGTERM, in a time of their own. */
static void wind_down(cf_program *self)
{
    self->is_ending = self->memory->is_ending = self->stack.is_cut_off = true;
    self->watchdog_ns = cf_sooner(self->watchdog_ns, GRACE_NS);
    self->spent_ns = 0;
    const uint64_t until_ns = self->stack.now_ns + GRACE_NS;
    /* The command first has the terminal's SIGINT. */
    cf_turns_nudge(self, 0);
    cf_turns_run(self);
    self->spent_ns = 0;
    signal_all(self, SIGTERM);
    do {
        catch_up(self);
        self->memory->now_ns = self->stack.now_ns = own_due_ns(self);
    } while (self->thread_count && self->stack.now_ns <= until_ns && cf_program_goes_on(self) &&
             cf_watch_spend(self, 0));
}

static void judge_status(cf_program *self)
{
    const int status = self->launch.status;
    const cf_program_ending ending = cf_launch_ending(&self->launch, &self->arena);
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGSYS)
        cf_program_end_for_raw_socket(self);
    cf_program_end(self, ending.fate, ending.remedy, "%s", ending.words);
}

/* A program lasts as long as any of its processes, and the command as long as its first. Either
 * way, what it has written is still sent. */
static uint64_t look_for_end(cf_program *self)
{
    cf_launch *launch = &self->launch;
    if (cf_watch_has_process(self, launch->first) || !cf_launch_has_ended(launch, STATUS_WAIT_MS))
        return CF_NEVER;
    if (self->thread_count && !self->spec->is_command && !launch->status)
        return CF_NEVER;
    if (!self->flush_until_ns)
        self->flush_until_ns = self->stack.now_ns + FLUSH_NS;
    if (cf_can_stack_is_sending(&self->stack) && self->stack.now_ns < self->flush_until_ns)
        return self->flush_until_ns;
    judge_status(self);
    return CF_NEVER;
}

/* The command sets the length of the run, so it must not wait for ever. */
static uint64_t look_after_command(cf_program *self, uint64_t due_ns)
{
    const uint64_t now_ns = self->stack.now_ns;
    if (!self->spec->is_command || due_ns != CF_NEVER || self->programs->is_paced ||
        self->listens_until_ns != CF_NEVER)
        return self->listens_until_ns;
    if (now_ns >= self->active_ns + LONGEST_SILENCE_NS)
        cf_program_end(self, CF_FATE_HUNG,
                       "give its wait a time-out, or use --pace 1 if it waits for something "
                       "outside the run",
                       "waited for %d min with no time-out, and nothing came", LONGEST_SILENCE_MIN);
    return self->active_ns + LONGEST_SILENCE_NS;
}

static void end_listener(cf_program *self)
{
    self->listens_until_ns = CF_NEVER;
    if (self->stack.has_written || own_due_ns(self) != CF_NEVER)
        return;
    cf_program_note(self, "the command only listens, so it gets SIGTERM at the scenario's "
                          "'duration'");
    signal_all(self, SIGTERM);
    cf_turns_run(self);
}

/* They may be joined by a pipe or a socket. */
static void rouse_others(cf_program *self)
{
    for (cf_program *other = self->programs->first; other; other = other->next) {
        if (other == self || other->fate != CF_FATE_ALIVE || !cf_turns_watch_others(other))
            continue;
        other->has_company = true;
        other->stack.port.wake_at(other->stack.port.context, self->stack.now_ns);
    }
}

static void stop(cf_program *self)
{
    const cf_fate fate = self->fate;
    const char *ending = self->ending, *remedy = self->code.remedy;
    self->fate = CF_FATE_ALIVE;
    if (self->thread_count && fate != CF_FATE_HUNG)
        wind_down(self);
    cf_launch_stop(&self->launch, false);
    self->thread_count = 0;
    self->fate = fate;
    self->ending = ending;
    self->code.remedy = remedy;
}

static bool activate(cf_program *self)
{
    const uint64_t now_ns = self->stack.now_ns;
    catch_up(self);
    if (now_ns >= self->listens_until_ns)
        end_listener(self);
    if (self->programs->is_paced && now_ns >= self->look_ns) {
        self->look_ns = now_ns + PACED_LOOK_NS;
        cf_turns_nudge(self, 0);
        cf_turns_run(self);
    }
    if (self->stack.was_refused && self->stack.spec->halts)
        cf_program_end(self, CF_FATE_HALTED, NULL, "halted on a violation");

    uint64_t due_ns = cf_sooner(own_due_ns(self), look_for_end(self));
    due_ns = cf_sooner(due_ns, look_after_command(self, due_ns));
    if (self->fate != CF_FATE_ALIVE)
        stop(self);
    if (self->has_acted)
        rouse_others(self);
    self->has_acted = false;
    if (self->fate != CF_FATE_ALIVE)
        return false;
    self->stack.port.wake_at(self->stack.port.context,
                             self->programs->is_paced ? cf_sooner(due_ns, self->look_ns) : due_ns);
    return true;
}

static bool start(cf_code *code, cf_instant now)
{
    cf_program *self = (cf_program *)code;
    const cf_launch_options options = {
        .name = self->stack.spec->name,
        .spec = self->spec,
        .is_simulated = true,
        .library = cf_launch_share(self->library_file, &self->arena),
        .setting = cf_arena_printf(&self->arena, CF_PROGRAM_VARIABLE "=%s",
                                   cf_launch_share(self->memory_file, &self->arena)),
    };
    set_time(self, now.time_ns);
    cf_launch_start(&self->launch, &options);
    cf_watch_adopt(self, self->launch.first);
    return activate(self);
}

static bool wake(cf_code *code, cf_instant now)
{
    set_time((cf_program *)code, now.time_ns);
    return activate((cf_program *)code);
}

static bool tick(cf_code *code, cf_instant now)
{
    (void)code, (void)now;
    return true;
}

static bool deliver(cf_code *code, cf_instant now, const cf_payload *payload)
{
    cf_program *self = (cf_program *)code;
    if (payload->form == CF_FORM_WHOLE)
        return true;
    const cf_frame frame = cf_payload_to_frame(payload);
    set_time(self, now.time_ns);
    cf_can_stack_hear(&self->stack, payload->topic->bus, &frame);
    return activate(self);
}

static bool sent(cf_code *code, cf_instant now, size_t bus, bool was_on_wire)
{
    cf_program *self = (cf_program *)code;
    set_time(self, now.time_ns);
    cf_can_stack_sent(&self->stack, bus, was_on_wire);
    return activate(self);
}

/* ---- The end ---- */

static void unload(cf_code *code)
{
    cf_program *self = (cf_program *)code;
    stop(self);
    cf_program **link = &self->programs->first;
    while (*link != self)
        link = &(*link)->next;
    *link = self->next;
    cf_can_stack_free(&self->stack);
    if (self->memory)
        munmap(self->memory, sizeof *self->memory);
    const int files[] = {self->memory_file, self->library_file, self->listener};
    for (size_t i = 0; i < CF_COUNT(files); i++)
        if (files[i] >= 0)
            close(files[i]);
    free(self->timers);
    cf_arena_free(&self->arena);
    free(self);
}

static cf_fate fate(const cf_code *code)
{
    return ((const cf_program *)code)->fate;
}

static const char *describe_fate(const cf_code *code, cf_arena *arena)
{
    return cf_arena_printf(arena, "%s", ((const cf_program *)code)->ending);
}

const cf_backend cf_program_backend = {
    .load = load,
    .unload = unload,
    .start = start,
    .tick = tick,
    .deliver = deliver,
    .wake = wake,
    .sent = sent,
    .fate = fate,
    .describe_fate = describe_fate,
};
