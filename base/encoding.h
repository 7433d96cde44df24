/* Text as editors and tools save it, turned into UTF-8. */
#ifndef CF_BASE_ENCODING_H
#define CF_BASE_ENCODING_H

#include <stdbool.h>

#include "base/text.h"

typedef enum { CF_UTF8, CF_CP1252, CF_UTF16_LE, CF_UTF16_BE, CF_UTF32_LE, CF_UTF32_BE } cf_encoding;

/* Replaces a whole file by its UTF-8, without a byte-order mark, and returns what it was.
 * CF_CP1252 is a guess, made for each byte that is not UTF-8: a caller may warn of it. */
cf_encoding cf_encoding_to_utf8(cf_text *content);

/* For streams. Tells the encoding from the first four bytes; CP1252 passes for UTF-8. */
cf_encoding cf_encoding_detect(const void *bytes, size_t size, size_t *mark_size);

/* Appends UTF-16 or UTF-32 as UTF-8, with U+FFFD for what is invalid. Returns the bytes used:
 * unless they are the `last`, those of a character that is cut short are left. */
size_t cf_encoding_add_wide(cf_text *utf8, cf_encoding encoding, const void *bytes, size_t size,
                            bool last);

#endif
