/* The security journal of one ignition cycle: refusals, releases and leaks, in fixed memory.
 *
 * Each label has a share of its own, set aside at the start. So what is kept under a label, and
 * when it is written, depends on nothing that happens under another. */
#ifndef CF_EDR_JOURNAL_H
#define CF_EDR_JOURNAL_H

#include "edr/store.h"

enum { CF_EDR_JOURNAL_CAUSES = 32 }; /* kept apart in each share, of each kind */

typedef struct {
    uint64_t count, stored_count, first_ns, last_ns;
    cf_edr_cause cause;
} cf_edr_tally;

typedef struct {
    size_t used;
    cf_edr_tally tallies[CF_EDR_JOURNAL_CAUSES + 1]; /* the last is the overflow */
} cf_edr_tallies;

typedef struct {
    cf_edr_tallies of_kind[CF_EDR_LEAK + 1];
} cf_edr_share;

/* The caller fills this in, and owns all that it points to. */
typedef struct {
    cf_edr_store *store;
    ifc_label_t clearance;     /* what does not flow to it is left out */
    const ifc_label_t *labels; /* those with a share, in rising order */
    size_t label_count;
    /* label_count + 1, zeroed. All other labels compete for the last, so its entries tell of
     * them all, and are stored under the clearance. */
    cf_edr_share *shares;
} cf_edr_journal;

/* Notes one refusal or release, under the `label` of the code that caused it. Causes are told apart
 * by their strings' addresses, which must last as long as the journal. A new cause is committed at
 * once. Its count is written again each time that it has grown fourfold, so a flood is cheap. */
void cf_edr_journal_note(cf_edr_journal *self, uint64_t time_ns, ifc_label_t label,
                         const cf_edr_cause *cause);

/* The same for a cause that is known only later, with all its times. */
void cf_edr_journal_note_many(cf_edr_journal *self, uint64_t first_ns, uint64_t last_ns,
                              uint64_t count, ifc_label_t label, const cf_edr_cause *cause);

/* Writes the exact counts. */
void cf_edr_journal_finish(cf_edr_journal *self);

#endif
