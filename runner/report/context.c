/* What summary.json holds so that it can be understood, and drawn, without its scenario. */
#include "runner/report/report.h"

#include <stdlib.h>
#include <string.h>

#include "runner/results/totals.h"

typedef struct {
    ifc_label_t items[CF_MAX_ELEMENTS];
    size_t count;
    bool is_cut;
} label_set;

static void enter(label_set *self, ifc_label_t label)
{
    for (size_t i = 0; i < self->count; i++)
        if (self->items[i] == label)
            return;
    if (self->count < CF_MAX_ELEMENTS)
        self->items[self->count++] = label;
    else
        self->is_cut = true;
}

/* A label has more bits than any below it. */
static int by_height(const void *a, const void *b)
{
    const ifc_label_t left = *(const ifc_label_t *)a, right = *(const ifc_label_t *)b;
    const int difference = __builtin_popcountll(left) - __builtin_popcountll(right);
    return difference ? difference : (left > right) - (left < right);
}

/* Of the many sets of tags, only those that the scenario uses. */
static void find_labels(const cf_scenario *scenario, label_set *labels)
{
    const cf_network *network = &scenario->network;
    enter(labels, IFC_BOTTOM);
    for (size_t i = 0; i < network->lattice.count; i++)
        enter(labels, network->lattice.labels[i]);
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        enter(labels, scenario->ecus[i].principal.label);
        enter(labels, scenario->ecus[i].principal.clearance);
    }
    for (size_t i = 0; i < network->topic_count; i++)
        enter(labels, network->topics[i]->label);
    qsort(labels->items, labels->count, sizeof *labels->items, by_height);
}

/* The positions of the labels that are directly below the one at `upper`. */
static json_t *covers(const label_set *labels, size_t upper)
{
    json_t *list = json_array();
    for (size_t lower = 0; lower < upper; lower++) {
        bool is_direct = ifc_can_flow(labels->items[lower], labels->items[upper]);
        for (size_t between = lower + 1; is_direct && between < upper; between++)
            is_direct = !ifc_can_flow(labels->items[lower], labels->items[between]) ||
                        !ifc_can_flow(labels->items[between], labels->items[upper]);
        if (is_direct)
            json_array_append_new(list, json_integer((json_int_t)lower));
    }
    return list;
}

static json_t *lattice(const cf_scenario *scenario)
{
    const cf_lattice *names = &scenario->network.lattice;
    label_set labels = {0};
    find_labels(scenario, &labels);
    cf_arena arena = {0};
    json_t *list = json_array();
    for (size_t i = 0; i < labels.count; i++)
        json_array_append_new(list, json_pack("{s:o,s:o}", "label",
                                              cf_json_label(names, labels.items[i], &arena),
                                              "covers", covers(&labels, i)));
    cf_arena_free(&arena);
    return json_pack("{s:s,s:b,s:o}", "kind", names->of_tags ? "tags" : "order", "complete",
                     !labels.is_cut, "labels", list);
}

static json_t *phases(const cf_network *network)
{
    json_t *list = json_array();
    for (const cf_phase *phase = network->phases; phase < network->phases + network->phase_count;
         phase++)
        if (phase->name)
            json_array_append_new(list, json_pack("{s:s,s:o?}", "name", phase->name, "until_s",
                                                  phase->until_ns == CF_NEVER
                                                      ? NULL
                                                      : json_real((double)phase->until_ns / 1e9)));
    return list;
}

static json_t *row_of(json_t *root, const char *list, size_t index)
{
    return json_array_get(json_object_get(root, list), index);
}

static json_t *marks_json(const void *bytes, size_t size)
{
    json_t *marks = json_array();
    for (size_t at = 0; at < size; at += sizeof(cf_mark)) {
        cf_mark mark;
        memcpy(&mark, (const char *)bytes + at, sizeof mark);
        json_array_append_new(marks, cf_json_mark(mark.first_ns, mark.last_ns, mark.count));
    }
    return marks;
}

static void set_timeline(json_t *row, const cf_timeline *timeline)
{
    json_object_set_new(
        row, "timeline",
        cf_json_deferred(marks_json, timeline->marks, timeline->count * sizeof(cf_mark)));
}

static void set_proof(json_t *row, const cf_results *results, size_t index)
{
    const cf_ecu_result *ecu = &results->ecus[index];
    const char *proof = results->scenario->ecus[index].principal.raw ? "raw"
                        : ecu->unproved                              ? "unproved"
                        : ecu->is_proved                             ? "proved"
                        : results->guard.checks                      ? "checked"
                                                                     : "none";
    json_object_set_new(row, "proof", json_string(proof));
}

void cf_report_lattice_json(const cf_scenario *scenario, json_t *root)
{
    json_object_set_new(root, "phases", phases(&scenario->network));
    json_object_set_new(root, "lattice", lattice(scenario));
}

void cf_report_context_json(const cf_results *results, json_t *root)
{
    const cf_scenario *scenario = results->scenario;
    cf_totals totals = cf_totals_of(results);
    json_object_set_new(root, "latency_us", cf_json_latency(&totals.latency_ns));
    cf_totals_free(&totals);
    json_object_set_new(root, "audit", json_null());
    json_object_update(root, results->audit);
    for (size_t i = 0; i < scenario->ecu_count; i++)
        set_proof(row_of(root, "ecus", i), results, i);
    for (size_t i = 0; i < results->refusal_count; i++)
        set_timeline(row_of(root, "refusals", i), &results->refusals[i]->timeline);
    for (size_t i = 0; i < scenario->network.release_count; i++)
        set_timeline(row_of(root, "releases", i), &results->release_timelines[i]);
}
