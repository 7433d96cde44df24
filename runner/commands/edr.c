#include "runner/commands/edr.h"

#include <string.h>

#include "base/suggest.h"
#include "edr/export.h"
#include "edr/words.h"

cf_status cf_edr_request_report_damage(cf_edr_request *self)
{
    const cf_edr_readout *readout = &self->readout;
    const cf_place place = CF_IN_FILE(self->path);
    if (!readout->problem_count)
        return CF_OK;
    /* Offsets and counts of blocks would tell how much is hidden from this reader. */
    if (cf_arguments_get(self->arguments, "--as"))
        return cf_diag_fail(self->diag, CF_FAILED, place,
                            "it is damaged, so only what is sound was used; 'canflow edr verify' "
                            "names the place");
    for (size_t i = 0; i < cf_edr_readout_described_problems(readout); i++)
        cf_diag_add(self->diag, CF_ERROR, place, "%s", readout->problems[i].text);
    if (readout->problem_count > CF_EDR_MAX_PROBLEMS)
        cf_diag_note(self->diag, place, "and %zu more",
                     readout->problem_count - CF_EDR_MAX_PROBLEMS);
    return CF_FAILED;
}

static cf_status show(cf_edr_request *self)
{
    if (cf_arguments_get(self->arguments, "--json")) {
        cf_command_print_json(cf_edr_export_json(&self->readout));
    } else {
        cf_text text = {0};
        cf_edr_export_text(&self->readout, &text);
        fputs(text.bytes, stdout);
        cf_text_free(&text);
    }
    return cf_edr_request_report_damage(self);
}

typedef struct {
    const char *name;
    cf_status (*run)(cf_edr_request *self);
    const char *options[9]; /* up to a NULL */
} action;

#define COMMON_OPTIONS "--json", "--key", "--key-file"

static const action actions[] = {
    {"show", show, {COMMON_OPTIONS, "--as"}},
    {"verify", cf_edr_request_verify, {COMMON_OPTIONS, "--head"}},
    {"export",
     cf_edr_request_export,
     {COMMON_OPTIONS, "--as", "--out", "--format", "--event", "--journal"}},
};

static bool takes(const action *self, const char *name)
{
    for (const char *const *known = self->options; *known; known++)
        if (!strcmp(*known, name))
            return true;
    return false;
}

static cf_status check_options(const cf_edr_request *self, const action *chosen)
{
    const cf_argv *given = &self->arguments->options;
    for (size_t i = 0; i < given->count; i += 2)
        if (!takes(chosen, given->items[i]))
            return cf_diag_error(self->diag, CF_NOWHERE, "'edr %s' does not take %s; leave it out",
                                 chosen->name, given->items[i]);
    return CF_OK;
}

static cf_status load_key(cf_edr_request *self)
{
    const char *digits = cf_arguments_get(self->arguments, "--key");
    const char *path = cf_arguments_get(self->arguments, "--key-file");
    if (digits && path)
        return cf_diag_error(self->diag, CF_NOWHERE, "--key and --key-file clash; keep one");
    if (digits)
        return cf_edr_key_parse(&self->key, digits, CF_NOWHERE, self->diag);
    return path ? cf_edr_key_load(&self->key, path, self->diag) : CF_OK;
}

static cf_status restrict_to(cf_edr_request *self, const char *name)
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

static cf_status perform(cf_edr_request *self, const action *chosen)
{
    const char *reader = cf_arguments_get(self->arguments, "--as");
    cf_status status = check_options(self, chosen);
    if (status == CF_OK)
        status = load_key(self);
    if (status == CF_OK)
        status = cf_edr_readout_load(&self->readout, self->path, &self->key, self->diag);
    if (status == CF_OK && reader)
        status = restrict_to(self, reader);
    if (status == CF_OK)
        status = chosen->run(self);
    cf_edr_readout_free(&self->readout);
    return status;
}

static cf_status run(const cf_arguments *arguments, cf_diag *diag)
{
    const char *name = arguments->operands.items[0];
    cf_edr_request self = {
        .arguments = arguments, .path = arguments->operands.items[1], .diag = diag};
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
