/* An ECU's `send`. */
#include "runner/scenario/loader.h"

#include <string.h>

#include "bus/hex.h"
#include "bus/policy/secoc.h"
#include "bus/signal.h"
#include "ecus/behaviours/send.h"

/* Fills the payload, and returns how many bytes the text gave. */
static size_t load_data(cf_loader *self, const cf_yaml *node, uint8_t *data, size_t room)
{
    const char *text = node ? cf_load_text(self, node) : NULL;
    size_t size = 0;
    for (; text && *(text += strspn(text, " .")); text += 2) {
        if (cf_hex_digit(text[0]) > 15 || cf_hex_digit(text[1]) > 15)
            return cf_load_error(
                self, node, "'%s' is not a payload; write pairs of hex digits, such as \"01FF\"",
                node->text);
        if (size == room)
            return cf_load_error(self, node,
                                 "this is more than the message's %zu bytes; shorten it", room);
        data[size++] = (uint8_t)(cf_hex_digit(text[0]) << 4 | cf_hex_digit(text[1]));
    }
    return size;
}

static void load_points(cf_loader *self, const cf_yaml *node, cf_varying *varying)
{
    cf_point *points = CF_ARENA_NEW(self->arena, cf_point, node->count);
    *varying = (cf_varying){.signal = varying->signal,
                            .kind = CF_VARY_POINTS,
                            .points = points,
                            .point_count = node->count};
    if (!node->count)
        cf_load_error(self, node, "there are no points; write them like {0s: 0, 2s: 100}");
    for (size_t i = 0; i < node->count; i++) {
        const cf_yaml *item = node->items[i];
        if (node->kind == CF_YAML_LIST && (item->kind != CF_YAML_LIST || item->count != 2)) {
            cf_load_error(self, item,
                          "a point is a time and a value; write the points like "
                          "{0s: 0, 2s: 100} or [[0s, 0], [2s, 100]]");
            return;
        }
        const cf_yaml *time = node->kind == CF_YAML_MAP ? node->keys[i] : item->items[0];
        const uint64_t before_ns = i ? points[i - 1].time_ns : 0;
        points[i].time_ns = cf_load_time(self, time, before_ns);
        points[i].value =
            cf_load_signal_value(self, node->kind == CF_YAML_MAP ? item : item->items[1],
                                 varying->signal, (uint8_t[CF_FD_MAX_LENGTH]){0});
        if (points[i].time_ns < before_ns)
            cf_load_error(self, time, "this point is earlier than the one before; reorder them");
    }
}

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

static bool is_checksum(const cf_yaml *value)
{
    return !strcmp(value->text, "sum") || !strcmp(value->text, "xor") ||
           !strcmp(value->text, "crc8");
}

static void load_signals(cf_loader *self, const cf_yaml *node, cf_send_spec *send)
{
    if (!node)
        return;
    const size_t errors = self->diag->errors, count = cf_load_map(self, node, SIZE_MAX);
    cf_varying *varying = CF_ARENA_NEW(self->arena, cf_varying, count);
    send->varying = varying;
    for (size_t i = 0; i < count; i++) {
        const cf_signal *signal = cf_load_whole_signal(self, node->keys[i], send->topic);
        const cf_yaml *value = node->items[i];
        if (!signal)
            continue;
        varying[send->varying_count].signal = signal;
        if (value->kind != CF_YAML_TEXT)
            load_points(self, value, &varying[send->varying_count++]);
        else if (!strcmp(value->text, "counter"))
            varying[send->varying_count++].kind = CF_VARY_COUNTER;
        else if (!strcmp(value->text, "random"))
            varying[send->varying_count++].kind = CF_VARY_RANDOM;
        else if (!is_checksum(value))
            cf_load_signal_value(self, value, signal, send->frame.data);
    }
    /* Checksums come last, as they cover the others. */
    for (size_t i = 0; i < count && self->diag->errors == errors; i++)
        if (is_checksum(node->items[i]))
            varying[send->varying_count++] = (cf_varying){
                .signal = cf_load_signal(self, node->keys[i], send->topic),
                .kind = CF_VARY_CHECKSUM,
                .checksum = cf_load_choice(self, node->items[i], CF_CHECKSUM_NAMES, 0),
            };
    for (size_t i = 0; i < count && self->diag->errors == errors; i++)
        check_selected(self, node->keys[i], send, cf_load_signal(self, node->keys[i], send->topic));
}

static void load_frame(cf_loader *self, const cf_yaml *node, const cf_ecu_spec *ecu,
                       cf_send_spec *send)
{
    const cf_message *message = &send->topic->message;
    const cf_yaml *data = cf_yaml_get(node, "data"), *signals = cf_yaml_get(node, "signals");
    const cf_yaml *remote = cf_yaml_get(node, "remote");
    cf_frame *frame = &send->frame;
    *frame =
        (cf_frame){.id = message->id, .flags = message->flags, .length = (uint8_t)message->length};

    if (cf_load_flag(self, remote, false)) {
        frame->flags |= CF_FRAME_REMOTE;
        if (data || signals || (message->flags & CF_FRAME_FD))
            cf_load_error(self, remote,
                          "a remote frame is classic and has no payload; remove "
                          "'remote', or the data or FD");
    } else if (data && signals) {
        cf_load_error(self, signals, "a send has either 'data' or 'signals'; keep one");
    } else if (send->topic->undeclared && !signals) {
        frame->length = (uint8_t)load_data(self, data, frame->data, CF_CLASSIC_MAX_LENGTH);
    } else if (message->length <= CF_FD_MAX_LENGTH) {
        /* A raw node has no key, but may guess at the authenticator. */
        if (data && send->topic->secoc && ecu->principal.raw)
            cf_secoc_pad(frame);
        load_data(self, data, frame->data, frame->length);
        load_signals(self, signals, send);
    }
}

static void load_send(cf_loader *self, const cf_yaml *node, const cf_ecu_spec *ecu,
                      cf_send_spec *send)
{
    if (!cf_load_keys(self, node, "a send",
                      "message every at offset until during data signals remote"))
        return;
    const cf_yaml *at = cf_yaml_get(node, "at"), *offset = cf_yaml_get(node, "offset");
    const cf_yaml *until = cf_yaml_get(node, "until");
    const cf_yaml *every =
        at ? cf_yaml_get(node, "every")
           : cf_load_required(self, node, "every", "10ms (or at: 1s, to send once)");
    if (at && (every || offset))
        cf_load_error(self, at, "'at' is for a single write; with 'every', use 'offset'");
    send->place = node->place;
    send->every_ns = cf_load_period(self, every, CF_NEVER);
    send->offset_ns = cf_load_time(self, at ? at : offset, 0);
    send->until_ns = cf_load_time(self, until, CF_NEVER);
    if (send->until_ns <= send->offset_ns)
        cf_load_error(self, until, "this send would end before it begins; raise 'until'");
    send->phases = cf_load_phases(self, cf_yaml_get(node, "during"));
    if (!self->diag->errors && cf_send_due(send, self->network, 0) >= self->scenario->duration_ns)
        cf_diag_warn(self->diag, node->place,
                     "this send is never due; check its times against 'duration'%s",
                     send->phases == CF_ALL_PHASES ? "" : " and its phases");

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
    cf_send_spec *sends = CF_ARENA_NEW(self->arena, cf_send_spec, list.count);
    for (size_t i = 0; i < list.count; i++)
        load_send(self, list.items[i], ecu, &sends[i]);
    ecu->sends = sends;
    ecu->send_count = list.count;
}
