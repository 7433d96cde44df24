#include "runner/expect/verdict.h"

#include "base/text.h"
#include "runner/expect/failure.h"
#include "runner/scenario/inputs.h"

void cf_verdict_print(const cf_verdict *verdict, FILE *stream)
{
    const cf_place place = verdict->expectation->place;
    cf_print_line(stream, "%s:%zu:%zu: expected %s, %s %s", place.file, place.line, place.column,
                  verdict->claim, verdict->has_caveat ? "and" : "but", verdict->finding);
    cf_arena arena = {0};
    fputs(cf_failure_describe(verdict->failure, verdict->expectation, &arena), stream);
    cf_arena_free(&arena);
}

json_t *cf_verdict_json(const cf_verdict *verdict, const cf_scenario *scenario)
{
    static const char *const states[] = {"passed", "failed", "skipped"};
    const cf_expectation *claim = verdict->expectation;
    json_t *json = json_pack(
        "{so* so* ss ss ss sb ss*}", "file",
        claim ? cf_json_text(cf_inputs_localize(scenario->path, claim->place.file)) : NULL, "line",
        claim ? cf_json_count(claim->place.line) : NULL, "claim", verdict->claim, "state",
        states[verdict->state], "finding", verdict->finding, "caveat", verdict->has_caveat, "name",
        claim ? claim->name : NULL);
    json_object_update(json, verdict->more);
    if (verdict->failure)
        cf_failure_add_json(verdict->failure, json);
    return json;
}
