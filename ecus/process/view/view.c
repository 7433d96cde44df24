#include "ecus/process/view/view.h"

#include <stdlib.h>

#include "ecus/host/host.h"
#include "ecus/process/view/conclusion.h"

enum { FLUSH_BYTES = 48 << 10 };

typedef struct {
    cf_code code; /* first */
    cf_code *inner;
    cf_views_options options;
    cf_ecu_setting setting;
    cf_ecu_port port; /* the bus's; in a fork, the copy's */
    cf_observers observers;
    cf_cast cast;
    bool has_cast, has_started, has_ended;
    cf_instant now;
    uint64_t full_buses, scripted_full_buses;
    cf_index site_numbers;
    cf_arena arena;
} watched;

/* ---- The script ---- */

static inline cf_cue cue_of(const watched *self, cf_cue_kind kind)
{
    return (cf_cue){
        .kind = (uint8_t)kind, .time_ns = self->now.time_ns, .phase = (uint8_t)self->now.phase};
}

static inline cf_cue cue_of_payload(const watched *self, cf_cue_kind kind,
                                    const cf_payload *payload)
{
    cf_cue cue = cue_of(self, kind);
    cue.label = payload->label;
    cue.topic = cf_leak_topic_number(self->setting.network, payload->topic);
    cue.bus = (uint8_t)payload->topic->bus;
    cue.id = payload->id;
    cue.length = payload->length;
    cue.flags = payload->flags;
    cue.form = payload->form;
    return cue;
}

static uint16_t number_site(watched *self, const char *site)
{
    uint16_t *number = cf_index_get(&self->site_numbers, (uintptr_t)site);
    if (number || !site || self->site_numbers.count == UINT16_MAX)
        return number ? *number : 0;
    char text[CF_LEAK_TEXT_SIZE] = "";
    cf_cue cue = cue_of(self, CF_CUE_SITE);
    snprintf(text, sizeof text, "%s", site);
    cue.length = (uint16_t)strlen(text);
    cf_script_add(&self->cast.script, cue, (const uint8_t *)text);
    number = CF_ARENA_NEW(&self->arena, uint16_t, 1);
    cf_index_put(&self->site_numbers, (uintptr_t)site, number);
    return *number = (uint16_t)self->site_numbers.count;
}

static void note_unwatched(watched *self, const cf_payload *payload)
{
    const cf_topic *topic = payload->topic;
    const ifc_label_t label = cf_observers_of_write(&self->observers, topic, payload->label,
                                                    cf_releases_of_phase(self->now.phase));
    ifc_label_t part;
    for (size_t cursor = 0; cf_observers_next_part(topic, label, &cursor, &part);)
        if (cf_observers_find(&self->observers, part) == CF_UNWATCHED)
            cf_watch_note_gap(self->options.watch,
                              "it needs more than the limit of %d views, so %s and perhaps other "
                              "messages have none",
                              CF_MAX_VIEWS, topic->full_name);
}

static bool is_original(const watched *self)
{
    return self->port.context == self->setting.port.context;
}

static inline cf_write_verdict add_write(watched *self, cf_payload payload,
                                         cf_write_verdict verdict)
{
    if (!is_original(self) || !self->has_started)
        return verdict;
    payload.topic = verdict.topic;
    payload.label = verdict.label;
    payload.form = verdict.is_piece ? CF_FORM_PIECE : payload.form;
    cf_cue cue = cue_of_payload(self, verdict.refused ? CF_CUE_REFUSAL : CF_CUE_WRITE, &payload);
    cue.detail = number_site(self, self->code.site);
    cue.is_silent = verdict.is_silent;
    cf_script_add(&self->cast.script, cue, payload.data);
    if ((self->observers.is_cut || payload.topic->is_special) && !verdict.refused &&
        !*self->options.watch->gap)
        note_unwatched(self, &payload);
    return verdict;
}

static void add_end(watched *self, cf_fate fate)
{
    cf_cue cue = cue_of(self, CF_CUE_END);
    cue.detail = (uint16_t)fate;
    cf_script_add(&self->cast.script, cue, NULL);
    self->has_ended = true;
}

/* After the activation, which `is_alive` is the result of. One that the code died in is left out.
 */
static inline bool add_activation(watched *self, cf_cue cue, const uint8_t *data, bool is_alive)
{
    if (self->full_buses != self->scripted_full_buses) {
        cf_cue full = cue_of(self, CF_CUE_FULL);
        full.label = self->scripted_full_buses = self->full_buses;
        cf_script_add(&self->cast.script, full, NULL);
    }
    const cf_fate fate = is_alive ? CF_FATE_ALIVE : self->inner->backend->fate(self->inner);
    if (is_alive || cf_fate_is_chosen(fate))
        cf_script_add(&self->cast.script, cue, data);
    if (!is_alive) {
        self->code.remedy = self->inner->remedy;
        add_end(self, fate);
    }
    if (self->cast.script.length >= FLUSH_BYTES)
        cf_cast_flush(&self->cast, self->now.time_ns);
    return is_alive;
}

/* ---- The port that the code has ---- */

static cf_write_verdict take_write(void *context, const cf_payload *payload)
{
    watched *self = context;
    self->code.site = self->inner->site;
    return add_write(self, *payload, self->port.write(self->port.context, payload));
}

static cf_write_verdict take_send(void *context, size_t bus, const cf_frame *frame,
                                  ifc_label_t current)
{
    watched *self = context;
    self->code.site = self->inner->site;
    return add_write(self, cf_payload_of_frame(NULL, frame, current),
                     self->port.send(self->port.context, bus, frame, current));
}

static void refusal(void *context, const cf_refusal *refused)
{
    const watched *self = context;
    self->port.refusal(self->port.context, refused);
}

static void record(void *context)
{
    const watched *self = context;
    self->port.record(self->port.context);
}

static void wake_at(void *context, uint64_t time_ns)
{
    const watched *self = context;
    self->port.wake_at(self->port.context, time_ns);
}

static bool await_room(void *context, size_t bus)
{
    watched *self = context;
    const bool has_room = self->port.await_room(self->port.context, bus);
    self->full_buses = has_room ? self->full_buses & ~CF_BIT(bus) : self->full_buses | CF_BIT(bus);
    return has_room;
}

/* ---- The back end ---- */

static cf_status open_cast(watched *self, cf_code *original, cf_diag *diag)
{
    self->cast = (cf_cast){.image = self->options.image,
                           .setting = &self->setting,
                           .observers = &self->observers,
                           .escapes = self->options.escapes,
                           .is_serial = self->options.is_serial,
                           .original = original,
                           .port = &self->port};
    self->has_cast = true;
    return cf_cast_open(&self->cast, diag);
}

static cf_status load(cf_code **code, const cf_ecu_image *image, const cf_ecu_setting *setting,
                      cf_diag *diag)
{
    const cf_views_options *options = image->context;
    const cf_backend *backend = options->image->backend;
    cf_observers observers;
    cf_observers_plan(&observers, setting->network, setting->spec);
    options->watch->view_count = (uint32_t)observers.view_count;
    if (!observers.view_count) {
        options->watch->is_complete = true;
        cf_observers_free(&observers);
        return backend->load(code, options->image, setting, diag);
    }

    watched *self = cf_alloc(1, sizeof *self);
    *self = (watched){.code = {.backend = &cf_view_backend},
                      .options = *options,
                      .setting = *setting,
                      .port = setting->port,
                      .observers = observers};
    *code = &self->code;
    cf_ecu_setting inner = *setting;
    inner.port = (cf_ecu_port){.context = self,
                               .write = take_write,
                               .send = take_send,
                               .refusal = refusal,
                               .record = record,
                               .wake_at = wake_at,
                               .await_room = await_room};
    /* Code in this process is forked as it is loaded, which gives the copies its addresses. Any
     * other is loaded again. */
    const bool is_forked = backend == &cf_host_backend && !options->is_serial;
    cf_status status = is_forked ? CF_OK : open_cast(self, NULL, diag);
    if (status == CF_OK)
        status = backend->load(&self->inner, options->image, &inner, diag);
    return status == CF_OK && is_forked ? open_cast(self, self->inner, diag) : status;
}

void cf_views_finish(cf_code *code, uint64_t end_ns)
{
    watched *self = (watched *)code;
    if (code->backend != &cf_view_backend || !self->has_started)
        return;
    if (!self->has_ended) {
        self->now.time_ns = end_ns > self->now.time_ns ? end_ns : self->now.time_ns;
        add_end(self, CF_FATE_ALIVE);
    }
    cf_cast_flush(&self->cast, CF_NEVER);
    if (!self->options.is_serial)
        cf_views_conclude(&self->cast, self->options.watch);
}

static void unload(cf_code *code)
{
    watched *self = (watched *)code;
    if (self->inner)
        self->inner->backend->unload(self->inner);
    if (self->has_ended && self->options.is_serial)
        cf_views_conclude(&self->cast, self->options.watch);
    if (self->has_cast)
        cf_cast_close(&self->cast);
    cf_observers_free(&self->observers);
    free(self->site_numbers.slots);
    cf_arena_free(&self->arena);
    free(self);
}

static watched *enter(cf_code *code, cf_instant now)
{
    watched *self = (watched *)code;
    self->now = now;
    return self;
}

static bool start(cf_code *code, cf_instant now)
{
    watched *self = enter(code, now);
    self->has_started = true;
    return add_activation(self, cue_of(self, CF_CUE_START), NULL,
                          self->inner->backend->start(self->inner, now));
}

static bool tick(cf_code *code, cf_instant now)
{
    watched *self = enter(code, now);
    return add_activation(self, cue_of(self, CF_CUE_TICK), NULL,
                          self->inner->backend->tick(self->inner, now));
}

static bool deliver(cf_code *code, cf_instant now, const cf_payload *payload)
{
    watched *self = enter(code, now);
    return add_activation(self, cue_of_payload(self, CF_CUE_DELIVERY, payload), payload->data,
                          self->inner->backend->deliver(self->inner, now, payload));
}

static bool wake(cf_code *code, cf_instant now)
{
    watched *self = enter(code, now);
    self->full_buses = 0;
    return add_activation(self, cue_of(self, CF_CUE_WAKE), NULL,
                          self->inner->backend->wake(self->inner, now));
}

static bool sent(cf_code *code, cf_instant now, size_t bus, bool was_on_wire)
{
    watched *self = enter(code, now);
    cf_cue cue = cue_of(self, CF_CUE_SENT);
    cue.bus = (uint8_t)bus;
    cue.detail = was_on_wire;
    return add_activation(self, cue, NULL,
                          self->inner->backend->sent(self->inner, now, bus, was_on_wire));
}

static cf_fate fate(const cf_code *code)
{
    const cf_code *inner = ((const watched *)code)->inner;
    return inner->backend->fate(inner);
}

static const char *describe_fate(const cf_code *code, cf_arena *arena)
{
    const cf_code *inner = ((const watched *)code)->inner;
    return inner->backend->describe_fate(inner, arena);
}

static const char *locate_fault(const cf_code *code, cf_arena *arena)
{
    const cf_code *inner = ((const watched *)code)->inner;
    return inner->backend->locate_fault ? inner->backend->locate_fault(inner, arena) : NULL;
}

const cf_backend cf_view_backend = {
    .load = load,
    .unload = unload,
    .start = start,
    .tick = tick,
    .deliver = deliver,
    .wake = wake,
    .sent = sent,
    .fate = fate,
    .describe_fate = describe_fate,
    .locate_fault = locate_fault,
};
