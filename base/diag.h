/* Statuses and diagnostics: how every part of canflow says what went wrong. */
#ifndef CF_BASE_DIAG_H
#define CF_BASE_DIAG_H

#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>

#define CF_PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

/* The values are the program's exit statuses. */
typedef enum {
    CF_OK = 0,
    CF_FAILED = 1, /* an expectation or an integrity check */
    CF_BAD_INPUT = 2,
    CF_NOT_PROVED = 3,
    CF_ENVIRONMENT = 4,
} cf_status;

/* Lines and columns count from 1. A NULL file or a 0 is left out when printed. */
typedef struct {
    const char *file;
    size_t line, column;
} cf_place;

#define CF_NOWHERE ((cf_place){0})
#define CF_IN_FILE(path) ((cf_place){.file = (path)})

typedef enum { CF_ERROR, CF_WARNING, CF_NOTE } cf_severity;

/* Collects `file:line:column: error: cause; remedy` lines. Start it as {0}. */
typedef struct {
    char **lines;
    size_t count, capacity;
    size_t errors;  /* all that were added, kept or not */
    size_t omitted; /* lines past the limit */
} cf_diag;

/* The text is the cause, then "; " and the remedy. Control characters in it are made harmless. */
void cf_diag_add(cf_diag *self, cf_severity severity, cf_place place, const char *format, ...)
    CF_PRINTF(4, 5);
void cf_diag_vadd(cf_diag *self, cf_severity severity, cf_place place, const char *format,
                  va_list arguments) CF_PRINTF(4, 0);

/* Each adds an error and has a status as its value, for `return cf_diag_error(...)`. */
#define cf_diag_fail(self, status, ...) (cf_diag_add(self, CF_ERROR, __VA_ARGS__), (status))
#define cf_diag_error(self, ...) cf_diag_fail(self, CF_BAD_INPUT, __VA_ARGS__)
#define cf_diag_warn(self, ...) cf_diag_add(self, CF_WARNING, __VA_ARGS__)
#define cf_diag_note(self, ...) cf_diag_add(self, CF_NOTE, __VA_ARGS__)

/* Prints what was collected, then empties `self`. */
void cf_diag_flush(cf_diag *self, FILE *stream);
void cf_diag_free(cf_diag *self);

#endif
