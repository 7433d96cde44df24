/* The functions of ecus/ecu.h, which ECU code calls. A bug may have changed the `self` that they
 * are given, so they go by which ECU is running. */
#include "ecus/host/instance.h"

#include <string.h>

#include "ecus/fields.h"

cf_ecu *cf_ecu_self(void)
{
    return cf_host_current()->handle;
}

ifc_context *cf_ecu_context(cf_ecu *self)
{
    (void)self;
    return &cf_ecu_self()->context;
}

uint64_t cf_ecu_time_ns(const cf_ecu *self)
{
    (void)self;
    cf_host *host = cf_host_current();
    if (host->loop.is_running)
        cf_main_loop_poll(host);
    return host->now.time_ns;
}

unsigned cf_ecu_phase(const cf_ecu *self)
{
    (void)self;
    return cf_host_current()->now.phase;
}

/* The context is within reach of the code's bugs, and the label that it began at is not. */
static inline ifc_label_t current_label(const cf_host *host)
{
    return ifc_join(ifc_current(&host->handle->context), host->activation.rises[0].label);
}

/* ---- Refusals ---- */

static void report_refusal(void *host, const void *refusal)
{
    const cf_ecu_port *port = &((cf_host *)host)->setting.port;
    port->refusal(port->context, refusal);
}

static ifc_status refuse(cf_host *host, cf_refusal refusal)
{
    refusal.current = current_label(host);
    cf_host_blame_rise(host, &refusal);
    cf_task_call_host(&host->task, report_refusal, host, &refusal);
    if (host->setting.spec->halts)
        cf_task_end(CF_FATE_HALTED, 0);
    return IFC_REFUSED;
}

void ifc_on_refusal(ifc_context *self, const char *operation, ifc_label_t from, ifc_label_t to,
                    const char *site)
{
    (void)self;
    refuse(cf_host_current(),
           (cf_refusal){.operation = operation, .from = from, .to = to, .site = site});
}

/* ---- Reading ---- */

static inline const cf_mailbox *find_mailbox(const cf_host *host, unsigned message,
                                             const char *site)
{
    if (message >= host->setting.network->topic_count || !host->mailboxes[message])
        cf_host_fail(site, "%u is no message of this ECU; use a MESSAGE_ constant", message);
    return host->mailboxes[message];
}

/* The mailbox holds all that the ECU's clearance let in, so a lower clearance cannot read a part.
 */
static ifc_status raise_for_read(cf_host *host, const cf_mailbox *mailbox, const char *site)
{
    const cf_guard *guard = &host->setting.guard;
    ifc_context *context = &host->handle->context;
    if (!guard->tracks)
        return IFC_OK;
    if (guard->checks && !ifc_can_flow(mailbox->label, ifc_clearance(context)))
        return refuse(host, (cf_refusal){.operation = "read",
                                         .topic = mailbox->topic,
                                         .from = mailbox->label,
                                         .to = ifc_clearance(context),
                                         .site = site});
    if (!ifc_can_flow(mailbox->label, ifc_current(context))) {
        cf_host_note_rise(
            host, (cf_rise){ifc_join(ifc_current(context), mailbox->label), site, mailbox->topic});
        ifc_tcb_taint(context, mailbox->label, NULL);
    }
    return IFC_OK;
}

ifc_status cf_ecu_read_bytes(cf_ecu *self, unsigned message, void *bytes, size_t size,
                             const char *site)
{
    (void)self;
    cf_host *host = cf_host_current();
    const cf_mailbox *mailbox = find_mailbox(host, message, site);
    const size_t length = mailbox->topic->message.length;
    memset(bytes, 0, size);
    const ifc_status status = raise_for_read(host, mailbox, site);
    if (status == IFC_OK)
        memcpy(bytes, mailbox->latest, size < length ? size : length);
    return status;
}

ifc_status cf_ecu_read_fields(cf_ecu *self, unsigned message, void *fields, const char *site)
{
    (void)self;
    cf_host *host = cf_host_current();
    const cf_mailbox *mailbox = find_mailbox(host, message, site);
    memset(fields, 0, mailbox->layout.size);
    const ifc_status status = raise_for_read(host, mailbox, site);
    if (status == IFC_OK && mailbox->has_arrived)
        cf_layout_unpack(&mailbox->layout, mailbox->latest, mailbox->length, fields);
    return status;
}

/* ---- Writing ---- */

static inline ifc_status heed_verdict(cf_host *host, const char *site)
{
    if (!host->verdict.refused)
        return IFC_OK;
    const ifc_status status = refuse(host, cf_refusal_of_write(&host->verdict, site));
    return host->verdict.is_silent ? IFC_OK : status;
}

static void offer_payload(void *context, const void *payload)
{
    cf_host *host = context;
    host->verdict = host->setting.port.write(host->setting.port.context, payload);
}

/* Leaves zeros in `outgoing`. A handler may use that while `main` waits, so the wait is first. */
static inline const cf_mailbox *begin_write(cf_host *host, unsigned message, const char *site)
{
    const cf_mailbox *mailbox = find_mailbox(host, message, site);
    if (host->loop.is_running)
        cf_main_loop_await_room(host, mailbox->topic->bus);
    memset(host->outgoing, 0, CF_FD_MAX_LENGTH);
    if (mailbox->room > CF_FD_MAX_LENGTH)
        memset(host->outgoing, 0, mailbox->room);
    return mailbox;
}

static inline ifc_status finish_write(cf_host *host, const cf_topic *topic, size_t length,
                                      const char *site)
{
    const cf_payload payload = {.topic = topic,
                                .label = current_label(host),
                                .data = host->outgoing,
                                .id = topic->message.id,
                                .length = (uint16_t)length,
                                .flags = topic->message.flags,
                                .form =
                                    topic->message.is_segmented ? CF_FORM_WHOLE : CF_FORM_FRAME};
    host->code.site = site;
    cf_task_call_host(&host->task, offer_payload, host, &payload);
    return heed_verdict(host, site);
}

ifc_status cf_ecu_write_bytes(cf_ecu *self, unsigned message, const void *bytes, size_t size,
                              const char *site)
{
    (void)self;
    cf_host *host = cf_host_current();
    const cf_topic *topic = begin_write(host, message, site)->topic;
    const size_t length = size < topic->message.length ? size : topic->message.length;
    if (size)
        memcpy(host->outgoing, bytes, length);
    return finish_write(host, topic, topic->message.is_segmented ? length : topic->message.length,
                        site);
}

ifc_status cf_ecu_write_fields(cf_ecu *self, unsigned message, const void *fields, const char *site)
{
    (void)self;
    cf_host *host = cf_host_current();
    const cf_mailbox *mailbox = begin_write(host, message, site);
    return finish_write(host, mailbox->topic,
                        cf_layout_pack(&mailbox->layout, fields, host->outgoing), site);
}

typedef struct {
    size_t bus;
    cf_frame frame;
} sending;

static void offer_frame(void *context, const void *argument)
{
    cf_host *host = context;
    const sending *given = argument;
    host->verdict = host->setting.port.send(host->setting.port.context, given->bus, &given->frame,
                                            current_label(host));
}

/* As a controller does, it fills an FD frame up to a length that exists. */
static cf_frame make_frame(const cf_ecu_frame *given, const cf_bus *bus)
{
    const int fd = CF_FRAME_FD | (bus->data_bitrate ? CF_FRAME_BRS : 0);
    cf_frame frame = {.id = given->id,
                      .flags =
                          (uint8_t)((given->extended ? CF_FRAME_EXTENDED : 0) |
                                    (given->remote ? CF_FRAME_REMOTE : 0) | (given->fd ? fd : 0)),
                      .length = given->length};
    if (given->length > CF_FD_MAX_LENGTH)
        return frame;
    memcpy(frame.data, given->data, given->length);
    frame.length = cf_frame_dlc_length(cf_frame_dlc(given->length));
    return frame;
}

ifc_status cf_ecu_send_frame(cf_ecu *self, const cf_ecu_frame *frame, const char *site)
{
    (void)self;
    cf_host *host = cf_host_current();
    const size_t bus = frame->bus;
    if (bus >= CF_MAX_BUSES || !cf_ecu_is_on_bus(host->setting.spec, bus))
        cf_host_fail(site, "it is not on bus %zu; set the frame's .bus, as to %d", bus,
                     __builtin_ctzll(host->setting.spec->buses));
    const sending given = {bus, make_frame(frame, &host->setting.network->buses[bus])};
    if (!cf_frame_is_valid(&given.frame))
        cf_host_fail(site,
                     "no frame has identifier 0x%X and %u bytes with these flags; set .extended "
                     "above 0x7FF, and .fd above 8 bytes",
                     frame->id, frame->length);
    cf_main_loop_await_room(host, bus);
    host->code.site = site;
    cf_task_call_host(&host->task, offer_frame, host, &given);
    return heed_verdict(host, site);
}

ifc_status(cf_ecu_send)(cf_ecu *self, const cf_ecu_frame *frame)
{
    return cf_ecu_send_frame(self, frame, "cf_ecu_send");
}

/* ---- Recording ---- */

static void record(void *host, const void *unused)
{
    (void)unused;
    const cf_ecu_port *port = &((cf_host *)host)->setting.port;
    port->record(port->context);
}

ifc_status cf_ecu_record_frame(cf_ecu *self, const char *site)
{
    (void)self;
    cf_host *host = cf_host_current();
    const ifc_label_t current = current_label(host), first = host->activation.rises[0].label;
    if (!host->activation.may_record)
        return IFC_OK;
    if (host->setting.guard.checks && !ifc_can_flow(current, first))
        return refuse(
            host, (cf_refusal){.operation = "record", .from = current, .to = first, .site = site});
    cf_task_call_host(&host->task, record, host, NULL);
    return IFC_OK;
}
