/* Aligned columns for a terminal. */
#ifndef CF_RUNNER_OUTPUT_TABLE_H
#define CF_RUNNER_OUTPUT_TABLE_H

#include "base/memory.h"
#include "base/process.h"

/* Start it as {.alignment = "lrr"}, with a letter for each column: left or right. */
typedef struct {
    const char *alignment;
    cf_argv cells;
    cf_arena arena;
} cf_table;

/* Adds the next cell; the first row is the heading. Control characters are made harmless. */
void cf_table_add(cf_table *self, const char *format, ...) CF_PRINTF(2, 3);
/* A count, and a time in whole microseconds. Each leaves the cell empty for 0. */
void cf_table_add_count(cf_table *self, uint64_t count);
void cf_table_add_time(cf_table *self, uint64_t time_ns);
/* Adds cells from a text that has '|' between them. */
void cf_table_add_row(cf_table *self, const char *cells);

/* Prints the table without the columns that are empty below their heading, and frees it. */
void cf_table_print(cf_table *self, FILE *stream);
/* The same, after an empty line; but nothing if the table has only its heading. */
void cf_table_print_section(cf_table *self, FILE *stream);

#endif
