/* Who can reach whom, from the audit that a run keeps in its summary. */
#include "runner/html/page.h"

enum { MAX_MATRIX = 40, MAX_UNFOLDED = 60, MAX_LISTED = 5000 };

/* From the most harmless. The audit gives a path with a release only if there is no other, but it
 * may give one through an unproved ECU where there is a free one too. */
typedef enum { NO_FLOW, BY_RELEASE, IF_UNPROVED, BY_POLICY } way;

static const struct {
    const char *sign, *colour, *words;
} ways[] = {
    [BY_RELEASE] = {"R", "via", "only by a release"},
    [IF_UNPROVED] = {"?", "warn", "at least by an unproved ECU"},
    [BY_POLICY] = {"\u25CF", "plain", "freely"},
};

static way way_of(const json_t *flow)
{
    CF_EACH (hop, flow, "path")
        if (cf_stored_flag(hop, "unproved"))
            return IF_UNPROVED;
    return cf_stored_flag(flow, "needs_release") ? BY_RELEASE : BY_POLICY;
}

static size_t place_of(const cf_page *self, const char *name)
{
    CF_EACH (ecu, self->chief, "ecus")
        if (cf_stored_is(ecu, "name", name))
            return ecu_at;
    return MAX_MATRIX;
}

static void add_matrix(cf_page *self, const json_t *audit)
{
    way cells[MAX_MATRIX + 1][MAX_MATRIX + 1] = {0};
    CF_EACH (flow, audit, "flows") {
        way *cell = &cells[place_of(self, cf_stored_text(flow, "from"))]
                          [place_of(self, cf_stored_text(flow, "to"))];
        *cell = way_of(flow) > *cell ? way_of(flow) : *cell;
    }
    cf_page_add(self,
                "<div class='table'><table class='matrix'><tr><td class='note'>from \u2193 to "
                "\u2192");
    CF_EACH (to, self->chief, "ecus")
        cf_page_add(self, "<th scope='col'><span>%s</span>", cf_stored_text(to, "name"));
    CF_EACH (from, self->chief, "ecus") {
        cf_page_add(self, "\n<tr><th scope='row'>%s", cf_stored_text(from, "name"));
        CF_EACH (to, self->chief, "ecus") {
            const way cell = cells[from_at][to_at];
            if (cell == NO_FLOW)
                cf_page_add(self, from == to ? "<td class='self'>" : "<td>");
            else
                cf_page_add(self, "<td class='%s' title='%s to %s: %s'>%s", ways[cell].colour,
                            cf_stored_text(from, "name"), cf_stored_text(to, "name"),
                            ways[cell].words, ways[cell].sign);
        }
    }
    cf_page_add(self, "</table></div>\n<p class='note'>");
    for (way each = BY_POLICY; each > NO_FLOW; each--)
        cf_page_add(self, "<b class='state %s'>%s</b> %s &nbsp; ", ways[each].colour,
                    ways[each].sign, ways[each].words);
    cf_page_add(self, "</p>\n");
}

static void add_step(cf_page *self, const json_t *hop)
{
    const char *message = cf_page_message(hop, "full_name", "message");
    const json_t *release = json_object_get(hop, "release"), *label = json_object_get(hop, "label");
    const bool is_journal = cf_stored_is(hop, "by", "journal");
    cf_page_add(self, "<i>%s</i>", *message ? message : is_journal ? "a refusal" : "round the bus");
    if (*message && json_array_size(label))
        cf_page_add(self, " <span class='note'>%s</span>", cf_page_label(self, label));
    else if (*message && json_is_string(label) &&
             cf_stored_length(json_object_get(self->chief, "lattice"), "labels") > 1)
        cf_page_add(self, " <span class='note'>[%s]</span>", cf_page_label(self, label));
    if (json_is_object(release))
        cf_page_add(self, " (released: %s)", cf_stored_text(release, "reason"));
    else if (is_journal && *message)
        cf_page_add(self, " (refused)");
    if (cf_stored_is(hop, "by", "forgery"))
        cf_page_add(self, " (forged)");
    if (cf_stored_flag(hop, "unseen"))
        cf_page_add(self, " (if it wrote that)");
    if (*cf_stored_text(hop, "earlier_phase"))
        cf_page_add(self, " (in %s)", cf_stored_text(hop, "earlier_phase"));
    if (*cf_stored_text(hop, "to"))
        cf_page_add(self, " \u2192 %s%s", is_journal ? "the journal of " : "",
                    cf_stored_text(hop, "to"));
}

void cf_page_path(cf_page *self, const json_t *flow)
{
    CF_EACH (hop, flow, "path") {
        if (cf_stored_is(hop, "by", "own")) {
            cf_page_add(self, "%s has that label itself", cf_stored_text(hop, "to"));
            continue;
        }
        if (*cf_stored_text(hop, "from"))
            cf_page_add(self, "%s%s \u2192 ", hop_at ? "" : cf_stored_text(hop, "from"),
                        cf_stored_flag(hop, "unproved") ? " (unproved)" : "");
        add_step(self, hop);
    }
}

static void add_flow(cf_page *self, const json_t *flow)
{
    const way how = way_of(flow);
    const char *phases = cf_stored_join(json_object_get(flow, "phases"), ", ", &self->arena);
    if (cf_stored_length(flow, "phases") == cf_stored_length(self->chief, "phases"))
        phases = "always";
    cf_page_row(self);
    cf_page_add(self, "<td>%s<td>%s<td><b class='state %s'>%s</b><td>%s<td>",
                cf_stored_text(flow, "from"), cf_stored_text(flow, "to"), ways[how].colour,
                ways[how].words, phases);
    cf_page_path(self, flow);
}

/* Those that need a release or a leak, then those of a labeled message, then the rest. */
static int rank_of(const cf_page *self, const json_t *flow)
{
    const json_t *bottom = json_object_get(
        cf_stored_item(json_object_get(self->chief, "lattice"), "labels", 0), "label");
    const json_t *label = json_object_get(cf_stored_item(flow, "path", 0), "label");
    return way_of(flow) != BY_POLICY ? 0 : label && !json_equal(label, bottom) ? 1 : 2;
}

static void add_flows(cf_page *self, const json_t *audit)
{
    const size_t count = cf_stored_length(audit, "flows");
    if (cf_stored_length(self->chief, "ecus") <= MAX_MATRIX && !cf_stored_flag(audit, "narrowed"))
        add_matrix(self, audit);
    if (count > MAX_UNFOLDED)
        cf_page_add(
            self, "<details class='long'><summary>One path for each of %s%zu flows</summary>\n",
            count > MAX_LISTED ? cf_arena_printf(&self->arena, "%d of the ", MAX_LISTED) : "",
            count);
    cf_page_table(self, "From|To|How|When|One path");
    for (int rank = 0; rank < 3; rank++)
        CF_EACH (flow, audit, "flows")
            if (self->rows < MAX_LISTED && rank_of(self, flow) == rank)
                add_flow(self, flow);
    cf_page_table_end(self);
    if (count > MAX_UNFOLDED)
        cf_page_add(self, "</details>\n");
}

void cf_page_reach(cf_page *self)
{
    const json_t *audit = self->subject->kind == CF_SUBJECT_AUDIT
                              ? self->chief
                              : json_object_get(self->chief, "audit");
    cf_page_section(self, "reach", "Who can reach whom");
    if (!json_is_array(json_object_get(audit, "flows"))) {
        cf_page_add(self,
                    "<p class='note'>The run kept no audit of each pair of ECUs, as it keeps none "
                    "of a very large network. <code>canflow audit</code> lists the flows.</p>\n");
    } else {
        cf_page_add(self, "<p class='note'>What the scenario allows in mode %s%s.</p>\n",
                    self->subject->chief->mode,
                    cf_stored_flag(audit, "narrowed") ? ", as far as the question concerns it"
                    : audit == self->chief            ? ""
                                                      : ", whether or not it happened in this run");
        if (cf_stored_length(audit, "flows"))
            add_flows(self, audit);
        else
            cf_page_add(self, "<p>There is no flow.</p>\n");
    }
    if (!cf_stored_length(audit, "findings"))
        return;
    cf_page_table(self, "Wider than needed|Where");
    CF_EACH (finding, audit, "findings") {
        cf_page_row(self);
        cf_page_cell(self, cf_stored_text(finding, "text"));
        cf_page_place(self, finding);
    }
    cf_page_table_end(self);
}
