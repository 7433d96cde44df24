/* A database's bytes as plain text, however an editor saved them. */
#ifndef CF_BUS_DATABASE_PLAIN_TEXT_H
#define CF_BUS_DATABASE_PLAIN_TEXT_H

#include "base/text.h"

/* Makes it UTF-8 with LF line ends, and drops what only an editor sees. False for binary data.
 * `foreign_line` is the first that was read as CP1252 and does not look like it, or 0. */
bool cf_plain_text_make(cf_text *text, size_t *foreign_line);

#endif
