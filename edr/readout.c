#include "edr/readout.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "edr/contents.h"
#include "edr/memory.h"
#include "edr/payload.h"
#include "edr/store.h"

typedef struct {
    cf_edr_readout *readout;
    cf_edr_walk walk;
    size_t index; /* of the latest finding, from 1 */
    cf_edr_version *versions;
    size_t version_count, version_capacity, head_capacity;
} parser;

static void add_problem(parser *self, const cf_edr_block *block, const char *what)
{
    static const char *const kinds[] = {"",
                                        "the header, ",
                                        "an ignition cycle, ",
                                        "an event, ",
                                        "an element of an event, ",
                                        "a journal entry, "};
    cf_edr_readout *readout = self->readout;
    const uint64_t start = self->walk.start, end = self->walk.end;
    if (readout->problem_count < CF_EDR_MAX_PROBLEMS)
        readout->problems[readout->problem_count] = (cf_edr_problem){
            start, end - start,
            cf_arena_printf(&readout->arena, "block %zu (%sbytes %" PRIu64 " to %" PRIu64 ") %s",
                            self->index, kinds[block->type < CF_COUNT(kinds) ? block->type : 0],
                            start, end - 1, what)};
    readout->problem_count++;
}

static bool decode(parser *self, const cf_edr_block *block, cf_edr_version *version)
{
    cf_arena *arena = &self->readout->arena;
    switch (block->type) {
    case CF_EDR_CYCLE:
        return cf_edr_decode_cycle(block, &version->cycle);
    case CF_EDR_EVENT:
        return cf_edr_decode_event(block, &version->event);
    case CF_EDR_ELEMENT:
        return cf_edr_decode_element(block, &version->element, arena);
    case CF_EDR_ENTRY:
        return cf_edr_decode_entry(block, &version->entry, arena);
    default:
        return false;
    }
}

static bool take_item(parser *self, const cf_edr_block *block)
{
    cf_edr_readout *readout = self->readout;
    const uint32_t sequence = self->walk.chain.sequence - 1;
    if (sequence == 0) {
        cf_edr_header header;
        if (readout->has_header || block->type != CF_EDR_HEADER ||
            !cf_edr_decode_header(block, &header, &readout->arena))
            return false;
        readout->header = header;
        readout->has_header = true;
        return true;
    }
    cf_edr_version version = {
        .type = block->type, .sequence = sequence, .problems_before = readout->problem_count};
    if (!decode(self, block, &version))
        return false;
    CF_RESERVE(self->versions, self->version_capacity, self->version_count + 1);
    self->versions[self->version_count++] = version;
    return true;
}

static void take_block(parser *self, const cf_edr_block *block, cf_edr_finding finding)
{
    cf_edr_readout *readout = self->readout;
    if (finding == CF_EDR_MISPLACED)
        add_problem(self, block,
                    "does not follow the block before it: blocks were removed, added or reordered");
    if (!take_item(self, block))
        add_problem(self, block, "holds nothing that the format allows there");
    CF_RESERVE(readout->heads, self->head_capacity, readout->block_count + 1);
    readout->heads[readout->block_count++] = self->walk.chain.head;
}

static void take_blocks(parser *self)
{
    cf_edr_readout *readout = self->readout;
    for (self->index = 1;; self->index++) {
        cf_edr_block block;
        const cf_edr_finding finding = cf_edr_walk_next(&self->walk, &block);
        readout->has_mac |= block.has_mac;
        if (finding == CF_EDR_END || finding == CF_EDR_UNREADABLE)
            return;
        if (finding == CF_EDR_TORN) {
            readout->torn_bytes = self->walk.end - self->walk.start;
        } else if (finding == CF_EDR_DAMAGED) {
            add_problem(self, &block, "is damaged: it does not match its hash");
        } else if (finding != CF_EDR_FORGED) {
            take_block(self, &block, finding);
        } else {
            add_problem(self, &block,
                        block.has_mac ? "has a wrong MAC: it was forged, or this is not its key"
                                      : "has no MAC: it was forged, or written without a key");
            /* With the wrong key, every later block would say the same. */
            if (self->index == 1)
                return;
        }
    }
}

static cf_status check_preamble(const cf_text *bytes, const char *path, cf_diag *diag)
{
    const int64_t format = bytes->length < CF_EDR_PREAMBLE_SIZE
                               ? -1
                               : cf_edr_preamble_format((const uint8_t *)bytes->bytes);
    if (format < 0)
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "it is not a recorder file: bytes 0 to 11 do not say 'canflow-edr'; "
                             "give the NAME.edr that 'canflow run --out' wrote");
    if (format != CF_EDR_FORMAT)
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "bytes 12 to 15 name format %" PRId64 ", and this canflow reads "
                             "format %d; use a newer canflow, unless the file is damaged",
                             format, CF_EDR_FORMAT);
    return CF_OK;
}

cf_status cf_edr_readout_parse(cf_edr_readout *self, const cf_text *bytes, const cf_edr_key *key,
                               const char *path, cf_diag *diag)
{
    *self = (cf_edr_readout){.header.recorder = ""};
    const cf_status status = check_preamble(bytes, path, diag);
    if (status != CF_OK)
        return status;

    cf_text medium = *bytes;
    const cf_edr_io io = cf_edr_memory_io(&medium);
    uint8_t *buffer = cf_alloc(CF_EDR_MAX_BLOCK, 1);
    parser reader = {.readout = self, .walk = cf_edr_walk_start(&io, bytes->length, key, buffer)};
    take_blocks(&reader);
    cf_edr_contents_settle(self, reader.versions, reader.version_count);
    free(reader.versions);
    free(buffer);
    if (!self->has_header && !self->problem_count)
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "it ends at byte %zu, inside its header, so it holds nothing; find a "
                             "whole copy",
                             bytes->length);
    return CF_OK;
}

cf_status cf_edr_readout_load(cf_edr_readout *self, const char *path, const cf_edr_key *key,
                              cf_diag *diag)
{
    *self = (cf_edr_readout){0};
    cf_text bytes = {0};
    cf_status status = cf_file_read(path, CF_EDR_MAX_FILE, &bytes, diag);
    if (status == CF_OK)
        status = cf_edr_readout_parse(self, &bytes, key, path, diag);
    cf_text_free(&bytes);
    return status;
}

void cf_edr_readout_free(cf_edr_readout *self)
{
    free(self->heads);
    cf_arena_free(&self->arena);
    *self = (cf_edr_readout){0};
}

static void copy_record(const cf_edr_record *record, cf_edr_store *store)
{
    cf_edr_event event = record->event;
    event.id = cf_edr_store_new_id(store);
    event.complete = false;
    cf_edr_store_add_event(store, &event);
    for (size_t i = 0; i < record->element_count; i++) {
        cf_edr_element element = record->elements[i];
        element.event_id = event.id;
        cf_edr_store_add_element(store, &element);
    }
    event.complete = record->event.complete;
    if (event.complete)
        cf_edr_store_add_event(store, &event);
}

bool cf_edr_readout_copy(const cf_edr_readout *self, const cf_edr_header *header,
                         const cf_edr_key *key, cf_text *bytes)
{
    const cf_edr_io io = cf_edr_memory_io(bytes);
    cf_edr_store *store = cf_alloc(1, sizeof *store);
    cf_edr_store_open(store, &io, 0, header, key);
    /* Marked closed only at the end, so that a copy that was cut short does not pass for whole. */
    for (size_t i = 0; i < self->cycle_count; i++)
        cf_edr_store_add_cycle(store, &(cf_edr_cycle){.number = self->cycles[i].number});
    for (size_t i = 0; i < self->record_count; i++)
        copy_record(&self->records[i], store);
    for (size_t i = 0; i < self->entry_count; i++)
        cf_edr_store_add_entry(store, &self->entries[i]);
    for (size_t i = 0; i < self->cycle_count; i++)
        if (self->cycles[i].closed)
            cf_edr_store_add_cycle(store, &self->cycles[i]);
    const bool copied = cf_edr_store_commit(store);
    free(store);
    return copied;
}

cf_edr_cycle cf_edr_readout_latest_cycle(const cf_edr_readout *self)
{
    return self->cycle_count ? self->cycles[self->cycle_count - 1] : (cf_edr_cycle){0};
}

const cf_edr_element *cf_edr_record_find(const cf_edr_record *self, cf_edr_role role)
{
    for (size_t i = 0; i < self->element_count; i++)
        if (cf_edr_role_of(self->elements[i].name) == role)
            return &self->elements[i];
    return NULL;
}
