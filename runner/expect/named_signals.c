/* The signals that a claim names. */
#include "runner/expect/kind.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "bus/policy/pattern.h"
#include "runner/expect/condition.h"

static bool has_signal_named(const cf_message *message, const char *name)
{
    for (size_t i = 0; i < message->signal_count; i++)
        if (!strcmp(message->signals[i].name, name))
            return true;
    return false;
}

/* The codec reads no further, and would give zeros. */
static bool is_out_of_reach(const cf_message *message, const cf_signal *signal)
{
    return message->is_segmented && cf_signal_extent(signal) > CF_FD_MAX_LENGTH;
}

static const cf_signal *load_named(cf_loader *loader, const cf_yaml *name, const cf_topic *topic)
{
    const cf_signal *signal = cf_load_signal(loader, name, topic);
    if (!signal || !is_out_of_reach(&topic->message, signal))
        return signal;
    cf_load_error(loader, name,
                  "'%s' lies past the first %d bytes, where no signal is read; use 'data'",
                  signal->name, CF_FD_MAX_LENGTH);
    return NULL;
}

static void add_matches(cf_signal_set *set, const cf_message *message, const char *pattern)
{
    for (size_t i = 0; i < message->signal_count; i++) {
        const cf_signal *signal = &message->signals[i];
        if (!signal->is_opaque && cf_signal_extent(signal) <= message->length &&
            !is_out_of_reach(message, signal) && !fnmatch(pattern, signal->name, 0))
            set->items[set->count++] = signal;
    }
}

static void note_search(cf_claims *self, const cf_yaml *name, bool has_matched)
{
    size_t at = 0;
    while (at < self->search_count && self->searches[at].name != name)
        at++;
    if (at == self->search_count) {
        CF_RESERVE(self->searches, self->search_capacity, at + 1);
        self->searches[self->search_count++] = (cf_signal_search){name, false};
    }
    self->searches[at].has_matched |= has_matched;
    self->lacks_signal |= !has_matched;
}

cf_signal_set cf_claims_load_signals(cf_claims *self, const cf_yaml *node, const cf_topic *topic)
{
    cf_loader *loader = self->loader;
    const cf_message *message = &topic->message;
    const cf_items names = cf_load_nonempty_list(loader, node, "signal");
    cf_signal_set set = {0};
    size_t capacity = 0;
    for (size_t i = 0; i < names.count && cf_load_text(loader, names.items[i]); i++) {
        const cf_yaml *name = names.items[i];
        const size_t before = set.count;
        const bool may_lack = topic == self->matched;
        CF_RESERVE(set.items, capacity, set.count + message->signal_count + 1);
        if (!has_signal_named(message, name->text) && (may_lack || cf_is_pattern(name->text)))
            add_matches(&set, message, name->text);
        else if ((set.items[set.count] = load_named(loader, name, topic)))
            set.count++;
        else
            continue;
        if (may_lack)
            note_search(self, name, set.count > before);
        else if (set.count == before)
            cf_load_error(loader, name, "'%s' matches no signal of %s; check its spelling and case",
                          name->text, topic->full_name);
    }
    const cf_signal **items = set.items;
    set.items = cf_arena_copy(loader->arena, items, set.count * sizeof(void *));
    free(items);
    return set;
}

void cf_claims_end_searches(cf_claims *self, const cf_yaml *pattern)
{
    for (size_t i = 0; i < self->search_count; i++)
        if (!self->searches[i].has_matched)
            cf_load_error(self->loader, self->searches[i].name,
                          "'%s' matches no signal of '%s'; check its spelling and case",
                          self->searches[i].name->text, pattern->text);
    self->search_count = 0;
}

cf_condition *cf_claim_name_signal(cf_expectation *self, const cf_signal *signal, cf_arena *arena)
{
    cf_condition *condition = CF_ARENA_NEW(arena, cf_condition, 1);
    *condition = cf_condition_make(self->topic, signal);
    self->signal = signal;
    self->conditions = condition;
    self->condition_count = 1;
    return condition;
}

void cf_claim_add_condition(cf_expectation *self, const cf_condition *condition, cf_arena *arena)
{
    /* The array is full whenever its count is a power of two. */
    const size_t count = self->condition_count++;
    cf_condition *conditions = (cf_condition *)self->conditions;
    if (!(count & (count - 1))) {
        conditions = CF_ARENA_NEW(arena, cf_condition, 2 * count + 1);
        for (size_t i = 0; i < count; i++)
            conditions[i] = self->conditions[i];
    }
    conditions[count] = *condition;
    self->conditions = conditions;
}
