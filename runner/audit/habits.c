#include "runner/audit/habits.h"

#include <ctype.h>
#include <string.h>

#include "base/file.h"
#include "ecus/names.h"
#include "runner/output/assets.h"
#include "runner/scenario/inputs.h"

enum { MAX_SOURCE_BYTES = 1 << 28 };

static bool *new_flags(const cf_network *network, cf_arena *arena)
{
    return CF_ARENA_NEW(arena, bool, network->topic_count + network->bus_count);
}

/* Past a comment, a string or a block under `#if 0`; else `at` itself. */
static const char *skip_idle_text(const char *at)
{
    static const char *const pairs[][2] = {{"/*", "*/"}, {"//", "\n"}, {"#if 0", "\n#e"}};
    for (size_t i = 0; i < CF_COUNT(pairs); i++) {
        if (strncmp(at, pairs[i][0], strlen(pairs[i][0])) != 0)
            continue;
        const char *end = strstr(at + 2, pairs[i][1]);
        return end ? end + strlen(pairs[i][1]) : at + strlen(at);
    }
    if (*at != '"' && *at != '\'')
        return at;
    const char quote = *at++;
    for (; *at && *at != quote && *at != '\n'; at++)
        at += *at == '\\' && at[1];
    return at + (*at != '\0');
}

/* Enters each identifier that is not an argument of a read. */
static void collect_words(const char *at, json_t *words)
{
    bool is_in_read = false;
    cf_text word = {0};
    while (*at) {
        const char *start = at;
        if ((at = skip_idle_text(at)) != start)
            continue;
        while (isalnum((unsigned char)*at) || *at == '_')
            at++;
        if (at == start) {
            is_in_read &= *at++ != ';';
            continue;
        }
        word.length = 0;
        cf_text_add(&word, start, (size_t)(at - start));
        if (!is_in_read || strncmp(word.bytes, "MESSAGE_", strlen("MESSAGE_")) != 0)
            json_object_set_new_nocheck(words, word.bytes, json_true());
        if (!strcmp(word.bytes, "cf_ecu_read") || !strcmp(word.bytes, "cf_ecu_write"))
            is_in_read = !strcmp(word.bytes, "cf_ecu_read");
    }
    cf_text_free(&word);
}

static json_t *words_of(const cf_ecu_spec *ecu, cf_arena *arena)
{
    json_t *words = json_object();
    if (ecu->code.shipped)
        collect_words(
            cf_asset_find(cf_arena_printf(arena, "ecus/shipped/%s.c", ecu->code.shipped))->text,
            words);
    const cf_names files = cf_inputs_of_code(ecu, arena);
    for (size_t i = 0; i < files.count; i++) {
        cf_text text = {0};
        cf_diag ignored = {0};
        if (cf_file_read(files.items[i], MAX_SOURCE_BYTES, &text, &ignored) == CF_OK && text.bytes)
            collect_words(text.bytes, words);
        cf_diag_free(&ignored);
        cf_text_free(&text);
    }
    return words;
}

const bool *cf_habits_of_code(const cf_scenario *scenario, const cf_ecu_spec *ecu, cf_arena *arena)
{
    static const char *const prefixes[] = {"write_", "MESSAGE_"};
    const cf_network *network = &scenario->network;
    bool *named = new_flags(network, arena);
    cf_c_names names;
    cf_c_names_init(&names, network, ecu);
    json_t *words = words_of(ecu, &names.arena);
    for (size_t i = 0; i < network->topic_count; i++) {
        const char *stem = names.topics[i].stem;
        /* A macro may paste the two together. */
        for (size_t k = 0; stem && k < CF_COUNT(prefixes); k++)
            named[i] |=
                json_object_get(words, cf_arena_printf(&names.arena, "%s%s", prefixes[k], stem)) ||
                (json_object_get(words, prefixes[k]) && json_object_get(words, stem));
    }
    json_decref(words);
    cf_c_names_free(&names);
    return named;
}

const bool *cf_habits_of_logs(const cf_results *traffic, cf_arena *arena)
{
    const cf_network *network = &traffic->scenario->network;
    bool *logged = new_flags(network, arena);
    for (size_t i = 0; i < traffic->flow_count; i++) {
        const cf_flow *flow = traffic->flows[i];
        logged[i < network->topic_count ? i : network->topic_count + flow->topic->bus] |=
            cf_results_outcome(traffic, flow, CF_WRITTEN, CF_ALL_PHASES) != 0;
    }
    return logged;
}
