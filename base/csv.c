#include "base/csv.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "base/file.h"

enum { MAX_BYTES = 64 << 20, SAMPLE_ROWS = 200 };

/* A comma comes last, as it may also be a decimal mark. */
static const char separators[] = "\t;|,";

/* An index into `separators`; that of its end if the line has none. */
static size_t find_separator(const char *line)
{
    size_t best = strlen(separators);
    for (bool quoted = false; *line; line++) {
        const char *found = strchr(separators, *line);
        quoted ^= *line == '"';
        if (found && !quoted && (size_t)(found - separators) < best)
            best = (size_t)(found - separators);
    }
    return best;
}

char cf_csv_separator(const char *line)
{
    const char separator = separators[find_separator(line)];
    return (char)(separator ? separator : ',');
}

/* No-break spaces count too, as cells that were pasted from a page have them. */
static size_t blank_at(const char *text)
{
    return *text == ' ' || *text == '\t' ? 1 : text[0] == '\xC2' && text[1] == '\xA0' ? 2 : 0;
}

char *cf_csv_take_field(char **rest, char separator)
{
    char *at = *rest, *field = at, *next = at, *end = at;
    for (bool quoted = false; *at && (quoted || *at != separator);) {
        const size_t blank = blank_at(at);
        if (*at == '"' && (quoted ? at[1] != '"' : next == field)) {
            quoted = !quoted;
            at++;
        } else if (blank) {
            at += blank;
            if (next > field)
                *next++ = ' ';
        } else {
            at += quoted && *at == '"';
            *next++ = *at++;
            end = next;
        }
    }
    *rest = *at ? at + 1 : NULL;
    *end = '\0';
    return field;
}

bool cf_csv_number(const char *field, double *value)
{
    char text[64], *end;
    const size_t size = strspn(field, "0123456789+-.,eE");
    if (!size || field[size] || size >= sizeof text)
        return false;
    memcpy(text, field, size + 1);
    char *comma = strchr(text, ',');
    if (comma)
        *comma = '.';
    *value = strtod(text, &end);
    return !*end && isfinite(*value);
}

typedef struct {
    char *text;
    size_t line;
} record;

/* A row that begins with a spreadsheet's error, such as #N/A or #DIV/0!, is no comment. */
static bool is_comment(const char *text)
{
    if (*text != '#')
        return false;
    const size_t size = strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0!?");
    return size < 2 || !text[1 + size] || !strchr("\t;|,", text[1 + size]);
}

/* A line end inside a quoted field belongs to the field. Returns the start of the next record. */
static char *cut_record(char *text, size_t *line)
{
    bool quoted = false;
    for (char *at = text;; at++) {
        const bool is_end = *at == '\n' || (*at == '\r' && at[1] != '\n');
        *line += is_end;
        if (!*at)
            return NULL;
        if (*at == '"' && !is_comment(text) &&
            (quoted || at == text || strchr("\t;|,\"", at[-1]))) {
            quoted = !quoted;
        } else if (*at == '\r' && !is_end) {
            *at = ' ';
        } else if (is_end && !quoted) {
            *at = '\0';
            return at + 1;
        }
    }
}

/* The one that most rows have, since a title may have another. */
static char choose_separator(const record *records, size_t count)
{
    size_t votes[sizeof separators] = {0}, best = strlen(separators) - 1;
    for (size_t i = 0; i < count && i < SAMPLE_ROWS; i++)
        votes[find_separator(records[i].text)]++;
    for (size_t i = best; i--;)
        if (votes[i] && votes[i] >= votes[best])
            best = i;
    return separators[best];
}

static cf_csv_row split(record from, char separator, cf_arena *arena)
{
    size_t most = 1;
    for (const char *c = from.text; *c; c++)
        most += *c == separator;
    cf_csv_row row = {.fields = CF_ARENA_NEW(arena, const char *, most), .line = from.line};
    for (size_t i = 0; from.text; i++) {
        row.fields[i] = cf_csv_take_field(&from.text, separator);
        if (*row.fields[i])
            row.count = i + 1;
    }
    return row;
}

static void parse(cf_csv_table *self, char *text, cf_arena *arena)
{
    record *records = NULL;
    size_t count = 0, capacity = 0;
    for (size_t line = 1; text;) {
        const record found = {text, line};
        text = cut_record(text, &line);
        if (!count && !strncmp(found.text, "sep=", 4)) {
            self->separator = found.text[4];
        } else if (!is_comment(found.text)) {
            CF_RESERVE(records, capacity, count + 1);
            records[count++] = found;
        }
    }
    if (!self->separator)
        self->separator = choose_separator(records, count);
    cf_csv_row *rows = CF_ARENA_NEW(arena, cf_csv_row, count + 1);
    for (size_t i = 0; i < count; i++) {
        rows[self->count] = split(records[i], self->separator, arena);
        self->count += rows[self->count].count > 0;
    }
    self->rows = rows;
    free(records);
}

cf_status cf_csv_load(cf_csv_table *self, const char *path, cf_arena *arena, cf_diag *diag)
{
    *self = (cf_csv_table){0};
    cf_text text = {0};
    cf_status status = cf_file_read(path, MAX_BYTES, &text, diag);
    if (status == CF_OK) {
        cf_encoding_to_utf8(&text);
        while (text.length && strchr("\x1A", text.bytes[text.length - 1]))
            text.bytes[--text.length] = '\0';
        if (strlen(text.bytes) == text.length)
            parse(self, cf_arena_copy(arena, text.bytes, text.length), arena);
        else
            status = cf_diag_error(diag, CF_IN_FILE(path), "this is not text; save it as CSV");
    }
    cf_text_free(&text);
    return status;
}
