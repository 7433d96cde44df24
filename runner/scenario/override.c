/* Values from the command line. The way to one is copied, so an alias of it keeps the old one. */
#include "runner/scenario/loader.h"

#include <string.h>

#include "base/suggest.h"

typedef struct {
    cf_loader *loader;
    const cf_override *override;
    const char *origin;
} change;

/* The loader takes a key with no value for an empty map. */
static bool is_map(const cf_yaml *node)
{
    return node->kind == CF_YAML_MAP || node->is_null;
}

/* A list's item goes by its position, or by its `name` or `message`. */
static const char *name_of(const cf_yaml *parent, size_t index)
{
    if (parent->kind == CF_YAML_MAP)
        return parent->keys[index]->text;
    const cf_yaml *name = cf_yaml_get(parent->items[index], "name");
    name = name ? name : cf_yaml_get(parent->items[index], "message");
    return name ? name->text : "";
}

typedef struct {
    size_t index, length; /* of the item, and of its name in the path */
    size_t matches;
} step;

/* Names may hold dots, so the longest that fits is taken. */
static step find_step(const cf_yaml *parent, const char *path, const char *word)
{
    uint64_t position;
    if (parent->kind == CF_YAML_LIST && !word[strspn(word, "0123456789")] &&
        cf_parse_whole(word, &position) && position < parent->count)
        return (step){position, strlen(word), 1};
    step found = {.index = parent->count};
    for (size_t i = 0; i < parent->count; i++) {
        const char *name = name_of(parent, i);
        const size_t length = strlen(name);
        if (length && length >= found.length && !strncmp(name, path, length) &&
            (!path[length] || path[length] == '.'))
            found = (step){i, length, length == found.length ? found.matches + 1 : 1};
    }
    return found;
}

static void report_missing(const change *self, const cf_yaml *parent, const char *word)
{
    cf_suggestion suggestion = {.typed = word};
    for (size_t i = 0; i < parent->count; i++)
        cf_suggestion_offer(&suggestion, name_of(parent, i));
    const char *remedy = is_map(parent) ? "write it in the scenario first"
                         : parent->kind == CF_YAML_LIST
                             ? "give an item's position from 0, its name or its message"
                             : "end the path before it";
    cf_load_error(self->loader, parent, "%s: '%s' has no '%s'; %s", self->origin, parent->key, word,
                  cf_suggestion_text(&suggestion, remedy));
}

/* The loader finds a misspelt key that is added, except in the maps whose keys are free names. */
static bool takes_new_keys(const cf_yaml *parent)
{
    static const char *const by_name[] = {"buses", "ecus", "params", "extra"};
    for (size_t i = 0; i < CF_COUNT(by_name); i++)
        if (!strcmp(parent->key, by_name[i]))
            return false;
    return is_map(parent);
}

static const cf_yaml **copy_with_room(cf_arena *arena, const cf_yaml **nodes, size_t count)
{
    const cf_yaml **copy = CF_ARENA_NEW(arena, const cf_yaml *, count + 1);
    for (size_t i = 0; nodes && i < count; i++)
        copy[i] = nodes[i];
    return copy;
}

static const cf_yaml *with_item(const change *self, const cf_yaml *parent, size_t index,
                                const char *key, const cf_yaml *item)
{
    cf_arena *arena = self->loader->arena;
    cf_yaml *copy = cf_arena_copy(arena, parent, sizeof *parent);
    copy->items = copy_with_room(arena, parent->items, parent->count);
    copy->items[index] = item;
    if (index == parent->count) {
        const cf_yaml name = {.place = CF_IN_FILE(self->origin), .text = key, .key = key};
        copy->kind = CF_YAML_MAP;
        copy->is_null = false;
        copy->keys = copy_with_room(arena, parent->keys, parent->count);
        copy->keys[copy->count++] = cf_arena_copy(arena, &name, sizeof name);
    }
    return copy;
}

static const cf_yaml *replace(const change *self, const cf_yaml *parent, const char *path)
{
    cf_loader *loader = self->loader;
    const char *word = cf_arena_copy(loader->arena, path, strcspn(path, "."));
    const step next = find_step(parent, path, word);
    const char *rest = path + (next.matches ? next.length : strlen(word));
    if (!next.matches && (*rest || !takes_new_keys(parent))) {
        report_missing(self, parent, word);
        return NULL;
    }
    if (next.matches > 1) {
        cf_load_error(loader, parent, "%s: %zu items go by '%s'; give one's position from 0",
                      self->origin, next.matches, name_of(parent, next.index));
        return NULL;
    }
    const char *key = parent->kind == CF_YAML_LIST ? parent->key
                      : next.matches               ? name_of(parent, next.index)
                                                   : word;
    const cf_yaml *item = *rest ? replace(self, parent->items[next.index], rest + 1)
                                : cf_yaml_parse_value(self->override->value, key, self->origin,
                                                      loader->arena, loader->diag);
    return item ? with_item(self, parent, next.index, key, item) : NULL;
}

const cf_yaml *cf_load_override(cf_loader *self, const cf_yaml *root, const cf_override *override)
{
    const char *origin =
        cf_arena_printf(self->arena, "--set %s=%s", override->path, override->value);
    return replace(&(change){self, override, origin}, root, override->path);
}
