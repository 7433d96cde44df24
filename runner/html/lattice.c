/* The lattice, as a Hasse diagram. */
#include "runner/html/page.h"

#include <math.h>

/* In pixels. The text is monospaced, so its width is known. */
enum { LETTER = 8, PADDING = 20, GAP = 24, BOX_HEIGHT = 44, ROW_HEIGHT = 88, MARGIN = 50 };
enum { MAX_LETTERS = 36 };

typedef struct {
    const char *name, *ecus;
    size_t messages;
    size_t rank; /* the longest way down */
    double pull; /* where the labels below it are */
    double x, width;
    bool is_placed;
} node;

typedef struct {
    cf_page *page;
    const json_t *lattice;
    node nodes[CF_MAX_ELEMENTS];
    size_t count, ranks;
    double width;
} diagram;

/* The label that `cover` names, which a sound file lists before the one at `upper`. */
static const node *lower_of(const diagram *self, size_t upper, const json_t *cover)
{
    const size_t index = (size_t)json_integer_value(cover);
    return index < upper ? &self->nodes[index] : NULL;
}

static const char *shorten(cf_arena *arena, const char *text, size_t *letters)
{
    size_t count = 0, size = 0;
    for (; text[size] && (count < MAX_LETTERS || (text[size] & 0xC0) == 0x80); size++)
        count += (text[size] & 0xC0) != 0x80;
    *letters = count > *letters ? count : *letters;
    return cf_arena_printf(arena, "%.*s%s", (int)size, text, text[size] ? "\u2026" : "");
}

static void describe(diagram *self, size_t index, const json_t *entry)
{
    cf_page *page = self->page;
    const json_t *label = json_object_get(entry, "label");
    node *one = &self->nodes[index];
    json_t *ecus = json_array();
    CF_EACH (ecu, page->chief, "ecus")
        if (json_equal(json_object_get(ecu, "label"), label))
            json_array_append(ecus, json_object_get(ecu, "name"));
    *one = (node){.name = cf_page_label(page, label),
                  .ecus = cf_stored_join(ecus, ", ", &page->arena)};
    json_decref(ecus);
    CF_EACH (message, page->chief, "messages")
        one->messages += (size_t)json_equal(json_object_get(message, "label"), label);

    size_t letters = 4;
    shorten(&page->arena, one->name, &letters);
    shorten(&page->arena, one->ecus, &letters);
    one->width = (double)(letters * LETTER + PADDING);
    CF_EACH (cover, entry, "covers") {
        const node *lower = lower_of(self, index, cover);
        if (lower && lower->rank >= one->rank)
            one->rank = lower->rank + 1;
    }
    self->ranks = one->rank >= self->ranks ? one->rank + 1 : self->ranks;
}

/* Centres a rank on 0, each label as near as it can be to those below it. */
static void place_rank(diagram *self, size_t rank)
{
    double width = -GAP;
    for (size_t i = 0; i < self->count; i++) {
        const json_t *entry = cf_stored_item(self->lattice, "labels", i);
        if (self->nodes[i].rank != rank)
            continue;
        width += self->nodes[i].width + GAP;
        CF_EACH (cover, entry, "covers")
            if (lower_of(self, i, cover))
                self->nodes[i].pull +=
                    lower_of(self, i, cover)->x / (double)cf_stored_length(entry, "covers");
    }
    self->width = fmax(self->width, width);
    for (double left = -width / 2;;) {
        node *next = NULL;
        for (node *one = self->nodes; one < self->nodes + self->count; one++)
            if (one->rank == rank && !one->is_placed && (!next || one->pull < next->pull))
                next = one;
        if (!next)
            return;
        next->is_placed = true;
        next->x = left + next->width / 2;
        left += next->width + GAP;
    }
}

static double top_of(const diagram *self, const node *one)
{
    return (double)((self->ranks - 1 - one->rank) * ROW_HEIGHT);
}

/* An edge that skips ranks goes round their labels, so that it is not read as ending at one. */
static void draw_edge(diagram *self, const node *lower, const node *upper)
{
    const double from = top_of(self, lower), to = top_of(self, upper) + BOX_HEIGHT;
    const double side = lower->x + upper->x < 0 ? -1 : 1;
    double detour = 0;
    for (const node *one = self->nodes; one < self->nodes + self->count; one++)
        if (one->rank > lower->rank && one->rank < upper->rank)
            detour = fmax(detour, side * one->x + one->width / 2 + GAP);
    cf_page_add(self->page, "<path d='M%.0f %.0f", lower->x, from);
    if (detour > 0)
        cf_page_add(self->page, "L%.0f %.0fV%.0f", side * detour, from - (ROW_HEIGHT - BOX_HEIGHT),
                    to + (ROW_HEIGHT - BOX_HEIGHT));
    cf_page_add(self->page, "L%.0f %.0f'/>\n", upper->x, to);
}

static void draw_node(diagram *self, const node *one)
{
    cf_page *page = self->page;
    size_t letters = 0;
    cf_page_add(page,
                "<g transform='translate(%.0f %.0f)'><title>%s\nECUs: %s\nMessages: %zu</title>"
                "<rect x='%.0f' width='%.0f' height='%zu' rx='6'/><text y='%zu'>%s</text>"
                "<text y='35' class='ecus'>%s</text></g>\n",
                one->x, top_of(self, one), one->name, *one->ecus ? one->ecus : "none",
                one->messages, -one->width / 2, one->width, (size_t)BOX_HEIGHT,
                (size_t)(*one->ecus ? 18 : 27), shorten(&page->arena, one->name, &letters),
                shorten(&page->arena, one->ecus, &letters));
}

static void draw(diagram *self)
{
    const double width = self->width + 2 * MARGIN;
    const double height = top_of(self, &(node){0}) + BOX_HEIGHT + 4;
    cf_page_add(self->page,
                "<div class='table'><svg class='lattice' role='img' aria-label='The lattice' "
                "width='%.0f' height='%.0f' viewBox='%.0f -2 %.0f %.0f'>\n",
                width, height, -width / 2, width, height);
    for (size_t i = 0; i < self->count; i++)
        CF_EACH (cover, cf_stored_item(self->lattice, "labels", i), "covers")
            if (lower_of(self, i, cover))
                draw_edge(self, lower_of(self, i, cover), &self->nodes[i]);
    for (size_t i = 0; i < self->count; i++)
        draw_node(self, &self->nodes[i]);
    cf_page_add(self->page, "</svg></div>\n");
}

void cf_page_lattice(cf_page *page)
{
    diagram self = {page, json_object_get(page->chief, "lattice"), .count = 0};
    cf_page_section(page, "lattice", "Lattice");
    CF_EACH (entry, self.lattice, "labels")
        if (self.count < CF_MAX_ELEMENTS)
            describe(&self, self.count++, entry);
    if (self.count < 2) {
        cf_page_add(page, "<p>There is one label, so all data may flow anywhere.</p>\n");
        return;
    }
    for (size_t rank = 0; rank < self.ranks; rank++)
        place_rank(&self, rank);
    cf_page_add(page, "<p class='note'>Data may flow upwards along the lines. Under each label are "
                      "the ECUs that have it.");
    if (cf_stored_is(self.lattice, "kind", "tags"))
        cf_page_add(page, " Every set of tags is a label; these are %s the scenario uses.",
                    cf_stored_flag(self.lattice, "complete") ? "those that" : "some of those that");
    cf_page_add(page, "</p>\n");
    draw(&self);
}
