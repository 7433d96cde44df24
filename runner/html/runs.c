/* A sweep as a whole: its plot, its modes and its runs. */
#include "runner/html/page.h"

#include <math.h>

#include "runner/sweep/record.h"
#include "runner/sweep/results.h"

enum { MAX_RUNS_LISTED = 10000 };

static void add_range(cf_page *self, cf_spread spread, double scale)
{
    cf_page_add(self, "<td class='n'>");
    if (spread.count)
        cf_page_add(self, "%.9g", round(10 * scale * spread.least) / 10);
    if (10 * scale * (spread.most - spread.least) >= 1)
        cf_page_add(self, " to %.9g", round(10 * scale * spread.most) / 10);
}

static void add_modes(cf_page *self, const json_t *plan)
{
    cf_page_table(self, "Mode|>Passed|>Not proved|>Refused writes|>Highest load %|>p50 \u00B5s|"
                        ">p99 \u00B5s|>max \u00B5s");
    CF_EACH (mode, plan, "modes") {
        cf_sweep_totals totals = {0};
        CF_EACH (record, self->subject->root, "runs")
            if (json_equal(json_object_get(record, "mode"), mode))
                cf_sweep_totals_add(&totals, record);
        cf_page_row(self);
        cf_page_add(self, "<td>%s<td class='n'>%zu of %zu<td class='n'>%zu", cf_stored_string(mode),
                    totals.passed, totals.runs, totals.not_proved);
        add_range(self, totals.refused, 1);
        add_range(self, totals.load, 100);
        add_range(self, totals.p50_us, 1);
        add_range(self, totals.p99_us, 1);
        add_range(self, totals.max_us, 1);
    }
    cf_page_table_end(self);
}

static void add_run(cf_page *self, const json_t *plan, const json_t *record)
{
    const cf_grid_point point = cf_grid_run(plan, cf_stored_count(record, "run"));
    cf_sweep_totals totals = {0};
    cf_sweep_totals_add(&totals, record);
    cf_page_row(self);
    cf_page_number(self, json_object_get(record, "run"));
    for (size_t i = 0; i < point.override_count; i++)
        cf_page_cell(self, point.overrides[i].value);
    cf_page_add(self, "<td>%s<td class='n'>%zu", point.mode, (size_t)point.seed);
    cf_page_state(self, cf_stored_text(record, "result"));
    add_range(self, totals.refused, 1);
    add_range(self, totals.load, 100);
    add_range(self, totals.p99_us, 1);
    cf_page_add(self, "<td class='prose'>%s",
                cf_stored_string(cf_stored_item(record, "reasons", 0)));
    if (cf_stored_length(record, "reasons") > 1)
        cf_page_add(self, " <span class='note' title='%s'>and more</span>",
                    cf_stored_join(json_object_get(record, "reasons"), "\n", &self->arena));
}

void cf_page_sweep(cf_page *self)
{
    const json_t *results = self->subject->root, *plan = json_object_get(results, "plan");
    cf_page_section(self, "sweep", "Sweep");
    add_modes(self, plan);
    cf_page_plot(self, "sweep.svg", "Latency, load, refusals and passes over the sweep");

    cf_page_section(self, "runs", "Runs");
    cf_page_table(self, ">Run");
    CF_EACH (axis, plan, "set")
        cf_page_add(self, "<th class='path'>%s", cf_stored_text(axis, "path"));
    cf_page_headings(self, "Mode|>Seed|Result|>Refused|>Load %|>p99 \u00B5s|Why");
    for (int passed = 0; passed <= 1; passed++)
        CF_EACH (record, results, "runs")
            if ((cf_record_result(record) == CF_OK) == passed && self->rows < MAX_RUNS_LISTED)
                add_run(self, plan, record);
    cf_page_table_end(self);
    if (cf_stored_length(results, "runs") > MAX_RUNS_LISTED)
        cf_page_add(self, "<p class='note'>sweep.csv has the other %zu.</p>\n",
                    cf_stored_length(results, "runs") - MAX_RUNS_LISTED);
}
