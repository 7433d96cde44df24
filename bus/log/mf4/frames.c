/* Turns records into frames, and merges those of the data groups by time. */
#include <endian.h>
#include <math.h>
#include <stdlib.h>

#include "bus/log/mf4/mf4.h"

enum { MAX_VALUE = 16 << 20 };

/* A data group, with its next frame. */
typedef struct {
    cf_mf4_data_group *data;
    cf_log_entry entry;
    uint32_t bus;
    bool is_ready;
} cursor;

typedef struct {
    cf_mf4_file file;
    cf_mf4_data_group *data_groups;
    cursor *cursors;
    size_t count;
} state;

/* ---- Fields ---- */

/* A stream has room after its last record for these eight bytes. */
static inline uint64_t get_bits(const cf_mf4_field *field, const uint8_t *record)
{
    uint64_t word;
    memcpy(&word, record + field->byte, sizeof word);
    word = field->big_endian ? be64toh(word) >> (64 - (field->bit + field->bits + 7) / 8 * 8)
                             : le64toh(word);
    return word >> field->bit & UINT64_MAX >> (64 - field->bits);
}

static double get_real(const cf_mf4_group *group, cf_mf4_role role, const uint8_t *record)
{
    const cf_mf4_field *field = &group->fields[role];
    const uint64_t bits = field->is_virtual ? group->records - 1 : get_bits(field, record);
    double raw = (double)bits;
    if (field->is_float && field->bits == 32) {
        float narrow;
        memcpy(&narrow, &(uint32_t){(uint32_t)bits}, sizeof narrow);
        raw = narrow;
    } else if (field->is_float) {
        memcpy(&raw, &bits, sizeof raw);
    } else if (field->is_signed && role == CF_MF4_TIME && bits >> (field->bits - 1)) {
        raw = -(double)(-bits & UINT64_MAX >> (64 - field->bits));
    }
    for (size_t i = 0; i < field->table_count; i++)
        if (field->table[2 * i] == raw)
            return field->table[2 * i + 1];
    return field->table_count ? NAN : raw * field->factor + field->offset;
}

/* What is no such number gives UINT32_MAX, which no field may have. */
static inline uint32_t get(const cf_mf4_group *group, cf_mf4_role role, const uint8_t *record,
                           uint32_t otherwise)
{
    const cf_mf4_field *field = &group->fields[role];
    if (!field->is_there)
        return otherwise;
    if (field->is_plain)
        return (uint32_t)get_bits(field, record);
    const double value = get_real(group, role, record);
    return value >= 0 && value < UINT32_MAX ? (uint32_t)value : UINT32_MAX;
}

/* ---- Records ---- */

/* Space that a logger set aside and never wrote is all zeros or all ones. */
static bool is_rest_blank(cf_mf4_stream *stream, uint64_t position)
{
    if (stream->is_blank || !stream->is_open_ended || position + stream->start < stream->position)
        return stream->is_blank;
    cf_mf4_stream_seek(stream, position);
    for (const uint8_t *byte; (byte = cf_mf4_stream_take(stream, 1));)
        if (*byte && *byte != UINT8_MAX)
            return false;
    return stream->is_blank = true;
}

static const uint8_t *take_value(cf_mf4_stream *stream, size_t *size)
{
    const uint8_t *length = cf_mf4_stream_take(stream, 4);
    *size = length ? cf_mf4_number(length, 4) : 0;
    if (*size > MAX_VALUE || *size / 2048 > stream->file->size)
        cf_log_fail_data(stream->file->log, "damaged");
    return length && stream->file->log->source.status == CF_OK ? cf_mf4_stream_take(stream, *size)
                                                               : NULL;
}

/* NULL at the end, or after an error. */
static const uint8_t *take_record(const cf_mf4_data_group *data, cf_mf4_stream *stream,
                                  cf_mf4_group **group, size_t *size)
{
    *group = data->groups;
    if (data->id_size) {
        const uint8_t *id = cf_mf4_stream_take(stream, data->id_size);
        if (!id)
            return NULL;
        if (!(*group = cf_index_get(&data->by_id, cf_mf4_number(id, data->id_size)))) {
            if (!is_rest_blank(stream, stream->position - data->id_size))
                cf_log_fail_data(stream->file->log, "damaged");
            return NULL;
        }
    }
    if ((*group)->kind == CF_MF4_VALUES)
        return take_value(stream, size);
    *size = (*group)->record_size;
    return *size || data->id_size ? cf_mf4_stream_take(stream, *size) : NULL;
}

/* A record has only the offset of bytes of variable length. They are in a block of their own, or
 * in records of their own, before or after it; a second stream then runs along to find them. */
static const uint8_t *find_bytes(const cf_mf4_data_group *data, cf_mf4_group *group,
                                 const uint8_t *record, size_t *size)
{
    const cf_mf4_field *field = &group->fields[CF_MF4_BYTES];
    *size = field->bits / 8;
    if (!field->data)
        return record + field->byte;
    cf_mf4_stream *stream = &group->values;
    const bool is_next = stream->file->stale & CF_MF4_STALE_OFFSETS;
    const uint64_t offset = get_bits(field, record);
    if (!group->values_group)
        return is_next || cf_mf4_stream_seek(stream, offset) ? take_value(stream, size) : NULL;

    if (!is_next && offset < group->values_position) {
        cf_mf4_stream_free(stream);
        group->values_position = 0;
    }
    cf_mf4_group *found;
    for (const uint8_t *bytes; (bytes = take_record(data, stream, &found, size));) {
        const uint64_t position = group->values_position;
        if (found != group->values_group)
            continue;
        group->values_position += 4 + *size;
        if (is_next || position >= offset)
            return is_next || position == offset ? bytes : NULL;
    }
    return NULL;
}

static bool read_payload(const cf_mf4_data_group *data, cf_mf4_group *group, const uint8_t *record,
                         cf_frame *frame)
{
    const uint32_t dlc = get(group, CF_MF4_DLC, record, UINT32_MAX);
    uint32_t length = get(group, CF_MF4_LENGTH, record, UINT32_MAX);
    if (group->kind == CF_MF4_REMOTE)
        return cf_log_set_code(frame,
                               dlc != UINT32_MAX      ? dlc
                               : length != UINT32_MAX ? length
                                                      : 0,
                               CF_FRAME_REMOTE);
    size_t size;
    const uint8_t *bytes = find_bytes(data, group, record, &size);
    const bool is_marked = get(group, CF_MF4_EDL, record, 0);
    if (!group->fields[CF_MF4_LENGTH].is_there)
        length = group->fields[CF_MF4_BYTES].data ? (uint32_t)size
                 : dlc > CF_LOG_MAX_DLC           ? dlc
                 : is_marked                      ? cf_frame_dlc_length(dlc)
                 : dlc > CF_CLASSIC_MAX_LENGTH    ? CF_CLASSIC_MAX_LENGTH
                                                  : dlc;
    /* Some loggers find the length from the code, as if every frame were CAN FD. */
    if (size == CF_CLASSIC_MAX_LENGTH && !is_marked && dlc <= CF_LOG_MAX_DLC && length > size &&
        length == cf_frame_dlc_length(dlc))
        length = CF_CLASSIC_MAX_LENGTH;
    const bool brs = get(group, CF_MF4_BRS, record, 0);
    unsigned flags = length == CF_CLASSIC_MAX_LENGTH ? cf_frame_len8_flags(dlc) : 0;
    if (is_marked || brs || length > CF_CLASSIC_MAX_LENGTH)
        flags = CF_FRAME_FD | (brs ? CF_FRAME_BRS : 0U) |
                (get(group, CF_MF4_ESI, record, 0) ? CF_FRAME_ESI : 0U);
    if (!bytes || length > size || !cf_log_set_length(frame, length, flags))
        return false;
    memcpy(frame->data, bytes, length);
    return true;
}

static cf_log_item read_frame(cursor *self, cf_mf4_group *group, const uint8_t *record)
{
    const uint32_t id = get(group, CF_MF4_ID, record, UINT32_MAX);
    const double time_ns =
        group->fields[CF_MF4_TIME].is_there ? get_real(group, CF_MF4_TIME, record) * 1e9 : 0;
    cf_frame *frame = &self->entry.frame;
    self->bus = get(group, CF_MF4_BUS, record, group->bus);
    const bool has_id =
        cf_log_set_id(frame, id & ~CF_LOG_EXTENDED_BIT,
                      id & CF_LOG_EXTENDED_BIT || get(group, CF_MF4_IDE, record, 0));
    if (!read_payload(self->data, group, record, frame) || !has_id ||
        !(fabs(time_ns) < (double)CF_LOG_MAX_TIME_NS))
        return CF_LOG_UNREADABLE;
    self->entry.time_ns = llround(time_ns);
    return CF_LOG_FRAME;
}

static cf_log_item item_of(cf_mf4_kind kind)
{
    return kind == CF_MF4_ERROR    ? CF_LOG_ERROR_FRAME
           : kind == CF_MF4_XL     ? CF_LOG_XL_FRAME
           : kind == CF_MF4_VALUES ? CF_LOG_HEADER
                                   : CF_LOG_EVENT;
}

/* Power may fail in the middle of a record, but a finalized file has all that it counts. */
static cf_log_item end_group(cf_log *self, cf_mf4_data_group *data, uint64_t position)
{
    cf_mf4_stream *stream = &data->stream;
    const bool has_rest = stream->position > position || stream->end > stream->start;
    if (has_rest && self->source.status == CF_OK &&
        !is_rest_blank(stream, position + data->id_size) && stream->file->stale)
        cf_diag_warn(self->source.diag, cf_log_place(self),
                     "its last record is cut short, and is left out");
    for (const cf_mf4_group *group = data->groups; group; group = group->next)
        if (group->kind != CF_MF4_VALUES && group->record_size && group->records < group->count)
            cf_log_fail_data(self, "cut short");
    return CF_LOG_END;
}

static cf_log_item advance(cf_log *self, cursor *at)
{
    cf_mf4_data_group *data = at->data;
    cf_mf4_group *group = data->groups;
    if (!data->id_size && group->count && group->records == group->count)
        return CF_LOG_END;
    const uint64_t position = data->stream.position;
    size_t size;
    const uint8_t *record = take_record(data, &data->stream, &group, &size);
    if (!record)
        return end_group(self, data, position);
    group->records++;
    self->line += group->kind != CF_MF4_VALUES;
    return group->kind == CF_MF4_DATA || group->kind == CF_MF4_REMOTE
               ? read_frame(at, group, record)
               : item_of(group->kind);
}

/* ---- The file ---- */

static bool starts(cf_source *source)
{
    const char *bytes = cf_source_next(source);
    return (!memcmp(bytes, "MDF ", 4) || !memcmp(bytes, "UnFi", 4)) && cf_source_need(source, 8) &&
           (!memcmp(cf_source_next(source), "MDF     ", 8) ||
            !memcmp(cf_source_next(source), "UnFinMF ", 8));
}

/* Returns whether the data group has frames to read. Others' records are only counted. */
static bool prepare(cf_log *self, cf_mf4_data_group *data)
{
    bool has_frames = false;
    for (cf_mf4_group *group = data->groups; group; group = group->next) {
        const uint64_t address = group->fields[CF_MF4_BYTES].data;
        has_frames |= group->kind != CF_MF4_OTHER && group->kind != CF_MF4_VALUES;
        for (const cf_mf4_group *other = data->groups; other && address; other = other->next)
            if (other->address == address && other->kind == CF_MF4_VALUES)
                group->values_group = other;
        group->values = (cf_mf4_stream){.file = data->stream.file,
                                        .root = group->values_group ? data->stream.root : address};
    }
    for (const cf_mf4_group *group = data->groups; group && !has_frames; group = group->next)
        if (group->kind == CF_MF4_OTHER && group->count <= UINT32_MAX)
            cf_log_skip(self, CF_LOG_EVENT, group->count);
    return has_frames;
}

static bool open_file(cf_log *self)
{
    enum { VERSION = 8, STALE = 60, SIZE = 64 };
    state *mf4 = self->state;
    cf_mf4_file *file = &mf4->file;
    uint8_t head[SIZE];
    file->log = self;
    if ((file->descriptor = cf_source_make_seekable(&self->source, &file->size)) < 0 ||
        !cf_mf4_read(file, 0, head, SIZE))
        return false;
    if (head[VERSION] != '4')
        return cf_source_fail(&self->source, 0, "this is not version 4 of MDF; convert it to MF4");
    file->stale = *head == 'U' ? (unsigned)cf_mf4_number(head + STALE, 2) : 0;
    if (!cf_mf4_read_groups(file, &mf4->data_groups))
        return false;
    size_t capacity = 0;
    for (cf_mf4_data_group *data = mf4->data_groups; data; data = data->next) {
        if (prepare(self, data)) {
            CF_RESERVE(mf4->cursors, capacity, mf4->count + 1);
            mf4->cursors[mf4->count++].data = data;
        }
    }
    return true;
}

static void close_data_group(cf_mf4_data_group *data)
{
    cf_mf4_stream_free(&data->stream);
    for (cf_mf4_group *group = data->groups; group; group = group->next)
        cf_mf4_stream_free(&group->values);
}

static cf_log_item read_next(cf_log *self, cf_log_entry *entry)
{
    state *mf4 = self->state;
    if (!mf4->file.log && !open_file(self))
        return CF_LOG_END;
    cursor *first = NULL;
    for (size_t i = 0; i < mf4->count; i++) {
        cursor *at = &mf4->cursors[i];
        const cf_log_item item = at->is_ready ? CF_LOG_FRAME : advance(self, at);
        if (item == CF_LOG_END) {
            close_data_group(at->data);
            memmove(at, at + 1, (--mf4->count - i) * sizeof *at);
        }
        if (item != CF_LOG_FRAME)
            return item == CF_LOG_END ? CF_LOG_HEADER : item;
        at->is_ready = true;
        if (!first || at->entry.time_ns < first->entry.time_ns)
            first = at;
    }
    if (!first)
        return CF_LOG_END;
    first->is_ready = false;
    *entry = first->entry;
    self->source.bytes_read = first->data->stream.address; /* for the progress */
    return cf_log_on_numbered_channel(self, first->bus, entry);
}

static void free_state(void *context)
{
    state *mf4 = context;
    for (cf_mf4_data_group *data = mf4->data_groups; data; data = data->next) {
        close_data_group(data);
        free(data->by_id.slots);
    }
    free(mf4->cursors);
    cf_arena_free(&mf4->file.arena);
}

const cf_log_format cf_log_mf4 = {
    .name = "MF4",
    .remedy = "its frames need an ID, a length and DataBytes",
    .first_channel = 1,
    .state_size = sizeof(state),
    .free_state = free_state,
    .starts = starts,
    .read = read_next,
    .unit = "record",
};
