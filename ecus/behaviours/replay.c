#include "ecus/behaviours/replay.h"

#include <string.h>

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
    return self->status;
}
