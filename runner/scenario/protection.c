#include "runner/scenario/protection.h"

#include "bus/policy/labelling.h"
#include <string.h>

const cf_yaml *cf_load_counter_name(cf_loader *self, const cf_yaml *node)
{
    if (node->kind != CF_YAML_MAP)
        return node;
    cf_load_keys(self, node, "a counter", "signal min max");
    return cf_load_required(self, node, "signal", "NAME");
}

cf_counter *cf_load_counter(cf_loader *self, const cf_yaml *node, const cf_signal *signal)
{
    const uint64_t most = signal->is_float ? UINT64_MAX : UINT64_MAX >> (64 - signal->bits);
    const cf_yaml *min = cf_yaml_get(node, "min"), *max = cf_yaml_get(node, "max");
    cf_counter *counter = CF_ARENA_NEW(self->arena, cf_counter, 1);
    *counter = (cf_counter){.signal = signal, .has_max = min || max};
    counter->max = cf_load_whole(self, max, 1, most, most);
    counter->min = cf_load_whole(self, min, 0, counter->max - 1, 0);
    return counter;
}

bool cf_yaml_is_checksum(const cf_yaml *node)
{
    return !strcmp(node->text, "sum") || !strcmp(node->text, "xor") ||
           !strcmp(node->text, "crc8") || cf_yaml_get(node, "e2e") || cf_yaml_get(node, "data_id");
}

size_t cf_load_checksum_map(cf_loader *self, const cf_yaml *node)
{
    if (node && (node->kind != CF_YAML_MAP || !node->count))
        return cf_load_error(self, node, "'%s' maps a signal to its kind; write {SIGNAL: crc8}",
                             node->key);
    return node ? node->count : 0;
}

static void load_data_ids(cf_loader *self, const cf_yaml *node, cf_checksum *checksum)
{
    const cf_items ids = cf_load_list(self, node);
    if (ids.count != 1 && ids.count != CF_E2E_DATA_IDS) {
        cf_load_error(self, node,
                      "profile 2 has a data identifier for each value of its counter; give 16 "
                      "bytes, or one for all");
        return;
    }
    for (size_t i = 0; i < CF_E2E_DATA_IDS; i++)
        checksum->data_ids[i] = i < ids.count
                                    ? (uint8_t)cf_load_whole(self, ids.items[i], 0, UINT8_MAX, 0)
                                    : checksum->data_ids[0];
}

static void load_profile(cf_loader *self, const cf_yaml *node, cf_checksum *checksum)
{
    static const unsigned profiles[] = {1, 2, 5, 11};
    cf_load_keys(self, node, "an E2E checksum", "e2e data_id data_id_mode");
    const cf_yaml *profile = cf_load_required(self, node, "e2e", "1, or another AUTOSAR profile");
    const cf_yaml *id = cf_load_required(self, node, "data_id", "0x123");
    const cf_yaml *mode = cf_yaml_get(node, "data_id_mode");
    checksum->kind = CF_CHECKSUM_E2E;
    checksum->profile = profiles[cf_load_choice(self, profile, "1 2 5 11", 0)];
    if (checksum->profile == 1 || checksum->profile == 11)
        checksum->mode = cf_load_choice(
            self, mode, checksum->profile == 1 ? "both nibble alt low" : "both nibble", 0);
    else if (mode)
        cf_load_error(self, mode, "only profiles 1 and 11 have a 'data_id_mode'; remove it");
    if (id && checksum->profile == 2)
        load_data_ids(self, id, checksum);
    else
        checksum->data_id = (uint16_t)cf_load_whole(
            self, id, 0, checksum->mode == CF_E2E_NIBBLE ? 0xFFF : UINT16_MAX, 0);
}

const cf_checksum *cf_load_checksum(cf_loader *self, const cf_yaml *node, const cf_topic *topic,
                                    const cf_signal *signal, cf_counter *const *counters,
                                    size_t counter_count)
{
    const size_t errors = self->diag->errors;
    cf_checksum *checksum = CF_ARENA_NEW(self->arena, cf_checksum, 1);
    if (node->kind == CF_YAML_MAP)
        load_profile(self, node, checksum);
    else
        checksum->kind = cf_load_choice(self, node, CF_CHECKSUM_NAMES, 0);
    if (self->diag->errors != errors)
        return NULL;
    cf_label_checksum(self->topics[topic->index], signal);
    const char *need = cf_checksum_place(checksum, signal, counters, counter_count);
    if (need)
        cf_load_error(self, node, "this checksum needs '%s' of %s %s; check the signal",
                      signal->name, topic->full_name, need);
    else if (checksum->extent > topic->message.length)
        cf_load_error(self, node,
                      "this checksum needs a counter of 4 bits, and none follows '%s' in %s; name "
                      "the counter",
                      signal->name, topic->full_name);
    return self->diag->errors == errors ? checksum : NULL;
}
