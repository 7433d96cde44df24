#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/path.h"
#include "base/suggest.h"
#include "edr/export.h"
#include "edr/words.h"
#include "runner/command.h"
#include "runner/crash_sheet.h"

typedef struct {
    const cf_arguments *arguments;
    const char *path;
    cf_edr_key key;
    cf_edr_readout readout;
    cf_diag *diag;
} request;

static const char *option(const request *self, const char *name)
{
    return cf_arguments_get(self->arguments, name);
}

static size_t described_problems(const cf_edr_readout *readout)
{
    return readout->problem_count < CF_EDR_MAX_PROBLEMS ? readout->problem_count
                                                        : CF_EDR_MAX_PROBLEMS;
}

static cf_status report_damage(request *self)
{
    const cf_edr_readout *readout = &self->readout;
    const cf_place place = CF_IN_FILE(self->path);
    if (!readout->problem_count)
        return CF_OK;
    /* Offsets and counts of blocks would tell how much is hidden from this reader. */
    if (option(self, "--as"))
        return cf_diag_fail(self->diag, CF_FAILED, place,
                            "it is damaged, so only what is sound was used; 'canflow edr verify' "
                            "names the place");
    for (size_t i = 0; i < described_problems(readout); i++)
        cf_diag_add(self->diag, CF_ERROR, place, "%s", readout->problems[i].text);
    if (readout->problem_count > CF_EDR_MAX_PROBLEMS)
        cf_diag_note(self->diag, place, "and %zu more",
                     readout->problem_count - CF_EDR_MAX_PROBLEMS);
    return CF_FAILED;
}

/* ---- show ---- */

static cf_status show(request *self)
{
    if (option(self, "--json")) {
        cf_command_print_json(cf_edr_export_json(&self->readout));
    } else {
        cf_text text = {0};
        cf_edr_export_text(&self->readout, &text);
        fputs(text.bytes, stdout);
        cf_text_free(&text);
    }
    return report_damage(self);
}

/* ---- verify ---- */

/* Why the chain does not end at `head`, or NULL if it does. */
static const char *head_problem(cf_edr_readout *readout, const cf_edr_hash *head)
{
    size_t count = readout->block_count;
    while (count && memcmp(&readout->heads[count - 1], head, sizeof *head) != 0)
        count--;
    if (!count)
        return cf_arena_printf(
            &readout->arena,
            "the chain ends at block %zu without reaching the given head: newer "
            "blocks were cut off, the file was rewritten, or the head is another's",
            readout->block_count);
    if (count == readout->block_count && !readout->torn_bytes)
        return NULL;
    return cf_arena_printf(&readout->arena,
                           "the given head is that of block %zu, and more follows it: use the head "
                           "of the latest ignition cycle, unless the rest was forged",
                           count);
}

static const char *mac_verdict(const request *self)
{
    if (!self->key.size)
        return self->readout.has_mac ? "unchecked" : "none";
    return self->readout.problem_count ? "failed" : "good";
}

static void print_verdict_json(const request *self, const char *head, const char *head_fault)
{
    const cf_edr_readout *readout = &self->readout;
    json_t *problems = json_array();
    for (size_t i = 0; i < described_problems(readout); i++) {
        const cf_edr_problem *problem = &readout->problems[i];
        json_array_append_new(problems,
                              json_pack("{s:I, s:I, s:s}", "offset", (json_int_t)problem->offset,
                                        "size", (json_int_t)problem->size, "text", problem->text));
    }
    if (head_fault)
        json_array_append_new(problems,
                              json_pack("{s:n, s:n, s:s}", "offset", "size", "text", head_fault));
    json_t *result =
        json_pack("{s:i, s:b}", "canflow", 1, "passed", json_array_size(problems) == 0);
    json_object_set_new(result, "blocks", json_integer((json_int_t)readout->block_count));
    json_object_set_new(result, "head", head ? json_string(head) : json_null());
    json_object_set_new(result, "mac", json_string(mac_verdict(self)));
    json_object_set_new(result, "copy", json_boolean(readout->header.is_copy));
    json_object_set_new(result, "closed",
                        json_boolean(cf_edr_readout_latest_cycle(readout).closed));
    json_object_set_new(result, "torn_bytes", json_integer((json_int_t)readout->torn_bytes));
    json_object_set_new(result, "problems", problems);
    cf_command_print_json(result);
}

static void print_sound_verdict(const request *self, const char *head)
{
    const cf_edr_readout *readout = &self->readout;
    size_t incomplete = 0;
    for (size_t i = 0; i < readout->record_count; i++)
        incomplete += !readout->records[i].event.complete;
    printf("Sound: all %zu blocks match their hashes, in order%s.\n", readout->block_count,
           readout->header.is_copy ? " (an exported copy)" : "");
    printf("  Events   %zu, of which %zu incomplete\n", readout->record_count, incomplete);
    printf("  Head     %s\n           %s\n", head,
           option(self, "--head") ? "as given, so nothing was cut off"
                                  : "not checked: only --head shows that nothing was cut off");
    printf("  MAC      %s\n", self->key.size     ? "good"
                              : readout->has_mac ? "not checked: give the key"
                                                 : "none: anyone could have rewritten the chain");
    if (!cf_edr_readout_latest_cycle(readout).closed || readout->torn_bytes)
        printf("  End      not in order, as after a power cut (%" PRIu64
               " bytes of a torn block)\n",
               readout->torn_bytes);
    if (readout->header.from_damaged)
        printf("  Source   it was copied from a damaged file\n");
}

static cf_status verify(request *self)
{
    cf_edr_readout *readout = &self->readout;
    cf_edr_hash given;
    if (option(self, "--head") && !cf_edr_hash_parse(&given, option(self, "--head")))
        return cf_diag_error(
            self->diag, CF_NOWHERE,
            "--head is not 64 hex digits; copy the recorder's head from summary.json");
    const char *head_fault = option(self, "--head") ? head_problem(readout, &given) : NULL;
    char digits[CF_EDR_HASH_TEXT_SIZE];
    const char *head = readout->block_count
                           ? cf_edr_hash_format(&readout->heads[readout->block_count - 1], digits)
                           : NULL;

    cf_status status = report_damage(self);
    if (head_fault)
        status = cf_diag_fail(self->diag, CF_FAILED, CF_IN_FILE(self->path), "%s", head_fault);
    if (option(self, "--json"))
        print_verdict_json(self, head, head_fault);
    else if (status == CF_OK)
        print_sound_verdict(self, head);
    else
        printf("Not sound. 'canflow edr show' gives what is left.\n");
    return status;
}

/* ---- export ---- */

static bool is_one_of(const char *word, const char *const *words)
{
    while (*words && strcasecmp(*words, word) != 0)
        words++;
    return *words != NULL;
}

static cf_status choose_format(request *self, const char **format)
{
    static const char *const formats[] = {"edr", "csv", "json", "svg", "png", "gp"};
    const char *out = option(self, "--out");
    const char *asked = option(self, "--json") ? "json" : option(self, "--format");
    if (option(self, "--json") && option(self, "--format"))
        return cf_diag_error(self->diag, CF_NOWHERE, "--json and --format clash; keep one");
    if (!asked)
        asked = out ? cf_path_ending(out) : "";
    for (size_t i = 0; i < CF_COUNT(formats); i++) {
        *format = formats[i];
        if (!strcasecmp(asked, *format))
            return CF_OK;
    }
    return cf_diag_error(self->diag, CF_NOWHERE,
                         "export needs a format: edr, csv, json, svg, png or gp; give one with "
                         "--format, or as the ending of --out FILE");
}

/* An export must not destroy the file that it reads, nor any recorder's own. */
static cf_status check_target(request *self, const char *out)
{
    struct stat target, source;
    if (stat(out, &target) != 0)
        return CF_OK;
    if (!S_ISREG(target.st_mode))
        return cf_diag_error(self->diag, CF_IN_FILE(out),
                             "it is not a plain file; name one, or leave --out away to print");
    cf_edr_readout found;
    cf_diag unused = {0};
    const bool is_original = cf_edr_readout_load(&found, out, &(cf_edr_key){0}, &unused) == CF_OK &&
                             !found.header.is_copy;
    cf_edr_readout_free(&found);
    cf_diag_free(&unused);
    if (is_original || (stat(self->path, &source) == 0 && source.st_dev == target.st_dev &&
                        source.st_ino == target.st_ino))
        return cf_diag_error(self->diag, CF_IN_FILE(out),
                             "the export would overwrite a recorder's file; give --out a new name");
    return CF_OK;
}

static cf_status make_copy(request *self, cf_text *out)
{
    cf_edr_header header = self->readout.header;
    header.is_copy = true;
    header.from_damaged = cf_edr_readout_is_damaged(&self->readout);
    if (!cf_edr_readout_copy(&self->readout, &header, &self->key, out))
        return cf_diag_fail(self->diag, CF_ENVIRONMENT, CF_NOWHERE,
                            "Mbed TLS could not make a MAC; free some memory");
    return CF_OK;
}

/* By default: the newest locked event, or else the newest. */
static cf_status make_sheet(request *self, const char *format, cf_text *out)
{
    const cf_edr_readout *readout = &self->readout;
    uint64_t number = readout->record_count;
    if (!number)
        return cf_diag_error(self->diag, CF_IN_FILE(self->path),
                             "there is no event to draw; 'canflow edr show' lists what there is");
    for (size_t i = 0; i < readout->record_count; i++)
        if (readout->records[i].event.locked)
            number = i + 1;
    const cf_status status = cf_arguments_number(self->arguments, "--event", 1,
                                                 readout->record_count, &number, self->diag);
    if (status != CF_OK)
        return status;
    return cf_crash_sheet_draw(readout, (size_t)number - 1, format, out, self->diag);
}

static cf_status make_export(request *self, const char *format, cf_text *out)
{
    const bool is_sheet = is_one_of(format, (const char *[]){"svg", "png", "gp", NULL});
    const bool is_csv = !strcmp(format, "csv");
    if (option(self, "--event") && !is_sheet)
        return cf_diag_error(self->diag, CF_NOWHERE,
                             "--event is for a crash sheet, and %s holds all events; leave it out",
                             format);
    if (option(self, "--journal") && !is_csv)
        return cf_diag_error(self->diag, CF_NOWHERE, "--journal is for csv; leave it out");
    if (is_sheet)
        return make_sheet(self, format, out);
    if (!strcmp(format, "edr"))
        return make_copy(self, out);
    if (is_csv) {
        (option(self, "--journal") ? cf_edr_export_journal_csv
                                   : cf_edr_export_events_csv)(&self->readout, out);
        return CF_OK;
    }
    json_t *result = cf_edr_export_json(&self->readout);
    char *text = json_dumps(result, CF_JSON_STYLE);
    cf_text_printf(out, "%s\n", text);
    free(text);
    json_decref(result);
    return CF_OK;
}

static cf_status export(request *self)
{
    const char *out = option(self, "--out"), *format = NULL;
    cf_text bytes = {0};
    cf_status status = choose_format(self, &format);
    if (status == CF_OK && out)
        status = check_target(self, out);
    if (status == CF_OK)
        status = make_export(self, format, &bytes);
    if (status == CF_OK && out)
        status = cf_file_write(out, bytes.bytes, bytes.length, self->diag);
    else if (status == CF_OK)
        fwrite(bytes.bytes, 1, bytes.length, stdout);
    cf_text_free(&bytes);
    return status == CF_OK ? report_damage(self) : status;
}

/* ---- What they share ---- */

typedef struct {
    const char *name;
    cf_status (*run)(request *self);
    const char *options[6]; /* besides --json and the key */
} action;

static const action actions[] = {
    {"show", show, {"--as"}},
    {"verify", verify, {"--head"}},
    {"export", export, {"--as", "--out", "--format", "--event", "--journal"}},
};

static cf_status check_options(const request *self, const action *chosen)
{
    const cf_argv *given = &self->arguments->options;
    for (size_t i = 0; i < given->count; i += 2)
        if (!is_one_of(given->items[i], chosen->options) &&
            !is_one_of(given->items[i], (const char *[]){"--json", "--key", "--key-file", NULL}))
            return cf_diag_error(self->diag, CF_NOWHERE, "'edr %s' does not take %s; leave it out",
                                 chosen->name, given->items[i]);
    if (option(self, "--key") && option(self, "--key-file"))
        return cf_diag_error(self->diag, CF_NOWHERE, "--key and --key-file clash; keep one");
    return CF_OK;
}

static cf_status restrict_to(request *self, const char *name)
{
    const cf_place place = CF_IN_FILE(self->path);
    if (!self->readout.has_header)
        return cf_diag_fail(self->diag, CF_FAILED, place,
                            "its header is damaged or the key is wrong, so its labels have no "
                            "names; 'canflow edr verify' says which");
    ifc_label_t label;
    const cf_status status =
        cf_edr_label_parse(&self->readout.header.lattice, name, &label, place, self->diag);
    if (status == CF_OK)
        cf_edr_readout_restrict(&self->readout, label);
    return status;
}

static cf_status perform(request *self, const action *chosen)
{
    cf_status status = check_options(self, chosen);
    if (status == CF_OK && option(self, "--key"))
        status = cf_edr_key_parse(&self->key, option(self, "--key"), CF_NOWHERE, self->diag);
    if (status == CF_OK && option(self, "--key-file"))
        status = cf_edr_key_load(&self->key, option(self, "--key-file"), self->diag);
    if (status == CF_OK)
        status = cf_edr_readout_load(&self->readout, self->path, &self->key, self->diag);
    if (status == CF_OK && option(self, "--as"))
        status = restrict_to(self, option(self, "--as"));
    if (status == CF_OK)
        status = chosen->run(self);
    cf_edr_readout_free(&self->readout);
    return status;
}

static cf_status run(const cf_arguments *arguments, cf_diag *diag)
{
    const char *name = arguments->operands.items[0];
    request self = {.arguments = arguments, .path = arguments->operands.items[1], .diag = diag};
    cf_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < CF_COUNT(actions); i++) {
        if (!strcmp(actions[i].name, name))
            return perform(&self, &actions[i]);
        cf_suggestion_offer(&suggestion, actions[i].name);
    }
    return cf_diag_error(diag, CF_NOWHERE, "'edr' cannot '%s'; %s", name,
                         cf_suggestion_text(&suggestion, "write show, verify or export"));
}

const cf_command cf_command_edr = {
    .name = "edr",
    .operands = "show|verify|export FILE",
    .summary = "Read, check or export an event data recorder's file",
    .details =
        "  show     prints the crash records and the security journal\n"
        "  verify   checks every byte against the hash chain, and with a key the MACs\n"
        "  export   writes a copy (edr), the data (csv, json) or a crash sheet (svg, png, gp)\n"
        "For a damaged file the status is 1, and show and export give what is sound.",
    .min_operands = 2,
    .max_operands = 2,
    .options =
        (const cf_option[]){
            {.name = "--as",
             .value = "LABEL",
             .help = "show, export: only what flows to LABEL (tags: a,b or [])"},
            {.name = "--key-file",
             .value = "FILE",
             .help = "check the MACs with the key in FILE; a copy gets MACs too"},
            {.name = "--key",
             .value = "HEX",
             .help = "the same, but other users can see the key in ps"},
            {.name = "--head",
             .value = "HASH",
             .help = "verify: the chain must end at HASH, from summary.json"},
            {.name = "--out",
             .value = "FILE",
             .help = "export: write FILE, in the format that its name ends in"},
            {.name = "--format",
             .value = "FORMAT",
             .help = "export: edr, csv, json, svg, png or gp"},
            {.name = "--event",
             .value = "N",
             .help = "export: the event to draw (default: the newest, locked if any)"},
            {.name = "--journal", .help = "export: the journal as csv, in place of the events"},
            CF_OPTION_JSON,
            {0},
        },
    .run = run,
};
