/* Tables as spreadsheets save them: any of four separators, quotes, and decimal commas. */
#ifndef CF_BASE_CSV_H
#define CF_BASE_CSV_H

#include <stdbool.h>

#include "base/memory.h"

/* The first of tab, ';', '|' and ',' that the line has outside quotes, or ',' if it has none. */
char cf_csv_separator(const char *line);

/* Cuts the next field off `*rest`, in place, without its quotes and the blanks around it. `*rest`
 * is NULL after the last one. */
char *cf_csv_take_field(char **rest, char separator);

/* A finite number with a decimal point or comma, and perhaps an exponent. False for any other
 * text, and so for one with both marks, such as 1,234.5. */
bool cf_csv_number(const char *field, double *value);

typedef struct {
    const char **fields;
    size_t count; /* up to the last field that is not empty, so at least 1 */
    size_t line;
} cf_csv_row;

typedef struct {
    const cf_csv_row *rows; /* without empty ones, '#' comments and Excel's "sep=" line */
    size_t count;
    char separator;
} cf_csv_table;

/* Reads a whole file of up to 64 MiB, in any encoding of base/encoding.h and with any line ends.
 * Title rows stay, so look for the header. All that `self` points to belongs to `arena`. */
cf_status cf_csv_load(cf_csv_table *self, const char *path, cf_arena *arena, cf_diag *diag);

#endif
