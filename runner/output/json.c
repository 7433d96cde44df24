#include "runner/output/json.h"

#include "base/text.h"

json_t *cf_json_microseconds(uint64_t time_ns)
{
    return time_ns % 1000 ? json_real((double)time_ns / 1e3) : cf_json_count(time_ns / 1000);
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
