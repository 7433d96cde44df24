#include "bus/log/source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/inputs.h"
#include "base/memory.h"
#include "base/wait.h"

/* Real logs pack about 5 to 1, and 40 to 1 at best. */
enum { BLOCK = 1 << 16, MAX_RATIO = 200, FREE_OF_RATIO = 16 << 20 };

#define GZIP_MARK "\x1F\x8B"

bool cf_source_fail(cf_source *self, size_t line, const char *format, ...)
{
    if (self->status != CF_OK || self->is_stopped)
        return false;
    va_list arguments;
    va_start(arguments, format);
    cf_diag_vadd(self->diag, CF_ERROR, (cf_place){self->path, line, 0}, format, arguments);
    va_end(arguments);
    self->status = CF_BAD_INPUT;
    return false;
}

bool cf_source_count_unpacked(cf_source *self, size_t size)
{
    self->bytes_unpacked += size;
    return self->bytes_unpacked <= FREE_OF_RATIO ||
           self->bytes_unpacked / MAX_RATIO <= self->bytes_read ||
           cf_source_fail(self, 0,
                          "it unpacks to over the limit of %d times its size; if you trust it, "
                          "unpack it first",
                          MAX_RATIO);
}

static char *make_room(cf_text *text)
{
    CF_RESERVE(text->bytes, text->capacity, text->length + BLOCK + 1);
    return text->bytes + text->length;
}

static void extend(cf_text *text, size_t size)
{
    text->length += size;
    text->bytes[text->length] = '\0';
}

static void drop_front(cf_text *text, size_t size)
{
    memmove(text->bytes, text->bytes + size, text->length - size + 1);
    text->length -= size;
}

static bool wait_for_bytes(cf_source *self)
{
    self->is_stopped = !self->is_file && !cf_wait_for_input(self->descriptor);
    return !self->is_stopped;
}

/* One read, so that a pipe's lines are passed on as they come. */
static bool add_read(cf_source *self, cf_text *text)
{
    ssize_t size = 0;
    char *room = make_room(text);
    while (!self->ended && wait_for_bytes(self) &&
           (size = read(self->descriptor, room, BLOCK)) < 0) {
        if (errno != EINTR && errno != EAGAIN)
            return cf_source_fail(self, 0, "cannot read it: %s; check the path", strerror(errno));
        size = 0;
    }
    extend(text, (size_t)size);
    self->bytes_read += (size_t)size;
    self->ended = size == 0;
    return size > 0;
}

static bool feed_gzip(cf_source *self)
{
    self->packed.length = 0;
    const bool more = add_read(self, &self->packed);
    self->gzip.next_in = (Bytef *)self->packed.bytes;
    self->gzip.avail_in = (uInt)self->packed.length;
    return more;
}

static bool starts_member(cf_source *self)
{
    z_stream *gzip = &self->gzip;
    if (gzip->avail_in == 1) {
        drop_front(&self->packed, self->packed.length - 1);
        add_read(self, &self->packed);
        gzip->next_in = (Bytef *)self->packed.bytes;
        gzip->avail_in = (uInt)self->packed.length;
    }
    return gzip->avail_in > 1 && !memcmp(gzip->next_in, GZIP_MARK, 2);
}

/* What came before has passed its checksum, so it is whole. */
static bool end_gzip(cf_source *self, cf_text *text)
{
    cf_diag_warn(self->diag, CF_IN_FILE(self->path),
                 "other bytes follow its gzip data, and are ignored");
    self->gzip.avail_in = 0;
    self->ended = true;
    extend(text, 0);
    return false;
}

/* A gzip file may be several, one after another, with zeros after them. */
static bool add_inflated(cf_source *self, cf_text *text)
{
    z_stream *gzip = &self->gzip;
    gzip->next_out = (Bytef *)make_room(text);
    gzip->avail_out = BLOCK;
    while (gzip->avail_out == BLOCK) {
        for (; !self->in_member && gzip->avail_in && !*gzip->next_in; gzip->avail_in--)
            gzip->next_in++;
        if (!self->in_member && gzip->avail_in && !starts_member(self))
            return end_gzip(self, text);
        self->in_member |= gzip->avail_in > 0;
        const int result = self->in_member ? inflate(gzip, Z_NO_FLUSH) : Z_BUF_ERROR;
        if (result == Z_STREAM_END) {
            self->in_member = false;
            inflateReset(gzip);
        } else if (result != Z_OK && result != Z_BUF_ERROR) {
            extend(text, 0);
            return cf_source_fail(self, 0, "its gzip data is damaged; get the file again");
        } else if (result == Z_BUF_ERROR && !feed_gzip(self)) {
            return self->in_member &&
                   cf_source_fail(self, 0, "its gzip data is cut short; get the whole file");
        }
    }
    extend(text, BLOCK - gzip->avail_out);
    return cf_source_count_unpacked(self, BLOCK - gzip->avail_out);
}

static bool add_bytes(cf_source *self, cf_text *text)
{
    return self->is_gzip ? add_inflated(self, text) : add_read(self, text);
}

static void decode_wide(cf_source *self, bool last)
{
    drop_front(&self->wide, cf_encoding_add_wide(&self->buffer, self->encoding, self->wide.bytes,
                                                 self->wide.length, last));
}

bool cf_source_fill(cf_source *self)
{
    if (self->status != CF_OK)
        return false;
    if (self->start)
        drop_front(&self->buffer, self->start);
    self->start = 0;
    if (self->encoding == CF_UTF8)
        return add_bytes(self, &self->buffer);
    const size_t before = self->buffer.length;
    const bool more = add_bytes(self, &self->wide);
    decode_wide(self, !more);
    return more || self->buffer.length > before;
}

bool cf_source_need(cf_source *self, size_t size)
{
    while (cf_source_left(self) < size)
        if (!cf_source_fill(self))
            return false;
    return true;
}

/* What was read so far turns out to be the input of another stage. */
static void hand_over(cf_source *self, cf_text *input)
{
    cf_text_add(input, cf_source_next(self), cf_source_left(self));
    self->buffer.length = self->start = 0;
    extend(&self->buffer, 0);
}

static void start_gzip(cf_source *self)
{
    hand_over(self, &self->packed);
    self->gzip.next_in = (Bytef *)self->packed.bytes;
    self->gzip.avail_in = (uInt)self->packed.length;
    self->is_gzip = inflateInit2(&self->gzip, 16 + MAX_WBITS) == Z_OK;
    if (!self->is_gzip)
        self->status = cf_diag_fail(self->diag, CF_ENVIRONMENT, CF_IN_FILE(self->path),
                                    "zlib cannot start; free some memory");
}

cf_status cf_source_open(cf_source *self, const char *path, cf_diag *diag)
{
    const bool is_input = !strcmp(path, "-");
    *self = (cf_source){.path = is_input ? "standard input" : path, .diag = diag};
    cf_text_add(&self->buffer, "", 0);
    /* Opening a named pipe would wait for its writer, where nothing can end the wait. */
    self->descriptor = is_input ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                : open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (!is_input)
        cf_input_note(path);
    struct stat file;
    if (self->descriptor < 0 || fstat(self->descriptor, &file) != 0) {
        cf_source_fail(self, 0, "cannot read it: %s; check the path", strerror(errno));
        return self->status;
    }
    self->is_file = S_ISREG(file.st_mode);
    self->file_size = self->is_file ? (uint64_t)file.st_size : 0;

    if (cf_source_need(self, 2) && !memcmp(cf_source_next(self), GZIP_MARK, 2))
        start_gzip(self);
    cf_source_need(self, 4);
    self->encoding = cf_encoding_detect(self->buffer.bytes, self->buffer.length, &self->start);
    if (self->encoding != CF_UTF8) {
        hand_over(self, &self->wide);
        decode_wide(self, false);
    }
    return self->status;
}

static bool copy_rest(cf_source *self, FILE *copy, uint64_t *size)
{
    *size = 0;
    do {
        *size += fwrite(cf_source_next(self), 1, cf_source_left(self), copy);
        self->start = self->buffer.length;
    } while (!ferror(copy) && cf_source_fill(self));
    return fflush(copy) == 0 && !ferror(copy);
}

int cf_source_make_seekable(cf_source *self, uint64_t *size)
{
    *size = self->file_size;
    if (self->is_file && !self->is_gzip &&
        lseek(self->descriptor, 0, SEEK_CUR) == (off_t)self->bytes_read)
        return self->descriptor;
    const char *folder = getenv("TMPDIR");
    cf_text path = {0};
    cf_text_printf(&path, "%s/canflow-XXXXXX", folder && *folder ? folder : "/tmp");
    const int descriptor = mkostemp(path.bytes, O_CLOEXEC);
    if (descriptor >= 0 && unlink(path.bytes) == 0)
        self->copy = fdopen(descriptor, "w");
    if (!self->copy || !copy_rest(self, self->copy, size))
        self->status =
            cf_diag_fail(self->diag, CF_ENVIRONMENT, CF_IN_FILE(self->path),
                         "cannot copy it to %s: %s; give it as a plain file, or set TMPDIR",
                         path.bytes, strerror(errno));
    if (descriptor >= 0 && !self->copy)
        close(descriptor);
    cf_text_free(&path);
    return self->status == CF_OK && !self->is_stopped ? descriptor : -1;
}

void cf_source_close(cf_source *self)
{
    if (self->descriptor >= 0)
        close(self->descriptor);
    if (self->copy)
        fclose(self->copy);
    if (self->is_gzip)
        inflateEnd(&self->gzip);
    cf_text_free(&self->buffer);
    cf_text_free(&self->packed);
    cf_text_free(&self->wide);
}
