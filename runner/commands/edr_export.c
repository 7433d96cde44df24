/* `canflow edr export` */
#include <stdlib.h>
#include <strings.h>

#include "base/file.h"
#include "base/path.h"
#include "edr/export.h"
#include "runner/commands/edr.h"
#include "runner/output/out_file.h"
#include "runner/recorder/crash_sheet.h"

typedef struct {
    const char *name;
    enum { COPY, CSV, JSON, SHEET } kind;
    bool is_binary;
} format;

static const format formats[] = {
    {"edr", COPY, true},   {"csv", CSV, false},  {"json", JSON, false},
    {"svg", SHEET, false}, {"png", SHEET, true}, {"gp", SHEET, false},
};

/* NULL after an error. */
static const format *choose_format(cf_edr_request *self, const char *path)
{
    const char *name = cf_arguments_get(self->arguments, "--format");
    const bool is_json = cf_arguments_get(self->arguments, "--json");
    if (is_json && name) {
        cf_diag_add(self->diag, CF_ERROR, CF_NOWHERE, "--json and --format clash; keep one");
        return NULL;
    }
    if (!name)
        name = is_json ? "json" : cf_path_ending(path ? path : "");
    for (size_t i = 0; i < CF_COUNT(formats); i++)
        if (!strcasecmp(name, formats[i].name))
            return &formats[i];
    cf_diag_add(self->diag, CF_ERROR, CF_NOWHERE,
                "export needs a format: edr, csv, json, svg, png or gp; give one with --format, "
                "or as the ending of --out FILE");
    return NULL;
}

static bool has_preamble(const char *path)
{
    uint8_t bytes[CF_EDR_PREAMBLE_SIZE];
    FILE *file = fopen(path, "rb");
    if (!file)
        return false;
    const bool found =
        fread(bytes, sizeof bytes, 1, file) == 1 && cf_edr_preamble_format(bytes) >= 0;
    fclose(file);
    return found;
}

/* One that cannot be read, as of a newer format, counts too: only a known copy may go. */
static bool is_recorders_own(const char *path)
{
    if (!has_preamble(path))
        return false;
    cf_edr_readout found;
    cf_diag unused = {0};
    const bool is_copy = cf_edr_readout_load(&found, path, &(cf_edr_key){0}, &unused) == CF_OK &&
                         found.header.is_copy;
    cf_edr_readout_free(&found);
    cf_diag_free(&unused);
    return !is_copy;
}

static cf_status check_request(cf_edr_request *self, const format *chosen, const char *path)
{
    if (cf_arguments_get(self->arguments, "--event") && chosen->kind != SHEET)
        return cf_diag_error(self->diag, CF_NOWHERE,
                             "--event is for a crash sheet, and %s holds all events; leave it out",
                             chosen->name);
    if (cf_arguments_get(self->arguments, "--journal") && chosen->kind != CSV)
        return cf_diag_error(self->diag, CF_NOWHERE, "--journal is for csv; leave it out");
    const cf_status status =
        cf_out_file_check(path, self->path, chosen->is_binary ? chosen->name : NULL, self->diag);
    if (status == CF_OK && path && is_recorders_own(path))
        return cf_diag_error(self->diag, CF_IN_FILE(path),
                             "the export would overwrite a recorder's file; give --out a new name");
    return status;
}

static cf_status make_copy(cf_edr_request *self, cf_text *out)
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
static cf_status make_sheet(cf_edr_request *self, const format *chosen, cf_text *out)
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
    return cf_crash_sheet_draw(readout, (size_t)number - 1, chosen->name, out, self->diag);
}

static void make_json(const cf_edr_readout *readout, cf_text *out)
{
    json_t *result = cf_edr_export_json(readout);
    char *text = json_dumps(result, CF_JSON_STYLE);
    cf_text_printf(out, "%s\n", text);
    free(text);
    json_decref(result);
}

static cf_status make_export(cf_edr_request *self, const format *chosen, cf_text *out)
{
    if (chosen->kind == SHEET)
        return make_sheet(self, chosen, out);
    if (chosen->kind == COPY)
        return make_copy(self, out);
    if (chosen->kind == JSON)
        make_json(&self->readout, out);
    else if (cf_arguments_get(self->arguments, "--journal"))
        cf_edr_export_journal_csv(&self->readout, out);
    else
        cf_edr_export_events_csv(&self->readout, out);
    return CF_OK;
}

cf_status cf_edr_request_export(cf_edr_request *self)
{
    const char *path = cf_out_file_path(self->arguments);
    const format *chosen = choose_format(self, path);
    if (!chosen)
        return CF_BAD_INPUT;
    cf_text bytes = {0};
    cf_status status = check_request(self, chosen, path);
    if (status == CF_OK)
        status = make_export(self, chosen, &bytes);
    if (status == CF_OK && path)
        status = cf_file_write(path, bytes.bytes, bytes.length, self->diag);
    else if (status == CF_OK)
        fwrite(bytes.bytes, 1, bytes.length, stdout);
    cf_text_free(&bytes);
    return status == CF_OK ? cf_edr_request_report_damage(self) : status;
}
