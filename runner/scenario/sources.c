/* An ECU's `source`, and how each file is compiled: `include`, `compile_commands`, `cflags` and
 * `defines`. */
#include "runner/scenario/loader.h"

#include <fnmatch.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/path.h"
#include "runner/scenario/cflags.h"
#include "runner/scenario/compile_commands.h"

enum { MAX_DEFINES = 4096, MAX_DEPTH = 16 };

typedef struct {
    cf_loader *loader;
    cf_code_spec *code;
    cf_argv folders;
} reading;

static cf_names keep(cf_loader *self, cf_argv *list)
{
    const cf_names names = {CF_ARENA_NEW(self->arena, const char *, list->count), list->count};
    for (size_t i = 0; i < list->count; i++)
        names.items[i] = list->items[i];
    free(list->items);
    return names;
}

/* A path that is a part of what `node` says. */
static const char *load_path_in(cf_loader *self, const cf_yaml *node, const char *text)
{
    cf_yaml part = *node;
    part.text = text;
    return cf_load_path(self, &part);
}

/* ---- Files ---- */

static void add_file(const char *path, cf_argv *files, json_t *seen)
{
    char *real = path ? realpath(path, NULL) : NULL;
    if (real && !json_object_get(seen, real)) {
        json_object_set_new_nocheck(seen, real, json_true());
        cf_argv_add(files, path, NULL);
    }
    free(real);
}

/* Two stars and a slash stand for any number of folders. */
static void find_matches(const char *pattern, glob_t *found, cf_arena *arena)
{
    const char *stars = strstr(pattern, "**/");
    if (!stars) {
        glob(pattern, GLOB_MARK | (found->gl_pathv ? GLOB_APPEND : 0), NULL, found);
        return;
    }
    const char *head = cf_arena_copy(arena, pattern, (size_t)(stars - pattern));
    for (int depth = 0; depth < MAX_DEPTH; depth++) {
        find_matches(cf_arena_printf(arena, "%s%s", head, stars + 3), found, arena);
        head = cf_arena_printf(arena, "%s*/", head);
    }
}

static void add_matches(cf_loader *self, const cf_yaml *node, const char *folder, cf_argv *files,
                        json_t *seen)
{
    cf_text pattern = {0};
    for (const char *at = folder; *at; at++)
        cf_text_printf(&pattern, "%s%c", strchr("*?[\\", *at) ? "\\" : "", *at);
    cf_text_printf(&pattern, "%s", node->text);
    glob_t found = {0};
    find_matches(pattern.bytes, &found, self->arena);
    size_t count = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *match = found.gl_pathv[i];
        if (match[strlen(match) - 1] == '/')
            continue;
        add_file(load_path_in(self, node, match + strlen(folder)), files, seen);
        count++;
    }
    if (!count)
        cf_load_error(self, node, "no file matches '%s%s'; paths start from the scenario's folder",
                      folder, node->text);
    globfree(&found);
    cf_text_free(&pattern);
}

static cf_names load_files(cf_loader *self, const cf_yaml *node)
{
    const cf_items list = cf_load_nonempty_list(self, node, "file");
    cf_argv files = {0};
    json_t *seen = json_object();
    for (size_t i = 0; i < list.count; i++) {
        const cf_yaml *item = list.items[i];
        const char *whole =
            cf_path_beside(cf_loader_file_of(self, item->place), item->text, self->arena);
        if (strpbrk(item->text, "*?[") && access(whole, F_OK) != 0)
            add_matches(self, item,
                        cf_arena_copy(self->arena, whole, strlen(whole) - strlen(item->text)),
                        &files, seen);
        else
            add_file(cf_load_path(self, item), &files, seen);
    }
    /* After an error it still has code, so that no other error follows. */
    if (list.count && !files.count)
        cf_argv_add(&files, "", NULL);
    json_decref(seen);
    return keep(self, &files);
}

static cf_source_kind kind_of(const char *path)
{
    const char *ending = cf_path_ending(path);
    if (!fnmatch("@(cc|cpp|cxx|c++|CPP)", ending, FNM_EXTMATCH))
        return CF_SOURCE_CXX;
    return !fnmatch("[ao]", ending, 0) ? CF_SOURCE_BUILT : CF_SOURCE_C;
}

/* ---- Flags: each is kept as one word, with its path from here ---- */

static void add_flag(reading *self, cf_argv *flags, cf_cflag flag)
{
    cf_argv_add(flags, cf_arena_printf(self->loader->arena, "%s%s", flag.name, flag.value), NULL);
    bool is_new = flag.kind == CF_CFLAG_FOLDER;
    for (size_t i = 0; is_new && i < self->folders.count; i++)
        is_new = strcmp(self->folders.items[i], flag.value) != 0;
    if (is_new)
        cf_argv_add(&self->folders, flag.value, NULL);
}

static bool is_librarys(const char *macro)
{
    return !strncmp(macro, "IFC_", strlen("IFC_"));
}

static bool is_macro(const char *macro)
{
    return !fnmatch("[A-Za-z_]*([A-Za-z0-9_])?([=\\(]*)", macro, FNM_EXTMATCH) &&
           !strpbrk(macro, "\n\r");
}

static void load_flag(reading *self, const cf_yaml *node, cf_cflag flag, cf_argv *flags)
{
    cf_loader *loader = self->loader;
    if (flag.kind == CF_CFLAG_FOLDER || flag.kind == CF_CFLAG_FILE)
        flag.value = load_path_in(loader, node, flag.value);
    if (flag.kind == CF_CFLAG_REFUSED)
        cf_load_error(loader, node,
                      "'%s' is no flag that canflow can build with; remove it, or build the file "
                      "yourself with -fPIC and give its .o as 'source'",
                      flag.name);
    else if (flag.kind == CF_CFLAG_MACRO && !is_macro(flag.value))
        cf_load_error(loader, node, "'%s' is no macro; give a C name, and a value of one line",
                      flag.value);
    else if (flag.kind == CF_CFLAG_MACRO && is_librarys(flag.value))
        cf_load_error(loader, node, "canflow sets the library's macros, by the mode; remove '%s'",
                      flag.value);
    else if (flag.value)
        add_flag(self, flags, flag);
    if (flag.kind == CF_CFLAG_UNPROVABLE && !self->code->unprovable)
        self->code->unprovable =
            cf_arena_printf(loader->arena, "the prover does not know its flag %s", flag.name);
}

static void load_includes(reading *self, const cf_yaml *node, cf_argv *flags)
{
    const cf_items list = cf_load_nonempty_list(self->loader, node, "file");
    for (size_t i = 0; i < list.count; i++) {
        const char *path = cf_load_path(self->loader, list.items[i]);
        if (path)
            add_flag(self, flags, (cf_cflag){CF_CFLAG_FOLDER, "-I", path});
    }
}

static void load_cflags(reading *self, const cf_yaml *node, cf_argv *flags)
{
    const cf_items list = cf_load_list(self->loader, node);
    const bool is_line = list.count && node->kind != CF_YAML_LIST;
    cf_argv words = {0};
    for (size_t i = 0; i < list.count; i++) {
        const char *text = cf_load_text(self->loader, list.items[i]);
        if (text && is_line)
            cf_cflags_split(text, &words, self->loader->arena);
        else
            cf_argv_add(&words, text ? text : "-w", NULL);
    }
    for (size_t at = 0; at < words.count;) {
        const cf_yaml *item = list.items[is_line ? 0 : at];
        load_flag(self, item, cf_cflag_next(&words, &at), flags);
    }
    free(words.items);
}

static void load_defines(reading *self, const cf_yaml *node, cf_argv *flags)
{
    const size_t count = cf_load_map(self->loader, node, MAX_DEFINES);
    for (size_t i = 0; i < count; i++) {
        const char *value =
            node->items[i]->is_null ? "1" : cf_load_text(self->loader, node->items[i]);
        /* A source without <stdbool.h> would take both for 0 in an #if. */
        if (value && (!strcmp(value, "true") || !strcmp(value, "false")))
            value = *value == 't' ? "1" : "0";
        const char *macro =
            cf_arena_printf(self->loader->arena, "%s=%s", node->keys[i]->text, value ? value : "");
        load_flag(self, node->keys[i], (cf_cflag){CF_CFLAG_MACRO, "-D", macro}, flags);
    }
}

/* The rest of a command is for another compiler and another processor. */
static bool add_built_flags(reading *self, const cf_compile_commands *commands, const char *source,
                            cf_argv *flags)
{
    cf_argv words = {0};
    const char *folder = cf_compile_commands_find(commands, source, &words);
    for (size_t at = 0; at < words.count;) {
        at += !strcmp(words.items[at], "-Xclang") && at + 1 < words.count;
        cf_cflag flag = cf_cflag_next(&words, &at);
        if (!strcmp(flag.value, "-Xclang") && at < words.count)
            flag.value = words.items[at++];
        if (flag.kind == CF_CFLAG_FOLDER || flag.kind == CF_CFLAG_FILE) {
            const char *path = cf_path_beside(folder, flag.value, self->loader->arena);
            flag.value =
                cf_arena_printf(self->loader->arena, "%s%s", *path == '/' ? "" : "./", path);
        }
        if (flag.kind == CF_CFLAG_MACRO ? is_macro(flag.value) && !is_librarys(flag.value)
                                        : flag.kind <= CF_CFLAG_DIALECT)
            add_flag(self, flags, flag);
    }
    free(words.items);
    return folder;
}

/* A source that the build does not have, as glue is, is compiled like the first that it has. */
static void load_compile_commands(reading *self, const cf_yaml *node, cf_argv *flags)
{
    cf_loader *loader = self->loader;
    const cf_names *sources = &self->code->sources;
    const char *path = cf_load_path(loader, node);
    if (!path)
        return;
    cf_compile_commands commands;
    if (cf_compile_commands_load(&commands, path, loader->arena, loader->diag) == CF_OK) {
        bool *is_listed = CF_ARENA_NEW(loader->arena, bool, sources->count);
        const char *first = NULL;
        for (size_t i = 0; i < sources->count; i++) {
            is_listed[i] = add_built_flags(self, &commands, sources->items[i], &flags[i]);
            first = !first && is_listed[i] ? sources->items[i] : first;
        }
        for (size_t i = 0; first && i < sources->count; i++)
            if (!is_listed[i])
                add_built_flags(self, &commands, first, &flags[i]);
        if (!first)
            cf_load_error(loader, node,
                          "'%s' lists none of this ECU's sources; if the project has moved, have "
                          "its build write the file again",
                          path);
    }
    cf_compile_commands_free(&commands);
}

static void append(cf_argv *list, const cf_argv *more)
{
    for (size_t i = 0; i < more->count; i++)
        cf_argv_add(list, more->items[i], NULL);
}

void cf_load_sources(cf_loader *loader, const cf_yaml *node, cf_code_spec *code)
{
    reading self = {.loader = loader, .code = code};
    code->sources = load_files(loader, cf_yaml_get(node, "source"));
    const size_t count = code->sources.count ? code->sources.count : code->shipped != NULL;

    /* The first folder and the last macro count, so the scenario's keys win over the build's. */
    cf_argv first = {0}, last = {0}, *flags = CF_ARENA_NEW(loader->arena, cf_argv, count);
    load_includes(&self, cf_yaml_get(node, "include"), &first);
    for (size_t i = 0; i < count; i++)
        append(&flags[i], &first);
    load_compile_commands(&self, cf_yaml_get(node, "compile_commands"), flags);
    load_cflags(&self, cf_yaml_get(node, "cflags"), &last);
    load_defines(&self, cf_yaml_get(node, "defines"), &last);

    cf_recipe *recipes = CF_ARENA_NEW(loader->arena, cf_recipe, count);
    for (size_t i = 0; i < count; i++) {
        const char *path = code->sources.count ? code->sources.items[i] : "";
        append(&flags[i], &last);
        recipes[i] = (cf_recipe){kind_of(path), keep(loader, &flags[i])};
        if (recipes[i].kind != CF_SOURCE_C && !code->unprovable)
            code->unprovable = cf_arena_printf(
                loader->arena, "the prover reads only C, and %s is %s", basename(path),
                recipes[i].kind == CF_SOURCE_CXX ? "C++" : "compiled");
    }
    code->recipes = recipes;
    code->include_directories = keep(loader, &self.folders);
    free(first.items);
    free(last.items);
}
