/* Writes are paired within each instant, which finds the differences. Whether those are of content
 * or of timing is a second question: the two sides' payloads are also matched in order, whatever
 * their times. */
#include "ecus/process/view/compare.h"

#include <assert.h>
#include <stdlib.h>

enum { MAX_STREAMS = 1024, MAX_BACKLOG = 1 << 16, SMALL_BACKLOG = 2 };

typedef struct cf_kept_write {
    cf_seen seen; /* without its `data`, as the bytes move */
    size_t offset;
    uint64_t key;
    bool is_paired;
} kept_write;

typedef struct {
    uint64_t digest, time_ns;
} waiting_write;

/* One message as one observer sees it, from its first difference on. */
typedef struct cf_stream {
    cf_leak leak;
    bool is_other_content;

    /* What one side has written, and the other not yet. */
    waiting_write *backlog;
    size_t first, count, capacity;
    cf_side ahead;
    size_t peak;
    uint64_t peak_ns, longest_delay_ns, delayed;
} stream;

static uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * UINT64_C(0x9E3779B97F4A7C15);
    return hash ^ hash >> 32;
}

static uint64_t key_of(const cf_comparison *self, const cf_payload *payload)
{
    const cf_topic *topic = payload->topic;
    const uint64_t message = topic->index < self->network->topic_count
                                 ? UINT64_C(1) << 63 | topic->index
                                 : cf_topic_key(topic->bus, payload->id, payload->flags);
    return mix(mix(0, message), payload->label);
}

static cf_payload payload_of(const cf_comparison *self, cf_side side, const kept_write *write)
{
    cf_payload payload = write->seen.payload;
    payload.data = (const uint8_t *)self->sides[side].bytes.bytes + write->offset;
    return payload;
}

static bool is_same(const cf_payload *a, const cf_payload *b)
{
    return a->id == b->id && a->flags == b->flags && a->length == b->length &&
           !memcmp(a->data, b->data, cf_payload_size(a));
}

static uint64_t digest_of(const cf_payload *payload)
{
    uint64_t hash =
        mix(1, (uint64_t)payload->id << 32 | (uint64_t)payload->flags << 16 | payload->length);
    for (size_t i = 0; i < cf_payload_size(payload); i++)
        hash = mix(hash, payload->data[i]);
    return hash;
}

void cf_comparison_add(cf_comparison *self, cf_side side, const cf_seen *write)
{
    struct cf_instant_writes *writes = &self->sides[side];
    if (writes->count == writes->capacity)
        CF_RESERVE(writes->items, writes->capacity, writes->count + 1);
    writes->items[writes->count++] =
        (kept_write){*write, writes->bytes.length, key_of(self, &write->payload), false};
    cf_text_add(&writes->bytes, write->payload.data, cf_payload_size(&write->payload));
}

bool cf_comparison_expects(const cf_comparison *self, const cf_seen *write)
{
    const uint64_t key = key_of(self, &write->payload);
    size_t earlier = 0;
    for (size_t i = 0; i < self->sides[CF_COPY].count; i++)
        earlier += self->sides[CF_COPY].items[i].key == key;
    for (size_t i = 0; i < self->sides[CF_ORIGINAL].count; i++) {
        const kept_write *original = &self->sides[CF_ORIGINAL].items[i];
        if (original->key == key && earlier-- == 0) {
            const cf_payload payload = payload_of(self, CF_ORIGINAL, original);
            return is_same(&payload, &write->payload);
        }
    }
    return false;
}

/* ---- In order, whatever the times ---- */

static void push(stream *self, cf_side side, waiting_write write)
{
    if (self->first > self->count) {
        memmove(self->backlog, self->backlog + self->first, self->count * sizeof write);
        self->first = 0;
    }
    CF_RESERVE(self->backlog, self->capacity, self->first + self->count + 1);
    self->backlog[self->first + self->count++] = write;
    self->ahead = side;
    if (self->count > self->peak) {
        self->peak = self->count;
        self->peak_ns = write.time_ns;
    }
    self->is_other_content = self->count > MAX_BACKLOG;
}

static void match_in_order(stream *self, cf_side side, const cf_payload *payload, uint64_t time_ns)
{
    if (self->is_other_content)
        return;
    const waiting_write write = {digest_of(payload), time_ns};
    if (!self->count || self->ahead == side) {
        push(self, side, write);
        return;
    }
    const waiting_write twin = self->backlog[self->first++];
    const uint64_t delay_ns = time_ns - twin.time_ns;
    self->count--;
    self->is_other_content = twin.digest != write.digest;
    if (delay_ns && !self->delayed++)
        self->leak.delay_ns = side == CF_ORIGINAL ? (int64_t)delay_ns : -(int64_t)delay_ns;
    if (delay_ns > self->longest_delay_ns)
        self->longest_delay_ns = delay_ns;
}

/* Writes that still wait at the end count as late, and not as missing, if others were as late, the
 * sides are still out of step, and the backlog has stopped growing. */
static bool is_only_late(const stream *self, uint64_t end_ns)
{
    if (self->is_other_content || !self->count)
        return !self->is_other_content;
    const uint64_t oldest_ns = self->backlog[self->first].time_ns, first_ns = self->leak.first_ns;
    return self->delayed && end_ns - oldest_ns <= 2 * self->longest_delay_ns &&
           self->leak.last_ns >= oldest_ns &&
           (self->count <= SMALL_BACKLOG || self->peak_ns - first_ns <= (end_ns - first_ns) / 2);
}

/* ---- Within an instant ---- */

static stream *begin_stream(cf_comparison *self, const kept_write *const pair[2])
{
    if (self->stream_count == MAX_STREAMS) {
        self->streams[MAX_STREAMS - 1]->is_other_content = true;
        return self->streams[MAX_STREAMS - 1];
    }
    const kept_write *write = pair[CF_ORIGINAL] ? pair[CF_ORIGINAL] : pair[CF_COPY];
    const cf_topic *topic = write->seen.payload.topic;
    stream *begun = cf_alloc(1, sizeof *begun);
    cf_leak *leak = &begun->leak;
    leak->topic = cf_leak_topic_number(self->network, topic);
    leak->bus = (uint32_t)topic->bus;
    leak->observer = write->seen.payload.label;
    snprintf(leak->site, sizeof leak->site, "%s", write->seen.site ? write->seen.site : "");
    for (cf_side side = CF_ORIGINAL; side <= CF_COPY; side++) {
        if (!pair[side])
            continue;
        const cf_payload payload = payload_of(self, side, pair[side]);
        cf_leak_payload_set(side == CF_COPY ? &leak->without_secrets : &leak->sent, &payload);
    }
    CF_RESERVE(self->streams, self->stream_capacity, self->stream_count + 1);
    self->streams[self->stream_count++] = begun;
    cf_index_put(&self->streams_by_key, write->key, begun);
    return begun;
}

/* One of the pair may be NULL. */
static void judge(cf_comparison *self, const kept_write *const pair[2], bool is_out_of_turn,
                  uint64_t time_ns)
{
    assert(pair[CF_ORIGINAL] || pair[CF_COPY]);
    cf_payload payloads[2] = {{0}};
    for (cf_side side = CF_ORIGINAL; side <= CF_COPY; side++)
        if (pair[side])
            payloads[side] = payload_of(self, side, pair[side]);
    const bool differs =
        !pair[0] || !pair[1] || is_out_of_turn || !is_same(&payloads[0], &payloads[1]);
    stream *found = self->stream_count
                        ? cf_index_get(&self->streams_by_key, (pair[0] ? pair[0] : pair[1])->key)
                        : NULL;
    if (!found && !differs)
        return;
    if (!found)
        found = begin_stream(self, pair);
    if (differs) {
        cf_leak_count(&found->leak, time_ns);
        found->leak.secrets = *self->secrets;
    }
    for (cf_side side = CF_ORIGINAL; side <= CF_COPY; side++)
        if (pair[side])
            match_in_order(found, side, &payloads[side], time_ns);
}

void cf_comparison_settle(cf_comparison *self, uint64_t time_ns)
{
    const struct cf_instant_writes *originals = &self->sides[CF_ORIGINAL];
    kept_write *copies = self->sides[CF_COPY].items;
    const size_t copy_count = self->sides[CF_COPY].count;
    size_t unpaired = 0, latest = 0;
    for (size_t i = 0; i < originals->count; i++) {
        const kept_write *original = &originals->items[i];
        while (unpaired < copy_count && copies[unpaired].is_paired)
            unpaired++;
        size_t at = unpaired;
        while (at < copy_count && (copies[at].is_paired || copies[at].key != original->key))
            at++;
        kept_write *copy = at < copy_count ? &copies[at] : NULL;
        judge(self, (const kept_write *[]){original, copy},
              self->keeps_order && copy && at < latest, time_ns);
        if (copy) {
            copy->is_paired = true;
            latest = at;
        }
    }
    for (; unpaired < copy_count; unpaired++)
        if (!copies[unpaired].is_paired)
            judge(self, (const kept_write *[]){NULL, &copies[unpaired]}, false, time_ns);
    cf_comparison_drop_instant(self);
}

void cf_comparison_drop_instant(cf_comparison *self)
{
    for (cf_side side = CF_ORIGINAL; side <= CF_COPY; side++)
        self->sides[side].count = self->sides[side].bytes.length = 0;
}

void cf_comparison_finish(cf_comparison *self, uint64_t end_ns, cf_watch *watch)
{
    for (size_t i = 0; i < self->stream_count; i++) {
        stream *one = self->streams[i];
        cf_leak *leak = &one->leak;
        if (is_only_late(one, end_ns)) {
            leak->kind = CF_LEAK_TIMING;
            leak->count = one->delayed ? one->delayed : leak->count;
            leak->marks[0] = (struct cf_leak_mark){leak->first_ns, leak->last_ns, leak->count};
            leak->mark_count = 1;
            if (!leak->sent.exists)
                leak->sent = leak->without_secrets;
            leak->without_secrets = leak->sent;
        }
        cf_watch_add(watch, leak);
        free(one->backlog);
        free(one);
    }
    for (cf_side side = CF_ORIGINAL; side <= CF_COPY; side++) {
        free(self->sides[side].items);
        cf_text_free(&self->sides[side].bytes);
    }
    free(self->streams);
    free(self->streams_by_key.slots);
}
