/* Lists of names, and counts of things, in a sentence. */
#ifndef CF_RUNNER_OUTPUT_NAMES_H
#define CF_RUNNER_OUTPUT_NAMES_H

#include <jansson.h>
#include <stdint.h>

#include "base/memory.h"

/* "a, b, c and 4 more", with at most `most` names; "nothing" for none. */
const char *cf_names_word(const json_t *names, size_t most, cf_arena *arena);
/* The same, with as many as take about `width` bytes. */
const char *cf_names_fit(const json_t *names, size_t width, cf_arena *arena);
/* "1 ECU", "2 ECUs" */
const char *cf_count_word(uint64_t count, const char *noun, cf_arena *arena);

#endif
