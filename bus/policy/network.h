/* A network and its policy: buses, labeled messages, phases and releases. Immutable once loaded. */
#ifndef CF_BUS_POLICY_NETWORK_H
#define CF_BUS_POLICY_NETWORK_H

#include "bus/frame.h"
#include "bus/message.h"
#include "bus/policy/lattice.h"
#include "bus/transport/transport.h"

enum { CF_MAX_BUSES = 64, CF_MAX_PHASES = 64, CF_MAX_DAYS = 366 };

#define CF_MAX_TIME_NS (CF_MAX_DAYS * UINT64_C(86400000000000))

/* Later than any time, with room to add to it. */
#define CF_NEVER (UINT64_MAX / 4)

/* Sets of buses and of phases have a bit for each. */
#define CF_BIT(index) ((uint64_t)1 << (index))
#define CF_ALL_PHASES UINT64_MAX

typedef struct {
    const char *name;
    uint64_t until_ns; /* CF_NEVER for the last */
} cf_phase;

typedef struct {
    const char *name;
    uint32_t bitrate, data_bitrate; /* the second is 0 if not given */
    bool worst_stuffing;
    ifc_label_t clearance; /* the top if not given */
    cf_place place;
} cf_bus;

/* An ECU as the policy sees it. */
typedef struct {
    size_t index;
    ifc_label_t label, clearance;
    bool raw; /* outside the library: nothing is checked, and nothing withheld */
} cf_principal;

/* What a J1939 group has from one sender, besides its own label. */
typedef struct cf_source_label {
    uint8_t address;
    ifc_label_t label;
    const struct cf_source_label *next;
} cf_source_label;

/* What an identifier on a bus means, and who may know of it. */
typedef struct cf_topic {
    cf_message message;
    size_t index, bus;
    const char *full_name; /* "BUS.NAME" where another bus has the name too */
    ifc_label_t label;     /* a bound, if `carries_label` */
    bool carries_label;
    /* Its frames need more than their identifier: it is a carrier, is labeled by sender, or is
     * watched. All that follows `secoc` is for such topics, and for those that are segmented. */
    bool is_special;
    bool is_reworked; /* it has `secoc`, or a release that is limited to signals */
    bool is_from_database;
    bool has_default_label;
    bool undeclared;   /* named by its digits, with no length or signals */
    bool is_remainder; /* it stands for all the identifiers past a limit */
    /* Unless NULL, by signal: what its bits have besides `label`. */
    const ifc_label_t *signal_labels;
    ifc_label_t signal_bound; /* the join of those */
    const struct cf_release *releases;
    const struct cf_secoc *secoc; /* or NULL */

    bool is_watched; /* by a release's conditions */

    /* ISO-TP. An entry is a message `within` an outer one, which has the links. */
    const cf_link *link, *functional_link;
    const struct cf_topic *outer, *entries, *next_entry;
    const uint8_t *prefix;
    size_t prefix_size;

    /* The frames on its identifier are pieces of transfers. */
    bool is_carrier;
    ifc_label_t stray_label; /* the join of all that travels on it */
    ifc_label_t piece_bound; /* that, and all that is answered on it */

    /* J1939 */
    const cf_source_label *sources;
    const struct cf_topic *next_in_group; /* a ring of the bus's messages of one group */
    ifc_label_t elsewhere; /* what those others add, between addresses that none of them has */
} cf_topic;

typedef struct cf_release {
    size_t index, ecu;
    const cf_topic *topic;
    ifc_label_t from;
    uint64_t phases;
    const cf_signal *const *signals; /* all that it lets out; with none, the whole frame */
    size_t signal_count;
    const struct cf_conditions *conditions; /* or NULL */
    bool lowers; /* it is from an entry's own label, and lets that out at its outer message's */
    bool is_by_multi_level; /* the ECU has code, and a clearance above its label */
    const char *reason;
    cf_place place;
    const struct cf_release *next; /* of the same topic */
} cf_release;

typedef struct {
    cf_lattice lattice;
    ifc_label_t default_label;
    const cf_phase *phases; /* at least one; a lone one may have no name */
    size_t phase_count;
    const cf_bus *buses;
    size_t bus_count;
    const cf_topic *const *topics;
    size_t topic_count;
    const cf_release *releases;
    size_t release_count;
    const struct cf_fault *faults;
    size_t fault_count;
} cf_network;

static inline unsigned cf_network_phase_at(const cf_network *self, uint64_t time_ns)
{
    unsigned phase = 0;
    while (time_ns >= self->phases[phase].until_ns)
        phase++;
    return phase;
}

/* One number for each identifier of each bus. */
static inline uint64_t cf_topic_key(size_t bus, uint32_t id, unsigned flags)
{
    return (uint64_t)bus << 30 | (uint64_t)(flags & CF_FRAME_EXTENDED) << 29 | id;
}

static inline bool cf_topic_has_identifier(const cf_topic *self, uint32_t id, unsigned flags)
{
    return cf_topic_key(0, id, flags) == cf_topic_key(0, self->message.id, self->message.flags);
}

/* The label of one of the topic's signals, which is at least the topic's. */
static inline ifc_label_t cf_topic_signal_label(const cf_topic *self, const cf_signal *signal)
{
    return self->signal_labels
               ? ifc_join(self->label, self->signal_labels[signal - self->message.signals])
               : self->label;
}

/* The label of whether the signal is present. */
static inline ifc_label_t cf_topic_selector_label(const cf_topic *self, const cf_signal *signal)
{
    return signal->multiplexer ? cf_topic_signal_label(self, signal->multiplexer) : IFC_BOTTOM;
}

/* The topic of an identifier that nothing declares. Its index is left to the caller. */
cf_topic *cf_topic_make_undeclared(const cf_network *network, size_t bus, uint32_t id,
                                   unsigned flags, cf_arena *arena);

#endif
