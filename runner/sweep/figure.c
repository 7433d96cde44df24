/* The data of plots/sweep.gp. It has a column for each setting, or without --set for each seed. */
#include "runner/sweep/conclusion.h"

#include <inttypes.h>

#include "runner/output/plot.h"
#include "runner/output/stored.h"

enum { MAX_TICKS = 30, MAX_TICK_BYTES = 28, MIN_VALUE_BYTES = 8, MAX_FLAT_BYTES = 100 };

typedef struct {
    const json_t *results, *plan;
    size_t columns, seeds, modes;
    size_t curve_length; /* columns in a row that differ only in the last --set */
    bool by_seed;
    cf_plot plot;
    cf_arena arena;
} figure;

static void add_spread(cf_text *out, cf_spread spread, double scale)
{
    if (spread.count)
        cf_text_printf(out, " %.9g %.9g %.9g", scale * spread.sum / (double)spread.count,
                       scale * spread.least, scale * spread.most);
    else
        cf_text_printf(out, " NaN NaN NaN");
}

/* Returns its data, or NULL if it never ran. */
static const char *add_mode(figure *self, size_t mode)
{
    cf_text *out = &self->plot.variables;
    size_t not_proved = 0;
    cf_text_printf(out, "$mode%zu << END\n", mode + 1);
    const size_t start = out->length;
    bool has_run = false;
    for (size_t column = 0; column < self->columns; column++) {
        const cf_sweep_totals totals =
            self->by_seed
                ? cf_sweep_totals_of(self->results, mode * self->seeds + column, 1)
                : cf_sweep_totals_of(self->results, (column * self->modes + mode) * self->seeds,
                                     self->seeds);
        /* An empty line is a gap in the curve. */
        cf_text_printf(out, "%s%zu", column && column % self->curve_length == 0 ? "\n" : "",
                       column + 1);
        add_spread(out, totals.p99_us, 1);
        add_spread(out, totals.load, 100);
        add_spread(out, totals.refused, 1);
        cf_text_printf(out, " %.9g\n", 100 * (double)totals.passed / (double)totals.runs);
        not_proved += totals.not_proved;
        has_run |= totals.load.count > 0;
    }
    const char *data = cf_arena_copy(&self->arena, out->bytes + start, out->length - start);
    cf_text_printf(out, "END\n");
    const char *name = cf_stored_string(cf_stored_item(self->plan, "modes", mode));
    cf_plot_set_text(&self->plot, cf_arena_printf(&self->arena, "mode_name[%zu]", mode + 1), name);
    cf_plot_set_number(&self->plot, cf_arena_printf(&self->arena, "not_proved[%zu]", mode + 1),
                       (double)not_proved);
    return has_run ? data : NULL;
}

static const char *shorten(figure *self, const char *text, size_t size)
{
    size = size < MIN_VALUE_BYTES ? MIN_VALUE_BYTES : size;
    if (strlen(text) <= size)
        return text;
    while ((text[size] & 0xC0) == 0x80)
        size--;
    return cf_arena_printf(&self->arena, "%.*s\u2026", (int)size, text);
}

static const char *tick_text(figure *self, size_t column)
{
    if (self->by_seed)
        return cf_arena_printf(&self->arena, "%" PRIu64, cf_grid_run(self->plan, column + 1).seed);
    const cf_grid_point point = cf_grid_setting(self->plan, column);
    const char *text = "";
    for (size_t i = 0; i < point.override_count; i++)
        text = cf_arena_printf(
            &self->arena, "%s%s%s", text, i ? ", " : "",
            shorten(self, point.overrides[i].value, MAX_TICK_BYTES / point.override_count));
    return text;
}

static void add_axis(figure *self)
{
    cf_plot *plot = &self->plot;
    const size_t step = (self->columns + MAX_TICKS - 1) / MAX_TICKS;
    size_t ticks = 0, longest = 0;
    cf_text_printf(&plot->variables, "array tick[%d]\n", MAX_TICKS);
    for (size_t column = 0; column < self->columns; column += step) {
        const char *text = tick_text(self, column);
        longest = strlen(text) > longest ? strlen(text) : longest;
        cf_plot_set_tick(plot, cf_arena_printf(&self->arena, "tick[%zu]", ++ticks), text);
    }
    cf_plot_set_number(plot, "ticks", (double)ticks);
    cf_plot_set_number(plot, "tick_step", (double)step);
    cf_plot_set_number(plot, "slanted_length",
                       ticks * (longest + 1) > MAX_FLAT_BYTES ? (double)longest : 0);
    const char *title = self->by_seed ? "seed" : "";
    CF_EACH (axis, self->plan, "set")
        title = cf_arena_printf(&self->arena, "%s%s%s", title, axis_at ? ", " : "",
                                cf_stored_text(axis, "path"));
    cf_plot_set_text(plot, "axis_title", title);
}

cf_status cf_sweep_plot(const json_t *results, const char *folder, cf_diag *diag)
{
    const json_t *plan = json_object_get(results, "plan");
    const size_t axes = cf_stored_length(plan, "set");
    figure self = {
        .results = results,
        .plan = plan,
        .seeds = cf_stored_length(plan, "seeds"),
        .modes = cf_stored_length(plan, "modes"),
        .by_seed = !axes,
        .curve_length =
            axes ? cf_stored_length(cf_stored_item(plan, "set", axes - 1), "values") : 1,
        .plot = {"plots/sweep.gp", folder, "sweep", .width = 1100, .height = 780},
    };
    self.columns = self.by_seed ? self.seeds : cf_grid_settings(plan);
    cf_plot *plot = &self.plot;
    const cf_sweep_totals all = cf_sweep_totals_of(results, 0, cf_grid_runs(plan));
    cf_plot_set_text(plot, "scenario", cf_stored_text(results, "scenario"));
    cf_plot_set_number(plot, "runs", (double)all.runs);
    cf_plot_set_number(plot, "passed", (double)all.passed);
    cf_plot_set_number(plot, "seeds", self.by_seed ? 1 : (double)self.seeds);
    cf_plot_set_number(plot, "columns", (double)self.columns);
    cf_plot_set_number(plot, "least_us", all.p99_us.least);
    cf_plot_set_number(plot, "most_us", all.p99_us.most);
    cf_plot_set_number(plot, "most_load", 100 * all.load.most);
    cf_plot_set_number(plot, "most_refused", all.refused.most);
    add_axis(&self);
    cf_text_printf(&plot->variables, "array mode_name[%zu]\narray not_proved[%zu]\n", self.modes,
                   self.modes);
    const char **names = CF_ARENA_NEW(&self.arena, const char *, self.modes);
    const char **figures = CF_ARENA_NEW(&self.arena, const char *, self.modes);
    CF_EACH (mode, plan, "modes") {
        names[mode_at] = cf_stored_string(mode);
        figures[mode_at] = add_mode(&self, mode_at);
    }
    cf_plot_set_alike(plot, names, figures,
                      self.modes < CF_MODE_COUNT ? self.modes : CF_MODE_COUNT);
    cf_plot_set_log_ticks(plot, all.p99_us.least, all.p99_us.most);
    cf_arena_free(&self.arena);
    return cf_plot_draw(plot, diag);
}
