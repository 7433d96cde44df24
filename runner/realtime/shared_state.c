#include "runner/realtime/shared_state.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

cf_shared_state *cf_shared_state_new(const cf_scenario *scenario)
{
    const size_t buses = scenario->network.bus_count;
    const size_t size = sizeof(cf_shared_state) + buses * sizeof(cf_sent_frames) +
                        scenario->ecu_count * sizeof(cf_outbox);
    cf_shared_state *self =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (self == MAP_FAILED)
        return NULL;
    self->end_ns = scenario->duration_ns;
    self->stop_ns = CF_NEVER;
    self->sent_by_bus = (void *)(self + 1);
    self->outboxes = (void *)(self->sent_by_bus + buses);
    self->size = size;
    return self;
}

void cf_shared_state_free(cf_shared_state *self)
{
    if (self)
        munmap(self, self->size);
}

bool cf_shared_state_fail(cf_shared_state *self, cf_status status)
{
    int none = CF_OK;
    return atomic_compare_exchange_strong(&self->status, &none, (int)status);
}

static size_t before_wrap(uint64_t at, size_t size)
{
    const size_t room = CF_OUTBOX_SIZE - at % CF_OUTBOX_SIZE;
    return size < room ? size : room;
}

static uint64_t put_bytes(cf_outbox *self, uint64_t at, const void *bytes, size_t size)
{
    const size_t first = before_wrap(at, size);
    memcpy(self->bytes + at % CF_OUTBOX_SIZE, bytes, first);
    memcpy(self->bytes, (const char *)bytes + first, size - first);
    return at + size;
}

static uint64_t take_bytes(const cf_outbox *self, uint64_t at, void *bytes, size_t size)
{
    const size_t first = before_wrap(at, size);
    memcpy(bytes, self->bytes + at % CF_OUTBOX_SIZE, first);
    memcpy((char *)bytes + first, self->bytes, size - first);
    return at + size;
}

void cf_outbox_put(cf_outbox *self, const cf_event *event)
{
    const size_t most = sizeof *event + CF_EVENT_TEXTS * (sizeof(size_t) + CF_EVENT_TEXT_SIZE);
    while (self->put - self->taken + most > CF_OUTBOX_SIZE)
        usleep(1000);
    uint64_t at = put_bytes(self, self->put, event, sizeof *event);
    for (size_t i = 0; i < CF_EVENT_TEXTS; i++) {
        if (!event->texts[i])
            continue;
        const size_t length = strnlen(event->texts[i], CF_EVENT_TEXT_SIZE - 1);
        at = put_bytes(self, put_bytes(self, at, &length, sizeof length), event->texts[i], length);
    }
    self->put = at;
}

bool cf_outbox_take(cf_outbox *self, cf_event *event, char room[CF_EVENT_TEXTS][CF_EVENT_TEXT_SIZE])
{
    if (self->taken == self->put)
        return false;
    uint64_t at = take_bytes(self, self->taken, event, sizeof *event);
    for (size_t i = 0; i < CF_EVENT_TEXTS; i++) {
        if (!event->texts[i])
            continue;
        size_t length = 0;
        at = take_bytes(self, at, &length, sizeof length);
        at = take_bytes(self, at, room[i], length);
        room[i][length] = '\0';
        event->texts[i] = room[i];
    }
    self->taken = at;
    return true;
}
