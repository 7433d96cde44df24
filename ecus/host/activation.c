/* The label at which an activation starts, and what its handler is given. */
#include "ecus/host/instance.h"

#include <string.h>

#include "ecus/fields.h"

static inline void begin(cf_host *self, const char *name, const cf_topic *cause, ifc_label_t label)
{
    const cf_principal *principal = &self->setting.spec->principal;
    const ifc_label_t first = ifc_join(principal->label, label);
    self->activation.name = name;
    self->activation.may_record = cause;
    self->activation.rises[0].label = first;
    self->activation.rises[0].topic = cause;
    self->activation.rise_count = 1;
    /* In `off` a frame can be above the clearance, but there nothing looks at the context. */
    ifc_init(&self->handle->context, first, principal->clearance);
}

void cf_host_begin(cf_host *self, const char *name, const cf_topic *cause, ifc_label_t label)
{
    begin(self, name, cause, label);
}

static inline bool activate(cf_host *self, cf_handler handler, const void *argument,
                            const cf_topic *cause, ifc_label_t label)
{
    begin(self, handler.name, cause, label);
    return cf_task_call(&self->task, handler.function, self->handle, argument);
}

static bool activate_plainly(cf_host *self, cf_handler handler)
{
    return !handler.function || activate(self, handler, NULL, NULL, IFC_BOTTOM);
}

bool cf_host_start(cf_code *code, cf_instant now)
{
    cf_host *self = cf_host_of(code);
    self->now = now;
    for (cf_stack_function *const *next = self->library.constructors;
         next != self->library.destructors; next++)
        if (!activate_plainly(self, (cf_handler){*next, "a constructor"}))
            return false;
    return activate_plainly(self, self->on_start) && cf_main_loop_start(self);
}

bool cf_host_tick(cf_code *code, cf_instant now)
{
    cf_host *self = cf_host_of(code);
    self->now = now;
    return activate_plainly(self, self->on_tick);
}

/* The usual sizes need no call. */
static inline void copy_payload(uint8_t *to, size_t room, const cf_payload *payload)
{
    const size_t size = cf_payload_size(payload);
    if (room == CF_FD_MAX_LENGTH && size == CF_CLASSIC_MAX_LENGTH)
        memcpy(memset(to, 0, CF_FD_MAX_LENGTH), payload->data, CF_CLASSIC_MAX_LENGTH);
    else
        memcpy(memset(to, 0, room), payload->data, size > room ? room : size);
}

inline void cf_host_show_frame(cf_ecu_frame *seen, const cf_payload *payload)
{
    seen->id = payload->id;
    seen->bus = (uint16_t)payload->topic->bus;
    seen->length = (uint8_t)payload->length;
    seen->extended = (payload->flags & CF_FRAME_EXTENDED) != 0;
    seen->remote = (payload->flags & CF_FRAME_REMOTE) != 0;
    seen->fd = (payload->flags & CF_FRAME_FD) != 0;
    copy_payload(seen->data, sizeof seen->data, payload);
}

static inline bool call_on_frame(cf_host *self, const cf_payload *payload)
{
    cf_host_show_frame(self->frame, payload);
    return activate(self, self->on_frame, self->frame, payload->topic, payload->label);
}

static inline bool call_on_message(cf_host *self, const cf_mailbox *mailbox, ifc_label_t label)
{
    void *fields = self->end_of_fields - mailbox->layout.size;
    if (mailbox->layout.size <= CF_SMALL_FIELDS)
        memset(self->end_of_fields - CF_SMALL_FIELDS, 0, CF_SMALL_FIELDS);
    else
        memset(fields, 0, mailbox->layout.size);
    cf_layout_unpack(&mailbox->layout, mailbox->latest, mailbox->length, fields);
    return activate(self, mailbox->handler, fields, mailbox->topic, label);
}

static inline void keep(cf_mailbox *mailbox, const cf_payload *payload)
{
    copy_payload(mailbox->latest, mailbox->room, payload);
    mailbox->length = payload->length;
    mailbox->has_arrived = true;
}

/* An entry is also a value of its outer message, whose handler stands in for one that it lacks. */
__attribute__((noinline)) static cf_mailbox *keep_in_outer(cf_mailbox *mailbox,
                                                           const cf_payload *payload)
{
    keep(mailbox->outer, payload);
    return mailbox->handler.function ? mailbox : mailbox->outer;
}

bool cf_host_deliver(cf_code *code, cf_instant now, const cf_payload *payload)
{
    cf_host *self = cf_host_of(code);
    const size_t index = payload->topic->index;
    const bool is_value = index < self->setting.network->topic_count &&
                          !(payload->flags & CF_FRAME_REMOTE) && payload->form != CF_FORM_PIECE;
    cf_mailbox *mailbox = is_value ? self->mailboxes[index] : NULL;
    self->now = now;
    if (mailbox) {
        keep(mailbox, payload);
        if (mailbox->outer)
            mailbox = keep_in_outer(mailbox, payload);
    }
    if (self->on_frame.function && payload->form != CF_FORM_WHOLE && !call_on_frame(self, payload))
        return false;
    if (mailbox && mailbox->handler.function && !call_on_message(self, mailbox, payload->label))
        return false;
    return !self->loop.letters || payload->form == CF_FORM_WHOLE ||
           cf_main_loop_deliver(self, payload);
}
