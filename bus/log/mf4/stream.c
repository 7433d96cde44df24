/* Data blocks, one after another: DT and SD are plain, DZ is packed, and DL and HL list them. */
#include <ctype.h>
#include <stdlib.h>

#include "bus/log/mf4/mf4.h"

enum { CHUNK = 1 << 16, SLACK = 16, MAX_TRANSPOSED = 64 << 20, MAX_MEMORY = 512 << 20 };

struct cf_mf4_packed {
    z_stream zlib;
    uint64_t packed_left;
    uint8_t input[CHUNK / 4];
    /* A transposed block has the first byte of all its records, then the second, and so on. */
    uint8_t *whole;
    size_t size, columns, rows;
};

static bool damaged(const cf_mf4_stream *self)
{
    return cf_log_fail_data(self->file->log, "damaged");
}

static bool claim_memory(cf_mf4_file *file, size_t size)
{
    file->memory += size;
    return file->memory <= MAX_MEMORY ||
           cf_source_fail(&file->log->source, 0,
                          "its groups need over the limit of %d MiB at once; split it",
                          MAX_MEMORY >> 20);
}

/* ---- Packed blocks ---- */

static void end_packed(cf_mf4_stream *self)
{
    struct cf_mf4_packed *packed = self->packed;
    if (!packed)
        return;
    self->file->memory -= sizeof *packed + CHUNK + packed->size;
    inflateEnd(&packed->zlib);
    free(packed->whole);
    free(packed);
    self->packed = NULL;
}

/* With the last bytes, this goes on to the checksum. */
static bool unpack(cf_mf4_stream *self, uint8_t *bytes, size_t size, bool is_last)
{
    struct cf_mf4_packed *packed = self->packed;
    z_stream *zlib = &packed->zlib;
    zlib->next_out = bytes;
    zlib->avail_out = (uInt)size;
    for (int result = Z_OK; zlib->avail_out || (is_last && result != Z_STREAM_END);) {
        if (!zlib->avail_in && packed->packed_left) {
            const size_t part = packed->packed_left < sizeof packed->input ? packed->packed_left
                                                                           : sizeof packed->input;
            if (!cf_mf4_read(self->file, self->address, packed->input, part))
                return false;
            self->address += part;
            packed->packed_left -= part;
            zlib->next_in = packed->input;
            zlib->avail_in = (uInt)part;
        }
        result = inflate(zlib, Z_NO_FLUSH);
        if (result != Z_OK && (result != Z_STREAM_END || zlib->avail_out))
            return damaged(self);
    }
    return cf_mf4_count_work(self->file, size);
}

static bool start_packed(cf_mf4_stream *self, const cf_mf4_block *block)
{
    enum { METHOD = 2, COLUMNS = 4, SIZE = 8, PACKED_SIZE = 16, DATA = 24, TRANSPOSED = 1 };
    cf_source *source = &self->file->log->source;
    const uint64_t columns =
        block->data[METHOD] == TRANSPOSED ? cf_mf4_number(block->data + COLUMNS, 4) : 0;
    const uint64_t size = cf_mf4_number(block->data + SIZE, 8);
    if (block->data[METHOD] > TRANSPOSED)
        return cf_source_fail(
            source, 0, "it is packed with Zstandard or LZ4; save it with deflate, or unpacked");
    if (columns && size > MAX_TRANSPOSED)
        return cf_source_fail(
            source, 0, "a transposed block is over the limit of %d MiB; save it with smaller ones",
            MAX_TRANSPOSED >> 20);
    if (size / 2048 > self->file->size)
        return damaged(self);

    struct cf_mf4_packed *packed = self->packed = cf_alloc(1, sizeof *packed);
    packed->packed_left = cf_mf4_number(block->data + PACKED_SIZE, 8);
    packed->size = columns ? size : 0;
    self->address += DATA;
    self->left = size;
    if (!claim_memory(self->file, sizeof *packed + CHUNK + packed->size))
        return false;
    if (inflateInit(&packed->zlib) != Z_OK)
        return cf_source_fail(source, 0, "zlib cannot start; free some memory");
    if (!columns || !size)
        return true;
    packed->columns = columns;
    packed->rows = size / columns;
    packed->whole = cf_alloc(size, 1);
    return unpack(self, packed->whole, size, true);
}

/* Column by column, so that the reads are in order. Bytes past the last whole row are as they were.
 */
static void restore_rows(const struct cf_mf4_packed *packed, size_t first, uint8_t *bytes,
                         size_t size)
{
    const size_t columns = packed->columns, table = columns * packed->rows;
    const size_t inside = first >= table ? 0 : table - first < size ? table - first : size;
    for (size_t start = 0; start < columns && start < inside; start++) {
        const uint8_t *from =
            packed->whole + (first + start) % columns * packed->rows + (first + start) / columns;
        for (size_t i = start; i < inside; i += columns)
            bytes[i] = *from++;
    }
    memcpy(bytes + inside, packed->whole + first + inside, size - inside);
}

/* ---- From block to block ---- */

/* Where a block starts that a logger wrote after its data, or else the end of the file. */
static uint64_t find_end(cf_mf4_file *file, uint64_t address)
{
    enum { HEADER = 24 };
    uint8_t bytes[CHUNK / 16 + HEADER];
    for (address += -address % 8; address <= file->last_block; address += CHUNK / 16) {
        const size_t size =
            file->size - address < sizeof bytes ? file->size - address : sizeof bytes;
        if (!cf_mf4_read(file, address, bytes, size))
            break;
        for (const uint8_t *at = bytes; at + HEADER <= bytes + size; at += 8)
            if (at[0] == '#' && at[1] == '#' && isupper(at[2]) && isupper(at[3]) &&
                !cf_mf4_number(at + 4, 4) && cf_mf4_number(at + 8, 8) - HEADER < file->size &&
                cf_mf4_number(at + 16, 8) < file->size)
                return address + (uint64_t)(at - bytes);
    }
    return file->size;
}

/* A list that a logger has left may have links that are not yet set. */
static bool find_next_link(cf_mf4_stream *self, uint64_t *address)
{
    for (*address = 0; !*address && *self->list.kind;) {
        uint8_t link[8] = {0};
        if (self->next_link < self->list.link_count) {
            if (!cf_mf4_read(self->file, self->list.address + 24 + 8 * self->next_link++, link,
                             sizeof link))
                return false;
            *address = cf_mf4_number(link, sizeof link);
        } else if (self->list.links[0]) {
            self->next_link = 1;
            if (!cf_mf4_read_block(self->file, self->list.links[0], "DL", &self->list))
                return false;
        } else {
            break;
        }
    }
    return *address;
}

static bool is_last_block(const cf_mf4_stream *self)
{
    cf_mf4_stream ahead = *self;
    uint64_t address;
    return !find_next_link(&ahead, &address);
}

static bool next_block(cf_mf4_stream *self)
{
    cf_mf4_file *file = self->file;
    cf_mf4_block block;
    uint64_t address = self->root;
    end_packed(self);
    if (self->has_started ? !find_next_link(self, &address) : !address)
        return false;
    const bool is_root = !self->has_started;
    self->has_started = true;
    if (!cf_mf4_read_block(file, address, NULL, &block))
        return false;
    if (is_root && (!strcmp(block.kind, "DL") || !strcmp(block.kind, "HL"))) {
        /* An HL has only the link to the first list, and so passes for an empty one. */
        self->list = block;
        self->next_link = 1;
        return true;
    }
    self->address = cf_mf4_data_address(&block);
    if (!strcmp(block.kind, "DZ"))
        return start_packed(self, &block);
    if (!strcmp(block.kind, "LD") || !strcmp(block.kind, "DV"))
        return cf_source_fail(&file->log->source, 0, "it is stored by columns; save it as MDF 4.1");
    if (strcmp(block.kind, "DT") != 0 && strcmp(block.kind, "SD") != 0)
        return damaged(self);
    self->is_open_ended =
        *block.kind == 'D' && file->stale & CF_MF4_STALE_LENGTH && is_last_block(self);
    const uint64_t end =
        self->is_open_ended ? find_end(file, self->address) : address + block.length;
    self->left = end > self->address ? end - self->address : 0;
    return true;
}

static bool add_chunk(cf_mf4_stream *self)
{
    while (!self->left)
        if (!next_block(self))
            return false;
    struct cf_mf4_packed *packed = self->packed;
    uint8_t *bytes = self->bytes + self->end;
    size_t size = self->left < CHUNK ? self->left : CHUNK;
    if (packed && packed->whole) {
        restore_rows(packed, packed->size - self->left, bytes, size);
    } else if (packed) {
        if (!unpack(self, bytes, size, size == self->left))
            return false;
    } else {
        /* The records before a cut are still read. */
        const uint64_t in_file =
            self->address < self->file->size ? self->file->size - self->address : SIZE_MAX;
        size = in_file < size ? in_file : size;
        if (!cf_mf4_read(self->file, self->address, bytes, size))
            return false;
        self->address += size;
    }
    self->left -= size;
    self->end += size;
    return true;
}

bool cf_mf4_stream_fill(cf_mf4_stream *self, size_t size)
{
    if (self->file->log->source.status != CF_OK)
        return false;
    const size_t before = self->capacity;
    CF_RESERVE(self->bytes, self->capacity, size + CHUNK + SLACK);
    if (!claim_memory(self->file, self->capacity - before))
        return false;
    memmove(self->bytes, self->bytes + self->start, self->end - self->start);
    self->end -= self->start;
    self->start = 0;
    while (self->end < size)
        if (!add_chunk(self))
            return false;
    return true;
}

bool cf_mf4_stream_seek(cf_mf4_stream *self, uint64_t position)
{
    if (position < self->position && self->position - position <= self->start) {
        self->start -= self->position - position;
        self->position = position;
    } else if (position < self->position) {
        cf_mf4_stream_free(self);
    }
    while (self->position < position) {
        const uint64_t wanted = position - self->position;
        const size_t ready = self->end - self->start;
        if (!cf_mf4_stream_take(self, !ready ? 1 : wanted < ready ? wanted : ready))
            return false;
    }
    return true;
}

void cf_mf4_stream_free(cf_mf4_stream *self)
{
    if (!self->file)
        return;
    end_packed(self);
    self->file->memory -= self->capacity;
    free(self->bytes);
    *self = (cf_mf4_stream){.file = self->file, .root = self->root};
}
