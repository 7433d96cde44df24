/* A lattice whose labels have names. */
#ifndef CF_BUS_POLICY_LATTICE_H
#define CF_BUS_POLICY_LATTICE_H

#include <stddef.h>

#include "base/memory.h"
#include "ifc/label.h"

enum { CF_MAX_TAGS = 64, CF_MAX_ELEMENTS = 256 };

typedef struct {
    bool of_tags; /* then the names are tags, and every set of them is a label */
    size_t count;
    const char **names;
    const ifc_label_t *labels;
} cf_lattice;

/* The place of `label` among the named ones, or `count`. */
size_t cf_lattice_find(const cf_lattice *self, ifc_label_t label);

ifc_label_t cf_lattice_top(const cf_lattice *self);

/* As a scenario writes it: "motor", or "[driver, motion]". */
const char *cf_lattice_name(const cf_lattice *self, ifc_label_t label, cf_arena *arena);

/* The least label of the lattice that `bits` flows to, or the top if there is none. ECU code can
 * make up any bits. */
ifc_label_t cf_lattice_round_up(const cf_lattice *self, ifc_label_t bits);

#endif
