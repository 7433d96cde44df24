#include "runner/expect/verdict.h"

#include "base/text.h"

void cf_verdict_print(const cf_verdict *verdict, FILE *stream)
{
    const cf_place place = verdict->expectation->place;
    cf_print_line(stream, "%s:%zu:%zu: expected %s, %s %s", place.file, place.line, place.column,
                  verdict->claim, verdict->has_caveat ? "and" : "but", verdict->finding);
}

json_t *cf_verdict_json(const cf_verdict *verdict)
{
    static const char *const states[] = {"passed", "failed", "skipped"};
    return json_pack("{s:o,s:s,s:s,s:s,s:b}", "line",
                     cf_json_count(verdict->expectation->place.line), "claim", verdict->claim,
                     "state", states[verdict->state], "finding", verdict->finding, "caveat",
                     verdict->has_caveat);
}
