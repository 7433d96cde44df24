/* report.html, and what its sections write it with. */
#ifndef CF_RUNNER_HTML_PAGE_H
#define CF_RUNNER_HTML_PAGE_H

#include "base/text.h"
#include "runner/html/subject.h"

/* Appends the whole page. A figure that cannot be had is a warning, and the page says so. */
void cf_page_make(const cf_subject *subject, cf_text *out, cf_diag *diag);

typedef struct {
    const cf_subject *subject;
    const json_t *chief; /* the chief view's summary, or NULL */
    const char *prefix;  /* of its ids: "", or one for each scenario of a suite */
    cf_text body, links;
    size_t rows; /* of the open table */
    cf_arena arena;
    cf_diag *diag;
} cf_page;

/* The format is markup, and each %s is text, which is escaped. It also takes %zu, %f and %g. */
void cf_page_add(cf_page *self, const char *format, ...) CF_PRINTF(2, 3);
void cf_page_section(cf_page *self, const char *id, const char *title);
/* Says which run, of several, the next part shows. */
void cf_page_name_chief(cf_page *self);
/* Embeds an SVG image, which as an image can run and fetch nothing. */
void cf_page_image(cf_page *self, const cf_text *svg, const char *description);

/* A long table is shown a part at a time, with a filter. `headings` has '|' between them, and '>'
 * before those of numbers. */
void cf_page_table(cf_page *self, const char *headings);
/* More headings for the open table. */
void cf_page_headings(cf_page *self, const char *headings);
void cf_page_row(cf_page *self);
void cf_page_table_end(cf_page *self);

void cf_page_cell(cf_page *self, const char *text);
/* Empty if `value` is no number. */
void cf_page_number(cf_page *self, const json_t *value);
/* A cell with a word such as "passed" or "unproved", in its colour. */
void cf_page_state(cf_page *self, const char *state);

/* A cell with the "file" and "line" of a claim, a release or a finding. */
void cf_page_place(cf_page *self, const json_t *row);
/* The cells for a message's bus, identifier, name and label. */
void cf_page_message_cells(cf_page *self, const json_t *message);
/* Names with commas between. Those past `most` unfold on a click. */
void cf_page_names(cf_page *self, const json_t *names, size_t most);
/* The "path" of a flow or a claim. */
void cf_page_path(cf_page *self, const json_t *flow);

/* "motor", or "[driver, motion]". */
const char *cf_page_label(cf_page *self, const json_t *label);

/* A message's name that tells it from its namesakes. Older results have only the plain one. */
static inline const char *cf_page_message(const json_t *row, const char *full, const char *plain)
{
    return cf_stored_text(row, json_object_get(row, full) ? full : plain);
}

#define CF_EACH_VIEW(view, page)                         \
    for (const cf_view *(view) = (page)->subject->views; \
         (view) < (page)->subject->views + (page)->subject->view_count; (view)++)

/* ---- The sections ---- */

void cf_page_verdict(cf_page *self);
void cf_page_questions(cf_page *self);
void cf_page_assumptions(cf_page *self);
void cf_page_inputs(cf_page *self);
void cf_page_policy(cf_page *self);
void cf_page_wiring(cf_page *self);
void cf_page_raw_nodes(cf_page *self);
void cf_page_bounds(cf_page *self);
void cf_page_suite(cf_page *self);
void cf_page_sweep(cf_page *self);
void cf_page_expectations(cf_page *self);
void cf_page_signals(cf_page *self);
void cf_page_leaks(cf_page *self);
/* For the verdict: who leaked in one run, and who was not watched. */
void cf_page_leak_caveats(cf_page *self, const cf_view *view);
void cf_page_lattice(cf_page *page);
void cf_page_reach(cf_page *self);
void cf_page_timeline(cf_page *self);
void cf_page_latency(cf_page *self);
void cf_page_load(cf_page *self);
void cf_page_proofs(cf_page *self);
void cf_page_crash_sheets(cf_page *self);
void cf_page_messages(cf_page *self);

/* Embeds a plot from the subject's folder. */
void cf_page_plot(cf_page *self, const char *name, const char *description);

#endif
