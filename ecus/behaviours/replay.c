#include "ecus/behaviours/replay.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "bus/policy/pattern.h"

#include "bus/policy/guard.h"

cf_status cf_replay_open(cf_replay *self, const cf_network *network, const cf_ecu_spec *ecu,
                         cf_diag *diag)
{
    *self = (cf_replay){.network = network, .ecu = ecu, .diag = diag};
    return cf_log_open(&self->log, ecu->replay.path, diag);
}

/* Channel 1 of an ASC file also answers to can0, as `canflow convert` prints it. */
static bool is_new_channel(const cf_replay *self, const char *name)
{
    const unsigned channel = (unsigned)self->channel_count;
    return !strcmp(name, cf_log_channel_name(self->log, channel)) ||
           !strcmp(name, cf_log_interface_name(self->log, channel));
}

static int8_t find_mapped_bus(cf_replay *self, const char *channel)
{
    const cf_replay_spec *spec = &self->ecu->replay;
    for (size_t i = 0; i < spec->channel_count; i++)
        if (is_new_channel(self, spec->channels[i].name))
            return (int8_t)spec->channels[i].bus;
    cf_diag_warn(self->diag, cf_log_place(self->log),
                 "the frames of channel '%s' are left out; add it to 'channels' to replay them",
                 channel);
    return -1;
}

static int8_t find_bus(cf_replay *self, const char *channel)
{
    const uint64_t buses = self->ecu->buses;
    if (self->ecu->replay.channel_count)
        return find_mapped_bus(self, channel);
    if (!(buses & (buses - 1))) {
        if (self->channel_count == 1)
            cf_diag_warn(self->diag, cf_log_place(self->log),
                         "this log has several channels, and all are replayed on one bus; to "
                         "choose, write replay: {file: ..., channels: {%s: BUS}}",
                         channel);
        return (int8_t)__builtin_ctzll(buses);
    }
    for (size_t bus = 0; bus < self->network->bus_count; bus++)
        if (cf_ecu_is_on_bus(self->ecu, bus) &&
            is_new_channel(self, self->network->buses[bus].name))
            return (int8_t)bus;
    self->status = cf_diag_error(self->diag, cf_log_place(self->log),
                                 "channel '%s' is none of the buses of '%s'; map it with "
                                 "replay: {file: ..., channels: {%s: BUS}}",
                                 channel, self->ecu->name, channel);
    return -1;
}

static bool read_mapped_frame(cf_replay *self)
{
    while (self->status == CF_OK && cf_log_next(self->log, &self->entry)) {
        for (; self->channel_count <= self->entry.channel; self->channel_count++)
            self->buses[self->channel_count] =
                find_bus(self, cf_log_channel_name(self->log, (unsigned)self->channel_count));
        if (self->buses[self->entry.channel] >= 0)
            return self->status == CF_OK;
    }
    self->is_at_end = true;
    return false;
}

bool cf_replay_next(cf_replay *self)
{
    if (!read_mapped_frame(self))
        return false;
    self->bus = (uint8_t)self->buses[self->entry.channel];
    if (self->frames++ == 0)
        self->first_ns = self->entry.time_ns;
    if (self->entry.time_ns <= self->first_ns)
        return true;
    const uint64_t elapsed_ns = (uint64_t)self->entry.time_ns - (uint64_t)self->first_ns;
    if (elapsed_ns > CF_MAX_TIME_NS) {
        self->status = cf_diag_error(self->diag, cf_log_place(self->log),
                                     "this frame comes over %d days after the first; split the "
                                     "log where its clock jumps",
                                     CF_MAX_DAYS);
        return false;
    }
    self->due_ns = elapsed_ns > self->due_ns ? elapsed_ns : self->due_ns;
    return true;
}

/* Also notes which patterns match, unless `has_matched` is NULL. */
static bool is_chosen(const cf_replay_spec *spec, const cf_network *network, const cf_topic *topic,
                      bool *has_matched)
{
    bool is_in[2] = {false, false};
    const cf_pattern_list lists[2] = {spec->only, spec->except};
    for (size_t k = 0; k < 2; k++) {
        for (size_t i = 0; i < lists[k].count; i++) {
            const char *text = lists[k].items[i].text;
            const bool matches = cf_topic_matches(topic, network, text) ||
                                 (topic->outer && cf_topic_matches(topic->outer, network, text));
            is_in[k] |= matches;
            if (has_matched)
                *has_matched++ |= matches;
        }
    }
    return (is_in[0] || !spec->only.count) && !is_in[1];
}

bool cf_replay_may_send(const cf_ecu_spec *ecu, const cf_network *network, const cf_topic *topic)
{
    if (!ecu->replay.path || !cf_ecu_is_on_bus(ecu, topic->bus))
        return false;
    return topic->index < network->topic_count ? is_chosen(&ecu->replay, network, topic, NULL)
                                               : !ecu->replay.sends_only_topics;
}

bool cf_replay_keeps(cf_replay *self, const cf_topic *topic)
{
    enum { UNKNOWN, KEPT, LEFT_OUT };
    const cf_replay_spec *spec = &self->ecu->replay;
    if (!cf_replay_is_choosy(self))
        return true;
    const cf_frame *frame = &self->entry.frame;
    /* Past the limit on identifiers, one topic stands for many. */
    const bool is_shared = topic->undeclared && topic->message.id != frame->id;
    CF_RESERVE(self->choices, self->choice_capacity, topic->index + 1);
    if (!is_shared && self->choices[topic->index] != UNKNOWN)
        return self->choices[topic->index] == KEPT;

    if (!self->has_matched)
        self->has_matched = cf_alloc(spec->only.count + spec->except.count, sizeof(bool));
    cf_arena arena = {0};
    const bool is_kept = is_chosen(
        spec, self->network,
        topic->index < self->network->topic_count
            ? topic
            : cf_topic_make_undeclared(self->network, topic->bus, frame->id, frame->flags, &arena),
        self->has_matched);
    cf_arena_free(&arena);
    if (!is_shared)
        self->choices[topic->index] = is_kept ? KEPT : LEFT_OUT;
    return is_kept;
}

static void warn_of_idle_patterns(const cf_replay *self)
{
    const cf_replay_spec *spec = &self->ecu->replay;
    for (size_t i = 0; i < spec->only.count + spec->except.count; i++) {
        const cf_replay_pattern *pattern =
            i < spec->only.count ? &spec->only.items[i] : &spec->except.items[i - spec->only.count];
        if (!self->has_matched[i])
            cf_diag_warn(self->diag, pattern->place,
                         "'%s' matches no frame of the log; check its spelling, and that digits "
                         "are hex",
                         pattern->text);
    }
}

bool cf_replay_check_topic(cf_replay *self, const cf_topic *topic)
{
    const cf_bus *bus = &self->network->buses[topic->bus];
    if (cf_guard_bus_admits(&self->ecu->principal, bus, topic))
        return true;
    self->status = cf_diag_error(self->diag, cf_log_place(self->log),
                                 "identifier %s falls under default_label, which does not flow to "
                                 "the clearance of bus '%s'; declare it with a label that does",
                                 topic->message.name, bus->name);
    return false;
}

cf_status cf_replay_close(cf_replay *self)
{
    const cf_status status = cf_log_close(self->log);
    self->log = NULL;
    if (self->status == CF_OK)
        self->status = status;
    if (self->status == CF_OK && self->is_at_end && self->has_matched)
        warn_of_idle_patterns(self);
    free(self->choices);
    free(self->has_matched);
    self->choices = NULL;
    self->has_matched = NULL;
    return self->status;
}
