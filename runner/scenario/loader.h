/* What the parts of the scenario loader share.
 *
 * A reader takes NULL for a key that is absent. On an error it reports, and returns its fallback,
 * so that loading goes on and finds the other errors. */
#ifndef CF_RUNNER_SCENARIO_LOADER_H
#define CF_RUNNER_SCENARIO_LOADER_H

#include <jansson.h>

#include "base/index.h"
#include "runner/scenario/scenario.h"
#include "runner/scenario/yaml.h"

enum {
    CF_DEFAULT_QUEUE = 64,
    /* Past this many errors nothing more is shown, so a search for a suggestion would be wasted. */
    CF_MAX_SUGGESTIONS = 20,
};

typedef struct {
    cf_scenario *scenario;
    cf_network *network;
    cf_arena *arena;
    cf_diag *diag;
    bool has_lattice;  /* without one, errors about labels would only be echoes */
    bool lacks_topics; /* a database did not load, so likewise for messages */
    struct cf_loaded_database *databases;
    cf_topic **topics; /* on the heap until loading ends */
    size_t topic_capacity;
    json_t *topic_names; /* the indices of each name's topics, up to two of each bus */
    cf_index topic_keys;
    cf_ecu_spec *ecus;
} cf_loader;

/* ---- values.c ---- */

/* Always false, for `return cf_load_error(...)`. */
bool cf_load_error(cf_loader *self, const cf_yaml *node, const char *format, ...) CF_PRINTF(3, 4);

/* Whether `node` is a map. `keys` lists those that `what` may have, with spaces between; any
 * other is an error. */
bool cf_load_keys(cf_loader *self, const cf_yaml *node, const char *what, const char *keys);
/* The key's value. Its absence is an error, which shows `example`. */
const cf_yaml *cf_load_required(cf_loader *self, const cf_yaml *map, const char *key,
                                const char *example);
/* How many named things `node` maps: 0 if it is absent, or there are over `limit`. */
size_t cf_load_map(cf_loader *self, const cf_yaml *node, size_t limit);

typedef struct {
    const cf_yaml *const *items;
    size_t count;
} cf_items;
/* A list's items. Anything else counts as a list of one. */
cf_items cf_load_list(cf_loader *self, const cf_yaml *node);
/* The same, but a key that is there must name at least one `noun`. */
cf_items cf_load_nonempty_list(cf_loader *self, const cf_yaml *node, const char *noun);
/* The same, but none if there are over `limit`. */
cf_items cf_load_list_up_to(cf_loader *self, const cf_yaml *node, size_t limit, const char *remedy);

/* These two return NULL as their fallback. A name is printable and at most 200 bytes. */
const char *cf_load_text(cf_loader *self, const cf_yaml *node);
const char *cf_load_name(cf_loader *self, const cf_yaml *node);
/* The file from whose folder a path at `place` starts: for --set, the scenario's own. */
const char *cf_loader_file_of(const cf_loader *self, cf_place place);
/* Counts it among the inputs. */
void cf_loader_add_file(cf_loader *self, const char *path);
/* A path from the folder of the file that names it, to something that exists. */
const char *cf_load_path(cf_loader *self, const cf_yaml *node);
/* The place of the node's text among `words`, which have spaces between. */
unsigned cf_load_choice(cf_loader *self, const cf_yaml *node, const char *words, unsigned fallback);
bool cf_load_flag(cf_loader *self, const cf_yaml *node, bool fallback);

/* ---- numbers.c ---- */

/* Whether `text` is a whole number in decimal, or in hex after 0x. */
bool cf_parse_whole(const char *text, uint64_t *value);
uint64_t cf_load_whole(cf_loader *self, const cf_yaml *node, uint64_t min, uint64_t max,
                       uint64_t fallback);
double cf_load_real(cf_loader *self, const cf_yaml *node, double fallback);
uint64_t cf_load_time(cf_loader *self, const cf_yaml *node, uint64_t fallback);
/* A time of at least a microsecond. */
uint64_t cf_load_period(cf_loader *self, const cf_yaml *node, uint64_t fallback);
uint32_t cf_load_bitrate(cf_loader *self, const cf_yaml *node, uint32_t fallback);
/* 0.4 or 40%. */
double cf_load_fraction(cf_loader *self, const cf_yaml *node);
/* A number, or a name from the signal's value table. It is also stored in the payload `data`. */
double cf_load_signal_value(cf_loader *self, const cf_yaml *node, const cf_signal *signal,
                            uint8_t *data);

/* ---- references.c: names of things declared elsewhere in the scenario ---- */

#define CF_NOT_FOUND SIZE_MAX
size_t cf_load_bus(cf_loader *self, const cf_yaml *node);
size_t cf_load_ecu(cf_loader *self, const cf_yaml *node);
/* The same, but it reports nothing. */
size_t cf_loader_find_ecu(const cf_loader *self, const char *name);
/* The `bus` key of `map`, which may be left out if there is only one bus. */
size_t cf_load_bus_key(cf_loader *self, const cf_yaml *map);
uint64_t cf_load_phases(cf_loader *self, const cf_yaml *node);
ifc_label_t cf_load_label(cf_loader *self, const cf_yaml *node, ifc_label_t fallback);
const char *cf_loader_label_name(cf_loader *self, ifc_label_t label);
const cf_signal *cf_load_signal(cf_loader *self, const cf_yaml *node, const cf_topic *topic);
/* The same, for a signal whose value is to be copied: it must be a number within the message. */
const cf_signal *cf_load_whole_signal(cf_loader *self, const cf_yaml *node, const cf_topic *topic);

/* ---- topics.c ---- */

/* NAME, BUS.NAME, or an identifier's hex digits, on one of `buses`. NULL as its fallback. */
cf_topic *cf_load_topic(cf_loader *self, const cf_yaml *node, uint64_t buses);

/* Numbers the topic and enters it in the tables. */
void cf_loader_add_topic(cf_loader *self, cf_topic *topic);

/* These report nothing, and give false, NULL or CF_NOT_FOUND. */
bool cf_loader_has_topic_named(const cf_loader *self, const char *name);
/* The first of that name. */
cf_topic *cf_loader_find_topic(const cf_loader *self, const char *name, size_t bus);
cf_topic *cf_loader_find_topic_by_digits(const cf_loader *self, const char *digits, size_t bus);
/* The bus of the messages of that name, if all are on one. */
size_t cf_loader_only_bus_of(const cf_loader *self, const char *name);
/* Takes "BUS." off the front of *name, and gives that bus. */
size_t cf_loader_take_bus_prefix(const cf_loader *self, const char **name);

/* ---- include.c ---- */

/* A tree with the keys of the files that `root` includes, or NULL after an error. */
const cf_yaml *cf_load_includes(cf_loader *self, const cf_yaml *root);

/* ---- override.c ---- */

/* A tree like `root` but for that value, or NULL after an error. */
const cf_yaml *cf_load_override(cf_loader *self, const cf_yaml *root, const cf_override *override);

/* ---- The sections, in the order in which they load ---- */

void cf_load_lattice(cf_loader *self, const cf_yaml *node);
void cf_load_phase_section(cf_loader *self, const cf_yaml *node);
void cf_load_buses(cf_loader *self, const cf_yaml *node);
void cf_load_messages(cf_loader *self, const cf_yaml *node);
void cf_load_secoc(cf_loader *self, const cf_yaml *node, cf_topic *topic);
void cf_load_label_rules(cf_loader *self, const cf_yaml *node);
void cf_load_ecus(cf_loader *self, const cf_yaml *node);
void cf_load_sends(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu);
void cf_load_replay_filter(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu);
void cf_load_sources(cf_loader *loader, const cf_yaml *node, cf_code_spec *code);
void cf_load_record(cf_loader *self, const cf_yaml *ecu_node, cf_ecu_spec *ecu);
void cf_load_record_inputs(cf_loader *loader, const cf_yaml *node, const cf_ecu_spec *ecu,
                           struct cf_record_spec *spec);
void cf_load_forwards(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu);
void cf_load_program(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu);
/* Adds the command's ECU. */
void cf_load_command(cf_loader *self, const cf_yaml *root, const cf_scenario_command *command);
void cf_load_restbus(cf_loader *self, const cf_yaml *node);
void cf_load_releases(cf_loader *self, const cf_yaml *node);
void cf_load_faults(cf_loader *self, const cf_yaml *node);
/* In runner/expect, where each kind reads its own keys. */
void cf_load_expectations(cf_loader *self, const cf_yaml *node);

/* Reports a topic that is above its bus's clearance. */
void cf_loader_check_clearance(cf_loader *self, const cf_topic *topic, cf_place place);
/* Reports a message that its bus cannot carry as declared. */
void cf_loader_check_frame(cf_loader *self, const cf_topic *topic, const cf_yaml *node);
/* Both of the above, for a message that `node` has the ECU write. */
void cf_loader_check_written(cf_loader *self, const cf_topic *topic, const cf_ecu_spec *ecu,
                             const cf_yaml *node);
/* For a message with a counter that frames of all labels share, which `feature` names. */
void cf_loader_stop_carrying(cf_loader *self, cf_topic *topic, const cf_yaml *node,
                             const char *feature);
void cf_loader_subscribe(cf_loader *self, cf_ecu_spec *ecu, const cf_topic *topic);

#endif
