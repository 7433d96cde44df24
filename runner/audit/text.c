/* The audit for a terminal. */
#include "runner/audit/audit.h"

#include <math.h>

#include "base/text.h"
#include "runner/audit/assumptions.h"
#include "runner/audit/hops.h"
#include "runner/expect/verdict.h"
#include "runner/output/names.h"
#include "runner/output/stored.h"
#include "runner/output/table.h"

/* A long table would push the answer off the screen, unless it is what was asked for. */
enum { FEW_ROWS = 24, MAX_ROWS = 400, MAX_EXITS = 8, LIST_WIDTH = 72 };

/* Takes the list's reference. */
static const char *word(json_t *names, cf_arena *arena)
{
    const char *text = cf_names_fit(names, LIST_WIDTH, arena);
    json_decref(names);
    return text;
}

static void add_name(json_t *names, const char *name)
{
    json_array_append_new(names, json_string(name));
}

/* ---- Answers ---- */

static void print_answer(const json_t *answer, FILE *stream, cf_arena *arena)
{
    const json_t *relied = json_object_get(answer, "relies_on");
    const bool is_found = cf_stored_length(answer, "path");
    cf_print_line(
        stream, "%s %s", cf_stored_text(answer, "question"),
        is_found ? "YES"
        : json_array_size(relied)
            ? cf_arena_printf(arena, "No, if %s keep%s the policy",
                              cf_count_word(json_array_size(relied), "assumed ECU", arena),
                              json_array_size(relied) == 1 ? "s" : "")
            : "No");
    const char *finding = cf_stored_text(answer, "finding");
    if (json_array_size(relied))
        cf_print_line(stream, "  relies on: %s", cf_names_fit(relied, LIST_WIDTH, arena));
    if (is_found || cf_stored_flag(answer, "caveat"))
        cf_print_line(stream, "  %s", finding);
}

/* Those of the command line, or else the scenario's claims. Paths come first, then caveats. False
 * if there are none. */
static bool print_answers(const cf_audit *self, FILE *stream, cf_arena *arena)
{
    json_t *answers = json_copy(self->answers);
    for (size_t i = 0; !self->is_narrowed && i < self->scenario->expectation_count; i++)
        if (self->results->verdicts[i].more)
            json_array_append_new(answers,
                                  cf_verdict_json(&self->results->verdicts[i], self->scenario));
    const size_t count = json_array_size(answers),
                 most = self->is_narrowed ? MAX_ROWS : FEW_ROWS / 2;
    size_t shown = 0;
    for (int rank = 0; rank < 3; rank++) {
        for (size_t i = 0; i < count && shown < most; i++) {
            const json_t *answer = json_array_get(answers, i);
            if (rank !=
                (cf_stored_length(answer, "path") ? 0 : 2 - cf_stored_flag(answer, "caveat")))
                continue;
            fputs(shown++ ? "" : "\n", stream);
            print_answer(answer, stream, arena);
        }
    }
    if (count > shown)
        fprintf(stream, "and %zu more answers, which --json lists\n", count - shown);
    json_decref(answers);
    return count;
}

/* ---- Labels ---- */

static void print_list(const json_t *label, const char *key, const char *heading, FILE *stream,
                       cf_arena *arena)
{
    if (cf_stored_length(label, key))
        cf_print_line(stream, "  %-15s%s", heading,
                      cf_names_fit(json_object_get(label, key), LIST_WIDTH, arena));
}

static void print_label(const json_t *label, FILE *stream, cf_arena *arena)
{
    const size_t exits = cf_stored_length(label, "exits");
    cf_print_line(stream, "Label '%s'", cf_stored_text(label, "name"));
    print_list(label, "messages", "Starts in", stream, arena);
    print_list(label, "sources", "Comes from", stream, arena);
    print_list(label, "reaches", "Reaches", stream, arena);
    for (size_t i = 0; i < exits && i < MAX_EXITS; i++)
        cf_print_line(stream, "  %-15s%s", i ? "" : "Can leave by",
                      cf_stored_text(cf_stored_item(label, "exits", i), "text"));
    if (exits > MAX_EXITS)
        fprintf(stream, "  %-15sand %zu more\n", "", exits - MAX_EXITS);
    print_list(label, "also_reaches", "Also reaches", stream, arena);
    print_list(label, "wired", "Passes by", stream, arena);
}

static void print_labels(const cf_audit *self, FILE *stream, cf_arena *arena)
{
    json_t *unused = json_array();
    size_t used = 0;
    for (size_t i = 0; i < json_array_size(self->labels); i++) {
        const json_t *label = json_array_get(self->labels, i);
        if (!cf_stored_length(label, "messages") && !cf_stored_length(label, "sources")) {
            add_name(unused, cf_stored_text(label, "name"));
        } else if (++used <= FEW_ROWS) {
            fputc('\n', stream);
            print_label(label, stream, arena);
        }
    }
    if (used > FEW_ROWS)
        fprintf(stream, "and %zu more labels; choose with --label\n", used - FEW_ROWS);
    if (json_array_size(unused)) {
        fputc('\n', stream);
        cf_print_line(stream, "Labels that nothing has: %s",
                      cf_names_fit(unused, LIST_WIDTH, arena));
    }
    json_decref(unused);
}

/* ---- The rest ---- */

static void print_flows(const cf_audit *self, FILE *stream)
{
    const cf_scenario *scenario = self->scenario;
    const cf_network *network = &scenario->network;
    if (!self->influence_count) {
        fputs(!self->is_narrowed               ? "\nNo ECU can influence another.\n"
              : json_array_size(self->answers) ? ""
                                               : "\nThere is no such flow.\n",
              stream);
        return;
    }
    if (self->influence_count > FEW_ROWS && !self->is_narrowed) {
        fprintf(
            stream,
            "\nThere are %zu flows between ECUs. --from, --to and --label show some, and --json "
            "all.\n",
            self->influence_count);
        return;
    }
    const size_t most = json_array_size(self->answers) ? FEW_ROWS / 2 : MAX_ROWS;
    cf_table table = {.alignment = "llll"};
    cf_table_add_row(&table, "From|To|During|Path");
    for (size_t i = 0; i < self->influence_count && i < most; i++) {
        const cf_hop *path = self->influences[i].path;
        const size_t from = cf_hops_source(path);
        const char *phases = "";
        for (size_t p = 0; p < network->phase_count; p++)
            if ((self->influences[i].phases & CF_BIT(p)) && network->phases[p].name)
                phases = cf_arena_printf(&table.arena, "%s%s%s", phases, *phases ? ", " : "",
                                         network->phases[p].name);
        cf_table_add(&table, "%s", from == CF_NO_ECU ? "" : scenario->ecus[from].name);
        cf_table_add(&table, "%s", path->to == CF_NO_ECU ? "" : scenario->ecus[path->to].name);
        cf_table_add(&table, "%s", phases);
        cf_table_add(&table, "%s", cf_hops_describe(path, scenario, &table.arena));
    }
    cf_table_print_section(&table, stream);
    if (self->influence_count > most)
        fprintf(stream, "and %zu more flows, which --json lists\n", self->influence_count - most);
}

static void print_raw_node(const cf_audit *self, const cf_ecu_spec *ecu, FILE *stream,
                           cf_arena *arena)
{
    json_t *hears = json_array(), *above = json_array();
    json_t *forges = json_array(), *cannot = json_array();
    for (size_t i = 0; i < self->scenario->network.topic_count; i++) {
        const cf_topic *topic = self->scenario->network.topics[i];
        if (!cf_ecu_is_on_bus(ecu, topic->bus))
            continue;
        const cf_exposure exposure = cf_audit_expose(self, ecu, topic);
        add_name(hears, topic->full_name);
        if (exposure.hears_above_clearance)
            add_name(above, topic->full_name);
        add_name(exposure.forges ? forges : cannot, topic->full_name);
    }
    fputc('\n', stream);
    cf_print_line(stream, "'%s' is raw, so it can flood its buses, which the bounds leave out",
                  ecu->name);
    cf_print_line(stream, "  It hears: %s", word(hears, arena));
    if (json_array_size(above))
        cf_print_line(stream, "  Above its clearance: %s", cf_names_fit(above, LIST_WIDTH, arena));
    cf_print_line(stream, "  It can forge: %s", word(forges, arena));
    if (json_array_size(cannot))
        cf_print_line(stream, "  Authentication keeps it from forging: %s",
                      cf_names_fit(cannot, LIST_WIDTH, arena));
    json_decref(above);
    json_decref(cannot);
}

static void print_ecus(const cf_audit *self, FILE *stream, cf_arena *arena)
{
    for (size_t i = 0; i < self->scenario->ecu_count; i++) {
        const cf_ecu_spec *ecu = &self->scenario->ecus[i];
        if (ecu->principal.raw)
            print_raw_node(self, ecu, stream, arena);
        if (!self->graph.build->unproved[i])
            continue;
        fputc('\n', stream);
        cf_print_line(stream,
                      "'%s' is unproved, so all that it receives may reach all that it writes",
                      ecu->name);
        cf_print_line(stream, "  The cause: %s", self->graph.build->unproved[i]);
    }
}

static void print_findings(const cf_audit *self, FILE *stream)
{
    size_t count = 0;
    if (self->findings)
        fputs("\nWider than needed\n", stream);
    for (const cf_finding *finding = self->findings; finding; finding = finding->next)
        if (++count <= FEW_ROWS)
            cf_print_line(stream, "  %s:%zu: %s", finding->place.file, finding->place.line,
                          finding->text);
    if (count > FEW_ROWS)
        fprintf(stream, "  and %zu more, which --json lists\n", count - FEW_ROWS);
}

static void add_time(cf_table *table, uint64_t time_ns, const char *if_never)
{
    if (time_ns == CF_NEVER)
        cf_table_add(table, "%s", if_never);
    else
        cf_table_add(table, "%.0f", ceil((double)time_ns / 1e3));
}

static bool is_late(const cf_bound *bound)
{
    return bound->is_sent && bound->worst_ns != CF_NEVER && bound->worst_ns > bound->deadline_ns;
}

static void add_bound(cf_table *table, const cf_topic *topic, const cf_bound *bound)
{
    cf_table_add(table, "%s", topic->full_name);
    cf_table_add(table, "%0*X", topic->message.flags & CF_FRAME_EXTENDED ? 8 : 3,
                 topic->message.id);
    add_time(table, bound->worst_ns, "no bound");
    add_time(table, bound->deadline_ns, "");
    cf_table_add(table, "%s",
                 bound->why_none  ? bound->why_none
                 : is_late(bound) ? "may miss its deadline"
                                  : "");
}

/* Of many messages, only those that may be late. */
static void print_bounds(const cf_audit *self, FILE *stream)
{
    const cf_network *network = &self->scenario->network;
    size_t sent = 0, late = 0, unbounded = 0, rows = 0;
    const char *why = NULL;
    for (size_t i = 0; i < network->topic_count; i++) {
        const cf_bound *bound = &self->bounds[i];
        sent += bound->is_sent;
        late += bound->is_sent && bound->worst_ns > bound->deadline_ns;
        if (bound->is_sent && bound->why_none && !unbounded++)
            why = bound->why_none;
    }
    cf_table table = {.alignment = "llrrl"};
    cf_table_add_row(&table, "Message|Id|Worst case us|Deadline us|Note");
    for (size_t i = 0; i < network->topic_count; i++)
        if ((sent <= FEW_ROWS ? self->bounds[i].is_sent : is_late(&self->bounds[i])) &&
            ++rows <= FEW_ROWS)
            add_bound(&table, network->topics[i], &self->bounds[i]);
    cf_table_print_section(&table, stream);
    if (sent > FEW_ROWS)
        fprintf(stream, "%sThe worst-case latencies of all %zu messages are in --json.\n",
                rows ? "" : "\n", sent);
    if (late)
        fprintf(stream, "Messages that may miss their deadline: %zu of %zu\n", late, sent);
    if (unbounded && sent > FEW_ROWS)
        cf_print_line(stream, "Messages with no bound: %zu of %zu, the first as %s", unbounded,
                      sent, why);
}

static void print_verdict(const cf_audit *self, const json_t *assumptions, FILE *stream,
                          cf_arena *arena)
{
    size_t states[CF_CLAIM_SKIPPED + 1] = {0};
    fputc('\n', stream);
    for (size_t i = 0; i < self->scenario->expectation_count; i++) {
        const cf_verdict *verdict = &self->results->verdicts[i];
        if (!verdict->expectation)
            continue;
        states[verdict->state]++;
        if (verdict->state == CF_CLAIM_FAILED)
            cf_verdict_print(verdict, stream);
    }
    const size_t checked = states[CF_CLAIM_MET] + states[CF_CLAIM_FAILED];
    const bool passed = self->results->passed;
    if (checked)
        cf_print_line(stream, "%s: %zu of %zu no_flow expectations met%s",
                      passed ? "PASSED" : "FAILED", states[CF_CLAIM_MET], checked,
                      passed ? cf_assumptions_clause(assumptions, arena) : "");
    else
        fputs("There is no no_flow expectation to check in this mode.\n", stream);
}

void cf_audit_print(const cf_audit *self, FILE *stream)
{
    cf_arena arena = {0};
    json_t *assumptions = cf_assumptions_make(self->results, false);
    cf_print_line(stream, "%s: audit of %s mode", self->scenario->name,
                  cf_mode_names[self->results->mode]);
    const bool has_answers = print_answers(self, stream, &arena);
    /* They qualify the answers, or else the labels are the answer. */
    if (has_answers)
        cf_assumptions_print(assumptions, stream);
    print_labels(self, stream, &arena);
    if (!has_answers)
        cf_assumptions_print(assumptions, stream);
    print_flows(self, stream);
    if (!self->is_narrowed) {
        print_ecus(self, stream, &arena);
        print_findings(self, stream);
        print_bounds(self, stream);
    }
    print_verdict(self, assumptions, stream, &arena);
    json_decref(assumptions);
    cf_arena_free(&arena);
}
