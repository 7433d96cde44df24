/* `include`: other files' keys, as if they stood before this file's own. Maps merge and lists join.
 * Nothing is overridden, so no file can weaken another's policy in silence. */
#include "runner/scenario/loader.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MAX_FILES = 256 };

typedef struct {
    dev_t device;
    ino_t inode;
    const char *path;
    bool is_open; /* its own includes are being read */
} known_file;

typedef struct {
    cf_loader *loader;
    known_file files[MAX_FILES];
    size_t count;
} inclusion;

/* Where a key stands. At 1 are the scenario's own, and at 3 those of an ECU, a bus or a message. */
typedef struct {
    unsigned depth;
    const char *section, *key;
} position;

static bool is_any(const char *key, const char *const *words)
{
    for (; *words; words++)
        if (!strcmp(key, *words))
            return true;
    return false;
}

/* A list of one may be written as its item, which would otherwise be taken for a map to merge. */
static bool holds_entries(position at)
{
    if (at.depth == 1)
        return is_any(at.key, (const char *[]){"labels", "restbus", "releases", "faults", "expect",
                                               "phases", NULL});
    return at.depth == 3 && !strcmp(at.section, "ecus") &&
           is_any(at.key, (const char *[]){"send", "forward", NULL});
}

/* A label's tags, or a command's words, are one value. */
static bool is_one_value(position at)
{
    return at.depth == 1
               ? !strcmp(at.key, "default_label")
               : at.depth == 3 &&
                     is_any(at.key, (const char *[]){"label", "clearance", "program", NULL});
}

static bool is_same(const cf_yaml *a, const cf_yaml *b)
{
    if (a->kind != b->kind || a->count != b->count || strcmp(a->text, b->text) != 0)
        return false;
    for (size_t i = 0; i < a->count; i++)
        if (!is_same(a->items[i], b->items[i]) ||
            (a->kind == CF_YAML_MAP && !is_same(a->keys[i], b->keys[i])))
            return false;
    return true;
}

static cf_yaml *make_room(cf_loader *self, const cf_yaml *like, cf_yaml_kind kind, size_t count)
{
    cf_yaml *node = CF_ARENA_NEW(self->arena, cf_yaml, 1);
    *node = (cf_yaml){kind, like->place, "", .key = like->key};
    node->items = CF_ARENA_NEW(self->arena, const cf_yaml *, count);
    node->keys = kind == CF_YAML_MAP ? CF_ARENA_NEW(self->arena, const cf_yaml *, count) : NULL;
    return node;
}

/* A name that both have is kept once, as with a tag or a bus. */
static const cf_yaml *join_lists(cf_loader *self, const cf_yaml *first, const cf_yaml *second,
                                 position at)
{
    const cf_items before = cf_load_list(self, first), after = cf_load_list(self, second);
    cf_yaml *list = make_room(self, second, CF_YAML_LIST, before.count + after.count);
    json_t *names = json_object();
    for (size_t i = 0; i < before.count; i++) {
        list->items[list->count++] = before.items[i];
        json_object_set_new(names, before.items[i]->text, json_true());
    }
    for (size_t i = 0; i < after.count; i++)
        if (after.items[i]->kind != CF_YAML_TEXT || !strcmp(at.key, "cflags") ||
            !json_object_get(names, after.items[i]->text))
            list->items[list->count++] = after.items[i];
    json_decref(names);
    return list;
}

static const cf_yaml *merge(cf_loader *self, const cf_yaml *first, const cf_yaml *second,
                            position at);

static const cf_yaml *merge_maps(cf_loader *self, const cf_yaml *first, const cf_yaml *second,
                                 position at)
{
    cf_yaml *map = make_room(self, second, CF_YAML_MAP, first->count + second->count);
    json_t *places = json_object();
    for (size_t i = 0; i < first->count + second->count; i++) {
        const cf_yaml *from = i < first->count ? first : second;
        const size_t index = i < first->count ? i : i - first->count;
        const char *key = from->keys[index]->text;
        const json_t *place = json_object_get(places, key);
        if (place) {
            const cf_yaml **item = &map->items[json_integer_value(place)];
            *item = merge(self, *item, from->items[index],
                          (position){at.depth + 1, at.depth ? at.section : key, key});
        } else if (at.depth || strcmp(key, "include") != 0) {
            json_object_set_new(places, key, json_integer((json_int_t)map->count));
            map->keys[map->count] = from->keys[index];
            map->items[map->count++] = from->items[index];
        }
    }
    json_decref(places);
    return map;
}

static const cf_yaml *merge(cf_loader *self, const cf_yaml *first, const cf_yaml *second,
                            position at)
{
    const bool has_list = first->kind == CF_YAML_LIST || second->kind == CF_YAML_LIST;
    const bool has_map = first->kind == CF_YAML_MAP || second->kind == CF_YAML_MAP;
    if (holds_entries(at) || (has_list && !has_map && !is_one_value(at)))
        return join_lists(self, first, second, at);
    if (has_map && (first->is_null || second->is_null))
        return first->is_null ? second : first;
    if (first->kind == CF_YAML_MAP && second->kind == CF_YAML_MAP)
        return merge_maps(self, first, second, at);
    if (!is_same(first, second))
        cf_load_error(self, second,
                      "'%s' has another value at %s:%zu:%zu; keep one, or change it with --set",
                      at.key, first->place.file, first->place.line, first->place.column);
    return first;
}

static void report_circle(const inclusion *self, const cf_yaml *node, const known_file *again)
{
    const char *chain = "";
    for (const known_file *file = again; file < self->files + self->count; file++)
        if (file->is_open)
            chain = cf_arena_printf(self->loader->arena, "%s%s > ", chain, file->path);
    cf_load_error(self->loader, node, "this include makes a circle: %s%s; remove one of them",
                  chain, again->path);
}

/* NULL for a file that is in already, and after an error. */
static known_file *enter(inclusion *self, const char *path, const cf_yaml *node)
{
    struct stat found = {0};
    stat(path, &found);
    for (const known_file *file = self->files; file < self->files + self->count; file++) {
        if (file->device != found.st_dev || file->inode != found.st_ino)
            continue;
        if (file->is_open)
            report_circle(self, node, file);
        return NULL;
    }
    if (self->count == MAX_FILES) {
        cf_load_error(self->loader, node, "this makes over %d files; join some", MAX_FILES);
        return NULL;
    }
    self->files[self->count] = (known_file){found.st_dev, found.st_ino, path, true};
    return &self->files[self->count++];
}

static const cf_yaml *expand(inclusion *self, const cf_yaml *root)
{
    cf_loader *loader = self->loader;
    const cf_items names = cf_load_nonempty_list(loader, cf_yaml_get(root, "include"), "file");
    const cf_yaml *all = make_room(loader, root, CF_YAML_MAP, 0);
    for (size_t i = 0; i < names.count; i++) {
        const char *path = cf_load_path(loader, names.items[i]);
        known_file *file = path ? enter(self, path, names.items[i]) : NULL;
        const cf_yaml *part = file ? cf_yaml_load(path, loader->arena, loader->diag) : NULL;
        if (part && part->kind != CF_YAML_MAP)
            cf_load_error(loader, part,
                          "an included file must be a map of a scenario's keys; begin "
                          "it with one, such as 'buses:'");
        else if (part)
            all = merge_maps(loader, all, expand(self, part), (position){0});
        if (file)
            file->is_open = false;
    }
    return merge_maps(loader, all, root, (position){0});
}

const cf_yaml *cf_load_includes(cf_loader *self, const cf_yaml *root)
{
    if (!cf_yaml_get(root, "include"))
        return root;
    const size_t errors = self->diag->errors;
    inclusion *all = cf_alloc(1, sizeof *all);
    all->loader = self;
    enter(all, self->scenario->path, root);
    root = expand(all, root);
    free(all);
    return self->diag->errors == errors ? root : NULL;
}
