/* Where the current label rose, for the report of a refusal. Nothing is decided here. */
#include "ecus/host/instance.h"

#include <string.h>

/* Forgets the rises that an ifc_to_labeled has undone. */
static void drop_stale_rises(cf_host *self)
{
    cf_activation *own = &self->activation;
    const ifc_label_t current = ifc_current(&self->handle->context);
    while (own->rise_count > 1 && !ifc_can_flow(own->rises[own->rise_count - 1].label, current))
        own->rise_count--;
}

void cf_host_note_rise(cf_host *self, cf_rise rise)
{
    cf_activation *own = &self->activation;
    drop_stale_rises(self);
    if (own->rise_count < CF_COUNT(own->rises))
        own->rises[own->rise_count++] = rise;
}

void ifc_on_raise(ifc_context *self, ifc_label_t raised_to, const char *site)
{
    (void)self;
    cf_host_note_rise(cf_host_current(), (cf_rise){.label = raised_to, .site = site});
}

/* Whether the operation could have been allowed at this current label. */
static bool allows(const cf_host *self, const cf_refusal *refusal, ifc_label_t label)
{
    if (strcmp(refusal->operation, "write") != 0)
        return ifc_can_flow(label, refusal->to);
    return cf_releases_allow(cf_releases_of_phase(self->now.phase), refusal->topic,
                             self->setting.spec->principal.index, label);
}

void cf_host_blame_rise(cf_host *self, cf_refusal *refusal)
{
    const cf_activation *own = &self->activation;
    drop_stale_rises(self);
    if (refusal->from != refusal->current ||
        !allows(self, refusal, self->setting.spec->principal.label))
        return;
    for (size_t i = 0; i < own->rise_count; i++) {
        if (!allows(self, refusal, own->rises[i].label)) {
            refusal->raised_at = own->rises[i].site;
            refusal->raised_by = own->rises[i].topic;
            return;
        }
    }
}
