#include "runner/hunt/sequence.h"

#define MS UINT64_C(1000000)

enum { HEAD_BYTES = 5, BITS_PER_SLOT = 300, MAX_TICKS = 3000 };

cf_ground cf_ground_make(const cf_scenario *scenario, cf_arena *arena)
{
    cf_ground self = {.scenario = scenario, .slot_ns = MS};
    size_t count = 0;
    for (size_t ecu = 1; ecu < scenario->ecu_count; ecu++)
        count += scenario->ecus[ecu].send_count;
    self.inputs = CF_ARENA_NEW(arena, cf_input, count);
    for (size_t ecu = 1; ecu < scenario->ecu_count; ecu++) {
        for (size_t i = 0; i < scenario->ecus[ecu].send_count; i++) {
            const cf_send_spec *send = &scenario->ecus[ecu].sends[i];
            const uint64_t slot_ns = (BITS_PER_SLOT * UINT64_C(1000) /
                                          scenario->network.buses[send->topic->bus].bitrate +
                                      1) *
                                     MS;
            self.inputs[self.input_count++] = (cf_input){send, ecu};
            self.slot_ns = slot_ns > self.slot_ns ? slot_ns : self.slot_ns;
        }
    }
    return self;
}

/* A trailer or an authenticator follows a whole payload. */
size_t cf_input_least_length(const cf_input *self)
{
    const cf_topic *topic = self->send->topic;
    if (topic->message.is_segmented)
        return topic->message.is_j1939 ? cf_input_most_length(self)
               : topic->prefix_size    ? topic->prefix_size
                                       : 1;
    return topic->secoc || topic->carries_label || (topic->message.flags & CF_FRAME_FD)
               ? topic->message.length
               : 0;
}

size_t cf_input_most_length(const cf_input *self)
{
    const cf_topic *topic = self->send->topic;
    if (topic->undeclared)
        return CF_CLASSIC_MAX_LENGTH;
    return topic->message.length < CF_MAX_STEP_BYTES ? topic->message.length : CF_MAX_STEP_BYTES;
}

cf_step *cf_sequence_insert(cf_sequence *self, size_t place, size_t input, size_t length)
{
    const size_t room = length > CF_FD_MAX_LENGTH ? length : CF_FD_MAX_LENGTH;
    if (self->count == CF_MAX_STEPS || self->used + room > sizeof self->pool)
        return NULL;
    cf_step *step = &self->steps[place];
    memmove(step + 1, step, (self->count++ - place) * sizeof *step);
    *step = (cf_step){.input = (uint16_t)input,
                      .length = (uint16_t)length,
                      .data = memset(self->pool + self->used, 0, room)};
    self->used += room;
    return step;
}

void cf_sequence_remove(cf_sequence *self, size_t place, size_t count)
{
    self->count -= count;
    memmove(&self->steps[place], &self->steps[place + count],
            (self->count - place) * sizeof(cf_step));
}

void cf_sequence_decode(cf_sequence *self, const cf_ground *ground, const uint8_t *bytes,
                        size_t size)
{
    self->count = self->used = 0;
    self->last_pause = size ? bytes[0] % CF_PAUSE_KINDS : CF_PAUSE_NONE;
    for (size_t at = 1; ground->input_count && at + HEAD_BYTES <= size;) {
        const uint8_t *head = bytes + at;
        const size_t input = (size_t)(head[0] | head[1] << 8) % ground->input_count;
        const size_t length = (size_t)(head[2] | head[3] << 8);
        at += HEAD_BYTES + length;
        if (at > size || length < cf_input_least_length(&ground->inputs[input]) ||
            length > cf_input_most_length(&ground->inputs[input]))
            return;
        cf_step *step = cf_sequence_insert(self, self->count, input, length);
        if (!step)
            return;
        step->pause = head[4] % CF_PAUSE_KINDS;
        memcpy(step->data, head + HEAD_BYTES, length);
        const cf_topic *topic = ground->inputs[input].send->topic;
        if (topic->prefix_size)
            memcpy(step->data, topic->prefix, topic->prefix_size);
    }
}

size_t cf_sequence_encode(const cf_sequence *self, uint8_t *bytes)
{
    size_t size = 0;
    bytes[size++] = self->last_pause;
    for (const cf_step *step = self->steps; step < self->steps + self->count; step++) {
        if (size + HEAD_BYTES + step->length > CF_MAX_SEQUENCE_BYTES)
            break;
        const uint8_t head[HEAD_BYTES] = {(uint8_t)step->input, (uint8_t)(step->input >> 8),
                                          (uint8_t)step->length, (uint8_t)(step->length >> 8),
                                          step->pause};
        memcpy(bytes + size, head, HEAD_BYTES);
        memcpy(bytes + size + HEAD_BYTES, step->data, step->length);
        size += HEAD_BYTES + step->length;
    }
    return size;
}

/* Code without a tick may have a loop of its own, whose period is not known. */
static uint64_t beat_of(const cf_ground *ground)
{
    const uint64_t tick_ns = ground->scenario->ecus[0].code.tick_ns;
    return tick_ns ? tick_ns : 100 * MS;
}

/* A pause that would take too many ticks is left out. */
static uint64_t pause_from(const cf_ground *ground, uint64_t now_ns, cf_pause pause)
{
    const cf_network *network = &ground->scenario->network;
    const uint64_t beat_ns = beat_of(ground);
    const uint64_t lengths_ns[CF_PAUSE_KINDS] = {
        0,
        beat_ns,
        4 * beat_ns,
        33 * beat_ns,
        1100 * MS,
        5500 * MS,
        network->phases[cf_network_phase_at(network, now_ns)].until_ns - now_ns};
    const uint64_t then_ns = now_ns + lengths_ns[pause];
    return then_ns / beat_ns > MAX_TICKS || then_ns > CF_MAX_TIME_NS / 2 ? now_ns : then_ns;
}

uint64_t cf_sequence_schedule(const cf_sequence *self, const cf_ground *ground,
                              uint64_t times_ns[CF_MAX_STEPS])
{
    uint64_t now_ns = ground->slot_ns;
    for (size_t i = 0; i < self->count; i++) {
        const cf_step *step = &self->steps[i];
        times_ns[i] = now_ns = pause_from(ground, now_ns, step->pause);
        /* A transfer takes a frame for every 6 or 7 bytes. */
        now_ns += ground->slot_ns * (1 + step->length / (CF_CLASSIC_MAX_LENGTH + 1U));
    }
    return pause_from(ground, pause_from(ground, now_ns, self->last_pause), CF_PAUSE_TICK) +
           ground->slot_ns;
}
