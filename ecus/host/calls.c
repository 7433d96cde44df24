/* The functions of ecus/ecu.h, which ECU code calls. */
#include "ecus/host/instance.h"

#include <stdlib.h>
#include <string.h>

#include "ecus/fields.h"

ifc_context *cf_ecu_context(cf_ecu *self)
{
    return &self->context;
}

uint64_t cf_ecu_time_ns(const cf_ecu *self)
{
    return self->now.time_ns;
}

unsigned cf_ecu_phase(const cf_ecu *self)
{
    return self->now.phase;
}

/* Forgets the rises that an ifc_to_labeled has undone. */
static void drop_stale_rises(cf_ecu *self)
{
    const ifc_label_t current = ifc_current(&self->context);
    while (self->rise_count > 1 && !ifc_can_flow(self->rises[self->rise_count - 1].label, current))
        self->rise_count--;
}

static void note_rise(cf_ecu *self, cf_rise rise)
{
    drop_stale_rises(self);
    if (self->rise_count < CF_COUNT(self->rises))
        self->rises[self->rise_count++] = rise;
}

/* Whether the operation could have been allowed at this current label. */
static bool allows(const cf_ecu *self, const cf_refusal *refusal, ifc_label_t label)
{
    if (strcmp(refusal->operation, "write") != 0)
        return ifc_can_flow(label, refusal->to);
    return cf_releases_allow(cf_releases_of_phase(self->now.phase), refusal->topic,
                             self->setting.spec->principal.index, label);
}

/* Names the first rise that went too high, unless the ECU's own label is. */
static void blame_rise(cf_ecu *self, cf_refusal *refusal)
{
    drop_stale_rises(self);
    if (!allows(self, refusal, self->setting.spec->principal.label))
        return;
    for (size_t i = 0; i < self->rise_count; i++) {
        if (!allows(self, refusal, self->rises[i].label)) {
            refusal->raised_at = self->rises[i].site;
            refusal->raised_by = self->rises[i].topic;
            return;
        }
    }
}

static ifc_status refuse(cf_ecu *self, cf_refusal refusal)
{
    refusal.current = ifc_join(ifc_current(&self->context), self->first_label);
    if (refusal.from == refusal.current)
        blame_rise(self, &refusal);
    cf_task_enter_host(&self->task);
    self->setting.port.refusal(self->setting.port.context, &refusal);
    cf_task_leave_host(&self->task);
    if (self->setting.spec->halts)
        cf_task_end(&self->task, CF_FATE_HALTED, 0);
    return IFC_REFUSED;
}

void ifc_on_raise(ifc_context *self, ifc_label_t raised_to, const char *site)
{
    note_rise((cf_ecu *)self, (cf_rise){.label = raised_to, .site = site});
}

void ifc_on_refusal(ifc_context *self, const char *operation, ifc_label_t from, ifc_label_t to,
                    const char *site)
{
    refuse((cf_ecu *)self,
           (cf_refusal){.operation = operation, .from = from, .to = to, .site = site});
}

/* A number that is no message of this ECU's is a bug in its code, and ends it. */
static const cf_mailbox *find_mailbox(const cf_ecu *self, unsigned message, const char *site)
{
    if (message < self->setting.network->topic_count && self->mailboxes[message])
        return self->mailboxes[message];
    fprintf(stderr, "%s: error: %u is no message of this ECU; use a MESSAGE_ constant\n", site,
            message);
    abort();
}

static ifc_status raise_for_read(cf_ecu *self, const cf_topic *topic, const char *site)
{
    const cf_guard *guard = &self->setting.guard;
    if (!guard->tracks)
        return IFC_OK;
    const ifc_label_t clearance = ifc_clearance(&self->context);
    if (!cf_guard_may_read(guard, clearance, topic))
        return refuse(self, (cf_refusal){.operation = "read",
                                         .topic = topic,
                                         .from = topic->label,
                                         .to = clearance,
                                         .site = site});
    const ifc_label_t current = ifc_current(&self->context);
    if (!ifc_can_flow(topic->label, current)) {
        note_rise(self, (cf_rise){ifc_join(current, topic->label), site, topic});
        ifc_tcb_taint(&self->context, topic->label, NULL);
    }
    return IFC_OK;
}

ifc_status cf_ecu_read_bytes(cf_ecu *self, unsigned message, void *bytes, size_t size,
                             const char *site)
{
    const cf_mailbox *mailbox = find_mailbox(self, message, site);
    const size_t length = mailbox->topic->message.length;
    memset(bytes, 0, size);
    const ifc_status status = raise_for_read(self, mailbox->topic, site);
    if (status == IFC_OK)
        memcpy(bytes, mailbox->latest, size < length ? size : length);
    return status;
}

ifc_status cf_ecu_read_fields(cf_ecu *self, unsigned message, void *fields, const char *site)
{
    const cf_mailbox *mailbox = find_mailbox(self, message, site);
    memset(fields, 0, mailbox->fields_size);
    const ifc_status status = raise_for_read(self, mailbox->topic, site);
    if (status == IFC_OK && mailbox->has_arrived)
        cf_fields_unpack(&mailbox->topic->message, mailbox->latest, fields);
    return status;
}

static ifc_status write_payload(cf_ecu *self, const cf_topic *topic, const uint8_t *data,
                                const char *site)
{
    const cf_payload payload = {.topic = topic,
                                .label = ifc_join(ifc_current(&self->context), self->first_label),
                                .data = data,
                                .id = topic->message.id,
                                .length = topic->message.length,
                                .flags = topic->message.flags};
    const cf_ecu_port *port = &self->setting.port;
    cf_task_enter_host(&self->task);
    const cf_write_verdict verdict = port->write(port->context, &payload);
    cf_task_leave_host(&self->task);
    if (!verdict.refused)
        return IFC_OK;
    return refuse(self, cf_refusal_of_write(&verdict, site));
}

ifc_status cf_ecu_write_bytes(cf_ecu *self, unsigned message, const void *bytes, size_t size,
                              const char *site)
{
    const cf_topic *topic = find_mailbox(self, message, site)->topic;
    uint8_t data[CF_FD_MAX_LENGTH] = {0};
    if (size)
        memcpy(data, bytes, size < topic->message.length ? size : topic->message.length);
    return write_payload(self, topic, data, site);
}

ifc_status cf_ecu_write_fields(cf_ecu *self, unsigned message, const void *fields, const char *site)
{
    const cf_topic *topic = find_mailbox(self, message, site)->topic;
    uint8_t data[CF_FD_MAX_LENGTH] = {0};
    cf_fields_pack(&topic->message, fields, data);
    return write_payload(self, topic, data, site);
}

ifc_status cf_ecu_record_frame(cf_ecu *self, const char *site)
{
    if (!self->handles_frame)
        return IFC_OK;
    const ifc_label_t current = ifc_current(&self->context);
    if (self->setting.guard.checks && !ifc_can_flow(current, self->first_label))
        return refuse(self, (cf_refusal){.operation = "record",
                                         .from = current,
                                         .to = self->first_label,
                                         .site = site});
    cf_task_enter_host(&self->task);
    self->setting.port.record(self->setting.port.context);
    cf_task_leave_host(&self->task);
    return IFC_OK;
}
