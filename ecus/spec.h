/* An ECU as its scenario describes it. Immutable once loaded. */
#ifndef CF_ECUS_SPEC_H
#define CF_ECUS_SPEC_H

#include "bus/checksum.h"
#include "bus/policy/naming.h"

typedef struct {
    uint64_t time_ns;
    double value;
} cf_point;

/* A signal that changes from one write to the next. */
typedef struct {
    const cf_signal *signal;
    enum { CF_VARY_COUNTER, CF_VARY_RANDOM, CF_VARY_POINTS, CF_VARY_CHECKSUM } kind;
    const cf_point *points; /* in order of time */
    size_t point_count;
    const cf_counter *counter;
    const cf_checksum *checksum;
} cf_varying;

typedef struct {
    const cf_topic *topic;
    cf_frame frame;            /* with all that does not vary */
    const cf_varying *varying; /* checksums last */
    size_t varying_count;
    const cf_bulk *bulk;    /* in place of the frame's bytes, if the topic is segmented */
    uint16_t random_length; /* of the bytes that are drawn anew each time, before the signals */
    uint64_t offset_ns, until_ns;
    uint64_t every_ns; /* CF_NEVER for a single write */
    uint64_t phases;
    cf_place place;
} cf_send_spec;

typedef struct {
    const cf_signal *from, *to;
} cf_route;

/* A write for each payload that the ECU is given, at that payload's label. */
typedef struct {
    const cf_topic *from, *to;
    const cf_send_spec *reply; /* unless NULL, a `send` with `after`, which has its own payload */
    const struct cf_uds_spec *server; /* unless NULL, it makes the reply's payloads */
    const cf_route *routes;           /* with none, the whole payload is passed on */
    size_t route_count;
    uint64_t delay_ns;
    uint64_t min_interval_ns; /* 0: no rate limit */
    uint64_t phases;
    cf_place place;
} cf_forward_spec;

/* A raw node's replay attack: it sends again, bit for bit, what it heard. */
static inline bool cf_forward_is_echo(const cf_forward_spec *self)
{
    return self->from == self->to && !self->reply;
}

/* Whether its latency counts from the write of what it passes on, and not from its own. */
static inline bool cf_forward_is_end_to_end(const cf_forward_spec *self)
{
    return self->from != self->to && !self->reply;
}

/* How often an ECU's code is taken to write a message, for the timing analysis alone. */
typedef struct {
    const cf_topic *topic;
    uint64_t every_ns;
} cf_assumption;

typedef struct {
    const char *name; /* in the log, or for a program */
    size_t bus;
} cf_channel;

typedef struct {
    const char *text;
    cf_place place;
} cf_replay_pattern;

typedef struct {
    const cf_replay_pattern *items;
    size_t count;
} cf_pattern_list;

typedef struct {
    const char *path; /* NULL: no replay */
    cf_pattern_list only, except;
    bool sends_only_topics; /* `only` rules out each identifier that the scenario does not name */
    const cf_channel *channels;
    size_t channel_count;
    cf_place place;
} cf_replay_spec;

typedef struct {
    const char *name;
    double value;
} cf_param;

typedef enum { CF_SOURCE_C, CF_SOURCE_CXX, CF_SOURCE_BUILT } cf_source_kind;

/* How one source is compiled. */
typedef struct {
    cf_source_kind kind;
    cf_names flags; /* each with its value joined to it, and its path from here */
} cf_recipe;

typedef struct {
    const char *shipped; /* the name after `use` */
    cf_names sources;
    const cf_recipe *recipes;     /* one for each source, or one for a shipped ECU */
    cf_names include_directories; /* all that their flags name */
    const char *unprovable;       /* why the prover cannot be given this code as it is; or NULL */
    const cf_param *params;
    size_t param_count;
    uint64_t tick_ns; /* 0: none */
    uint64_t watchdog_ns;
} cf_code_spec;

/* Also for sources, which may turn out to be a program. */
typedef struct {
    const char *path;        /* as execvp takes it; NULL: it is no program */
    const char *const *argv; /* up to a NULL */
    const char *directory;   /* NULL: canflow's own */
    const char *counts;      /* the folder for the counts of coverage, or NULL */
    const cf_channel *interfaces;
    size_t interface_count;
    cf_place place;

    /* The command after `--`, with which the run ends. */
    bool is_command;
    int output;                /* the descriptor for its standard output; 0: standard error */
    uint64_t listens_until_ns; /* the scenario's duration */
} cf_program_spec;

typedef struct {
    const char *name;
    cf_principal principal;
    uint64_t buses;
    uint32_t queue;
    bool halts; /* on a violation */
    bool receives_all;
    const uint8_t *receives; /* a bit for each of the first `receives_count` topics */
    size_t receives_count;

    const cf_send_spec *sends;
    size_t send_count;
    const cf_forward_spec *forwards;
    size_t forward_count;
    const cf_assumption *assumptions; /* unless NULL, its code writes nothing else */
    size_t assumption_count;
    cf_replay_spec replay;
    cf_code_spec code;
    cf_program_spec program;
    const struct cf_record_spec *record; /* NULL: it keeps no recorder file */
    cf_place place;
} cf_ecu_spec;

static inline bool cf_ecu_has_source(const cf_ecu_spec *self)
{
    return self->code.shipped || self->code.sources.count;
}

static inline bool cf_ecu_has_code(const cf_ecu_spec *self)
{
    return cf_ecu_has_source(self) || self->program.path;
}

static inline bool cf_ecu_is_on_bus(const cf_ecu_spec *self, size_t bus)
{
    return self->buses & CF_BIT(bus);
}

static inline bool cf_ecu_subscribes(const cf_ecu_spec *self, const cf_topic *topic)
{
    if (self->receives_all)
        return cf_ecu_is_on_bus(self, topic->bus);
    return topic->index < self->receives_count &&
           (self->receives[topic->index / 8] >> topic->index % 8 & 1);
}

/* Whether it receives the topic, or an entry within it. */
static inline bool cf_ecu_subscribes_within(const cf_ecu_spec *self, const cf_topic *outer)
{
    bool subscribes = cf_ecu_subscribes(self, outer);
    for (const cf_topic *entry = outer->entries; entry; entry = entry->next_entry)
        subscribes |= cf_ecu_subscribes(self, entry);
    return subscribes;
}

/* Whether it can be given frames on the carrier's identifier: it is given the pieces of what it
 * receives, and all pieces if it receives the carrier. */
static inline bool cf_ecu_hears_pieces(const cf_ecu_spec *self, const cf_network *network,
                                       const cf_topic *carrier)
{
    for (size_t i = 0; carrier->is_carrier && i < network->topic_count; i++)
        if (cf_ecu_subscribes(self, network->topics[i]) &&
            (cf_topic_travels_on(network->topics[i], carrier) ||
             cf_topic_is_answered_on(network->topics[i], carrier)))
            return true;
    return false;
}

/* Whether its code can hold data above its own label, which only the prover can follow. */
static inline bool cf_ecu_is_multi_level(const cf_ecu_spec *self)
{
    return cf_ecu_has_code(self) && !self->principal.raw &&
           self->principal.clearance != self->principal.label;
}

#endif
