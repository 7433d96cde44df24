/* The verdict with what qualifies it, the expectations, and the proofs. */
#include "runner/html/page.h"

#include "runner/audit/assumptions.h"
#include "runner/sweep/results.h"

static double sum(const json_t *summary, const char *list, const char *key)
{
    double total = 0;
    CF_EACH (item, summary, list)
        total += cf_stored_number(item, key);
    return total;
}

static size_t count_state(const json_t *summary, const char *state)
{
    size_t count = 0;
    CF_EACH (expectation, summary, "expectations")
        count += cf_stored_is(expectation, "state", state);
    return count;
}

/* Leaves a paragraph open. */
static void add_title(cf_page *self, const char *name)
{
    const char *result = cf_subject_result(self->subject);
    cf_text_printf(&self->links, "<a href='#%sverdict'>", self->prefix);
    cf_text_add_xml(&self->links, *self->prefix ? name : "Verdict");
    cf_text_printf(&self->links, "</a>\n");
    cf_page_add(self, "<h1 id='%sverdict'>%s <b class='state %s'>%s</b></h1>\n<p class='note'>",
                self->prefix, name,
                !strcmp(result, "passed")   ? "good"
                : !strcmp(result, "failed") ? "bad"
                                            : "plain",
                result);
}

/* "2 of 2 expectations met; this rests on ..." */
static const char *word_result(cf_page *self, const json_t *summary)
{
    const size_t met = count_state(summary, "passed"), all = met + count_state(summary, "failed");
    return cf_arena_printf(
        &self->arena, "%s%s",
        all ? cf_arena_printf(&self->arena, "%zu of %zu expectations met", met, all)
            : "No expectation was checked",
        cf_stored_flag(summary, "passed")
            ? cf_assumptions_clause(json_object_get(summary, "assumptions"), &self->arena)
            : "");
}

static void add_heading(cf_page *self)
{
    const cf_subject *subject = self->subject;
    const json_t *root = subject->root;
    add_title(self, cf_stored_text(root, "scenario"));
    if (subject->kind == CF_SUBJECT_AUDIT) {
        cf_page_add(self,
                    "An audit of mode %s: what the scenario allows, found without a run.</p>\n",
                    cf_stored_text(root, "mode"));
        return;
    }
    if (subject->kind == CF_SUBJECT_SWEEP) {
        const cf_sweep_totals all = cf_sweep_totals_of(root, 0, cf_stored_length(root, "runs"));
        cf_page_add(self, "A sweep, simulated: %zu of %zu runs passed.</p>\n", all.passed,
                    all.runs);
        if (all.unproved)
            cf_page_add(self,
                        "<p class='warn'>Runs with an unproved ECU, whose leaks the checks can "
                        "miss: %zu.</p>\n",
                        all.unproved);
        return;
    }
    cf_page_add(self, "%s", subject->kind == CF_SUBJECT_RUN ? "One run" : "A comparison of modes");
    if (self->chief)
        cf_page_add(self, " of %.9g s with seed %zu", cf_stored_number(self->chief, "simulated_s"),
                    cf_stored_count(self->chief, "seed"));
    cf_page_add(self, ", %s", cf_stored_text(root, "timing"));
    if (*cf_stored_text(root, "guest"))
        cf_page_add(self, " in a guest (%s), whose times are not a real host&#39;s",
                    cf_stored_text(root, "guest"));
    cf_page_add(self, ".</p>\n");
}

static void add_counts(cf_page *self, const cf_view *view)
{
    const json_t *summary = view->summary;
    cf_page_row(self);
    cf_page_cell(self, view->mode);
    cf_page_state(self, view->result);
    if (!summary) {
        cf_page_add(self, "<td colspan='6'>");
        return;
    }
    const size_t met = count_state(summary, "passed");
    double withheld = 0;
    CF_EACH (message, summary, "messages") {
        json_t *receivers = json_object_get(message, "withheld");
        for (void *at = json_object_iter(receivers); at; at = json_object_iter_next(receivers, at))
            withheld += json_number_value(json_object_iter_value(at));
    }
    cf_page_add(self, "<td class='n'>%zu of %zu", met, met + count_state(summary, "failed"));
    const double counts[] = {
        sum(summary, "messages", "sent"),
        sum(summary, "refusals", "count") + cf_stored_number(summary, "unlisted_refusals"),
        sum(summary, "releases", "uses"), withheld, sum(summary, "messages", "dropped")};
    for (size_t i = 0; i < CF_COUNT(counts); i++)
        cf_page_add(self, "<td class='n'>%.0f", counts[i]);
}

static void add_caveats(cf_page *self, const cf_view *view)
{
    const json_t *summary = view->summary;
    if (!strcmp(view->result, "not proved"))
        cf_page_add(
            self,
            "<p class='warn'>%s did not run, as it is <a href='#%sproofs'>not proved</a>.</p>\n",
            view->mode, self->prefix);
    if (cf_stored_flag(summary, "interrupted"))
        cf_page_add(self, "<p class='bad'>In %s, the run was interrupted.</p>\n", view->mode);
    if (sum(summary, "buses", "lost") + sum(summary, "ecus", "lost") +
            sum(summary, "messages", "lost") >
        0)
        cf_page_add(self,
                    "<p class='warn'>In %s, frames were lost; of the expectations, only "
                    "max_latency knows of that.</p>\n",
                    view->mode);
    CF_EACH (ecu, summary, "ecus") {
        if (json_object_get(ecu, "ending") && !cf_stored_is(ecu, "state", "finished"))
            cf_page_add(self, "<p class='%s'>In %s, <b>%s</b> %s at %.9g s.</p>\n",
                        cf_stored_is(ecu, "state", "halted") ? "warn" : "bad", view->mode,
                        cf_stored_text(ecu, "name"), cf_stored_text(ecu, "ending"),
                        cf_stored_number(ecu, "ended_s"));
    }
    cf_page_leak_caveats(self, view);
    if (cf_stored_length(summary, "unproved"))
        cf_page_add(self,
                    "<p class='warn'>In %s, the checks can miss a leak by what is <a "
                    "href='#%sproofs'>unproved</a>: <b>%s</b>.</p>\n",
                    view->mode, self->prefix,
                    cf_stored_join(json_object_get(summary, "unproved"), ", ", &self->arena));
}

/* The counts and the caveats of the runs that are shown in full. */
static void add_views(cf_page *self)
{
    cf_page_table(self, "Mode|Result|>Expectations met|>Frames sent|>Refusals|>Releases|>Withheld|"
                        ">Dropped");
    CF_EACH_VIEW (view, self)
        add_counts(self, view);
    cf_page_table_end(self);
    CF_EACH_VIEW (view, self)
        add_caveats(self, view);
    if (self->chief && !strcmp(self->subject->chief->mode, "off"))
        cf_page_add(self, "<p class='warn'>Mode off enforces nothing.</p>\n");
    if (self->subject->kind == CF_SUBJECT_COMPARISON)
        cf_page_add(self, "<p class='note'>The verdict leaves out a mode that is not proved, and "
                          "in off it counts only the expectations that name that mode.</p>\n");
    if (cf_stored_count(self->chief, "default_label_frames"))
        cf_page_add(self, "<p class='note'>Frames that fell under default_label: %zu.</p>\n",
                    cf_stored_count(self->chief, "default_label_frames"));
}

void cf_page_verdict(cf_page *self)
{
    add_heading(self);
    const cf_subject *subject = self->subject;
    if (self->chief)
        cf_page_add(self, "<p class='result'>%s%s.</p>\n",
                    subject->kind == CF_SUBJECT_SWEEP
                        ? cf_arena_printf(&self->arena, "With %s, in %s: ", subject->caption,
                                          subject->chief->mode)
                    : subject->view_count > 1
                        ? cf_arena_printf(&self->arena, "In %s: ", subject->chief->mode)
                        : "",
                    word_result(self, self->chief));
    cf_page_questions(self);
    if (subject->kind == CF_SUBJECT_RUN || subject->kind == CF_SUBJECT_COMPARISON)
        add_views(self);
}

void cf_page_suite(cf_page *self)
{
    const cf_subject *whole = self->subject;
    size_t passed = 0;
    CF_EACH (row, whole->root, "scenarios")
        passed += cf_stored_is(row, "result", "passed");
    add_title(self, "Several scenarios");
    cf_page_add(self, "%zu of %zu passed.</p>\n", passed, whole->part_count);
    cf_page_table(self, "Scenario|Result|Why");
    CF_EACH (row, whole->root, "scenarios") {
        const json_t *summary = whole->parts[row_at].root;
        cf_page_row(self);
        if (summary)
            cf_page_add(self, "<td><a href='#s%zu-verdict'>%s</a>", row_at + 1,
                        cf_stored_text(row, "folder"));
        else
            cf_page_cell(self, cf_stored_text(row, "folder"));
        cf_page_state(self, cf_stored_text(row, "result"));
        cf_page_add(self, "<td class='prose'>%s",
                    summary ? word_result(self, summary)
                            : cf_stored_join(json_object_get(row, "reasons"), " ", &self->arena));
    }
    cf_page_table_end(self);
}

static bool has_failed(const cf_page *self, size_t index)
{
    CF_EACH_VIEW (view, self)
        if (cf_stored_is(cf_stored_item(view->summary, "expectations", index), "state", "failed"))
            return true;
    return false;
}

static void add_reliance(cf_page *self, const json_t *claim)
{
    enum { NAMES_SHOWN = 8 };
    if (cf_stored_length(claim, "relies_on")) {
        cf_page_add(self, "<div class='names'>relies on ");
        cf_page_names(self, json_object_get(claim, "relies_on"), NAMES_SHOWN);
        cf_page_add(self, "</div>");
    }
}

static void add_expectation(cf_page *self, const json_t *expectation, size_t index)
{
    cf_page_row(self);
    cf_page_place(self, expectation);
    cf_page_cell(self, cf_stored_text(expectation, "claim"));
    CF_EACH_VIEW (view, self) {
        const json_t *own = cf_stored_item(view->summary, "expectations", index);
        if (!view->summary)
            continue;
        cf_page_state(self, cf_stored_text(own, "state"));
        if (self->subject->view_count == 1 || cf_stored_is(own, "state", "failed") ||
            cf_stored_flag(own, "caveat"))
            cf_page_add(self, " %s", cf_stored_text(own, "finding"));
        if (view == self->subject->chief)
            add_reliance(self, own);
    }
}

void cf_page_expectations(cf_page *self)
{
    if (self->subject->kind == CF_SUBJECT_SWEEP) {
        cf_page_section(self, "detail", "In detail");
        cf_page_add(self,
                    "<p>From here on, the page shows the runs with <b>%s</b>. <code>canflow report "
                    "</code> on a folder under <code>runs/</code> shows any other.</p>\n",
                    self->subject->caption);
        add_views(self);
    }
    cf_page_section(self, "expectations", "Expectations");
    if (!cf_stored_length(self->chief, "expectations") &&
        !cf_stored_length(self->chief, "answers")) {
        cf_page_add(self, "<p>The scenario has none.</p>\n");
        return;
    }
    cf_page_table(self, "Where|Claim");
    CF_EACH_VIEW (view, self)
        if (view->summary)
            cf_page_add(self, "<th>%s", view->mode);
    for (int failed = 1; failed >= 0; failed--)
        CF_EACH (expectation, self->chief, "expectations")
            if (has_failed(self, expectation_at) == failed)
                add_expectation(self, expectation, expectation_at);
    CF_EACH (answer, self->chief, "answers") {
        cf_page_row(self);
        cf_page_add(self, "<td class='note'>command line<td>%s<td>%s",
                    cf_stored_text(answer, "question"), cf_stored_text(answer, "finding"));
        add_reliance(self, answer);
    }
    cf_page_table_end(self);
}

static void add_proof(cf_page *self, const json_t *ecu)
{
    cf_page_state(self,
                  cf_stored_text(ecu, json_object_get(ecu, "standing") ? "standing" : "proof"));
    if (cf_stored_flag(ecu, "assumes_memory_safety"))
        cf_page_add(self, " assuming memory safety");
    cf_page_add(self, " %s", cf_stored_text(ecu, "unproved"));
}

static void add_proof_table(cf_page *self)
{
    cf_page_add(
        self, "<p class='note'><b>proved</b>: in its code no check can fail, and no secret affects "
              "what an observer sees, but for releases. <b>watched</b>: not proved, but compared "
              "with its views in this run. <b>enforced</b>: code at one label, behind the guard. "
              "<b>unproved</b>: code that could leak unseen. <b>assumed</b>: no code, so the "
              "scenario stands in for it. <b>raw</b>: outside the library.</p>\n");
    cf_page_table(self, "ECU|Buses|Label|Clearance");
    CF_EACH_VIEW (view, self)
        if (view->summary)
            cf_page_add(self, "<th>%s", view->mode);
    CF_EACH (ecu, self->chief, "ecus") {
        cf_page_row(self);
        cf_page_cell(self, cf_stored_text(ecu, "name"));
        cf_page_cell(self, cf_stored_join(json_object_get(ecu, "buses"), ", ", &self->arena));
        cf_page_cell(self, cf_page_label(self, json_object_get(ecu, "label")));
        cf_page_cell(self, cf_page_label(self, json_object_get(ecu, "clearance")));
        CF_EACH_VIEW (view, self)
            if (view->summary)
                add_proof(self, cf_stored_item(view->summary, "ecus", ecu_at));
    }
    cf_page_table_end(self);
}

void cf_page_proofs(cf_page *self)
{
    cf_page_section(self, "proofs", "ECUs");
    if (self->chief)
        add_proof_table(self);
    CF_EACH_VIEW (view, self)
        if (!strcmp(view->result, "not proved"))
            cf_page_add(self, "<h3>%s <b class='state bad'>not proved</b></h3>\n<pre>%s</pre>\n",
                        view->mode,
                        cf_stored_join(json_object_get(view->row, "reasons"), "\n", &self->arena));
}
