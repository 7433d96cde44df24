/* Shapes, keys and texts. */
#include "base/inputs.h"
#include "runner/scenario/loader.h"

#include <errno.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "base/path.h"
#include "base/suggest.h"
#include "base/text.h"

enum { MAX_NAME = 200 };
/* Past this many, errors are not shown, so explaining more would only take time. */
enum { MAX_ERRORS = 100 };

bool cf_load_error(cf_loader *self, const cf_yaml *node, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    cf_diag_vadd(self->diag, CF_ERROR, node->place, format, arguments);
    va_end(arguments);
    return false;
}

static bool find_word(const char *words, const char *word, unsigned *index)
{
    const size_t size = strlen(word);
    for (*index = 0; *words; ++*index) {
        const size_t length = strcspn(words, " ");
        if (length == size && !memcmp(words, word, size))
            return true;
        words += length + (words[length] == ' ');
    }
    return false;
}

/* The nearest of the words, or else all of them. */
static const char *suggest_word(cf_loader *self, const char *words, const char *typed)
{
    if (self->diag->errors >= MAX_ERRORS)
        return "";
    cf_suggestion suggestion = {.typed = typed};
    cf_text list = {0};
    cf_text_printf(&list, "use one of");
    char *rest = cf_arena_printf(self->arena, "%s", words);
    for (const char *word, *separator = ":"; (word = strsep(&rest, " ")); separator = ",") {
        cf_suggestion_offer(&suggestion, word);
        cf_text_printf(&list, "%s %s", separator, word);
    }
    const char *text =
        cf_arena_printf(self->arena, "%s", cf_suggestion_text(&suggestion, list.bytes));
    cf_text_free(&list);
    return text;
}

static void report_unknown_key(cf_loader *self, const cf_yaml *map, size_t index, const char *what,
                               const char *keys)
{
    const cf_yaml *key = map->keys[index];
    const bool has_no_value = map->items[index]->is_null;
    if (has_no_value && index && strchr("0123456789", key->text[0]))
        cf_load_error(self, key,
                      "YAML reads '%s' as a new key; if the comma before it is a "
                      "decimal comma, write a point",
                      key->text);
    else if (has_no_value && strchr(key->text, ':'))
        cf_load_error(self, key, "YAML reads '%.*s:...' as one word; put a space after the colon",
                      (int)strcspn(key->text, ":"), key->text); /* the rest may be a secret */
    else
        cf_load_error(self, key, "%s has no key '%s'; %s", what, key->text,
                      suggest_word(self, keys, key->text));
}

bool cf_load_keys(cf_loader *self, const cf_yaml *node, const char *what, const char *keys)
{
    if (!node)
        return false;
    if (node->kind != CF_YAML_MAP && !node->is_null)
        return cf_load_error(self, node, "%s must be a map; write {%.*s: ...}", what,
                             (int)strcspn(keys, " "), keys);
    for (size_t i = 0; i < node->count && self->diag->errors < MAX_ERRORS; i++)
        if (!find_word(keys, node->keys[i]->text, &(unsigned){0}))
            report_unknown_key(self, node, i, what, keys);
    return true;
}

const cf_yaml *cf_load_required(cf_loader *self, const cf_yaml *map, const char *key,
                                const char *example)
{
    const cf_yaml *value = cf_yaml_get(map, key);
    if (value)
        return value;
    /* A misspelling of the key has been reported already. */
    for (size_t i = 0; map->kind == CF_YAML_MAP && i < map->count && i < MAX_ERRORS; i++) {
        cf_suggestion suggestion = {.typed = map->keys[i]->text};
        cf_suggestion_offer(&suggestion, key);
        if (suggestion.best && self->diag->errors)
            return NULL;
    }
    cf_load_error(self, map, "'%s' is missing; add %s: %s", key, key, example);
    return NULL;
}

size_t cf_load_map(cf_loader *self, const cf_yaml *node, size_t limit)
{
    if (!node || node->is_null)
        return 0;
    if (node->kind != CF_YAML_MAP)
        return cf_load_error(self, node, "'%s' must be a map; write NAME: ... for each entry",
                             node->key);
    if (node->count > limit)
        return cf_load_error(self, node, "'%s' has over %zu entries; split the scenario", node->key,
                             limit);
    return node->count;
}

cf_items cf_load_list(cf_loader *self, const cf_yaml *node)
{
    if (!node || node->is_null)
        return (cf_items){0};
    if (node->kind == CF_YAML_LIST)
        return (cf_items){node->items, node->count};
    return (cf_items){cf_arena_copy(self->arena, &node, sizeof(void *)), 1};
}

cf_items cf_load_nonempty_list(cf_loader *self, const cf_yaml *node, const char *noun)
{
    const cf_items list = cf_load_list(self, node);
    if (node && !list.count)
        cf_load_error(self, node, "'%s' names no %s; name one, or remove the key", node->key, noun);
    return list;
}

cf_items cf_load_list_up_to(cf_loader *self, const cf_yaml *node, size_t limit, const char *remedy)
{
    const cf_items list = cf_load_list(self, node);
    if (list.count <= limit)
        return list;
    cf_load_error(self, node, "there are over %zu %s; %s", limit, node->key, remedy);
    return (cf_items){0};
}

const char *cf_load_text(cf_loader *self, const cf_yaml *node)
{
    if (!node)
        return NULL;
    if (node->kind != CF_YAML_TEXT)
        cf_load_error(self, node, "'%s' takes a single value, not a %s; remove the brackets",
                      node->key, node->kind == CF_YAML_MAP ? "map" : "list");
    else if (node->is_null)
        cf_load_error(self, node, "'%s' has no value; give one, or remove the key", node->key);
    else
        return node->text;
    return NULL;
}

const char *cf_load_name(cf_loader *self, const cf_yaml *node)
{
    const char *name = cf_load_text(self, node);
    if (!name)
        return NULL;
    const bool is_good = *name && strlen(name) <= MAX_NAME && cf_is_printable(name);
    if (!is_good)
        cf_load_error(self, node, "'%.40s' cannot be a name; use 1 to %d bytes of printable text",
                      name, MAX_NAME);
    return is_good ? name : NULL;
}

const char *cf_loader_file_of(const cf_loader *self, cf_place place)
{
    return place.line ? place.file : self->scenario->path;
}

void cf_loader_add_file(cf_loader *self, const char *path)
{
    cf_input_note(path);
    self->scenario->files = cf_arena_copy(
        self->arena, &(cf_named_file){path, self->scenario->files}, sizeof(cf_named_file));
}

const char *cf_load_path(cf_loader *self, const cf_yaml *node)
{
    const char *text = cf_load_text(self, node);
    if (!text)
        return NULL;
    const char *path = cf_path_beside(cf_loader_file_of(self, node->place), text, self->arena);
    /* A compiler would take these for options. */
    if (*path == '-' || *path == '@')
        path = cf_arena_printf(self->arena, "./%s", path);
    if (access(path, R_OK) == 0) {
        cf_loader_add_file(self, path);
        return path;
    }
    cf_load_error(
        self, node, "cannot read '%s': %s; paths start from %s folder%s", path, strerror(errno),
        strcmp(cf_loader_file_of(self, node->place), self->scenario->path) != 0 ? "this file's"
                                                                                : "the scenario's",
        strchr(text, '\\') ? ", and use / between folders" : "");
    return NULL;
}

unsigned cf_load_choice(cf_loader *self, const cf_yaml *node, const char *words, unsigned fallback)
{
    const char *text = cf_load_text(self, node);
    unsigned index;
    if (text && find_word(words, text, &index))
        return index;
    if (text)
        cf_load_error(self, node, "'%s' cannot be '%s'; %s", node->key, text,
                      suggest_word(self, words, text));
    return fallback;
}

bool cf_load_flag(cf_loader *self, const cf_yaml *node, bool fallback)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on"};
    const char *text = cf_load_text(self, node);
    for (size_t i = 0; text && i < CF_COUNT(words); i++)
        if (!strcasecmp(text, words[i]))
            return i % 2;
    if (text)
        cf_load_error(self, node, "'%s' cannot be '%s'; write true or false", node->key, text);
    return fallback;
}
