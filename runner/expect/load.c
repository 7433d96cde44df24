/* `expect`: what an entry is about, and which kinds it asks for. */
#include "runner/expect/kind.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define ROW(name) &cf_expect_##name,
static const cf_expectation_kind *const kinds[] = {CF_EXPECTATION_KINDS(ROW)};

static const struct {
    const char *noun, *keys;
} subjects[] = {
    [CF_OF_MESSAGE] = {"an expectation", "message bus"},
    [CF_OF_BUS] = {"an expectation of a bus", "bus"},
    [CF_OF_ECU] = {"an expectation of an ECU", "ecu"},
    [CF_OF_NETWORK] = {"an expectation of no flow", ""},
};

void cf_claims_add(cf_claims *self, cf_expectation claim, const cf_yaml *node)
{
    claim.place = node->place;
    if (claim.min > claim.max)
        cf_load_error(self->loader, node, "'min' is above 'max'; swap them");
    CF_RESERVE(self->items, self->capacity, self->count + 1);
    self->items[self->count++] = claim;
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
    add_words(&keys, "during modes");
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

static void load_kinds(cf_claims *self, cf_expectation claim, cf_subject subject)
{
    for (size_t i = 0; i < CF_COUNT(kinds); i++) {
        const cf_yaml *value = cf_yaml_get(self->entry, kinds[i]->key);
        claim.kind = kinds[i];
        if (value && kinds[i]->subject == subject)
            kinds[i]->load(self, claim, value);
    }
}

static void load_subjects(cf_claims *self, cf_expectation claim, cf_subject subject)
{
    cf_loader *loader = self->loader;
    const cf_yaml *entry = self->entry;
    if (subject == CF_OF_MESSAGE) {
        const size_t bus = cf_load_bus(loader, cf_yaml_get(entry, "bus"));
        claim.topic =
            cf_claims_load_message(self, cf_load_required(loader, entry, "message", "NAME"),
                                   bus == CF_NOT_FOUND ? UINT64_MAX : CF_BIT(bus));
        if (!claim.topic)
            return;
        claim.bus = claim.topic->bus;
    } else if (subject == CF_OF_BUS) {
        claim.bus = cf_load_bus_key(loader, entry);
    } else if (subject == CF_OF_ECU) {
        claim.ecu = cf_load_ecu(loader, cf_load_required(loader, entry, "ecu", "NAME"));
    }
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

static void load_entry(cf_claims *self, const cf_yaml *entry)
{
    cf_loader *loader = self->loader;
    const size_t claims_before = self->count, errors_before = loader->diag->errors;
    const cf_expectation_kind *last = find_last_kind(entry);
    if (!load_keys(loader, entry, last))
        return;
    for (size_t i = 0; i < entry->count && loader->diag->errors == errors_before; i++)
        check_qualifier(loader, entry, entry->keys[i]);
    const cf_expectation claim = {
        .min = -INFINITY,
        .max = INFINITY,
        .bus = CF_NOT_FOUND,
        .ecu = CF_NOT_FOUND,
        .phases = cf_load_phases(loader, cf_yaml_get(entry, "during")),
        .modes = load_modes(loader, cf_yaml_get(entry, "modes")),
    };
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
        load_entry(&all, list.items[i]);
    self->scenario->expectations =
        cf_arena_copy(self->arena, all.items, all.count * sizeof *all.items);
    self->scenario->expectation_count = all.count;
    free(all.items);
}
