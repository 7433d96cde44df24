#include "runner/engine/crowding.h"

static struct cf_queued_kind *find(const cf_crowding *self, const cf_topic *topic,
                                   ifc_label_t label)
{
    for (size_t i = 0; i < self->count; i++)
        if (self->kinds[i].topic == topic && self->kinds[i].label == label)
            return &self->kinds[i];
    return NULL;
}

/* The bottom label flows to every other, so its frames need no record. */
void cf_crowding_add(cf_crowding *self, const cf_topic *topic, ifc_label_t label)
{
    if (label == IFC_BOTTOM)
        return;
    struct cf_queued_kind *kind = find(self, topic, label);
    if (kind) {
        kind->count++;
        return;
    }
    if (self->count == self->capacity)
        CF_RESERVE(self->kinds, self->capacity, self->count + 1);
    self->kinds[self->count++] = (struct cf_queued_kind){topic, label, 1};
}

void cf_crowding_remove(cf_crowding *self, const cf_topic *topic, ifc_label_t label)
{
    struct cf_queued_kind *kind = find(self, topic, label);
    if (kind && --kind->count == 0)
        *kind = self->kinds[--self->count];
}

/* NULL if the watch has no room for another. */
static cf_leak *find_leak(cf_watch *watch, const cf_network *network, const cf_payload *dropped,
                          const char *site)
{
    const uint32_t topic = cf_leak_topic_number(network, dropped->topic);
    for (cf_leak *leak = watch->leaks; leak < watch->leaks + watch->leak_count; leak++)
        if (leak->topic == topic && leak->bus == dropped->topic->bus &&
            leak->observer == dropped->label)
            return leak;
    if (watch->leak_count == CF_MAX_LEAKS)
        return NULL;
    cf_leak *leak = &watch->leaks[watch->leak_count];
    leak->kind = CF_LEAK_QUEUE;
    leak->topic = topic;
    leak->bus = (uint32_t)dropped->topic->bus;
    leak->observer = dropped->label;
    snprintf(leak->site, sizeof leak->site, "%s", site ? site : "");
    cf_leak_payload_set(&leak->without_secrets, dropped);
    watch->leak_count++;
    return leak;
}

void cf_crowding_note_drop(cf_crowding *self, const cf_network *network, const cf_payload *dropped,
                           const char *site, uint64_t time_ns)
{
    cf_leak *leak = NULL;
    for (const struct cf_queued_kind *kind = self->kinds; kind && kind < self->kinds + self->count;
         kind++) {
        if (kind->topic->bus != dropped->topic->bus || ifc_can_flow(kind->label, dropped->label))
            continue;
        if (!leak && !(leak = find_leak(self->watch, network, dropped, site)))
            return;
        cf_secrets_add(&leak->secrets, cf_leak_topic_number(network, kind->topic));
    }
    if (leak)
        cf_leak_count(leak, time_ns);
}
