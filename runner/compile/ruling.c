#include "runner/compile/ruling.h"

#include <stdlib.h>

#include "base/text.h"

const char *const cf_answer_names[CF_ANSWER_COUNT] = {"unknown", "proved", "refuted",
                                                      "inapplicable", "raw"};
static const char *const severities[] = {"error", "warning", "note"};

cf_ruling cf_ruling_of(cf_answer answer)
{
    return (cf_ruling){.answer = answer, .obligations = answer, .noninterference = answer};
}

void cf_ruling_free(cf_ruling *self)
{
    free(self->releases);
    free(self->remarks);
    cf_arena_free(&self->arena);
    *self = (cf_ruling){0};
}

void cf_ruling_fail(cf_ruling *self, cf_answer answer)
{
    if (self->answer == CF_ANSWER_REFUTED)
        return;
    self->answer = self->obligations = answer;
    self->noninterference = CF_ANSWER_UNKNOWN;
}

void cf_ruling_rely_on(cf_ruling *self, size_t release)
{
    for (size_t i = 0; i < self->release_count; i++)
        if (self->releases[i] == release)
            return;
    size_t capacity = self->release_count;
    CF_RESERVE(self->releases, capacity, self->release_count + 1);
    self->releases[self->release_count++] = release;
}

static const char *keep(cf_ruling *self, const char *text)
{
    return text ? cf_arena_copy(&self->arena, text, strlen(text)) : NULL;
}

void cf_ruling_say(cf_ruling *self, cf_severity severity, cf_place place, const char *format, ...)
{
    cf_text text = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&text, format, arguments);
    va_end(arguments);
    size_t capacity = self->remark_count;
    CF_RESERVE(self->remarks, capacity, self->remark_count + 1);
    place.file = keep(self, place.file);
    self->remarks[self->remark_count++] = (cf_remark){severity, place, keep(self, text.bytes)};
    cf_text_free(&text);
}

void cf_ruling_report(const cf_ruling *self, cf_diag *diag)
{
    for (size_t i = 0; i < self->remark_count; i++)
        cf_diag_add(diag, self->remarks[i].severity, self->remarks[i].place, "%s",
                    self->remarks[i].text);
}

/* The first, if it is none of them. */
static unsigned find_name(const json_t *json, const char *key, const char *const *names,
                          unsigned count)
{
    while (--count > 0 && !cf_stored_is(json, key, names[count]))
        continue;
    return count;
}

static cf_place place_from_json(const json_t *json)
{
    return (cf_place){json_string_value(json_object_get(json, "file")),
                      cf_stored_count(json, "line"), cf_stored_count(json, "column")};
}

cf_ruling cf_ruling_from_json(const json_t *json)
{
    cf_ruling self = {
        .answer = find_name(json, "verdict", cf_answer_names, CF_ANSWER_COUNT),
        .obligations = find_name(json, "obligations", cf_answer_names, CF_ANSWER_COUNT),
        .noninterference = find_name(json, "noninterference", cf_answer_names, CF_ANSWER_COUNT),
        .assumes_memory_safety = cf_stored_flag(json, "assumes_memory_safety"),
        .varies_by_build = cf_stored_flag(json, "varies_by_build"),
        .is_safe_to_run = cf_stored_flag(json, "safe_to_run"),
    };
    self.object = keep(&self, json_string_value(json_object_get(json, "object")));
    CF_EACH (release, json, "releases")
        cf_ruling_rely_on(&self, (size_t)json_integer_value(release));
    self.entries = CF_ARENA_NEW(&self.arena, const char *, cf_stored_length(json, "entries"));
    CF_EACH (entry, json, "entries")
        self.entries[self.entry_count++] = keep(&self, cf_stored_string(entry));
    self.guards = CF_ARENA_NEW(&self.arena, cf_code_guard, cf_stored_length(json, "guards"));
    CF_EACH (guard, json, "guards")
        self.guards[self.guard_count++] = (cf_code_guard){
            {keep(&self, cf_stored_text(guard, "file")), cf_stored_count(guard, "line"), 0},
            keep(&self, cf_stored_text(guard, "kind"))};
    self.flows = cf_flows_from_json(json, &self.arena);
    CF_EACH (said, json, "diagnostics")
        cf_ruling_say(&self, find_name(said, "severity", severities, CF_COUNT(severities)),
                      place_from_json(said), "%s", cf_stored_text(said, "text"));
    return self;
}

static json_t *remark_to_json(const cf_remark *self)
{
    return json_pack("{ss so? sI sI so?}", "severity", severities[self->severity], "file",
                     self->place.file ? json_string(self->place.file) : NULL, "line",
                     (json_int_t)self->place.line, "column", (json_int_t)self->place.column, "text",
                     json_string(self->text));
}

json_t *cf_ruling_to_json(const cf_ruling *self)
{
    json_t *releases = json_array(), *entries = json_array(), *remarks = json_array();
    for (size_t i = 0; i < self->release_count; i++)
        json_array_append_new(releases, json_integer((json_int_t)self->releases[i]));
    for (size_t i = 0; i < self->entry_count; i++)
        json_array_append_new(entries, json_string(self->entries[i]));
    for (size_t i = 0; i < self->remark_count; i++)
        json_array_append_new(remarks, remark_to_json(&self->remarks[i]));
    json_t *guards = json_array();
    for (const cf_code_guard *at = self->guards; at < self->guards + self->guard_count; at++)
        json_array_append_new(guards, json_pack("{ss sI ss}", "file", at->place.file, "line",
                                                (json_int_t)at->place.line, "kind", at->kind));
    return json_pack("{ss ss ss sb sb so so so so so*}", "verdict", cf_answer_names[self->answer],
                     "obligations", cf_answer_names[self->obligations], "noninterference",
                     cf_answer_names[self->noninterference], "assumes_memory_safety",
                     self->assumes_memory_safety, "varies_by_build", self->varies_by_build,
                     "releases", releases, "entries", entries, "diagnostics", remarks, "guards",
                     guards, "witness", self->witness ? json_string(self->witness) : NULL);
}
