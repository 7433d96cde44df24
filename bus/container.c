#include "bus/container.h"

static uint32_t read_field(const uint8_t *bytes, size_t size, bool little_endian)
{
    uint32_t number = 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | bytes[little_endian ? size - 1 - i : i];
    return number;
}

bool cf_container_next(const cf_message *container, const uint8_t *data, size_t length,
                       cf_contained *part)
{
    const size_t size = container->header_size, id_size = size == 4 ? 3 : 4;
    const size_t at = part->start ? part->start + part->length : container->first_header;
    if (!size || at + size > length)
        return false;
    const bool little_endian = container->header_is_little_endian;
    *part =
        (cf_contained){.id = read_field(data + at, id_size, little_endian),
                       .start = at + size,
                       .length = read_field(data + at + id_size, size - id_size, little_endian)};
    for (size_t i = 0; i < container->contained_count && !part->pdu; i++)
        if (container->contained[i].id == part->id)
            part->pdu = &container->contained[i];
    /* Padding follows the last PDU: zeros, or else a pattern that makes no sense as a header. */
    const bool fits = part->length <= length - part->start;
    if (!fits)
        part->length = length - part->start;
    return part->pdu || (part->id && fits);
}
