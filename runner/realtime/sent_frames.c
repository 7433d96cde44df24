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

bool cf_ledger_add(cf_ledger *self, const cf_ledger_entry *entry, uint64_t *number)
{
    *number = self->count;
    do {
        if (*number >= self->settled + CF_LEDGER_SIZE)
            return false;
    } while (!atomic_compare_exchange_weak(&self->count, number, *number + 1));
    const size_t at = *number % CF_LEDGER_SIZE;
    self->slots[at].state = state_of(*number, WRITING);
    atomic_thread_fence(memory_order_release);
    self->slots[at].entry = *entry;
    self->slots[at].state = state_of(*number, WRITTEN);
    return true;
}

void cf_ledger_cancel(cf_ledger *self, uint64_t number)
{
    uint64_t written = state_of(number, WRITTEN);
    atomic_compare_exchange_strong(&self->slots[number % CF_LEDGER_SIZE].state, &written,
                                   state_of(number, CANCELLED));
}

typedef enum { UNFINISHED, AWAITED, DONE } standing;

/* A reader that lags by a whole ledger finds the slot reused, even while it copies. */
static standing look_up(cf_ledger_reader *self, uint64_t number, cf_ledger_entry *entry)
{
    const size_t at = number % CF_LEDGER_SIZE;
    const uint64_t state = self->ledger->slots[at].state;
    if (self->is_done[at] || state > state_of(number, WRITTEN))
        return DONE;
    if (state < state_of(number, WRITTEN))
        return UNFINISHED;
    *entry = self->ledger->slots[at].entry;
    atomic_thread_fence(memory_order_acquire);
    self->is_done[at] = self->ledger->slots[at].state != state ||
                        (self->hears && !self->hears(self->context, self->bus, &entry->envelope));
    return self->is_done[at] ? DONE : AWAITED;
}

static void give_up(cf_ledger_reader *self, uint64_t number, const cf_ledger_entry *entry)
{
    self->is_done[number % CF_LEDGER_SIZE] = true;
    if (self->on_missing)
        self->on_missing(self->context, self->bus, entry);
}

bool cf_ledger_expire(cf_ledger_reader *self, int64_t time_ns)
{
    const uint64_t count = self->ledger->count;
    for (; self->oldest < count; self->oldest++) {
        cf_ledger_entry entry;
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
        self->is_done[self->oldest % CF_LEDGER_SIZE] = false;
        self->gap_ns = 0;
    }
    if (self->on_missing)
        self->ledger->settled = self->oldest;
    return self->oldest == count;
}

void cf_ledger_close(cf_ledger_reader *self)
{
    cf_ledger_expire(self, INT64_MAX);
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
static void give_up_earlier(cf_ledger_reader *self, uint64_t number, uint32_t sender)
{
    cf_ledger_entry entry;
    for (uint64_t earlier = self->oldest; earlier < number; earlier++)
        if (look_up(self, earlier, &entry) == AWAITED && entry.envelope.sender == sender)
            give_up(self, earlier, &entry);
}

bool cf_ledger_claim(cf_ledger_reader *self, const cf_frame *frame, int64_t time_ns,
                     cf_ledger_entry *entry)
{
    cf_ledger_expire(self, time_ns);
    const uint64_t count = self->ledger->count, reach = self->oldest + CF_LEDGER_SIZE;
    for (uint64_t number = self->oldest; number < count && number < reach; number++) {
        if (look_up(self, number, entry) == AWAITED && entry->tried_ns <= time_ns &&
            is_same(&entry->envelope.frame, frame)) {
            self->is_done[number % CF_LEDGER_SIZE] = true;
            give_up_earlier(self, number, entry->envelope.sender);
            return true;
        }
    }
    return false;
}
