/* Users' names in the YAML that `init` writes. */
#ifndef CF_RUNNER_START_QUOTE_H
#define CF_RUNNER_START_QUOTE_H

#include <jansson.h>

#include "base/memory.h"
#include "base/text.h"

/* As it is if YAML reads it so, and else in quotes. */
const char *cf_quote(const char *name, cf_arena *arena);
/* The keys of `set`, with commas between. Where a line is full, `next_line` begins another. */
void cf_quote_keys(cf_text *out, json_t *set, const char *next_line);

#endif
