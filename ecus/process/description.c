/* Each field is named, so that nothing that a scenario gains, such as a key, goes along unseen. */
#include "ecus/process/channel.h"

#include <string.h>

/* One walk serves both ways: it writes to `out`, or else reads from `in`. */
typedef struct {
    cf_text *out;
    const char *in;
    cf_arena *arena;
} stream;

static void pass(stream *self, void *value, size_t size)
{
    if (self->in) {
        memcpy(value, self->in, size);
        self->in += size;
    } else {
        cf_text_add(self->out, value, size);
    }
}
#define PASS(self, field) pass(self, &(field), sizeof(field))

/* For items without pointers. */
static const void *pass_array(stream *self, const void *items, size_t size)
{
    void *copy = self->in ? cf_arena_alloc(self->arena, size + 1, 1) : (void *)items;
    if (size)
        pass(self, copy, size);
    return copy;
}

static const char *pass_text(stream *self, const char *text)
{
    size_t size = text ? strlen(text) + 1 : 0;
    PASS(self, size);
    return size ? pass_array(self, text, size) : NULL;
}

static const cf_signal *pass_signals(stream *self, const cf_signal *from, size_t count)
{
    cf_signal *signals = CF_ARENA_NEW(self->arena, cf_signal, count);
    for (size_t i = 0; i < count; i++) {
        cf_signal *signal = &signals[i];
        size_t multiplexer = count;
        if (from) {
            *signal = from[i];
            multiplexer = signal->multiplexer ? (size_t)(signal->multiplexer - from) : count;
        }
        PASS(self, signal->start);
        PASS(self, signal->bits);
        PASS(self, signal->declared_bits);
        PASS(self, signal->big_endian);
        PASS(self, signal->is_signed);
        PASS(self, signal->is_float);
        PASS(self, signal->is_opaque);
        PASS(self, signal->is_multiplexer);
        PASS(self, signal->scale);
        PASS(self, signal->offset);
        PASS(self, multiplexer);
        PASS(self, signal->mux_range_count);
        signal->multiplexer = multiplexer < count ? &signals[multiplexer] : NULL;
        signal->mux_ranges =
            pass_array(self, signal->mux_ranges, signal->mux_range_count * sizeof(cf_mux_range));
    }
    return signals;
}

/* Only the ECU's own, from which it tells where a refused label came from. */
static const cf_release *pass_releases(stream *self, const cf_release *from, size_t ecu)
{
    const cf_release *first = NULL, **link = &first;
    for (;;) {
        while (from && from->ecu != ecu)
            from = from->next;
        bool has_more = from;
        PASS(self, has_more);
        if (!has_more)
            return first;
        cf_release *release = CF_ARENA_NEW(self->arena, cf_release, 1);
        *release = from ? (cf_release){.from = from->from, .phases = from->phases} : *release;
        release->ecu = ecu;
        PASS(self, release->from);
        PASS(self, release->phases);
        *link = release;
        link = &release->next;
        from = from ? from->next : NULL;
    }
}

static void pass_topic(stream *self, cf_topic *topic, const cf_topic *const *topics,
                       const cf_principal *ecu)
{
    cf_message *message = &topic->message;
    PASS(self, topic->bus);
    PASS(self, topic->label);
    PASS(self, topic->carries_label);
    PASS(self, message->id);
    PASS(self, message->flags);
    PASS(self, message->length);
    PASS(self, message->signal_count);
    message->signals = pass_signals(self, message->signals, message->signal_count);
    bool has_signal_labels = topic->signal_labels;
    PASS(self, has_signal_labels);
    if (has_signal_labels)
        topic->signal_labels =
            pass_array(self, topic->signal_labels, message->signal_count * sizeof(ifc_label_t));
    topic->releases = pass_releases(self, topic->releases, ecu->index);

    PASS(self, message->is_segmented);
    size_t outer = topic->outer ? topic->outer->index : SIZE_MAX;
    PASS(self, outer);
    /* One label stands for those of its entries and senders, which only a read asks for. */
    topic->elsewhere = cf_topic_bound_within(topic, ecu->clearance);
    PASS(self, topic->elsewhere);
    topic->outer = outer == SIZE_MAX ? NULL : topics[outer];
}

static void pass_topics(stream *self, cf_ecu_description *description)
{
    PASS(self, description->network.topic_count);
    const size_t count = description->network.topic_count;
    const cf_topic **topics = CF_ARENA_NEW(self->arena, const cf_topic *, count);
    const char **handlers = CF_ARENA_NEW(self->arena, const char *, count);
    uint8_t *receives = CF_ARENA_NEW(self->arena, uint8_t, count / 8 + 1);
    for (size_t i = 0; i < count; i++) {
        cf_topic *topic = CF_ARENA_NEW(self->arena, cf_topic, 1);
        *topic = self->out ? *description->network.topics[i] : (cf_topic){.index = i};
        bool subscribes = self->out && cf_ecu_subscribes(&description->spec, topic);
        PASS(self, subscribes);
        receives[i / 8] |= (uint8_t)(subscribes << i % 8);
        handlers[i] = pass_text(self, self->out ? description->image.handlers[i] : NULL);
        PASS(self, topic->is_carrier);
        if (handlers[i] || subscribes || topic->is_carrier)
            pass_topic(self, topic, topics, &description->spec.principal);
        topics[i] = topic;
    }
    description->network.topics = topics;
    description->image.handlers = handlers;
    description->spec.receives = receives;
    description->spec.receives_count = count;
}

static void pass_buses(stream *self, cf_network *network)
{
    PASS(self, network->bus_count);
    cf_bus *buses = CF_ARENA_NEW(self->arena, cf_bus, network->bus_count);
    for (size_t i = 0; i < network->bus_count; i++) {
        buses[i].data_bitrate = self->out ? network->buses[i].data_bitrate : 0;
        PASS(self, buses[i].data_bitrate);
    }
    network->buses = buses;
}

static void pass_image(stream *self, cf_ecu_image *image)
{
    image->library = pass_text(self, image->library);
    image->counts = pass_text(self, image->counts);
    PASS(self, image->home);
    PASS(self, image->epoch_ns);
    PASS(self, image->options);
    PASS(self, image->awaits_frames);
    PASS(self, image->has_libc_heap);
}

static void pass_description(stream *self, cf_ecu_description *description)
{
    cf_ecu_spec *spec = &description->spec;
    spec->name = pass_text(self, spec->name);
    pass_image(self, &description->image);
    PASS(self, description->is_confined);
    PASS(self, spec->principal.index);
    PASS(self, spec->principal.label);
    PASS(self, spec->principal.clearance);
    PASS(self, spec->halts);
    PASS(self, spec->code.watchdog_ns);
    PASS(self, description->setting.guard.checks);
    PASS(self, description->setting.guard.tracks);
    PASS(self, description->setting.seed);
    PASS(self, description->network.default_label);
    PASS(self, spec->buses);
    pass_buses(self, &description->network);
    pass_topics(self, description);
}

void cf_ecu_description_write(cf_text *out, const cf_ecu_image *image,
                              const cf_ecu_setting *setting, bool is_confined)
{
    cf_ecu_description description = {.network = *setting->network,
                                      .spec = *setting->spec,
                                      .image = *image,
                                      .setting = *setting,
                                      .is_confined = is_confined};
    pass_description(&(stream){.out = out, .arena = &description.arena}, &description);
    cf_arena_free(&description.arena);
}

void cf_ecu_description_read(cf_ecu_description *self, const char *bytes)
{
    *self = (cf_ecu_description){.setting = {.network = &self->network, .spec = &self->spec}};
    pass_description(&(stream){.in = bytes, .arena = &self->arena}, self);
}
