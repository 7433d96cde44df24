#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/file.h"
#include "base/inputs.h"
#include "base/path.h"
#include "runner/compile/ecu_proof.h"
#include "runner/hunt/witness.h"
#include "runner/output/command.h"
#include "runner/output/names.h"
#include "runner/results/standing.h"

enum { MAX_LIMIT_S = 86400, MAX_ASSUMED_ROWS = 12, NAMES_WIDTH = 60 };

typedef struct {
    const char *name;
    cf_mode mode;
    cf_ruling verdict;
    bool has_no_code; /* so only what the scenario has it send was checked */
} proof;

typedef struct {
    const cf_arguments *arguments;
    cf_mode first, last; /* the modes to prove */
    uint64_t limit_s;
    const cf_network *network; /* NULL for a C program */
    proof *proofs;             /* one for each subject and mode */
    size_t count, capacity;
    cf_diag *diag;
} session;

static bool is_c_file(const char *path)
{
    return !strcmp(cf_path_ending(path), "c");
}

static cf_status read_options(session *self)
{
    const cf_argv *operands = &self->arguments->operands;
    const char *mode = cf_arguments_get(self->arguments, "--mode");
    const char *object = cf_arguments_get(self->arguments, "-o");
    if (mode && strcmp(mode, "static") != 0 && strcmp(mode, "ghost") != 0)
        return cf_diag_error(self->diag, CF_NOWHERE,
                             "'%s' is not a mode that is proved; use static or ghost", mode);
    if (mode)
        self->first = self->last = !strcmp(mode, "ghost") ? CF_MODE_GHOST : CF_MODE_STATIC;
    for (size_t i = 0; i < operands->count; i++) {
        if (operands->count > 1 && !is_c_file(operands->items[i]))
            return cf_diag_error(
                self->diag, CF_IN_FILE(operands->items[i]),
                "this is not a .c file; give one scenario, or the C files of one program");
        if (is_c_file(operands->items[i]) && access(operands->items[i], R_OK) != 0)
            return cf_diag_error(self->diag, CF_IN_FILE(operands->items[i]),
                                 "cannot read it; check the path");
    }
    if (!is_c_file(operands->items[0]) &&
        (object || self->arguments->rest.count || cf_arguments_get(self->arguments, "--entry") ||
         cf_arguments_get(self->arguments, "--start")))
        return cf_diag_error(self->diag, CF_NOWHERE,
                             "-o, --entry, --start and compiler flags are for C files; a scenario "
                             "sets those itself");
    if (object && (!mode || is_c_file(object)))
        return cf_diag_error(
            self->diag, CF_NOWHERE,
            "-o writes one mode's object file; give it a name like client.o, and a --mode");
    return cf_arguments_number(self->arguments, "--time-limit", 1, MAX_LIMIT_S, &self->limit_s,
                               self->diag);
}

static bool is_asked_for(const session *self, cf_answer answer)
{
    return self->first == self->last || answer != CF_ANSWER_INAPPLICABLE;
}

/* Takes the verdict. Says nothing that was said of the same subject in static. */
static void add_proof(session *self, const char *subject, cf_mode mode, cf_ruling verdict)
{
    bool is_news = true;
    for (size_t i = 0; i < self->count; i++)
        if (!strcmp(self->proofs[i].name, subject))
            is_news = self->proofs[i].verdict.answer == CF_ANSWER_PROVED &&
                      verdict.answer != CF_ANSWER_PROVED;
    if (is_news && is_asked_for(self, verdict.answer))
        cf_ruling_report(&verdict, self->diag);
    CF_RESERVE(self->proofs, self->capacity, self->count + 1);
    self->proofs[self->count++] = (proof){subject, mode, verdict, false};
}

/* So that a build cannot go on with the object of an older proof. Other files are left alone. */
static void remove_old_object(const char *path)
{
    char magic[4] = "";
    FILE *old = fopen(path, "rb");
    if (old && fread(magic, sizeof magic, 1, old) == 1 && !memcmp(magic, "\177ELF", sizeof magic))
        unlink(path);
    if (old)
        fclose(old);
}

static cf_status prove_client(session *self, cf_mode mode)
{
    const cf_arguments *arguments = self->arguments;
    const char *object = cf_arguments_get(arguments, "-o"), *name;
    json_t *job =
        cf_job_new(arguments->operands.items, arguments->operands.count, &arguments->rest);
    json_t *entries = json_array();
    for (size_t i = 0; (name = cf_arguments_get_nth(arguments, "--entry", i)); i++)
        json_array_append_new(entries, json_string_nocheck(name));
    json_object_set_new(job, "entries", entries);
    if ((name = cf_arguments_get(arguments, "--start")))
        json_object_set_new(job, "start", json_string_nocheck(name));

    const cf_proof_options options = {mode, (unsigned)self->limit_s, .wants_object = object};
    if (object)
        remove_old_object(object);
    cf_ruling verdict;
    cf_status status = cf_prover_run(job, options, &verdict, self->diag);
    if (status == CF_OK && verdict.object)
        status = cf_input_spare(object, self->diag);
    if (status == CF_OK && verdict.object)
        status = cf_file_copy(verdict.object, object, self->diag);
    add_proof(self, arguments->operands.items[0], mode, verdict);
    return status;
}

/* Of the programs that have been started. */
static double processor_s(void)
{
    struct rusage used;
    getrusage(RUSAGE_CHILDREN, &used);
    return (double)(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
           (double)(used.ru_utime.tv_usec + used.ru_stime.tv_usec) / 1e6;
}

static cf_status prove_scenario(session *self, const cf_scenario *scenario, cf_mode mode)
{
    const cf_proof_options options = {mode, (unsigned)self->limit_s, .wants_object = true};
    cf_units units;
    cf_status status = cf_units_prepare(&units, scenario, mode, self->diag);
    for (size_t i = 0; i < scenario->ecu_count && status == CF_OK; i++) {
        const cf_ecu_spec *ecu = &scenario->ecus[i];
        cf_ruling verdict = cf_ruling_of(CF_ANSWER_RAW);
        const double began_s = processor_s();
        if (!ecu->principal.raw)
            status = cf_ecu_prove(scenario, ecu, &units.items[i], options, &verdict, self->diag);
        /* To build it for the search takes about as long as its proof did. */
        const double left_s = (double)self->limit_s - 2 * (processor_s() - began_s);
        if (status == CF_OK && left_s > 0)
            cf_witness_seek(scenario, ecu, left_s, &verdict);
        add_proof(self, ecu->name, mode, verdict);
        self->proofs[self->count - 1].has_no_code = cf_ecu_is_assumed(ecu);
    }
    cf_units_free(&units);
    return status;
}

static json_t *release_to_json(const cf_network *network, size_t number)
{
    const cf_release *release = &network->releases[number];
    json_t *phases = json_array(), *signals = json_array();
    cf_arena arena = {0};
    for (size_t n = 0; n < network->phase_count && release->phases != CF_ALL_PHASES; n++)
        if (release->phases & CF_BIT(n))
            json_array_append_new(phases, json_string(network->phases[n].name));
    for (size_t n = 0; n < release->signal_count; n++)
        json_array_append_new(signals, json_string(release->signals[n]->name));
    json_t *json =
        json_pack("{ss so ss so ss}", "message", release->topic->full_name, "signals", signals,
                  "from", cf_lattice_name(&network->lattice, release->from, &arena), "during",
                  phases, "reason", release->reason);
    cf_arena_free(&arena);
    return json;
}

static cf_standing standing_of(const proof *row)
{
    return row->verdict.answer == CF_ANSWER_RAW      ? CF_STANDING_RAW
           : row->has_no_code                        ? CF_STANDING_ASSUMED
           : row->verdict.answer == CF_ANSWER_PROVED ? CF_STANDING_PROVED
                                                     : CF_STANDING_UNPROVED;
}

static bool is_plainly_assumed(const proof *row)
{
    return row->has_no_code && row->verdict.answer == CF_ANSWER_PROVED;
}

static json_t *proofs_to_json(const session *self)
{
    json_t *list = json_array();
    for (const proof *at = self->proofs; at < self->proofs + self->count; at++) {
        json_t *json =
            json_pack("{so ss ss}", "name", json_string_nocheck(at->name), "mode",
                      cf_mode_names[at->mode], "standing", cf_standing_names[standing_of(at)]);
        json_object_update_new(json, cf_ruling_to_json(&at->verdict));
        for (size_t i = 0; i < at->verdict.release_count; i++)
            json_array_set_new(json_object_get(json, "releases"), i,
                               release_to_json(self->network, at->verdict.releases[i]));
        json_array_append_new(list, json);
    }
    return list;
}

static void print_row(const proof *row, int width)
{
    const cf_ruling *verdict = &row->verdict;
    cf_arena arena = {0};
    printf("%-*s  %-6s  ", width, cf_arena_printable(&arena, row->name), cf_mode_names[row->mode]);
    cf_arena_free(&arena);
    if (verdict->answer == CF_ANSWER_RAW)
        puts("raw: outside the library, so nothing is proved");
    else if (is_plainly_assumed(row))
        puts("assumed: it has no code, and what stands in for it keeps the policy");
    else if (verdict->answer == CF_ANSWER_INAPPLICABLE)
        puts("needs labels at run time, so ghost cannot run it");
    else
        printf("%-11s  %s%s\n", cf_answer_names[verdict->obligations],
               cf_answer_names[verdict->noninterference],
               verdict->answer == CF_ANSWER_PROVED && verdict->assumes_memory_safety
                   ? ", assuming memory safety"
                   : "");
}

static const char *describe_release(const session *self, const proof *of, size_t number,
                                    cf_arena *arena)
{
    json_t *release = release_to_json(self->network, number);
    const char *signals = cf_stored_join(json_object_get(release, "signals"), ", ", arena);
    const char *phases = cf_stored_join(json_object_get(release, "during"), ", ", arena);
    const char *line = cf_arena_printf(
        arena, "%s writes %s%s from %s%s%s: %s", of->name, cf_stored_text(release, "message"),
        *signals ? cf_arena_printf(arena, " (only %s)", signals) : "",
        cf_stored_text(release, "from"), *phases ? " during " : "", phases,
        cf_stored_text(release, "reason"));
    json_decref(release);
    return line;
}

/* Each once, though both modes rely on it. */
static void print_releases(const session *self)
{
    json_t *shown = json_object();
    cf_arena arena = {0};
    for (const proof *at = self->proofs; at < self->proofs + self->count; at++)
        for (size_t i = 0; i < at->verdict.release_count; i++) {
            const char *line = describe_release(self, at, at->verdict.releases[i], &arena);
            if (json_object_size(shown) == 0)
                puts("\nReleases relied on:");
            if (!json_object_get(shown, line))
                cf_print_line(stdout, "  %s", line);
            json_object_set_new_nocheck(shown, line, json_null());
        }
    cf_arena_free(&arena);
    json_decref(shown);
}

/* Each ECU once. */
static json_t *name_standing(const session *self, cf_standing standing)
{
    json_t *names = json_array();
    for (const proof *at = self->proofs; at < self->proofs + self->count; at++)
        if (at->mode == self->first && standing_of(at) == standing)
            json_array_append_new(names, json_string_nocheck(at->name));
    return names;
}

static void print_results(const session *self, const char *heading, int width, bool proved)
{
    json_t *assumed = name_standing(self, CF_STANDING_ASSUMED);
    json_t *shown = name_standing(self, CF_STANDING_PROVED);
    size_t rows = 0;
    for (const proof *at = self->proofs; at < self->proofs + self->count; at++) {
        if (is_plainly_assumed(at) && json_array_size(assumed) > MAX_ASSUMED_ROWS)
            continue;
        if (!rows++)
            printf("%-*s  Mode    Obligations  Noninterference\n", width, heading);
        print_row(at, width);
    }
    print_releases(self);
    cf_arena arena = {0};
    if (proved && json_array_size(assumed)) {
        fputs(rows ? "\n" : "", stdout);
        cf_print_line(stdout, "%s; this rests on %s without code (%s)",
                      json_array_size(shown)
                          ? cf_arena_printf(&arena, "PROVED: the code of %s",
                                            cf_count_word(json_array_size(shown), "ECU", &arena))
                          : "NO CODE TO PROVE: the scenario keeps its policy",
                      cf_count_word(json_array_size(assumed), "assumed ECU", &arena),
                      cf_names_fit(assumed, NAMES_WIDTH, &arena));
    }
    cf_arena_free(&arena);
    json_decref(assumed);
    json_decref(shown);
}

static cf_status conclude(session *self)
{
    const char *heading = self->network ? "ECU" : "Program";
    size_t width = strlen(heading);
    bool proved = true;
    for (const proof *at = self->proofs; at < self->proofs + self->count; at++) {
        const cf_answer answer = at->verdict.answer;
        width = strlen(at->name) > width ? strlen(at->name) : width;
        proved &=
            answer == CF_ANSWER_PROVED || answer == CF_ANSWER_RAW || !is_asked_for(self, answer);
    }
    cf_diag_flush(self->diag, stderr);
    if (cf_arguments_get(self->arguments, "--json")) {
        cf_command_print_json(json_pack("{si sb so}", "canflow", CF_FORMAT_VERSION, "proved",
                                        proved, "proofs", proofs_to_json(self)));
    } else {
        print_results(self, heading, (int)width, proved);
    }
    return proved ? CF_OK : CF_NOT_PROVED;
}

static cf_status run(const cf_arguments *arguments, cf_diag *diag)
{
    const bool is_client = is_c_file(arguments->operands.items[0]);
    cf_scenario scenario = {0};
    session self = {arguments,
                    CF_MODE_STATIC,
                    CF_MODE_GHOST,
                    CF_PROOF_LIMIT_S,
                    .network = is_client ? NULL : &scenario.network,
                    .diag = diag};
    cf_status status = read_options(&self);
    if (status == CF_OK && !is_client)
        status = cf_scenario_load(&scenario, arguments->operands.items[0], diag);
    for (cf_mode mode = self.first; mode <= self.last && status == CF_OK; mode++)
        status = is_client ? prove_client(&self, mode) : prove_scenario(&self, &scenario, mode);
    if (status == CF_OK)
        status = conclude(&self);
    cf_scenario_free(&scenario);
    for (size_t i = 0; i < self.count; i++)
        cf_ruling_free(&self.proofs[i].verdict);
    free(self.proofs);
    return status;
}

const cf_command cf_command_verify = {
    .name = "verify",
    .operands = "SCENARIO | FILE.c...",
    .summary = "Prove that a scenario's ECUs, or a C program, keep the policy",
    .details =
        "Proves that no check of dynamic can fail, and that no secret affects what an observer\n"
        "sees. An ECU that is in doubt is run, to find a scenario that refutes it.\n"
        "The status is 3 unless all is proved.",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .rest = "COMPILER FLAGS",
    .options =
        (const cf_option[]){
            {.name = "--mode", .value = "MODE", .help = "static or ghost (default: both)"},
            {.name = "-o", .value = "FILE", .help = "write the proved C program as an object file"},
            {.name = "--entry",
             .value = "FUNCTION",
             .repeats = true,
             .help = "an entry point (default: all that are not static)"},
            {.name = "--start",
             .value = "FUNCTION",
             .help = "the entry point that runs first, and once"},
            {.name = "--time-limit",
             .value = "SECONDS",
             .help = "processor time for each proof (default: 60)"},
            CF_OPTION_JSON,
            {0}},
    .run = run,
};
