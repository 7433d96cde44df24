/* A signal's values over time: points in the scenario, or a column of a CSV file. */
#include "runner/scenario/curves.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/csv.h"
#include "base/suggest.h"
#include "bus/signal.h"

static void load_points(cf_loader *self, const cf_yaml *node, cf_varying *varying)
{
    cf_point *points = CF_ARENA_NEW(self->arena, cf_point, node->count);
    varying->points = points;
    varying->point_count = node->count;
    if (!node->count)
        cf_load_error(self, node, "there are no points; write them like {0s: 0, 2s: 100}");
    for (size_t i = 0; i < node->count; i++) {
        const cf_yaml *item = node->items[i];
        if (node->kind == CF_YAML_LIST && (item->kind != CF_YAML_LIST || item->count != 2)) {
            cf_load_error(self, item,
                          "a point is a time and a value; write the points like "
                          "{0s: 0, 2s: 100} or [[0s, 0], [2s, 100]]");
            return;
        }
        const cf_yaml *time = node->kind == CF_YAML_MAP ? node->keys[i] : item->items[0];
        const uint64_t before_ns = i ? points[i - 1].time_ns : 0;
        points[i].time_ns = cf_load_time(self, time, before_ns);
        points[i].value =
            cf_load_signal_value(self, node->kind == CF_YAML_MAP ? item : item->items[1],
                                 varying->signal, (uint8_t[CF_FD_MAX_LENGTH]){0});
        if (points[i].time_ns < before_ns)
            cf_load_error(self, time, "this point is earlier than the one before; reorder them");
    }
}

/* ---- CSV ---- */

typedef struct {
    cf_loader *loader;
    const char *path;
    cf_csv_table table;
    const cf_csv_row *header;
    size_t column;
    char decimal_mark; /* as the file's plain numbers have it, or 0 */
    const cf_signal *signal;
    cf_point *points;
    size_t count;
} sheet;

static bool find_heading(sheet *self, const char *name, int (*compare)(const char *, const char *))
{
    const cf_csv_row *end = self->table.rows + self->table.count;
    for (self->header = self->table.rows; self->header < end; self->header++)
        for (self->column = 1; self->column < self->header->count; self->column++)
            if (!compare(self->header->fields[self->column], name))
                return true;
    return false;
}

static bool report_missing_column(const sheet *self, const cf_yaml *column)
{
    cf_suggestion suggestion = {.typed = column->text};
    for (size_t r = 0; r < self->table.count; r++) {
        const cf_csv_row *row = &self->table.rows[r];
        if (cf_csv_number(row->fields[0], &(double){0}))
            break;
        for (size_t i = 1; i < row->count; i++)
            cf_suggestion_offer(&suggestion, row->fields[i]);
    }
    return cf_load_error(self->loader, column, "%s has no column '%s' after its times; %s",
                         self->path, column->text,
                         cf_suggestion_text(&suggestion, "give it a row of headings"));
}

static bool find_column(sheet *self, const cf_yaml *column)
{
    if (!find_heading(self, column->text, strcmp) && !find_heading(self, column->text, strcasecmp))
        return report_missing_column(self, column);
    for (size_t i = self->column + 1; i < self->header->count; i++)
        if (!strcmp(self->header->fields[i], self->header->fields[self->column]))
            return cf_load_error(self->loader, column, "%s has two columns '%s'; rename one",
                                 self->path, column->text);
    return true;
}

/* The mark of a number such as 1,200, which could also be one of thousands; else 0. */
static char find_doubtful_mark(const char *number)
{
    number += *number == '-' || *number == '+';
    const size_t whole = strspn(number, "0123456789");
    const bool is_doubtful = whole >= 1 && whole <= 3 && *number != '0' && number[whole] &&
                             strchr(".,", number[whole]) && strlen(number + whole) == 4 &&
                             strspn(number + whole + 1, "0123456789") == 3;
    return (char)(is_doubtful ? number[whole] : 0);
}

static char find_decimal_mark(const sheet *self)
{
    for (const cf_csv_row *row = self->header + 1; row < self->table.rows + self->table.count;
         row++) {
        for (size_t i = 0; i < row->count; i++) {
            const char *mark = strpbrk(row->fields[i], ".,");
            if (mark && !find_doubtful_mark(row->fields[i]) &&
                cf_csv_number(row->fields[i], &(double){0}))
                return *mark;
        }
    }
    return self->table.separator == ',' ? '.' : '\0';
}

static bool check_mark(sheet *self, const cf_yaml *cell, const char *number)
{
    const char mark = find_doubtful_mark(number);
    if (mark && !self->decimal_mark) {
        self->decimal_mark = mark;
        cf_diag_warn(self->loader->diag, cell->place,
                     "the '%c' in %s is taken for a decimal mark; if it is one of thousands, save "
                     "the numbers without it",
                     mark, number);
    }
    return !mark || mark == self->decimal_mark ||
           cf_load_error(self->loader, cell,
                         "%s seems to have a thousands separator, as the file's decimal mark is "
                         "'%c'; save the numbers without it",
                         number, self->decimal_mark);
}

static bool has_value_named(const cf_signal *signal, const char *name)
{
    for (size_t i = 0; i < signal->value_name_count; i++)
        if (!strcmp(signal->value_names[i].text, name))
            return true;
    return false;
}

static bool add_point(sheet *self, uint64_t time_ns, const cf_yaml *cell)
{
    cf_loader *loader = self->loader;
    uint8_t data[CF_FD_MAX_LENGTH] = {0};
    const size_t errors = loader->diag->errors;
    double value;
    if (cf_csv_number(cell->text, &value)) {
        if (!cf_signal_encode(self->signal, data, value))
            cf_load_error(loader, cell,
                          "%s does not fit the signal '%s'; the nearest that does is %.15g",
                          cell->text, self->signal->name, cf_signal_decode(self->signal, data));
    } else if (has_value_named(self->signal, cell->text)) {
        value = cf_load_signal_value(loader, cell, self->signal, data);
        /* Between P and D there is no gear to pass through. */
        if (self->count) {
            self->points[self->count] = (cf_point){time_ns, self->points[self->count - 1].value};
            self->count++;
        }
    } else {
        return cf_load_error(loader, cell,
                             "'%s' is neither a number nor a value of '%s'; save numbers without "
                             "units and thousands separators",
                             cell->text, self->signal->name);
    }
    self->points[self->count++] = (cf_point){time_ns, value};
    return loader->diag->errors == errors;
}

static bool read_row(sheet *self, const cf_csv_row *row)
{
    const cf_yaml cell = {.place = {.file = self->path, .line = row->line},
                          .key = self->signal->name,
                          .text = self->column < row->count ? row->fields[self->column] : ""};
    double time_s;
    const bool has_time = cf_csv_number(row->fields[0], &time_s);
    const bool is_of_units =
        !has_time && row == self->header + 1 && !cf_csv_number(cell.text, &(double){0});
    if (!*cell.text || is_of_units)
        return true;
    if (row->count > self->header->count && self->table.separator == ',')
        return cf_load_error(self->loader, &cell,
                             "this row has more fields than the headings, perhaps from decimal "
                             "commas; save the file with ';' between fields");
    if (!has_time || time_s < 0 || time_s * 1e9 > (double)CF_MAX_TIME_NS)
        return cf_load_error(self->loader, &cell,
                             "'%s' is not a time; the first column holds seconds from the start of "
                             "the run, such as 1.5",
                             row->fields[0]);
    if (!check_mark(self, &cell, row->fields[0]) || !check_mark(self, &cell, cell.text))
        return false;
    const uint64_t time_ns = (uint64_t)llround(time_s * 1e9);
    if (self->count && time_ns < self->points[self->count - 1].time_ns)
        return cf_load_error(self->loader, &cell,
                             "this row is earlier than the one before; sort the rows by time");
    return add_point(self, time_ns, &cell);
}

static void read_rows(sheet *self, const cf_yaml *column, cf_varying *varying, cf_arena *scratch)
{
    self->decimal_mark = find_decimal_mark(self);
    self->points = CF_ARENA_NEW(scratch, cf_point, 2 * self->table.count);
    for (const cf_csv_row *row = self->header + 1; row < self->table.rows + self->table.count;
         row++)
        if (!read_row(self, row))
            return;
    if (!self->count)
        cf_load_error(self->loader, column, "the column '%s' of %s is empty; name another",
                      column->text, self->path);
    varying->points =
        cf_arena_copy(self->loader->arena, self->points, self->count * sizeof *self->points);
    varying->point_count = self->count;
}

static void load_csv(cf_loader *loader, const cf_yaml *node, cf_varying *varying)
{
    cf_load_keys(loader, node, "a signal from a file", "csv column");
    const cf_yaml *column = cf_load_required(loader, node, "column", "HEADING");
    sheet self = {.loader = loader,
                  .path = cf_load_path(loader, cf_load_required(loader, node, "csv", "FILE")),
                  .signal = varying->signal};
    cf_arena scratch = {0};
    if (cf_load_name(loader, column) && self.path &&
        cf_csv_load(&self.table, self.path, &scratch, loader->diag) == CF_OK &&
        find_column(&self, column))
        read_rows(&self, column, varying, &scratch);
    cf_arena_free(&scratch);
}

cf_varying cf_load_curve(cf_loader *self, const cf_yaml *node, const cf_signal *signal)
{
    cf_varying varying = {.signal = signal, .kind = CF_VARY_POINTS};
    if (cf_yaml_get(node, "csv") || cf_yaml_get(node, "column"))
        load_csv(self, node, &varying);
    else
        load_points(self, node, &varying);
    return varying;
}
