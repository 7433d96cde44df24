#include "runner/compile/ecu_proof.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "bus/policy/delivery.h"
#include "bus/policy/naming.h"
#include "bus/signal.h"
#include "ecus/fields.h"

/* With a margin for rounding. A signal that is a float on the wire can be anything. */
static void add_range(json_t *field, const cf_signal *signal)
{
    const double span = ldexp(1, signal->bits), least = signal->is_signed ? -span / 2 : 0;
    const double first = least * signal->scale + signal->offset;
    const double last = (least + span - 1) * signal->scale + signal->offset;
    const double margin = (fabs(first) + fabs(last) + fabs(signal->offset)) * 1e-12;
    if (signal->is_float || signal->is_opaque || !isfinite(margin * 2e12) || margin < DBL_MIN)
        return;
    json_object_set_new(field, "below", json_real(fmin(first, last) - margin));
    json_object_set_new(field, "above", json_real(fmax(first, last) + margin));
}

typedef struct {
    uint8_t bits[CF_FD_MAX_LENGTH];
    size_t first, end; /* the bytes that have any */
} footprint;

static footprint footprint_of(const cf_signal *signal)
{
    footprint made = {.first = CF_FD_MAX_LENGTH};
    memset(made.bits, 0xFF, sizeof made.bits);
    cf_signal_clear(signal, made.bits, sizeof made.bits);
    for (size_t i = 0; i < CF_FD_MAX_LENGTH; i++) {
        made.bits[i] = (uint8_t)~made.bits[i];
        made.first = made.bits[i] && i < made.first ? i : made.first;
        made.end = made.bits[i] ? i + 1 : made.end;
    }
    if (cf_signal_extent(signal) > CF_FD_MAX_LENGTH || signal->is_opaque)
        made.first = made.end ? made.first : 0, made.end = SIZE_MAX / 2;
    return made;
}

static bool may_coexist(const cf_signal *a, const cf_signal *b)
{
    for (size_t i = 0; i < a->mux_range_count; i++)
        for (size_t n = 0; n < b->mux_range_count; n++)
            if (a->mux_ranges[i].first <= b->mux_ranges[n].last &&
                b->mux_ranges[n].first <= a->mux_ranges[i].last)
                return true;
    return !a->multiplexer || a->multiplexer != b->multiplexer;
}

static bool share_bits(const footprint *a, const footprint *b)
{
    for (size_t i = a->first; i < a->end && i < b->end; i++)
        if (i >= CF_FD_MAX_LENGTH || a->bits[i] & b->bits[i])
            return true;
    return false;
}

/* A write of it is a frame, which the bus interface may take for a piece of any transfer. */
static bool may_be_piece(const cf_topic *topic)
{
    return topic->is_carrier && !topic->message.is_segmented;
}

/* A write that turns out to be another message has neither its releases nor its signals' labels. */
static bool keeps_its_name(const cf_topic *topic)
{
    return !cf_topic_can_be_renamed(topic) && !may_be_piece(topic);
}

/* What flows to this flows to the label of whatever a write of it turns out to be. */
static ifc_label_t floor_of(const cf_network *network, const cf_topic *topic)
{
    ifc_label_t floor = cf_topic_floor(topic);
    if (!may_be_piece(topic))
        return floor;
    for (size_t i = 0; i < network->topic_count; i++)
        if (cf_topic_travels_on(network->topics[i], topic) ||
            cf_topic_is_answered_on(network->topics[i], topic))
            floor &= network->topics[i]->label;
    return topic->message.is_j1939 ? floor & network->default_label : floor;
}

/* Where each signal lies, and which others decide its bits. */
static void add_layout(json_t *fields, const cf_topic *topic, const footprint *prints)
{
    const cf_signal *signals = topic->message.signals;
    /* Any other `varies`, so that as an input all of it has its signals' labels. */
    const ifc_label_t hiding = keeps_its_name(topic) ? ~topic->label : IFC_BOTTOM;
    for (size_t i = 0; i < topic->message.signal_count; i++) {
        json_t *overlaps = json_array();
        for (size_t n = 0; n < topic->message.signal_count; n++)
            if (n != i && share_bits(&prints[i], &prints[n]) &&
                may_coexist(&signals[i], &signals[n]))
                json_array_append_new(overlaps, json_integer((json_int_t)n));
        json_object_update_new(
            json_array_get(fields, i),
            json_pack("{sI sI sI so so*}", "label",
                      (json_int_t)(cf_topic_signal_label(topic, &signals[i]) & hiding),
                      "first_byte", (json_int_t)prints[i].first, "end_byte",
                      (json_int_t)prints[i].end, "overlaps", overlaps, "selector",
                      signals[i].multiplexer ? json_integer(signals[i].multiplexer - signals)
                                             : NULL));
    }
}

/* For each byte, the labels that hide all of its bits whatever a multiplexer says. */
static json_t *describe_byte_labels(const cf_topic *topic, const footprint *prints)
{
    const cf_message *message = &topic->message;
    json_t *labels = json_array();
    for (size_t byte = 0; byte < CF_FD_MAX_LENGTH && byte < message->length; byte++) {
        ifc_label_t all = ~topic->label;
        for (unsigned bit = 0; bit < 8; bit++) {
            ifc_label_t own = IFC_BOTTOM;
            for (size_t i = 0; i < message->signal_count; i++)
                if (!message->signals[i].multiplexer && prints[i].bits[byte] >> bit & 1)
                    own = ifc_join(own, cf_topic_signal_label(topic, &message->signals[i]));
            all &= own;
        }
        json_array_append_new(labels, json_integer((json_int_t)all));
    }
    return labels;
}

/* Its frames may have other identifiers, or hold only pieces of it. */
static bool is_loose(const cf_topic *topic)
{
    return topic->message.is_j1939 || topic->message.is_segmented || topic->is_carrier ||
           topic->message.length > CF_FD_MAX_LENGTH;
}

/* A piece of a transfer that nobody knows has the labels of all that it could belong to. */
static ifc_label_t bound_undeclared(const cf_network *network, const cf_ecu_spec *ecu)
{
    ifc_label_t bound = IFC_BOTTOM;
    for (size_t i = 0; i < network->topic_count; i++)
        if (is_loose(network->topics[i]) && cf_ecu_is_on_bus(ecu, network->topics[i]->bus))
            bound = ifc_join(bound, cf_topic_bound(network->topics[i]));
    return ifc_join(network->default_label, bound & ecu->principal.clearance);
}

static void add_signals(json_t *described, const cf_topic *topic, const cf_ecu_spec *ecu)
{
    const cf_message *message = &topic->message;
    footprint *prints = cf_alloc(message->signal_count, sizeof *prints);
    for (size_t i = 0; i < message->signal_count; i++)
        prints[i] = footprint_of(&message->signals[i]);
    add_layout(json_object_get(described, "fields"), topic, prints);
    const ifc_label_t clearance = ecu->principal.clearance;
    const ifc_label_t pieces =
        topic->is_carrier ? ifc_join(topic->stray_label, topic->piece_bound) : IFC_BOTTOM;
    /* A piece has its transfer's label, which may also be below its carrier's. */
    const bool varies = topic->outer || topic->entries || topic->is_carrier ||
                        cf_topic_arrival_label(topic) != topic->label;
    const ifc_label_t rise = cf_delivery_read_label(topic, clearance);
    json_object_update_new(
        described,
        json_pack("{sI sI sb sb sb sb so*}", "read_label",
                  (json_int_t)(rise | (pieces & clearance)), "read_rise", (json_int_t)rise,
                  "may_be_piece", may_be_piece(topic), "varies", varies || topic->carries_label,
                  "has_signals", message->signal_count > 0, "loose", is_loose(topic), "byte_labels",
                  topic->signal_labels ? describe_byte_labels(topic, prints) : NULL));
    free(prints);
}

static json_t *describe_fields(const cf_message *message, cf_c_names *names)
{
    json_t *fields = json_array();
    const char **field_names = cf_c_names_fields(names, message);
    if (cf_fields_have_length(message))
        json_array_append_new(fields, json_pack("{ss si si si si}", "name", "length", "offset", 0,
                                                "size", 2, "count", 1, "bits", 16));
    const size_t first = 2 * json_array_size(fields);
    if (!message->signal_count && message->length)
        json_array_append_new(
            fields,
            json_pack("{ss sI si sI si}", "name", "data", "offset", (json_int_t)first, "size", 1,
                      "count", (json_int_t)(first ? message->length : cf_fields_size(message)),
                      "bits", 8));
    for (size_t i = 0, end = 0; i < message->signal_count; i++) {
        const cf_signal *signal = &message->signals[i];
        const cf_field field = cf_field_next(signal, &end);
        json_array_append_new(
            fields, json_pack("{ss sI sI si si sb sb}", "name", field_names[i], "offset",
                              (json_int_t)field.offset, "size", (json_int_t)field.size, "count", 1,
                              "bits", signal->bits, "signed", signal->is_signed && !field.is_double,
                              "real", field.is_double));
        if (field.is_double)
            add_range(json_array_get(fields, i), signal);
    }
    return fields;
}

static json_t *describe_releases(const cf_network *network, const cf_topic *topic, size_t ecu)
{
    json_t *releases = json_array();
    for (const cf_release *release = topic->releases; release; release = release->next) {
        if (release->ecu != ecu || !keeps_its_name(topic))
            continue;
        json_t *phases = json_array();
        for (size_t i = 0; i < network->phase_count; i++)
            if (release->phases & CF_BIT(i))
                json_array_append_new(phases, json_integer((json_int_t)i));
        json_array_append_new(releases,
                              json_pack("{sI so sI sb}", "from", (json_int_t)release->from,
                                        "phases", phases, "number", (json_int_t)release->index,
                                        "has_conditions", release->conditions != NULL));
    }
    return releases;
}

static json_t *describe_message(const cf_network *network, const cf_ecu_spec *ecu,
                                const cf_topic *topic, cf_c_names *names)
{
    const cf_message *message = &topic->message;
    const char *stem = names->topics[topic->index].stem;
    if (!cf_ecu_is_on_bus(ecu, topic->bus))
        return json_object();
    const bool is_received =
        cf_ecu_subscribes(ecu, topic) || cf_ecu_hears_pieces(ecu, network, topic);
    json_t *described = json_pack(
        "{ss* sI sI sI sb sb sb si sI so so}", "name", stem, "label",
        (json_int_t)floor_of(network, topic), "id", (json_int_t)message->id, "bus",
        (json_int_t)topic->bus, "extended", message->flags & CF_FRAME_EXTENDED, "carried",
        topic->carries_label, "received", is_received, "length", (int)message->length, "size",
        (json_int_t)cf_fields_size(message), "fields", describe_fields(message, names), "releases",
        describe_releases(network, topic, ecu->principal.index));
    add_signals(described, topic, ecu);
    return described;
}

static json_t *describe_source_flags(const cf_unit *unit)
{
    json_t *lists = json_array();
    for (const cf_argv *flags = unit->source_flags;
         flags < unit->source_flags + unit->sources.count; flags++) {
        json_t *list = json_array();
        for (size_t i = 0; i < flags->count; i++)
            json_array_append_new(list, json_string_nocheck(flags->items[i]));
        json_array_append_new(lists, list);
    }
    return lists;
}

json_t *cf_ecu_describe_for_prover(const cf_scenario *scenario, const cf_unit *unit)
{
    const cf_network *network = &scenario->network;
    const cf_ecu_spec *ecu = unit->ecu;
    json_t *messages = json_array(), *phases = json_array(), *labels = json_array();
    cf_c_names names;
    cf_c_names_init(&names, network, ecu);
    for (size_t i = 0; i < network->topic_count; i++)
        json_array_append_new(messages, describe_message(network, ecu, network->topics[i], &names));
    cf_c_names_free(&names);
    for (const cf_phase *phase = network->phases; phase < network->phases + network->phase_count;
         phase++)
        json_array_append_new(phases, json_pack("{ss* sI}", "name", phase->name, "until_ns",
                                                (json_int_t)phase->until_ns));
    for (size_t i = 0; i < network->lattice.count; i++)
        json_array_append_new(labels, json_pack("{ss sI}", "name", network->lattice.names[i],
                                                "value", (json_int_t)network->lattice.labels[i]));

    json_t *job = cf_job_new(unit->sources.items, unit->sources.count, &unit->flags);
    json_object_set_new(job, "source_flags", describe_source_flags(unit));
    if (ecu->code.unprovable)
        json_object_set_new(job, "unprovable", json_string_nocheck(ecu->code.unprovable));
    json_object_set_new(job, "labels", labels);
    json_object_set_new(job, "labels_are_tags", json_boolean(network->lattice.of_tags));
    json_object_set_new(job, "ecu",
                        json_pack("{sI sI sI sI sb so so}", "label",
                                  (json_int_t)ecu->principal.label, "clearance",
                                  (json_int_t)ecu->principal.clearance, "default_label",
                                  (json_int_t)network->default_label, "undeclared_bound",
                                  (json_int_t)bound_undeclared(network, ecu), "receives_undeclared",
                                  ecu->receives_all, "messages", messages, "phases", phases));
    return job;
}

cf_status cf_ecu_prove(const cf_scenario *scenario, const cf_ecu_spec *ecu, const cf_unit *unit,
                       cf_proof_options options, cf_ruling *verdict, cf_diag *diag)
{
    cf_status status = CF_OK;
    if (unit->ecu)
        status = cf_prover_run(cf_ecu_describe_for_prover(scenario, unit), options, verdict, diag);
    else
        *verdict = cf_ruling_of(ecu->program.path ? CF_ANSWER_UNKNOWN : CF_ANSWER_PROVED);
    if (ecu->program.path)
        cf_ruling_say(verdict, CF_NOTE, ecu->program.place,
                      "a program has no source to prove; with no 'clearance' above its label it "
                      "needs no proof, and runs in every mode");
    if (status == CF_OK)
        cf_ecu_check_policy(scenario, ecu, options.mode, verdict);
    return status;
}

cf_status cf_ecu_find_flows(const cf_scenario *scenario, const cf_unit *unit,
                            cf_proof_options options, cf_ruling *found, cf_diag *diag)
{
    json_t *job = cf_ecu_describe_for_prover(scenario, unit);
    json_object_set_new(job, "only_flows", json_true());
    return cf_prover_run(job, options, found, diag);
}
