#include "bus/policy/conditions.h"

#include <math.h>

#include "bus/policy/naming.h"
#include "bus/signal.h"

typedef struct cf_gate {
    uint64_t closes_ns;
    bool *holds; /* for each of `when` */
} gate;

void cf_gates_init(cf_gates *self, const cf_network *network, cf_arena *arena)
{
    *self = (cf_gates){network, CF_ARENA_NEW(arena, gate, network->release_count),
                       CF_ARENA_NEW(arena, bool, network->release_count),
                       CF_ARENA_NEW(arena, cf_secoc_receiver, network->topic_count)};
    for (size_t i = 0; i < network->release_count; i++) {
        const cf_conditions *conditions = network->releases[i].conditions;
        if (conditions)
            self->gates[i] = (gate){conditions->after.count ? 0 : CF_NEVER,
                                    CF_ARENA_NEW(arena, bool, conditions->when_count)};
    }
}

static bool is_listed(cf_topic_list list, const cf_topic *topic)
{
    for (size_t i = 0; i < list.count; i++)
        if (cf_topic_is_within(topic, list.items[i]))
            return true;
    return false;
}

/* Whether the payload begins as the entry does, but is too long or too doubtful to be named so. It
 * may close a release, and opens none. */
static bool resembles(const cf_payload *sent, const cf_topic *entry)
{
    return entry->outer == sent->topic && sent->length >= entry->prefix_size &&
           !memcmp(sent->data, entry->prefix, entry->prefix_size);
}

static bool is_closed_by(cf_topic_list until, const cf_payload *sent)
{
    for (size_t i = 0; i < until.count; i++)
        if (resembles(sent, until.items[i]))
            return true;
    return is_listed(until, sent->topic);
}

static bool is_long_enough(const cf_payload *payload, const cf_signal *signal)
{
    for (; signal; signal = signal->multiplexer)
        if (cf_signal_extent(signal) > cf_payload_size(payload))
            return false;
    return true;
}

static bool is_in_range(const cf_signal_range *range, const cf_payload *payload)
{
    const double value = cf_signal_decode(range->signal, payload->data);
    /* A scaled value is not always the nearest double to what was meant. */
    const double slack = range->signal->is_float ? 0 : fabs(range->signal->scale) * 1e-6;
    return value + slack >= range->min && value - slack <= range->max;
}

static bool is_genuine(cf_gates *self, const cf_payload *sent)
{
    return !sent->topic->secoc || cf_payload_is_genuine(sent, &self->freshness[sent->topic->index]);
}

static void see(gate *self, const cf_conditions *conditions, const cf_payload *sent,
                uint64_t now_ns)
{
    if (is_listed(conditions->after, sent->topic))
        self->closes_ns = now_ns + conditions->for_ns;
    for (size_t i = 0; i < conditions->when_count; i++) {
        const cf_signal_range *range = &conditions->when[i];
        if (!is_long_enough(sent, range->signal) ||
            !cf_signal_is_present(range->signal, sent->data))
            continue;
        if (cf_topic_is_within(sent->topic, range->topic))
            self->holds[i] = is_in_range(range, sent);
        else if (resembles(sent, range->topic))
            self->holds[i] &= is_in_range(range, sent);
    }
}

void cf_gates_see(cf_gates *self, const cf_payload *sent, uint64_t now_ns)
{
    if (sent->flags & CF_FRAME_REMOTE)
        return;
    const bool is_believed = is_genuine(self, sent);
    for (size_t i = 0; i < self->network->release_count; i++) {
        const cf_conditions *conditions = self->network->releases[i].conditions;
        if (conditions && is_believed)
            see(&self->gates[i], conditions, sent, now_ns);
        if (conditions && is_closed_by(conditions->until, sent))
            self->gates[i].closes_ns = 0;
    }
}

static bool is_within_limits(const cf_conditions *conditions, const cf_payload *write)
{
    for (size_t i = 0; i < conditions->limit_count; i++) {
        const cf_signal_range *range = &conditions->limits[i];
        if (write->form == CF_FORM_PIECE || !is_long_enough(write, range->signal) ||
            (cf_signal_is_present(range->signal, write->data) && !is_in_range(range, write)))
            return false;
    }
    return true;
}

static bool is_met(const gate *self, const cf_release *release, const cf_payload *write,
                   uint64_t now_ns)
{
    /* Only a whole frame can be cut down to the signals that are let out. */
    if (release->signal_count && write->form != CF_FORM_FRAME)
        return false;
    if (!release->conditions)
        return true;
    for (size_t i = 0; i < release->conditions->when_count; i++)
        if (!self->holds[i])
            return false;
    return now_ns < self->closes_ns && is_within_limits(release->conditions, write);
}

cf_open_releases cf_gates_open(cf_gates *self, const cf_payload *write, unsigned phase,
                               uint64_t now_ns)
{
    for (const cf_release *release = write->topic->releases; release; release = release->next)
        self->unmet[release->index] = !is_met(&self->gates[release->index], release, write, now_ns);
    return (cf_open_releases){phase, self->unmet};
}
