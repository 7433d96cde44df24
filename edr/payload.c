#include "edr/payload.h"

#include <math.h>
#include <string.h>

/* One pattern for "not available", as processors differ in the NaNs that they make. */
static const uint64_t not_available = 0x7FF8000000000000;

typedef struct {
    uint8_t *bytes;
    size_t size;
} writer;

static void put(writer *self, size_t size, uint64_t value)
{
    cf_edr_put_number(self->bytes + self->size, size, value);
    self->size += size;
}

static void put_text(writer *self, const char *text)
{
    size_t size = strnlen(text, CF_EDR_MAX_TEXT);
    while (size && ((unsigned char)text[size] & 0xC0) == 0x80)
        size--;
    put(self, 1, size);
    memcpy(self->bytes + self->size, text, size);
    self->size += size;
}

static void put_value(writer *self, double value)
{
    uint64_t bits = not_available;
    if (isfinite(value))
        memcpy(&bits, &value, sizeof bits);
    put(self, 8, bits);
}

static cf_edr_block written(const writer *self, cf_edr_block_type type, ifc_label_t label)
{
    return (cf_edr_block){
        .type = (uint8_t)type, .label = label, .payload = self->bytes, .payload_size = self->size};
}

typedef struct {
    const uint8_t *bytes;
    size_t left;
    bool failed;
} reader;

static reader reader_of(const cf_edr_block *block)
{
    return (reader){block->payload, block->payload_size, false};
}

static const uint8_t *take(reader *self, size_t size)
{
    self->failed |= size > self->left;
    if (self->failed)
        return NULL;
    self->bytes += size;
    self->left -= size;
    return self->bytes - size;
}

static uint64_t get(reader *self, size_t size)
{
    const uint8_t *bytes = take(self, size);
    return bytes ? cf_edr_get_number(bytes, size) : 0;
}

static uint64_t get_up_to(reader *self, size_t size, uint64_t max)
{
    const uint64_t value = get(self, size);
    self->failed |= value > max;
    return self->failed ? 0 : value;
}

static bool get_flag(reader *self)
{
    return get_up_to(self, 1, 1) != 0;
}

static int64_t get_time_ms(reader *self)
{
    return (int64_t)get_up_to(self, 8, UINT64_MAX / CF_EDR_NS_PER_MS);
}

static const char *get_text(reader *self, cf_arena *arena)
{
    const size_t size = (size_t)get(self, 1);
    const uint8_t *bytes = take(self, size);
    if (!bytes || !size)
        return "";
    char raw[CF_EDR_MAX_TEXT + 1] = {0};
    memcpy(raw, bytes, size);
    return cf_arena_printable(arena, raw);
}

static double get_value(reader *self)
{
    const uint64_t bits = get(self, 8);
    double value;
    memcpy(&value, &bits, sizeof value);
    return isfinite(value) ? value : NAN;
}

static bool is_used_up(const reader *self)
{
    return !self->failed && self->left == 0;
}

cf_edr_block cf_edr_encode_header(const cf_edr_header *header, uint8_t *to)
{
    writer out = {to, 0};
    put(&out, 1, header->is_copy);
    put(&out, 1, header->is_filtered);
    put(&out, 1, header->from_damaged);
    put(&out, 8, header->bound);
    put_text(&out, header->recorder);
    put(&out, 1, header->lattice.of_tags);
    put(&out, 2, header->lattice.count);
    for (size_t i = 0; i < header->lattice.count; i++) {
        put(&out, 8, header->lattice.labels[i]);
        put_text(&out, header->lattice.names[i]);
    }
    return written(&out, CF_EDR_HEADER, IFC_BOTTOM);
}

bool cf_edr_decode_header(const cf_edr_block *block, cf_edr_header *header, cf_arena *arena)
{
    reader in = reader_of(block);
    header->is_copy = get_flag(&in);
    header->is_filtered = get_flag(&in);
    header->from_damaged = get_flag(&in);
    header->bound = get(&in, 8);
    header->recorder = get_text(&in, arena);
    const bool of_tags = get_flag(&in);
    const size_t count = (size_t)get_up_to(&in, 2, of_tags ? CF_MAX_TAGS : CF_MAX_ELEMENTS);
    const char **names = CF_ARENA_NEW(arena, const char *, count);
    ifc_label_t *labels = CF_ARENA_NEW(arena, ifc_label_t, count);
    for (size_t i = 0; i < count; i++) {
        labels[i] = get(&in, 8);
        names[i] = get_text(&in, arena);
    }
    header->lattice = (cf_lattice){of_tags, count, names, labels};
    return is_used_up(&in);
}

cf_edr_block cf_edr_encode_cycle(const cf_edr_cycle *cycle, uint8_t *to)
{
    writer out = {to, 0};
    put(&out, 4, cycle->number);
    put(&out, 1, cycle->closed);
    return written(&out, CF_EDR_CYCLE, IFC_BOTTOM);
}

bool cf_edr_decode_cycle(const cf_edr_block *block, cf_edr_cycle *cycle)
{
    reader in = reader_of(block);
    cycle->number = (uint32_t)get(&in, 4);
    cycle->closed = get_flag(&in);
    return is_used_up(&in);
}

cf_edr_block cf_edr_encode_event(const cf_edr_event *event, uint8_t *to)
{
    writer out = {to, 0};
    const bool has_previous = event->since_previous_ms >= 0;
    put(&out, 4, event->id);
    put(&out, 4, event->cycle);
    put(&out, 8, (uint64_t)event->time_zero_ms);
    put(&out, 8, (uint64_t)event->trigger_ms);
    put(&out, 1, event->trigger);
    put(&out, 1, event->locked);
    put(&out, 1, event->complete);
    put(&out, 1, event->slots);
    put(&out, 4, event->multi_event_number);
    put(&out, 1, has_previous);
    put(&out, 8, has_previous ? (uint64_t)event->since_previous_ms : 0);
    return written(&out, CF_EDR_EVENT, event->label);
}

bool cf_edr_decode_event(const cf_edr_block *block, cf_edr_event *event)
{
    reader in = reader_of(block);
    event->label = block->label;
    event->id = (uint32_t)get(&in, 4);
    event->cycle = (uint32_t)get(&in, 4);
    event->time_zero_ms = get_time_ms(&in);
    event->trigger_ms = get_time_ms(&in);
    event->trigger = (cf_edr_trigger)get_up_to(&in, 1, CF_EDR_BY_HAND);
    event->locked = get_flag(&in);
    event->complete = get_flag(&in);
    event->slots = (uint8_t)get(&in, 1);
    event->multi_event_number = (uint32_t)get(&in, 4);
    const bool has_previous = get_flag(&in);
    const int64_t since_previous_ms = get_time_ms(&in);
    event->since_previous_ms = has_previous ? since_previous_ms : -1;
    return is_used_up(&in) && event->slots > 0;
}

cf_edr_block cf_edr_encode_element(const cf_edr_element *element, uint8_t *to)
{
    writer out = {to, 0};
    put(&out, 4, element->event_id);
    put_text(&out, element->name);
    put_text(&out, element->unit);
    put(&out, 1, element->is_switch);
    put(&out, 4, (uint32_t)element->first_ms);
    put(&out, 2, element->step_ms);
    put(&out, 2, element->count);
    for (size_t i = 0; i < element->count; i++)
        put_value(&out, element->values[i]);
    return written(&out, CF_EDR_ELEMENT, element->label);
}

bool cf_edr_decode_element(const cf_edr_block *block, cf_edr_element *element, cf_arena *arena)
{
    reader in = reader_of(block);
    element->label = block->label;
    element->event_id = (uint32_t)get(&in, 4);
    element->name = get_text(&in, arena);
    element->unit = get_text(&in, arena);
    element->is_switch = get_flag(&in);
    element->first_ms = (int32_t)get(&in, 4);
    element->step_ms = (uint16_t)get(&in, 2);
    element->count = (uint16_t)get_up_to(&in, 2, element->step_ms ? CF_EDR_MAX_SAMPLES : 1);
    if (element->count == 0 || in.left != element->count * sizeof(double))
        return false;
    double *values = CF_ARENA_NEW(arena, double, element->count);
    for (size_t i = 0; i < element->count; i++)
        values[i] = get_value(&in);
    element->values = values;
    return is_used_up(&in);
}

cf_edr_block cf_edr_encode_entry(const cf_edr_entry *entry, uint8_t *to)
{
    writer out = {to, 0};
    put(&out, 4, entry->cycle);
    put(&out, 4, entry->slot);
    put(&out, 1, entry->is_overflow);
    put(&out, 8, entry->count);
    put(&out, 8, entry->first_ns);
    put(&out, 8, entry->last_ns);
    put(&out, 1, entry->cause.kind);
    put(&out, 8, entry->cause.from);
    put(&out, 8, entry->cause.to);
    put_text(&out, entry->cause.ecu);
    put_text(&out, entry->cause.operation);
    put_text(&out, entry->cause.message);
    put_text(&out, entry->cause.site);
    return written(&out, CF_EDR_ENTRY, entry->label);
}

bool cf_edr_decode_entry(const cf_edr_block *block, cf_edr_entry *entry, cf_arena *arena)
{
    reader in = reader_of(block);
    entry->label = block->label;
    entry->cycle = (uint32_t)get(&in, 4);
    entry->slot = (uint32_t)get(&in, 4);
    entry->is_overflow = get_flag(&in);
    entry->count = get_up_to(&in, 8, INT64_MAX);
    entry->first_ns = get(&in, 8);
    entry->last_ns = get(&in, 8);
    entry->cause.kind = (cf_edr_entry_kind)get_up_to(&in, 1, CF_EDR_LEAK);
    entry->cause.from = get(&in, 8);
    entry->cause.to = get(&in, 8);
    entry->cause.ecu = get_text(&in, arena);
    entry->cause.operation = get_text(&in, arena);
    entry->cause.message = get_text(&in, arena);
    entry->cause.site = get_text(&in, arena);
    return is_used_up(&in);
}
