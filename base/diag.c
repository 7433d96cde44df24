#include "base/diag.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/text.h"

/* Warnings stop earlier than errors, so that a flood of them cannot hide an error. */
enum { MAX_WARNING_LINES = 60, MAX_LINES = 100 };

void cf_diag_vadd(cf_diag *self, cf_severity severity, cf_place place, const char *format,
                  va_list arguments)
{
    static const char *const words[] = {"error", "warning", "note"};

    self->errors += severity == CF_ERROR;
    if (self->count >= (severity == CF_WARNING ? MAX_WARNING_LINES : MAX_LINES)) {
        self->omitted++;
        return;
    }
    cf_text line = {0};
    cf_text_add_printable(&line, place.file ? place.file : "canflow");
    if (place.line)
        cf_text_printf(&line, ":%zu", place.line);
    if (place.line && place.column)
        cf_text_printf(&line, ":%zu", place.column);
    cf_text_printf(&line, ": %s: ", words[severity]);
    cf_text_vprintf_printable(&line, format, arguments);
    CF_RESERVE(self->lines, self->capacity, self->count + 1);
    self->lines[self->count++] = line.bytes;
}

void cf_diag_add(cf_diag *self, cf_severity severity, cf_place place, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    cf_diag_vadd(self, severity, place, format, arguments);
    va_end(arguments);
}

void cf_diag_flush(cf_diag *self, FILE *stream)
{
    for (size_t i = 0; i < self->count; i++)
        fprintf(stream, "%s\n", self->lines[i]);
    if (self->omitted)
        fprintf(stream, "canflow: note: %zu more not shown\n", self->omitted);
    cf_diag_free(self);
}

void cf_diag_free(cf_diag *self)
{
    for (size_t i = 0; i < self->count; i++)
        free(self->lines[i]);
    free(self->lines);
    *self = (cf_diag){0};
}
