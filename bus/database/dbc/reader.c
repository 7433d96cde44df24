/* What the stages share: the words of a statement, and indexes. */
#include "bus/database/dbc/reader.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "bus/frame.h"

void cf_dbc_spoil(cf_dbc_reader *self, cf_dbc_message *message, const char *fault)
{
    if (message->fault)
        return;
    message->fault = fault;
    message->fault_line = self->builder->line;
}

static void skip_space(cf_dbc_reader *self)
{
    for (;;) {
        while (isspace((unsigned char)*self->at))
            self->at++;
        const char *end = strncmp(self->at, "/*", 2) ? NULL : strstr(self->at + 2, "*/");
        if (!end && strncmp(self->at, "//", 2) != 0)
            return;
        self->at = end ? end + 2 : strchrnul(self->at, '\n');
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

bool cf_dbc_take_number(cf_dbc_reader *self, cf_number *value)
{
    skip_space(self);
    const char *end = cf_number_scan(self->at, value);
    if (!end || isalpha((unsigned char)*end) || *end == '_')
        return false;
    self->at = end;
    return true;
}

const char *cf_dbc_take_name(cf_dbc_reader *self)
{
    skip_space(self);
    const size_t size = strcspn(self->at, " \t\n\v\f:;,\"");
    if (size > CF_DATABASE_MAX_NAME)
        cf_builder_error(self->builder, "a name is over the limit of %d bytes; shorten it",
                         CF_DATABASE_MAX_NAME);
    if (!size || size > CF_DATABASE_MAX_NAME)
        return NULL;
    self->at += size;
    return cf_arena_copy(&self->builder->scratch, self->at - size, size);
}

const char *cf_dbc_take_string(cf_dbc_reader *self)
{
    skip_space(self);
    const char *end = *self->at == '"' ? cf_dbc_closing_quote(self->at) : "";
    if (!*end)
        return NULL;
    char *text = cf_arena_alloc(&self->builder->scratch, (size_t)(end - self->at), 1), *next = text;
    for (const char *c = self->at + 1; c < end; c++)
        if (c[0] != '\\' || c[1] != '"' || c + 1 == end)
            *next++ = *c;
    self->at = end + 1;
    return text;
}

const char *cf_dbc_keep(cf_dbc_reader *self, const char *text)
{
    return *text ? cf_arena_copy(self->builder->arena, text, strlen(text)) : "";
}

bool cf_dbc_take_nodes(cf_dbc_reader *self, cf_names *names)
{
    for (const char *name; cf_dbc_take(self, ','), (name = cf_dbc_take_name(self));)
        if (strcmp(name, "Vector__XXX") != 0)
            cf_builder_add_name(self->builder, names, name);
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
