#include "edr/journal.h"

#include <string.h>

enum { OVERFLOW = CF_EDR_JOURNAL_CAUSES, GROWTH = 4 };

static size_t share_of(const cf_edr_journal *self, ifc_label_t label)
{
    size_t low = 0, high = self->label_count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (self->labels[middle] == label)
            return middle;
        if (self->labels[middle] < label)
            low = middle + 1;
        else
            high = middle;
    }
    return self->label_count;
}

static bool same_cause(const cf_edr_cause *a, const cf_edr_cause *b)
{
    return a->message == b->message && a->site == b->site && a->ecu == b->ecu &&
           a->operation == b->operation && a->from == b->from && a->to == b->to;
}

static void store_tally(cf_edr_journal *self, size_t share, cf_edr_entry_kind kind, size_t index)
{
    cf_edr_tally *tally = &self->shares[share].of_kind[kind].tallies[index];
    const bool is_common = share == self->label_count;
    cf_edr_entry entry = {
        .label = is_common ? self->clearance : self->labels[share],
        .cycle = self->store->cycle,
        .slot = (uint32_t)is_common << 24 | (uint32_t)kind << 16 | (uint32_t)index,
        .is_overflow = index == OVERFLOW,
        .count = tally->count,
        .first_ns = tally->first_ns,
        .last_ns = tally->last_ns,
        .cause = tally->cause,
    };
    /* Without its folders, so that the bytes do not depend on where the scenario lies. */
    const char *slash = strrchr(entry.cause.site, '/');
    entry.cause.site = slash ? slash + 1 : entry.cause.site;
    if (entry.is_overflow)
        entry.cause = (cf_edr_cause){kind, IFC_BOTTOM, IFC_BOTTOM, "", "", "", ""};
    cf_edr_store_add_entry(self->store, &entry);
    tally->stored_count = tally->count;
}

void cf_edr_journal_note(cf_edr_journal *self, uint64_t time_ns, ifc_label_t label,
                         const cf_edr_cause *cause)
{
    cf_edr_journal_note_many(self, time_ns, time_ns, 1, label, cause);
}

void cf_edr_journal_note_many(cf_edr_journal *self, uint64_t first_ns, uint64_t last_ns,
                              uint64_t count, ifc_label_t label, const cf_edr_cause *cause)
{
    if (!ifc_can_flow(label, self->clearance))
        return;
    const size_t share = share_of(self, label);
    cf_edr_tallies *known = &self->shares[share].of_kind[cause->kind];
    size_t index = 0;
    while (index < known->used && !same_cause(&known->tallies[index].cause, cause))
        index++;

    cf_edr_tally *tally = &known->tallies[index];
    if (!tally->count) {
        tally->cause = *cause;
        tally->first_ns = first_ns;
        known->used += index != OVERFLOW;
    }
    tally->last_ns = last_ns;
    tally->count += count;
    if (tally->count < GROWTH * tally->stored_count)
        return;
    store_tally(self, share, cause->kind, index);
    if (tally->count == count)
        cf_edr_store_commit(self->store);
}

void cf_edr_journal_finish(cf_edr_journal *self)
{
    for (size_t share = 0; share <= self->label_count; share++) {
        for (cf_edr_entry_kind kind = CF_EDR_REFUSAL; kind <= CF_EDR_LEAK; kind++) {
            const cf_edr_tallies *known = &self->shares[share].of_kind[kind];
            for (size_t i = 0; i <= known->used; i++)
                if (known->tallies[i].count != known->tallies[i].stored_count)
                    store_tally(self, share, kind, i);
        }
    }
}
