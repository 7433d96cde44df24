#include "runner/html/page.h"

#include <mbedtls/base64.h>
#include <stdlib.h>

#include "base/file.h"
#include "base/version.h"
#include "runner/output/assets.h"

/* Later rows start hidden, so that the browser never lays out thousands. page.js has it too. */
enum { ROWS_SHOWN = 25, MAX_PLOT_BYTES = 16 << 20 };

void cf_page_add(cf_page *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    for (const char *percent; (percent = strchr(format, '%'));) {
        cf_text_add(&self->body, format, (size_t)(percent - format));
        const char *letter = percent + 1 + strspn(percent + 1, ".0123456789z");
        const int digits = percent[1] == '.' ? (int)strtol(percent + 2, NULL, 10) : 6;
        if (*letter == 's')
            cf_text_add_xml(&self->body, va_arg(arguments, const char *));
        else if (*letter == 'u')
            cf_text_printf(&self->body, "%zu", va_arg(arguments, size_t));
        else if (*letter == '%')
            cf_text_printf(&self->body, "%%");
        else
            cf_text_printf(&self->body, *letter == 'f' ? "%.*f" : "%.*g", digits,
                           va_arg(arguments, double));
        format = letter + 1;
    }
    cf_text_add(&self->body, format, strlen(format));
    va_end(arguments);
}

void cf_page_section(cf_page *self, const char *id, const char *title)
{
    if (!*self->prefix)
        cf_text_printf(&self->links, "<a href='#%s'>%s</a>\n", id, title);
    cf_page_add(self, "<h2 id='%s%s'>%s</h2>\n", self->prefix, id, title);
}

void cf_page_name_chief(cf_page *self)
{
    if (self->subject->view_count > 1)
        cf_page_add(self, "<p class='note'>In mode %s.</p>\n", self->subject->chief->mode);
}

void cf_page_image(cf_page *self, const cf_text *svg, const char *description)
{
    const size_t room = svg->length / 3 * 4 + 8;
    unsigned char *digits = cf_alloc(room, 1);
    size_t length = 0;
    mbedtls_base64_encode(digits, room, &length, (const unsigned char *)svg->bytes, svg->length);
    cf_page_add(self, "<img alt='%s' src='data:image/svg+xml;base64,", description);
    cf_text_add(&self->body, digits, length);
    cf_page_add(self, "'>\n");
    free(digits);
}

void cf_page_plot(cf_page *self, const char *name, const char *description)
{
    const char *path = cf_arena_printf(&self->arena, "%s/%s", self->subject->folder, name);
    cf_text svg = {0};
    cf_diag ignored = {0};
    if (cf_file_read(path, MAX_PLOT_BYTES, &svg, &ignored) == CF_OK) {
        cf_page_image(self, &svg, description);
    } else {
        cf_diag_warn(self->diag, CF_IN_FILE(path),
                     "it is missing or too large, so the page goes without; gnuplot draws it");
        cf_page_add(self, "<p class='warn'>The plot %s is missing or too large.</p>\n", name);
    }
    cf_diag_free(&ignored);
    cf_text_free(&svg);
}

void cf_page_headings(cf_page *self, const char *headings)
{
    for (char *rest = cf_arena_printf(&self->arena, "%s", headings); rest;) {
        const char *heading = strsep(&rest, "|");
        cf_page_add(self, *heading == '>' ? "<th class='n'>%s" : "<th>%s",
                    heading + (*heading == '>'));
    }
}

void cf_page_table(cf_page *self, const char *headings)
{
    self->rows = 0;
    cf_page_add(self, "<div class='table'><table><thead><tr>");
    cf_page_headings(self, headings);
}

void cf_page_row(cf_page *self)
{
    if (!self->rows)
        cf_page_add(self, "<tbody>");
    cf_page_add(self, self->rows++ < ROWS_SHOWN ? "\n<tr>" : "\n<tr hidden>");
}

void cf_page_table_end(cf_page *self)
{
    cf_page_add(self, "</table></div>\n");
}

void cf_page_cell(cf_page *self, const char *text)
{
    cf_page_add(self, "<td>%s", text);
}

void cf_page_number(cf_page *self, const json_t *value)
{
    if (json_is_number(value))
        cf_page_add(self, "<td class='n'>%.15g", json_number_value(value));
    else
        cf_page_add(self, "<td>");
}

void cf_page_state(cf_page *self, const char *state)
{
    static const char *const colours[][2] = {
        {"passed", "good"},  {"proved", "good"},    {"checked", "good"},  {"failed", "bad"},
        {"error", "bad"},    {"not proved", "bad"}, {"refused", "bad"},   {"unproved", "warn"},
        {"raw", "warn"},     {"released", "via"},   {"enforced", "good"}, {"watched", "warn"},
        {"assumed", "warn"},
    };
    const char *colour = "plain";
    for (size_t i = 0; i < CF_COUNT(colours); i++)
        colour = strcmp(state, colours[i][0]) ? colour : colours[i][1];
    cf_page_add(self, "<td><b class='state %s'>%s</b>", colour, state);
}

void cf_page_place(cf_page *self, const json_t *row)
{
    const char *file = cf_stored_text(row, "file");
    cf_page_add(self, "<td class='note'>");
    if (cf_stored_count(row, "line"))
        cf_page_add(self, "%s%s%zu", file, *file ? ":" : "line ", cf_stored_count(row, "line"));
    else
        cf_page_add(self, "%s", file);
}

void cf_page_names(cf_page *self, const json_t *names, size_t most)
{
    const size_t count = json_array_size(names);
    most = count <= most + most / 4 ? count : most;
    for (size_t i = 0; i < count; i++) {
        if (i == most)
            cf_page_add(self, " <details><summary>and %zu more</summary>", count - most);
        cf_page_add(self, "%s%s", i && i != most ? ", " : "",
                    cf_stored_string(json_array_get(names, i)));
    }
    if (count > most)
        cf_page_add(self, "</details>");
}

const char *cf_page_label(cf_page *self, const json_t *label)
{
    return json_is_array(label)
               ? cf_arena_printf(&self->arena, "[%s]", cf_stored_join(label, ", ", &self->arena))
               : cf_stored_string(label);
}

static void add_sections(cf_page *self)
{
    const bool is_sweep = self->subject->kind == CF_SUBJECT_SWEEP;
    cf_page_verdict(self);
    if (self->chief && !is_sweep)
        cf_page_expectations(self);
    if (self->chief) {
        cf_page_leaks(self);
        cf_page_assumptions(self);
    }
    cf_page_inputs(self);
    if (is_sweep)
        cf_page_sweep(self);
    if (!self->chief) {
        cf_page_add(self, "<p class='warn'>The folder holds no run&#39;s summary.json, so no run "
                          "is shown in full.</p>\n");
        cf_page_proofs(self);
        return;
    }
    if (is_sweep)
        cf_page_expectations(self);
    cf_page_policy(self);
    cf_page_lattice(self);
    cf_page_wiring(self);
    cf_page_reach(self);
    if (self->subject->kind == CF_SUBJECT_AUDIT) {
        cf_page_raw_nodes(self);
        cf_page_proofs(self);
        cf_page_bounds(self);
        return;
    }
    cf_page_signals(self);
    cf_page_timeline(self);
    cf_page_latency(self);
    cf_page_load(self);
    cf_page_proofs(self);
    cf_page_crash_sheets(self);
    cf_page_messages(self);
}

/* Each scenario has all the sections of a page of its own. */
static void add_suite(cf_page *self)
{
    const cf_subject *whole = self->subject;
    cf_page_suite(self);
    for (size_t i = 0; i < whole->part_count; i++) {
        self->subject = &whole->parts[i];
        self->chief = self->subject->root;
        self->prefix = cf_arena_printf(&self->arena, "s%zu-", i + 1);
        if (self->chief)
            add_sections(self);
    }
}

void cf_page_make(const cf_subject *subject, cf_text *out, cf_diag *diag)
{
    cf_page self = {subject, subject->chief ? subject->chief->summary : NULL, .prefix = "",
                    .diag = diag};
    if (subject->kind == CF_SUBJECT_SUITE)
        add_suite(&self);
    else
        add_sections(&self);
    cf_text_printf(out, "<!DOCTYPE html>\n<html lang='en'>\n<meta charset='utf-8'>\n"
                        "<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; "
                        "img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n"
                        "<meta name='viewport' content='width=device-width, initial-scale=1'>\n"
                        "<title>");
    cf_text_add_xml(out, subject->parts ? "Several scenarios"
                                        : cf_stored_text(subject->root, "scenario"));
    cf_text_printf(
        out,
        ": %s</title>\n<style>\n%s</style>\n"
        "<noscript><style>tr[hidden] { display: table-row; }</style></noscript>\n"
        "<nav>\n%s</nav>\n<main>\n%s</main>\n<footer>This page was made by canflow " CF_VERSION
        ".</footer>\n"
        "<script>\n%s</script>\n</html>\n",
        cf_subject_result(subject), cf_asset_find("runner/html/page.css")->text, self.links.bytes,
        self.body.bytes, cf_asset_find("runner/html/page.js")->text);
    cf_text_free(&self.body);
    cf_text_free(&self.links);
    cf_arena_free(&self.arena);
}
