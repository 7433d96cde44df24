#include <string.h>

#include "base/file.h"
#include "base/path.h"
#include "ecus/behaviours/replay.h"
#include "runner/compile/build.h"
#include "runner/compile/unit.h"
#include "runner/output/assets.h"
#include "runner/output/folder.h"
#include "runner/run/run.h"

static cf_status check_log(const cf_scenario *scenario, const cf_ecu_spec *ecu, cf_diag *diag)
{
    cf_replay replay;
    const cf_status status = cf_replay_open(&replay, &scenario->network, ecu, diag);
    if (status != CF_OK)
        return status;
    cf_results identifiers;
    cf_results_init(&identifiers, scenario, CF_MODE_DYNAMIC, 0);
    while (cf_replay_next(&replay)) {
        const cf_topic *topic =
            cf_results_find_flow(&identifiers, replay.bus, &replay.entry.frame)->topic;
        if (cf_replay_keeps(&replay, topic))
            cf_replay_check_topic(&replay, topic);
    }
    cf_results_free(&identifiers);
    return cf_replay_close(&replay);
}

static cf_status copy_header(const char *from, const char *to, cf_arena *arena, cf_diag *diag)
{
    const cf_status status = cf_directory_make(cf_path_beside(to, "", arena), diag);
    return status == CF_OK ? cf_file_copy(from, to, diag) : status;
}

/* For an editor, or to read: the generated headers, and those that they include. */
static cf_status draft_headers(const cf_scenario *scenario, const char *directory, cf_diag *diag)
{
    cf_units units;
    cf_arena *arena = &units.arena;
    const char *library = NULL;
    cf_status status = cf_units_prepare(&units, scenario, CF_MODE_DYNAMIC, diag);
    if (status == CF_OK)
        status = cf_unit_unpack_library(&library, arena, diag);
    for (size_t i = 0; status == CF_OK && i < units.count; i++)
        if (units.items[i].ecu)
            status = copy_header(
                units.items[i].header,
                cf_arena_printf(arena, "%s/%s.gen.h", directory, scenario->ecus[i].name), arena,
                diag);
    for (const cf_asset *asset = cf_assets; status == CF_OK && asset->path; asset++)
        if (!strcmp(cf_path_ending(asset->path), "h"))
            status =
                copy_header(cf_arena_printf(arena, "%s/%s", library, asset->path),
                            cf_arena_printf(arena, "%s/%s", directory, asset->path), arena, diag);
    cf_units_free(&units);
    return status;
}

static cf_status write_headers(const cf_scenario *scenario, const char *directory, cf_diag *diag)
{
    cf_folder folder;
    cf_status status = cf_folder_open(&folder, directory, CF_FOLDER_HEADERS, diag);
    if (status == CF_OK)
        status = draft_headers(scenario, folder.draft, diag);
    if (status == CF_OK)
        status = cf_folder_commit(&folder, diag);
    cf_folder_close(&folder);
    return status;
}

static cf_status check_parts(const cf_scenario *scenario, cf_mode mode, cf_diag *diag)
{
    cf_build build;
    cf_status status = cf_build_make(&build, scenario, mode, diag);
    for (size_t i = 0; status == CF_OK && i < scenario->ecu_count; i++) {
        const cf_ecu_spec *ecu = &scenario->ecus[i];
        if (build.unproved[i])
            cf_diag_warn(diag, ecu->place, "'%s' is unproved: %s", ecu->name, build.unproved[i]);
        if (ecu->replay.path && strcmp(ecu->replay.path, "-") != 0)
            status = check_log(scenario, ecu, diag);
    }
    cf_build_free(&build);
    return status;
}

static void print_result(const cf_scenario *scenario, bool as_json)
{
    const cf_network *network = &scenario->network;
    size_t declared = 0, unlabeled = 0;
    for (size_t i = 0; i < network->topic_count; i++) {
        declared += !network->topics[i]->undeclared;
        unlabeled += !network->topics[i]->undeclared && network->topics[i]->has_default_label;
    }
    if (as_json)
        cf_command_print_json(
            json_pack("{s:i,s:s,s:b,s:i,s:i,s:i,s:i,s:i}", "canflow", CF_FORMAT_VERSION, "scenario",
                      scenario->name, "valid", true, "buses", (int)network->bus_count, "messages",
                      (int)declared, "default_label_messages", (int)unlabeled, "ecus",
                      (int)scenario->ecu_count, "expectations", (int)scenario->expectation_count));
    else
        printf(
            "%s is valid. Buses: %zu. Messages: %zu, %zu of them under default_label. ECUs: %zu. "
            "Expectations: %zu.\n",
            scenario->name, network->bus_count, declared, unlabeled, scenario->ecu_count,
            scenario->expectation_count);
}

static cf_status check(const cf_arguments *arguments, cf_diag *diag)
{
    cf_run_options options;
    if (cf_run_options_read(&options, arguments, diag) != CF_OK)
        return CF_BAD_INPUT;
    const char *headers = cf_arguments_get(arguments, "--headers");
    cf_scenario scenario;
    cf_status status = cf_scenario_load(&scenario, arguments->operands.items[0], diag);
    if (status == CF_OK && headers)
        status = write_headers(&scenario, headers, diag);
    if (status == CF_OK)
        status = check_parts(&scenario, options.mode, diag);
    if (status == CF_OK)
        print_result(&scenario, cf_arguments_get(arguments, "--json"));
    cf_scenario_free(&scenario);
    return status;
}

const cf_command cf_command_check = {
    .name = "check",
    .operands = "SCENARIO",
    .summary = "Validate a scenario, with its DBC files, logs and C, without running it",
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            CF_OPTION_MODE,
            {.name = "--headers",
             .value = "DIR",
             .help = "write the ECUs' headers there, for an editor"},
            CF_OPTION_JSON,
            {0},
        },
    .run = check,
};
