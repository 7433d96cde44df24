#include "edr/contents.h"

#include <stdlib.h>
#include <string.h>

#include "ifc/lattice.h"

#define ORDER_BY(a, b) \
    if ((a) != (b))    \
    return (a) < (b) ? -1 : 1

/* 0 for two versions of one item. */
static int compare_items(const cf_edr_version *a, const cf_edr_version *b)
{
    ORDER_BY(a->type, b->type);
    if (a->type == CF_EDR_CYCLE) {
        ORDER_BY(a->cycle.number, b->cycle.number);
    } else if (a->type == CF_EDR_EVENT) {
        ORDER_BY(a->event.id, b->event.id);
    } else if (a->type == CF_EDR_ELEMENT) {
        ORDER_BY(a->element.event_id, b->element.event_id);
        ORDER_BY(cf_edr_role_of(a->element.name), cf_edr_role_of(b->element.name));
        return strcmp(a->element.name, b->element.name);
    } else {
        ORDER_BY(a->entry.label, b->entry.label);
        ORDER_BY(b->entry.cycle, a->entry.cycle);
        ORDER_BY(a->entry.slot, b->entry.slot);
    }
    return 0;
}

static int by_item_then_age(const void *left, const void *right)
{
    const cf_edr_version *a = left, *b = right;
    const int order = compare_items(a, b);
    ORDER_BY(order, 0);
    ORDER_BY(a->sequence, b->sequence);
    return 0;
}

static int by_time(const void *left, const void *right)
{
    const cf_edr_event *a = &((const cf_edr_record *)left)->event;
    const cf_edr_event *b = &((const cf_edr_record *)right)->event;
    ORDER_BY(a->cycle, b->cycle);
    ORDER_BY(a->time_zero_ms, b->time_zero_ms);
    ORDER_BY(a->label, b->label);
    ORDER_BY(a->id, b->id);
    return 0;
}

static int by_label_then_newest(const void *left, const void *right)
{
    ORDER_BY(((const cf_edr_record *)left)->event.label,
             ((const cf_edr_record *)right)->event.label);
    return -by_time(left, right);
}

static int by_first_time(const void *left, const void *right)
{
    const cf_edr_entry *a = left, *b = right;
    ORDER_BY(a->cycle, b->cycle);
    ORDER_BY(a->first_ns, b->first_ns);
    ORDER_BY(a->label, b->label);
    ORDER_BY(a->slot, b->slot);
    return 0;
}

static int id_to_record(const void *id, const void *record)
{
    ORDER_BY(*(const uint32_t *)id, ((const cf_edr_record *)record)->event.id);
    return 0;
}

static int number_to_cycle(const void *number, const void *cycle)
{
    ORDER_BY(*(const uint32_t *)number, ((const cf_edr_cycle *)cycle)->number);
    return 0;
}

static const cf_edr_cycle *find_cycle(const cf_edr_readout *self, uint32_t number)
{
    return bsearch(&number, self->cycles, self->cycle_count, sizeof *self->cycles, number_to_cycle);
}

bool cf_edr_readout_is_closed(const cf_edr_readout *self, uint32_t cycle)
{
    const cf_edr_cycle *found = find_cycle(self, cycle);
    return found && found->closed;
}

static void add_record(cf_edr_readout *self, const cf_edr_version *first,
                       const cf_edr_version *last)
{
    cf_edr_event event = last->event;
    /* Damage between an event's first and last blocks may have taken an element. */
    event.complete = event.complete && first->sequence == event.id &&
                     first->problems_before == last->problems_before;
    self->records[self->record_count++].event = event;
}

/* Elements come sorted by event, so those of one record lie side by side. */
static bool add_element(cf_edr_readout *self, cf_edr_element *element)
{
    cf_edr_record *record = bsearch(&element->event_id, self->records, self->record_count,
                                    sizeof *self->records, id_to_record);
    if (record && record->element_count++ == 0)
        record->elements = element;
    return record != NULL;
}

/* Only a complete event overwrites, so that a power cut costs no older record; and only within
 * its label, so that no reader sees a record go for a reason that is hidden from it. */
static void drop_overwritten(cf_edr_readout *self)
{
    qsort(self->records, self->record_count, sizeof *self->records, by_label_then_newest);
    size_t kept = 0, free_slots = 0;
    ifc_label_t label = IFC_BOTTOM;
    for (size_t i = 0; i < self->record_count; i++) {
        const cf_edr_event event = self->records[i].event;
        if (i == 0 || event.label != label)
            free_slots = SIZE_MAX;
        label = event.label;
        if (!event.locked) {
            if (free_slots == 0)
                continue;
            if (event.complete && event.slots < free_slots)
                free_slots = event.slots;
            free_slots--;
        }
        self->records[kept++] = self->records[i];
    }
    self->record_count = kept;
    qsort(self->records, kept, sizeof *self->records, by_time);
}

/* Entries come by label, the newest cycle first. */
static void drop_old_entries(cf_edr_readout *self)
{
    size_t kept = 0, cycles = 0;
    cf_edr_entry previous = {0};
    for (size_t i = 0; i < self->entry_count; i++) {
        const cf_edr_entry entry = self->entries[i];
        if (i == 0 || entry.label != previous.label)
            cycles = 1;
        else
            cycles += entry.cycle != previous.cycle;
        previous = entry;
        if (cycles <= CF_EDR_JOURNAL_CYCLES)
            self->entries[kept++] = entry;
    }
    self->entry_count = kept;
    qsort(self->entries, kept, sizeof *self->entries, by_first_time);
}

static void drop_idle_cycles(cf_edr_readout *self)
{
    size_t kept = 0, record = 0, entry = 0;
    for (size_t i = 0; i < self->cycle_count; i++) {
        const uint32_t number = self->cycles[i].number;
        while (record < self->record_count && self->records[record].event.cycle < number)
            record++;
        while (entry < self->entry_count && self->entries[entry].cycle < number)
            entry++;
        if (i + 1 == self->cycle_count ||
            (record < self->record_count && self->records[record].event.cycle == number) ||
            (entry < self->entry_count && self->entries[entry].cycle == number))
            self->cycles[kept++] = self->cycles[i];
    }
    self->cycle_count = kept;
}

void cf_edr_contents_settle(cf_edr_readout *self, cf_edr_version *versions, size_t count)
{
    size_t of_type[CF_EDR_ENTRY + 1] = {0};
    for (size_t i = 0; i < count; i++)
        of_type[versions[i].type]++;
    self->cycles = CF_ARENA_NEW(&self->arena, cf_edr_cycle, of_type[CF_EDR_CYCLE]);
    self->records = CF_ARENA_NEW(&self->arena, cf_edr_record, of_type[CF_EDR_EVENT]);
    self->entries = CF_ARENA_NEW(&self->arena, cf_edr_entry, of_type[CF_EDR_ENTRY]);
    cf_edr_element *element = CF_ARENA_NEW(&self->arena, cf_edr_element, of_type[CF_EDR_ELEMENT]);
    if (count)
        qsort(versions, count, sizeof *versions, by_item_then_age);

    for (size_t first = 0, i = 0; i < count; i++) {
        const cf_edr_version *last = &versions[i];
        if (i + 1 < count && compare_items(last, last + 1) == 0)
            continue;
        if (last->type == CF_EDR_CYCLE) {
            self->cycles[self->cycle_count++] = last->cycle;
        } else if (last->type == CF_EDR_EVENT) {
            add_record(self, &versions[first], last);
        } else if (last->type == CF_EDR_ELEMENT) {
            *element = last->element;
            element += add_element(self, element);
        } else {
            self->entries[self->entry_count++] = last->entry;
        }
        first = i + 1;
    }
    drop_overwritten(self);
    drop_old_entries(self);
    drop_idle_cycles(self);
}

void cf_edr_readout_restrict(cf_edr_readout *self, ifc_label_t label)
{
    cf_edr_header *header = &self->header;
    header->bound = header->is_filtered ? ifc_meet(header->lattice.labels, header->lattice.count,
                                                   header->bound, label)
                                        : label;
    header->is_filtered = true;

    size_t records = 0, entries = 0;
    for (size_t i = 0; i < self->record_count; i++) {
        cf_edr_record record = self->records[i];
        record.element_count = 0;
        for (size_t j = 0; j < self->records[i].element_count; j++)
            if (ifc_can_flow(record.elements[j].label, label))
                record.elements[record.element_count++] = record.elements[j];
        if (ifc_can_flow(record.event.label, label))
            self->records[records++] = record;
    }
    for (size_t i = 0; i < self->entry_count; i++)
        if (ifc_can_flow(self->entries[i].label, label))
            self->entries[entries++] = self->entries[i];
    self->record_count = records;
    self->entry_count = entries;
    drop_idle_cycles(self);
}
