/* `labels`, and the checks that need each message's final label. */
#include "runner/scenario/loader.h"

#include <fnmatch.h>
#include <string.h>

#include "base/suggest.h"
#include "bus/policy/labelling.h"
#include "bus/transport/j1939.h"
#include "runner/scenario/databases.h"
#include "runner/scenario/transports.h"

/* Each pattern, and each search for a suggestion, looks at every name. These bound the time. */
enum { MAX_MATCHES = 50000000, MAX_SEARCHES = 10 };

typedef struct {
    bool of_signals;
    bool masks;            /* it labels the signals alone */
    const cf_yaml *source; /* or NULL */
    size_t bus;            /* CF_NOT_FOUND for all */
    ifc_label_t label;
    const cf_yaml **signal_patterns; /* by topic: one that alone took its default_label, or NULL */
} rule;

/* The names of a topic that the rule looks at: none, its own, or those of its signals. */
static size_t name_count(const rule *self, const cf_topic *topic)
{
    if ((self->bus != CF_NOT_FOUND && topic->bus != self->bus) || topic->undeclared)
        return 0;
    return self->of_signals ? topic->message.signal_count : 1;
}

static const char *name_at(const rule *self, const cf_topic *topic, size_t index)
{
    return self->of_signals ? topic->message.signals[index].name : topic->message.name;
}

/* `literal` counts the bytes before the first wildcard, which rule out most names quickly. */
static bool matches(const char *pattern, size_t literal, const char *name)
{
    return !strncmp(pattern, name, literal) &&
           (!strcmp(pattern, name) || !fnmatch(pattern, name, 0));
}

static void report_no_match(cf_loader *self, const rule *applied, const cf_yaml *pattern)
{
    cf_suggestion suggestion = {.typed = pattern->text};
    for (size_t i = 0; i < self->network->topic_count && self->diag->errors < MAX_SEARCHES; i++)
        for (size_t k = 0; k < name_count(applied, self->topics[i]); k++)
            cf_suggestion_offer(&suggestion, name_at(applied, self->topics[i], k));
    cf_load_error(self, pattern, "'%s' matches no %s, so it would protect nothing; %s",
                  pattern->text, applied->of_signals ? "signal" : "message",
                  cf_suggestion_text(&suggestion, "check its spelling and case"));
}

/* `index` is of the name that has matched. */
static void apply(cf_loader *self, const rule *applied, const cf_yaml *pattern, cf_topic *topic,
                  size_t index)
{
    const int source = cf_load_source(self, applied->source, topic);
    if (source != CF_NO_BYTE) {
        cf_label_source(topic, (uint8_t)source, applied->label, self->arena);
    } else if (applied->masks) {
        cf_label_signal(topic, &topic->message.signals[index], applied->label, self->arena);
    } else {
        if (topic->has_default_label || !applied->of_signals)
            applied->signal_patterns[topic->index] = applied->of_signals ? pattern : NULL;
        cf_label_message(topic, applied->label);
    }
}

static void apply_pattern(cf_loader *self, const rule *applied, const cf_yaml *pattern)
{
    if (!cf_load_text(self, pattern))
        return;
    const size_t literal = strcspn(pattern->text, "*?[\\");
    bool has_matched =
        cf_loader_label_unlisted(self, pattern, applied->of_signals, applied->bus, applied->label);
    for (size_t i = 0; i < self->network->topic_count; i++) {
        cf_topic *topic = self->topics[i];
        for (size_t k = 0, count = name_count(applied, topic); k < count; k++) {
            if (matches(pattern->text, literal, name_at(applied, topic, k))) {
                has_matched = true;
                apply(self, applied, pattern, topic, k);
            }
        }
    }
    if (!has_matched && !self->lacks_topics)
        report_no_match(self, applied, pattern);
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
    if (!cf_load_keys(self, node, "a label rule", "messages signals label bus scope source"))
        return;
    const cf_yaml *messages = cf_yaml_get(node, "messages");
    const cf_yaml *signals = cf_yaml_get(node, "signals");
    const cf_items patterns = cf_load_list(self, signals ? signals : messages);
    if (messages && signals)
        cf_load_error(self, node,
                      "'messages' with 'signals' could mean both or either; write two rules");
    else if (!patterns.count)
        cf_load_error(self, node,
                      "this rule has no pattern; add messages: [...] or signals: [...]");
    rule applied = {.of_signals = signals, .signal_patterns = signal_patterns};
    const cf_yaml *scope = cf_yaml_get(node, "scope");
    applied.masks = cf_load_choice(self, scope, "message signal", 0);
    applied.source = cf_yaml_get(node, "source");
    if (applied.masks && (!signals || applied.source)) {
        cf_load_error(self, scope,
                      "scope: signal is for a rule with 'signals' and no 'source'; remove one");
        return;
    }
    applied.label = cf_load_label(self, cf_load_required(self, node, "label", "LABEL"), IFC_BOTTOM);
    applied.bus = cf_load_bus(self, cf_yaml_get(node, "bus"));
    for (size_t i = 0; i < patterns.count; i++)
        apply_pattern(self, &applied, patterns.items[i]);
}

void cf_loader_check_clearance(cf_loader *self, const cf_topic *topic, cf_place place)
{
    const cf_bus *bus = &self->network->buses[topic->bus];
    const ifc_label_t label = topic->entries ? topic->label : cf_topic_bound(topic);
    if (!ifc_can_flow(label, bus->clearance))
        cf_diag_add(self->diag, CF_ERROR, place,
                    "'%s' is labeled '%s'%s, which does not flow to '%s', the clearance of bus "
                    "'%s'; move it to another bus, or change one of the labels",
                    topic->message.name, cf_loader_label_name(self, label),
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

/* Whether the two have the same bits of the same frames. */
static bool lie_alike(const cf_signal *a, const cf_signal *b)
{
    if (!a || !b)
        return a == b;
    return a->start == b->start && a->bits == b->bits && a->big_endian == b->big_endian &&
           a->mux_range_count == b->mux_range_count &&
           (!a->mux_range_count ||
            !memcmp(a->mux_ranges, b->mux_ranges, a->mux_range_count * sizeof *a->mux_ranges)) &&
           lie_alike(a->multiplexer, b->multiplexer);
}

static bool protects(const cf_topic *topic, const cf_signal *signal, ifc_label_t label)
{
    for (size_t i = 0; i < topic->message.signal_count; i++) {
        const cf_signal *own = &topic->message.signals[i];
        if (lie_alike(own, signal) && ifc_can_flow(label, cf_topic_signal_label(topic, own)))
            return true;
    }
    return ifc_can_flow(label, cf_topic_label_by(topic, topic->message.id));
}

/* A sender may choose any priority, so none may take a signal's label off. */
static void check_priorities(cf_loader *self, const cf_topic *topic)
{
    for (const cf_topic *twin = topic->next_in_group; twin != topic; twin = twin->next_in_group) {
        if (!cf_j1939_same_but_for_priority(topic->message.id, twin->message.id))
            continue;
        for (size_t i = 0; i < topic->message.signal_count; i++) {
            const cf_signal *signal = &topic->message.signals[i];
            if (protects(twin, signal, topic->signal_labels[i]))
                continue;
            cf_diag_add(self->diag, CF_ERROR, twin->message.place,
                        "'%s' and '%s' differ only in priority, but the first would show the bits "
                        "of %s.%s; label a signal with those bits in both, or use scope: message",
                        twin->message.name, topic->message.name, topic->message.name, signal->name);
            break;
        }
    }
}

/* A UDS response can hold several identifiers, and only the first names it. */
static void warn_if_roomy(cf_loader *self, const cf_topic *entry)
{
    enum { READ_DATA_RESPONSE = 0x62, LEAST_RECORD = 3 };
    for (const cf_topic *other = entry->outer->entries; other; other = other->next_entry) {
        const unsigned both = LEAST_RECORD + (unsigned)other->message.length;
        if (entry->prefix[0] == READ_DATA_RESPONSE && other->prefix[0] == READ_DATA_RESPONSE &&
            both <= entry->message.length && !ifc_can_flow(cf_topic_bound(other), entry->label)) {
            cf_diag_warn(
                self->diag, entry->message.place,
                "'%s' has room for '%s' behind it, and a response with both, from a log "
                "or an ECU's own code, would lack the label '%s'; give it its exact length",
                entry->message.name, other->message.name,
                cf_loader_label_name(self, cf_topic_bound(other)));
            return;
        }
    }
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
        if (signal_patterns[i])
            warn_if_lowered(self, topic, signal_patterns[i]);
        cf_label_finish(topic, self->network->default_label);
        if (!topic->undeclared)
            cf_loader_check_clearance(self, topic, topic->message.place);
        check_trailer(self, topic);
        if (topic->entries && topic->signal_labels)
            cf_diag_add(self->diag, CF_ERROR, topic->message.place,
                        "'%s' has entries within it, in which its signals would not be masked; "
                        "give the signals to an entry, or use scope: message",
                        topic->message.name);
    }
    cf_label_carriers(self->topics, self->network->topic_count, self->network->default_label);
    for (size_t i = 0; i < self->network->topic_count; i++) {
        const cf_topic *topic = self->topics[i];
        if (topic->next_in_group && topic->signal_labels)
            check_priorities(self, topic);
        if (topic->outer && topic->prefix_size)
            warn_if_roomy(self, topic);
    }
}
