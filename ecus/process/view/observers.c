#include "ecus/process/view/observers.h"

#include <stdlib.h>

#include "bus/policy/passages.h"

/* Past this many candidates, those with more inputs are not even sought. */
enum { MAX_JOINS = 4 * CF_MAX_VIEWS };

static void add(cf_label_set *self, ifc_label_t label)
{
    for (size_t i = 0; i < self->count; i++)
        if (self->items[i] == label)
            return;
    CF_RESERVE(self->items, self->capacity, self->count + 1);
    self->items[self->count++] = label;
}

static void add_input(cf_observers *self, ifc_label_t label)
{
    if (!ifc_can_flow(label, self->ecu->principal.clearance))
        return;
    add(&self->inputs, label);
    self->all_inputs = ifc_join(self->all_inputs, label);
}

/* A carried label can be any below its bound, and those are joins of these. */
static void add_inputs_below(cf_observers *self, ifc_label_t bound)
{
    const cf_lattice *lattice = &self->network->lattice;
    for (size_t i = 0; i < lattice->count; i++)
        if (ifc_can_flow(lattice->labels[i], bound))
            add_input(self, lattice->labels[i]);
}

static void find_inputs(cf_observers *self)
{
    if (self->ecu->receives_all)
        add_input(self, self->network->default_label);
    for (size_t i = 0; i < self->network->topic_count; i++) {
        const cf_topic *topic = self->network->topics[i];
        if (cf_ecu_hears_pieces(self->ecu, self->network, topic))
            add_inputs_below(self, topic->piece_bound);
        if (!cf_ecu_subscribes(self->ecu, topic))
            continue;
        if (topic->sources || topic->elsewhere)
            add_inputs_below(self, cf_topic_bound(topic));
        if (topic->outer)
            add_input(self, topic->outer->label); /* which a release may lower it to */
        ifc_label_t part;
        for (size_t cursor = 0; cf_observers_next_part(topic, topic->label, &cursor, &part);)
            add_input(self, part);
        if (topic->carries_label)
            add_inputs_below(self, topic->label);
        for (size_t s = 0;
             topic->carries_label && topic->signal_labels && s < topic->message.signal_count; s++)
            add_input(self, topic->signal_labels[s]);
    }
}

static ifc_label_t visible_inputs(const cf_observers *self, ifc_label_t label)
{
    ifc_label_t visible = IFC_BOTTOM;
    for (size_t i = 0; i < self->inputs.count; i++)
        if (ifc_can_flow(self->inputs.items[i], label))
            visible = ifc_join(visible, self->inputs.items[i]);
    return visible;
}

static void add_output(const cf_observers *self, const cf_topic *topic, ifc_label_t label,
                       cf_label_set *views)
{
    ifc_label_t part;
    if (ifc_can_flow(self->ecu->principal.label, label))
        for (size_t cursor = 0; cf_observers_next_part(topic, label, &cursor, &part);)
            add(views, visible_inputs(self, part));
}

/* Its frames have the writer's current label, which is its own joined with some of its inputs. */
static void add_carried_output(cf_observers *self, const cf_topic *topic, cf_label_set *views)
{
    cf_label_set joins = {0};
    add(&joins, self->ecu->principal.label);
    for (size_t i = 0; i < joins.count && i < MAX_JOINS; i++) {
        add_output(self, topic, joins.items[i], views);
        for (size_t j = 0; j < self->inputs.count; j++)
            if (ifc_can_flow(self->inputs.items[j], topic->label))
                add(&joins, ifc_join(joins.items[i], self->inputs.items[j]));
    }
    self->is_cut |= joins.count > MAX_JOINS;
    free(joins.items);
}

/* Its label depends on the bytes or the sender, and its frames can belong to no transfer. */
static void add_special_output(cf_observers *self, const cf_topic *topic, cf_label_set *views)
{
    cf_passages names = {0};
    cf_passages_add_names(&names, topic);
    cf_passages_add(&names, (cf_name){0},
                    (cf_name){topic, ifc_join(topic->label, topic->stray_label)});
    cf_passages_add(&names, (cf_name){0},
                    (cf_name){topic, ifc_join(topic->label, topic->piece_bound)});
    for (size_t i = 0; i < names.count; i++) {
        const cf_name name = names.items[i].to;
        add_output(self, name.topic, name.label, views);
        add_output(self, name.topic, ifc_join(name.label, name.topic->signal_bound), views);
    }
    free(names.items);
}

static void find_outputs(cf_observers *self, cf_label_set *views)
{
    const cf_network *network = self->network;
    add_output(self, &(cf_topic){0}, network->default_label, views);
    for (size_t i = 0; i < network->topic_count; i++) {
        const cf_topic *topic = network->topics[i];
        if (!cf_ecu_is_on_bus(self->ecu, topic->bus))
            continue;
        for (unsigned phase = 0; phase < (topic->releases ? network->phase_count : 1); phase++)
            add_output(
                self, topic,
                cf_observers_of_write(self, topic, topic->label, cf_releases_of_phase(phase)),
                views);
        if (topic->is_special || topic->message.is_segmented)
            add_special_output(self, topic, views);
        if (topic->carries_label && ifc_can_flow(self->ecu->principal.label, topic->label))
            add_carried_output(self, topic, views);
    }
}

static int compare_views(const void *a, const void *b)
{
    const ifc_label_t left = *(const ifc_label_t *)a, right = *(const ifc_label_t *)b;
    const int sizes = __builtin_popcountll(left) - __builtin_popcountll(right);
    return sizes ? sizes : (left > right) - (left < right);
}

void cf_observers_plan(cf_observers *self, const cf_network *network, const cf_ecu_spec *ecu)
{
    *self = (cf_observers){.network = network, .ecu = ecu};
    cf_label_set views = {0};
    find_inputs(self);
    find_outputs(self, &views);
    if (views.count)
        qsort(views.items, views.count, sizeof *views.items, compare_views);
    for (size_t i = 0; i < views.count; i++) {
        if (views.items[i] == self->all_inputs)
            continue;
        if (self->view_count < CF_MAX_VIEWS)
            self->views[self->view_count++] = views.items[i];
        else
            self->is_cut = true;
    }
    free(views.items);
}

void cf_observers_free(cf_observers *self)
{
    free(self->inputs.items);
    free(self->known.slots);
}

int cf_observers_find(cf_observers *self, ifc_label_t label)
{
    const ifc_label_t *view = cf_index_get(&self->known, label);
    if (!view) {
        const ifc_label_t visible = visible_inputs(self, label);
        if (visible == self->all_inputs)
            view = &self->all_inputs;
        for (size_t i = 0; !view && i < self->view_count; i++)
            if (self->views[i] == visible)
                view = &self->views[i];
        if (!view)
            return CF_UNWATCHED;
        cf_index_put(&self->known, label, (void *)view);
    }
    return view == &self->all_inputs ? CF_SEES_ALL : (int)(view - self->views);
}

ifc_label_t cf_observers_of_write(const cf_observers *self, const cf_topic *topic,
                                  ifc_label_t label, cf_open_releases open)
{
    /* A release lets data down to the message's label, and no further. */
    if (topic->carries_label && !ifc_can_flow(topic->label, label))
        return label;
    for (const cf_release *release = topic->releases; release; release = release->next)
        if (release->ecu == self->ecu->principal.index && cf_release_is_open(release, open))
            label = ifc_join(label, ifc_join(topic->label, release->from));
    return label;
}

bool cf_observers_next_part(const cf_topic *topic, ifc_label_t write, size_t *cursor,
                            ifc_label_t *part)
{
    *part = write;
    if (*cursor == 0)
        return ++*cursor;
    while (topic->signal_labels && *cursor <= topic->message.signal_count) {
        const size_t signal = (*cursor)++ - 1;
        *part = ifc_join(write, topic->signal_labels[signal]);
        bool is_new = *part != write;
        for (size_t i = 0; is_new && i < signal; i++)
            is_new = ifc_join(write, topic->signal_labels[i]) != *part;
        if (is_new)
            return true;
    }
    return false;
}
