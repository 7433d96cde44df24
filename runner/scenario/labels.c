/* `labels`, and the checks that need each message's final label. */
#include "runner/scenario/loader.h"

#include <fnmatch.h>
#include <string.h>

#include "base/suggest.h"

/* Each pattern is tried on every name, so this bounds the time that loading takes. */
enum { MAX_MATCHES = 50000000 };

typedef struct {
    const char *pattern;
    size_t literal; /* bytes before its first wildcard */
    bool of_signals;
    cf_suggestion *suggestion; /* or NULL */
    const cf_yaml *node;
    const cf_yaml **signal_patterns; /* by topic: one that has matched, or NULL */
} matcher;

static bool matches_name(const matcher *self, const char *name)
{
    if (self->suggestion)
        cf_suggestion_offer(self->suggestion, name);
    return !strncmp(self->pattern, name, self->literal) &&
           (!strcmp(self->pattern, name) || !fnmatch(self->pattern, name, 0));
}

static bool matches(const matcher *self, const cf_topic *topic)
{
    if (!self->of_signals)
        return matches_name(self, topic->message.name);
    for (size_t i = 0; i < topic->message.signal_count; i++)
        if (matches_name(self, topic->message.signals[i].name))
            return true;
    return false;
}

static size_t label_matches(cf_loader *self, const matcher *pattern, size_t bus, ifc_label_t label)
{
    size_t count = 0;
    for (size_t i = 0; i < self->network->topic_count; i++) {
        cf_topic *topic = self->topics[i];
        if ((bus == CF_NOT_FOUND || topic->bus == bus) && matches(pattern, topic)) {
            topic->label = ifc_join(topic->label, label);
            if (pattern->of_signals)
                pattern->signal_patterns[i] = pattern->node;
            else
                topic->has_default_label = false;
            count++;
        }
    }
    return count;
}

static void apply_pattern(cf_loader *self, const cf_yaml *node, bool of_signals, size_t bus,
                          ifc_label_t label, const cf_yaml **signal_patterns)
{
    const char *text = cf_load_text(self, node);
    if (!text)
        return;
    matcher pattern = {text, strcspn(text, "*?[\\"), of_signals, NULL, node, signal_patterns};
    if (label_matches(self, &pattern, bus, label) || self->lacks_topics)
        return;
    cf_suggestion suggestion = {.typed = text};
    pattern.suggestion = &suggestion;
    if (self->diag->errors < 10)
        label_matches(self, &pattern, bus, label);
    cf_load_error(self, node, "'%s' matches no %s, so it would protect nothing; %s", text,
                  of_signals ? "signal" : "message",
                  cf_suggestion_text(&suggestion, "check its spelling and case"));
}

static size_t count_names(const cf_loader *self, bool of_signals)
{
    size_t count = of_signals ? 0 : self->network->topic_count;
    for (size_t i = 0; of_signals && i < self->network->topic_count; i++)
        count += self->topics[i]->message.signal_count;
    return count;
}

static bool is_within_limit(cf_loader *self, cf_items rules)
{
    const uint64_t messages = count_names(self, false), signals = count_names(self, true);
    uint64_t matches = 0;
    for (size_t i = 0; i < rules.count; i++) {
        matches +=
            cf_load_list(self, cf_yaml_get(rules.items[i], "messages")).count * messages +
            cf_load_list(self, cf_yaml_get(rules.items[i], "signals")).count * (messages + signals);
        if (matches > MAX_MATCHES)
            return cf_load_error(self, rules.items[i],
                                 "patterns times names is over %d; use wider patterns",
                                 MAX_MATCHES);
    }
    return true;
}

static void load_rule(cf_loader *self, const cf_yaml *node, const cf_yaml **signal_patterns)
{
    if (!cf_load_keys(self, node, "a label rule", "messages signals label bus"))
        return;
    const cf_yaml *messages = cf_yaml_get(node, "messages"),
                  *signals = cf_yaml_get(node, "signals");
    const cf_items patterns = cf_load_list(self, signals ? signals : messages);
    if (messages && signals)
        cf_load_error(self, node,
                      "'messages' with 'signals' could mean both or either; write two rules");
    else if (!patterns.count)
        cf_load_error(self, node,
                      "this rule has no pattern; add messages: [...] or signals: [...]");
    const ifc_label_t label =
        cf_load_label(self, cf_load_required(self, node, "label", "LABEL"), IFC_BOTTOM);
    const size_t bus = cf_load_bus(self, cf_yaml_get(node, "bus"));

    for (size_t i = 0; i < patterns.count; i++)
        apply_pattern(self, patterns.items[i], signals, bus, label, signal_patterns);
}

void cf_loader_check_clearance(cf_loader *self, const cf_topic *topic, cf_place place)
{
    const cf_bus *bus = &self->network->buses[topic->bus];
    if (!ifc_can_flow(topic->label, bus->clearance))
        cf_diag_add(self->diag, CF_ERROR, place,
                    "'%s' is labeled '%s'%s, which does not flow to '%s', the clearance of bus "
                    "'%s'; move it to another bus, or change one of the labels",
                    topic->message.name, cf_loader_label_name(self, topic->label),
                    topic->has_default_label ? " by default_label" : "",
                    cf_loader_label_name(self, bus->clearance), bus->name);
}

static void check_trailer(cf_loader *self, const cf_topic *topic)
{
    const bool is_fd = topic->message.flags & CF_FRAME_FD;
    const unsigned size = cf_guard_trailer_size(&self->network->lattice, topic);
    const unsigned room = is_fd ? CF_FD_MAX_LENGTH : CF_CLASSIC_MAX_LENGTH;
    if (size && topic->message.length + size > room)
        cf_diag_add(self->diag, CF_ERROR, topic->message.place,
                    "'%s' has %u bytes and its label needs %u more, but the frame holds %u; "
                    "shorten it%s, or remove carry_label",
                    topic->message.name, topic->message.length, size, room,
                    is_fd ? "" : ", use fd: true");
}

/* For a message that only a rule for signals labels. Its other signals lose `default_label`. */
static void warn_if_lowered(cf_loader *self, const cf_topic *topic, const cf_yaml *pattern)
{
    const ifc_label_t fallback = self->network->default_label;
    if (topic->message.signal_count > 1 && !ifc_can_flow(fallback, topic->label))
        cf_diag_warn(self->diag, pattern->place,
                     "this takes default_label '%s' off all the signals of %s, and leaves '%s'; "
                     "label the message by its name to say which is meant",
                     cf_loader_label_name(self, fallback), topic->full_name,
                     cf_loader_label_name(self, topic->label));
}

void cf_load_label_rules(cf_loader *self, const cf_yaml *node)
{
    const cf_items rules = cf_load_list(self, node);
    const size_t count = is_within_limit(self, rules) ? rules.count : 0;
    const cf_yaml **signal_patterns =
        CF_ARENA_NEW(self->arena, const cf_yaml *, self->network->topic_count);
    for (size_t i = 0; i < count; i++)
        load_rule(self, rules.items[i], signal_patterns);
    for (size_t i = 0; i < self->network->topic_count; i++) {
        cf_topic *topic = self->topics[i];
        if (topic->has_default_label && signal_patterns[i])
            warn_if_lowered(self, topic, signal_patterns[i]);
        topic->has_default_label &= !signal_patterns[i];
        if (topic->has_default_label)
            topic->label = self->network->default_label;
        cf_loader_check_clearance(self, topic, topic->message.place);
        check_trailer(self, topic);
    }
}
