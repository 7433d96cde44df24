/* Vector's BLF: little-endian objects, packed into containers across whose ends they may run. */
#include "base/memory.h"
#include "bus/log/reader.h"

enum {
    CAN_MESSAGE = 1,
    CAN_ERROR = 2,
    CONTAINER = 10,
    CAN_ERROR_EXT = 73,
    CAN_MESSAGE_2 = 86,
    CAN_FD_MESSAGE = 100,
    CAN_FD_MESSAGE_64 = 101,
    CAN_FD_ERROR_64 = 104,
    RESTORE_POINT = 115, /* an index of the file */
    CAN_XL_FRAME = 139,
};

/* Every object starts with "LOBJ", its header's size and version, its own size and its type. */
enum { HEADER_SIZE_AT = 4, SIZE_AT = 8, TYPE_AT = 12, BASE_SIZE = 16 };
enum { TIME_UNIT_AT = 16, TIME_AT = 24, HEADER_SIZE = 32, TEN_MICROSECONDS = 1 };
enum { METHOD_AT = 16, UNPACKED_SIZE_AT = 24, CONTAINER_HEADER_SIZE = 32, STORED = 0, ZLIB = 2 };
enum { MAX_OBJECT = 16 << 20, MAX_PADDING = 8 };

typedef struct {
    bool has_started;
    cf_text objects; /* unpacked; the next one is at `start` */
    size_t start;
} state;

static uint64_t number_at(const void *bytes, size_t offset, size_t size)
{
    return cf_log_number_at((const uint8_t *)bytes + offset, size, false);
}

static bool damaged(cf_log *self)
{
    return cf_log_fail_data(self, "damaged");
}

static bool cut_short(cf_log *self)
{
    return cf_log_fail_data(self, "cut short");
}

static bool check_size(cf_log *self, size_t size)
{
    return size <= MAX_OBJECT ||
           cf_source_fail(&self->source, 0,
                          "a BLF object is over the limit of %d MiB; check that the file is whole",
                          MAX_OBJECT >> 20);
}

/* The size of the object that starts here, or 0 after an error. */
static size_t size_of(cf_log *self, const char *object)
{
    const size_t size = number_at(object, SIZE_AT, 4);
    if (memcmp(object, "LOBJ", 4) != 0 || size < BASE_SIZE)
        return damaged(self);
    return check_size(self, size) ? size : 0;
}

/* Text may start with "LOGG" too. */
static bool starts(cf_source *source)
{
    return !memcmp(cf_source_next(source), "LOGG", 4) &&
           (!cf_source_need(source, 8) || number_at(cf_source_next(source), 4, 4) <= UINT16_MAX);
}

static bool skip_header(cf_log *self)
{
    cf_source *source = &self->source;
    if (!cf_source_need(source, 8) ||
        !cf_source_need(source, number_at(cf_source_next(source), 4, 4)))
        return cut_short(self);
    source->start += number_at(cf_source_next(source), 4, 4);
    return true;
}

static bool unpack(cf_log *self, const char *container, size_t size)
{
    state *blf = self->state;
    cf_text *objects = &blf->objects;
    if (size < CONTAINER_HEADER_SIZE)
        return damaged(self);
    const uint64_t method = number_at(container, METHOD_AT, 2);
    const char *data = container + CONTAINER_HEADER_SIZE;
    size -= CONTAINER_HEADER_SIZE;
    if (method == STORED) {
        cf_text_add(objects, data, size);
        return true;
    }
    uLongf unpacked = number_at(container, UNPACKED_SIZE_AT, 4);
    if (!check_size(self, unpacked))
        return false;
    CF_RESERVE(objects->bytes, objects->capacity, objects->length + unpacked + 1);
    if (method != ZLIB || uncompress((Bytef *)objects->bytes + objects->length, &unpacked,
                                     (const Bytef *)data, size) != Z_OK)
        return damaged(self);
    objects->length += unpacked;
    return cf_source_count_unpacked(&self->source, unpacked);
}

/* Adds the file's next object, or what it contains, to the objects. False at the end too. */
static bool load(cf_log *self)
{
    cf_source *source = &self->source;
    state *blf = self->state;
    cf_text *objects = &blf->objects;
    if (blf->start) {
        objects->length -= blf->start;
        memmove(objects->bytes, objects->bytes + blf->start, objects->length);
        blf->start = 0;
    }
    for (size_t i = 0; cf_source_need(source, 1) && *cf_source_next(source) != 'L'; i++) {
        if (i >= MAX_PADDING && *cf_source_next(source))
            return damaged(self);
        source->start++;
    }
    if (!cf_source_need(source, BASE_SIZE))
        return cf_source_left(source) && cut_short(self);
    const size_t size = size_of(self, cf_source_next(source));
    if (!size || !cf_source_need(source, size))
        return cut_short(self);
    const char *object = cf_source_next(source);
    source->start += size;
    if (number_at(object, TYPE_AT, 4) == CONTAINER)
        return unpack(self, object, size);
    cf_text_add(objects, object, size);
    return true;
}

static bool need(cf_log *self, size_t size)
{
    const state *blf = self->state;
    while (blf->objects.length - blf->start < size)
        if (!load(self))
            return false;
    return true;
}

/* Writers pad objects in different ways, so the next one is found by its signature. */
static const char *next_object(cf_log *self, size_t *size)
{
    state *blf = self->state;
    for (size_t padding = 0; need(self, 1); padding++, blf->start++) {
        const char byte = blf->objects.bytes[blf->start];
        if (byte != 'L' && (!byte || padding < MAX_PADDING))
            continue;
        if (!need(self, BASE_SIZE) || !(*size = size_of(self, blf->objects.bytes + blf->start)) ||
            !need(self, *size)) {
            cut_short(self);
            return NULL;
        }
        blf->start += *size;
        return blf->objects.bytes + blf->start - *size;
    }
    return NULL;
}

/* What the three layouts of a frame have in common. */
typedef struct {
    uint32_t channel, id, dlc;
    unsigned flags;
    uint8_t data[CF_FD_MAX_LENGTH];
    size_t data_size;
} message;

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static unsigned fd_flags(uint64_t bits)
{
    return bits & 1 ? CF_FRAME_FD | (bits & 2 ? CF_FRAME_BRS : 0) | (bits & 4 ? CF_FRAME_ESI : 0)
                    : 0;
}

static cf_log_item read_message(const uint8_t *body, size_t size, bool is_fd, message *found)
{
    enum { FLAGS = 2, DLC = 3, ID = 4, DATA = 8, FD_FLAGS = 13, FD_DATA = 20, REMOTE = 0x80 };
    const size_t data_at = is_fd ? FD_DATA : DATA;
    if (size < data_at)
        return CF_LOG_UNREADABLE;
    *found = (message){.channel = (uint32_t)number_at(body, 0, 2),
                       .id = (uint32_t)number_at(body, ID, 4),
                       .dlc = body[DLC],
                       .flags = is_fd ? fd_flags(body[FD_FLAGS]) : 0,
                       .data_size = smaller(size - data_at, CF_FD_MAX_LENGTH)};
    memcpy(found->data, body + data_at, found->data_size);
    if (!found->flags && body[FLAGS] & REMOTE)
        found->flags = CF_FRAME_REMOTE;
    return CF_LOG_FRAME;
}

/* Other fields may follow the data. Some loggers store fewer bytes than they state, and Vector's
 * tools read the rest as zeros. */
static cf_log_item read_message_64(const uint8_t *body, size_t header_size, size_t size,
                                   message *found)
{
    enum { DLC = 1, LENGTH = 2, ID = 4, FLAGS = 12, DIRECTION = 34, DATA_END = 35, DATA = 40 };
    enum { REMOTE = 0x10, FD_SHIFT = 12, REQUEST_TO_SEND = 2 };
    if (size < DATA || body[LENGTH] > CF_FD_MAX_LENGTH)
        return CF_LOG_UNREADABLE;
    const uint64_t flags = number_at(body, FLAGS, 4);
    *found = (message){.channel = body[0],
                       .id = (uint32_t)number_at(body, ID, 4),
                       .dlc = body[DLC],
                       .flags = fd_flags(flags >> FD_SHIFT),
                       .data_size = body[LENGTH]};
    if (!found->flags && flags & REMOTE)
        found->flags = CF_FRAME_REMOTE;
    if (body[DATA_END] >= header_size + DATA && body[DATA_END] - header_size < size)
        size = body[DATA_END] - header_size;
    memcpy(found->data, body + DATA, smaller(size - DATA, found->data_size));
    return body[DIRECTION] == REQUEST_TO_SEND ? CF_LOG_EVENT : CF_LOG_FRAME;
}

static bool make_frame(const message *found, cf_frame *frame)
{
    if (!cf_log_set_id(frame, found->id & ~CF_LOG_EXTENDED_BIT, found->id & CF_LOG_EXTENDED_BIT) ||
        !(found->flags & CF_FRAME_FD
              ? cf_log_set_length(frame,
                                  found->dlc <= CF_LOG_MAX_DLC ? cf_frame_dlc_length(found->dlc)
                                                               : found->dlc,
                                  found->flags)
              : cf_log_set_code(frame, found->dlc, found->flags)))
        return false;
    const size_t length = frame->length;
    if (found->flags == CF_FRAME_REMOTE)
        return true;
    if (found->data_size < length)
        return false;
    memcpy(frame->data, found->data, length);
    return true;
}

static cf_log_item read_object(cf_log *self, cf_log_entry *entry)
{
    state *blf = self->state;
    if (!blf->has_started && !(blf->has_started = skip_header(self)))
        return CF_LOG_END;
    size_t size = 0;
    const char *object = next_object(self, &size);
    if (!object)
        return CF_LOG_END;
    self->line++;
    const uint64_t type = number_at(object, TYPE_AT, 4);
    if (type == CAN_ERROR || type == CAN_ERROR_EXT || type == CAN_FD_ERROR_64)
        return CF_LOG_ERROR_FRAME;
    if (type == CAN_XL_FRAME)
        return CF_LOG_XL_FRAME;
    if (type != CAN_MESSAGE && type != CAN_MESSAGE_2 && type != CAN_FD_MESSAGE &&
        type != CAN_FD_MESSAGE_64)
        return type == RESTORE_POINT ? CF_LOG_HEADER : CF_LOG_EVENT;

    const size_t header_size = number_at(object, HEADER_SIZE_AT, 2);
    if (header_size < HEADER_SIZE || header_size > size)
        return CF_LOG_UNREADABLE;
    const uint8_t *body = (const uint8_t *)object + header_size;
    message found;
    const cf_log_item item =
        type == CAN_FD_MESSAGE_64
            ? read_message_64(body, header_size, size - header_size, &found)
            : read_message(body, size - header_size, type == CAN_FD_MESSAGE, &found);
    if (item != CF_LOG_FRAME)
        return item;
    const uint64_t unit_ns = number_at(object, TIME_UNIT_AT, 4) == TEN_MICROSECONDS ? 10000 : 1;
    const uint64_t time = number_at(object, TIME_AT, 8);
    if (time >= CF_LOG_MAX_TIME_NS / unit_ns || !make_frame(&found, &entry->frame))
        return CF_LOG_UNREADABLE;
    entry->time_ns = (int64_t)(time * unit_ns);
    return cf_log_on_numbered_channel(self, found.channel, entry);
}

static void free_state(void *blf)
{
    cf_text_free(&((state *)blf)->objects);
}

const cf_log_format cf_log_blf = {
    .name = "BLF",
    .remedy = "export it again",
    .first_channel = 1,
    .state_size = sizeof(state),
    .free_state = free_state,
    .starts = starts,
    .read = read_object,
    .unit = "object",
};
