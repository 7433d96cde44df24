#include "runner/output/json.h"

#include <string.h>

#include "base/text.h"

json_t *cf_json_microseconds(uint64_t time_ns)
{
    return time_ns % 1000 ? json_real((double)time_ns / 1e3) : cf_json_count(time_ns / 1000);
}

json_t *cf_json_mark(uint64_t first_ns, uint64_t last_ns, uint64_t count)
{
    return json_pack("{s:o,s:o,s:o}", "first_s", cf_json_seconds(first_ns), "last_s",
                     cf_json_seconds(last_ns), "count", cf_json_count(count));
}

json_t *cf_json_text(const char *text)
{
    json_t *value = text ? json_string(text) : json_null();
    if (value)
        return value;
    cf_text printable = {0};
    cf_text_add_printable(&printable, text);
    value = json_string(printable.bytes);
    cf_text_free(&printable);
    return value;
}

json_t *cf_json_latency(const cf_histogram *latency_ns)
{
    if (!latency_ns->count)
        return json_null();
    return json_pack("{s:o,s:o,s:o,s:o}", "min", cf_json_microseconds(latency_ns->min), "p50",
                     cf_json_microseconds(cf_histogram_percentile(latency_ns, 0.5)), "p99",
                     cf_json_microseconds(cf_histogram_percentile(latency_ns, 0.99)), "max",
                     cf_json_microseconds(latency_ns->max));
}

json_t *cf_json_label(const cf_lattice *lattice, ifc_label_t value, cf_arena *arena)
{
    if (!lattice->of_tags)
        return json_string(cf_lattice_name(lattice, value, arena));
    json_t *tags = json_array();
    for (size_t i = 0; i < lattice->count; i++)
        if (ifc_can_flow(lattice->labels[i], value))
            json_array_append_new(tags, json_string(lattice->names[i]));
    return tags;
}

/* A deferred value is a string that begins with this, and so with a NUL, as no other does. */
typedef struct {
    uint64_t zero;
    cf_json_maker *make;
} deferred_head;

json_t *cf_json_deferred(cf_json_maker *make, const void *bytes, size_t size)
{
    cf_text text = {0};
    cf_text_add(&text, (const char *)&(deferred_head){0, make}, sizeof(deferred_head));
    cf_text_add(&text, size ? bytes : "", size);
    json_t *value = json_stringn_nocheck(text.bytes, text.length);
    cf_text_free(&text);
    return value;
}

static void write_value(json_t *value, int depth, FILE *stream);

static void write_deferred(const json_t *value, int depth, FILE *stream)
{
    deferred_head head;
    memcpy(&head, json_string_value(value), sizeof head);
    json_t *made =
        head.make(json_string_value(value) + sizeof head, json_string_length(value) - sizeof head);
    write_value(made, depth, stream);
    json_decref(made);
}

static void write_value(json_t *value, int depth, FILE *stream)
{
    if (json_string_length(value) >= sizeof(deferred_head) && !*json_string_value(value)) {
        write_deferred(value, depth, stream);
    } else if (json_array_size(value)) {
        for (size_t i = 0; i < json_array_size(value); i++) {
            fprintf(stream, "%c\n%*s", i ? ',' : '[', depth + 2, "");
            write_value(json_array_get(value, i), depth + 2, stream);
        }
        fprintf(stream, "\n%*s]", depth, "");
    } else if (json_object_size(value)) {
        char before = '{';
        for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at)) {
            json_t *key = json_string_nocheck(json_object_iter_key(at));
            fprintf(stream, "%c\n%*s", before, depth + 2, "");
            write_value(key, depth, stream);
            fputs(": ", stream);
            write_value(json_object_iter_value(at), depth + 2, stream);
            json_decref(key);
            before = ',';
        }
        fprintf(stream, "\n%*s}", depth, "");
    } else {
        json_dumpf(value, stream, CF_JSON_STYLE | JSON_ENCODE_ANY);
    }
}

void cf_json_write(json_t *value, FILE *stream)
{
    write_value(value, 0, stream);
    fputc('\n', stream);
}
