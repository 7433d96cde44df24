/* `canflow edr export` */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/path.h"
#include "edr/export.h"
#include "runner/commands/edr.h"
#include "runner/recorder/crash_sheet.h"

static bool is_one_of(const char *word, const char *const *words)
{
    while (*words && strcasecmp(*words, word) != 0)
        words++;
    return *words != NULL;
}

static cf_status choose_format(cf_edr_request *self, const char **format)
{
    static const char *const formats[] = {"edr", "csv", "json", "svg", "png", "gp"};
    const char *out = cf_arguments_get(self->arguments, "--out");
    const char *asked = cf_arguments_get(self->arguments, "--json")
                            ? "json"
                            : cf_arguments_get(self->arguments, "--format");
    if (cf_arguments_get(self->arguments, "--json") &&
        cf_arguments_get(self->arguments, "--format"))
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
static cf_status check_target(cf_edr_request *self, const char *out)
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
static cf_status make_sheet(cf_edr_request *self, const char *format, cf_text *out)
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

static cf_status make_export(cf_edr_request *self, const char *format, cf_text *out)
{
    const bool is_sheet = is_one_of(format, (const char *[]){"svg", "png", "gp", NULL});
    const bool is_csv = !strcmp(format, "csv");
    if (cf_arguments_get(self->arguments, "--event") && !is_sheet)
        return cf_diag_error(self->diag, CF_NOWHERE,
                             "--event is for a crash sheet, and %s holds all events; leave it out",
                             format);
    if (cf_arguments_get(self->arguments, "--journal") && !is_csv)
        return cf_diag_error(self->diag, CF_NOWHERE, "--journal is for csv; leave it out");
    if (is_sheet)
        return make_sheet(self, format, out);
    if (!strcmp(format, "edr"))
        return make_copy(self, out);
    if (is_csv) {
        (cf_arguments_get(self->arguments, "--journal")
             ? cf_edr_export_journal_csv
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

cf_status cf_edr_request_export(cf_edr_request *self)
{
    const char *out = cf_arguments_get(self->arguments, "--out"), *format = NULL;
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
    return status == CF_OK ? cf_edr_request_report_damage(self) : status;
}
