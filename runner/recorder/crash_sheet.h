/* The crash sheet: one event of a recorder file, drawn by gnuplot. */
#ifndef CF_RUNNER_RECORDER_CRASH_SHEET_H
#define CF_RUNNER_RECORDER_CRASH_SHEET_H

#include "edr/readout.h"

/* Appends the sheet of one record. `format` is "svg", "png", or "gp": the script with its data. */
cf_status cf_crash_sheet_draw(const cf_edr_readout *readout, size_t index, const char *format,
                              cf_text *out, cf_diag *diag);

#endif
