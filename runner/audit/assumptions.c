#include "runner/audit/assumptions.h"

#include "base/text.h"
#include "runner/output/names.h"
#include "runner/output/stored.h"
#include "runner/results/fit.h"
#include "runner/results/standing.h"

enum { BRIEF_NAMES = 3, LINE_WIDTH = 84, UNDECLARED_LINES = 6 };

typedef struct {
    const cf_results *results;
    json_t *list;
    cf_arena arena;
} builder;

/* Takes the reference of `names`. With none, there is nothing to say. */
static void add(builder *self, const char *kind, json_t *names, const char *brief, const char *text)
{
    if (json_array_size(names))
        json_array_append_new(self->list, json_pack("{ss ss? ss sO}", "kind", kind, "brief", brief,
                                                    "text", text, "names", names));
    json_decref(names);
}

static void add_ecus(builder *self, const char *kind, json_t *names, const char *noun,
                     const char *text)
{
    cf_arena *arena = &self->arena;
    const char *count = cf_count_word(json_array_size(names), noun, arena);
    add(self, kind, names,
        cf_arena_printf(arena, "%s (%s)", count, cf_names_word(names, BRIEF_NAMES, arena)),
        cf_arena_printf(arena, "%s, %s", count, text));
}

static json_t *name_standing(const cf_results *results, cf_standing standing)
{
    json_t *names = json_array();
    for (size_t i = 0; i < results->scenario->ecu_count; i++)
        if (cf_standing_of(results, i) == standing)
            json_array_append_new(names, json_string(results->scenario->ecus[i].name));
    return names;
}

static void enter_all(json_t *set, const json_t *names)
{
    for (size_t i = 0; i < json_array_size(names); i++)
        json_object_set_new(set, json_string_value(json_array_get(names, i)), json_true());
}

/* Claims of no flow say which they rest on. Any other result rests on all, if there is a policy. */
static json_t *name_assumed(const cf_results *results)
{
    const cf_scenario *scenario = results->scenario;
    json_t *set = json_object();
    bool has_claims = false, has_others = false;
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_verdict *verdict = &results->verdicts[i];
        if (!verdict->expectation || verdict->state != CF_CLAIM_MET)
            continue;
        const json_t *relied = json_object_get(verdict->more, "relies_on");
        enter_all(set, relied);
        has_claims = true;
        has_others |= !relied;
    }
    json_t *all = name_standing(results, CF_STANDING_ASSUMED), *names = json_array();
    if ((has_others || !has_claims) && scenario->network.lattice.count)
        enter_all(set, all);
    for (void *at = json_object_iter(set); at; at = json_object_iter_next(set, at))
        json_array_append_new(names, json_string(json_object_iter_key(at)));
    json_decref(all);
    json_decref(set);
    return names;
}

static void add_standings(builder *self)
{
    const cf_results *results = self->results;
    add_ecus(self, "assumed", name_assumed(results), "assumed ECU",
             results->guard.filters
                 ? "without code here, taken to keep the policy and ignore all else on the wire"
                 : "without code here, taken to send and receive only what the scenario says");
    if (!results->guard.filters)
        return;
    add_ecus(self, "unproved", name_standing(results, CF_STANDING_UNPROVED), "unproved ECU",
             "whose code could leak unseen");
    add_ecus(self, "watched", name_standing(results, CF_STANDING_WATCHED), "unproved ECU",
             "watched by views, which speak only for the inputs of this run");
    json_t *unsafe = json_array();
    for (size_t i = 0; i < results->scenario->ecu_count; i++)
        if (cf_standing_of(results, i) == CF_STANDING_PROVED &&
            results->ecus[i].assumes_memory_safety)
            json_array_append_new(unsafe, json_string(results->scenario->ecus[i].name));
    add(self, "memory_safety", unsafe, NULL, "Code that is proved only if it is memory-safe");
}

static const char *word_default(builder *self)
{
    const cf_network *network = &self->results->scenario->network;
    if (!network->lattice.count)
        return "";
    return cf_arena_printf(&self->arena, ", taken as '%s'%s",
                           cf_lattice_name(&network->lattice, network->default_label, &self->arena),
                           network->default_label ? "" : " and so public");
}

static void add_frames(builder *self, bool has_run)
{
    cf_arena *arena = &self->arena;
    const cf_network *network = &self->results->scenario->network;
    const cf_misfits undeclared = cf_fit_undeclared(self->results, CF_ALL_BUSES);
    const char *frames = cf_arena_printf(
        arena, "%s of %s", cf_count_word(undeclared.frames, "frame", arena),
        cf_count_word(json_array_size(undeclared.names), "undeclared identifier", arena));
    add(self, "undeclared", undeclared.names, frames,
        cf_arena_printf(arena, "%s, which no database describes%s", frames, word_default(self)));

    const cf_misfits wrong = cf_fit_wrong_length(self->results, CF_ALL_BUSES);
    frames =
        cf_arena_printf(arena, "%s of a wrong length", cf_count_word(wrong.frames, "frame", arena));
    add(self, "wrong_length", wrong.names, frames,
        cf_arena_printf(arena, "%s, which may not be the messages that are declared", frames));

    if (has_run) {
        const cf_misfits absent = cf_fit_absent(self->results, CF_ALL_BUSES);
        add(self, "absent", absent.names, NULL,
            cf_arena_printf(arena, "%s that never came, of which the run shows nothing",
                            cf_count_word(absent.frames, "labeled message", arena)));
    }

    json_t *unlabeled = json_array();
    for (size_t i = 0; network->lattice.count && i < network->topic_count; i++)
        if (network->topics[i]->has_default_label && !network->topics[i]->undeclared)
            json_array_append_new(unlabeled, json_string(network->topics[i]->full_name));
    add(self, "unlabeled", unlabeled, NULL,
        cf_arena_printf(arena, "%s that nothing labels%s",
                        cf_count_word(json_array_size(unlabeled), "message", arena),
                        word_default(self)));
}

static void add_caveats(builder *self)
{
    json_t *claims = json_array();
    for (size_t i = 0; i < self->results->scenario->expectation_count; i++)
        if (self->results->verdicts[i].has_caveat)
            json_array_append_new(claims, json_string(self->results->verdicts[i].claim));
    const char *count = cf_count_word(json_array_size(claims), "caveat", &self->arena);
    add(self, "caveat", claims, count,
        cf_arena_printf(&self->arena, "%s, in the findings of these claims", count));
}

json_t *cf_assumptions_make(const cf_results *results, bool has_run)
{
    builder self = {results, json_array(), {0}};
    add_standings(&self);
    add_frames(&self, has_run);
    add_caveats(&self);
    cf_arena_free(&self.arena);
    return self.list;
}

static void print_names(const json_t *names, size_t lines, FILE *stream, cf_arena *arena)
{
    const char *rest = cf_names_fit(names, lines * LINE_WIDTH, arena);
    for (const char *comma;
         lines > 1 && strlen(rest) > LINE_WIDTH && (comma = strstr(rest + LINE_WIDTH - 8, ", "));
         rest = comma + 2)
        cf_print_line(stream, "    %.*s,", (int)(comma - rest), rest);
    cf_print_line(stream, "    %s", rest);
}

void cf_assumptions_print(const json_t *list, FILE *stream)
{
    cf_arena arena = {0};
    const char *heading = "\nAssumptions\n";
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        /* Each is printed with its claim. */
        if (cf_stored_is(item, "kind", "caveat"))
            continue;
        fputs(heading, stream);
        heading = "";
        cf_print_line(stream, "  %s:", cf_stored_text(item, "text"));
        print_names(json_object_get(item, "names"),
                    cf_stored_is(item, "kind", "undeclared") ? UNDECLARED_LINES : 1, stream,
                    &arena);
    }
    cf_arena_free(&arena);
}

const char *cf_assumptions_clause(const json_t *list, cf_arena *arena)
{
    const char *earlier = "", *last = "";
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *brief = cf_stored_text(json_array_get(list, i), "brief");
        if (!*brief)
            continue;
        earlier = cf_arena_printf(arena, "%s%s%s", earlier, *earlier ? ", " : "", last);
        last = brief;
    }
    return *last ? cf_arena_printf(arena, "; this rests on %s%s%s", earlier,
                                   *earlier ? " and " : "", last)
                 : "";
}
