#include "ecus/process/intern.h"

#include "base/memory.h"

const char *cf_intern_keep(cf_intern *self, const char *text, size_t limit)
{
    if (!text)
        return NULL;
    if (!self->known)
        self->known = json_object();
    json_t *kept = json_object_get(self->known, text);
    if (!kept && json_object_size(self->known) < limit) {
        cf_arena arena = {0};
        kept = json_string_nocheck(cf_arena_printable(&arena, text));
        json_object_set_new_nocheck(self->known, text, kept);
        cf_arena_free(&arena);
    }
    return kept ? json_string_value(kept) : "(unlisted)";
}

void cf_intern_free(cf_intern *self)
{
    json_decref(self->known);
    self->known = NULL;
}
