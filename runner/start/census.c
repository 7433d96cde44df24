#include "runner/start/census.h"

#include <stdlib.h>

#include "base/index.h"
#include "bus/log/log.h"
#include "bus/transport/j1939.h"
#include "runner/results/fit.h"

enum { MAX_IDENTIFIERS = 65536 };

static int by_identifier(const void *a, const void *b)
{
    const cf_census_entry *left = *(cf_census_entry *const *)a,
                          *right = *(cf_census_entry *const *)b;
    const uint64_t first = cf_topic_key(0, left->id, left->flags);
    const uint64_t second = cf_topic_key(0, right->id, right->flags);
    return (first > second) - (first < second);
}

static void list_entries(cf_census *self, const cf_index *seen, cf_arena *arena)
{
    for (size_t i = 0; i < self->count; i++) {
        cf_census_channel *channel = &self->channels[i];
        channel->entries = CF_ARENA_NEW(arena, cf_census_entry *, channel->count);
        size_t count = 0;
        for (const cf_index_slot *slot = seen->slots; slot < seen->slots + seen->capacity; slot++) {
            cf_census_entry *entry = slot->value;
            if (entry && slot->key == cf_topic_key(i, entry->id, entry->flags))
                channel->entries[count++] = entry;
        }
        qsort(channel->entries, count, sizeof(void *), by_identifier);
    }
}

cf_status cf_census_take(cf_census *self, const char *path, cf_arena *arena, cf_diag *diag)
{
    *self = (cf_census){CF_ARENA_NEW(arena, cf_census_channel, CF_LOG_MAX_CHANNELS), 0};
    cf_log *log = NULL;
    cf_index seen = {0};
    cf_status status = cf_log_open(&log, path, diag);
    for (cf_log_entry next; status == CF_OK && cf_log_next(log, &next);) {
        for (; self->count <= next.channel; self->count++)
            self->channels[self->count].name =
                cf_arena_printf(arena, "%s", cf_log_channel_name(log, (unsigned)self->count));
        cf_census_channel *channel = &self->channels[next.channel];
        const uint64_t key = cf_topic_key(next.channel, next.frame.id, next.frame.flags);
        cf_census_entry *entry = cf_index_get(&seen, key);
        if (!entry) {
            cf_index_put(&seen, key, entry = CF_ARENA_NEW(arena, cf_census_entry, 1));
            entry->id = next.frame.id;
            entry->flags = next.frame.flags & CF_FRAME_EXTENDED;
            channel->count++;
        }
        entry->frames++;
        entry->by_length[next.frame.length] += !(next.frame.flags & CF_FRAME_REMOTE);
        channel->frames++;
        channel->has_fd |= (next.frame.flags & CF_FRAME_FD) != 0;
        if (seen.count > MAX_IDENTIFIERS)
            status = cf_diag_error(diag, cf_log_place(log),
                                   "this makes over %d identifiers, as no vehicle's log does; give "
                                   "another log",
                                   MAX_IDENTIFIERS);
    }
    const cf_status closed = cf_log_close(log);
    list_entries(self, &seen, arena);
    free(seen.slots);
    if (status == CF_OK && closed == CF_OK && !self->count)
        return cf_diag_error(diag, CF_IN_FILE(path), "it has no frames; give another log");
    return status == CF_OK ? closed : status;
}

uint64_t cf_census_wrong_length(const cf_census_entry *entry, const cf_message *message)
{
    uint64_t count = 0;
    for (unsigned length = 0; length <= CF_FD_MAX_LENGTH; length++)
        if (!cf_fit_holds(length, message->length))
            count += entry->by_length[length];
    return count;
}

static uint64_t group_key(uint32_t id)
{
    return cf_topic_key(1, cf_j1939_group(id), CF_FRAME_EXTENDED);
}

cf_census_fit cf_census_compare(const cf_census_channel *channel, const cf_database *database,
                                cf_arena *arena)
{
    cf_index declared = {0};
    for (size_t i = 0; i < database->message_count; i++) {
        const cf_message *message = &database->messages[i];
        cf_index_put(&declared, cf_topic_key(0, message->id, message->flags), (void *)message);
        if (message->is_j1939)
            cf_index_put(&declared, group_key(message->id), (void *)message);
    }
    cf_census_fit fit = {.messages = CF_ARENA_NEW(arena, const cf_message *, channel->count)};
    for (size_t i = 0; i < channel->count; i++) {
        const cf_census_entry *entry = channel->entries[i];
        const cf_message *message =
            cf_index_get(&declared, cf_topic_key(0, entry->id, entry->flags));
        if (!message && entry->flags)
            message = cf_index_get(&declared, group_key(entry->id));
        if (!(fit.messages[i] = message))
            continue;
        fit.identifiers++;
        fit.frames += entry->frames;
        fit.wrong_length += cf_census_wrong_length(entry, message);
    }
    free(declared.slots);
    return fit;
}
