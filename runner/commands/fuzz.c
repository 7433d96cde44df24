#include <inttypes.h>

#include "base/suggest.h"
#include "runner/hunt/hunt.h"
#include "runner/output/command.h"
#include "runner/output/interrupt.h"
#include "runner/scenario/loader.h"

#define DEFAULT_SECONDS 30
enum { MAX_UNREACHED_SHOWN = 8 };

/* Without a name, it is the only one that has code. */
static cf_status choose_ecu(const cf_scenario *scenario, const char *name, size_t *chosen,
                            cf_diag *diag)
{
    cf_suggestion suggestion = {.typed = name ? name : ""};
    size_t count = 0;
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        const cf_ecu_spec *ecu = &scenario->ecus[i];
        cf_suggestion_offer(&suggestion, ecu->name);
        if (name ? strcmp(name, ecu->name) != 0 : !cf_ecu_has_code(ecu))
            continue;
        if (!cf_ecu_has_code(ecu))
            return cf_diag_error(diag, ecu->place, "'%s' has no code to fuzz; name an ECU that has",
                                 name);
        *chosen = i;
        count++;
    }
    if (count == 1)
        return CF_OK;
    if (name)
        return cf_diag_error(diag, CF_IN_FILE(scenario->path), "no ECU is named '%s'; %s", name,
                             cf_suggestion_text(&suggestion, "name one of its 'ecus'"));
    return cf_diag_error(diag, CF_IN_FILE(scenario->path), "%s",
                         count ? "several ECUs have code; choose one with --ecu NAME"
                               : "no ECU has code to fuzz; give one a 'source'");
}

/* As a scenario writes a time, or as a number of seconds. */
static cf_status read_time(const char *text, double *seconds, cf_diag *diag)
{
    cf_scenario unused = {0};
    cf_diag unshown = {0};
    cf_loader loader = {.scenario = &unused, .arena = &unused.arena, .diag = &unshown};
    const bool is_bare = !text[strspn(text, "0123456789.")];
    const cf_yaml node = {.text = cf_arena_printf(&unused.arena, "%s%s", text, is_bare ? "s" : ""),
                          .key = "--time"};
    *seconds = (double)cf_load_period(&loader, &node, 0) / 1e9;
    const bool is_sound = !unshown.errors;
    cf_diag_free(&unshown);
    cf_scenario_free(&unused);
    return is_sound ? CF_OK
                    : cf_diag_error(diag, CF_NOWHERE,
                                    "--time cannot be '%s'; write it as 30s or 5min", text);
}

static cf_status read_options(cf_hunt_options *options, const cf_arguments *arguments,
                              cf_diag *diag)
{
    const char *time = cf_arguments_get(arguments, "--time"),
               *out = cf_arguments_get(arguments, "--out");
    *options = (cf_hunt_options){.seed = 1, .directory = out ? out : "findings"};
    cf_status status = cf_arguments_number(arguments, "--seed", 0, INT64_MAX, &options->seed, diag);
    if (status == CF_OK)
        status = cf_arguments_number(arguments, "--trials", 1, INT64_MAX, &options->trials, diag);
    options->stops_at_first = cf_arguments_get(arguments, "--first");
    options->seconds = options->trials ? 0 : DEFAULT_SECONDS;
    return status == CF_OK && time ? read_time(time, &options->seconds, diag) : status;
}

static json_t *to_json(const cf_scenario *scenario, size_t ecu, uint64_t seed,
                       const cf_hunt_report *report)
{
    json_t *findings = json_array(), *unreached = json_array();
    for (const cf_finding *finding = report->findings; finding < report->findings + report->count;
         finding++)
        json_array_append_new(findings, json_pack("{s:s,s:o,s:o,s:o,s:o}", "kind",
                                                  cf_finding_kind_names[finding->kind], "scenario",
                                                  cf_json_text(finding->scenario), "what",
                                                  cf_json_text(finding->what), "at",
                                                  cf_json_text(finding->site), "frames",
                                                  cf_json_count(finding->frames)));
    for (size_t i = 0; i < report->reach.unreached.count; i++)
        json_array_append_new(unreached, cf_json_text(report->reach.unreached.items[i]));
    return json_pack(
        "{s:i,s:s,s:s,s:o,s:b,s:o,s:f,s:o,s:o,s:o,s:o,s:{s:o,s:o,s:o}}", "canflow",
        CF_FORMAT_VERSION, "scenario", scenario->name, "ecu", scenario->ecus[ecu].name, "seed",
        cf_json_count(seed), "interrupted", cf_interrupt != 0, "trials",
        cf_json_count(report->trials), "elapsed_s", (double)(uint64_t)(report->seconds * 100) / 100,
        "findings", findings, "unrepeated", cf_json_count(report->unrepeated), "unwatched_trials",
        cf_json_count(report->unwatched_trials), "unwatched", cf_json_text(report->gap), "coverage",
        "lines", cf_json_count(report->reach.lines), "reached",
        cf_json_count(report->reach.reached), "unreached", unreached);
}

static void print_reach(const cf_reach *reach)
{
    if (!reach->lines)
        return;
    cf_text text = {0};
    cf_text_printf(&text, "It reached %zu of the %zu lines that begin a block", reach->reached,
                   reach->lines);
    for (size_t i = 0; i < reach->unreached.count && i < MAX_UNREACHED_SHOWN; i++)
        cf_text_printf(&text, "%s%s", i ? ", " : ", but not ", reach->unreached.items[i]);
    if (reach->unreached.count > MAX_UNREACHED_SHOWN)
        cf_text_printf(&text, " and %zu more", reach->unreached.count - MAX_UNREACHED_SHOWN);
    cf_print_line(stdout, "%s", text.bytes);
    cf_text_free(&text);
}

static void print_report(const char *name, const cf_hunt_report *report)
{
    cf_print_line(stdout, "%s: %" PRIu64 " trials with %zu message%s in %.1f s", name,
                  report->trials, report->messages, report->messages == 1 ? "" : "s",
                  report->seconds);
    print_reach(&report->reach);
    if (report->gap)
        cf_print_line(stdout,
                      "In %" PRIu64
                      " of them it was not fully watched, so a leak could go unseen: %s",
                      report->unwatched_trials, report->gap);
    for (const cf_finding *finding = report->findings; finding < report->findings + report->count;
         finding++) {
        putchar('\n');
        cf_print_line(stdout, "%s%s%s, after %zu frame%s", finding->site ? finding->site : "",
                      finding->site ? ": " : "", finding->what, finding->frames,
                      finding->frames == 1 ? "" : "s");
        cf_print_line(stdout, "  canflow run --sanitize %s", finding->scenario);
    }
    if (report->unrepeated)
        printf("\nLeft out, as a run did not repeat them: %zu\n", report->unrepeated);
    if (report->count)
        printf("\nFAILED: %zu finding%s\n", report->count, report->count == 1 ? "" : "s");
    else
        printf("\nNothing was found, which is no proof\n");
}

static cf_status fuzz(const cf_arguments *arguments, cf_diag *diag)
{
    cf_hunt_options options;
    if (read_options(&options, arguments, diag) != CF_OK)
        return CF_BAD_INPUT;
    cf_scenario scenario;
    cf_hunt_report report = {0};
    size_t ecu = 0;
    cf_status status = cf_scenario_load(&scenario, arguments->operands.items[0], diag);
    if (status == CF_OK)
        status = choose_ecu(&scenario, cf_arguments_get(arguments, "--ecu"), &ecu, diag);
    cf_diag_flush(diag, stderr);
    if (status == CF_OK)
        status = cf_hunt(&scenario, ecu, &options, &report, diag);
    if (status == CF_OK && cf_arguments_get(arguments, "--json"))
        cf_command_print_json(to_json(&scenario, ecu, options.seed, &report));
    else if (status == CF_OK)
        print_report(scenario.ecus[ecu].name, &report);
    status = status == CF_OK && report.count ? CF_FAILED : status;
    cf_hunt_report_free(&report);
    cf_scenario_free(&scenario);
    return status;
}

const cf_command cf_command_fuzz = {
    .name = "fuzz",
    .operands = "SCENARIO",
    .summary = "Look for frames that make an ECU leak, be refused, crash or hang",
    .details = "Each finding is made small, and saved as a scenario that `canflow run --sanitize`\n"
               "repeats. The status is 1 if there is any.",
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            {.name = "--ecu", .value = "NAME", .help = "the ECU to try, unless only one has code"},
            {.name = "--time", .value = "TIME", .help = "search for this long (default: 30s)"},
            {.name = "--trials",
             .value = "N",
             .help = "or for this many trials, which a seed repeats"},
            {.name = "--first", .help = "stop at the first finding"},
            {.name = "--seed", .value = "N", .help = "search another way (default: 1)"},
            {.name = "--out",
             .value = "DIR",
             .help = "save findings as DIR/NAME-N/scenario.yaml (default: findings)"},
            CF_OPTION_JSON,
            {0},
        },
    .run = fuzz,
};
