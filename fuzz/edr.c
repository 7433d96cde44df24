/* Any bytes can be read, exported and reopened, and a copy of them is sound and holds only what
 * flows to its reader. */
#include <string.h>

#include "edr/export.h"
#include "edr/memory.h"
#include "edr/store.h"
#include "fuzz/fuzz.h"
#include "runner/recorder/crash_sheet.h"

static const cf_edr_key no_key;
static cf_edr_store store;

static void export_all(const cf_edr_readout *readout)
{
    cf_diag diag = {0};
    cf_text text = {0};
    cf_edr_export_text(readout, &text);
    cf_edr_export_events_csv(readout, &text);
    cf_edr_export_journal_csv(readout, &text);
    if (readout->record_count)
        FUZZ_CHECK(cf_crash_sheet_draw(readout, 0, "gp", &text, &diag) == CF_OK);
    FUZZ_CHECK(strlen(text.bytes) == text.length && !strchr(text.bytes, '\x1B'));
    cf_text_free(&text);

    json_t *result = cf_edr_export_json(readout);
    FUZZ_CHECK(json_array_size(json_object_get(result, "events")) == readout->record_count);
    FUZZ_CHECK(json_array_size(json_object_get(result, "journal")) == readout->entry_count);
    json_decref(result);
}

static void check_copy(cf_edr_readout *readout, ifc_label_t label)
{
    cf_diag diag = {0};
    cf_text bytes = {0};
    cf_edr_readout copy;
    cf_edr_readout_restrict(readout, label);
    FUZZ_CHECK(cf_edr_readout_copy(readout, &readout->header, &no_key, &bytes));
    FUZZ_CHECK(cf_edr_readout_parse(&copy, &bytes, &no_key, "copy", &diag) == CF_OK);
    FUZZ_CHECK(!copy.problem_count && copy.record_count == readout->record_count &&
               copy.entry_count == readout->entry_count);
    for (size_t i = 0; i < copy.record_count; i++) {
        FUZZ_CHECK(ifc_can_flow(copy.records[i].event.label, label));
        for (size_t k = 0; k < copy.records[i].element_count; k++)
            FUZZ_CHECK(ifc_can_flow(copy.records[i].elements[k].label, label));
    }
    for (size_t i = 0; i < copy.entry_count; i++)
        FUZZ_CHECK(ifc_can_flow(copy.entries[i].label, label));
    cf_edr_readout_free(&copy);
    cf_text_free(&bytes);
}

static void use(cf_text *bytes)
{
    cf_diag diag = {0};
    cf_edr_readout readout;
    if (cf_edr_readout_parse(&readout, bytes, &no_key, "input", &diag) == CF_OK) {
        export_all(&readout);
        const cf_edr_io io = cf_edr_memory_io(bytes);
        const size_t sound_size = bytes->length - (size_t)readout.torn_bytes;
        cf_edr_store_open(&store, &io, bytes->length, &readout.header, &no_key);
        FUZZ_CHECK(bytes->length >= sound_size);
        check_copy(&readout, IFC_TAG(0));
    }
    cf_edr_readout_free(&readout);
    cf_diag_free(&diag);
}

/* No mutation gets past a hash, so the input is also read as blocks that are then sealed anew. */
static void seal_anew(const uint8_t *bytes, size_t size, cf_text *sealed)
{
    cf_edr_chain chain = cf_edr_chain_start();
    cf_text_add(sealed, cf_edr_preamble, CF_EDR_PREAMBLE_SIZE);
    for (size_t at = CF_EDR_PREAMBLE_SIZE; at + CF_EDR_FRONT_SIZE <= size;) {
        const uint8_t *front = bytes + at;
        const cf_edr_block block = {.type = front[4],
                                    .label = cf_edr_get_number(front + 16, 8),
                                    .payload_size = (size_t)cf_edr_get_number(front + 8, 2)};
        at += CF_EDR_FRONT_SIZE + block.payload_size;
        if (at > size)
            break;
        at += CF_EDR_HASH_SIZE;
        memcpy(store.buffer, front, CF_EDR_FRONT_SIZE + block.payload_size);
        cf_text_add(sealed, store.buffer, cf_edr_chain_seal(&chain, &no_key, &block, store.buffer));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    cf_text plain = {0}, sealed = {0};
    cf_text_add(&plain, bytes, size);
    use(&plain);
    seal_anew(bytes, size, &sealed);
    use(&sealed);
    cf_text_free(&plain);
    cf_text_free(&sealed);
    return 0;
}
