/* Readout: what a recorder file holds now, and what is wrong with it. This runs on the reader's
 * computer, so unlike capture, journal and store it allocates. */
#ifndef CF_EDR_READOUT_H
#define CF_EDR_READOUT_H

#include "base/text.h"
#include "edr/block.h"
#include "edr/table.h"

enum {
    CF_EDR_JOURNAL_CYCLES = 8, /* a label's entries remain from the last so many that had any */
    CF_EDR_MAX_PROBLEMS = 100, /* that are described */
    CF_EDR_MAX_FILE = 256 << 20,
};

typedef struct {
    cf_edr_event event;
    cf_edr_element *elements; /* those of the table in its order, then extras by name */
    size_t element_count;
} cf_edr_record;

typedef struct {
    uint64_t offset, size;
    const char *text; /* it names the place */
} cf_edr_problem;

typedef struct {
    /* The contents. After cf_edr_readout_restrict they tell nothing of what was left out. */
    cf_edr_header header; /* with no names, unless `has_header` */
    bool has_header;
    cf_edr_cycle *cycles;   /* in rising order: those that have items, and the latest */
    cf_edr_record *records; /* oldest first, without those that were overwritten */
    cf_edr_entry *entries;  /* oldest first */
    size_t cycle_count, record_count, entry_count;

    /* The file as a whole. These depend on items of every label. */
    cf_edr_problem problems[CF_EDR_MAX_PROBLEMS];
    size_t problem_count; /* described or not */
    cf_edr_hash *heads;   /* the chain's head after each sound block */
    size_t block_count;
    uint64_t torn_bytes;
    bool has_mac;

    cf_arena arena;
} cf_edr_readout;

/* Reads all that is sound. Gives CF_BAD_INPUT, with a diagnostic, only for what is no recorder
 * file; damage is listed in `problems`. Free *self in either case. */
cf_status cf_edr_readout_parse(cf_edr_readout *self, const cf_text *bytes, const cf_edr_key *key,
                               const char *path, cf_diag *diag);
cf_status cf_edr_readout_load(cf_edr_readout *self, const char *path, const cf_edr_key *key,
                              cf_diag *diag);
void cf_edr_readout_free(cf_edr_readout *self);

/* Leaves only the contents that flow to `label`. */
void cf_edr_readout_restrict(cf_edr_readout *self, ifc_label_t label);

/* Makes a file of the contents alone, numbered and chained anew. False if Mbed TLS fails. */
bool cf_edr_readout_copy(const cf_edr_readout *self, const cf_edr_header *header,
                         const cf_edr_key *key, cf_text *bytes);

/* How many of `problems` are filled in. */
static inline size_t cf_edr_readout_described_problems(const cf_edr_readout *self)
{
    return self->problem_count < CF_EDR_MAX_PROBLEMS ? self->problem_count : CF_EDR_MAX_PROBLEMS;
}

/* The cycle of the download; its number is 0 if the file has none. */
cf_edr_cycle cf_edr_readout_latest_cycle(const cf_edr_readout *self);
/* If not, its journal's counts are lower bounds. */
bool cf_edr_readout_is_closed(const cf_edr_readout *self, uint32_t cycle);

/* NULL if the element was not mapped, or is not for this reader. */
const cf_edr_element *cf_edr_record_find(const cf_edr_record *self, cf_edr_role role);

#endif
