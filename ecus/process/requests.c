/* The guard's side of the channel: what it tells a sandbox, and how far it believes the answers.
 * Each function that serves a request returns false for one that no sound sandbox makes. */
#include "ecus/process/proxy.h"

#include <string.h>
#include <sys/socket.h>

enum { MAX_TEXTS = 2048 };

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

static bool begin_write(cf_proxy *self, cf_sandbox_request *request)
{
    if (!self->began_ns || self->must_halt)
        return false;
    self->written_ns = request->time_ns > self->began_ns ? request->time_ns : self->began_ns;
    request->site[CF_SANDBOX_SITE_SIZE - 1] = '\0';
    self->code.site = cf_intern_keep(&self->strings, request->site, MAX_TEXTS);
    if (self->before_write)
        self->before_write(self->context);
    return true;
}

static void answer_write(cf_proxy *self, cf_write_verdict verdict)
{
    self->must_halt = verdict.refused && self->setting.spec->halts;
    self->judged = verdict.topic;
    tell(self,
         &(cf_sandbox_verdict){verdict.refused, verdict.is_silent,
                               index_for_sandbox(self, verdict.topic), verdict.label},
         sizeof(cf_sandbox_verdict));
}

static bool serve_write(cf_proxy *self, cf_sandbox_request *request)
{
    const cf_topic *topic = named_topic(self, request->topic);
    if (!topic || request->length > topic->message.length ||
        (request->length < topic->message.length && !topic->message.is_segmented) ||
        !begin_write(self, request))
        return false;
    const cf_payload payload = {.topic = topic,
                                .label = believe(self, request->current),
                                .data = request->data,
                                .id = topic->message.id,
                                .length = request->length,
                                .flags = topic->message.flags,
                                .form =
                                    topic->message.is_segmented ? CF_FORM_WHOLE : CF_FORM_FRAME};
    answer_write(self, self->setting.port.write(self->setting.port.context, &payload));
    return true;
}

static bool names_own_bus(const cf_proxy *self, const cf_sandbox_request *request)
{
    return request->bus < CF_MAX_BUSES && cf_ecu_is_on_bus(self->setting.spec, request->bus);
}

static bool serve_send(cf_proxy *self, cf_sandbox_request *request)
{
    cf_frame frame = {
        .id = request->id, .flags = request->flags, .length = (uint8_t)request->length};
    if (!names_own_bus(self, request) || !cf_frame_is_valid(&frame) || !begin_write(self, request))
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
    if (request->fate == CF_FATE_ALIVE)
        return !self->must_halt;
    self->fate = (cf_fate)request->fate;
    self->ending = text_of(self, request, 0);
    self->fault_place = request->ending.where;
    return true;
}

static bool serve_record(cf_proxy *self, cf_sandbox_request *request)
{
    (void)request;
    if (!self->cause)
        return false;
    self->setting.port.record(self->setting.port.context);
    return true;
}

static bool serve_wake_at(cf_proxy *self, cf_sandbox_request *request)
{
    if ((uint64_t)request->time_ns > CF_NEVER)
        return false;
    self->setting.port.wake_at(self->setting.port.context, (uint64_t)request->time_ns);
    return true;
}

static bool serve_room(cf_proxy *self, cf_sandbox_request *request)
{
    if (!names_own_bus(self, request))
        return false;
    const cf_sandbox_verdict answer = {
        .refused = !self->setting.port.await_room(self->setting.port.context, request->bus)};
    tell(self, &answer, sizeof answer);
    return true;
}

static bool (*const servers[])(cf_proxy *, cf_sandbox_request *) = {
    [CF_SANDBOX_WRITE] = serve_write,     [CF_SANDBOX_SEND] = serve_send,
    [CF_SANDBOX_REFUSAL] = serve_refusal, [CF_SANDBOX_RECORD] = serve_record,
    [CF_SANDBOX_DONE] = serve_done,       [CF_SANDBOX_WAKE_AT] = serve_wake_at,
    [CF_SANDBOX_ROOM] = serve_room,
};

bool cf_proxy_serve(cf_proxy *self, cf_sandbox_request *request, size_t size)
{
    return size >= CF_SANDBOX_SHORT_REQUEST && request->verb < CF_COUNT(servers) &&
           servers[request->verb] && servers[request->verb](self, request);
}

const char *cf_proxy_read_failure(cf_proxy *self, cf_sandbox_request *request)
{
    return text_of(self, request, 0);
}

void cf_proxy_order(cf_proxy *self, cf_sandbox_occasion kind, cf_instant now,
                    const cf_payload *payload)
{
    /* Padding, and bytes past the length, could hold a frame that was withheld. */
    cf_sandbox_order *order = &self->order;
    memset(order, 0, offsetof(cf_sandbox_order, data));
    order->kind = kind;
    order->now.time_ns = now.time_ns;
    order->now.phase = now.phase;
    const size_t size = payload ? cf_payload_size(payload) : 0;
    if (payload) {
        order->topic = index_for_sandbox(self, payload->topic);
        order->bus = payload->topic->bus;
        order->label = payload->label;
        order->id = payload->id;
        order->length = payload->length;
        order->flags = payload->flags;
        order->form = payload->form;
        memcpy(order->data, payload->data, size);
    }
    self->cause = payload ? payload->topic : NULL;
    self->floor = ifc_join(self->setting.spec->principal.label, order->label);
    tell(self, order, offsetof(cf_sandbox_order, data) + size);
}
