#include "runner/scenario/conditions.h"

#include <math.h>
#include <string.h>

#include "bus/policy/conditions.h"
#include "bus/signal.h"

enum { MAX_RANGES = 512 };

typedef struct {
    cf_loader *loader;
    const cf_release *release;
    uint64_t buses; /* of its ECU, whose bus interface has to see what it asks for */
} reading;

/* Whether the message is sent tells those who get it that the conditions held. */
static void check_label(const reading *self, const cf_yaml *node, const char *name,
                        ifc_label_t label)
{
    const cf_release *release = self->release;
    if (!cf_release_may_depend_on(release, label))
        cf_load_error(self->loader, node,
                      "%s is labeled '%s', which flows neither to the label of %s nor to the "
                      "release's '%s', so the release would give it away; raise 'from'",
                      name, cf_loader_label_name(self->loader, label), release->topic->full_name,
                      cf_loader_label_name(self->loader, release->from));
}

static void watch(cf_topic *topic)
{
    topic->is_watched = topic->is_special = true;
    for (const cf_topic *entry = topic->entries; entry; entry = entry->next_entry)
        watch((cf_topic *)entry);
}

/* A transfer that is too long for an entry comes as the outer message, and can close a release. */
static void watch_longer(const reading *self, const cf_yaml *node, const cf_topic *topic)
{
    if (!topic->outer)
        return;
    cf_topic *outer = self->loader->topics[topic->outer->index];
    outer->is_watched = true;
    if (topic->prefix_size && topic->message.length < outer->message.length)
        check_label(self, node,
                    cf_arena_printf(self->loader->arena, "a transfer that is too long for %s",
                                    topic->full_name),
                    cf_name_transfer(topic, topic->prefix, topic->prefix_size, SIZE_MAX).label);
}

static cf_topic_list load_messages(const reading *self, const cf_yaml *node, bool closes)
{
    const cf_items names = cf_load_nonempty_list(self->loader, node, "message");
    const cf_topic **topics = CF_ARENA_NEW(self->loader->arena, const cf_topic *, names.count);
    size_t count = 0;
    for (size_t i = 0; i < names.count; i++) {
        cf_topic *topic = cf_load_topic(self->loader, names.items[i], self->buses);
        if (!topic)
            continue;
        watch(topic);
        check_label(self, names.items[i], topic->full_name, cf_topic_arrival_label(topic));
        if (closes)
            watch_longer(self, names.items[i], topic);
        topics[count++] = topic;
    }
    return (cf_topic_list){topics, count};
}

/* One value, or {min, max}. */
static void load_range(cf_loader *self, const cf_yaml *node, cf_signal_range *range)
{
    const cf_signal *signal = range->signal;
    if (node->kind != CF_YAML_MAP) {
        uint8_t data[CF_FD_MAX_LENGTH] = {0};
        cf_load_signal_value(self, node, signal, data);
        range->min = range->max = cf_signal_decode(signal, data);
        return;
    }
    cf_load_keys(self, node, "a range", "min max");
    range->min = cf_load_real(self, cf_yaml_get(node, "min"), -INFINITY);
    range->max = cf_load_real(self, cf_yaml_get(node, "max"), INFINITY);
    if (!node->count)
        cf_load_error(self, node, "this limits nothing; add 'min' or 'max'");
    else if (range->min > range->max)
        cf_load_error(self, node, "'min' is above 'max'; swap them");
}

/* MESSAGE.SIGNAL, or a signal of `own` if that is given. */
static bool load_subject(const reading *self, const cf_yaml *key, const cf_topic *own,
                         cf_signal_range *range)
{
    cf_loader *loader = self->loader;
    cf_yaml message = *key, signal = *key;
    const char *dot = strrchr(key->text, '.');
    if (!own && !dot)
        return cf_load_error(loader, key, "'%s' names no message; write it like Cruise.engaged",
                             key->text);
    if (!own) {
        message.text = cf_arena_copy(loader->arena, key->text, (size_t)(dot - key->text));
        signal.text = dot + 1;
    }
    range->topic = own ? own : cf_load_topic(loader, &message, self->buses);
    range->signal = range->topic ? cf_load_whole_signal(loader, &signal, range->topic) : NULL;
    if (!range->signal)
        return false;
    if (!own) {
        watch(loader->topics[range->topic->index]);
        watch_longer(self, key, range->topic);
    }
    check_label(self, key, key->text, cf_topic_value_label(range->topic, range->signal));
    return true;
}

static const cf_signal_range *load_ranges(const reading *self, const cf_yaml *node,
                                          const cf_topic *own, size_t *count)
{
    const size_t given = cf_load_map(self->loader, node, MAX_RANGES);
    if (node && node->kind == CF_YAML_MAP && !node->count)
        cf_load_error(self->loader, node, "this names no signal; add one, or remove the key");
    cf_signal_range *ranges = CF_ARENA_NEW(self->loader->arena, cf_signal_range, given);
    for (size_t i = 0; node && i < given; i++)
        if (load_subject(self, node->keys[i], own, &ranges[*count]))
            load_range(self->loader, node->items[i], &ranges[(*count)++]);
    return ranges;
}

void cf_load_conditions(cf_loader *self, const cf_yaml *node, cf_release *release)
{
    const cf_yaml *after = cf_yaml_get(node, "after"), *until = cf_yaml_get(node, "until");
    const cf_yaml *when = cf_yaml_get(node, "when"), *limits = cf_yaml_get(node, "limits");
    const cf_yaml *time = cf_yaml_get(node, "for");
    if (time && !after)
        cf_load_error(self, time, "'for' counts from a message; add 'after', or use 'during'");
    if (!release->topic || (!after && !until && !when && !limits))
        return;
    const reading reader = {self, release, self->ecus[release->ecu].buses};
    cf_conditions *conditions = CF_ARENA_NEW(self->arena, cf_conditions, 1);
    conditions->after = load_messages(&reader, after, false);
    conditions->until = load_messages(&reader, until, true);
    conditions->for_ns = cf_load_period(self, time, CF_NEVER);
    conditions->when = load_ranges(&reader, when, NULL, &conditions->when_count);
    conditions->limits = load_ranges(&reader, limits, release->topic, &conditions->limit_count);
    release->conditions = conditions;
}
