/* `expect`: what an entry is about, and which kinds it asks for. */
#include "runner/expect/kind.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "bus/policy/pattern.h"
#include "runner/scenario/sets.h"
#include "runner/scenario/transports.h"

enum { MAX_CLAIMS = 1000000 };

#define ROW(name) &cf_expect_##name,
static const cf_expectation_kind *const kinds[] = {CF_EXPECTATION_KINDS(ROW)};

static const struct {
    const char *noun, *keys;
} subjects[] = {
    [CF_OF_MESSAGE] = {"an expectation", "message bus source"},
    [CF_OF_BUS] = {"an expectation of a bus", "bus"},
    [CF_OF_ECU] = {"an expectation of an ECU", "ecu"},
    [CF_OF_NETWORK] = {"an expectation of no flow", ""},
};

void cf_claims_add(cf_claims *self, cf_expectation claim, const cf_yaml *node)
{
    claim.place = node->place;
    if (self->count == MAX_CLAIMS) {
        cf_load_error(self->loader, node, "this makes over %d claims; narrow the globs",
                      MAX_CLAIMS);
        return;
    }
    if (claim.min > claim.max)
        cf_load_error(self->loader, node, "'min' is above 'max'; swap them");
    CF_RESERVE(self->items, self->capacity, self->count + 1);
    self->items[self->count++] = claim;
}

void cf_claims_warn(cf_claims *self, const cf_yaml *node, const char *format, ...)
{
    if (self->loader->diag->errors || self->warned_at == node)
        return;
    self->warned_at = node;
    va_list arguments;
    va_start(arguments, format);
    cf_diag_vadd(self->loader->diag, CF_WARNING, node->place, format, arguments);
    va_end(arguments);
}

/* ---- Keys ---- */

static bool has_word(const char *words, const char *word, size_t size)
{
    for (; words && *words; words += *words == ' ') {
        const size_t length = strcspn(words, " ");
        if (length == size && !memcmp(words, word, size))
            return true;
        words += length;
    }
    return false;
}

static void add_words(cf_text *list, const char *words)
{
    for (; words && *words; words += *words == ' ') {
        const size_t size = strcspn(words, " ");
        if (!has_word(list->bytes, words, size))
            cf_text_printf(list, "%s%.*s", list->length ? " " : "", (int)size, words);
        words += size;
    }
}

/* The last in the table decides what the entry is about. NULL if it asks for none. */
static const cf_expectation_kind *find_last_kind(const cf_yaml *entry)
{
    for (size_t i = CF_COUNT(kinds); i--;)
        if (cf_yaml_get(entry, kinds[i]->key))
            return kinds[i];
    return NULL;
}

static bool load_keys(cf_loader *self, const cf_yaml *entry, const cf_expectation_kind *last)
{
    cf_text keys = {0};
    for (size_t i = 0; i < CF_COUNT(kinds); i++) {
        if (last && kinds[i]->subject != last->subject)
            continue;
        add_words(&keys, subjects[kinds[i]->subject].keys);
        add_words(&keys, kinds[i]->key);
        add_words(&keys, kinds[i]->more_keys);
    }
    add_words(&keys, "name during modes");
    const bool is_map =
        cf_load_keys(self, entry, subjects[last ? last->subject : CF_OF_MESSAGE].noun, keys.bytes);
    cf_text_free(&keys);
    return is_map;
}

/* A key that only qualifies a kind would be dropped in silence without that kind. */
static void check_qualifier(cf_loader *self, const cf_yaml *entry, const cf_yaml *key)
{
    cf_text owners = {0};
    bool is_used = false;
    for (size_t i = 0; i < CF_COUNT(kinds); i++) {
        if (!has_word(kinds[i]->more_keys, key->text, strlen(key->text)))
            continue;
        is_used |= cf_yaml_get(entry, kinds[i]->key) != NULL;
        cf_text_printf(&owners, "%s'%s'", owners.length ? " or " : "", kinds[i]->key);
    }
    if (owners.length && !is_used)
        cf_load_error(self, key, "%s is missing, which '%s' goes with; add it, or remove '%s'",
                      owners.bytes, key->text, key->text);
    cf_text_free(&owners);
}

/* ---- Subjects ---- */

static bool may_carry_any_identifier(const cf_loader *self, size_t bus)
{
    for (const cf_ecu_spec *ecu = self->ecus; ecu < self->ecus + self->scenario->ecu_count; ecu++)
        if (cf_ecu_is_on_bus(ecu, bus) && (ecu->replay.path || cf_ecu_has_code(ecu)))
            return true;
    return false;
}

/* Any three digits name a message, so a slip in them would pass. */
const cf_topic *cf_claims_load_message(cf_claims *self, const cf_yaml *node, uint64_t buses)
{
    cf_loader *loader = self->loader;
    const cf_topic *topic = cf_load_topic(loader, node, buses);
    if (topic && topic->index >= self->first_new_topic && !loader->diag->errors &&
        !may_carry_any_identifier(loader, topic->bus))
        cf_diag_warn(loader->diag, node->place,
                     "nothing here declares or sends the identifier 0x%s; check its digits, which "
                     "are hex",
                     topic->message.name);
    return topic;
}

static bool takes_window(const cf_expectation_kind *kind)
{
    return has_word(kind->more_keys, "from", strlen("from"));
}

/* Returns false after an error, which the next subject would only repeat. */
static bool load_kinds(cf_claims *self, cf_expectation claim, cf_subject subject)
{
    const size_t errors = self->loader->diag->errors;
    self->first_of_subject = self->count;
    self->lacks_signal = false;
    const cf_yaml *source = subject == CF_OF_MESSAGE ? cf_yaml_get(self->entry, "source") : NULL;
    claim.has_source = source;
    claim.source = source ? (uint8_t)cf_load_source(self->loader, source, claim.topic) : 0;
    for (size_t i = 0; i < CF_COUNT(kinds); i++) {
        const cf_yaml *value = cf_yaml_get(self->entry, kinds[i]->key);
        if (!value || kinds[i]->subject != subject)
            continue;
        claim.kind = kinds[i];
        if (cf_claim_has_window(&claim) && !takes_window(kinds[i]))
            cf_load_error(
                self->loader, value,
                "'%s' is not kept by time; narrow it with 'during', not 'from' or 'until'",
                kinds[i]->key);
        if (source && has_word("written refused released dropped pending rejected forged broken",
                               kinds[i]->key, strlen(kinds[i]->key)))
            cf_load_error(self->loader, value, "'%s' is not kept by sender; remove 'source'",
                          kinds[i]->key);
        kinds[i]->load(self, claim, value);
    }
    return self->loader->diag->errors == errors;
}

static void load_matches(cf_claims *self, cf_expectation claim, const cf_yaml *pattern,
                         uint64_t buses)
{
    cf_loader *loader = self->loader;
    const cf_topic_set topics = cf_load_topics(loader, pattern, buses);
    const cf_other_identifiers others = {pattern->text, buses};
    claim.is_matched = true;
    claim.others = cf_arena_copy(loader->arena, &others, sizeof others);
    for (size_t i = 0; i < topics.count; i++, claim.others = NULL) {
        claim.topic = self->matched = topics.items[i];
        claim.bus = claim.topic->bus;
        if (!load_kinds(self, claim, CF_OF_MESSAGE)) {
            self->search_count = 0;
            break;
        }
    }
    self->matched = NULL;
    cf_claims_end_searches(self, pattern);
}

static void load_messages(cf_claims *self, cf_expectation claim)
{
    cf_loader *loader = self->loader;
    const uint64_t buses = cf_load_bus_set(loader, cf_yaml_get(self->entry, "bus"));
    const cf_items names = cf_load_nonempty_list(
        loader, cf_load_required(loader, self->entry, "message", "NAME"), "message");
    for (size_t i = 0; i < names.count; i++) {
        const cf_yaml *name = names.items[i];
        const bool is_on_several = cf_yaml_get(self->entry, "bus") && (buses & (buses - 1)) &&
                                   cf_loader_has_topic_named(loader, name->text);
        if (is_on_several || cf_loader_is_topic_pattern(loader, name)) {
            load_matches(self, claim, name, buses);
        } else if ((claim.topic = cf_claims_load_message(self, name, buses))) {
            claim.bus = claim.topic->bus;
            if (!load_kinds(self, claim, CF_OF_MESSAGE))
                return;
        }
    }
}

static void load_buses(cf_claims *self, cf_expectation claim)
{
    cf_loader *loader = self->loader;
    const cf_yaml *node = cf_yaml_get(self->entry, "bus");
    if (!node && cf_load_bus_key(loader, self->entry) == CF_NOT_FOUND)
        return;
    const uint64_t buses = cf_load_bus_set(loader, node);
    claim.is_matched = node && cf_is_pattern(node->text);
    for (claim.bus = 0; claim.bus < loader->network->bus_count; claim.bus++)
        if ((buses & CF_BIT(claim.bus)) && !load_kinds(self, claim, CF_OF_BUS))
            return;
}

static void load_ecus(cf_claims *self, cf_expectation claim)
{
    const cf_yaml *node = cf_load_required(self->loader, self->entry, "ecu", "NAME");
    const cf_index_set ecus = cf_load_ecu_set(self->loader, node);
    claim.is_matched = node && cf_is_pattern(node->text);
    for (size_t i = 0; i < ecus.count; i++) {
        claim.ecu = ecus.items[i];
        if (!load_kinds(self, claim, CF_OF_ECU))
            return;
    }
}

static void load_subjects(cf_claims *self, cf_expectation claim, cf_subject subject)
{
    if (subject == CF_OF_MESSAGE)
        load_messages(self, claim);
    else if (subject == CF_OF_BUS)
        load_buses(self, claim);
    else if (subject == CF_OF_ECU)
        load_ecus(self, claim);
    else
        load_kinds(self, claim, subject);
}

/* ---- Entries ---- */

static unsigned load_modes(cf_loader *self, const cf_yaml *node)
{
    const cf_items names = cf_load_nonempty_list(self, node, "mode");
    unsigned modes = 0;
    for (size_t i = 0; i < names.count; i++)
        modes |= 1U << cf_load_choice(self, names.items[i], "off dynamic static ghost", 0);
    return modes;
}

static void warn_of_late_phases(cf_loader *self, const cf_yaml *node, uint64_t phases)
{
    const cf_network *network = self->network;
    for (size_t i = 1; node && !self->diag->errors && i < network->phase_count; i++)
        if (phases & CF_BIT(i) && network->phases[i - 1].until_ns >= self->scenario->duration_ns)
            cf_diag_warn(self->diag, node->place,
                         "the run ends before the phase '%s', so nothing is checked in it; raise "
                         "'duration'",
                         network->phases[i].name);
}

static void load_window(cf_loader *self, const cf_yaml *entry, cf_expectation *claim)
{
    const cf_yaml *from = cf_yaml_get(entry, "from"), *until = cf_yaml_get(entry, "until");
    claim->from_ns = cf_load_time(self, from, 0);
    claim->until_ns = cf_load_time(self, until, CF_NEVER);
    if (claim->until_ns <= claim->from_ns)
        cf_load_error(self, until, "this would end before it begins; raise 'until'");
    else if (claim->from_ns >= self->scenario->duration_ns)
        cf_load_error(self, from, "the run has ended by then; lower it, or raise 'duration'");
}

static void load_entry(cf_claims *self, const cf_yaml *entry, size_t number)
{
    cf_loader *loader = self->loader;
    const size_t claims_before = self->count, errors_before = loader->diag->errors;
    const cf_expectation_kind *last = find_last_kind(entry);
    if (!load_keys(loader, entry, last))
        return;
    for (size_t i = 0; i < entry->count && loader->diag->errors == errors_before; i++)
        check_qualifier(loader, entry, entry->keys[i]);
    cf_expectation claim = {
        .name = cf_load_name(loader, cf_yaml_get(entry, "name")),
        .entry = number,
        .until_ns = CF_NEVER,
        .min = -INFINITY,
        .max = INFINITY,
        .bus = CF_NOT_FOUND,
        .ecu = CF_NOT_FOUND,
        .phases = cf_load_phase_set(loader, cf_yaml_get(entry, "during")),
        .modes = load_modes(loader, cf_yaml_get(entry, "modes")),
    };
    if (loader->diag->errors == errors_before)
        load_window(loader, entry, &claim);
    /* What the audit judges needs no run. */
    if (last && last->judge)
        warn_of_late_phases(loader, cf_yaml_get(entry, "during"), claim.phases);
    self->entry = entry;
    load_subjects(self, claim, last ? last->subject : CF_OF_MESSAGE);
    if (self->count == claims_before && loader->diag->errors == errors_before &&
        !loader->lacks_topics)
        cf_load_error(loader, entry, "this expects nothing; add a count, such as sent: 10");
}

void cf_load_expectations(cf_loader *self, const cf_yaml *node)
{
    const cf_items list = cf_load_list(self, node);
    cf_claims all = {.loader = self, .first_new_topic = self->network->topic_count};
    for (size_t i = 0; i < list.count; i++)
        load_entry(&all, list.items[i], i);
    self->scenario->expectations =
        cf_arena_copy(self->arena, all.items, all.count * sizeof *all.items);
    self->scenario->expectation_count = all.count;
    free(all.items);
    free(all.searches);
}
