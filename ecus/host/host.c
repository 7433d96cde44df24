/* Loading and unloading an ECU, and saying how it ended. */
#include "ecus/host/instance.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "bus/policy/delivery.h"
#include "ecus/fields.h"

static cf_handler find_handler(const cf_host *self, const char *name)
{
    return (cf_handler){cf_library_find(&self->library, name), name};
}

/* Returns the size of the largest struct. */
static size_t make_mailboxes(cf_host *self)
{
    const cf_network *network = self->setting.network;
    const cf_ecu_spec *spec = self->setting.spec;
    size_t largest = CF_SMALL_FIELDS, longest = CF_FD_MAX_LENGTH;
    self->mailboxes = CF_ARENA_NEW(&self->arena, cf_mailbox *, network->topic_count);
    for (size_t i = 0; i < network->topic_count; i++) {
        if (!self->image->handlers[i])
            continue;
        const cf_topic *topic = network->topics[i];
        const size_t room =
            topic->message.length > CF_FD_MAX_LENGTH ? topic->message.length : CF_FD_MAX_LENGTH;
        cf_mailbox *mailbox = self->mailboxes[i] =
            cf_arena_alloc(&self->arena, 1, sizeof *mailbox + room);
        mailbox->topic = topic;
        mailbox->label = cf_delivery_read_label(topic, spec->principal.clearance);
        mailbox->layout = cf_layout_make(&topic->message, &self->arena);
        mailbox->room = room;
        mailbox->outer = topic->outer ? self->mailboxes[topic->outer->index] : NULL;
        if (cf_ecu_subscribes(spec, topic))
            mailbox->handler = find_handler(self, self->image->handlers[i]);
        largest = mailbox->layout.size > largest ? mailbox->layout.size : largest;
        longest = room > longest ? room : longest;
    }
    self->outgoing = cf_arena_alloc(&self->arena, longest, 1);
    return largest;
}

/* Gives the end of `size` bytes in the ECU's home, or NULL. What reads past a frame or a message
 * finds zeros, or under the sanitizers a fault. */
static char *lend(cf_host *self, cf_region_kind kind, size_t size)
{
    /* At the same place in their pages, all ECUs' would compete for a few lines of the cache. */
    const size_t stagger = (3 * self->setting.spec->principal.index + kind) % 29 * 128;
    const size_t slack = self->image->options.sanitize ? 0 : cf_region_round_up(1) + stagger;
    cf_region *region = &self->regions[kind - CF_REGION_HANDLE];
    if (!cf_region_reserve(region, self->image->home, kind, size + slack) ||
        !cf_region_open(region, 0, region->size))
        return NULL;
    return region->start + region->size - slack;
}

static bool make_home(cf_host *self)
{
    const cf_ecu_image *image = self->image;
    char *handle = lend(self, CF_REGION_HANDLE, sizeof(cf_ecu));
    char *frame = lend(self, CF_REGION_FRAME, sizeof(cf_ecu_frame));
    self->end_of_fields = lend(self, CF_REGION_FIELDS, make_mailboxes(self));
    if (!handle || !frame || !self->end_of_fields)
        return false;
    self->handle = (cf_ecu *)handle - 1;
    self->frame = (cf_ecu_frame *)frame - 1;
    self->heap.home = image->home;
    return cf_task_init(&self->task, image->home,
                        image->options.debug ? 0 : self->setting.spec->code.watchdog_ns);
}

static cf_status load(cf_code **code, const cf_ecu_image *image, const cf_ecu_setting *setting,
                      cf_diag *diag)
{
    const cf_ecu_spec *spec = setting->spec;
    cf_host *self = cf_alloc(1, sizeof *self);
    self->code.backend = &cf_host_backend;
    *code = &self->code;
    self->setting = *setting;
    self->image = image;
    self->random = cf_random_stream(setting->seed, spec->principal.index);
    if (image->library && !cf_library_open(&self->library, image->library))
        return cf_diag_fail(diag, CF_ENVIRONMENT, spec->place,
                            "cannot load the code of '%s': %s; set CANFLOW_CACHE to a folder "
                            "from which programs may run",
                            spec->name, dlerror());
    if (!make_home(self))
        return cf_diag_fail(diag, CF_ENVIRONMENT, spec->place,
                            "no memory for the stack of '%s'; raise the limit", spec->name);
    if (image->options.sanitize)
        cf_sanitizer_adopt(&self->task);
    self->on_start = find_handler(self, "on_start");
    self->on_tick = find_handler(self, "on_tick");
    self->on_frame = find_handler(self, "on_frame");
    self->loop.function = cf_library_find(&self->library, "main");
    if (image->awaits_frames)
        self->loop.letters = CF_ARENA_NEW(&self->arena, cf_letter, CF_MAX_LETTERS);
    return CF_OK;
}

/* ---- The end ---- */

static cf_write_verdict ignore_write(void *unused, const cf_payload *payload)
{
    (void)unused, (void)payload;
    return (cf_write_verdict){0};
}

static cf_write_verdict ignore_send(void *unused, size_t bus, const cf_frame *frame,
                                    ifc_label_t current)
{
    (void)bus, (void)frame, (void)current;
    return ignore_write(unused, NULL);
}

static void ignore_refusal(void *unused, const cf_refusal *refusal)
{
    (void)unused, (void)refusal;
}

static void say_farewell(cf_host *self, cf_stack_function *function, void *argument)
{
    cf_host_begin(self, "a destructor", NULL, IFC_BOTTOM);
    cf_task_call(&self->task, function, argument, NULL);
}

/* The run is over, so nothing that these do counts. They write the counts of coverage, and only for
 * that are a dead ECU's run. */
static void run_destructors(cf_host *self)
{
    self->setting.port =
        (cf_ecu_port){.write = ignore_write, .send = ignore_send, .refusal = ignore_refusal};
    if (self->image->counts) {
        setenv("GCOV_PREFIX", self->image->counts, 1);
        setenv("GCOV_PREFIX_STRIP", "4096", 1);
    }
    for (const cf_farewell *next = self->farewells; next; next = next->earlier)
        say_farewell(self, next->function, next->argument);
    for (cf_stack_function *const *next = self->library.end; next != self->library.destructors;)
        say_farewell(self, *--next, NULL);
}

static void unload(cf_code *code)
{
    cf_host *self = cf_host_of(code);
    if (self->activation.name && (self->task.fate == CF_FATE_ALIVE || self->image->counts))
        run_destructors(self);
    cf_library_close(&self->library);
    cf_sanitizer_release(&self->task);
    cf_task_free(&self->task);
    cf_ecu_heap_free(&self->heap);
    for (size_t i = 0; i < CF_COUNT(self->regions); i++)
        cf_region_free(&self->regions[i]);
    cf_arena_free(&self->arena);
    free(self);
}

/* ---- Faults ---- */

void cf_host_fail(const char *site, const char *format, ...)
{
    cf_host *self = cf_host_current();
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(self->cause, sizeof self->cause, format, arguments);
    va_end(arguments);
    self->fault_site = site && strchr(site, ':') ? site : NULL;
    cf_task_fail(self->cause);
}

void cf_ecu_fail_guard(const char *site, const char *what)
{
    cf_host_fail(site, "%s", what);
}

static cf_fate fate(const cf_code *code)
{
    return (cf_fate)cf_host_of(code)->task.fate;
}

static const char *describe_crash(const cf_host *self)
{
    const char *cause = self->image->options.sanitize ? cf_sanitizer_finding() : NULL;
    cause = cause ? cause : self->task.cause;
    return cause ? cause : strsignal(self->task.detail);
}

static const char *describe_fate(const cf_code *code, cf_arena *arena)
{
    const cf_host *self = cf_host_of(code);
    const char *where = self->activation.name;
    const double watchdog_s = (double)self->setting.spec->code.watchdog_ns / 1e9;
    const bool is_in_main = where && !strcmp(where, "main");
    switch (fate(code)) {
    case CF_FATE_CRASHED:
        return cf_arena_printf(arena, "crashed (%s) in %s", describe_crash(self), where);
    case CF_FATE_OVERFLOWED:
        return cf_arena_printf(arena, "crashed (stack overflow) in %s", where);
    case CF_FATE_HUNG:
        return cf_arena_printf(arena, "did not %s %s within its watchdog's %g s",
                               is_in_main ? "wait in" : "return from", where, watchdog_s);
    case CF_FATE_EXITED:
        return is_in_main
                   ? cf_arena_printf(arena, "left main with status %d", (int)self->task.detail)
                   : cf_arena_printf(arena, "called exit(%d) in %s", (int)self->task.detail, where);
    case CF_FATE_HALTED:
        return cf_arena_printf(arena, "halted on a violation in %s", where);
    default:
        return "is running";
    }
}

cf_fault_place cf_host_trace_fault(const cf_code *code)
{
    const cf_host *self = cf_host_of(code);
    cf_fault_place place = {0};
    snprintf(place.site, sizeof place.site, "%s", self->fault_site ? self->fault_site : "");
    if (self->task.fate != CF_FATE_HALTED)
        cf_library_trace(&self->library, self->task.trace, &place);
    return place;
}

static const char *locate_fault(const cf_code *code, cf_arena *arena)
{
    const cf_fault_place place = cf_host_trace_fault(code);
    return cf_fault_place_name(&place, cf_host_of(code)->image->library, arena);
}

const cf_backend cf_host_backend = {
    .load = load,
    .unload = unload,
    .start = cf_host_start,
    .tick = cf_host_tick,
    .deliver = cf_host_deliver,
    .wake = cf_main_loop_wake,
    .fate = fate,
    .describe_fate = describe_fate,
    .locate_fault = locate_fault,
};
