/* Lists and maps of terms. */
#include <stdlib.h>

#include "base/memory.h"
#include "verify/smt/term.h"

void term_list_add(term_list *self, term item)
{
    CF_RESERVE(self->items, self->capacity, self->count + 1);
    self->items[self->count++] = item;
}

const void *term_map_get(const term_map *self, term key)
{
    const bool present = key->id < self->capacity && self->entries[key->id].age == self->age;
    return present ? self->entries[key->id].value : NULL;
}

void term_map_put(term_map *self, term key, const void *value)
{
    CF_RESERVE(self->entries, self->capacity, (size_t)key->id + 1);
    self->entries[key->id] = (struct term_entry){value, self->age};
}

bool term_map_visit(term_map *self, term key)
{
    if (term_map_get(self, key))
        return false;
    term_map_put(self, key, key);
    return true;
}

void term_map_clear(term_map *self)
{
    self->age++;
}

void term_map_free(term_map *self)
{
    free(self->entries);
    *self = (term_map){0};
}

static bool list_choices(term self, term_list *constants, term_map *seen)
{
    if (!term_map_visit(seen, self))
        return true;
    if (is_constant(self))
        term_list_add(constants, self);
    return is_constant(self) ||
           (self->op == OP_ITE && list_choices(self->args[1], constants, seen) &&
            list_choices(self->args[2], constants, seen));
}

bool term_list_choices(term self, term_list *constants)
{
    static term_map seen;
    term_map_clear(&seen);
    return list_choices(self, constants, &seen);
}
