#include "runner/hunt/stage.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/path.h"
#include "runner/scenario/yaml.h"

enum { MAX_SENDERS = 32, MAX_INPUTS = 4096 };

typedef struct {
    const cf_scenario *origin;
    const cf_ecu_spec *ecu;
    cf_text out;
    cf_arena arena;
} stage;

static bool is_among(const char *word, const char *const *words)
{
    while (*words && strcmp(*words, word) != 0)
        words++;
    return *words;
}

/* ---- The origin's YAML, written again ---- */

static void add_text(stage *self, const char *text)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./-";
    if (*text && !text[strspn(text, plain)] && strcmp(text, "-") != 0 &&
        strcasecmp(text, "null") != 0) {
        cf_text_printf(&self->out, "%s", text);
        return;
    }
    cf_text_printf(&self->out, "\"");
    for (; *text; text++) {
        if ((unsigned char)*text < ' ' || *text == '\x7F')
            cf_text_printf(&self->out, "\\x%02X", *text);
        else
            cf_text_printf(&self->out, "%s%c", strchr("\"\\", *text) ? "\\" : "", *text);
    }
    cf_text_printf(&self->out, "\"");
}

/* The new scenario lies elsewhere, so what names a file from the old one's folder is made absolute.
 * That may be a glob, or follow a compiler's -I. */
static const char *relocate(stage *self, const cf_yaml *node)
{
    const size_t flag = strncmp(node->text, "-I", 2) ? 0 : 2;
    const char *name = node->text + flag;
    char *folder = realpath(cf_path_beside(node->place.file, ".", &self->arena), NULL);
    const char *path = cf_arena_printf(&self->arena, "%s/%s", folder ? folder : ".", name);
    free(folder);
    const bool is_glob = node->key && !strcmp(node->key, "source") && strpbrk(name, "*?[");
    return *name && *name != '/' && (is_glob || access(path, F_OK) == 0)
               ? cf_arena_printf(&self->arena, "%.*s%s", (int)flag, node->text, path)
               : node->text;
}

static void add_node(stage *self, const cf_yaml *node, bool has_paths);

static void add_entry(stage *self, const cf_yaml *map, size_t index)
{
    static const char *const keys_of_paths[] = {"dbc",    "file",     "source",  "include",
                                                "cflags", "key_file", "program", "compile_commands",
                                                NULL};
    add_text(self, map->keys[index]->text);
    cf_text_printf(&self->out, ": ");
    add_node(self, map->items[index], is_among(map->keys[index]->text, keys_of_paths));
}

static void add_node(stage *self, const cf_yaml *node, bool has_paths)
{
    if (node->kind == CF_YAML_TEXT) {
        if (node->is_null)
            cf_text_printf(&self->out, "%s", *node->text ? node->text : "~");
        else
            add_text(self, has_paths ? relocate(self, node) : node->text);
        return;
    }
    cf_text_printf(&self->out, node->kind == CF_YAML_MAP ? "{" : "[");
    for (size_t i = 0; i < node->count; i++) {
        cf_text_printf(&self->out, "%s", i ? ", " : "");
        if (node->kind == CF_YAML_MAP)
            add_entry(self, node, i);
        else
            add_node(self, node->items[i], has_paths);
    }
    cf_text_printf(&self->out, node->kind == CF_YAML_MAP ? "}" : "]");
}

/* A line for each entry of the map, but those with these keys. */
static void add_block(stage *self, const cf_yaml *map, const char *indent,
                      const char *const *left_out)
{
    for (size_t i = 0; i < map->count; i++) {
        if (is_among(map->keys[i]->text, left_out))
            continue;
        cf_text_printf(&self->out, "%s", indent);
        add_entry(self, map, i);
        cf_text_printf(&self->out, "\n");
    }
}

static void add_section(stage *self, const char *key)
{
    const cf_yaml *node = cf_yaml_get(self->origin->document, key);
    if (!node)
        return;
    const bool is_block = node->kind == CF_YAML_MAP && node->count;
    cf_text_printf(&self->out, "%s:%s", key, is_block ? "\n" : " ");
    if (is_block) {
        add_block(self, node, "  ", (const char *const[]){NULL});
    } else {
        add_node(self, node, false);
        cf_text_printf(&self->out, "\n");
    }
}

static bool is_own_release(const stage *self, const cf_yaml *node)
{
    const cf_network *network = &self->origin->network;
    for (const cf_release *release = network->releases;
         release < network->releases + network->release_count; release++)
        if (release->ecu == self->ecu->principal.index && release->place.line == node->place.line &&
            release->place.column == node->place.column &&
            !strcmp(release->place.file, node->place.file))
            return true;
    return false;
}

static void add_releases(stage *self)
{
    const cf_yaml *list = cf_yaml_get(self->origin->document, "releases");
    const char *heading = "releases:\n";
    for (size_t i = 0; list && i < (list->kind == CF_YAML_LIST ? list->count : 1); i++) {
        const cf_yaml *release = list->kind == CF_YAML_LIST ? list->items[i] : list;
        if (!is_own_release(self, release))
            continue;
        cf_text_printf(&self->out, "%s  - ecu: ", heading);
        add_text(self, self->ecu->name);
        cf_text_printf(&self->out, "\n");
        add_block(self, release, "    ", (const char *const[]){"ecu", NULL});
        heading = "";
    }
}

/* ---- The new parts ---- */

static void add_time(stage *self, uint64_t time_ns)
{
    if (time_ns % 1000000)
        cf_text_printf(&self->out, "%" PRIu64 "ns", time_ns);
    else
        cf_text_printf(&self->out, "%" PRIu64 "ms", time_ns / 1000000);
}

static void add_head(stage *self, uint64_t duration_ns)
{
    static const char *const sections[] = {"seed",  "lattice",  "default_label", "phases",
                                           "buses", "messages", "labels"};
    static const char *const not_code[] = {"send",   "forward",      "replay",
                                           "record", "assume_every", NULL};
    cf_text_printf(&self->out, "canflow: %d\nname: ", CF_FORMAT_VERSION);
    add_text(self, self->origin->name);
    cf_text_printf(&self->out, "\nduration: ");
    add_time(self, duration_ns);
    cf_text_printf(&self->out, "\n");
    for (size_t i = 0; i < CF_COUNT(sections); i++)
        add_section(self, sections[i]);
    add_releases(self);
    cf_text_printf(&self->out, "ecus:\n  ");
    add_text(self, self->ecu->name);
    cf_text_printf(&self->out, ":\n");
    add_block(self, cf_yaml_get(cf_yaml_get(self->origin->document, "ecus"), self->ecu->name),
              "    ", not_code);
}

static void add_label(stage *self, ifc_label_t label)
{
    const cf_lattice *lattice = &self->origin->network.lattice;
    const char *between = "";
    cf_text_printf(&self->out, "%s", lattice->of_tags ? "[" : "");
    for (size_t i = 0; i < lattice->count; i++) {
        if (lattice->of_tags ? !ifc_can_flow(lattice->labels[i], label)
                             : lattice->labels[i] != label)
            continue;
        cf_text_printf(&self->out, "%s", between);
        add_text(self, lattice->names[i]);
        between = ", ";
    }
    cf_text_printf(&self->out, "%s", lattice->of_tags ? "]" : "");
}

/* Senders count from 1. */
static void add_sender(stage *self, size_t number, ifc_label_t label)
{
    const cf_network *network = &self->origin->network;
    const char *stem = strncmp(self->ecu->name, "fuzzer", strlen("fuzzer")) ? "fuzzer" : "sender";
    cf_text_printf(&self->out, number == 1 ? "  %s:\n" : "  %s-%zu:\n", stem, number);
    if (label != IFC_BOTTOM) {
        cf_text_printf(&self->out, "    label: ");
        add_label(self, label);
        cf_text_printf(&self->out, "\n");
    }
    /* The ECU's transfers need a receiver, for their flow control. */
    for (size_t i = 0; number == 1 && i < network->topic_count; i++) {
        if (network->topics[i]->message.is_segmented) {
            cf_text_printf(&self->out, "    receive: all\n");
            break;
        }
    }
    cf_text_printf(&self->out, "    queue: %d\n    buses:", CF_MAX_STEPS);
    const char *between = " [";
    for (size_t bus = 0; bus < network->bus_count; bus++) {
        if (!cf_ecu_is_on_bus(self->ecu, bus))
            continue;
        cf_text_printf(&self->out, "%s", between);
        add_text(self, network->buses[bus].name);
        between = ", ";
    }
    cf_text_printf(&self->out, "]\n    send:\n");
}

/* Without `step`, the payload is the least that the loader takes. */
static void add_send(stage *self, const cf_topic *topic, uint64_t time_ns, const cf_step *step)
{
    const cf_network *network = &self->origin->network;
    cf_text_printf(&self->out, "      - {at: ");
    add_time(self, time_ns);
    cf_text_printf(&self->out, ", message: ");
    add_text(self, topic->undeclared && network->bus_count > 1
                       ? cf_arena_printf(&self->arena, "%s.%s", network->buses[topic->bus].name,
                                         topic->message.name)
                       : topic->full_name);
    if (step && step->length) {
        cf_text_printf(&self->out, ", data: \"");
        for (size_t i = 0; i < step->length; i++)
            cf_text_printf(&self->out, "%02X", step->data[i]);
        cf_text_printf(&self->out, "\"");
    }
    if (step && step->length < topic->message.length && !topic->message.is_segmented)
        cf_text_printf(&self->out, ", length: %u", step->length);
    cf_text_printf(&self->out, "}\n");
}

/* ---- The ground ---- */

static bool is_input(const stage *self, const cf_topic *topic)
{
    const cf_principal *ecu = &self->ecu->principal;
    return cf_ecu_subscribes(self->ecu, topic) &&
           (topic->message.length <= CF_FD_MAX_LENGTH || topic->message.is_segmented) &&
           ifc_can_flow(topic->label, self->origin->network.buses[topic->bus].clearance) &&
           (ecu->raw || topic->carries_label || ifc_can_flow(topic->label, ecu->clearance));
}

/* A frame that carries its label has its sender's, so that one is as secret as the ECU may know. */
static ifc_label_t sender_label(const stage *self, const cf_topic *topic)
{
    return topic->carries_label && ifc_can_flow(topic->label, self->ecu->principal.clearance)
               ? topic->label
               : IFC_BOTTOM;
}

cf_status cf_stage_write_ground(const cf_scenario *origin, size_t ecu, const char *path,
                                cf_diag *diag)
{
    stage self = {.origin = origin, .ecu = &origin->ecus[ecu]};
    const cf_network *network = &origin->network;
    add_head(&self, CF_MAX_TIME_NS);
    ifc_label_t labels[MAX_SENDERS];
    size_t senders = 0, inputs = 0;
    for (size_t i = 0; i < network->topic_count && senders < MAX_SENDERS; i++) {
        const ifc_label_t label = labels[senders] = sender_label(&self, network->topics[i]);
        size_t known = 0;
        while (labels[known] != label)
            known++;
        if (known < senders || !is_input(&self, network->topics[i]) || inputs == MAX_INPUTS)
            continue;
        add_sender(&self, ++senders, label);
        for (size_t j = i; j < network->topic_count && inputs < MAX_INPUTS; j++) {
            if (is_input(&self, network->topics[j]) &&
                sender_label(&self, network->topics[j]) == label) {
                add_send(&self, network->topics[j], 0, NULL);
                inputs++;
            }
        }
    }
    const cf_status status = cf_file_write(path, self.out.bytes, self.out.length, diag);
    cf_text_free(&self.out);
    cf_arena_free(&self.arena);
    return status;
}

/* ---- A finding ---- */

void cf_stage_add_finding(cf_text *out, const cf_scenario *origin, size_t ecu,
                          const cf_ground *ground, const cf_sequence *sequence,
                          cf_finding_kind kind)
{
    stage self = {.origin = origin, .ecu = &origin->ecus[ecu], .out = *out};
    uint64_t times_ns[CF_MAX_STEPS];
    add_head(&self, cf_sequence_schedule(sequence, ground, times_ns));
    for (size_t sender = 1; sender < ground->scenario->ecu_count; sender++) {
        bool is_begun = false;
        for (size_t i = 0; i < sequence->count; i++) {
            const cf_input *input = &ground->inputs[sequence->steps[i].input];
            if (input->sender != sender)
                continue;
            if (!is_begun)
                add_sender(&self, sender, ground->scenario->ecus[sender].principal.label);
            is_begun = true;
            add_send(&self, input->send->topic, times_ns[i], &sequence->steps[i]);
        }
    }
    if (kind == CF_FINDING_LEAK || kind == CF_FINDING_REFUSAL) {
        cf_text_printf(&self.out, "expect:\n  - {ecu: ");
        add_text(&self, self.ecu->name);
        cf_text_printf(&self.out, ", %s: 0}\n", kind == CF_FINDING_LEAK ? "leaks" : "refusals");
    }
    *out = self.out;
    cf_arena_free(&self.arena);
}
