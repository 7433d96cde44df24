#include "bus/policy/lattice.h"

#include "base/text.h"

size_t cf_lattice_find(const cf_lattice *self, ifc_label_t label)
{
    size_t i = 0;
    while (i < self->count && self->labels[i] != label)
        i++;
    return i;
}

ifc_label_t cf_lattice_top(const cf_lattice *self)
{
    ifc_label_t top = IFC_BOTTOM;
    for (size_t i = 0; i < self->count; i++)
        top = ifc_join(top, self->labels[i]);
    return top;
}

ifc_label_t cf_lattice_round_up(const cf_lattice *self, ifc_label_t bits)
{
    ifc_label_t least = cf_lattice_top(self);
    if (self->of_tags)
        return ifc_can_flow(bits, least) ? bits : least;
    for (size_t i = 0; i < self->count; i++)
        if (ifc_can_flow(bits, self->labels[i]) && ifc_can_flow(self->labels[i], least))
            least = self->labels[i];
    return least;
}

const char *cf_lattice_name(const cf_lattice *self, ifc_label_t label, cf_arena *arena)
{
    if (!self->of_tags) {
        const size_t index = cf_lattice_find(self, label);
        if (index < self->count)
            return self->names[index];
    } else if (ifc_can_flow(label, cf_lattice_top(self))) {
        cf_text tags = {0};
        cf_text_add(&tags, "", 0);
        for (size_t i = 0; i < self->count; i++)
            if (ifc_can_flow(self->labels[i], label))
                cf_text_printf(&tags, "%s%s", tags.length ? ", " : "", self->names[i]);
        const char *name = cf_arena_printf(arena, "[%s]", tags.bytes);
        cf_text_free(&tags);
        return name;
    }
    return cf_arena_printf(arena, "0x%llX", (unsigned long long)label);
}
