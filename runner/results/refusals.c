/* The results' refusals, in groups that differ only in their time. */
#include "runner/results/results.h"

#include <string.h>

/* ECU code can make up any number of labels. */
enum { MAX_REFUSAL_GROUPS = 1000 };

static bool is_same_refusal(const cf_refusal *a, const cf_refusal *b)
{
    return a->topic == b->topic && a->site == b->site && a->from == b->from && a->to == b->to &&
           a->raised_at == b->raised_at && a->raised_by == b->raised_by &&
           a->operation == b->operation;
}

/* Groups are found by the addresses of their strings, but keep copies, as ECUs get unloaded. */
typedef struct {
    cf_refusal_group group;
    cf_refusal original;
} group_record;

static const char *copy_text(cf_results *self, const char *text)
{
    return text ? cf_arena_copy(&self->arena, text, strlen(text)) : NULL;
}

static group_record *add_group(cf_results *self, size_t ecu, const cf_refusal *refusal,
                               uint64_t time_ns)
{
    group_record *record = CF_ARENA_NEW(&self->arena, group_record, 1);
    *record = (group_record){{.ecu = ecu, .refusal = *refusal, .first_ns = time_ns}, *refusal};
    record->group.refusal.operation = copy_text(self, refusal->operation);
    record->group.refusal.site = copy_text(self, refusal->site);
    record->group.refusal.raised_at = copy_text(self, refusal->raised_at);
    CF_RESERVE(self->refusals, self->refusal_capacity, self->refusal_count + 1);
    self->refusals[self->refusal_count++] = &record->group;
    return record;
}

void cf_results_count_refusal(cf_results *self, size_t ecu, const cf_refusal *refusal, cf_mark when)
{
    uint64_t hash = ((uintptr_t)refusal->topic * 31 + (uintptr_t)refusal->site) * 1031 + ecu +
                    (refusal->from << 11);
    group_record *record;
    while ((record = cf_index_get(&self->refusals_by_hash, hash)) &&
           !(record->group.ecu == ecu && is_same_refusal(&record->original, refusal)))
        hash++;
    if (!record && self->refusal_count == MAX_REFUSAL_GROUPS) {
        self->unlisted_refusals += when.count;
        return;
    }
    if (!record)
        cf_index_put(&self->refusals_by_hash, hash,
                     record = add_group(self, ecu, refusal, when.first_ns));
    record->group.count += when.count;
    record->group.last_ns = when.last_ns;
    cf_timeline_add(&record->group.timeline, when);
}
