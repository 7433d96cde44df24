#include "ecus/behaviours/send.h"

#include "base/random.h"
#include "bus/signal.h"

static uint64_t next_on_grid(const cf_send_spec *spec, uint64_t time_ns)
{
    if (time_ns <= spec->offset_ns)
        return spec->offset_ns;
    const uint64_t periods = (time_ns - spec->offset_ns + spec->every_ns - 1) / spec->every_ns;
    return spec->offset_ns + periods * spec->every_ns;
}

uint64_t cf_send_due(const cf_send_spec *spec, const cf_network *network, uint64_t time_ns)
{
    while ((time_ns = next_on_grid(spec, time_ns)) < spec->until_ns) {
        const unsigned phase = cf_network_phase_at(network, time_ns);
        if (spec->phases & CF_BIT(phase))
            return time_ns;
        time_ns = network->phases[phase].until_ns;
    }
    return CF_NEVER;
}

/* Holds the first and last values outside the points. Two points at one time make a step. */
static double interpolate(const cf_point *points, size_t count, uint64_t time_ns)
{
    size_t low = 0, high = count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (points[middle].time_ns <= time_ns)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == 0 || low == count)
        return points[low ? count - 1 : 0].value;
    const cf_point from = points[low - 1], to = points[low];
    return from.value + (to.value - from.value) * (double)(time_ns - from.time_ns) /
                            (double)(to.time_ns - from.time_ns);
}

static uint64_t count_at(const cf_counter *counter, uint64_t count)
{
    /* Most wrap with their bits, and a division is slow. */
    const uint64_t span = counter->max - counter->min;
    return counter->min + (span & (span + 1) ? count % (span + 1) : count & span);
}

static void draw_bytes(cf_sender *self, uint8_t *data, unsigned length)
{
    uint64_t bits = 0;
    for (unsigned i = 0; i < length; i++, bits >>= 8) {
        bits = i % 8 ? bits : cf_random_next(&self->random);
        data[i] = (uint8_t)bits;
    }
}

__attribute__((always_inline)) static inline void
vary(cf_sender *self, uint64_t time_ns, uint8_t *data, unsigned length, size_t prefix_size)
{
    if (self->spec->random_length)
        draw_bytes(self, data + prefix_size, self->spec->random_length - (unsigned)prefix_size);
    for (size_t i = 0; i < self->spec->varying_count; i++) {
        const cf_varying *varying = &self->spec->varying[i];
        if (varying->kind == CF_VARY_COUNTER && !varying->signal->is_float)
            cf_signal_set_raw(varying->signal, data, count_at(varying->counter, self->count));
        else if (varying->kind == CF_VARY_POINTS)
            cf_signal_encode(varying->signal, data,
                             interpolate(varying->points, varying->point_count, time_ns));
        else if (varying->kind == CF_VARY_RANDOM)
            cf_signal_set_raw(varying->signal, data, cf_random_next(&self->random));
        else if (varying->kind == CF_VARY_COUNTER)
            cf_signal_encode(varying->signal, data,
                             (double)count_at(varying->counter, self->count));
        else
            cf_checksum_store(varying->checksum, data, length);
    }
    self->count++;
}

void cf_sender_make_frame(cf_sender *self, uint64_t time_ns, cf_frame *frame)
{
    *frame = self->spec->frame;
    vary(self, time_ns, frame->data, frame->length, 0);
}

cf_bulk *cf_sender_make_bulk(cf_sender *self, uint64_t time_ns)
{
    const cf_bulk *fixed = self->spec->bulk;
    const cf_topic *topic = self->spec->topic;
    cf_bulk *bulk = cf_bulk_make(fixed->length, fixed->data, fixed->length);
    vary(self, time_ns, bulk->data, (unsigned)bulk->length, topic->prefix_size);
    return bulk;
}

void cf_send_add_names(const cf_send_spec *spec, cf_passages *names)
{
    const cf_topic *topic = spec->topic;
    if (cf_topic_can_be_renamed(topic) && (spec->random_length || spec->varying_count))
        cf_passages_add_copies(names, cf_topic_outer(topic), topic);
    else
        cf_passages_add(names, (cf_name){0}, cf_name_write(topic, spec->bulk, spec->frame.id));
}
