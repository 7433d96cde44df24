#include "runner/expect/verdict.h"

#include "base/text.h"
#include "runner/expect/failure.h"

void cf_verdict_print(const cf_verdict *verdict, FILE *stream)
{
    const cf_place place = verdict->expectation->place;
    cf_print_line(stream, "%s:%zu:%zu: expected %s, %s %s", place.file, place.line, place.column,
                  verdict->claim, verdict->has_caveat ? "and" : "but", verdict->finding);
    cf_arena arena = {0};
    fputs(cf_failure_describe(verdict->failure, verdict->expectation, &arena), stream);
    cf_arena_free(&arena);
}

json_t *cf_verdict_json(const cf_verdict *verdict)
{
    static const char *const states[] = {"passed", "failed", "skipped"};
    json_t *json =
        json_pack("{s:o,s:s,s:s,s:s,s:b}", "line", cf_json_count(verdict->expectation->place.line),
                  "claim", verdict->claim, "state", states[verdict->state], "finding",
                  verdict->finding, "caveat", verdict->has_caveat);
    if (verdict->expectation->name)
        json_object_set_new(json, "name", json_string(verdict->expectation->name));
    if (verdict->failure)
        cf_failure_add_json(verdict->failure, json);
    return json;
}
