/* Refusals and releases over time: a lane for each cause. */
#include "runner/html/page.h"

#include <math.h>

typedef struct {
    cf_page *page;
    const json_t *summary;
    double end_s;
} chart;

static double percent(const chart *self, double time_s)
{
    return self->end_s > 0 ? fmin(100 * time_s / self->end_s, 100) : 0;
}

static void add_axis(const chart *self)
{
    cf_page *page = self->page;
    cf_page_add(page, "<th class='lane'><svg height='34'>");
    double from_s = 0;
    CF_EACH (phase, self->summary, "phases") {
        const json_t *until = json_object_get(phase, "until_s");
        const double until_s = json_is_number(until) ? json_number_value(until) : self->end_s;
        /* Its own viewport cuts a name that is longer than its phase. */
        cf_page_add(page,
                    "<svg x='%.2f%%' width='%.2f%%'><title>%s</title><rect class='phase' "
                    "width='1' height='16'/><text x='4' y='12'>%s</text></svg>",
                    percent(self, from_s), percent(self, until_s) - percent(self, from_s),
                    cf_stored_text(phase, "name"), cf_stored_text(phase, "name"));
        from_s = until_s;
    }
    if (self->end_s > 1e-9) {
        const double power = pow(10, floor(log10(self->end_s / 3))), ratio = self->end_s / power;
        const double step_s = power * (ratio > 15 ? 5 : ratio > 6 ? 2 : 1);
        for (int i = 0; i * step_s <= self->end_s; i++)
            cf_page_add(page, "<text class='tick' x='%.2f%%' y='31'>%.9g s</text>",
                        percent(self, i * step_s), i * step_s);
    }
    cf_page_add(page, "</svg>");
}

static void add_lane(const chart *self, const json_t *cause, const char *colour)
{
    cf_page *page = self->page;
    cf_page_add(page, "<td class='lane'><svg height='22' class='%s'>", colour);
    CF_EACH (mark, cause, "timeline") {
        const double first_s = cf_stored_number(mark, "first_s");
        const double last_s = cf_stored_number(mark, "last_s");
        cf_page_add(page, "<rect x='%.2f%%' width='%.2f%%' height='22'><title>",
                    percent(self, first_s), fmax(percent(self, last_s - first_s), 0.3));
        if (cf_stored_count(mark, "count") > 1)
            cf_page_add(page, "%zu times from %.12g s to ", cf_stored_count(mark, "count"),
                        first_s);
        cf_page_add(page, "%.12g s</title></rect>", last_s);
    }
    cf_page_add(page, "</svg>");
}

static void add_refusal(const chart *self, const json_t *refusal)
{
    cf_page *page = self->page;
    cf_page_row(page);
    cf_page_state(page, "refused");
    cf_page_add(page, "<td class='prose'><b>%s</b>: %s %s<div class='note'>%s does not flow to %s",
                cf_stored_text(refusal, "ecu"), cf_stored_text(refusal, "operation"),
                cf_page_message(refusal, "full_name", "message"),
                cf_page_label(page, json_object_get(refusal, "from")),
                cf_page_label(page, json_object_get(refusal, "to")));
    if (*cf_stored_text(refusal, "at"))
        cf_page_add(page, ", at %s", cf_stored_text(refusal, "at"));
    if (*cf_stored_text(refusal, "raised_by") || *cf_stored_text(refusal, "raised_at"))
        cf_page_add(page, "; the label rose");
    if (*cf_stored_text(refusal, "raised_by"))
        cf_page_add(page, " with %s", cf_page_message(refusal, "raised_by_full_name", "raised_by"));
    if (*cf_stored_text(refusal, "raised_at"))
        cf_page_add(page, " at %s", cf_stored_text(refusal, "raised_at"));
    cf_page_add(page, "</div>");
    cf_page_number(page, json_object_get(refusal, "count"));
    add_lane(self, refusal, "bad");
}

static void add_leak(const chart *self, const json_t *leak)
{
    cf_page *page = self->page;
    cf_page_row(page);
    cf_page_add(page,
                "<td><b class='state bad'>leaked</b><td class='prose'><b>%s</b>: write %s<div "
                "class='note'><a href='#%sleaks'>%s</a>, at %s</div>",
                cf_stored_text(leak, "ecu"), cf_stored_text(leak, "full_name"), page->prefix,
                cf_stored_text(leak, "kind"), cf_stored_text(leak, "at"));
    cf_page_number(page, json_object_get(leak, "count"));
    add_lane(self, leak, "bad");
}

static void add_release(const chart *self, const json_t *release)
{
    cf_page *page = self->page;
    cf_page_row(page);
    cf_page_state(page, cf_stored_count(release, "uses") ? "released" : "unused");
    cf_page_add(page, "<td class='prose'><b>%s</b>: write %s<div class='note'>from %s: %s</div>",
                cf_stored_text(release, "ecu"), cf_page_message(release, "full_name", "message"),
                cf_page_label(page, json_object_get(release, "from")),
                cf_stored_text(release, "reason"));
    cf_page_number(page, json_object_get(release, "uses"));
    add_lane(self, release, "via");
}

static void add_chart(cf_page *page, const json_t *summary)
{
    const chart self = {page, summary, cf_stored_number(summary, "simulated_s")};
    if (!cf_stored_length(summary, "refusals") && !cf_stored_length(summary, "releases") &&
        !cf_stored_length(summary, "leaks")) {
        cf_page_add(page, "<p>Nothing was refused, and the scenario has no release.</p>\n");
        return;
    }
    cf_page_table(page, "Event|Cause|>Times");
    add_axis(&self);
    CF_EACH (leak, summary, "leaks")
        add_leak(&self, leak);
    CF_EACH (refusal, summary, "refusals")
        add_refusal(&self, refusal);
    CF_EACH (release, summary, "releases")
        add_release(&self, release);
    cf_page_table_end(page);
    if (cf_stored_count(summary, "unlisted_refusals"))
        cf_page_add(page, "<p class='warn'>%zu more refusals had causes that are not listed.</p>\n",
                    cf_stored_count(summary, "unlisted_refusals"));
}

static bool is_alike(const cf_view *a, const cf_view *b)
{
    static const char *const keys[] = {"leaks", "refusals", "releases", "simulated_s"};
    for (size_t i = 0; i < CF_COUNT(keys); i++)
        if (!json_equal(json_object_get(a->summary, keys[i]), json_object_get(b->summary, keys[i])))
            return false;
    return true;
}

/* Modes that have the same events share a chart. `off` has none, so it needs no chart. */
void cf_page_timeline(cf_page *self)
{
    cf_page_section(self, "timeline", "Refusals and releases");
    CF_EACH_VIEW (view, self) {
        if (!view->summary || (!strcmp(view->mode, "off") && view != self->subject->chief))
            continue;
        const char *modes = view->mode;
        bool is_first = true;
        CF_EACH_VIEW (other, self) {
            if (other == view || !strcmp(other->mode, "off") || !is_alike(view, other))
                continue;
            is_first &= other > view;
            modes = cf_arena_printf(&self->arena, "%s, %s", modes, other->mode);
        }
        if (is_first && self->subject->view_count > 1)
            cf_page_add(self, "<h3>%s</h3>\n", modes);
        if (is_first)
            add_chart(self, view->summary);
    }
}
