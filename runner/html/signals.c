/* Each signal that an expectation names, over time: with its bounds, the phases, and lanes for the
 * failures, refusals and leaks. */
#include "runner/html/page.h"

#include <math.h>
#include <unistd.h>

#include "runner/expect/plots.h"
#include "runner/output/series.h"

/* In the units of the viewBox. */
enum { LEFT = 110, WIDTH = 1000, RIGHT = 30, TOP = 20, HEIGHT = 150, AXIS = 22, LANE = 16 };
enum { MAX_CLAIMS_LISTED = 6, MAX_TICKS = 12, MAX_TICK_NAME = 14 };

typedef struct {
    cf_page *page;
    const json_t *signal, *points;
    double end_s, low, high;
    bool is_whole; /* all its values are */
} chart;

static double number_at(const json_t *list, size_t index)
{
    return json_number_value(json_array_get(list, index));
}

static double x_of(const chart *self, double time_s)
{
    return LEFT + (self->end_s > 0 ? WIDTH * fmax(0, fmin(time_s / self->end_s, 1)) : 0);
}

static double y_of(const chart *self, double value)
{
    return TOP +
           HEIGHT *
               fmax(0, fmin((self->high / 2 - value / 2) / (self->high / 2 - self->low / 2), 1));
}

/* ---- Axes ---- */

/* A bound far from all values would flatten the line, so it stays off the chart. */
static void find_range(chart *self)
{
    double low = INFINITY, high = -INFINITY;
    self->is_whole = true;
    for (size_t i = 1; i < json_array_size(self->points); i += 2) {
        const double value = number_at(self->points, i);
        low = fmin(low, value);
        high = fmax(high, value);
        self->is_whole &= value == floor(value);
    }
    const double reach = high > low ? 20 * (high - low) : INFINITY;
    self->low = low;
    self->high = high;
    CF_EACH (claim, self->signal, "claims") {
        for (int i = 0; i < 2; i++) {
            const json_t *bound = json_object_get(claim, i ? "max" : "min");
            const double value = json_number_value(bound);
            if (json_is_number(bound) && value >= low - reach && value <= high + reach) {
                self->low = fmin(self->low, value);
                self->high = fmax(self->high, value);
            }
        }
    }
    const double margin = self->high > self->low ? self->high * 0.08 - self->low * 0.08
                                                 : fmax(fabs(self->low) * 0.1, 1);
    self->low -= margin;
    self->high += margin;
}

static void add_level(const chart *self, double value, const char *label)
{
    const double y = y_of(self, value);
    cf_page_add(self->page,
                "<path d='M%.1f %.1fh%.1f' stroke='#e5e8eb'/><text x='%.1f' y='%.1f' "
                "text-anchor='end'>%s</text>",
                (double)LEFT, y, (double)WIDTH, LEFT - 6.0, y + 4, label);
}

static bool is_named(const chart *self, double value)
{
    CF_EACH (name, self->signal, "value_names")
        if (cf_stored_number(name, "value") == value)
            return true;
    return false;
}

static bool add_named_levels(const chart *self)
{
    for (size_t i = 1; i < json_array_size(self->points); i += 2)
        if (!is_named(self, number_at(self->points, i)))
            return false;
    CF_EACH (name, self->signal, "value_names") {
        const double value = cf_stored_number(name, "value");
        const char *text = cf_stored_text(name, "name");
        if (value > self->low && value < self->high)
            add_level(self, value,
                      *text && strlen(text) <= MAX_TICK_NAME
                          ? text
                          : cf_arena_printf(&self->page->arena, "%.9g", value));
    }
    return true;
}

static void add_axes(const chart *self)
{
    cf_page *page = self->page;
    if (!add_named_levels(self)) {
        const double step = fmax(cf_tick_step(self->high - self->low, 6), self->is_whole);
        for (int i = 0; i < MAX_TICKS && (ceil(self->low / step) + i) * step <= self->high; i++) {
            const double value = (ceil(self->low / step) + i) * step + 0.0;
            add_level(self, value, cf_arena_printf(&page->arena, "%.9g", value));
        }
    }
    const double step_s = cf_tick_step(self->end_s, 10);
    for (int i = 0; i < MAX_TICKS && step_s > 0 && i * step_s <= self->end_s; i++)
        cf_page_add(page,
                    "<path d='M%.1f %.1fv4' stroke='#59636e'/><text x='%.1f' y='%.1f' "
                    "text-anchor='middle'>%.9g s</text>",
                    x_of(self, i * step_s), (double)TOP + HEIGHT, x_of(self, i * step_s),
                    TOP + HEIGHT + 17.0, i * step_s);
    cf_page_add(page, "<path d='M%.1f %.1fv%.1fh%.1f' fill='none' stroke='#59636e'/>", (double)LEFT,
                (double)TOP, (double)HEIGHT, (double)WIDTH);
}

static void add_phases(const chart *self)
{
    double from_s = 0;
    CF_EACH (phase, self->page->chief, "phases") {
        const json_t *until = json_object_get(phase, "until_s");
        const double until_s = json_is_number(until) ? json_number_value(until) : self->end_s;
        /* Its own viewport cuts a name that is longer than its phase. */
        cf_page_add(self->page,
                    "<svg x='%.1f' width='%.1f'><rect width='100%%' height='%.1f' fill='%s'/>"
                    "<text x='4' y='13'>%s</text></svg>",
                    x_of(self, from_s), fmax(x_of(self, until_s) - x_of(self, from_s), 0),
                    (double)TOP + HEIGHT, phase_at % 2 ? "#f1f3f5" : "none",
                    cf_stored_text(phase, "name"));
        from_s = until_s;
    }
}

/* ---- Bounds and values ---- */

static void add_bound(const chart *self, const json_t *claim, double from_s, double until_s)
{
    const json_t *min = json_object_get(claim, "min"), *max = json_object_get(claim, "max");
    const double top = y_of(self, max ? json_number_value(max) : self->high);
    const double bottom = y_of(self, min ? json_number_value(min) : self->low);
    const double middle = (x_of(self, from_s) + x_of(self, until_s)) / 2;
    const double width = fmax(x_of(self, until_s) - x_of(self, from_s), 8), x = middle - width / 2;
    const bool is_bound = cf_stored_flag(claim, "is_bound");
    if (is_bound)
        cf_page_add(self->page,
                    "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='#009e73' "
                    "opacity='0.14'/>",
                    x, top, width, fmax(bottom - top, 0));
    for (int i = 0; i < 2; i++) {
        const double value = json_number_value(i ? max : min);
        if ((i ? max : min) && value > self->low && value < self->high)
            cf_page_add(
                self->page,
                "<path class='bound' d='M%.1f %.1fh%.1f' stroke='#007a58' stroke-dasharray='%s'/>",
                x, i ? top : bottom, width, is_bound ? "none" : "2 5");
    }
}

static void add_bounds(const chart *self)
{
    CF_EACH (claim, self->signal, "claims") {
        const json_t *spans = json_object_get(claim, "spans_s");
        const bool has_bound = json_object_get(claim, "min") || json_object_get(claim, "max");
        for (size_t i = 0; has_bound && i + 1 < json_array_size(spans); i += 2)
            add_bound(self, claim, number_at(spans, i), number_at(spans, i + 1));
    }
}

/* In steps, as a receiver holds each value until the next. */
static void add_line(const chart *self)
{
    cf_page_add(self->page, "<path class='line' fill='none' stroke='#0072b2' stroke-width='1.5' "
                            "stroke-linejoin='round' d='");
    const size_t count = json_array_size(self->points) / 2;
    double x = 0, y = 0;
    for (size_t i = 0; i < count; i++) {
        const double before = y;
        x = x_of(self, number_at(self->points, 2 * i));
        y = y_of(self, number_at(self->points, 2 * i + 1));
        if (!i || y != before || i + 1 == count)
            cf_page_add(self->page, i ? "H%.1fV%.1f" : "M%.1f %.1f", x, y);
    }
    cf_page_add(self->page, "'/><circle cx='%.1f' cy='%.1f' r='2.5' fill='#0072b2'/>", x, y);
}

/* ---- Lanes ---- */

typedef struct {
    const char *name, *colour;
    bool is_marked[WIDTH + 1];
    bool has_marks;
    double first_s;
} lane;

static void mark(const chart *self, lane *into, const json_t *times)
{
    const double first_s = cf_stored_number(times, "first_s");
    const double last_s = fmax(first_s, cf_stored_number(times, "last_s"));
    for (long x = lround(x_of(self, first_s)); x <= lround(x_of(self, last_s)); x++)
        into->is_marked[x - LEFT] = true;
    into->first_s = into->has_marks ? fmin(into->first_s, first_s) : first_s;
    into->has_marks = true;
}

static void mark_all(const chart *self, lane *into, const json_t *owner, const char *list)
{
    CF_EACH (cause, owner, list) {
        CF_EACH (times, cause, "timeline")
            mark(self, into, times);
        if (!json_object_get(cause, "timeline") &&
            json_is_number(json_object_get(cause, "first_s")))
            mark(self, into, cause);
    }
}

static void add_lane(const chart *self, const lane *of, double y)
{
    cf_page_add(self->page,
                "<g class='%s' fill='%s'><title>%s, first at %.9g s</title><text x='%.1f' "
                "y='%.1f' text-anchor='end'>%s</text><path d='M%.1f %.1fV%.1f' stroke='%s' "
                "opacity='0.6'/>",
                of->name, of->colour, of->name, of->first_s, LEFT - 6.0, y + 11, of->name,
                x_of(self, of->first_s), (double)TOP, (double)TOP + HEIGHT, of->colour);
    for (int x = 0, from = 0; x <= WIDTH; x++) {
        from = x && of->is_marked[x - 1] ? from : x;
        if (of->is_marked[x] && (x == WIDTH || !of->is_marked[x + 1]))
            cf_page_add(self->page, "<rect x='%.1f' y='%.1f' width='%.1f' height='12'/>",
                        LEFT + from - 1.5, y + 1, x - from + 3.0);
    }
    cf_page_add(self->page, "</g>");
}

/* ---- The section ---- */

static void add_chart(chart *self, const char *title)
{
    lane lanes[] = {{.name = "failure", .colour = "#b3261e"},
                    {.name = "refusal", .colour = "#b36b00"},
                    {.name = "leak", .colour = "#8a3ab9"}};
    mark_all(self, &lanes[0], self->signal, "claims");
    mark_all(self, &lanes[1], self->page->chief, "refusals");
    mark_all(self, &lanes[2], self->page->chief, "leaks");
    double y = TOP + HEIGHT + AXIS;
    cf_page_add(self->page,
                "<svg class='signal' role='img' aria-label='%s over time' viewBox='0 0 %.1f %.1f' "
                "font-size='12' fill='#424a53'>",
                title, (double)LEFT + WIDTH + RIGHT,
                y + LANE * (lanes[0].has_marks + lanes[1].has_marks + lanes[2].has_marks));
    find_range(self);
    add_phases(self);
    add_axes(self);
    add_bounds(self);
    add_line(self);
    for (size_t i = 0; i < CF_COUNT(lanes); i++) {
        if (lanes[i].has_marks)
            add_lane(self, &lanes[i], y);
        y += LANE * lanes[i].has_marks;
    }
    cf_page_add(self->page, "</svg>\n");
}

static void add_claims(cf_page *page, const json_t *signal)
{
    size_t count = 0;
    for (int failed = 1; failed >= 0; failed--) {
        CF_EACH (claim, signal, "claims") {
            const json_t *verdict =
                cf_stored_item(page->chief, "expectations", cf_stored_count(claim, "expectation"));
            if (cf_stored_is(verdict, "state", "failed") == failed && count++ < MAX_CLAIMS_LISTED)
                cf_page_add(page, "<div class='note'><b class='state %s'>%s</b> %s%s%s</div>\n",
                            failed                                     ? "bad"
                            : cf_stored_is(verdict, "state", "passed") ? "good"
                                                                       : "plain",
                            cf_stored_text(verdict, "state"), cf_stored_text(verdict, "claim"),
                            failed ? ", but " : "",
                            failed ? cf_stored_text(verdict, "finding") : "");
        }
    }
    if (count > MAX_CLAIMS_LISTED)
        cf_page_add(page, "<div class='note'>and %zu more</div>\n", count - MAX_CLAIMS_LISTED);
}

static void add_signal(cf_page *page, const json_t *signal)
{
    const char *unit = cf_stored_text(signal, "unit");
    const char *title = cf_arena_printf(&page->arena, "%s.%s", cf_stored_text(signal, "message"),
                                        cf_stored_text(signal, "signal"));
    cf_page_add(page, "<div style='break-inside: avoid'><h3>%s%s%s%s</h3>\n", title,
                *unit ? " (" : "", unit, *unit ? ")" : "");
    add_claims(page, signal);
    chart self = {page, signal, json_object_get(signal, "points"),
                  .end_s = cf_stored_number(page->chief, "simulated_s")};
    if (json_array_size(self.points) >= 2)
        add_chart(&self, title);
    else
        cf_page_add(page, "<p class='warn'>No frame had a value for it.</p>\n");
    cf_page_add(page, "</div>\n");
}

void cf_page_signals(cf_page *self)
{
    const char *path =
        cf_arena_printf(&self->arena, "%s/" CF_SIGNALS_FILE, self->subject->chief->folder);
    if (access(path, F_OK) != 0)
        return;
    cf_diag ignored = {0};
    json_t *root = cf_stored_load(path, &ignored);
    cf_diag_free(&ignored);
    cf_page_section(self, "signals", "Signals");
    cf_page_name_chief(self);
    if (root) {
        cf_page_add(
            self,
            "<p class='note'>Green is what an expectation allows. A dotted line is a value "
            "that triggers or answers. The lanes have every refusal and leak of the run.%s</p>\n",
            cf_stored_flag(root, "has_all")
                ? ""
                : " There are more signals than are drawn; those that failed come first.");
    } else {
        cf_diag_warn(self->diag, CF_IN_FILE(path), "it cannot be read; make the results again");
        cf_page_add(self, "<p class='warn'>" CF_SIGNALS_FILE " cannot be read.</p>\n");
    }
    CF_EACH (signal, root, "signals")
        add_signal(self, signal);
    json_decref(root);
}
