#include "edr/memory.h"

#include <string.h>

static bool read_bytes(void *context, uint64_t offset, void *bytes, size_t size)
{
    const cf_text *medium = context;
    if (offset > medium->length || size > medium->length - offset)
        return false;
    memcpy(bytes, medium->bytes + offset, size);
    return true;
}

static bool write_bytes(void *context, uint64_t offset, const void *bytes, size_t size)
{
    cf_text *medium = context;
    if (offset != medium->length)
        return false;
    cf_text_add(medium, bytes, size);
    return true;
}

static bool truncate_bytes(void *context, uint64_t size)
{
    cf_text *medium = context;
    if (size > medium->length)
        return false;
    medium->length = (size_t)size;
    return true;
}

static bool sync_bytes(void *context)
{
    (void)context;
    return true;
}

cf_edr_io cf_edr_memory_io(cf_text *bytes)
{
    return (cf_edr_io){bytes, read_bytes, write_bytes, truncate_bytes, sync_bytes};
}
