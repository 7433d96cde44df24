/* The enforcing bus interface: every write, read and delivery is decided here, whatever the bus.
 * It has no state, and it is the one place outside ifc/ where the modes differ. */
#ifndef CF_BUS_POLICY_GUARD_H
#define CF_BUS_POLICY_GUARD_H

#include "bus/policy/naming.h"
#include "bus/policy/payload.h"
#include "bus/policy/releases.h"

typedef enum { CF_MODE_OFF, CF_MODE_DYNAMIC, CF_MODE_STATIC, CF_MODE_GHOST } cf_mode;
enum { CF_MODE_COUNT = CF_MODE_GHOST + 1 };
extern const char *const cf_mode_names[CF_MODE_COUNT];

typedef struct {
    const cf_lattice *lattice;
    bool checks;      /* refuses reads, and the operations of ifc/ */
    bool tracks;      /* has current labels, and so trailers */
    bool filters;     /* withholds frames, judges writes, and counts releases */
    bool needs_proof; /* which stands in for the checks */
} cf_guard;

cf_guard cf_guard_make(cf_mode mode, const cf_lattice *lattice);

typedef struct {
    bool refused;
    /* By a release's conditions. Code is not told, as they can depend on what it may not know. */
    bool is_silent;
    bool is_piece;             /* of a transfer of the topic */
    const cf_topic *topic;     /* as which it was judged */
    const cf_release *release; /* the one that was used, if any */
    ifc_label_t label;         /* the payload's, or the writer's if refused */
} cf_write_verdict;

/* Decides a write. `current` counts as at least the writer's own label. Where labels are erased it
 * is only the least that the label can be: that is enough to refuse, and a release counts as used
 * whenever it could be needed. */
cf_write_verdict cf_guard_judge(const cf_guard *self, const cf_principal *writer,
                                ifc_label_t current, cf_name name, cf_open_releases open);

/* The same, with all the releases that can be open in a phase. */
static inline cf_write_verdict cf_guard_write(const cf_guard *self, const cf_principal *writer,
                                              ifc_label_t current, const cf_topic *topic,
                                              unsigned phase)
{
    return cf_guard_judge(self, writer, current, (cf_name){topic, topic->label},
                          cf_releases_of_phase(phase));
}

/* Whether every mode allows the write at the topic's label, so that it need not be judged. */
static inline bool cf_guard_is_plain_write(const cf_principal *writer, ifc_label_t current,
                                           const cf_topic *topic)
{
    return !topic->releases && !topic->carries_label && !topic->is_special &&
           ifc_can_flow(ifc_join(current, writer->label), topic->label);
}

/* The label of the fact that a write has used the release, as a journal keeps it. */
ifc_label_t cf_guard_label_use(const cf_guard *self, const cf_principal *writer,
                               ifc_label_t current, const cf_release *release);

/* The same for the refusal of a write, by code at the label `current`. */
ifc_label_t cf_guard_label_refusal(const cf_principal *writer, ifc_label_t current,
                                   const cf_topic *topic);

/* The label that a frame of a user's own transport must keep, whichever transfer it ends up in. It
 * is the same in every mode. Its bytes `may_be_higher` than `current` if the code is multi-level,
 * or if they go on with a transfer, whose first frame the bus may have lost. */
ifc_label_t cf_guard_label_piece(const cf_principal *writer, bool may_be_higher,
                                 ifc_label_t current, const cf_write_verdict *verdict);

/* Whether the writer may put the topic on its bus. The loader has seen to it for those declared. */
static inline bool cf_guard_bus_admits(const cf_principal *writer, const cf_bus *bus,
                                       const cf_topic *topic)
{
    return writer->raw || ifc_can_flow(topic->label, bus->clearance);
}

/* The release that limits this writer's frames to some signals, or NULL. It holds whether or not
 * a write needs it, as the modes that erase labels could not tell. */
const cf_release *cf_guard_find_limit(const cf_guard *self, const cf_principal *writer,
                                      const cf_topic *topic, unsigned phase);

/* Leaves nothing of the frame but the release's signals, not even its length. */
void cf_guard_apply_limit(const cf_release *release, cf_frame *frame);

/* Whether a frame is delivered, not withheld. */
static inline bool cf_guard_admits(const cf_guard *self, const cf_principal *receiver,
                                   ifc_label_t label)
{
    return !self->filters || receiver->raw || ifc_can_flow(label, receiver->clearance);
}

/* The bytes that the topic's trailer takes in the modes that send one; 0 if it has none. */
unsigned cf_guard_trailer_size(const cf_lattice *lattice, const cf_topic *topic);

/* Finishes a frame that an ECU made at its topic's length: adds the trailer if one is due, and
 * fills an FD frame up to a length that exists. `label` is the verdict's. */
void cf_guard_seal(const cf_guard *self, const cf_topic *topic, ifc_label_t label, cf_frame *frame);

/* The label of a frame on the wire. Its trailer is believed only if it is known to have been
 * `sealed` by this interface, and is possible; otherwise the label is the topic's. */
ifc_label_t cf_guard_label(const cf_guard *self, const cf_topic *topic, const cf_frame *frame,
                           bool sealed);

/* A frame on the wire as a payload, with that label. */
static inline cf_payload cf_guard_unseal(const cf_guard *self, const cf_topic *topic,
                                         const cf_frame *frame, bool sealed)
{
    return cf_payload_of_frame(topic, frame, cf_guard_label(self, topic, frame, sealed));
}

#endif
