#include "bus/pages.h"

#include <stdlib.h>

/* One range of a signal. Those of a multiplexer are sorted, and form a tree around their middle. */
typedef struct {
    size_t multiplexer; /* 1 + its index, or 0 for a signal that is always there */
    size_t signal;
    uint64_t first, last;
    uint64_t highest; /* of the `last`s in its subtree */
} page;

struct cf_pages {
    const cf_signal *signals;
    page *pages;
    size_t *starts; /* in `pages`, by `multiplexer`, and then the end */
    size_t *found, count;
    bool *is_found; /* as a signal's ranges may overlap */
    const uint8_t *data;
    unsigned length;
};

static int compare_pages(const void *left, const void *right)
{
    const page *a = left, *b = right;
    if (a->multiplexer != b->multiplexer)
        return a->multiplexer < b->multiplexer ? -1 : 1;
    if (a->first != b->first)
        return a->first < b->first ? -1 : 1;
    return (a->signal > b->signal) - (a->signal < b->signal);
}

static uint64_t find_highest(page *pages, size_t count)
{
    if (!count)
        return 0;
    page *middle = &pages[count / 2];
    const uint64_t left = find_highest(pages, count / 2);
    const uint64_t right = find_highest(middle + 1, (count - 1) / 2);
    const uint64_t below = left > right ? left : right;
    return middle->highest = below > middle->last ? below : middle->last;
}

cf_pages *cf_pages_make(const cf_message *message, cf_arena *arena)
{
    const size_t signal_count = message->signal_count;
    size_t count = signal_count;
    for (size_t i = 0; i < signal_count; i++)
        count += message->signals[i].mux_range_count;
    cf_pages *self = CF_ARENA_NEW(arena, cf_pages, 1);
    *self = (cf_pages){.signals = message->signals,
                       .pages = CF_ARENA_NEW(arena, page, count + 1),
                       .starts = CF_ARENA_NEW(arena, size_t, signal_count + 2),
                       .found = CF_ARENA_NEW(arena, size_t, signal_count + 1),
                       .is_found = CF_ARENA_NEW(arena, bool, signal_count + 1)};
    count = 0;
    for (size_t i = 0; i < signal_count; i++) {
        const cf_signal *signal = &message->signals[i];
        if (!signal->multiplexer)
            self->pages[count++] = (page){.signal = i};
        for (size_t k = 0; signal->multiplexer && k < signal->mux_range_count; k++)
            self->pages[count++] =
                (page){.multiplexer = 1 + (size_t)(signal->multiplexer - message->signals),
                       .signal = i,
                       .first = signal->mux_ranges[k].first,
                       .last = signal->mux_ranges[k].last};
    }
    qsort(self->pages, count, sizeof(page), compare_pages);
    for (size_t multiplexer = 0, end = 0; multiplexer <= signal_count; multiplexer++) {
        const size_t start = end;
        while (end < count && self->pages[end].multiplexer == multiplexer)
            end++;
        self->starts[multiplexer + 1] = end;
        find_highest(&self->pages[start], end - start);
    }
    return self;
}

static void select_among(cf_pages *self, const page *pages, size_t count, uint64_t value);

static void add(cf_pages *self, size_t index)
{
    const cf_signal *signal = &self->signals[index];
    if (self->is_found[index] || cf_signal_extent(signal) > self->length)
        return;
    self->is_found[index] = true;
    self->found[self->count++] = index;
    const size_t start = self->starts[index + 1], count = self->starts[index + 2] - start;
    if (count)
        select_among(self, &self->pages[start], count,
                     cf_signal_get_raw(signal, self->data) & UINT64_MAX >> (64 - signal->bits));
}

static void select_among(cf_pages *self, const page *pages, size_t count, uint64_t value)
{
    if (!count || pages[count / 2].highest < value)
        return;
    const page *middle = &pages[count / 2];
    select_among(self, pages, count / 2, value);
    if (middle->first > value)
        return;
    if (middle->last >= value)
        add(self, middle->signal);
    select_among(self, middle + 1, (count - 1) / 2, value);
}

static int compare_indexes(const void *left, const void *right)
{
    const size_t a = *(const size_t *)left, b = *(const size_t *)right;
    return (a > b) - (a < b);
}

size_t cf_pages_select(cf_pages *self, const uint8_t *data, unsigned length, const size_t **indexes)
{
    self->data = data;
    self->length = length;
    self->count = 0;
    for (size_t i = 0; i < self->starts[1]; i++)
        add(self, self->pages[i].signal);
    bool is_sorted = true;
    for (size_t i = 0; i < self->count; i++) {
        self->is_found[self->found[i]] = false;
        is_sorted &= !i || self->found[i - 1] < self->found[i];
    }
    if (!is_sorted)
        qsort(self->found, self->count, sizeof *self->found, compare_indexes);
    *indexes = self->found;
    return self->count;
}
