/* Values as all of canflow's JSON gives them. */
#ifndef CF_RUNNER_OUTPUT_JSON_H
#define CF_RUNNER_OUTPUT_JSON_H

#include <jansson.h>

#include "base/histogram.h"
#include "bus/policy/lattice.h"

/* How all JSON is written, to files too. */
#define CF_JSON_STYLE (JSON_INDENT(2) | JSON_REAL_PRECISION(15))

static inline json_t *cf_json_count(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static inline json_t *cf_json_seconds(uint64_t time_ns)
{
    return json_real((double)time_ns / 1e9);
}

json_t *cf_json_microseconds(uint64_t time_ns);
/* One mark of a timeline. */
json_t *cf_json_mark(uint64_t first_ns, uint64_t last_ns, uint64_t count);
/* A JSON string, even from a path that is not UTF-8; null for NULL. */
json_t *cf_json_text(const char *text);
/* As a scenario writes it: a name, or a list of tags. */
json_t *cf_json_label(const cf_lattice *lattice, ifc_label_t value, cf_arena *arena);
/* {"min", "p50", "p99", "max"} in microseconds, or null if there are no values. */
json_t *cf_json_latency(const cf_histogram *latency_ns);

/* Stands for make(bytes, size) until it is written, as a tree takes many times the room of its
 * text. It keeps a copy of the bytes, and only cf_json_write can read it. */
typedef json_t *cf_json_maker(const void *bytes, size_t size);
json_t *cf_json_deferred(cf_json_maker *make, const void *bytes, size_t size);

/* In CF_JSON_STYLE, and with a line's end. */
void cf_json_write(json_t *value, FILE *stream);

#endif
