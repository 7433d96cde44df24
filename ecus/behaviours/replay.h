/* The frames of a `replay`: a log's, each with its bus and the time at which it is due. */
#ifndef CF_ECUS_BEHAVIOURS_REPLAY_H
#define CF_ECUS_BEHAVIOURS_REPLAY_H

#include "bus/log/log.h"
#include "ecus/spec.h"

typedef struct {
    const cf_network *network;
    const cf_ecu_spec *ecu;
    cf_diag *diag;
    cf_log *log;
    cf_status status;
    size_t channel_count;
    int8_t buses[CF_LOG_MAX_CHANNELS]; /* -1 for a channel that is left out */
    uint64_t frames;
    int64_t first_ns;
    bool is_at_end;

    /* With `only` or `except`. */
    uint8_t *choices; /* by topic, once it has come */
    size_t choice_capacity;
    bool *has_matched; /* by pattern, those of `only` first */

    /* The latest frame. */
    cf_log_entry entry;
    size_t bus;
    uint64_t due_ns; /* from the first frame; it never steps back */
} cf_replay;

cf_status cf_replay_open(cf_replay *self, const cf_network *network, const cf_ecu_spec *ecu,
                         cf_diag *diag);

/* Moves on to the next frame. False at the end, or at an error. */
bool cf_replay_next(cf_replay *self);

/* Whether `only` and `except` let the ECU send the topic, which is one of the network's or stands
 * for all other identifiers. False for an ECU that replays nothing. */
bool cf_replay_may_send(const cf_ecu_spec *ecu, const cf_network *network, const cf_topic *topic);

static inline bool cf_replay_is_choosy(const cf_replay *self)
{
    return self->ecu->replay.only.count || self->ecu->replay.except.count;
}

/* Whether they keep the latest frame, which is of that topic. */
bool cf_replay_keeps(cf_replay *self, const cf_topic *topic);

/* Ends the replay with an error, and returns false, if the latest frame's topic is above the
 * clearance of its bus. Declared messages were checked at load; the rest show up only here. */
bool cf_replay_check_topic(cf_replay *self, const cf_topic *topic);

/* Returns the error that ended the replay, if one did. Harmless on a zeroed one. */
cf_status cf_replay_close(cf_replay *self);

#endif
