#include "runner/output/plot.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/process.h"
#include "runner/output/assets.h"

enum { MAX_IMAGE_BYTES = 256 << 20 };

/* Between single quotes gnuplot expands nothing. Apostrophes and backslashes are replaced by
 * look-alikes, as its macro expansion and its parser disagree on how they end a string. */
void cf_plot_set_text(cf_plot *self, const char *name, const char *value)
{
    cf_text printable = {0};
    cf_text_add_printable(&printable, value);
    cf_text_printf(&self->variables, "%s = '", name);
    for (const char *c = printable.bytes; *c; c++) {
        if (*c == '\'' || *c == '\\')
            cf_text_printf(&self->variables, "%s", *c == '\'' ? "\u2019" : "\u2216");
        else
            cf_text_add(&self->variables, c, 1);
    }
    cf_text_printf(&self->variables, "'\n");
    cf_text_free(&printable);
}

void cf_plot_set_tick(cf_plot *self, const char *name, const char *value)
{
    cf_text format = {0};
    cf_text_add(&format, "", 0);
    for (; *value; value++)
        cf_text_add(&format, *value == '%' ? "%%" : value, *value == '%' ? 2 : 1);
    cf_plot_set_text(self, name, format.bytes);
    cf_text_free(&format);
}

void cf_plot_set_number(cf_plot *self, const char *name, double value)
{
    cf_text_printf(&self->variables, "%s = %.15g\n", name, value);
}

/* gnuplot numbers only the powers of ten, of which a range may hold just one. */
void cf_plot_set_log_ticks(cf_plot *self, double least, double most)
{
    static const double steps[][4] = {{1, 2, 5}, {1, 3}, {1}};
    least = fmax(least, 1e-3);
    const double decades = log10(fmax(most / least, 1));
    const char *comma = "";
    cf_text_printf(&self->variables, "ticks_of_log = '(");
    for (int power = (int)floor(log10(least)); pow(10, power) <= fmax(most, least); power++) {
        for (const double *step = steps[(decades > 2.3) + (decades > 3.5)]; *step > 0;
             step++, comma = ", ")
            cf_text_printf(&self->variables, "%s%.10g", comma, *step * pow(10, power));
    }
    cf_text_printf(&self->variables, ")'\n");
}

void cf_plot_set_alike(cf_plot *self, const char *const *modes, const char *const *figures,
                       size_t count)
{
    cf_text text = {0};
    uint64_t named = 0;
    cf_text_add(&text, "", 0);
    for (size_t i = 0; i < count; i++) {
        const bool is_first = !named;
        const size_t start = text.length;
        for (size_t k = i + 1; figures[i] && k < count; k++) {
            if (!figures[k] || (named >> k & 1) || strcmp(figures[i], figures[k]) != 0)
                continue;
            if (text.length == start)
                cf_text_printf(&text, "%s%s", is_first ? "" : ", as are ", modes[i]);
            cf_text_printf(&text, ", %s", modes[k]);
            named |= UINT64_C(1) << k;
        }
        if (is_first && named)
            cf_text_printf(&text, " are equal");
    }
    if (named)
        cf_text_printf(&text, ": checks take no simulated time, so only refusals and labels on the "
                              "wire set modes apart");
    cf_plot_set_text(self, "alike", text.bytes);
    cf_text_free(&text);
}

/* gnuplot leaves "]]>" as it is, and "&#x" too, which it takes for a character reference. */
static void mend_svg(cf_text *svg)
{
    cf_text mended = {0};
    bool is_in_cdata = false;
    for (const char *at = svg->bytes; at < svg->bytes + svg->length; at++) {
        const bool ends_cdata = at >= svg->bytes + 2 && !strncmp(at - 2, "]]>", 3);
        if (ends_cdata && !is_in_cdata)
            cf_text_printf(&mended, "&gt;");
        else if (!strncmp(at, "&#", 2))
            cf_text_printf(&mended, "&amp;");
        else
            cf_text_add(&mended, at, 1);
        is_in_cdata = is_in_cdata ? !ends_cdata : !strncmp(at, "<![CDATA[", strlen("<![CDATA["));
    }
    cf_text_free(svg);
    *svg = mended;
}

static cf_status render(const cf_plot *self, const char *terminal, const char *extension,
                        cf_arena *arena, cf_diag *diag)
{
    const char *setup = cf_arena_printf(
        arena, "set encoding utf8; set terminal %s size %u,%u noenhanced background 'white'",
        terminal, self->width, self->height);
    const char *script = cf_arena_printf(arena, "./%s.gp", self->stem);
    const char *path = cf_arena_printf(arena, "%s/%s.%s", self->directory, self->stem, extension);

    cf_text image = {0}, errors = {0};
    const int exit_status =
        cf_process_run((const char *[]){"gnuplot", "--default-settings", "-e", setup, script, NULL},
                       self->directory, &image, &errors);
    cf_status status;
    if (exit_status == CF_PROCESS_NOT_STARTED) {
        status = cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(basename(path)),
                              "gnuplot is needed to draw it; install it (Debian: gnuplot-nox)");
    } else if (exit_status != 0) {
        for (char *c = errors.bytes; (c = strchr(c, '\n'));)
            *c = ' ';
        status = cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(path),
                              "gnuplot failed: %s; it must be version 5.2 or later, with cairo",
                              errors.bytes);
    } else {
        if (!strcmp(extension, "svg"))
            mend_svg(&image);
        status = cf_file_write(path, image.bytes, image.length, diag);
    }
    cf_text_free(&image);
    cf_text_free(&errors);
    return status;
}

cf_status cf_plot_draw(cf_plot *self, cf_diag *diag)
{
    cf_arena arena = {0};
    cf_text_printf(&self->variables, "\n%s", cf_asset_find(self->script)->text);
    cf_status status =
        cf_file_write(cf_arena_printf(&arena, "%s/%s.gp", self->directory, self->stem),
                      self->variables.bytes, self->variables.length, diag);
    /* The two terminals measure fonts differently; these sizes look the same. */
    if (status == CF_OK)
        status = render(self, "svg font 'sans-serif,13'", "svg", &arena, diag);
    if (status == CF_OK)
        status = render(self, "pngcairo font 'sans,10'", "png", &arena, diag);
    cf_text_free(&self->variables);
    cf_arena_free(&arena);
    return status;
}

/* gnuplot draws in a directory of its own, so that only the file that was asked for appears. */
static cf_status draw_apart(cf_plot *plot, const char *format, cf_arena *arena, cf_text *out,
                            cf_diag *diag)
{
    const char *parent = getenv("TMPDIR");
    char *directory =
        cf_arena_printf(arena, "%s/canflow-XXXXXX", parent && *parent ? parent : "/tmp");
    if (!mkdtemp(directory))
        return cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(directory),
                            "cannot make it: %s; set TMPDIR to a directory that you can write to",
                            strerror(errno));
    plot->directory = directory;
    cf_status status = cf_plot_draw(plot, diag);
    if (status == CF_OK)
        status = cf_file_read(cf_arena_printf(arena, "%s/%s.%s", directory, plot->stem, format),
                              MAX_IMAGE_BYTES, out, diag);
    cf_directory_remove(directory);
    return status;
}

cf_status cf_plot_export(cf_plot *self, const char *format, cf_text *out, cf_diag *diag)
{
    cf_arena arena = {0};
    cf_status status = CF_OK;
    if (!strcmp(format, "gp"))
        cf_text_printf(out, "%s\n%s", self->variables.bytes, cf_asset_find(self->script)->text);
    else
        status = draw_apart(self, format, &arena, out, diag);
    cf_text_free(&self->variables);
    cf_arena_free(&arena);
    return status;
}

cf_status cf_plot_commit(cf_folder *folder, cf_status status, cf_diag *diag)
{
    cf_text found = {0};
    const bool is_whole = status == CF_OK || !cf_process_find("gnuplot", &found);
    cf_text_free(&found);
    const cf_status committed = is_whole ? cf_folder_commit(folder, diag) : CF_OK;
    return status == CF_OK ? committed : status;
}
