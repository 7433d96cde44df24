/* The builder's diagnostics, names and messages. */
#include "bus/database/builder.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

enum { WARNINGS_SHOWN = 3, DROPS_SHOWN = 20 };

static cf_place place_at(const cf_builder *self, size_t line)
{
    return (cf_place){self->path, line, 0};
}

void cf_builder_error(cf_builder *self, const char *format, ...)
{
    if (self->errors++ >= CF_DATABASE_MAX_ERRORS)
        return;
    va_list arguments;
    va_start(arguments, format);
    cf_diag_vadd(self->diag, CF_ERROR, place_at(self, self->line), format, arguments);
    va_end(arguments);
}

void cf_builder_warn(cf_builder *self, const char *format, ...)
{
    size_t kind = 0;
    while (kind < self->warning_count && self->warnings[kind].format != format)
        kind++;
    CF_RESERVE(self->warnings, self->warning_capacity, kind + 1);
    self->warning_count += kind == self->warning_count;
    struct cf_builder_warning *warning = &self->warnings[kind];
    warning->format = format;
    if (warning->count == 0)
        warning->first_line = self->line;
    if (warning->count == WARNINGS_SHOWN)
        warning->first_hidden_line = self->line;
    if (warning->count++ >= WARNINGS_SHOWN)
        return;
    va_list arguments;
    va_start(arguments, format);
    cf_diag_vadd(self->diag, CF_WARNING, place_at(self, self->line), format, arguments);
    va_end(arguments);
}

void cf_builder_spoil(cf_builder *self, const char *format, ...)
{
    if (self->fault)
        return;
    cf_text text = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&text, format, arguments);
    va_end(arguments);
    self->fault = cf_arena_copy(&self->scratch, text.bytes, text.length);
    self->fault_line = self->line;
    cf_text_free(&text);
}

void cf_builder_lose_name(cf_builder *self)
{
    if (!self->nameless_line)
        self->nameless_line = self->line;
}

bool cf_builder_count_item(cf_builder *self)
{
    if (++self->items == CF_DATABASE_MAX_ITEMS + 1)
        cf_builder_error(self,
                         "the file is over the limit of %d messages, PDUs and signals; split it",
                         CF_DATABASE_MAX_ITEMS);
    return !self->errors;
}

/* ---- Names ---- */

const char *cf_builder_keep(cf_builder *self, const char *text)
{
    const size_t size = text ? strnlen(text, CF_DATABASE_MAX_NAME + 1) : 0;
    if (size > CF_DATABASE_MAX_NAME) {
        cf_builder_error(self, "a name is over the limit of %d bytes; shorten it",
                         CF_DATABASE_MAX_NAME);
        return "";
    }
    return size ? cf_arena_copy(self->arena, text, size) : "";
}

static size_t find_name(const cf_names *names, const char *name)
{
    size_t i = 0;
    while (i < names->count && strcmp(names->items[i], name) != 0)
        i++;
    return i;
}

void cf_names_add(cf_names *self, const char *name, cf_arena *arena)
{
    if (find_name(self, name) < self->count)
        return;
    /* The room doubles each time that the count reaches a power of two. */
    if (!(self->count & (self->count - 1))) {
        const char **items = CF_ARENA_NEW(arena, const char *, 2 * self->count + 1);
        for (size_t i = 0; i < self->count; i++)
            items[i] = self->items[i];
        self->items = items;
    }
    self->items[self->count++] = name;
}

void cf_builder_add_name(cf_builder *self, cf_names *names, const char *name)
{
    if (!name || !*name || find_name(names, name) < names->count)
        return;
    if (names->count < CF_DATABASE_MAX_NODES)
        cf_names_add(names, cf_builder_keep(self, name), self->arena);
    else if (!self->errors)
        cf_builder_error(self, "this list is over the limit of %d names; shorten it",
                         CF_DATABASE_MAX_NODES);
}

void cf_builder_enter_cluster(cf_builder *self, const char *name)
{
    name = name && *name ? name : "unnamed";
    cf_builder_add_name(self, &self->clusters, name);
    self->cluster_number = find_name(&self->clusters, name);
    self->cluster = self->cluster_number < self->clusters.count
                        ? self->clusters.items[self->cluster_number]
                        : NULL;
}

typedef struct {
    const char *name;
    size_t index;
} named;

static int compare_named(const void *left, const void *right)
{
    const named *a = left, *b = right;
    const int order = strcmp(a->name, b->name);
    return order ? order : (a->index > b->index) - (a->index < b->index);
}

size_t *cf_builder_find_namesakes(const char *const *names, size_t count)
{
    named *sorted = cf_alloc(count, sizeof *sorted);
    size_t *first = cf_alloc(count, sizeof *first);
    for (size_t i = 0; i < count; i++)
        sorted[i] = (named){names[i], i};
    qsort(sorted, count, sizeof *sorted, compare_named);
    for (size_t i = 0; i < count; i++)
        first[sorted[i].index] = i && !strcmp(sorted[i].name, sorted[i - 1].name)
                                     ? first[sorted[i - 1].index]
                                     : sorted[i].index;
    free(sorted);
    return first;
}

/* ---- Messages ---- */

void cf_builder_begin(cf_builder *self, const char *name)
{
    cf_builder_count_item(self);
    self->message = (cf_message){.name = cf_builder_keep(self, name),
                                 .cluster = self->cluster,
                                 .place = place_at(self, self->line)};
    self->fault = NULL;
    self->has_no_frame = false;
    self->signal_count = self->contained_count = 0;
    if (!*self->message.name)
        cf_builder_spoil(self, "it has no name; give it one");
}

void cf_builder_set_id(cf_builder *self, uint64_t id, bool extended)
{
    self->has_no_frame = id > CF_EXTENDED_MAX_ID;
    if (self->has_no_frame)
        cf_builder_spoil(self, "its identifier, 0x%" PRIX64 ", has more than 29 bits; correct it",
                         id);
    else if (!extended && id > CF_STANDARD_MAX_ID)
        cf_builder_warn(self,
                        "the identifier of '%s' needs 29 bits but is not marked so; it is read as "
                        "extended",
                        self->message.name);
    self->message.id = (uint32_t)id;
    if (extended || id > CF_STANDARD_MAX_ID)
        self->message.flags |= CF_FRAME_EXTENDED;
}

void cf_builder_set_length(cf_builder *self, uint64_t length, bool is_fd, bool brs)
{
    if (length > UINT16_MAX)
        cf_builder_spoil(self, "it is over the limit of %d bytes; correct its length", UINT16_MAX);
    self->message.length = (uint16_t)length;
    if (!self->message.is_j1939 &&
        (is_fd || (length > CF_CLASSIC_MAX_LENGTH && length <= CF_FD_MAX_LENGTH)))
        self->message.flags |= CF_FRAME_FD | (brs ? CF_FRAME_BRS : 0);
}

void cf_builder_set_cycle(cf_builder *self, double seconds)
{
    if (seconds > 0 && seconds < UINT32_MAX / 1e3)
        self->message.cycle_ns = (uint64_t)fmax(1e3, round(seconds * 1e9));
}

void cf_builder_add_contained(cf_builder *self, cf_message pdu, size_t kept)
{
    pdu.name = cf_builder_keep(self, pdu.name);
    cf_builder_take_signals(self, &pdu, kept);
    CF_RESERVE(self->contained, self->contained_capacity, self->contained_count + 1);
    self->contained[self->contained_count++] = pdu;
}

/* Files list a frame once for each direction, channel or variant. */
static bool is_repeat(const cf_message *a, const cf_message *b)
{
    if (strcmp(a->name, b->name) != 0 || a->length != b->length ||
        a->signal_count != b->signal_count || a->contained_count != b->contained_count)
        return false;
    for (size_t i = 0; i < a->signal_count; i++) {
        const cf_signal *x = &a->signals[i], *y = &b->signals[i];
        if (strcmp(x->name, y->name) != 0 || x->start != y->start ||
            x->declared_bits != y->declared_bits || x->big_endian != y->big_endian ||
            x->scale != y->scale || x->offset != y->offset)
            return false;
    }
    for (size_t i = 0; i < a->contained_count; i++)
        if (!is_repeat(&a->contained[i], &b->contained[i]))
            return false;
    return true;
}

static void add_to_dropped(cf_builder *self)
{
    CF_RESERVE(self->dropped, self->dropped_capacity, self->dropped_count + 1);
    self->dropped[self->dropped_count++] = self->message;
}

static void drop(cf_builder *self)
{
    if (self->left_out++ < DROPS_SHOWN && !self->errors)
        cf_diag_warn(self->diag, place_at(self, self->fault_line), "'%s' is left out: %s",
                     self->message.name, self->fault);
    if (!self->has_no_frame)
        add_to_dropped(self);
}

void cf_builder_end(cf_builder *self)
{
    cf_message *message = &self->message;
    cf_builder_take_signals(self, message, 0);
    message->contained_count = self->contained_count;
    if (self->contained_count)
        message->contained = cf_arena_copy(self->arena, self->contained,
                                           self->contained_count * sizeof *self->contained);

    const uint64_t key = (uint64_t)self->cluster_number << 32 | message->id << 1 |
                         (message->flags & CF_FRAME_EXTENDED);
    cf_message *twin = self->fault ? NULL : cf_index_get(&self->identifiers, key);
    self->line = message->place.line;
    if (twin && is_repeat(twin, message)) {
        for (size_t i = 0; i < message->senders.count; i++)
            cf_builder_add_name(self, &twin->senders, message->senders.items[i]);
    } else if (twin) {
        cf_builder_warn(self,
                        "'%s' has the identifier 0x%X, as '%s' on line %zu does, so frames are "
                        "taken for that one; keep one",
                        message->name, message->id, twin->name, twin->place.line);
        add_to_dropped(self);
    }
    if (self->fault) {
        drop(self);
        return;
    }
    message = cf_arena_copy(&self->scratch, message, sizeof *message);
    if (!twin)
        cf_index_put(&self->identifiers, key, message);
    CF_RESERVE(self->messages, self->message_capacity, self->message_count + 1);
    self->messages[self->message_count++] = message;
}

/* Those on one line are a range of identifiers. */
static void check_names(cf_builder *self, const cf_message *messages)
{
    const char **names = cf_alloc(self->message_count, sizeof *names);
    for (size_t i = 0; i < self->message_count; i++)
        names[i] = messages[i].name;
    size_t *namesakes = cf_builder_find_namesakes(names, self->message_count);
    for (size_t i = 0; i < self->message_count; i++) {
        const cf_message *first = &messages[namesakes[i]];
        self->line = messages[i].place.line;
        if (first->place.line != self->line && first->cluster == messages[i].cluster &&
            first->id != messages[i].id)
            cf_builder_warn(self,
                            "the message on line %zu is named '%s' too; both are kept, and a label "
                            "rule matches both",
                            first->place.line, first->name);
    }
    free(namesakes);
    free(names);
}

static void sum_up(cf_builder *self)
{
    for (size_t i = 0; i < self->warning_count; i++) {
        const struct cf_builder_warning *warning = &self->warnings[i];
        if (warning->count > WARNINGS_SHOWN)
            cf_diag_warn(self->diag, place_at(self, warning->first_hidden_line),
                         "%zu more like the warning for line %zu, from here on",
                         warning->count - WARNINGS_SHOWN, warning->first_line);
    }
    self->line = 0;
    if (!self->errors && !self->message_count && (self->left_out || self->nameless_line))
        cf_builder_error(self, "none of its messages can be used; see the warnings");
    else if (!self->errors && self->left_out)
        cf_diag_warn(self->diag, place_at(self, 0), "messages that are left out: %zu of %zu%s",
                     self->left_out, self->left_out + self->message_count,
                     self->left_out > DROPS_SHOWN ? "; only the first are named above" : "");
}

cf_status cf_builder_close(cf_builder *self, cf_database *database)
{
    cf_message *messages = CF_ARENA_NEW(self->arena, cf_message, self->message_count + 1);
    for (size_t i = 0; i < self->message_count; i++)
        messages[i] = *self->messages[i];
    check_names(self, messages);
    sum_up(self);
    if (!self->errors) {
        database->messages = messages;
        database->message_count = self->message_count;
        database->nodes = self->nodes;
        database->clusters = self->clusters;
        database->dropped =
            cf_arena_copy(self->arena, self->dropped, self->dropped_count * sizeof *self->dropped);
        database->dropped_count = self->dropped_count;
        database->nameless_loss = place_at(self, self->nameless_line);
    }
    free(self->signals);
    free(self->contained);
    free(self->messages);
    free(self->dropped);
    free(self->identifiers.slots);
    free(self->warnings);
    cf_arena_free(&self->scratch);
    return self->errors ? CF_BAD_INPUT : CF_OK;
}
