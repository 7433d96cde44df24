/* The crash sheets of a run's recorders. */
#include "runner/html/page.h"

#include "edr/export.h"
#include "edr/words.h"
#include "runner/recorder/crash_sheet.h"

enum { MAX_SHEETS = 4 };

/* Whether the file's chain passes through the head that the run left it with. */
static bool holds_run(const cf_edr_readout *readout, const char *head)
{
    char digits[CF_EDR_HASH_TEXT_SIZE];
    for (size_t block = readout->block_count; block-- > 0;)
        if (!strcmp(cf_edr_hash_format(&readout->heads[block], digits), head))
            return true;
    return false;
}

static void add_problem(cf_page *self, const char *path, const char *problem)
{
    cf_diag_warn(self->diag, CF_IN_FILE(path), "it %s", problem);
    cf_page_add(self, "<p class='warn'>%s %s.</p>\n", basename(path), problem);
}

/* Locked events come first, as they are the ones that matter, and newer before older. */
static void add_sheets(cf_page *self, const cf_edr_readout *readout, const char *path)
{
    size_t drawn = 0;
    for (int locked = 1; locked >= 0; locked--) {
        for (size_t i = readout->record_count; i-- > 0 && drawn < MAX_SHEETS;) {
            if (readout->records[i].event.locked != locked)
                continue;
            cf_text svg = {0};
            cf_diag ignored = {0};
            const cf_status status = cf_crash_sheet_draw(readout, i, "svg", &svg, &ignored);
            if (status == CF_OK)
                cf_page_image(self, &svg,
                              cf_arena_printf(&self->arena, "Crash sheet of event %zu", i + 1));
            cf_diag_free(&ignored);
            cf_text_free(&svg);
            if (status != CF_OK) {
                add_problem(self, path, "has events that could not be drawn; install gnuplot");
                return;
            }
            drawn++;
        }
    }
    if (drawn < readout->record_count)
        cf_page_add(self,
                    "<p class='note'><code>canflow edr export</code> draws the other %zu.</p>\n",
                    readout->record_count - drawn);
}

static void add_recorder(cf_page *self, const json_t *recorder)
{
    const char *path = cf_arena_printf(&self->arena, "%s/%s", self->subject->chief->folder,
                                       basename(cf_stored_text(recorder, "file")));
    cf_edr_readout readout = {0};
    cf_diag ignored = {0};
    const cf_status status = cf_edr_readout_load(&readout, path, &(cf_edr_key){0}, &ignored);
    if (status != CF_OK) {
        add_problem(self, path, "cannot be read; keep it beside summary.json");
    } else if (!holds_run(&readout, cf_stored_text(recorder, "head"))) {
        add_problem(self, path, "is not the file that this run wrote; see `canflow edr verify`");
    } else {
        if (cf_edr_readout_is_damaged(&readout))
            add_problem(self, path, "is damaged; `canflow edr verify` names the place");
        cf_page_add(
            self, "<p><b>%s</b> holds %zu event%s. This run was its ignition cycle %zu.%s</p>\n",
            cf_stored_text(recorder, "ecu"), readout.record_count,
            readout.record_count == 1 ? "" : "s", cf_stored_count(recorder, "ignition_cycle"),
            readout.record_count ? " A sheet shows data of every label." : "");
        add_sheets(self, &readout, path);
    }
    cf_diag_free(&ignored);
    cf_edr_readout_free(&readout);
}

void cf_page_crash_sheets(cf_page *self)
{
    cf_page_section(self, "crash", "Crash sheet");
    if (!cf_stored_length(self->chief, "recorders")) {
        cf_page_add(self, "<p>The scenario has no recorder.</p>\n");
        return;
    }
    cf_page_name_chief(self);
    CF_EACH (recorder, self->chief, "recorders")
        add_recorder(self, recorder);
}
