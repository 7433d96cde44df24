#include "bus/policy/guard.h"

#include <string.h>

#include "bus/signal.h"

const char *const cf_mode_names[CF_MODE_COUNT] = {"off", "dynamic", "static", "ghost"};

cf_guard cf_guard_make(cf_mode mode, const cf_lattice *lattice)
{
    return (cf_guard){
        .lattice = lattice,
        .checks = mode == CF_MODE_DYNAMIC,
        .tracks = mode == CF_MODE_DYNAMIC || mode == CF_MODE_STATIC,
        .filters = mode != CF_MODE_OFF,
        .needs_proof = mode == CF_MODE_STATIC || mode == CF_MODE_GHOST,
    };
}

/* Conditions hold for multi-level code whether or not a write needs the release, as the modes that
 * erase labels could not tell. */
static ifc_label_t highest_current(const cf_guard *self, const cf_principal *writer,
                                   ifc_label_t least, const cf_release *gated)
{
    const bool is_known = gated ? !gated->is_by_multi_level : self->tracks;
    return is_known ? least : ifc_join(least, writer->clearance);
}

cf_write_verdict cf_guard_judge(const cf_guard *self, const cf_principal *writer,
                                ifc_label_t current, cf_name name, cf_open_releases open)
{
    const cf_topic *topic = name.topic;
    cf_write_verdict verdict = {.topic = topic, .label = name.label};
    if (!self->filters || writer->raw)
        return verdict;

    const ifc_label_t least = ifc_join(current, writer->label);
    const cf_release *release = cf_releases_find(open, topic, writer->index, least);
    if (release && release->lowers && name.label == topic->label)
        return (cf_write_verdict){.topic = topic, .release = release, .label = topic->outer->label};

    /* The loader gives one `from` to all that share a phase with a release that has conditions. */
    const cf_release *first =
        cf_releases_find(cf_releases_of_phase(open.phase), topic, writer->index, IFC_BOTTOM);
    /* One without conditions is closed to a write that cannot be limited to its signals. */
    const bool is_gate =
        first && !first->lowers &&
        (first->conditions || (first->signal_count && !cf_release_is_open(first, open)));
    const cf_release *gated = is_gate ? first : NULL;
    if (ifc_can_flow(highest_current(self, writer, least, gated), name.label)) {
        if (self->tracks && topic->carries_label)
            verdict.label = least;
        return verdict;
    }
    verdict.release = release;
    if (!ifc_can_flow(least, name.label) && !(gated ? ifc_can_flow(least, gated->from) : !!release))
        return (cf_write_verdict){.refused = true, .topic = topic, .label = least};
    /* Also at a label that needs no release, as a plain variable can hold what is released. */
    if (gated && !cf_releases_find(open, topic, writer->index, IFC_BOTTOM))
        return (cf_write_verdict){.refused = true,
                                  .is_silent = true,
                                  .topic = topic,
                                  .label = gated->is_by_multi_level ? gated->from : least};
    return verdict;
}

static ifc_label_t label_of_conditions(const cf_release *release)
{
    return release->conditions ? ifc_join(release->from, release->topic->label) : IFC_BOTTOM;
}

ifc_label_t cf_guard_label_use(const cf_guard *self, const cf_principal *writer,
                               ifc_label_t current, const cf_release *release)
{
    const ifc_label_t known = self->tracks ? ifc_join(current, writer->label) : writer->clearance;
    /* A proof lets the write depend on all that flows to `from`, whatever the current label is. */
    return ifc_join(release->is_by_multi_level ? release->from : known,
                    label_of_conditions(release));
}

ifc_label_t cf_guard_label_refusal(const cf_principal *writer, ifc_label_t current,
                                   const cf_topic *topic)
{
    for (const cf_release *release = topic->releases; release; release = release->next)
        if (release->ecu == writer->index)
            current = ifc_join(current, label_of_conditions(release));
    return current;
}

ifc_label_t cf_guard_label_piece(const cf_principal *writer, bool may_be_higher,
                                 ifc_label_t current, const cf_write_verdict *verdict)
{
    if (writer->raw)
        return IFC_BOTTOM;
    return may_be_higher || verdict->release ? verdict->label : ifc_join(current, writer->label);
}

const cf_release *cf_guard_find_limit(const cf_guard *self, const cf_principal *writer,
                                      const cf_topic *topic, unsigned phase)
{
    if (!self->filters || writer->raw)
        return NULL;
    /* The loader lets no other release share a phase with a limited one. */
    const cf_release *release =
        cf_releases_find(cf_releases_of_phase(phase), topic, writer->index, IFC_BOTTOM);
    return release && release->signal_count ? release : NULL;
}

void cf_guard_apply_limit(const cf_release *release, cf_frame *frame)
{
    const cf_topic *topic = release->topic;
    const cf_message *message = &topic->message;
    uint8_t whole[CF_FD_MAX_LENGTH] = {0};
    memcpy(whole, frame->data, frame->flags & CF_FRAME_REMOTE ? 0 : frame->length);
    /* A J1939 frame's addresses can give it a label, which no release takes off. */
    const bool keeps_id =
        !ifc_can_flow(cf_topic_label_by(topic, frame->id), cf_topic_label_by(topic, message->id));
    *frame = (cf_frame){
        .id = keeps_id ? frame->id : message->id,
        .flags = message->flags,
        .length = topic->secoc ? (uint8_t)message->length
                               : cf_frame_dlc_length(cf_frame_dlc(message->length)),
    };
    for (size_t i = 0; i < release->signal_count; i++) {
        const cf_signal *signal = release->signals[i];
        if (cf_signal_is_present(signal, whole))
            cf_signal_set_raw(signal, frame->data, cf_signal_get_raw(signal, whole));
    }
}

/* A trailer holds a code: in an order, the label's place in it; with tags, a bit for each tag of
 * the bound. Each byte has 7 bits of it, lowest first, as 01 to 81 without 55. So none of the
 * usual paddings (00, FF, AA, 55, CC) is valid. */
enum { DIGIT_BITS = 7, DIGIT_MAX = (1 << DIGIT_BITS) - 1, SKIPPED_BYTE = 0x55 };

unsigned cf_guard_trailer_size(const cf_lattice *lattice, const cf_topic *topic)
{
    if (!topic->carries_label)
        return 0;
    if (!lattice->of_tags)
        return lattice->count > DIGIT_MAX + 1 ? 2 : 1;
    const unsigned tags = (unsigned)__builtin_popcountll(topic->label);
    return tags ? (tags + DIGIT_BITS - 1) / DIGIT_BITS : 1;
}

static uint64_t encode(const cf_lattice *lattice, ifc_label_t bound, ifc_label_t label)
{
    if (!lattice->of_tags) {
        const size_t index = cf_lattice_find(lattice, label);
        /* Bits that are no label were made up by ECU code, and must not come out lower. */
        return index < lattice->count ? index : cf_lattice_find(lattice, bound);
    }
    uint64_t code = 0;
    for (uint64_t bit = 1; bound; bound &= bound - 1, bit <<= 1)
        code |= label & bound & -bound ? bit : 0;
    return code;
}

static ifc_label_t decode(const cf_lattice *lattice, ifc_label_t bound, uint64_t code)
{
    if (!lattice->of_tags)
        return code < lattice->count && ifc_can_flow(lattice->labels[code], bound)
                   ? lattice->labels[code]
                   : bound;
    ifc_label_t label = IFC_BOTTOM;
    for (ifc_label_t rest = bound; rest; rest &= rest - 1, code >>= 1)
        label |= code & 1 ? rest & -rest : 0;
    return code ? bound : label;
}

void cf_guard_seal(const cf_guard *self, const cf_topic *topic, ifc_label_t label, cf_frame *frame)
{
    if (!topic->carries_label || (frame->flags & CF_FRAME_REMOTE))
        return;
    unsigned length = topic->message.length;
    if (self->tracks) {
        uint64_t code = encode(self->lattice, topic->label, label);
        for (unsigned left = cf_guard_trailer_size(self->lattice, topic); left; left--) {
            const unsigned byte = (unsigned)(code & DIGIT_MAX) + 1;
            frame->data[length++] = (uint8_t)(byte + (byte >= SKIPPED_BYTE));
            code >>= DIGIT_BITS;
        }
    }
    frame->length = cf_frame_dlc_length(cf_frame_dlc(length));
    memset(frame->data + length, 0, frame->length - length);
}

ifc_label_t cf_guard_label(const cf_guard *self, const cf_topic *topic, const cf_frame *frame,
                           bool sealed)
{
    if (topic->sources || topic->elsewhere)
        return cf_topic_label_by(topic, frame->id);
    if (!topic->carries_label || !self->tracks || !sealed || (frame->flags & CF_FRAME_REMOTE))
        return topic->label;
    const unsigned start = topic->message.length;
    const unsigned end = start + cf_guard_trailer_size(self->lattice, topic);
    if (frame->length < end)
        return topic->label;

    uint64_t code = 0;
    for (unsigned at = end; at-- > start;) {
        const unsigned byte = frame->data[at];
        const unsigned digit = byte - 1 - (byte > SKIPPED_BYTE);
        if (byte == SKIPPED_BYTE || digit > DIGIT_MAX || code >> (64 - DIGIT_BITS))
            return topic->label;
        code = code << DIGIT_BITS | digit;
    }
    return decode(self->lattice, topic->label, code);
}
