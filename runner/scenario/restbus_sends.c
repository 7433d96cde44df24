#include "runner/scenario/restbus_sends.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "bus/signal.h"
#include "runner/scenario/protection.h"

#define DEFAULT_EVERY_NS UINT64_C(100000000)
enum { MAX_PATTERNS = 256 };

/* The signals that a pattern makes counters or checksums. */
typedef struct cf_restbus_rule {
    const cf_yaml *pattern;
    const cf_yaml *node; /* the counter or the checksum */
    bool is_counter, has_matched;
} rule;

void cf_restbus_sends_load(cf_restbus_sends *self, cf_loader *loader, const cf_yaml *node)
{
    const cf_items counters = cf_load_list_up_to(loader, cf_yaml_get(node, "counters"),
                                                 MAX_PATTERNS, "use wider patterns");
    const cf_yaml *checksums = cf_yaml_get(node, "checksums");
    const size_t checksum_count = cf_load_map(loader, checksums, MAX_PATTERNS);
    *self = (cf_restbus_sends){
        .loader = loader,
        .place = node->place,
        .default_every_ns =
            cf_load_period(loader, cf_yaml_get(node, "default_every"), DEFAULT_EVERY_NS),
        .rules = CF_ARENA_NEW(loader->arena, rule, counters.count + checksum_count),
    };
    for (size_t i = 0; i < counters.count; i++) {
        const cf_yaml *pattern = cf_load_counter_name(loader, counters.items[i]);
        if (cf_load_text(loader, pattern))
            self->rules[self->rule_count++] =
                (rule){pattern, counters.items[i], .is_counter = true};
    }
    for (size_t i = 0; i < checksum_count; i++)
        self->rules[self->rule_count++] = (rule){checksums->keys[i], .node = checksums->items[i]};
}

static unsigned depth_of(const cf_signal *signal)
{
    return signal->multiplexer ? 1 + depth_of(signal->multiplexer) : 0;
}

/* Multiplexers come first, as they decide which signals there are. */
static void set_start_values(const cf_message *message, cf_frame *frame)
{
    for (size_t depth = 0, done = 0; done < message->signal_count; depth++) {
        for (size_t i = 0; i < message->signal_count; i++) {
            const cf_signal *signal = &message->signals[i];
            if (depth_of(signal) != depth)
                continue;
            done++;
            if (signal->initial_raw && cf_signal_has_value(signal, frame))
                cf_signal_set_raw(signal, frame->data, signal->initial_raw);
        }
    }
}

/* Each message has a data identifier of its own, so a pattern may also be MESSAGE.SIGNAL. */
static bool fits(const char *pattern, const cf_message *message, const cf_signal *signal)
{
    if (!fnmatch(pattern, signal->name, 0))
        return true;
    if (!strchr(pattern, '.'))
        return false;
    cf_text name = {0};
    cf_text_printf(&name, "%s.%s", message->name, signal->name);
    const bool does = !fnmatch(pattern, name.bytes, 0);
    cf_text_free(&name);
    return does;
}

static void apply_rules(cf_restbus_sends *self, cf_send_spec *send)
{
    cf_loader *loader = self->loader;
    const cf_message *message = &send->topic->message;
    cf_varying *varying = NULL;
    cf_counter **counters = NULL;
    size_t capacity = 0, counter_count = 0, counter_capacity = 0;
    for (rule *at = self->rules; at < self->rules + self->rule_count; at++) {
        for (size_t i = 0; i < message->signal_count && !loader->diag->errors; i++) {
            const cf_signal *signal = &message->signals[i];
            if (!fits(at->pattern->text, message, signal) ||
                !cf_signal_has_value(signal, &send->frame))
                continue;
            at->has_matched = true;
            cf_varying one = {signal, .kind = at->is_counter ? CF_VARY_COUNTER : CF_VARY_CHECKSUM};
            CF_RESERVE(counters, counter_capacity, counter_count + 1);
            if (at->is_counter)
                one.counter = counters[counter_count++] = cf_load_counter(loader, at->node, signal);
            else
                one.checksum = cf_load_checksum(loader, at->node, send->topic, signal, counters,
                                                counter_count);
            CF_RESERVE(varying, capacity, send->varying_count + 1);
            varying[send->varying_count++] = one;
        }
    }
    free(counters);
    if (varying)
        send->varying =
            cf_arena_copy(self->loader->arena, varying, send->varying_count * sizeof *varying);
    free(varying);
}

cf_send_spec cf_restbus_sends_make(cf_restbus_sends *self, const cf_topic *topic)
{
    const cf_message *message = &topic->message;
    cf_send_spec send = {
        .topic = topic,
        .frame = {.id = message->id,
                  .flags = message->flags,
                  .length = (uint8_t)(message->length < CF_FD_MAX_LENGTH ? message->length
                                                                         : CF_FD_MAX_LENGTH)},
        .every_ns = message->cycle_ns ? message->cycle_ns : self->default_every_ns,
        .until_ns = CF_NEVER,
        .phases = CF_ALL_PHASES,
        .place = self->place,
    };
    /* Real nodes do not all start at once. Multiples of the golden ratio spread evenly. */
    const uint64_t share = (uint16_t)(message->id * 40503U);
    send.offset_ns = (send.every_ns / 2000 * share >> 16) * 1000;
    set_start_values(message, &send.frame);
    apply_rules(self, &send);
    if (message->is_segmented) {
        cf_bulk *bulk = cf_arena_alloc(self->loader->arena, 1,
                                       sizeof *bulk + message->length + CF_FD_MAX_LENGTH);
        bulk->length = message->length;
        memcpy(bulk->data, send.frame.data, CF_FD_MAX_LENGTH);
        send.bulk = bulk;
    }
    return send;
}

void cf_restbus_sends_check_patterns(const cf_restbus_sends *self)
{
    for (size_t i = 0; i < self->rule_count && !self->loader->diag->errors; i++)
        if (!self->rules[i].has_matched)
            cf_load_error(self->loader, self->rules[i].pattern,
                          "'%s' matches no signal that these nodes send; check its spelling and "
                          "case",
                          self->rules[i].pattern->text);
}
