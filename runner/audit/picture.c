/* audit.dot: an arrow for each pair of ECUs between which a frame can pass. */
#include "runner/audit/audit.h"

/* Past this many arrows, their names would hide them. */
enum { MAX_NAMES = 3, MAX_NAMED_ARROWS = 40 };

typedef enum { PLAIN, RELEASED, FORGED } arrow_kind;
enum { KINDS = FORGED + 1 };

typedef struct {
    const cf_topic *topics[MAX_NAMES];
    const cf_topic *latest;
    size_t count;
} arrow;

/* Within quotes. Graphviz gives backslashes and entities a meaning there. */
static void add_quoted(cf_text *out, const char *text)
{
    for (; *text; text++) {
        if (*text == '&')
            cf_text_printf(out, "&amp;");
        else
            cf_text_printf(out, "%s%c", *text == '"' || *text == '\\' ? "\\" : "", *text);
    }
}

static void add_line(cf_text *out, const char *prefix, const char *text)
{
    cf_text_printf(out, "\\n%s", prefix);
    add_quoted(out, text);
}

static void draw_ecu(const cf_audit *self, const cf_ecu_spec *ecu, cf_text *out, cf_arena *arena)
{
    const cf_lattice *lattice = &self->scenario->network.lattice;
    const cf_principal *principal = &ecu->principal;
    const bool is_unproved = self->graph.build->unproved[principal->index];
    cf_text_printf(out, "  e%zu [label=\"", principal->index);
    add_quoted(out, ecu->name);
    if (principal->raw || is_unproved)
        add_line(out, "", principal->raw ? "raw" : "unproved");
    if (!principal->raw && lattice->count)
        add_line(out, "label ", cf_lattice_name(lattice, principal->label, arena));
    if (!principal->raw && principal->clearance != principal->label)
        add_line(out, "clearance ", cf_lattice_name(lattice, principal->clearance, arena));
    cf_text_printf(out, "\"%s];\n",
                   principal->raw ? ", fillcolor=\"#f8d3d0\""
                   : is_unproved  ? ", fillcolor=\"#fdeec2\""
                                  : "");
}

static void add_to_arrows(const cf_graph *graph, const cf_write *write, unsigned phase,
                          arrow *arrows)
{
    const cf_write_verdict verdict = cf_graph_try(graph, write, cf_write_least_label(write), phase);
    const cf_audience audience = graph->audiences[write->topic->index];
    /* Multi-level code may write at its own label, and from higher up through a release. */
    const bool is_released =
        verdict.release ||
        (write->means == CF_BY_CODE &&
         cf_graph_try(graph, write, write->ecu->principal.clearance, phase).release);
    const arrow_kind kind = write->ecu->principal.raw ? FORGED : is_released ? RELEASED : PLAIN;
    for (size_t i = 0; !verdict.refused && i < audience.count; i++) {
        arrow *to = &arrows[audience.ecus[i] * KINDS + kind];
        if (to->latest == write->topic ||
            !cf_graph_delivers(graph, write, verdict.label, audience.ecus[i]))
            continue;
        to->latest = write->topic;
        if (to->count++ < MAX_NAMES)
            to->topics[to->count - 1] = write->topic;
    }
}

/* By receiver, then by kind. Writes of one topic are taken together, so each counts once. */
static arrow *find_arrows(const cf_graph *graph, size_t ecu, cf_arena *arena)
{
    arrow *arrows = CF_ARENA_NEW(arena, arrow, graph->scenario->ecu_count * KINDS);
    const size_t first = graph->first_writes[ecu], end = graph->first_writes[ecu + 1];
    for (size_t topic = 0; topic < graph->topic_count; topic++)
        for (size_t i = first; i < end; i++)
            for (unsigned phase = 0; graph->writes[i].topic->index == topic &&
                                     phase < graph->scenario->network.phase_count;
                 phase++)
                add_to_arrows(graph, &graph->writes[i], phase, arrows);
    return arrows;
}

static void draw_arrow(const arrow *self, size_t from, size_t place, bool is_crowded, cf_text *out)
{
    static const char *const headings[KINDS] = {"", "released:\\n", "can send:\\n"};
    static const char *const styles[KINDS] = {
        "", ", color=\"#b35900\", fontcolor=\"#b35900\", penwidth=2",
        ", color=\"#b3261e\", fontcolor=\"#b3261e\", style=dashed"};
    const size_t kind = place % KINDS;
    cf_text_printf(out, "  e%zu -> e%zu [%s=\"%s", from, place / KINDS,
                   is_crowded && kind != RELEASED ? "tooltip" : "label", headings[kind]);
    for (size_t i = 0; i < self->count && i < MAX_NAMES; i++) {
        cf_text_printf(out, "%s", i ? "\\n" : "");
        add_quoted(out, self->topics[i]->full_name);
    }
    if (self->count > MAX_NAMES)
        cf_text_printf(out, "\\nand %zu more", self->count - MAX_NAMES);
    cf_text_printf(out, "\"%s];\n", styles[kind]);
}

void cf_audit_draw(const cf_audit *self, cf_text *out)
{
    const size_t count = self->scenario->ecu_count;
    cf_arena arena = {0};
    arrow **arrows = CF_ARENA_NEW(&arena, arrow *, count);
    size_t total = 0;
    for (size_t from = 0; from < count; from++) {
        arrows[from] = find_arrows(&self->graph, from, &arena);
        for (size_t i = 0; i < count * KINDS; i++)
            total += arrows[from][i].count != 0;
    }
    const bool is_crowded = total > MAX_NAMED_ARROWS;
    cf_text_printf(out, "digraph flows {\n  graph [%s, fontname=Helvetica, labelloc=t, label=\"",
                   is_crowded ? "layout=circo, outputorder=edgesfirst" : "rankdir=LR");
    add_quoted(out, self->scenario->name);
    cf_text_printf(out,
                   ": direct flows in %s mode\"];\n"
                   "  node [shape=box, style=\"rounded,filled\", fillcolor=\"#e8eef7\", "
                   "fontname=Helvetica, fontsize=12];\n"
                   "  edge [color=\"#555555\", fontname=Helvetica, fontsize=10];\n",
                   cf_mode_names[self->mode]);
    for (size_t i = 0; i < count; i++)
        draw_ecu(self, &self->scenario->ecus[i], out, &arena);
    for (size_t from = 0; from < count; from++) {
        for (size_t i = 0; i < count * KINDS; i++)
            if (arrows[from][i].count)
                draw_arrow(&arrows[from][i], from, i, is_crowded, out);
        for (size_t to = from + 1; to < count; to++)
            if (self->graph.build->escapes[from] && self->graph.build->escapes[to])
                cf_text_printf(
                    out, "  e%zu -> e%zu [label=\"round the bus\", dir=both, style=dotted];\n",
                    from, to);
    }
    cf_text_printf(out, "}\n");
    cf_arena_free(&arena);
}
