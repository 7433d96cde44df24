/* The blocks that describe records. ASAM's bus logging names a frame's channels, such as
 * CAN_DataFrame.ID, and leaves their places to the writer. */
#include <math.h>
#include <stdlib.h>

#include "bus/log/mf4/mf4.h"

enum {
    MAX_BLOCKS = 1000000,
    MAX_CAN_GROUPS = 1024,
    MAX_RECORD = 16 << 20,
    MAX_DEPTH = 4,
    MAX_TABLE = 64
};

static bool read_block(cf_mf4_file *self, uint64_t address, const char *kind, cf_mf4_block *block)
{
    *block = (cf_mf4_block){0};
    if (++self->blocks > MAX_BLOCKS || self->blocks > self->size / 2)
        return cf_source_fail(
            &self->log->source, 0,
            "its links form a circle, or lead to over the limit of %d blocks; get the file again",
            MAX_BLOCKS);
    if (!cf_mf4_read_block(self, address, kind, block))
        return false;
    self->last_block = address > self->last_block ? address : self->last_block;
    return true;
}

typedef struct {
    char text[128];
} name;

static bool read_name(cf_mf4_file *self, uint64_t address, name *found)
{
    cf_mf4_block block;
    *found = (name){0};
    if (!address)
        return true;
    if (!read_block(self, address, NULL, &block))
        return false;
    const uint64_t size = address + block.length - cf_mf4_data_address(&block);
    return cf_mf4_read(self, cf_mf4_data_address(&block), found->text,
                       size < sizeof found->text ? size : sizeof found->text - 1);
}

/* Conversions to text, such as "Rx" and "Tx", leave the raw value as it is. */
static bool read_conversion(cf_mf4_file *self, uint64_t address, cf_mf4_field *field)
{
    enum {
        LINEAR = 1,
        RATIONAL = 2,
        INTERPOLATED = 4,
        TABLE = 5,
        RANGES = 6,
        COUNT = 6,
        VALUES = 24
    };
    cf_mf4_block block;
    if (!address || !read_block(self, address, "CC", &block))
        return !address;
    const unsigned type = block.data[0];
    if (type < LINEAR || type > RANGES)
        return true;
    const size_t count = cf_mf4_number(block.data + COUNT, 2);
    uint8_t bytes[8 * MAX_TABLE] = {0};
    double values[MAX_TABLE] = {0};
    if (count <= MAX_TABLE &&
        !cf_mf4_read(self, cf_mf4_data_address(&block) + VALUES, bytes, 8 * count))
        return false;
    for (size_t i = 0; i < count && count <= MAX_TABLE; i++)
        memcpy(&values[i], &(uint64_t){cf_mf4_number(bytes + 8 * i, 8)}, sizeof *values);

    if (type == LINEAR) {
        field->offset = values[0];
        field->factor = values[1];
    } else if (type == RATIONAL && values[0] == 0 && values[3] == 0 && values[4] == 0 &&
               values[5] != 0) {
        field->factor = values[1] / values[5];
        field->offset = values[2] / values[5];
    } else if ((type == TABLE || type == INTERPOLATED) && count >= 2 && count <= MAX_TABLE) {
        field->table = cf_arena_copy(&self->arena, values, count * sizeof *values);
        field->table_count = count / 2;
    } else {
        field->factor = NAN; /* so its records count as unreadable */
    }
    return true;
}

static bool read_field(cf_mf4_file *self, const cf_mf4_block *channel, cf_mf4_role role,
                       cf_mf4_group *group)
{
    enum { DATA_TYPE = 2, BIT = 3, BYTE = 4, BITS = 8, CONVERSION_LINK = 4, DATA_LINK = 5 };
    enum { VARIABLE = 1, VIRTUAL_MASTER = 3, VIRTUAL = 6, LAST_NUMBER = 5 };
    const unsigned type = channel->data[0], data_type = channel->data[DATA_TYPE];
    const bool is_bytes = role == CF_MF4_BYTES && type != VARIABLE;
    const bool is_virtual = type == VIRTUAL || type == VIRTUAL_MASTER;
    const bool is_number = data_type <= LAST_NUMBER && role != CF_MF4_BYTES && !is_virtual;
    cf_mf4_field *field = &group->fields[role];
    *field = (cf_mf4_field){
        .is_there = true,
        .is_virtual = is_virtual,
        .is_float = is_number && data_type >= 4,
        .is_signed = is_number && (data_type == 2 || data_type == 3),
        .big_endian = is_number && data_type % 2,
        .byte = (uint32_t)cf_mf4_number(channel->data + BYTE, 4),
        .bit = channel->data[BIT],
        .bits = (uint32_t)cf_mf4_number(channel->data + BITS, 4),
        .factor = 1,
        .data = type == VARIABLE && role == CF_MF4_BYTES ? channel->links[DATA_LINK] : 0,
    };
    if (field->is_virtual || (role == CF_MF4_BYTES && type == VARIABLE && !field->data))
        field->byte = field->bit = field->bits = 0;
    else if (field->byte + ((uint64_t)field->bit + field->bits + 7) / 8 > group->record_size ||
             (!is_bytes && (!field->bits || field->bit + (uint64_t)field->bits > 64)) ||
             (field->is_float && field->bits != 32 && field->bits != 64))
        return cf_log_fail_data(self->log, "damaged");
    if (role != CF_MF4_BYTES && !read_conversion(self, channel->links[CONVERSION_LINK], field))
        return false;
    field->is_plain = !is_virtual && !field->is_float && field->bits <= 32 && field->factor == 1 &&
                      field->offset == 0 && !field->table;
    return true;
}

static cf_mf4_kind kind_of(const char *text)
{
    static const struct {
        const char *name;
        cf_mf4_kind kind;
    } kinds[] = {{"CAN_DataFrame", CF_MF4_DATA},
                 {"CAN_RemoteFrame", CF_MF4_REMOTE},
                 {"CAN_ErrorFrame", CF_MF4_ERROR},
                 {"CAN_XL", CF_MF4_XL},
                 {"CANXL_", CF_MF4_XL}};
    for (size_t i = 0; i < CF_COUNT(kinds); i++)
        if (strstr(text, kinds[i].name))
            return kinds[i].kind;
    return CF_MF4_OTHER;
}

static cf_mf4_role role_of(const char *text)
{
    static const char *const names[CF_MF4_FIELDS] = {[CF_MF4_BUS] = "BusChannel",
                                                     [CF_MF4_ID] = "ID",
                                                     [CF_MF4_IDE] = "IDE",
                                                     [CF_MF4_DLC] = "DLC",
                                                     [CF_MF4_LENGTH] = "DataLength",
                                                     [CF_MF4_BYTES] = "DataBytes",
                                                     [CF_MF4_EDL] = "EDL",
                                                     [CF_MF4_BRS] = "BRS",
                                                     [CF_MF4_ESI] = "ESI"};
    const char *dot = strrchr(text, '.');
    cf_mf4_role role = CF_MF4_BUS;
    while (role < CF_MF4_FIELDS && strcasecmp(dot ? dot + 1 : text, names[role]) != 0)
        role++;
    return role;
}

/* `depth` is above 0 among the members of a frame, whose names need not repeat the frame's. */
static bool read_channels(cf_mf4_file *self, uint64_t address, size_t depth, cf_mf4_group *group)
{
    enum { MEMBERS_LINK = 1, NAME_LINK = 2, MASTER = 2, VIRTUAL_MASTER = 3 };
    for (cf_mf4_block channel; address; address = channel.links[0]) {
        name found;
        if (!read_block(self, address, NULL, &channel))
            return false;
        if (depth && !strcmp(channel.kind, "CA"))
            return true; /* DataBytes may be described as an array too */
        if (strcmp(channel.kind, "CN") != 0)
            return cf_log_fail_data(self->log, "damaged");
        if (!read_name(self, channel.links[NAME_LINK], &found))
            return false;
        const cf_mf4_kind kind = kind_of(found.text);
        const bool is_member = depth || kind != CF_MF4_OTHER;
        const bool is_time =
            !depth && (channel.data[0] == MASTER || channel.data[0] == VIRTUAL_MASTER);
        const cf_mf4_role role = is_time     ? CF_MF4_TIME
                                 : is_member ? role_of(found.text)
                                             : CF_MF4_FIELDS;
        if (group->kind == CF_MF4_OTHER)
            group->kind = kind;
        if (role < CF_MF4_FIELDS && !group->fields[role].is_there &&
            !read_field(self, &channel, role, group))
            return false;
        if (is_member && role == CF_MF4_FIELDS && depth < MAX_DEPTH &&
            !read_channels(self, channel.links[MEMBERS_LINK], depth + 1, group))
            return false;
    }
    return true;
}

static bool read_group(cf_mf4_file *self, const cf_mf4_block *block, cf_mf4_group *group)
{
    enum {
        CHANNELS_LINK = 1,
        NAME_LINK = 2,
        COUNT = 8,
        FLAGS = 16,
        SIZE = 24,
        INVALID_SIZE = 28,
        OF_VALUES = 1
    };
    group->address = block->address;
    group->count = self->stale & CF_MF4_STALE_COUNTS ? 0 : cf_mf4_number(block->data + COUNT, 8);
    if (block->data[FLAGS] & OF_VALUES) {
        group->kind = CF_MF4_VALUES;
        return true;
    }
    const uint64_t size =
        cf_mf4_number(block->data + SIZE, 4) + cf_mf4_number(block->data + INVALID_SIZE, 4);
    if (size > MAX_RECORD)
        return cf_source_fail(&self->log->source, 0,
                              "a record is over the limit of %d MiB; save its CAN frames alone",
                              MAX_RECORD >> 20);
    group->record_size = (uint32_t)size;
    name found;
    if (!read_channels(self, block->links[CHANNELS_LINK], 0, group) ||
        !read_name(self, block->links[NAME_LINK], &found))
        return false;
    /* Without a BusChannel, a name such as CAN2 tells the bus. */
    const char *digits = strpbrk(found.text, "123456789");
    group->bus = digits ? (uint16_t)strtoul(digits, NULL, 10) : 1;
    return true;
}

static bool read_data_group(cf_mf4_file *self, const cf_mf4_block *block, cf_mf4_data_group *data,
                            size_t *can_groups)
{
    enum { GROUPS_LINK = 1, DATA_LINK = 2 };
    data->id_size = block->data[0];
    data->stream = (cf_mf4_stream){.file = self, .root = block->links[DATA_LINK]};
    cf_mf4_block found;
    for (uint64_t address = block->links[GROUPS_LINK]; address; address = found.links[0]) {
        if (data->id_size > 8 || (data->groups && !data->id_size))
            return cf_log_fail_data(self->log, "damaged");
        cf_mf4_group *group = CF_ARENA_NEW(&self->arena, cf_mf4_group, 1);
        if (!read_block(self, address, "CG", &found) || !read_group(self, &found, group))
            return false;
        cf_index_put(&data->by_id, cf_mf4_number(found.data, 8), group);
        group->next = data->groups;
        data->groups = group;
        *can_groups += group->kind != CF_MF4_OTHER && group->kind != CF_MF4_VALUES;
        if (*can_groups > MAX_CAN_GROUPS)
            return cf_source_fail(&self->log->source, 0,
                                  "it is over the limit of %d groups of CAN frames; split it",
                                  MAX_CAN_GROUPS);
    }
    return true;
}

bool cf_mf4_read_groups(cf_mf4_file *self, cf_mf4_data_group **first)
{
    enum { HEADER_ADDRESS = 64 };
    cf_mf4_block block;
    size_t can_groups = 0;
    if (!read_block(self, HEADER_ADDRESS, "HD", &block))
        return false;
    for (size_t i = 1; i < CF_COUNT(block.links); i++)
        if (block.links[i] < self->size && block.links[i] > self->last_block)
            self->last_block = block.links[i];
    for (cf_mf4_data_group **link = first; block.links[0]; link = &(*link)->next) {
        *link = CF_ARENA_NEW(&self->arena, cf_mf4_data_group, 1);
        if (!read_block(self, block.links[0], "DG", &block) ||
            !read_data_group(self, &block, *link, &can_groups))
            return false;
    }
    return can_groups ||
           cf_source_fail(&self->log->source, 0,
                          "it has no CAN_DataFrame channel, so it may hold decoded signals alone; "
                          "give the logger's raw file");
}
