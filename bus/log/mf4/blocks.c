#include <errno.h>
#include <unistd.h>

#include "bus/log/mf4/mf4.h"

/* Deflate packs no more than about 1,030 to 1. */
enum { HEADER = 24, MAX_RATIO = 1100, FREE_OF_RATIO = 1 << 20, COST_OF_A_READ = 512 };

bool cf_mf4_count_work(cf_mf4_file *self, uint64_t bytes)
{
    self->work += bytes;
    return self->work <= FREE_OF_RATIO || self->work / MAX_RATIO <= self->size ||
           cf_source_fail(&self->log->source, 0,
                          "reading it takes over the limit of %d times its size, so its links may "
                          "form a circle; get the file again",
                          MAX_RATIO);
}

bool cf_mf4_read(cf_mf4_file *self, uint64_t address, void *bytes, size_t size)
{
    if (self->log->source.status != CF_OK || !cf_mf4_count_work(self, size + COST_OF_A_READ))
        return false;
    if (address > self->size || size > self->size - address)
        return cf_log_fail_data(self->log, "cut short");
    for (size_t done = 0; done < size;) {
        const ssize_t got =
            pread(self->descriptor, (char *)bytes + done, size - done, (off_t)(address + done));
        if (!got)
            return cf_log_fail_data(self->log, "cut short");
        if (got < 0 && errno != EINTR)
            return cf_source_fail(&self->log->source, 0, "cannot read it: %s; check the path",
                                  strerror(errno));
        done += got > 0 ? (size_t)got : 0;
    }
    return true;
}

bool cf_mf4_read_block(cf_mf4_file *self, uint64_t address, const char *kind, cf_mf4_block *block)
{
    uint8_t head[HEADER + sizeof block->links] = {0};
    if (!cf_mf4_read(self, address, head, HEADER))
        return false;
    *block = (cf_mf4_block){.address = address,
                            .length = cf_mf4_number(head + 8, 8),
                            .link_count = cf_mf4_number(head + 16, 8),
                            .kind = {(char)head[2], (char)head[3]}};
    /* A logger may not have come back to write the length of its data. */
    if (!strcmp(block->kind, "DT") && self->stale & CF_MF4_STALE_LENGTH && block->length < HEADER)
        block->length = HEADER;
    if (memcmp(head, "##", 2) != 0 || (kind && strcmp(block->kind, kind) != 0) ||
        block->length < HEADER || block->length > INT64_MAX ||
        block->link_count > (block->length - HEADER) / 8)
        return cf_log_fail_data(self->log, "damaged");
    if (!strcmp(block->kind, "DT") || !strcmp(block->kind, "SD"))
        return true;

    const size_t links =
        block->link_count < CF_COUNT(block->links) ? block->link_count : CF_COUNT(block->links);
    const uint64_t size = address + block->length - cf_mf4_data_address(block);
    if (!cf_mf4_read(self, address + HEADER, head, 8 * links))
        return false;
    for (size_t i = 0; i < links; i++)
        block->links[i] = cf_mf4_number(head + 8 * i, 8);
    return cf_mf4_read(self, cf_mf4_data_address(block), block->data,
                       size < sizeof block->data ? size : sizeof block->data);
}
