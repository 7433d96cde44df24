/* A growing string, and the ways to put users' text into one safely. */
#ifndef CF_BASE_TEXT_H
#define CF_BASE_TEXT_H

#include <stdbool.h>
#include <stdint.h>

#include "base/diag.h"

/* Start it as {0}. After any addition, even an empty one, `bytes` ends in a NUL. */
typedef struct {
    char *bytes;
    size_t length, capacity;
} cf_text;

void cf_text_add(cf_text *self, const void *bytes, size_t size);
void cf_text_printf(cf_text *self, const char *format, ...) CF_PRINTF(2, 3);
void cf_text_vprintf(cf_text *self, const char *format, va_list arguments) CF_PRINTF(2, 0);
void cf_text_free(cf_text *self);

/* For a terminal: control characters and bytes that are not UTF-8 become \xNN. */
void cf_text_add_printable(cf_text *self, const char *text);
void cf_text_vprintf_printable(cf_text *self, const char *format, va_list arguments)
    CF_PRINTF(2, 0);
/* Whether that would leave the text as it is. */
bool cf_is_printable(const char *text);
/* Prints one line that way. */
void cf_print_line(FILE *stream, const char *format, ...) CF_PRINTF(2, 3);

/* For XML and HTML, in content or in a quoted attribute. */
void cf_text_add_xml(cf_text *self, const char *text);
/* One quoted CSV field that no spreadsheet takes for a formula. */
void cf_text_add_csv(cf_text *self, const char *text);
/* Two lower-case digits for each byte. */
void cf_text_add_hex(cf_text *self, const void *bytes, size_t size);
/* A C string literal, quotes included. */
void cf_text_add_c_string(cf_text *self, const char *text);

/* The bytes in the UTF-8 character that `text` starts with, or 0 if it is not one. */
size_t cf_utf8_decode(const char *text, uint32_t *code_point);

#endif
