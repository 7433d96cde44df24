#include "runner/compile/verdict.h"

static const char *const severities[] = {"error", "warning", "note"};

json_t *cf_result_new(const char *verdict)
{
    return json_pack("{ss ss ss sb sb s[] s[] s[]}", "verdict", verdict, "obligations", verdict,
                     "noninterference", verdict, "assumes_memory_safety", false, "varies_by_build",
                     false, "releases", "entries", "diagnostics");
}

bool cf_result_is(const json_t *result, const char *verdict)
{
    return cf_stored_is(result, "verdict", verdict);
}

void cf_result_say(json_t *result, cf_severity severity, cf_place place, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *text = json_vsprintf(format, arguments);
    va_end(arguments);
    json_array_append_new(json_object_get(result, "diagnostics"),
                          json_pack("{ss so? sI sI so?}", "severity", severities[severity], "file",
                                    place.file ? json_string(place.file) : NULL, "line",
                                    (json_int_t)place.line, "column", (json_int_t)place.column,
                                    "text", text));
}

void cf_result_report(const json_t *result, cf_diag *diag)
{
    CF_EACH (one, result, "diagnostics") {
        const cf_place place = {json_string_value(json_object_get(one, "file")),
                                cf_stored_count(one, "line"), cf_stored_count(one, "column")};
        cf_severity severity = CF_ERROR;
        while (severity < CF_NOTE && !cf_stored_is(one, "severity", severities[severity]))
            severity++;
        cf_diag_add(diag, severity, place, "%s", cf_stored_text(one, "text"));
    }
}
