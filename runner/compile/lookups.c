#include "runner/compile/lookups.h"

#include <string.h>
#include <unistd.h>

static void add(json_t *set, const char *text, size_t length)
{
    cf_text key = {0};
    cf_text_add(&key, text, length);
    json_object_set_new_nocheck(set, key.bytes, json_null());
    cf_text_free(&key);
}

cf_lookups cf_lookups_new(const cf_argv *folders)
{
    const cf_lookups self = {json_object(), json_object()};
    add(self.folders, ".", 1); /* for -include */
    for (size_t i = 0; i < folders->count; i++)
        add(self.folders, folders->items[i], strlen(folders->items[i]));
    return self;
}

void cf_lookups_free(cf_lookups *self)
{
    json_decref(self->folders);
    json_decref(self->names);
}

static bool add_tested_names(cf_lookups *self, const cf_text *content)
{
    static const char test[] = "__has_include", blanks[] = " \t\\\r\n";
    const char *at = content->bytes, *end = at + content->length;
    while ((at = memmem(at, (size_t)(end - at), test, strlen(test)))) {
        at += strlen(test);
        at += strspn(at, "_next");
        at += strspn(at, blanks);
        if (*at != '(')
            continue;
        at += 1 + strspn(at + 1, blanks);
        if (*at != '"' && *at != '<')
            return false;
        if (at[1] == '/')
            add(self->folders, "", 0);
        add(self->names, at + 1, strcspn(at + 1, "\">\n"));
    }
    return true;
}

/* Any end of the path may be the name that it was included by. What it includes in quotes is
 * first sought beside it. */
bool cf_lookups_add_file(cf_lookups *self, const char *path, const cf_text *content)
{
    const char *name = path;
    for (;; name += strcspn(name, "/") + 1) {
        if (*name != '/')
            add(self->names, name, strlen(name));
        if (!strchr(name, '/'))
            break;
    }
    if (name != path)
        add(self->folders, path, (size_t)(name - path) - 1);
    return add_tested_names(self, content);
}

/* `exists` has the answer for each place that is listed already. */
static void follow(const char *folder, const char *name, json_t *exists, cf_text *place)
{
    place->length = 0;
    cf_text_add(place, folder, strlen(folder));
    while (*name) {
        const size_t step = strcspn(name, "/");
        cf_text_add(place, "/", 1);
        cf_text_add(place, name, step);
        name += step + (name[step] == '/');
        if (!json_object_get(exists, place->bytes))
            json_object_set_new_nocheck(exists, place->bytes,
                                        json_boolean(access(place->bytes, F_OK) == 0));
        if (json_is_false(json_object_get(exists, place->bytes)))
            return;
    }
}

void cf_lookups_list(const cf_lookups *self, cf_argv *places, cf_arena *arena)
{
    json_t *exists = json_object(), *unused;
    cf_text place = {0};
    const char *folder, *name;
    json_object_foreach(self->folders, folder, unused)
    {
        json_object_foreach(self->names, name, unused)
        {
            follow(folder, name, exists, &place);
        }
    }
    json_object_foreach(exists, name, unused)
    {
        cf_argv_add(places, cf_arena_copy(arena, name, strlen(name)), NULL);
    }
    cf_text_free(&place);
    json_decref(exists);
}
