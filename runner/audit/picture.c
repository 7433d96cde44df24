/* Each bus is a line with its ECUs in rows below it. ECUs on the same several buses share a box,
 * whose wire runs down the left side. Nothing is searched for, so a large network is as quick. */
#include "runner/audit/picture.h"

#include <stdlib.h>

#include "bus/policy/network.h"
#include "runner/output/stored.h"

/* In pixels. Names are monospaced, so their width is known. */
enum { WIDTH = 900, MARGIN = 12, LANE = 14, MIN_ROOM = 480 };
enum { CHIP_HEIGHT = 22, ROW = 32, GAP = 7, PADDING = 10, MAX_LETTERS = 28 };
#define LETTER 7.3

#define WIRE "#59636e"
#define FOUND "#b3261e"
#define RULED_OUT "#0067a3"

static const struct {
    const char *name, *fill, *stroke;
} styles[] = {
    {"proved", "#dcf3e5", "#0b6b3a"},  {"enforced", "#dceefa", "#0067a3"},
    {"watched", "#eee3fb", "#6639ba"}, {"unproved", "#ffd9b0", "#9a4a00"},
    {"raw", "#fde4e1", "#b3261e"},     {"assumed, and relied on", "#fff0cc", "#7a4f00"},
    {"assumed", "#ffffff", "#8c959f"},
};
enum { RELIED_ON = 5, ASSUMED };

/* The ECUs that are on one set of buses. */
typedef struct {
    uint64_t buses;
    size_t lane;
    double y; /* where its wire meets it */
    bool is_marked;
} group;

typedef struct {
    const json_t *result, *subject;
    const char *colour;           /* of what is marked */
    json_t *notes, *marked_buses; /* sets by name; a note is what stands over a marked ECU */
    json_t *relied;
    uint64_t *buses; /* by ECU */
    group *groups;
    size_t group_count, bus_count;
    double bus_y[CF_MAX_BUSES];
    double left, width, y;
    bool is_used[CF_COUNT(styles)];
    cf_text body;
    cf_arena arena;
} picture;

const json_t *cf_picture_subject(const json_t *result)
{
    const json_t *found = cf_stored_item(result, "answers", 0);
    CF_EACH (answer, result, "answers")
        if (cf_stored_length(answer, "path"))
            return answer;
    if (found)
        return found;
    CF_EACH (claim, result, "expectations") {
        if (cf_stored_length(claim, "path"))
            return claim;
        found = !found && json_object_get(claim, "wired") ? claim : found;
    }
    return found;
}

/* ---- What is marked ---- */

static void put(json_t *set, const char *name, const char *note)
{
    if (*name)
        json_object_set_new(set, name, json_string(note));
}

static void put_all(json_t *set, const json_t *object, const char *key, const char *note)
{
    CF_EACH (name, object, key)
        put(set, cf_stored_string(name), note);
}

static void find_marks(picture *self)
{
    const json_t *wired = json_object_get(self->subject, "wired");
    const size_t steps = cf_stored_length(self->subject, "path");
    self->colour = steps ? FOUND : RULED_OUT;
    put_all(self->relied, self->subject, "relies_on", "");
    CF_EACH (hop, self->subject, "path") {
        put(self->marked_buses, cf_stored_text(hop, "bus"), "");
        put(self->notes, cf_stored_text(hop, "from"),
            hop_at ? cf_arena_printf(&self->arena, "via %zu", hop_at) : "from");
        if (hop_at + 1 == steps)
            put(self->notes, cf_stored_text(hop, "to"), "to");
    }
    if (steps)
        return;
    put_all(self->marked_buses, wired, "buses", "");
    put_all(self->notes, wired, "bridges", "via");
    put_all(self->notes, wired, "from", "from");
    put(self->notes, cf_stored_text(wired, "to"), "to");
}

static const char *bus_name(const picture *self, size_t bus)
{
    return cf_stored_text(cf_stored_item(self->result, "buses", bus), "name");
}

static bool is_marked_bus(const picture *self, size_t bus)
{
    return json_object_get(self->marked_buses, bus_name(self, bus));
}

static size_t style_of(const picture *self, const json_t *ecu)
{
    if (json_object_get(self->relied, cf_stored_text(ecu, "name")))
        return RELIED_ON;
    size_t style = 0;
    while (style < ASSUMED && !cf_stored_is(ecu, "standing", styles[style].name))
        style++;
    return style;
}

static void start(picture *self, const json_t *result, const json_t *subject)
{
    const size_t buses = cf_stored_length(result, "buses"), ecus = cf_stored_length(result, "ecus");
    *self = (picture){result,
                      subject,
                      .notes = json_object(),
                      .marked_buses = json_object(),
                      .relied = json_object(),
                      .bus_count = buses < CF_MAX_BUSES ? buses : CF_MAX_BUSES};
    find_marks(self);
    self->buses = CF_ARENA_NEW(&self->arena, uint64_t, ecus);
    self->groups = CF_ARENA_NEW(&self->arena, group, ecus);
    CF_EACH (ecu, result, "ecus") {
        CF_EACH (name, ecu, "buses")
            for (size_t bus = 0; bus < self->bus_count; bus++)
                self->buses[ecu_at] |=
                    strcmp(cf_stored_string(name), bus_name(self, bus)) ? 0 : CF_BIT(bus);
        size_t at = 0;
        while (at < self->group_count && self->groups[at].buses != self->buses[ecu_at])
            at++;
        self->group_count += at == self->group_count;
        self->groups[at].buses = self->buses[ecu_at];
        self->groups[at].is_marked |=
            json_object_get(self->notes, cf_stored_text(ecu, "name")) != NULL;
    }
}

static void finish(picture *self)
{
    json_decref(self->notes);
    json_decref(self->marked_buses);
    json_decref(self->relied);
    cf_text_free(&self->body);
    cf_arena_free(&self->arena);
}

/* ---- Layout ---- */

static bool is_bridge(const group *self)
{
    return self->buses & (self->buses - 1);
}

static size_t first_bus(const group *self)
{
    return self->buses ? (size_t)__builtin_ctzll(self->buses) : CF_MAX_BUSES;
}

static size_t last_bus(const group *self)
{
    return (size_t)(63 - __builtin_clzll(self->buses));
}

/* Wires that pass no common bus share a lane. Returns how many lanes there are. */
static size_t assign_lanes(picture *self)
{
    size_t *ends = CF_ARENA_NEW(&self->arena, size_t, self->group_count), lanes = 0;
    for (size_t bus = 0; bus < self->bus_count; bus++) {
        for (group *one = self->groups; one < self->groups + self->group_count; one++) {
            if (!is_bridge(one) || first_bus(one) != bus)
                continue;
            while (one->lane < lanes && ends[one->lane] >= bus)
                one->lane++;
            lanes += one->lane == lanes;
            ends[one->lane] = last_bus(one);
        }
    }
    return lanes;
}

static size_t count_letters(const char *text, size_t most, size_t *size)
{
    size_t count = 0;
    for (*size = 0; text[*size] && (count < most || (text[*size] & 0xC0) == 0x80); ++*size)
        count += (text[*size] & 0xC0) != 0x80;
    return count;
}

static void add_text(picture *self, cf_text *out, double x, double y, const char *style,
                     const char *text, size_t most)
{
    size_t size;
    count_letters(text, most, &size);
    cf_text_printf(out, "<text x='%.0f' y='%.0f' %s>", x, y, style);
    cf_text_add_xml(
        out, cf_arena_printf(&self->arena, "%.*s%s", (int)size, text, text[size] ? "\u2026" : ""));
    cf_text_printf(out, "</text>");
}

static void add_box(cf_text *out, double x, double y, double width, size_t style, const char *mark)
{
    cf_text_printf(
        out, "<rect x='%.0f' y='%.0f' width='%.0f' height='%d' rx='4' fill='%s' stroke='%s'%s/>", x,
        y, width, CHIP_HEIGHT, styles[style].fill, mark ? mark : styles[style].stroke,
        mark                 ? " stroke-width='2.5'"
        : style >= RELIED_ON ? " stroke-dasharray='3 2'"
                             : "");
}

/* Draws the group's ECUs in rows from `y` on, the marked ones first, and moves `y` past them. */
static void draw_chips(picture *self, const group *one, cf_text *out)
{
    double x = self->left + PADDING;
    for (int marked = 1; marked >= 0; marked--) {
        CF_EACH (ecu, self->result, "ecus") {
            const char *name = cf_stored_text(ecu, "name");
            const char *note = json_string_value(json_object_get(self->notes, name));
            if (self->buses[ecu_at] != one->buses || (note != NULL) != marked)
                continue;
            const size_t letters = count_letters(name, MAX_LETTERS + 1, &(size_t){0});
            const double width = LETTER * (double)(letters > 4 ? letters : 4) + 14;
            if (x + width > self->width - MARGIN - PADDING) {
                x = self->left + PADDING;
                self->y += note ? ROW + 4 : ROW - 4;
            }
            const size_t style = style_of(self, ecu);
            self->is_used[style] = true;
            cf_text_printf(out, "<g><title>");
            cf_text_add_xml(out, name);
            cf_text_printf(out, ": %s</title>", styles[style].name);
            add_box(out, x, self->y, width, style, note ? self->colour : NULL);
            add_text(self, out, x + width / 2, self->y + 15,
                     "class='ecu' font-family='monospace' font-size='12' text-anchor='middle'",
                     name, MAX_LETTERS);
            if (note)
                add_text(self, out, x + 2, self->y - 4,
                         cf_arena_printf(&self->arena,
                                         "font-size='10' font-weight='bold' fill='%s'",
                                         self->colour),
                         note, MAX_LETTERS);
            cf_text_printf(out, "</g>\n");
            x += width + GAP;
        }
    }
    self->y += CHIP_HEIGHT;
}

static void draw_group(picture *self, group *one)
{
    const double top = self->y + 12;
    cf_text chips = {0};
    self->y = top + (one->is_marked ? 18 : PADDING);
    draw_chips(self, one, &chips);
    self->y += PADDING;
    one->y = (top + self->y) / 2;
    cf_text_printf(&self->body,
                   "<rect x='%.0f' y='%.0f' width='%.0f' height='%.0f' rx='6' fill='%s' "
                   "stroke='#c6ccd2'/>\n%s",
                   self->left, top, self->width - MARGIN - self->left, self->y - top,
                   is_bridge(one) ? "#e9ecef" : "#f8f9fa", chips.bytes);
    if (!is_bridge(one))
        cf_text_printf(&self->body, "<path d='M%.0f %.0fv12' stroke='%s' stroke-width='2'/>\n",
                       self->left + 24, top - 12,
                       one->is_marked && is_marked_bus(self, first_bus(one)) ? self->colour : WIRE);
    cf_text_free(&chips);
}

static void draw_bus(picture *self, size_t bus)
{
    const char *colour = is_marked_bus(self, bus) ? self->colour : WIRE;
    self->bus_y[bus] = self->y += 34;
    add_text(self, &self->body, self->left, self->y - 8,
             cf_arena_printf(&self->arena, "font-size='14' font-weight='bold' fill='%s'", colour),
             bus_name(self, bus), 80);
    cf_text_printf(&self->body, "<path d='M%d %.0fH%.0f' stroke='%s' stroke-width='4'/>\n", MARGIN,
                   self->y, self->width - MARGIN, colour);
    for (int bridges = 0; bridges <= 1; bridges++)
        for (group *one = self->groups; one < self->groups + self->group_count; one++)
            if (first_bus(one) == bus && is_bridge(one) == bridges)
                draw_group(self, one);
}

static void draw_wire(picture *self, const group *one)
{
    const double x = self->left - LANE * (double)(one->lane + 1);
    const char *colour = one->is_marked ? self->colour : WIRE;
    cf_text_printf(
        &self->body, "<path d='M%.0f %.0fV%.0fM%.0f %.0fH%.0f' stroke='%s' stroke-width='2'/>", x,
        self->bus_y[first_bus(one)], self->bus_y[last_bus(one)], x, one->y, self->left, colour);
    for (size_t bus = 0; bus < self->bus_count; bus++)
        if (one->buses & CF_BIT(bus))
            cf_text_printf(&self->body, "<circle cx='%.0f' cy='%.0f' r='5.5' fill='%s'/>", x,
                           self->bus_y[bus], colour);
    cf_text_printf(&self->body, "\n");
}

static void draw_legend(picture *self)
{
    double x = MARGIN;
    self->y += 16;
    for (size_t style = 0; style < CF_COUNT(styles); style++) {
        if (!self->is_used[style])
            continue;
        const double width = 6.6 * (double)strlen(styles[style].name) + 16;
        add_box(&self->body, x, self->y, width, style, NULL);
        add_text(self, &self->body, x + width / 2, self->y + 15,
                 "font-size='12' text-anchor='middle'", styles[style].name, MAX_LETTERS);
        x += width + GAP;
    }
    self->y += CHIP_HEIGHT + 18;
    const char *marks = cf_stored_length(self->subject, "path") ? "Red: the path. "
                        : self->subject ? "Blue: the wires that could carry it. "
                                        : "";
    add_text(
        self, &self->body, MARGIN, self->y, "font-size='12' fill='" WIRE "'",
        cf_arena_printf(&self->arena, "%s%s", marks,
                        self->left > MARGIN
                            ? "The ECUs of a dark box are on each bus where its wire has a dot."
                            : ""),
        200);
}

static const char *title_of(picture *self)
{
    if (!self->subject)
        return cf_arena_printf(&self->arena, "The wiring of %s",
                               cf_stored_text(self->result, "scenario"));
    return cf_arena_printf(&self->arena, "%s %s", cf_stored_text(self->subject, "question"),
                           cf_stored_length(self->subject, "path") ? "Yes." : "No.");
}

void cf_picture_svg(const json_t *result, const json_t *subject, cf_text *out)
{
    picture self;
    start(&self, result, subject);
    const size_t lanes = assign_lanes(&self);
    self.left = MARGIN + LANE * (double)(lanes ? lanes + 1 : 0);
    self.width = self.left + MIN_ROOM > WIDTH ? self.left + MIN_ROOM : WIDTH;
    add_text(&self, &self.body, MARGIN, self.y = 22, "font-size='15' font-weight='bold'",
             title_of(&self), 96);
    for (size_t bus = 0; bus < self.bus_count; bus++)
        draw_bus(&self, bus);
    for (size_t i = 0; i < self.group_count; i++)
        if (is_bridge(&self.groups[i]))
            draw_wire(&self, &self.groups[i]);
    draw_legend(&self);
    cf_text_printf(
        out,
        "<svg xmlns='http://www.w3.org/2000/svg' class='wiring' role='img' width='%.0f' "
        "height='%.0f' viewBox='0 0 %.0f %.0f' font-family='sans-serif' fill='#1f2328'>\n"
        "<rect width='100%%' height='100%%' fill='white'/>\n%s\n</svg>\n",
        self.width, self.y + MARGIN, self.width, self.y + MARGIN, self.body.bytes);
    finish(&self);
}

/* ---- Graphviz ---- */

/* Within quotes, Graphviz gives backslashes and entities a meaning. */
static void add_label(cf_text *out, const char *text)
{
    cf_text_printf(out, "label=\"");
    for (; *text; text++) {
        if (*text == '&')
            cf_text_printf(out, "&amp;");
        else
            cf_text_printf(out, "%s%c", *text == '"' || *text == '\\' ? "\\" : "", *text);
    }
    cf_text_printf(out, "\"");
}

void cf_picture_dot(const json_t *result, const json_t *subject, cf_text *out)
{
    picture self;
    start(&self, result, subject);
    cf_text_printf(out, "graph wiring {\n  graph [rankdir=LR, labelloc=t, ");
    add_label(out, title_of(&self));
    cf_text_printf(out, "];\n  node [shape=box, style=\"rounded,filled\"];\n");
    for (size_t bus = 0; bus < self.bus_count; bus++) {
        cf_text_printf(out, "  b%zu [style=filled, fontcolor=white, fillcolor=\"%s\", ", bus,
                       is_marked_bus(&self, bus) ? self.colour : WIRE);
        add_label(out, bus_name(&self, bus));
        cf_text_printf(out, "];\n");
    }
    CF_EACH (ecu, result, "ecus") {
        const bool is_marked = json_object_get(self.notes, cf_stored_text(ecu, "name"));
        cf_text_printf(out, "  e%zu [fillcolor=\"%s\", ", ecu_at,
                       styles[style_of(&self, ecu)].fill);
        add_label(out, cf_stored_text(ecu, "name"));
        cf_text_printf(out, "];\n");
        for (size_t bus = 0; bus < self.bus_count; bus++)
            if (self.buses[ecu_at] & CF_BIT(bus))
                cf_text_printf(out, "  b%zu -- e%zu [color=\"%s\"];\n", bus, ecu_at,
                               is_marked && is_marked_bus(&self, bus) ? self.colour : WIRE);
    }
    cf_text_printf(out, "}\n");
    finish(&self);
}
