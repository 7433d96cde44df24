/* Drawing a figure with gnuplot. */
#ifndef CF_RUNNER_OUTPUT_PLOT_H
#define CF_RUNNER_OUTPUT_PLOT_H

#include "base/text.h"
#include "runner/output/folder.h"

typedef struct {
    const char *script;    /* an asset, such as "plots/latency.gp"; it sets no terminal */
    const char *directory; /* where gnuplot runs, so where the script's data files are */
    const char *stem;
    unsigned width, height; /* in pixels */
    cf_text variables;      /* assignments that go before the script */
} cf_plot;

/* Gives the script a string variable, which stays text whatever it holds. */
void cf_plot_set_text(cf_plot *self, const char *name, const char *value);
/* Likewise for the label of a tick, which gnuplot reads as a format. */
void cf_plot_set_tick(cf_plot *self, const char *name, const char *value);
void cf_plot_set_number(cf_plot *self, const char *name, double value);
/* Gives the script `ticks_of_log`, the numbers for a logarithmic axis from `least` to `most`. */
void cf_plot_set_log_ticks(cf_plot *self, double least, double most);
/* Gives the script `alike`: which modes coincide, and why; or "". Those with equal `figures` do,
 * and a mode that did not run has NULL. */
void cf_plot_set_alike(cf_plot *self, const char *const *modes, const char *const *figures,
                       size_t count);

/* Commits a folder whose last step, a plot, gave `status`. For want of gnuplot the results are kept
 * all the same; the status stays. */
cf_status cf_plot_commit(cf_folder *folder, cf_status status, cf_diag *diag);

/* Writes STEM.svg, STEM.png and the whole script as STEM.gp, then frees the variables. */
cf_status cf_plot_draw(cf_plot *self, cf_diag *diag);
/* In place of that, appends one of them to `out`: `format` is "svg", "png" or "gp". */
cf_status cf_plot_export(cf_plot *self, const char *format, cf_text *out, cf_diag *diag);

#endif
