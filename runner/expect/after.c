/* `after`, `when` and `within`: each frame that triggers is followed in time by one that meets the
 * rest of the entry. Whatever answers the oldest trigger answers the later ones too, so only the
 * oldest and the newest are kept. */
#include "runner/expect/kind.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "runner/expect/condition.h"
#include "runner/expect/probe.h"
#include "runner/scenario/sets.h"

typedef struct {
    const cf_topic *topic;
    const cf_condition *conditions;
    size_t condition_count;
} trigger;

typedef struct {
    trigger *triggers;
    size_t trigger_count;
    cf_expectation *parts; /* what the answer must meet */
    size_t part_count;
    uint64_t within_ns;
} rule;

/* ---- Loading ---- */

static void load_condition(cf_loader *loader, const cf_yaml *node, cf_condition *condition)
{
    if (node->kind != CF_YAML_MAP) {
        cf_condition_load_value(condition, loader, node);
        return;
    }
    cf_load_keys(loader, node, "a range", "min max");
    cf_condition_load_range(condition, loader, node);
    if (!node->count || condition->min > condition->max)
        cf_load_error(loader, node, "this is no range; give 'min', a 'max' above it, or both");
}

/* Adds its conditions to the claim's, where they are drawn. */
static trigger load_trigger(cf_claims *claims, cf_expectation *claim, const cf_topic *topic)
{
    cf_loader *loader = claims->loader;
    const cf_yaml *when = cf_yaml_get(claims->entry, "when");
    if (when && (when->kind != CF_YAML_MAP || !when->count))
        cf_load_error(loader, when, "'when' maps signals of %s to values; write {SIGNAL: 1}",
                      topic->full_name);
    const size_t first = claim->condition_count;
    for (size_t k = 0; when && when->kind == CF_YAML_MAP && k < when->count; k++) {
        const cf_signal_set signals = cf_claims_load_signals(claims, when->keys[k], topic);
        for (size_t i = 0; i < signals.count; i++) {
            cf_condition condition = cf_condition_make(topic, signals.items[i]);
            load_condition(loader, when->items[k], &condition);
            cf_claim_add_condition(claim, &condition, loader->arena);
        }
    }
    const size_t count = claim->condition_count - first;
    return (trigger){topic, count ? claim->conditions + first : NULL, count};
}

/* The claims that the entry's other keys have made become the parts of this one. */
static void take_parts(cf_claims *claims, cf_expectation *claim, rule *self)
{
    cf_loader *loader = claims->loader;
    self->part_count = claims->count - claims->first_of_subject;
    self->parts = CF_ARENA_NEW(loader->arena, cf_expectation, self->part_count);
    claims->count = claims->first_of_subject;
    for (size_t i = 0; i < self->part_count; i++) {
        cf_expectation *part = &self->parts[i];
        *part = claims->items[claims->count + i];
        if (!part->kind->holds)
            cf_load_error(loader, cf_yaml_get(claims->entry, part->kind->key),
                          "one frame cannot meet '%s', so it does not go with 'after'; give it an "
                          "entry of its own",
                          part->kind->key);
        part->phases = CF_ALL_PHASES;
        part->from_ns = 0;
        part->until_ns = CF_NEVER;
        for (size_t k = 0; k < part->condition_count; k++)
            cf_claim_add_condition(claim, &part->conditions[k], loader->arena);
    }
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    cf_loader *loader = claims->loader;
    rule *self = CF_ARENA_NEW(loader->arena, rule, 1);
    claim.detail = self;
    take_parts(claims, &claim, self);
    self->within_ns =
        cf_load_period(loader, cf_load_required(loader, claims->entry, "within", "20ms"), 0);
    /* A name that several buses have means the one beside the answer. */
    const bool is_beside = cf_loader_find_topic(loader, value->text, claim.bus);
    const cf_topic_set topics =
        cf_load_topics(loader, value, is_beside ? CF_BIT(claim.bus) : UINT64_MAX);
    self->triggers = CF_ARENA_NEW(loader->arena, trigger, topics.count);
    for (; self->trigger_count < topics.count; self->trigger_count++)
        self->triggers[self->trigger_count] =
            load_trigger(claims, &claim, topics.items[self->trigger_count]);
    if (!claims->lacks_signal)
        cf_claims_add(claims, claim, value);
}

/* ---- Wording ---- */

static const char *word_triggers(const rule *self, cf_arena *arena)
{
    cf_text text = {0};
    for (const trigger *at = self->triggers; at < self->triggers + self->trigger_count; at++) {
        cf_text_printf(&text, "%s%s", text.length ? " or " : "", at->topic->full_name);
        for (size_t i = 0; i < at->condition_count; i++)
            cf_text_printf(&text, " %s %s %s", i ? "and" : "with",
                           at->conditions[i].reader.signal->name,
                           cf_condition_word(&at->conditions[i], arena));
    }
    const char *words = cf_arena_copy(arena, text.bytes, text.length);
    cf_text_free(&text);
    return words;
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    const rule *self = claim->detail;
    const size_t subject = strlen(claim->topic->full_name) + strlen(": ");
    const char *answer = self->part_count ? "" : "a frame comes";
    for (size_t i = 0; i < self->part_count; i++)
        answer =
            cf_arena_printf(arena, "%s%s%s", answer, i ? " and " : "",
                            self->parts[i].kind->word(scenario, &self->parts[i], arena) + subject);
    return cf_claim_word(scenario, claim,
                         cf_arena_printf(arena, "%s within %s after each %s", answer,
                                         cf_amount_time((double)self->within_ns, arena),
                                         word_triggers(self, arena)),
                         "", arena);
}

static const char *excuse(const cf_results *results, const cf_expectation *claim)
{
    const rule *self = claim->detail;
    for (size_t i = 0; i < self->trigger_count; i++)
        if (!results->measurement->wiring.interfaces[self->triggers[i].topic->bus])
            return "the bus of its trigger has no interface in this run";
    return NULL;
}

/* ---- Watching ---- */

typedef struct {
    cf_probe probe;     /* it counts the answers */
    uint64_t due_ns;    /* for the oldest trigger that waits; CF_NEVER if none does */
    uint64_t newest_ns; /* of those triggers */
    uint64_t until_ns, slowest_ns;
    rule rule;
} monitor;

__attribute__((cold)) static void miss(monitor *self, uint64_t now_ns)
{
    while (now_ns > self->due_ns) {
        const uint64_t oldest_ns = self->due_ns - self->rule.within_ns;
        if (cf_probe_fail(&self->probe, self->due_ns))
            cf_probe_explain(&self->probe, "the time is up for the frame of %.15g s",
                             (double)oldest_ns / 1e9);
        self->due_ns =
            self->newest_ns > oldest_ns ? self->newest_ns + self->rule.within_ns : CF_NEVER;
    }
}

static inline void expire(monitor *self, uint64_t now_ns)
{
    if (now_ns > self->due_ns)
        miss(self, now_ns);
}

static void see_trigger(cf_tap *tap, const cf_sight *sight)
{
    monitor *self = tap->monitor;
    const trigger *wanted = tap->detail;
    expire(self, sight->time_ns);
    if (sight->time_ns >= self->until_ns || !(self->probe.phases >> sight->phase & 1))
        return;
    for (size_t i = 0; i < wanted->condition_count; i++)
        if (!cf_condition_holds(&wanted->conditions[i], sight))
            return;
    self->newest_ns = sight->time_ns;
    if (self->due_ns == CF_NEVER)
        self->due_ns = sight->time_ns + self->rule.within_ns;
}

static void see_answer(cf_tap *tap, const cf_sight *sight)
{
    monitor *self = tap->monitor;
    expire(self, sight->time_ns);
    const uint64_t oldest_ns = self->due_ns - self->rule.within_ns;
    if (sight->time_ns <= oldest_ns || sight->is_remote)
        return;
    for (size_t i = 0; i < self->rule.part_count; i++)
        if (!self->rule.parts[i].kind->holds(&self->rule.parts[i], sight))
            return;
    const uint64_t delay_ns = sight->time_ns - oldest_ns;
    self->slowest_ns = delay_ns > self->slowest_ns ? delay_ns : self->slowest_ns;
    self->probe.checked++;
    /* A frame answers no trigger of its own instant, such as itself. */
    self->due_ns =
        self->newest_ns < sight->time_ns ? CF_NEVER : self->newest_ns + self->rule.within_ns;
}

static void close_window(cf_tap *tap, uint64_t end_ns)
{
    expire(tap->monitor, end_ns + 1);
}

static void *watch(cf_results *results, const cf_expectation *claim)
{
    monitor *self = CF_PROBE_NEW(monitor, results, claim);
    self->rule = *(const rule *)claim->detail;
    self->due_ns = CF_NEVER;
    self->until_ns = claim->until_ns;
    cf_tap tap = {see_answer, .close = close_window, .from_ns = claim->from_ns,
                  .until_ns = claim->until_ns + self->rule.within_ns};
    cf_probe_tap(&self->probe, claim->topic, tap);
    tap.see = see_trigger;
    for (size_t i = 0; i < self->rule.trigger_count; i++) {
        tap.detail = &self->rule.triggers[i];
        cf_probe_tap(&self->probe, self->rule.triggers[i].topic, tap);
    }
    return self;
}

static void judge(cf_results *results, const cf_expectation *claim, void *watched,
                  cf_verdict *verdict)
{
    (void)claim;
    monitor *self = watched;
    cf_arena *arena = &results->arena;
    cf_probe_finish(&self->probe);
    const bool is_waiting = self->due_ns != CF_NEVER;
    const char *met = cf_arena_printf(
        arena, "the slowest of %" PRIu64 " answer%s took %s%s", self->probe.checked,
        self->probe.checked == 1 ? "" : "s", cf_amount_time((double)self->slowest_ns, arena),
        is_waiting ? ", and the run ended before the next was due" : "");
    cf_probe_judge(
        &self->probe, met,
        is_waiting ? "the run ended before the first answer was due"
                   : cf_arena_printf(arena, "no %s was sent", word_triggers(&self->rule, arena)),
        verdict);
}

const cf_expectation_kind cf_expect_after = {.key = "after",
                                             .more_keys = "when within from until",
                                             .load = load,
                                             .word = word,
                                             .watch = watch,
                                             .excuse = excuse,
                                             .judge = judge};
