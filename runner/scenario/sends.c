/* An ECU's `send`. */
#include "runner/scenario/loader.h"

#include <stdlib.h>
#include <string.h>

#include "bus/policy/secoc.h"
#include "bus/signal.h"
#include "ecus/behaviours/send.h"
#include "runner/scenario/curves.h"
#include "runner/scenario/protection.h"
#include "runner/scenario/transports.h"

static bool is_varied(const cf_send_spec *send, const cf_signal *signal)
{
    for (size_t i = 0; i < send->varying_count; i++)
        if (send->varying[i].signal == signal)
            return true;
    return false;
}

/* A value for a signal that its multiplexer does not select would land in another's bits. */
static void check_selected(cf_loader *self, const cf_yaml *key, const cf_send_spec *send,
                           const cf_signal *signal)
{
    for (const cf_signal *mux = signal->multiplexer; mux; mux = mux->multiplexer)
        if (is_varied(send, mux))
            return;
    if (signal->multiplexer && !cf_signal_is_present(signal, send->frame.data))
        cf_load_error(self, key, "'%s' is not selected by its multiplexer; set '%s' to select it",
                      signal->name, signal->multiplexer->name);
}

/* What varies in a send, while it loads. */
typedef struct {
    cf_loader *loader;
    cf_send_spec *send;
    cf_varying *items;
    size_t capacity;
    cf_counter **counters;
    size_t counter_count, counter_capacity;
} variation;

static void vary(variation *self, const cf_yaml *node, cf_varying varying)
{
    if (is_varied(self->send, varying.signal))
        cf_load_error(self->loader, node, "'%s' is given twice; keep one", varying.signal->name);
    CF_RESERVE(self->items, self->capacity, self->send->varying_count + 1);
    self->items[self->send->varying_count++] = varying;
    self->send->varying = self->items;
}

static void add_counter(variation *self, const cf_yaml *name, const cf_yaml *range)
{
    const cf_signal *signal = cf_load_whole_signal(self->loader, name, self->send->topic);
    if (!signal)
        return;
    cf_counter *counter = cf_load_counter(self->loader, range, signal);
    CF_RESERVE(self->counters, self->counter_capacity, self->counter_count + 1);
    self->counters[self->counter_count++] = counter;
    vary(self, name, (cf_varying){.signal = signal, .kind = CF_VARY_COUNTER, .counter = counter});
}

static void add_checksum(variation *self, const cf_yaml *name, const cf_yaml *kind)
{
    const cf_topic *topic = self->send->topic;
    const cf_signal *signal = cf_load_whole_signal(self->loader, name, topic);
    const cf_checksum *checksum = signal ? cf_load_checksum(self->loader, kind, topic, signal,
                                                            self->counters, self->counter_count)
                                         : NULL;
    if (checksum)
        vary(self, name,
             (cf_varying){.signal = signal, .kind = CF_VARY_CHECKSUM, .checksum = checksum});
}

static void add_value(variation *self, const cf_yaml *name, const cf_yaml *value)
{
    const cf_signal *signal = cf_load_whole_signal(self->loader, name, self->send->topic);
    if (signal && value->kind != CF_YAML_TEXT)
        vary(self, name, cf_load_curve(self->loader, value, signal));
    else if (signal && !strcmp(value->text, "random"))
        vary(self, name, (cf_varying){.signal = signal, .kind = CF_VARY_RANDOM});
    else if (signal)
        cf_load_signal_value(self->loader, value, signal, self->send->frame.data);
}

static void load_signals(cf_loader *loader, const cf_yaml *node, cf_send_spec *send)
{
    const cf_yaml *signals = cf_yaml_get(node, "signals"), *sums = cf_yaml_get(node, "checksum");
    const size_t errors = loader->diag->errors, count = cf_load_map(loader, signals, SIZE_MAX);
    variation self = {.loader = loader, .send = send};
    for (size_t i = 0; i < count; i++) {
        if (!strcmp(signals->items[i]->text, "counter"))
            add_counter(&self, signals->keys[i], NULL);
        else if (!cf_yaml_is_checksum(signals->items[i]))
            add_value(&self, signals->keys[i], signals->items[i]);
    }
    const cf_items counters = cf_load_nonempty_list(loader, cf_yaml_get(node, "counter"), "signal");
    for (size_t i = 0; i < counters.count; i++)
        add_counter(&self, cf_load_counter_name(loader, counters.items[i]), counters.items[i]);

    /* Checksums come last, as they cover the others. */
    for (size_t i = 0; i < count; i++)
        if (cf_yaml_is_checksum(signals->items[i]))
            add_checksum(&self, signals->keys[i], signals->items[i]);
    for (size_t i = 0, sum_count = cf_load_checksum_map(loader, sums); i < sum_count; i++)
        add_checksum(&self, sums->keys[i], sums->items[i]);

    for (size_t i = 0; i < count && loader->diag->errors == errors; i++)
        check_selected(loader, signals->keys[i], send,
                       cf_load_signal(loader, signals->keys[i], send->topic));
    for (size_t i = 0; i < send->varying_count && loader->diag->errors == errors; i++)
        check_selected(loader, node, send, send->varying[i].signal);
    if (self.items)
        send->varying =
            cf_arena_copy(loader->arena, self.items, send->varying_count * sizeof *self.items);
    free(self.items);
    free(self.counters);
}

/* A frame that is shorter than its message, as a faulty or hostile node sends. */
static void load_length(cf_loader *self, const cf_yaml *node, cf_send_spec *send)
{
    const cf_topic *topic = send->topic;
    cf_bulk *bulk = (cf_bulk *)send->bulk;
    if (bulk)
        bulk->length = cf_load_whole(self, node, topic->outer ? topic->prefix_size : 1,
                                     topic->message.length, bulk->length);
    else if (node && (topic->undeclared || topic->secoc || topic->carries_label ||
                      (topic->message.flags & CF_FRAME_FD)))
        cf_load_error(self, node,
                      "only a declared, classic frame with no trailer or authenticator can be cut "
                      "short; remove 'length'");
    else if (node)
        send->frame.length = (uint8_t)cf_load_whole(self, node, 0, send->frame.length, 0);
}

/* ISO-TP has no fixed length, so there `data` is the whole payload. */
static void load_bulk(cf_loader *self, const cf_yaml *node, const cf_yaml *data, cf_send_spec *send)
{
    const cf_topic *topic = send->topic;
    const size_t most = topic->message.length;
    cf_bulk *bulk = cf_arena_alloc(self->arena, 1, sizeof *bulk + most + CF_FD_MAX_LENGTH);
    const size_t errors = self->diag->errors, size = cf_load_bytes(self, data, bulk->data, most);
    bulk->length = data && !(topic->message.is_j1939 && topic->is_from_database) ? size : most;
    if (!data && topic->outer)
        memcpy(bulk->data, topic->prefix, topic->prefix_size);
    if (self->diag->errors == errors && !bulk->length)
        cf_load_error(self, data, "no payload of a transport is empty; give its bytes");
    else if (self->diag->errors == errors && topic->outer &&
             (bulk->length < topic->prefix_size ||
              memcmp(bulk->data, topic->prefix, topic->prefix_size) != 0))
        cf_load_error(self, data,
                      "this does not begin with the prefix of '%s'; give the whole payload, or "
                      "send '%s'",
                      topic->message.name, topic->outer->full_name);
    memcpy(send->frame.data, bulk->data, CF_FD_MAX_LENGTH);
    load_signals(self, node, send);
    memcpy(bulk->data, send->frame.data, CF_FD_MAX_LENGTH);
    send->bulk = bulk;
}

static void load_frame(cf_loader *self, const cf_yaml *node, const cf_ecu_spec *ecu,
                       cf_send_spec *send)
{
    const cf_message *message = &send->topic->message;
    const cf_yaml *data = cf_yaml_get(node, "data"), *signals = cf_yaml_get(node, "signals");
    const cf_yaml *remote = cf_yaml_get(node, "remote");
    const bool has_signals =
        signals || cf_yaml_get(node, "counter") || cf_yaml_get(node, "checksum");
    const bool is_random = data && !strcmp(data->text, "random");
    cf_frame *frame = &send->frame;
    *frame =
        (cf_frame){.id = message->id, .flags = message->flags, .length = (uint8_t)message->length};

    if (cf_load_flag(self, remote, false)) {
        frame->flags |= CF_FRAME_REMOTE;
        if (data || has_signals || (message->flags & CF_FRAME_FD) || message->is_segmented)
            cf_load_error(self, remote,
                          "a remote frame is classic and has no payload; remove "
                          "'remote', or the data or FD");
    } else if (data && signals) {
        cf_load_error(self, signals, "a send has either 'data' or 'signals'; keep one");
    } else if (message->is_segmented) {
        load_bulk(self, node, is_random ? NULL : data, send);
    } else if (send->topic->undeclared && !has_signals) {
        frame->length =
            is_random ? CF_CLASSIC_MAX_LENGTH
                      : (uint8_t)cf_load_bytes(self, data, frame->data, CF_CLASSIC_MAX_LENGTH);
    } else if (message->length <= CF_FD_MAX_LENGTH) {
        /* A raw node has no key, but may guess at the authenticator. */
        if (data && !is_random && !has_signals && send->topic->secoc && ecu->principal.raw)
            cf_secoc_pad(frame);
        cf_load_bytes(self, is_random ? NULL : data, frame->data, frame->length);
        load_signals(self, node, send);
    }
    load_length(self, cf_yaml_get(node, "length"), send);
    send->random_length = !is_random   ? 0
                          : send->bulk ? (uint16_t)send->bulk->length
                                       : frame->length;
}

static void load_times(cf_loader *self, const cf_yaml *node, cf_send_spec *send)
{
    const cf_yaml *at = cf_yaml_get(node, "at"), *offset = cf_yaml_get(node, "offset");
    const cf_yaml *every =
        at ? cf_yaml_get(node, "every")
           : cf_load_required(self, node, "every",
                              "10ms (or at: 1s, to send once, or after: MESSAGE)");
    if (at && (every || offset))
        cf_load_error(self, at, "'at' is for a single write; with 'every', use 'offset'");
    if (cf_yaml_get(node, "delay"))
        cf_load_error(self, cf_yaml_get(node, "delay"),
                      "'delay' is for a reply; add 'after', or use 'offset'");
    send->every_ns = cf_load_period(self, every, CF_NEVER);
    send->offset_ns = cf_load_time(self, at ? at : offset, 0);
    if (send->until_ns <= send->offset_ns)
        cf_load_error(self, cf_yaml_get(node, "until"),
                      "this send would end before it begins; raise 'until'");
    if (!self->diag->errors && cf_send_due(send, self->network, 0) >= self->scenario->duration_ns)
        cf_diag_warn(self->diag, node->place,
                     "this send is never due; check its times against 'duration'%s",
                     send->phases == CF_ALL_PHASES ? "" : " and its phases");
}

static bool has_memory(const cf_send_spec *send)
{
    bool has = send->random_length;
    for (size_t i = 0; i < send->varying_count; i++)
        has |= send->varying[i].kind == CF_VARY_COUNTER || send->varying[i].kind == CF_VARY_RANDOM;
    return has;
}

/* To all that judges a write, a reply is a forward: it is made at the label of what it answers. */
static bool load_reply(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu,
                       const cf_send_spec *send, cf_forward_spec *forward)
{
    static const char *const keys_of_timers[] = {"every", "at", "offset"};
    for (size_t i = 0; i < CF_COUNT(keys_of_timers); i++)
        if (cf_yaml_get(node, keys_of_timers[i]))
            cf_load_error(self, cf_yaml_get(node, keys_of_timers[i]),
                          "a reply is written once for each message of 'after'; remove '%s', and "
                          "use 'delay' to wait",
                          keys_of_timers[i]);
    *forward = (cf_forward_spec){
        .from = cf_load_topic(self, cf_yaml_get(node, "after"), ecu->buses),
        .to = send->topic,
        .reply = cf_arena_copy(self->arena, send, sizeof *send),
        .delay_ns = cf_load_time(self, cf_yaml_get(node, "delay"), 0),
        .phases = send->phases,
        .place = node->place,
    };
    for (size_t i = 1; i < self->network->phase_count; i++)
        if (self->network->phases[i - 1].until_ns >= send->until_ns)
            forward->phases &= ~CF_BIT(i);
    if (!forward->from || !forward->to)
        return false;
    if (has_memory(send) && cf_topic_can_be_renamed(forward->to))
        cf_load_error(self, node,
                      "a reply that counts or is random would carry one entry's traffic into "
                      "another's; send an entry within '%s'",
                      forward->to->full_name);
    if (has_memory(send) && forward->from->carries_label)
        cf_loader_stop_carrying(self, self->topics[forward->to->index], node,
                                "a reply that counts or is random");
    cf_loader_subscribe(self, ecu, forward->from);
    return true;
}

static void load_send(cf_loader *self, const cf_yaml *node, const cf_ecu_spec *ecu,
                      cf_send_spec *send)
{
    *send = (cf_send_spec){.place = node->place};
    if (!cf_load_keys(self, node, "a send",
                      "message every at offset after delay until during data signals counter "
                      "checksum remote length"))
        return;
    send->until_ns = cf_load_time(self, cf_yaml_get(node, "until"), CF_NEVER);
    send->phases = cf_load_phases(self, cf_yaml_get(node, "during"));
    if (!cf_yaml_get(node, "after"))
        load_times(self, node, send);

    const cf_yaml *message = cf_load_required(self, node, "message", "NAME");
    send->topic = cf_load_topic(self, message, ecu->buses);
    if (!send->topic)
        return;
    cf_loader_check_written(self, send->topic, ecu, message);
    load_frame(self, node, ecu, send);
}

void cf_load_sends(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    const cf_items list = cf_load_list(self, node);
    size_t reply_count = 0;
    for (size_t i = 0; i < list.count; i++)
        reply_count += cf_yaml_get(list.items[i], "after") != NULL;
    cf_send_spec *sends = CF_ARENA_NEW(self->arena, cf_send_spec, list.count);
    cf_forward_spec *replies = CF_ARENA_NEW(self->arena, cf_forward_spec, reply_count);
    for (size_t i = 0; i < list.count; i++) {
        cf_send_spec *send = &sends[ecu->send_count];
        load_send(self, list.items[i], ecu, send);
        if (!cf_yaml_get(list.items[i], "after"))
            ecu->send_count++;
        else if (load_reply(self, list.items[i], ecu, send, &replies[ecu->forward_count]))
            ecu->forward_count++;
    }
    ecu->sends = sends;
    ecu->forwards = replies;
}
