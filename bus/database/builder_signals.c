/* The builder's signals, and their checks. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bus/database/builder.h"
#include "bus/signal.h"

static uint64_t initial_raw(const cf_signal *signal, cf_number initial)
{
    if (signal->is_float) {
        const cf_signal plain = {.bits = signal->bits, .is_float = true, .scale = 1};
        uint8_t data[CF_FD_MAX_LENGTH] = {0};
        cf_signal_encode(&plain, data, initial.real);
        return cf_signal_get_raw(&plain, data);
    }
    if (initial.is_whole)
        return initial.whole;
    if (fabs(initial.real) < 0x1p63)
        return (uint64_t)llround(initial.real);
    return initial.real > 0 ? UINT64_MAX : 0;
}

size_t cf_builder_add_signal(cf_builder *self, cf_signal_draft draft)
{
    cf_signal *signal = &draft.signal;
    cf_builder_count_item(self);
    self->line = draft.line = draft.line ? draft.line : self->line;
    signal->name = cf_builder_keep(self, signal->name);
    signal->unit = signal->unit && *signal->unit
                       ? cf_arena_copy(self->arena, signal->unit, strlen(signal->unit))
                       : "";
    if (!*signal->name)
        cf_builder_spoil(self, "a signal has no name; give it one");
    if (draft.start > UINT16_MAX || draft.bits > UINT16_MAX)
        cf_builder_spoil(self, "the start or width of '%s' is over the limit of %d; correct it",
                         signal->name, UINT16_MAX);
    signal->start = (uint16_t)draft.start;
    signal->declared_bits = (uint16_t)draft.bits;
    signal->bits = (uint8_t)(draft.bits > 64 ? 64 : draft.bits + !draft.bits);
    signal->is_opaque = signal->bits != draft.bits;
    if (signal->is_float && draft.bits != 32 && draft.bits != 64) {
        signal->is_float = false;
        cf_builder_warn(self,
                        "'%s' has %u bits, and a float has 32 or 64; it is read as an integer",
                        signal->name, signal->declared_bits);
    }
    CF_RESERVE(self->signals, self->signal_capacity, self->signal_count + 1);
    self->signals[self->signal_count++] = draft;
    return self->signal_count;
}

void cf_builder_put_on_page(cf_builder *self, cf_signal_draft *draft, size_t multiplexer,
                            uint64_t value)
{
    draft->multiplexer = multiplexer;
    draft->signal.mux_range_count = multiplexer > 0;
    if (multiplexer)
        draft->signal.mux_ranges =
            cf_arena_copy(self->arena, &(cf_mux_range){value, value}, sizeof(cf_mux_range));
}

uint64_t cf_builder_extent(const cf_builder *self)
{
    unsigned extent = 0;
    for (size_t i = 0; i < self->signal_count; i++)
        if (cf_signal_extent(&self->signals[i].signal) > extent)
            extent = cf_signal_extent(&self->signals[i].signal);
    return extent;
}

static void check_depth(cf_builder *self, const cf_signal *signal)
{
    size_t depth = 0;
    for (const cf_signal *above = signal->multiplexer; above && !self->fault;
         above = above->multiplexer)
        if (++depth > CF_DATABASE_MAX_MUX_DEPTH)
            cf_builder_spoil(self,
                             "the multiplexers of '%s' form a circle, or are over the limit of "
                             "%d deep; correct them",
                             signal->name, CF_DATABASE_MAX_MUX_DEPTH);
}

/* Marks the signal's bits in `used` if `mark`, and tells whether any was marked before. */
static bool overlaps(const cf_signal *signal, uint8_t *used, bool mark)
{
    const bool found = cf_signal_get_raw(signal, used) != 0;
    if (mark)
        cf_signal_set_raw(signal, used, UINT64_MAX);
    return found;
}

static void check_signal(cf_builder *self, const cf_message *message, const cf_signal *signal)
{
    if (signal->is_opaque)
        cf_builder_warn(self,
                        "'%s' has %u bits, and a number has 1 to 64; it can be labeled and "
                        "decoded, but not used as a number",
                        signal->name, signal->declared_bits);
    if (cf_signal_extent(signal) > message->length)
        cf_builder_warn(self,
                        "'%s' does not fit in the %u bytes of '%s'; only a longer frame holds it",
                        signal->name, message->length, message->name);
    if (signal->scale == 0)
        cf_builder_warn(self, "'%s' has a scale of 0; its value is always its offset",
                        signal->name);
}

static bool are_on_other_pages(const cf_signal *a, const cf_signal *b)
{
    return a->multiplexer && a->multiplexer == b->multiplexer &&
           a->mux_ranges->first != b->mux_ranges->first;
}

static void check_signals(cf_builder *self, const cf_message *message,
                          const cf_signal_draft *drafts)
{
    const char **names = cf_alloc(message->signal_count, sizeof *names);
    for (size_t i = 0; i < message->signal_count; i++)
        names[i] = message->signals[i].name;
    size_t *namesakes = cf_builder_find_namesakes(names, message->signal_count);
    uint8_t used[CF_FD_MAX_LENGTH] = {0};

    /* Multiplexed signals come second: they may share bits, but not with the others. */
    for (int multiplexed = 0; multiplexed < 2; multiplexed++) {
        for (size_t i = 0; i < message->signal_count; i++) {
            const cf_signal *signal = &message->signals[i];
            if ((signal->multiplexer != NULL) != multiplexed)
                continue;
            self->line = drafts[i].line;
            check_signal(self, message, signal);
            if (signal->declared_bits && overlaps(signal, used, !multiplexed))
                cf_builder_warn(self, "'%s' shares bits with another signal of '%s'; both are kept",
                                signal->name, message->name);
            if (namesakes[i] != i && !are_on_other_pages(signal, &message->signals[namesakes[i]]))
                cf_builder_warn(self, "'%s' has two signals named '%s'; both are kept",
                                message->name, signal->name);
        }
    }
    free(namesakes);
    free(names);
}

void cf_builder_take_signals(cf_builder *self, cf_message *message, size_t kept)
{
    const size_t count = self->signal_count - kept;
    if (!count)
        return;
    const cf_signal_draft *drafts = &self->signals[kept];
    cf_signal *signals = CF_ARENA_NEW(self->arena, cf_signal, count);
    for (size_t i = 0; i < count; i++) {
        signals[i] = drafts[i].signal;
        signals[i].initial_raw = initial_raw(&signals[i], drafts[i].initial);
        if (drafts[i].multiplexer)
            signals[i].multiplexer = &signals[drafts[i].multiplexer - 1 - kept];
    }
    for (size_t i = 0; i < count; i++) {
        self->line = drafts[i].line;
        check_depth(self, &signals[i]);
    }
    message->signals = signals;
    message->signal_count = count;
    if (!self->fault)
        check_signals(self, message, drafts);
    self->signal_count = kept;
}
