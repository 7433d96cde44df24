#include "ecus/host/instance.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "ecus/fields.h"

static cf_ecu *ecu_of(const cf_code *code)
{
    return (cf_ecu *)((char *)code - offsetof(cf_ecu, code));
}

static void open_library(void *ecu, const void *path)
{
    ((cf_ecu *)ecu)->library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
}

static void close_library(void *ecu, const void *unused)
{
    (void)unused;
    dlclose(((cf_ecu *)ecu)->library);
}

/* A struct up to this size is zeroed without a call. */
enum { SMALL_FIELDS = 64 };

static cf_handler find_handler(const cf_ecu *self, const char *name)
{
    cf_handler handler = {.name = name};
    void *symbol = self->library ? dlsym(self->library, name) : NULL;
    memcpy(&handler.function, &symbol, sizeof symbol);
    return handler;
}

static void make_mailboxes(cf_ecu *self, const cf_ecu_image *image)
{
    const cf_network *network = self->setting.network;
    size_t largest = SMALL_FIELDS;
    self->mailboxes = CF_ARENA_NEW(&self->arena, cf_mailbox *, network->topic_count);
    for (size_t i = 0; i < network->topic_count; i++) {
        if (!image->handlers[i])
            continue;
        cf_mailbox *mailbox = self->mailboxes[i] = CF_ARENA_NEW(&self->arena, cf_mailbox, 1);
        mailbox->topic = network->topics[i];
        mailbox->fields_size = cf_fields_size(&mailbox->topic->message);
        if (cf_ecu_subscribes(self->setting.spec, mailbox->topic))
            mailbox->handler = find_handler(self, image->handlers[i]);
        largest = mailbox->fields_size > largest ? mailbox->fields_size : largest;
    }
    self->fields = cf_arena_alloc(&self->arena, largest, 1);
}

static cf_status load(cf_code **code, const cf_ecu_image *image, const cf_ecu_setting *setting,
                      cf_diag *diag)
{
    const cf_ecu_spec *spec = setting->spec;
    cf_ecu *self = cf_alloc(1, sizeof *self);
    self->code.backend = &cf_host_backend;
    *code = &self->code;
    self->setting = *setting;
    if (!cf_task_init(&self->task, spec->code.watchdog_ns))
        return cf_diag_fail(diag, CF_ENVIRONMENT, spec->place,
                            "no memory for the stack of '%s'; raise the limit", spec->name);
    self->task.random = cf_random_stream(setting->seed, spec->principal.index);

    self->handler_name = "a constructor";
    if (cf_task_call(&self->task, open_library, self, image->library) && !self->library)
        return cf_diag_fail(diag, CF_ENVIRONMENT, spec->place,
                            "cannot load the code of '%s': %s; set CANFLOW_CACHE to a folder "
                            "from which programs may run",
                            spec->name, dlerror());
    self->on_start = find_handler(self, "on_start");
    self->on_tick = find_handler(self, "on_tick");
    self->on_frame = find_handler(self, "on_frame");
    make_mailboxes(self, image);
    return CF_OK;
}

static void unload(cf_code *code)
{
    cf_ecu *self = ecu_of(code);
    if (self->library)
        cf_task_call(&self->task, close_library, self, NULL);
    cf_task_free(&self->task);
    cf_arena_free(&self->arena);
    free(self);
}

/* `cause` is the topic of the frame being handled, and `label` that frame's. */
static bool activate(cf_ecu *self, cf_handler handler, const void *argument, const cf_topic *cause,
                     ifc_label_t label)
{
    const cf_principal *principal = &self->setting.spec->principal;
    self->handler_name = handler.name;
    self->handles_frame = cause;
    self->first_label = ifc_join(principal->label, label);
    self->rises[0] = (cf_rise){.label = self->first_label, .topic = cause};
    self->rise_count = 1;
    /* In `off` a frame can be above the clearance, but there nothing looks at the context. */
    ifc_init(&self->context, self->first_label, principal->clearance);
    return cf_task_call(&self->task, handler.function, self, argument);
}

static bool start(cf_code *code, cf_instant now)
{
    cf_ecu *self = ecu_of(code);
    self->now = now;
    return !self->on_start.function || activate(self, self->on_start, NULL, NULL, IFC_BOTTOM);
}

static bool tick(cf_code *code, cf_instant now)
{
    cf_ecu *self = ecu_of(code);
    self->now = now;
    return !self->on_tick.function || activate(self, self->on_tick, NULL, NULL, IFC_BOTTOM);
}

static inline void copy_payload(uint8_t *to, const cf_payload *payload)
{
    const size_t size = cf_payload_size(payload);
    memset(to, 0, CF_FD_MAX_LENGTH);
    if (size == CF_CLASSIC_MAX_LENGTH) /* the usual case needs no call */
        memcpy(to, payload->data, CF_CLASSIC_MAX_LENGTH);
    else
        memcpy(to, payload->data, size);
}

static bool call_on_frame(cf_ecu *self, const cf_payload *payload)
{
    cf_ecu_frame *seen = &self->frame;
    memset(seen, 0, sizeof *seen);
    seen->id = payload->id;
    seen->bus = (uint16_t)payload->topic->bus;
    seen->length = (uint8_t)payload->length;
    seen->extended = (payload->flags & CF_FRAME_EXTENDED) != 0;
    seen->remote = (payload->flags & CF_FRAME_REMOTE) != 0;
    seen->fd = (payload->flags & CF_FRAME_FD) != 0;
    copy_payload(seen->data, payload);
    return activate(self, self->on_frame, seen, payload->topic, payload->label);
}

static bool deliver(cf_code *code, cf_instant now, const cf_payload *payload)
{
    cf_ecu *self = ecu_of(code);
    const cf_topic *topic = payload->topic;
    const bool has_mailbox = topic->index < self->setting.network->topic_count &&
                             !(payload->flags & CF_FRAME_REMOTE) && payload->form != CF_FORM_PIECE;
    cf_mailbox *mailbox = has_mailbox ? self->mailboxes[topic->index] : NULL;
    self->now = now;
    if (mailbox) {
        copy_payload(mailbox->latest, payload);
        mailbox->has_arrived = true;
    }
    if (self->on_frame.function && payload->form != CF_FORM_WHOLE && !call_on_frame(self, payload))
        return false;
    if (!mailbox || !mailbox->handler.function)
        return true;
    if (mailbox->fields_size <= SMALL_FIELDS)
        memset(self->fields, 0, SMALL_FIELDS);
    else
        memset(self->fields, 0, mailbox->fields_size);
    cf_fields_unpack(&topic->message, mailbox->latest, self->fields);
    return activate(self, mailbox->handler, self->fields, topic, payload->label);
}

static cf_fate fate(const cf_code *code)
{
    return (cf_fate)ecu_of(code)->task.fate;
}

static const char *describe_fate(const cf_code *code, cf_arena *arena)
{
    const cf_ecu *self = ecu_of(code);
    const char *where = self->handler_name;
    switch (fate(code)) {
    case CF_FATE_CRASHED:
        return cf_arena_printf(arena, "crashed (%s) in %s", strsignal(self->task.detail), where);
    case CF_FATE_OVERFLOWED:
        return cf_arena_printf(arena, "crashed (stack overflow) in %s", where);
    case CF_FATE_HUNG:
        return cf_arena_printf(arena, "did not return from %s within its watchdog's %g s", where,
                               (double)self->setting.spec->code.watchdog_ns / 1e9);
    case CF_FATE_EXITED:
        return cf_arena_printf(arena, "called exit(%d) in %s", (int)self->task.detail, where);
    case CF_FATE_HALTED:
        return cf_arena_printf(arena, "halted on a violation in %s", where);
    case CF_FATE_ALIVE:
        break;
    }
    return "is running";
}

const cf_backend cf_host_backend = {
    .load = load,
    .unload = unload,
    .start = start,
    .tick = tick,
    .deliver = deliver,
    .fate = fate,
    .describe_fate = describe_fate,
};
