/* Who can reach whom, from the audit that a run keeps in its summary. */
#include "runner/html/page.h"

enum { MAX_MATRIX = 40 };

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

static void add_flow(cf_page *self, const json_t *flow)
{
    const way how = way_of(flow);
    const char *phases = cf_stored_join(json_object_get(flow, "phases"), ", ", &self->arena);
    if (cf_stored_length(flow, "phases") == cf_stored_length(self->chief, "phases"))
        phases = "always";
    cf_page_row(self);
    cf_page_add(self, "<td>%s<td>%s<td><b class='state %s'>%s</b><td>%s<td>%s",
                cf_stored_text(flow, "from"), cf_stored_text(flow, "to"), ways[how].colour,
                ways[how].words, phases, cf_stored_text(flow, "from"));
    CF_EACH (hop, flow, "path") {
        const char *message = cf_stored_text(hop, "message");
        cf_page_add(self, " \u2192 <i>%s</i>", *message ? message : "round the bus");
        if (json_is_object(json_object_get(hop, "release")))
            cf_page_add(self, " (released: %s)",
                        cf_stored_text(json_object_get(hop, "release"), "reason"));
        if (*cf_stored_text(hop, "earlier_phase"))
            cf_page_add(self, " (in %s)", cf_stored_text(hop, "earlier_phase"));
        cf_page_add(self, " \u2192 %s", cf_stored_text(hop, "to"));
    }
}

static void add_flows(cf_page *self, const json_t *audit)
{
    if (cf_stored_length(self->chief, "ecus") <= MAX_MATRIX)
        add_matrix(self, audit);
    cf_page_table(self, "From|To|How|When|One path");
    for (int freely = 0; freely <= 1; freely++)
        CF_EACH (flow, audit, "flows")
            if ((way_of(flow) == BY_POLICY) == freely)
                add_flow(self, flow);
    cf_page_table_end(self);
}

void cf_page_reach(cf_page *self)
{
    const json_t *audit = json_object_get(self->chief, "audit");
    cf_page_section(self, "reach", "Who can reach whom");
    if (!json_is_array(json_object_get(audit, "flows"))) {
        cf_page_add(self, "<p class='warn'>The run kept no audit, as it keeps none of a very large "
                          "network. <code>canflow audit</code> lists the flows.</p>\n");
        return;
    }
    cf_page_add(self,
                "<p class='note'>What the scenario allows in mode %s, whether or not it happened "
                "in this run.</p>\n",
                self->subject->chief->mode);
    if (cf_stored_length(audit, "flows"))
        add_flows(self, audit);
    else
        cf_page_add(self, "<p>No ECU can reach another.</p>\n");
    if (!cf_stored_length(audit, "findings"))
        return;
    cf_page_table(self, ">Line|The audit also finds");
    CF_EACH (finding, audit, "findings") {
        cf_page_row(self);
        cf_page_number(self, json_object_get(finding, "line"));
        cf_page_cell(self, cf_stored_text(finding, "text"));
    }
    cf_page_table_end(self);
}
