#include "runner/realtime/sent_frames.h"

#include <string.h>

/* How long a frame may wait in the kernel for its turn on the wire. */
#define PATIENCE_NS INT64_C(2000000000)

/* A slot's state is its entry's number, and one of these. */
enum { WRITING, WRITTEN, CANCELLED, STAGES = 4 };

static uint64_t state_of(uint64_t number, unsigned stage)
{
    return number * STAGES + stage;
}

bool cf_sent_frames_add(cf_sent_frames *self, const cf_sent_frame *entry, uint64_t *number)
{
    *number = self->count;
    do {
        if (*number >= self->settled + CF_MAX_SENT_FRAMES)
            return false;
    } while (!atomic_compare_exchange_weak(&self->count, number, *number + 1));
    const size_t at = *number % CF_MAX_SENT_FRAMES;
    self->slots[at].state = state_of(*number, WRITING);
    atomic_thread_fence(memory_order_release);
    self->slots[at].entry = *entry;
    self->slots[at].state = state_of(*number, WRITTEN);
    return true;
}

void cf_sent_frames_cancel(cf_sent_frames *self, uint64_t number)
{
    uint64_t written = state_of(number, WRITTEN);
    atomic_compare_exchange_strong(&self->slots[number % CF_MAX_SENT_FRAMES].state, &written,
                                   state_of(number, CANCELLED));
}

typedef enum { UNFINISHED, AWAITED, DONE } standing;

/* A reader that lags by a whole list finds the slot reused, even while it copies. */
static standing look_up(cf_sent_frames_reader *self, uint64_t number, cf_sent_frame *entry)
{
    const size_t at = number % CF_MAX_SENT_FRAMES;
    const uint64_t state = self->sent->slots[at].state;
    if (self->is_done[at] || state > state_of(number, WRITTEN))
        return DONE;
    if (state < state_of(number, WRITTEN))
        return UNFINISHED;
    *entry = self->sent->slots[at].entry;
    atomic_thread_fence(memory_order_acquire);
    self->is_done[at] = self->sent->slots[at].state != state ||
                        (self->hears && !self->hears(self->context, self->bus, &entry->envelope));
    return self->is_done[at] ? DONE : AWAITED;
}

static void give_up(cf_sent_frames_reader *self, uint64_t number, const cf_sent_frame *entry)
{
    self->is_done[number % CF_MAX_SENT_FRAMES] = true;
    if (self->on_missing)
        self->on_missing(self->context, self->bus, entry);
}

bool cf_sent_frames_expire(cf_sent_frames_reader *self, int64_t time_ns)
{
    const uint64_t count = self->sent->count;
    for (; self->oldest < count; self->oldest++) {
        cf_sent_frame entry;
        const standing found = look_up(self, self->oldest, &entry);
        /* Its writer may have been killed. */
        if (found == UNFINISHED && !self->gap_ns)
            self->gap_ns = time_ns;
        if (found == UNFINISHED && time_ns - self->gap_ns < PATIENCE_NS && time_ns != INT64_MAX)
            break;
        if (found == AWAITED && time_ns - entry.tried_ns < PATIENCE_NS)
            break;
        if (found == AWAITED)
            give_up(self, self->oldest, &entry);
        self->is_done[self->oldest % CF_MAX_SENT_FRAMES] = false;
        self->gap_ns = 0;
    }
    if (self->on_missing)
        self->sent->settled = self->oldest;
    return self->oldest == count;
}

void cf_sent_frames_close(cf_sent_frames_reader *self)
{
    cf_sent_frames_expire(self, INT64_MAX);
}

/* The driver pads an FD frame with zeros, and a controller sets ESI itself. */
static bool is_same(const cf_frame *written, const cf_frame *seen)
{
    if (written->id != seen->id || ((written->flags ^ seen->flags) & ~CF_FRAME_ESI) ||
        cf_frame_dlc(written->length) != cf_frame_dlc(seen->length))
        return false;
    return (seen->flags & CF_FRAME_REMOTE) || !memcmp(written->data, seen->data, written->length);
}

/* A socket's frames keep their order, so the sender's earlier ones will not come. */
static void give_up_earlier(cf_sent_frames_reader *self, uint64_t number, uint32_t sender)
{
    cf_sent_frame entry;
    for (uint64_t earlier = self->oldest; earlier < number; earlier++)
        if (look_up(self, earlier, &entry) == AWAITED && entry.envelope.sender == sender)
            give_up(self, earlier, &entry);
}

bool cf_sent_frames_claim(cf_sent_frames_reader *self, const cf_frame *frame, int64_t time_ns,
                          cf_sent_frame *entry)
{
    cf_sent_frames_expire(self, time_ns);
    const uint64_t count = self->sent->count, reach = self->oldest + CF_MAX_SENT_FRAMES;
    for (uint64_t number = self->oldest; number < count && number < reach; number++) {
        if (look_up(self, number, entry) == AWAITED && entry->tried_ns <= time_ns &&
            is_same(&entry->envelope.frame, frame)) {
            self->is_done[number % CF_MAX_SENT_FRAMES] = true;
            give_up_earlier(self, number, entry->envelope.sender);
            return true;
        }
    }
    return false;
}
