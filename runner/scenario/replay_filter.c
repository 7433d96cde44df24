/* A replay's `only` and `except`. */
#include "runner/scenario/loader.h"

#include <string.h>

#include "bus/policy/pattern.h"

enum { MAX_PATTERNS = 4096 };

/* Whether it could fit the digits of an identifier, which only the log can tell. */
static bool could_fit_digits(const cf_loader *self, const char *pattern)
{
    if (cf_loader_take_bus_prefix(self, &pattern) == CF_NOT_FOUND && !strncmp(pattern, "*.", 2))
        pattern += 2;
    if (!*pattern || !strchr("0123456789*?[", *pattern))
        return false;
    if (!cf_is_pattern(pattern) && strlen(pattern) != 3 && strlen(pattern) != 8)
        return false;
    return strpbrk(pattern, "[\\") || !pattern[strspn(pattern, "0123456789ABCDEFabcdef*?")];
}

static bool fits_a_message(const cf_loader *self, const cf_ecu_spec *ecu, const char *pattern)
{
    for (size_t i = 0; i < self->network->topic_count; i++)
        if (cf_ecu_is_on_bus(ecu, self->topics[i]->bus) &&
            cf_topic_matches(self->topics[i], self->network, pattern))
            return true;
    return false;
}

/* Returns whether it may fit an identifier that is none of the scenario's topics. */
static bool check_entry(cf_loader *self, const cf_yaml *node, const cf_ecu_spec *ecu)
{
    const bool is_pattern = cf_is_pattern(node->text), is_open = could_fit_digits(self, node->text);
    const uint64_t buses = ecu->buses & UINT64_MAX >> (CF_MAX_BUSES - self->network->bus_count);
    if (is_open && (is_pattern || (buses & (buses - 1))))
        return true;
    if (fits_a_message(self, ecu, node->text))
        return false;
    if (!is_pattern)
        cf_load_topic(self, node, buses);
    else if (!self->lacks_topics)
        cf_load_error(self, node, "'%s' matches no message; check its spelling and case",
                      node->text);
    return false;
}

static cf_pattern_list load_list(cf_loader *self, const cf_yaml *node, const cf_ecu_spec *ecu,
                                 bool *is_open)
{
    const cf_items list = cf_load_nonempty_list(self, node, "message").count
                              ? cf_load_list_up_to(self, node, MAX_PATTERNS, "use globs")
                              : (cf_items){0};
    cf_replay_pattern *patterns = CF_ARENA_NEW(self->arena, cf_replay_pattern, list.count);
    for (size_t i = 0; i < list.count; i++) {
        patterns[i] = (cf_replay_pattern){list.items[i]->text, list.items[i]->place};
        if (cf_load_text(self, list.items[i]))
            *is_open |= check_entry(self, list.items[i], ecu);
    }
    return (cf_pattern_list){patterns, list.count};
}

void cf_load_replay_filter(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    cf_replay_spec *replay = &ecu->replay;
    bool is_open = false;
    replay->only = load_list(self, cf_yaml_get(node, "only"), ecu, &is_open);
    replay->sends_only_topics = replay->only.count && !is_open;
    replay->except = load_list(self, cf_yaml_get(node, "except"), ecu, &is_open);
}
