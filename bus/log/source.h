/* A log's bytes, a block at a time: from a file or a pipe, through gzip, and from UTF-16. */
#ifndef CF_BUS_LOG_SOURCE_H
#define CF_BUS_LOG_SOURCE_H

#include <zlib.h>

#include "base/encoding.h"

typedef struct {
    const char *path;
    cf_diag *diag;
    cf_status status;
    int descriptor;
    bool is_file, ended;
    bool is_stopped; /* by a request, while it waited; what that cuts short is no error */
    uint64_t file_size, bytes_read, bytes_unpacked;

    cf_text buffer; /* what is left to use starts at `start` */
    size_t start;

    bool is_gzip, in_member;
    z_stream gzip;
    cf_text packed;

    cf_encoding encoding;
    cf_text wide;

    FILE *copy;
} cf_source;

/* Close it even if this fails. */
cf_status cf_source_open(cf_source *self, const char *path, cf_diag *diag);
void cf_source_close(cf_source *self);

/* Adds to the buffer, which may move. False at the end, or at an error. */
bool cf_source_fill(cf_source *self);
/* Fills until `size` bytes are left to use. */
bool cf_source_need(cf_source *self, size_t size);

/* For a format that is read out of order, before any byte is used: a descriptor for pread, which
 * lasts as long as `self`, or -1. What comes from a pipe or gzip is copied to a temporary file. */
int cf_source_make_seekable(cf_source *self, uint64_t *size);

/* Counts decompressed bytes, and fails once they are out of all proportion to the file. */
bool cf_source_count_unpacked(cf_source *self, size_t size);

/* Ends the reading with an error, unless one already has. Returns false. */
bool cf_source_fail(cf_source *self, size_t line, const char *format, ...) CF_PRINTF(3, 4);

static inline char *cf_source_next(const cf_source *self)
{
    return self->buffer.bytes + self->start;
}

static inline size_t cf_source_left(const cf_source *self)
{
    return self->buffer.length - self->start;
}

#endif
