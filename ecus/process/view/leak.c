#include "ecus/process/view/leak.h"

static void widen_marks(cf_leak *self)
{
    self->mark_ns =
        2 * (self->last_ns - self->first_ns) / CF_LEAK_MAX_MARKS + 2 * self->mark_ns + 1;
    struct cf_leak_mark *kept = self->marks;
    for (uint32_t i = 1; i < self->mark_count; i++) {
        const struct cf_leak_mark next = self->marks[i];
        if (next.last_ns - kept->first_ns > self->mark_ns)
            *++kept = next;
        else
            *kept = (struct cf_leak_mark){kept->first_ns, next.last_ns, kept->count + next.count};
    }
    self->mark_count = (uint32_t)(kept - self->marks) + 1;
}

void cf_leak_count(cf_leak *self, uint64_t time_ns)
{
    if (!self->count++)
        self->first_ns = time_ns;
    self->last_ns = time_ns;
    while (self->mark_count == CF_LEAK_MAX_MARKS)
        widen_marks(self);
    if (!self->mark_count || time_ns - self->marks[self->mark_count - 1].first_ns > self->mark_ns)
        self->marks[self->mark_count++] = (struct cf_leak_mark){.first_ns = time_ns};
    self->marks[self->mark_count - 1].last_ns = time_ns;
    self->marks[self->mark_count - 1].count++;
}

void cf_leak_payload_set(cf_leak_payload *self, const cf_payload *payload)
{
    self->exists = true;
    self->flags = payload->flags;
    self->length = payload->length;
    self->id = payload->id;
    memcpy(self->data, payload->data, cf_leak_payload_size(self));
}

void cf_secrets_add(cf_secrets *self, uint32_t topic)
{
    for (uint32_t i = 0; i < self->count; i++)
        if (self->topics[i] == topic)
            return;
    if (self->count < CF_LEAK_MAX_SECRETS)
        self->topics[self->count++] = topic;
}

void cf_watch_add(cf_watch *self, const cf_leak *leak)
{
    if (self->leak_count < CF_MAX_LEAKS) {
        self->leaks[self->leak_count++] = *leak;
        return;
    }
    cf_watch_note_gap(self, "only its first %d leaks are listed", CF_MAX_LEAKS);
    for (size_t i = CF_MAX_LEAKS; leak->kind == CF_LEAK_CONTENT && i--;) {
        if (self->leaks[i].kind != CF_LEAK_CONTENT) {
            self->leaks[i] = *leak;
            return;
        }
    }
}

void cf_watch_note_gap(cf_watch *self, const char *format, ...)
{
    if (*self->gap)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(self->gap, sizeof self->gap, format, arguments);
    va_end(arguments);
}
