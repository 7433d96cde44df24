#include "verify/job/outcome.h"

#include <string.h>

#include "base/text.h"

static const char *const names[] = {"proved", "unknown", "refuted"};

outcome outcome_new(void)
{
    return (outcome){.releases = json_array(),
                     .entries = json_array(),
                     .diagnostics = json_array(),
                     .guards = json_array()};
}

void outcome_free(outcome *self)
{
    json_decref(self->releases);
    json_decref(self->entries);
    json_decref(self->diagnostics);
    json_decref(self->guards);
    json_decref(self->flows);
}

verdict outcome_verdict(const outcome *self)
{
    return self->obligations > self->noninterference ? self->obligations : self->noninterference;
}

static json_t *printable(const char *raw)
{
    cf_text safe = {0};
    cf_text_add_printable(&safe, raw);
    json_t *json = json_string(safe.bytes ? safe.bytes : "");
    cf_text_free(&safe);
    return json;
}

void outcome_say(outcome *self, cf_severity severity, cf_place place, const char *format, ...)
{
    static const char *const severities[] = {"error", "warning", "note"};
    cf_text said = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&said, format, arguments);
    va_end(arguments);
    json_array_append_new(self->diagnostics,
                          json_pack("{ss so sI sI so}", "severity", severities[severity], "file",
                                    place.file ? printable(place.file) : json_null(), "line",
                                    (json_int_t)place.line, "column", (json_int_t)place.column,
                                    "text", printable(said.bytes)));
    cf_text_free(&said);
}

void outcome_add_guard(outcome *self, cf_place place, const char *kind)
{
    json_t *added = json_pack("{so sI ss}", "file", printable(place.file), "line",
                              (json_int_t)place.line, "kind", kind);
    size_t at = 0;
    while (at < json_array_size(self->guards) &&
           !json_equal(json_array_get(self->guards, at), added))
        at++;
    if (at == json_array_size(self->guards))
        json_array_append(self->guards, added);
    json_decref(added);
    self->assumes_memory_safety = true;
}

bool outcome_relies_on(const outcome *self, size_t release)
{
    for (size_t i = 0; i < json_array_size(self->releases); i++)
        if ((size_t)json_integer_value(json_array_get(self->releases, i)) == release)
            return true;
    return false;
}

void outcome_rely_on(outcome *self, size_t release)
{
    if (!outcome_relies_on(self, release))
        json_array_append_new(self->releases, json_integer((json_int_t)release));
}

json_t *outcome_to_json(const outcome *self)
{
    return json_pack("{ss ss ss sb sb sO sO sO sO sO* sb}", "verdict", names[outcome_verdict(self)],
                     "obligations", names[self->obligations], "noninterference",
                     names[self->noninterference], "assumes_memory_safety",
                     self->assumes_memory_safety, "varies_by_build", self->varies_by_build,
                     "releases", self->releases, "entries", self->entries, "diagnostics",
                     self->diagnostics, "guards", self->guards, "flows", self->flows, "safe_to_run",
                     self->is_safe_to_run);
}

static verdict verdict_from_json(const json_t *json, const char *key)
{
    const char *name = json_string_value(json_object_get(json, key));
    for (verdict at = PROVED; name && at <= REFUTED; at++)
        if (!strcmp(name, names[at]))
            return at;
    return UNKNOWN;
}

outcome outcome_from_json(const json_t *json)
{
    outcome self = outcome_new();
    self.obligations = verdict_from_json(json, "obligations");
    self.noninterference = verdict_from_json(json, "noninterference");
    json_array_extend(self.releases, json_object_get(json, "releases"));
    json_array_extend(self.diagnostics, json_object_get(json, "diagnostics"));
    return self;
}
