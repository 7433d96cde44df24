/* Inside the reader of ASAM MDF 4. A file is blocks that link to each other. Each data group has a
 * stream of records, and its channel groups say what is in them. */
#ifndef CF_BUS_LOG_MF4_MF4_H
#define CF_BUS_LOG_MF4_MF4_H

#include "base/index.h"
#include "base/memory.h"
#include "bus/log/reader.h"

/* What a logger has left to do, in an unfinalized file. */
enum { CF_MF4_STALE_COUNTS = 1, CF_MF4_STALE_LENGTH = 4, CF_MF4_STALE_OFFSETS = 0x40 };

typedef struct {
    cf_log *log;
    int descriptor;
    uint64_t size;
    unsigned stale;
    uint64_t last_block; /* the highest address among those that describe the records */
    uint64_t work;       /* bytes that were read or unpacked, as links may lead in circles */
    size_t memory, blocks;
    cf_arena arena;
} cf_mf4_file;

/* ---- blocks.c ---- */

typedef struct {
    uint64_t address, length, link_count;
    char kind[3];
    uint64_t links[8]; /* the first ones, and 0 for those that it lacks */
    uint8_t data[32];  /* likewise */
} cf_mf4_block;

/* Each of these is false after an error. */
bool cf_mf4_read(cf_mf4_file *self, uint64_t address, void *bytes, size_t size);
/* `kind` is the one that it must have, or NULL. */
bool cf_mf4_read_block(cf_mf4_file *self, uint64_t address, const char *kind, cf_mf4_block *block);
bool cf_mf4_count_work(cf_mf4_file *self, uint64_t bytes);

static inline uint64_t cf_mf4_data_address(const cf_mf4_block *block)
{
    return block->address + 24 + 8 * block->link_count;
}

static inline uint64_t cf_mf4_number(const uint8_t *bytes, size_t size)
{
    return cf_log_number_at(bytes, size, false);
}

/* ---- stream.c ---- */

/* The bytes of a data block, or of a list of them, unpacked. Start it as {.file, .root}. */
typedef struct {
    cf_mf4_file *file;
    uint64_t root;
    uint64_t position;  /* of the next byte to use */
    bool is_open_ended; /* its last block may run into space that was never written */
    bool is_blank;      /* and it has */

    uint8_t *bytes; /* those from `start` to `end` are ready, and 16 more may be read */
    size_t start, end, capacity;

    bool has_started;
    cf_mf4_block list;
    uint64_t next_link;
    uint64_t address, left; /* of what is unread of the block */
    struct cf_mf4_packed *packed;
} cf_mf4_stream;

bool cf_mf4_stream_fill(cf_mf4_stream *self, size_t size);
/* False at the end. Going back starts it again. */
bool cf_mf4_stream_seek(cf_mf4_stream *self, uint64_t position);
void cf_mf4_stream_free(cf_mf4_stream *self);

/* The next bytes, which last until the next call; NULL if there are not so many. */
static inline const uint8_t *cf_mf4_stream_take(cf_mf4_stream *self, size_t size)
{
    if ((self->end - self->start < size || !self->bytes) && !cf_mf4_stream_fill(self, size))
        return NULL;
    self->start += size;
    self->position += size;
    return self->bytes + self->start - size;
}

/* ---- groups.c ---- */

typedef enum {
    CF_MF4_TIME,
    CF_MF4_BUS,
    CF_MF4_ID,
    CF_MF4_IDE,
    CF_MF4_DLC,
    CF_MF4_LENGTH,
    CF_MF4_BYTES,
    CF_MF4_EDL,
    CF_MF4_BRS,
    CF_MF4_ESI,
    CF_MF4_FIELDS,
} cf_mf4_role;

typedef struct {
    bool is_there;
    bool is_plain;   /* a whole number of up to 32 bits, with no conversion */
    bool is_virtual; /* its raw value is the record's number */
    bool is_float, is_signed, big_endian;
    uint32_t byte, bit, bits;
    double factor, offset;
    const double *table; /* pairs of a raw value and its meaning */
    size_t table_count;
    uint64_t data; /* if it is of variable length, the block that has its values */
} cf_mf4_field;

typedef enum {
    CF_MF4_OTHER,
    CF_MF4_DATA,
    CF_MF4_REMOTE,
    CF_MF4_ERROR,
    CF_MF4_XL,
    CF_MF4_VALUES
} cf_mf4_kind;

typedef struct cf_mf4_group {
    cf_mf4_kind kind; /* the records of CF_MF4_VALUES each have a length, then so many bytes */
    uint64_t address, count;
    uint32_t record_size, bus;
    cf_mf4_field fields[CF_MF4_FIELDS];
    struct cf_mf4_group *next;

    /* While it is read. */
    uint64_t records;
    cf_mf4_stream values;
    const struct cf_mf4_group *values_group; /* if they lie among the records */
    uint64_t values_position;
} cf_mf4_group;

typedef struct cf_mf4_data_group {
    unsigned id_size; /* 0 if it is sorted, and so has one group */
    cf_mf4_group *groups;
    cf_index by_id;
    cf_mf4_stream stream;
    struct cf_mf4_data_group *next;
} cf_mf4_data_group;

/* Reads the descriptions. Those so far are in `first` even after an error. */
bool cf_mf4_read_groups(cf_mf4_file *self, cf_mf4_data_group **first);

#endif
