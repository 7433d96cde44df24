#include "runner/scenario/databases.h"

#include <stdlib.h>
#include <string.h>

#include "base/path.h"
#include "base/text.h"

/* 2000-01-01, as log2asc misreads times below one second. The limit is in the year 2200. */
enum { DEFAULT_START_TIME_S = 946684800 };
#define MAX_START_TIME_S UINT64_C(7258118400)

const char *const cf_outcome_names[CF_OUTCOME_COUNT] = {"written",  "sent",    "refused",
                                                        "released", "dropped", "pending"};

static bool load_version(cf_loader *self, const cf_yaml *root)
{
    if (root->kind != CF_YAML_MAP)
        return cf_load_error(self, root, "this is not a scenario; one begins with 'canflow: 1'");
    const cf_yaml *node = cf_load_required(self, root, "canflow", "1, the format's version");
    if (cf_load_whole(self, node, 1, UINT32_MAX, CF_FORMAT_VERSION) == CF_FORMAT_VERSION)
        return true;
    return cf_load_error(self, node,
                         "this is format %s, and this program reads format %d; get a "
                         "newer canflow",
                         node->text, CF_FORMAT_VERSION);
}

static const char *name_from_path(cf_loader *self)
{
    return cf_arena_printable(self->arena, cf_path_stem(self->scenario->path, self->arena));
}

static void load_settings(cf_loader *self, const cf_yaml *root)
{
    cf_scenario *scenario = self->scenario;
    const char *name = cf_load_name(self, cf_yaml_get(root, "name"));
    scenario->name = name ? name : name_from_path(self);
    scenario->duration_ns = cf_load_period(self, cf_yaml_get(root, "duration"), CF_NEVER);
    scenario->seed = cf_load_whole(self, cf_yaml_get(root, "seed"), 0, INT64_MAX, 1);
    scenario->start_time_us = (int64_t)cf_load_whole(self, cf_yaml_get(root, "start_time"), 0,
                                                     MAX_START_TIME_S, DEFAULT_START_TIME_S) *
                              1000000;
}

static bool has_replay(const cf_scenario *scenario)
{
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (scenario->ecus[i].replay.path)
            return true;
    return false;
}

static void load_sections(cf_loader *self, const cf_yaml *root, const cf_scenario_command *command)
{
    cf_load_keys(self, root, "a scenario",
                 "canflow include name duration seed start_time lattice default_label phases buses "
                 "messages labels ecus restbus releases faults expect");
    load_settings(self, root);
    cf_load_lattice(self, cf_yaml_get(root, "lattice"));
    self->network->default_label =
        cf_load_label(self, cf_yaml_get(root, "default_label"), IFC_BOTTOM);
    cf_load_phase_section(self, cf_yaml_get(root, "phases"));
    cf_load_buses(self, cf_load_required(self, root, "buses", "{body: {bitrate: 500k}}"));
    if (!self->network->bus_count)
        return;
    cf_load_messages(self, cf_yaml_get(root, "messages"));
    cf_loader_pad_messages(self);
    cf_load_label_rules(self, cf_yaml_get(root, "labels"));
    const cf_yaml *restbus = cf_yaml_get(root, "restbus");
    cf_load_ecus(self, restbus || command
                           ? cf_yaml_get(root, "ecus")
                           : cf_load_required(self, root, "ecus", "{NAME: {send: ...}}"));
    cf_load_restbus(self, restbus);
    if (command)
        cf_load_command(self, root, command);
    cf_load_releases(self, cf_yaml_get(root, "releases"));
    cf_load_faults(self, cf_yaml_get(root, "faults"));
    cf_load_expectations(self, cf_yaml_get(root, "expect"));
    /* With faults, a log might never be sent to its end. */
    if (!command && (!has_replay(self->scenario) || self->network->fault_count))
        cf_load_required(self, root, "duration", "10s");
}

static void keep_overrides(cf_scenario *self, const cf_override *overrides, size_t count)
{
    cf_override *copies = CF_ARENA_NEW(&self->arena, cf_override, count);
    for (size_t i = 0; i < count; i++)
        copies[i] = (cf_override){cf_arena_printf(&self->arena, "%s", overrides[i].path),
                                  cf_arena_printf(&self->arena, "%s", overrides[i].value)};
    self->overrides = copies;
    self->override_count = count;
}

/* Those of `include` choose the files, and the others change what the files hold. */
static const cf_yaml *apply_overrides(cf_loader *self, const cf_yaml *root, bool of_include)
{
    for (size_t i = 0; root && i < self->scenario->override_count; i++) {
        const cf_override *override = &self->scenario->overrides[i];
        if (of_include == (!strcmp(override->path, "include") ||
                           !strncmp(override->path, "include.", strlen("include."))))
            root = cf_load_override(self, root, override);
    }
    return root;
}

cf_status cf_scenario_load(cf_scenario *self, const char *path, cf_diag *diag)
{
    return cf_scenario_load_with(self, path, NULL, 0, diag);
}

cf_status cf_scenario_load_with(cf_scenario *self, const char *path, const cf_override *overrides,
                                size_t override_count, cf_diag *diag)
{
    return cf_scenario_load_for(self, path, overrides, override_count, NULL, diag);
}

cf_status cf_scenario_load_for(cf_scenario *self, const char *path, const cf_override *overrides,
                               size_t override_count, const cf_scenario_command *command,
                               cf_diag *diag)
{
    *self = (cf_scenario){0};
    self->path = cf_arena_printf(&self->arena, "%s", path);
    const size_t errors = diag->errors;
    cf_loader loader = {
        .scenario = self,
        .network = &self->network,
        .arena = &self->arena,
        .diag = diag,
        .topic_names = json_object(),
    };
    keep_overrides(self, overrides, override_count);
    const cf_yaml *root = apply_overrides(&loader, cf_yaml_load(path, &self->arena, diag), true);
    root = apply_overrides(&loader, root ? cf_load_includes(&loader, root) : NULL, false);
    self->document = root;
    if (root && load_version(&loader, root))
        load_sections(&loader, root, command);

    self->network.topics =
        cf_arena_copy(&self->arena, loader.topics, self->network.topic_count * sizeof(void *));
    free(loader.topics);
    free(loader.topic_keys.slots);
    json_decref(loader.topic_names);
    return diag->errors == errors ? CF_OK : CF_BAD_INPUT;
}

void cf_scenario_free(cf_scenario *self)
{
    cf_arena_free(&self->arena);
}
