#include "runner/output/table.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

void cf_table_add(cf_table *self, const char *format, ...)
{
    cf_text cell = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf_printable(&cell, format, arguments);
    va_end(arguments);
    cf_argv_add(&self->cells, cf_arena_copy(&self->arena, cell.bytes, cell.length), NULL);
    cf_text_free(&cell);
}

void cf_table_add_count(cf_table *self, uint64_t count)
{
    cf_table_add(self, "%.0" PRIu64, count); /* with no precision, 0 has no digits */
}

void cf_table_add_time(cf_table *self, uint64_t time_ns)
{
    cf_table_add_count(self, (time_ns + 500) / 1000);
}

void cf_table_add_row(cf_table *self, const char *cells)
{
    char *rest = cf_arena_printf(&self->arena, "%s", cells);
    for (const char *cell; (cell = strsep(&rest, "|"));)
        cf_table_add(self, "%s", cell);
}

/* Without a locale there is no wcwidth. This covers combining accents and East Asian scripts. */
static size_t width_of(const char *text)
{
    size_t width = 0;
    for (uint32_t c; *text;) {
        text += cf_utf8_decode(text, &c);
        const bool is_wide =
            (c >= 0x2E80 && c <= 0xD7A3) || (c >= 0xFF00 && c <= 0xFF60) || c >= 0x1F300;
        width += c >= 0x300 && c < 0x370 ? 0 : is_wide ? 2 : 1;
    }
    return width;
}

void cf_table_print(cf_table *self, FILE *stream)
{
    const size_t columns = strlen(self->alignment);
    const char *const *cells = self->cells.items;
    size_t *widths = CF_ARENA_NEW(&self->arena, size_t, columns);
    /* From the bottom up, so that a heading counts only in a column that has something. */
    for (size_t i = self->cells.count; i--;)
        if ((i >= columns || widths[i]) && width_of(cells[i]) > widths[i % columns])
            widths[i % columns] = width_of(cells[i]);

    size_t gap = 0;
    for (size_t i = 0; i < self->cells.count; i++) {
        const size_t column = i % columns;
        if (widths[column] && *cells[i]) {
            const size_t padding = widths[column] - width_of(cells[i]);
            const bool is_right = self->alignment[column] == 'r';
            fprintf(stream, "%*s%s", (int)(gap + (is_right ? padding : 0)), "", cells[i]);
            gap = 2 + (is_right ? 0 : padding);
        } else if (widths[column]) {
            gap += widths[column] + 2;
        }
        if (column + 1 == columns) {
            fputc('\n', stream);
            gap = 0;
        }
    }
    free(self->cells.items);
    cf_arena_free(&self->arena);
}

void cf_table_print_section(cf_table *self, FILE *stream)
{
    if (self->cells.count > strlen(self->alignment))
        fputc('\n', stream);
    else
        self->cells.count = 0;
    cf_table_print(self, stream);
}
