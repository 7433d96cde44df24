/* The audit for a terminal. */
#include "runner/audit/audit.h"

#include <math.h>

#include "runner/expect/verdict.h"
#include "runner/output/table.h"

enum { MAX_ROWS = 400, MAX_NAMES = 8 };

/* Names with commas between, cut short. Start it as {0}. */
typedef struct {
    cf_text text;
    size_t count;
} name_list;

static void add_name(name_list *self, const char *name)
{
    if (++self->count <= MAX_NAMES)
        cf_text_printf(&self->text, "%s%s", self->count > 1 ? ", " : "", name);
}

/* Frees the list. */
static const char *join_names(name_list *self, cf_arena *arena)
{
    if (self->count > MAX_NAMES)
        cf_text_printf(&self->text, " and %zu more", self->count - MAX_NAMES);
    const char *text = cf_arena_printf(arena, "%s", self->count ? self->text.bytes : "nothing");
    cf_text_free(&self->text);
    return text;
}

static void print_flows(const cf_audit *self, FILE *stream)
{
    const cf_scenario *scenario = self->scenario;
    const cf_network *network = &scenario->network;
    cf_table table = {.alignment = "llll"};
    cf_table_add_row(&table, "From|To|During|Path");
    for (size_t i = 0; i < self->influence_count && i < MAX_ROWS; i++) {
        const cf_influence *flow = &self->influences[i];
        name_list phases = {0};
        for (size_t p = 0; p < network->phase_count; p++)
            if ((flow->phases & CF_BIT(p)) && network->phases[p].name)
                add_name(&phases, network->phases[p].name);
        cf_table_add(&table, "%s", scenario->ecus[flow->from].name);
        cf_table_add(&table, "%s", scenario->ecus[flow->to].name);
        cf_table_add(&table, "%s", phases.count ? join_names(&phases, &table.arena) : "");
        cf_table_add(&table, "%s", cf_hop_describe(flow->path, scenario, &table.arena));
    }
    cf_table_print_section(&table, stream);
    if (!self->influence_count)
        fputs("\nNo ECU can influence another.\n", stream);
    if (self->influence_count > MAX_ROWS)
        fprintf(stream, "and %zu more flows, which --json lists\n",
                self->influence_count - MAX_ROWS);
}

static void print_raw_node(const cf_audit *self, const cf_ecu_spec *ecu, FILE *stream,
                           cf_arena *arena)
{
    name_list hears = {0}, above = {0}, forges = {0}, cannot = {0};
    for (size_t i = 0; i < self->scenario->network.topic_count; i++) {
        const cf_topic *topic = self->scenario->network.topics[i];
        if (!cf_ecu_is_on_bus(ecu, topic->bus))
            continue;
        const cf_exposure exposure = cf_audit_expose(self, ecu, topic);
        add_name(&hears, topic->full_name);
        if (exposure.hears_above_clearance)
            add_name(&above, topic->full_name);
        add_name(exposure.forges ? &forges : &cannot, topic->full_name);
    }
    fputc('\n', stream);
    cf_print_line(stream, "'%s' is raw, so it can flood its buses, which the bounds leave out",
                  ecu->name);
    cf_print_line(stream, "  It hears: %s", join_names(&hears, arena));
    if (above.count)
        cf_print_line(stream, "  Above its clearance: %s", join_names(&above, arena));
    cf_print_line(stream, "  It can forge: %s", join_names(&forges, arena));
    if (cannot.count)
        cf_print_line(stream, "  Authentication keeps it from forging: %s",
                      join_names(&cannot, arena));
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

static void print_findings(const cf_audit *self, FILE *stream, cf_arena *arena)
{
    const cf_network *network = &self->scenario->network;
    name_list unlabeled = {0};
    for (size_t i = 0; network->lattice.count && i < network->topic_count; i++)
        if (network->topics[i]->has_default_label)
            add_name(&unlabeled, network->topics[i]->full_name);
    if (unlabeled.count) {
        fputc('\n', stream);
        cf_print_line(stream, "Nothing labels these, so they have default_label '%s': %s",
                      cf_lattice_name(&network->lattice, network->default_label, arena),
                      join_names(&unlabeled, arena));
    }
    if (self->findings)
        fputs("\nWider than needed\n", stream);
    for (const cf_finding *finding = self->findings; finding; finding = finding->next)
        cf_print_line(stream, "  %s:%zu: %s", finding->place.file, finding->place.line,
                      finding->text);
}

static void add_time(cf_table *table, uint64_t time_ns, const char *if_never)
{
    if (time_ns == CF_NEVER)
        cf_table_add(table, "%s", if_never);
    else
        cf_table_add(table, "%.0f", ceil((double)time_ns / 1e3));
}

static void print_bounds(const cf_audit *self, FILE *stream)
{
    const cf_network *network = &self->scenario->network;
    cf_table table = {.alignment = "llrrl"};
    cf_table_add_row(&table, "Message|Id|Worst case us|Deadline us|Note");
    size_t rows = 0, late = 0;
    for (size_t i = 0; i < network->topic_count; i++) {
        const cf_topic *topic = network->topics[i];
        const cf_bound *bound = &self->bounds[i];
        const bool is_late = bound->is_sent && bound->worst_ns > bound->deadline_ns;
        late += is_late;
        if (!bound->is_sent || ++rows > MAX_ROWS)
            continue;
        cf_table_add(&table, "%s", topic->full_name);
        cf_table_add(&table, "%0*X", topic->message.flags & CF_FRAME_EXTENDED ? 8 : 3,
                     topic->message.id);
        add_time(&table, bound->worst_ns, "no bound");
        add_time(&table, bound->deadline_ns, "");
        cf_table_add(&table, "%s",
                     bound->why_none ? bound->why_none
                     : is_late       ? "may miss its deadline"
                                     : "");
    }
    cf_table_print_section(&table, stream);
    if (rows > MAX_ROWS)
        fprintf(stream, "and %zu more messages, which --json lists\n", rows - MAX_ROWS);
    if (late)
        fprintf(stream, "Messages that may miss their deadline: %zu of %zu\n", late, rows);
}

static void print_verdict(const cf_audit *self, FILE *stream)
{
    size_t states[CF_CLAIM_SKIPPED + 1] = {0};
    fputc('\n', stream);
    for (size_t i = 0; i < self->scenario->expectation_count; i++) {
        const cf_verdict *verdict = &self->verdicts[i];
        if (!verdict->expectation)
            continue;
        states[verdict->state]++;
        if (verdict->state == CF_CLAIM_FAILED || verdict->has_caveat)
            cf_verdict_print(verdict, stream);
    }
    const size_t checked = states[CF_CLAIM_MET] + states[CF_CLAIM_FAILED];
    if (checked)
        fprintf(stream, "%s: %zu of %zu no_flow expectations met\n",
                self->passed ? "PASSED" : "FAILED", states[CF_CLAIM_MET], checked);
    else
        fputs("There is no no_flow expectation to check in this mode.\n", stream);
}

void cf_audit_print(const cf_audit *self, FILE *stream)
{
    cf_arena arena = {0};
    cf_print_line(stream, "%s: audit of %s mode", self->scenario->name, cf_mode_names[self->mode]);
    print_flows(self, stream);
    print_ecus(self, stream, &arena);
    print_findings(self, stream, &arena);
    print_bounds(self, stream);
    print_verdict(self, stream);
    cf_arena_free(&arena);
}
