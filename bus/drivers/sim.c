#include "bus/drivers/sim.h"

#include <stdlib.h>

struct cf_sim_slot {
    cf_envelope envelope;
    uint32_t number;
    struct cf_sim_slot *next_spare;
};

void cf_sim_init(cf_sim_bus *self, const cf_bus *bus)
{
    const cf_bit_time bit_time = cf_bit_time_make(bus->bitrate, bus->data_bitrate);
    *self = (cf_sim_bus){
        .bit_time = bit_time,
        .intermission_ns = cf_bit_time_ns(bit_time, (cf_frame_bits){CF_INTERMISSION_BITS, 0}),
        .worst_stuffing = bus->worst_stuffing,
    };
}

void cf_sim_free(cf_sim_bus *self)
{
    for (size_t i = 0; i < self->slot_count; i++)
        free(self->slots[i]);
    free(self->slots);
    free(self->waiting.entries);
}

__attribute__((noinline)) static struct cf_sim_slot *add_slot(cf_sim_bus *self)
{
    struct cf_sim_slot *slot = cf_alloc(1, sizeof *slot);
    slot->number = (uint32_t)self->slot_count;
    CF_RESERVE(self->slots, self->slot_capacity, self->slot_count + 1);
    return self->slots[self->slot_count++] = slot;
}

static struct cf_sim_slot *take_slot(cf_sim_bus *self)
{
    struct cf_sim_slot *slot = self->spare;
    if (!slot)
        return add_slot(self);
    self->spare = slot->next_spare;
    return slot;
}

void cf_sim_offer(cf_sim_bus *self, const cf_envelope *envelope)
{
    struct cf_sim_slot *slot = take_slot(self);
    slot->envelope = *envelope;
    /* From the top: 32 bits of priority, 64 of age, 32 of slot. */
    const uint64_t priority = cf_frame_priority(&envelope->frame), age = self->offers++;
    cf_heap_push(&self->waiting,
                 (cf_heap_entry){priority << 32 | age >> 32, age << 32 | slot->number});
}

uint64_t cf_sim_start(cf_sim_bus *self, uint64_t now_ns)
{
    self->on_wire = &self->slots[(uint32_t)cf_heap_pop(&self->waiting).tie]->envelope;
    const cf_frame_bits bits = cf_frame_count_bus_bits(&self->on_wire->frame, self->worst_stuffing);
    const uint64_t end_ns = now_ns + cf_bit_time_ns(self->bit_time, bits);
    self->free_ns = end_ns + self->intermission_ns;
    return end_ns;
}

void cf_sim_finish(cf_sim_bus *self)
{
    struct cf_sim_slot *slot = (struct cf_sim_slot *)self->on_wire;
    slot->next_spare = self->spare;
    self->spare = slot;
    self->on_wire = NULL;
}

const cf_envelope *cf_sim_waiting(const cf_sim_bus *self, size_t index)
{
    return &self->slots[(uint32_t)self->waiting.entries[index].tie]->envelope;
}
