/* A YAML document as a tree that knows its lines, with aliases and merge keys resolved. */
#ifndef CF_RUNNER_SCENARIO_YAML_H
#define CF_RUNNER_SCENARIO_YAML_H

#include <stdbool.h>

#include "base/memory.h"

typedef enum { CF_YAML_TEXT, CF_YAML_LIST, CF_YAML_MAP } cf_yaml_kind;

/* Scalars stay text: what `off` or `010` means depends on the key. */
typedef struct cf_yaml {
    cf_yaml_kind kind;
    cf_place place;
    const char *text; /* "" unless text */
    bool is_null;     /* text that was left out, or is a bare ~ or null */
    size_t count;
    const struct cf_yaml **keys; /* of a map: texts, none repeated */
    const struct cf_yaml **items;
    const char *key; /* the key that it was first written under, for messages */
    size_t weight;   /* its nodes, with aliases expanded */
} cf_yaml;

/* NULL after an error. The tree belongs to `arena`. */
const cf_yaml *cf_yaml_load(const char *path, cf_arena *arena, cf_diag *diag);

/* Likewise for the value of `key`, from the command line. Its messages name `origin`. */
const cf_yaml *cf_yaml_parse_value(const char *text, const char *key, const char *origin,
                                   cf_arena *arena, cf_diag *diag);

/* NULL if `self` is NULL or no map, or lacks the key. */
const cf_yaml *cf_yaml_get(const cf_yaml *self, const char *key);

#endif
