/* The text of `candump -L`. */
#ifndef CF_BUS_LOG_CANDUMP_TEXT_H
#define CF_BUS_LOG_CANDUMP_TEXT_H

#include <stddef.h>

#include "bus/frame.h"

/* Room for a line, apart from its interface name. */
enum { CF_CANDUMP_MAX_LINE = 176 };

/* Writes "(SECONDS.MICROS) INTERFACE ID#DATA\n", with no NUL, and returns its end. It may change
 * the rest of the room too. */
char *cf_candump_format(char *line, int64_t time_us, const char *interface, size_t interface_length,
                        const cf_frame *frame);

/* Writes "ID#DATA" alone, likewise. */
char *cf_candump_format_frame(char *text, const cf_frame *frame);

/* Parses the frame that `text` starts with, and returns its end, or NULL if there is none. */
const char *cf_candump_scan_frame(const char *text, cf_frame *frame);

/* Parses a string that is just "ID#DATA", "ID#R", "ID#R3" or "ID##1DATA". */
bool cf_candump_parse_frame(const char *text, cf_frame *frame);

#endif
