/* What the stages share: diagnostics, the words of a statement, and indexes. */
#include "bus/database/dbc/reader.h"

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bus/frame.h"

enum { WARNINGS_SHOWN = 3 };

void cf_dbc_error(cf_dbc_reader *self, const char *format, ...)
{
    if (self->errors++ >= CF_DBC_MAX_ERRORS)
        return;
    va_list arguments;
    va_start(arguments, format);
    cf_diag_vadd(self->diag, CF_ERROR, (cf_place){self->path, self->line, 0}, format, arguments);
    va_end(arguments);
}

void cf_dbc_warn(cf_dbc_reader *self, const char *format, ...)
{
    size_t kind = 0;
    while (kind < self->warning_count && self->warnings[kind].format != format)
        kind++;
    CF_RESERVE(self->warnings, self->warning_capacity, kind + 1);
    self->warning_count += kind == self->warning_count;
    struct cf_dbc_warning *warning = &self->warnings[kind];
    warning->format = format;
    if (warning->count == 0)
        warning->first_line = self->line;
    if (warning->count == WARNINGS_SHOWN)
        warning->first_hidden_line = self->line;
    if (warning->count++ >= WARNINGS_SHOWN)
        return;
    va_list arguments;
    va_start(arguments, format);
    cf_diag_vadd(self->diag, CF_WARNING, (cf_place){self->path, self->line, 0}, format, arguments);
    va_end(arguments);
}

void cf_dbc_sum_up_warnings(cf_dbc_reader *self)
{
    for (size_t i = 0; i < self->warning_count; i++) {
        const struct cf_dbc_warning *warning = &self->warnings[i];
        if (warning->count > WARNINGS_SHOWN)
            cf_diag_warn(self->diag, (cf_place){self->path, warning->first_hidden_line, 0},
                         "%zu more like the warning for line %zu, from here on",
                         warning->count - WARNINGS_SHOWN, warning->first_line);
    }
}

static void skip_space(cf_dbc_reader *self)
{
    for (;;) {
        while (isspace((unsigned char)*self->at))
            self->at++;
        if (self->at[0] != '/' || self->at[1] != '/')
            return;
        self->at = strchrnul(self->at, '\n');
    }
}

bool cf_dbc_take(cf_dbc_reader *self, char c)
{
    skip_space(self);
    const bool found = *self->at == c;
    self->at += found;
    return found;
}

bool cf_dbc_take_end(cf_dbc_reader *self)
{
    cf_dbc_take(self, ';');
    skip_space(self);
    return !*self->at;
}

bool cf_dbc_take_unsigned(cf_dbc_reader *self, uint64_t *value)
{
    skip_space(self);
    if (!isdigit((unsigned char)*self->at))
        return false;
    char *end;
    errno = 0;
    *value = strtoull(self->at, &end, self->at[0] == '0' && self->at[1] == 'x' ? 16 : 10);
    if (errno || isalpha((unsigned char)*end) || *end == '_' || *end == '.')
        return false;
    self->at = end;
    return true;
}

bool cf_dbc_take_number(cf_dbc_reader *self, double *value)
{
    skip_space(self);
    char *end;
    const double number = strtod(self->at, &end);
    if (end == self->at || isnan(number) || isalpha((unsigned char)*end) || *end == '_')
        return false;
    /* Tools round the largest double up when they print it. */
    *value = isinf(number) ? copysign(DBL_MAX, number) : number;
    self->at = end;
    return true;
}

const char *cf_dbc_take_name(cf_dbc_reader *self)
{
    skip_space(self);
    const size_t size = strcspn(self->at, " \t\n\v\f:;,\"");
    if (size > CF_DBC_MAX_NAME)
        cf_dbc_error(self, "a name is over the limit of %d bytes; shorten it", CF_DBC_MAX_NAME);
    if (!size || size > CF_DBC_MAX_NAME)
        return NULL;
    self->at += size;
    return cf_arena_copy(&self->scratch, self->at - size, size);
}

const char *cf_dbc_take_string(cf_dbc_reader *self)
{
    skip_space(self);
    const char *end = *self->at == '"' ? cf_dbc_closing_quote(self->at) : "";
    if (!*end)
        return NULL;
    char *text = cf_arena_alloc(&self->scratch, (size_t)(end - self->at), 1), *next = text;
    for (const char *c = self->at + 1; c < end; c++)
        if (c[0] != '\\' || c[1] != '"' || c + 1 == end)
            *next++ = *c;
    self->at = end + 1;
    return text;
}

const char *cf_dbc_keep(cf_dbc_reader *self, const char *text)
{
    return *text ? cf_arena_copy(self->arena, text, strlen(text)) : "";
}

bool cf_dbc_take_nodes(cf_dbc_reader *self, cf_names *names)
{
    for (const char *name; cf_dbc_take(self, ','), (name = cf_dbc_take_name(self));) {
        bool known = !strcmp(name, "Vector__XXX");
        for (size_t i = 0; i < names->count && !known; i++)
            known = !strcmp(names->items[i], name);
        if (known)
            continue;
        if (names->count == CF_DBC_MAX_NODES) {
            cf_dbc_error(self, "this list is over the limit of %d nodes; shorten it",
                         CF_DBC_MAX_NODES);
            return true;
        }
        /* The room doubles each time that the count reaches a power of two. */
        if (!(names->count & (names->count - 1))) {
            const char **items = CF_ARENA_NEW(self->arena, const char *, 2 * names->count + 1);
            for (size_t i = 0; i < names->count; i++)
                items[i] = names->items[i];
            names->items = items;
        }
        names->items[names->count++] = cf_dbc_keep(self, name);
    }
    return cf_dbc_take_end(self);
}

uint64_t cf_dbc_message_key(uint64_t number)
{
    return number > CF_STANDARD_MAX_ID ? number | CF_DBC_EXTENDED_BIT : number;
}

void cf_dbc_index_add(cf_dbc_index *self, size_t number, const char *name, size_t item)
{
    CF_RESERVE(self->keys, self->capacity, self->count + 1);
    self->keys[self->count++] = (struct cf_dbc_key){number, name, item};
}

static int compare_keys(const void *left, const void *right)
{
    const struct cf_dbc_key *a = left, *b = right;
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    const int order = strcmp(a->name, b->name);
    return order ? order : (a->item > b->item) - (a->item < b->item);
}

void cf_dbc_index_sort(cf_dbc_index *self)
{
    if (self->count)
        qsort(self->keys, self->count, sizeof *self->keys, compare_keys);
}

bool cf_dbc_index_find(const cf_dbc_index *self, size_t number, const char *name, size_t *item)
{
    const struct cf_dbc_key wanted = {number, name, 0};
    size_t low = 0;
    for (size_t high = self->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (compare_keys(&self->keys[middle], &wanted) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == self->count || self->keys[low].number != number ||
        strcmp(self->keys[low].name, name) != 0)
        return false;
    *item = self->keys[low].item;
    return true;
}
