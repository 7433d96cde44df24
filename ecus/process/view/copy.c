#include "ecus/process/view/copy.h"

#include <stdlib.h>

#include "bus/policy/delivery.h"
#include "bus/policy/tracker.h"
#include "ecus/process/view/compare.h"

enum { MAX_TURNS_AT_ONCE = 1000000, MAX_REFUSALS_AT_ONCE = 256 };

struct cf_copy {
    cf_ecu_setting setting;
    cf_observers *observers;
    cf_copy_role role;
    cf_copy_report *report;
    cf_code *code;
    bool is_alive, has_given_up;
    cf_classifier classifier;
    cf_tracker heard, written;
    cf_comparison comparison;
    cf_secrets secrets;
    const char **sites;
    size_t site_count, site_capacity;

    cf_instant now;
    uint64_t wake_ns;
    bool awaits_room;
    uint64_t full_buses;              /* the original's */
    uint64_t unsent[2][CF_MAX_BUSES]; /* by side, for code that is told of its frames' ends */
    uint64_t unsent_buses;            /* on which the copy may have some */

    /* In this instant. */
    int64_t writes_behind;
    size_t refusal_count, turns;
    struct {
        const cf_topic *topic;
        bool is_silent;
        ifc_label_t from;
    } refusals[MAX_REFUSALS_AT_ONCE]; /* the original's, that no write of the copy has met yet */

    uint8_t room[CF_MAX_PAYLOAD + 1];
    cf_arena arena;
};

static double seconds(const cf_copy *self)
{
    return (double)self->now.time_ns / 1e9;
}

/* What someone with this clearance is given of the payload. */
static cf_delivery give(cf_copy *self, ifc_label_t clearance, const cf_payload *payload)
{
    return cf_delivery_decide(&self->setting.guard, &(cf_principal){.clearance = clearance},
                              payload, NULL, self->room);
}

/* ---- Writes ---- */

static bool judges(cf_copy *self, ifc_label_t label)
{
    const int view = cf_observers_find(self->observers, label);
    return self->role.kind == CF_COPY_CONTROL ? view >= 0 : view == self->role.view;
}

typedef bool part_visitor(cf_copy *self, const cf_seen *part);

/* Shows the visitor each part of a write that this copy judges, as it would be on the wire.
 * Returns whether the visitor said yes to any. */
static inline bool visit_parts(cf_copy *self, cf_payload payload, const char *site,
                               part_visitor *visit)
{
    const cf_topic *topic = payload.topic;
    cf_frame limited;
    if (topic->releases) {
        payload.label = cf_observers_of_write(self->observers, topic, payload.label,
                                              cf_releases_of_phase(self->now.phase));
        const cf_release *limit = cf_guard_find_limit(
            &self->setting.guard, &self->setting.spec->principal, topic, self->now.phase);
        if (limit && payload.form == CF_FORM_FRAME) {
            limited = cf_payload_to_frame(&payload);
            cf_guard_apply_limit(limit, &limited);
            payload = cf_payload_of_frame(topic, &limited, payload.label);
        }
    }
    /* A piece cannot be masked. */
    if (payload.form == CF_FORM_PIECE)
        payload.label = ifc_join(payload.label, topic->signal_bound);
    if (!topic->signal_labels || payload.form == CF_FORM_PIECE)
        return judges(self, payload.label) && visit(self, &(cf_seen){payload, site});
    bool any = false;
    ifc_label_t part;
    for (size_t cursor = 0; cf_observers_next_part(topic, payload.label, &cursor, &part);) {
        if (!judges(self, part))
            continue;
        cf_seen seen = {give(self, part, &payload).payload, site};
        seen.payload.label = part;
        any |= visit(self, &seen);
    }
    return any;
}

static bool add_original(cf_copy *self, const cf_seen *part)
{
    if (self->secrets.count)
        self->report->watch.has_compared = true;
    cf_comparison_add(&self->comparison, CF_ORIGINAL, part);
    return true;
}

static bool add_own(cf_copy *self, const cf_seen *part)
{
    cf_comparison_add(&self->comparison, CF_COPY, part);
    return true;
}

static bool is_expected(cf_copy *self, const cf_seen *part)
{
    return cf_comparison_expects(&self->comparison, part);
}

/* A refusal is reported as such. So the copy is refused where the original was, and neither the
 * missing frame nor what the code makes of the refusal shows as a leak. */
static void share_refusal(cf_copy *self, const cf_payload *payload, cf_write_verdict *verdict)
{
    for (size_t i = 0; i < self->refusal_count; i++) {
        if (self->refusals[i].topic != payload->topic)
            continue;
        if (!verdict->refused && visit_parts(self, *payload, NULL, is_expected))
            return;
        *verdict = (cf_write_verdict){.refused = true,
                                      .is_silent = self->refusals[i].is_silent,
                                      .topic = payload->topic,
                                      .label = self->refusals[i].from};
        self->refusals[i] = self->refusals[--self->refusal_count];
        return;
    }
}

/* `name` is what the engine would take the payload for. */
static inline cf_write_verdict write_as(cf_copy *self, const cf_payload *payload, cf_name name)
{
    const cf_principal *writer = &self->setting.spec->principal;
    cf_write_verdict verdict = name.label == name.topic->label &&
                                       cf_guard_is_plain_write(writer, payload->label, name.topic)
                                   ? (cf_write_verdict){.topic = name.topic, .label = name.label}
                                   : cf_guard_judge(&self->setting.guard, writer, payload->label,
                                                    name, cf_releases_of_phase(self->now.phase));
    cf_payload written = *payload;
    written.topic = name.topic;
    written.label = verdict.label;
    share_refusal(self, &written, &verdict);
    if (!verdict.refused) {
        self->writes_behind--;
        visit_parts(self, written, self->code ? self->code->site : NULL, add_own);
    }
    return verdict;
}

static cf_write_verdict take_write(void *context, const cf_payload *payload)
{
    const cf_topic *topic = payload->topic;
    if (!topic->is_special && payload->form == CF_FORM_FRAME)
        return write_as(context, payload, (cf_name){topic, topic->label});
    cf_bulk *bulk =
        payload->form == CF_FORM_WHOLE ? cf_bulk_fit(topic, payload->data, payload->length) : NULL;
    const cf_name name = cf_name_write(topic, bulk, payload->id);
    free(bulk);
    return write_as(context, payload, name);
}

static cf_write_verdict write_piece(cf_copy *self, cf_payload payload, const cf_frame *frame)
{
    const cf_piece piece = cf_tracker_hear_write(&self->written, &self->heard, payload.topic, frame,
                                                 self->now.time_ns);
    payload.form = piece.role ? CF_FORM_PIECE : CF_FORM_FRAME;
    const cf_write_verdict verdict = write_as(self, &payload, piece.name);
    if (verdict.refused)
        cf_piece_forget(&piece);
    return verdict;
}

static cf_write_verdict take_send(void *context, size_t bus, const cf_frame *frame,
                                  ifc_label_t current)
{
    cf_copy *self = context;
    const cf_topic *topic = cf_classify(&self->classifier, bus, frame->id, frame->flags);
    if (!topic->is_carrier && !cf_guard_bus_admits(&self->setting.spec->principal,
                                                   &self->setting.network->buses[bus], topic))
        return (cf_write_verdict){.refused = true, .topic = topic, .label = topic->label};
    const cf_payload payload = cf_payload_of_frame(topic, frame, current);
    const cf_write_verdict verdict =
        topic->is_carrier ? write_piece(self, payload, frame) : take_write(self, &payload);
    if (!verdict.refused && self->comparison.keeps_order) {
        self->unsent[CF_COPY][bus]++;
        self->unsent_buses |= CF_BIT(bus);
    }
    return verdict;
}

static void ignore_refusal(void *context, const cf_refusal *refusal)
{
    (void)context, (void)refusal;
}

static void ignore_record(void *context)
{
    (void)context;
}

/* ---- Waiting ---- */

static void wake_at(void *context, uint64_t time_ns)
{
    cf_copy *self = context;
    self->wake_ns = time_ns > self->now.time_ns ? time_ns : self->now.time_ns;
}

/* A copy has no queue. It gets as far as the original did before that found its own full. */
static bool await_room(void *context, size_t bus)
{
    cf_copy *self = context;
    const bool has_room = !(self->full_buses & CF_BIT(bus)) || self->writes_behind > 0 ||
                          cf_comparison_is_behind(&self->comparison);
    self->awaits_room |= !has_room;
    return has_room;
}

cf_ecu_port cf_copy_port(cf_copy *self)
{
    return (cf_ecu_port){.context = self,
                         .write = take_write,
                         .send = take_send,
                         .refusal = ignore_refusal,
                         .record = ignore_record,
                         .wake_at = wake_at,
                         .await_room = await_room};
}

/* ---- Activations ---- */

/* Code that chooses to end has decided to write no more, and is compared on. One that dies says
 * nothing about what it would have written. */
static void notice_end(cf_copy *self, bool is_alive)
{
    if (is_alive)
        return;
    self->is_alive = false;
    const cf_backend *backend = self->code->backend;
    if (cf_fate_is_chosen(backend->fate(self->code)))
        return;
    self->has_given_up = true;
    cf_watch_note_gap(&self->report->watch, "without its secrets it %s at %.15g s",
                      backend->describe_fate(self->code, &self->arena), seconds(self));
}

/* Code that never lets time pass would hold the copy for good. */
static void count_turn(cf_copy *self)
{
    atomic_fetch_add_explicit(&self->report->steps, 1, memory_order_relaxed);
    if (++self->turns < MAX_TURNS_AT_ONCE)
        return;
    self->is_alive = false;
    self->has_given_up = true;
    cf_watch_note_gap(&self->report->watch, "without its secrets it lets no time pass at %.15g s",
                      seconds(self));
}

static void tell_sent(cf_copy *self, size_t bus, bool was_on_wire)
{
    self->unsent[CF_COPY][bus]--;
    notice_end(self, self->code->backend->sent(self->code, self->now, bus, was_on_wire));
    count_turn(self);
}

/* A copy has no bus. Its frames end when the original's do, and at once if that has none waiting.
 */
static void send_the_rest(cf_copy *self)
{
    for (uint64_t buses = self->unsent_buses; buses; buses &= buses - 1) {
        const size_t bus = (size_t)__builtin_ctzll(buses);
        while (self->is_alive && self->unsent[CF_COPY][bus] && !self->unsent[CF_ORIGINAL][bus])
            tell_sent(self, bus, true);
    }
}

static void wake(cf_copy *self)
{
    self->wake_ns = CF_NEVER;
    self->awaits_room = false;
    notice_end(self, self->code->backend->wake(self->code, self->now));
    count_turn(self);
}

static void move_to(cf_copy *self, uint64_t time_ns, unsigned phase)
{
    if (time_ns > self->now.time_ns) {
        cf_comparison_settle(&self->comparison, self->now.time_ns);
        self->writes_behind = 0;
        self->refusal_count = self->turns = 0;
    }
    self->now = (cf_instant){time_ns, phase};
}

static void wake_until(cf_copy *self, uint64_t time_ns)
{
    while (time_ns > self->now.time_ns) {
        send_the_rest(self);
        if (!self->is_alive || self->wake_ns >= time_ns)
            return;
        move_to(self, self->wake_ns, cf_network_phase_at(self->setting.network, self->wake_ns));
        wake(self);
    }
}

static cf_payload payload_of(cf_copy *self, const cf_cue *cue)
{
    return (cf_payload){.topic = cue->topic == CF_UNDECLARED
                                     ? cf_classify(&self->classifier, cue->bus, cue->id, cue->flags)
                                     : self->setting.network->topics[cue->topic],
                        .label = cue->label,
                        .data = (const uint8_t *)(cue + 1),
                        .id = cue->id,
                        .length = cue->length,
                        .flags = cue->flags,
                        .form = cue->form};
}

/* The activation keeps the original's label, so that the two are refused alike. */
static void deliver(cf_copy *self, const cf_cue *cue)
{
    cf_payload payload = payload_of(self, cue);
    const cf_copy_role role = self->role;
    if (role.kind == CF_COPY_VIEW || (role.kind == CF_COPY_SUSPECT && role.secret == cue->topic)) {
        if (payload.topic->signal_labels && payload.form != CF_FORM_PIECE)
            payload.label &=
                cf_topic_arrival_label(payload.topic); /* less what its signals added */
        const cf_delivery given = give(self, self->observers->views[role.view], &payload);
        if (given.receipt != CF_DELIVERED)
            cf_secrets_add(&self->secrets, cue->topic);
        if (!cf_receipt_is_given(given.receipt))
            return;
        payload.data = given.payload.data;
        payload.label = cue->label;
    }
    /* Its flow control will have the label that the transfer turned out to have. */
    if (payload.form == CF_FORM_PIECE) {
        const cf_frame frame = cf_payload_to_frame(&payload);
        cf_tracker_hear(&self->heard, payload.topic, &frame,
                        &(cf_origin){.label = cue->label, .maker = CF_MADE_LOWERED},
                        self->now.time_ns);
    }
    if (self->is_alive)
        notice_end(self, self->code->backend->deliver(self->code, self->now, &payload));
}

static void add_site(cf_copy *self, const char *site)
{
    CF_RESERVE(self->sites, self->site_capacity, self->site_count + 1);
    self->sites[self->site_count++] = site;
}

static void take(cf_copy *self, const cf_cue *cue)
{
    const cf_backend *backend = self->code->backend;
    switch ((cf_cue_kind)cue->kind) {
    case CF_CUE_SITE:
        add_site(self, cf_arena_copy(&self->arena, cue + 1, cue->length));
        break;
    case CF_CUE_WRITE:
        self->writes_behind++;
        self->unsent[CF_ORIGINAL][cue->bus]++;
        visit_parts(self, payload_of(self, cue), self->sites[cue->detail], add_original);
        break;
    case CF_CUE_REFUSAL:
        if (self->refusal_count < MAX_REFUSALS_AT_ONCE) {
            self->refusals[self->refusal_count].topic = payload_of(self, cue).topic;
            self->refusals[self->refusal_count].is_silent = cue->is_silent;
            self->refusals[self->refusal_count++].from = cue->label;
        }
        break;
    case CF_CUE_FULL:
        self->full_buses = cue->label;
        break;
    case CF_CUE_START:
        notice_end(self, backend->fate(self->code) == CF_FATE_ALIVE &&
                             backend->start(self->code, self->now));
        break;
    case CF_CUE_TICK:
        if (self->is_alive)
            notice_end(self, backend->tick(self->code, self->now));
        break;
    case CF_CUE_DELIVERY:
        deliver(self, cue);
        break;
    case CF_CUE_WAKE:
        if (self->is_alive && (self->awaits_room || self->wake_ns <= self->now.time_ns))
            wake(self);
        break;
    case CF_CUE_SENT:
        self->unsent[CF_ORIGINAL][cue->bus]--;
        if (self->is_alive && self->unsent[CF_COPY][cue->bus])
            tell_sent(self, cue->bus, cue->detail);
        break;
    case CF_CUE_END:
        break;
    }
}

/* ---- The whole ---- */

cf_copy *cf_copy_new(const cf_ecu_setting *setting, cf_observers *observers, cf_copy_role role,
                     cf_copy_report *report)
{
    cf_copy *self = cf_alloc(1, sizeof *self);
    self->setting = *setting;
    self->observers = observers;
    self->role = role;
    self->report = report;
    self->is_alive = true;
    self->wake_ns = CF_NEVER;
    self->comparison = (cf_comparison){.network = setting->network, .secrets = &self->secrets};
    cf_classifier_init(&self->classifier, setting->network);
    self->heard.classifier = self->written.classifier = &self->classifier;
    add_site(self, NULL);
    return self;
}

void cf_copy_follow(cf_copy *self, cf_code *code, cf_script_reader *script)
{
    self->code = code;
    self->comparison.keeps_order = code->backend->sent;
    const cf_cue *cue = NULL;
    for (uint64_t steps = 1; !self->has_given_up && (cue = cf_script_next(script)); steps++) {
        atomic_store_explicit(&self->report->steps, steps << 32, memory_order_relaxed);
        wake_until(self, cue->time_ns);
        if (self->has_given_up)
            break;
        move_to(self, cue->time_ns, cue->phase);
        if (cue->kind == CF_CUE_END)
            break;
        take(self, cue);
    }
    /* An instant is not whole where the script is cut, or either side has died. */
    const bool has_ended = cue && !self->has_given_up;
    const bool has_left = has_ended && cf_fate_is_chosen((cf_fate)cue->detail);
    if (has_left)
        wake_until(self, self->now.time_ns + 1);
    if (has_left || (has_ended && cue->detail == CF_FATE_ALIVE))
        cf_comparison_settle(&self->comparison, self->now.time_ns);
    if (has_left && self->is_alive)
        cf_watch_note_gap(&self->report->watch,
                          "it ended at %.15g s, and without its secrets it goes on", seconds(self));
    cf_comparison_finish(&self->comparison, self->now.time_ns, &self->report->watch);
    self->report->is_done = true;
}

void cf_copy_free(cf_copy *self)
{
    cf_tracker_free(&self->heard);
    cf_tracker_free(&self->written);
    cf_classifier_free(&self->classifier);
    cf_arena_free(&self->arena);
    free(self->sites);
    free(self);
}
