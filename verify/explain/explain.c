/* Failures in the words of a compiler: the line, the chain that leads to it, and example inputs. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "verify/explain/explain.h"

enum { MAX_INPUTS = 6, MAX_STEPS = 6 };

typedef struct {
    prover *prover;
    outcome *result;
    cf_place place;
    cf_arena arena;
} report;

static void show_callers(report *self, const call_site *site)
{
    site = users_site(self->prover->program, site);
    for (const call_site *inner = site;
         inner && (site = users_site(self->prover->program, inner->caller)); inner = site)
        if (LLVMIsAInstruction(site->at) && LLVMIsAInstruction(inner->at))
            outcome_say(self->result, CF_NOTE, value_place(site->at), "%s is called here",
                        value_name(LLVMGetBasicBlockParent(LLVMGetInstructionParent(inner->at))));
}

static uint64_t value_of(const report *self, term of)
{
    return solver_value(self->prover->solver, of);
}

static const char *label_text(report *self, uint64_t label)
{
    cf_text name = {0};
    if (!self->prover->job->labels &&
        label == width_mask((unsigned)self->prover->program->label_size * 8))
        return "IFC_TOP";
    job_name_label(self->prover->job, label, &name);
    const char *copy = cf_arena_copy(&self->arena, name.bytes, name.length);
    cf_text_free(&name);
    return copy;
}

static const char *value_text(report *self, term of, term_format format)
{
    const uint64_t bits = value_of(self, of);
    union {
        uint64_t bits;
        double real;
    } wide = {bits};
    union {
        uint32_t bits;
        float real;
    } narrow = {(uint32_t)bits};
    if (format == SHOW_LABEL)
        return cf_arena_printf(&self->arena, "'%s'", label_text(self, bits));
    if (format == SHOW_REAL)
        return cf_arena_printf(&self->arena, "%.17g", of->width == 32 ? narrow.real : wide.real);
    if (format == SHOW_SIGNED && of->width > 1)
        return cf_arena_printf(&self->arena, "%" PRId64, sign_extend(bits, of->width));
    return cf_arena_printf(&self->arena, "%" PRIu64, bits);
}

static term shown_value(term variable)
{
    return variable->variable->shown ? variable->variable->shown : variable;
}

/* Marks all of a term's parts, and lists its named variables. */
static void walk(term in, term_map *parts, term_list *named)
{
    if (!term_map_visit(parts, in))
        return;
    for (int i = 3; i-- > 0;)
        if (in->args[i])
            walk(in->args[i], parts, named);
    if (in->op == OP_VARIABLE && in->variable->name)
        term_list_add(named, in);
    for (size_t i = 0; in->op == OP_VARIABLE && i < in->variable->causes.count; i++)
        walk(in->variable->causes.items[i], parts, named);
}

static void add_input(report *self, cf_text *text, term variable, term value)
{
    const term_variable *about = variable->variable;
    cf_text_printf(text, "%s", text->length ? ", " : "");
    if (about->format == SHOW_TRUTH)
        cf_text_printf(text, "%s", value_of(self, value) ? about->name : about->denial);
    else
        cf_text_printf(text, "%s%s %s %s", about->origin & FROM_STATE ? "stored " : "", about->name,
                       strchr(about->name, ' ') ? "is" : "=",
                       value_text(self, value, about->format));
}

/* The inputs that both runs share, if `runs` is not NULL. */
static void show_inputs(report *self, const char *lead, const term_list *named, run_pair *runs)
{
    cf_text text = {0};
    size_t shown = 0;
    for (size_t i = 0; i < named->count && shown <= MAX_INPUTS; i++) {
        const term input = named->items[i];
        if (input->variable->format == SHOW_TRUTH ||
            (runs && value_of(self, input) != value_of(self, second_run(runs, input))))
            continue;
        if (shown++ == MAX_INPUTS)
            cf_text_printf(&text, ", and more");
        else
            add_input(self, &text, input, shown_value(input));
    }
    if (text.length)
        outcome_say(self->result, CF_NOTE, self->place, "%s %s", lead, text.bytes);
    cf_text_free(&text);
}

static void show_guesses(report *self, unsigned origins)
{
    if (origins & FROM_LOOP)
        outcome_say(self->result, CF_NOTE, self->place,
                    "a loop here or before has no bound that the prover could find, so it forgot "
                    "what the loop computes; give the loop a constant bound");
    else if (origins & FROM_LIBM)
        outcome_say(self->result, CF_NOTE, self->place,
                    "the prover does not know what math functions return; test the result");
    else if (origins & FROM_STATE)
        outcome_say(self->result, CF_NOTE, self->place,
                    "if the stored values cannot arise, rule them out with IFC_INVARIANT");
}

/* Shows where the current label got the bits that it should not have. */
static void show_raises(report *self, event_range events, uint64_t excess)
{
    for (size_t i = events.first; i < events.end && excess; i++) {
        const event *at = &self->prover->events.items[i];
        if (at->kind != EVENT_RAISE || !value_of(self, at->condition) ||
            !(value_of(self, at->value) & excess))
            continue;
        excess &= ~value_of(self, at->value);
        const char *label = label_text(self, value_of(self, at->value));
        const cf_place place = site_place(self->prover->program, &at->site);
        if (at->text)
            outcome_say(self->result, CF_NOTE, place, "the current label rose to '%s' here, in %s",
                        label, at->text);
        else
            outcome_say(self->result, CF_NOTE, place, "the current label is '%s' as %s begins",
                        label, value_name(at->site.at));
    }
}

static const char *flow_remedy(report *self, const obligation *failed)
{
    const job_ecu *ecu = self->prover->job->ecu;
    if (failed->phase && json_array_size(ecu->phases) > 0)
        return cf_arena_printf(
            &self->arena, ", and no release covers that in phase '%s'",
            json_string_value(json_object_get(
                json_array_get(ecu->phases, value_of(self, failed->phase)), "name")));
    if (failed->phase)
        return ", and no release covers that";
    if (ecu)
        return "";
    return failed->to_clearance
               ? "; test that first, or state it with ifc_requires and ifc_spec_clearance"
               : "; test that first, or state it with ifc_requires";
}

static void show_failure(report *self, const obligation *failed)
{
    const char *doubt =
        failed->kind != FAULT_UNMODELLED && failed->broken->origins & (FROM_LOOP | FROM_LIBM)
            ? "not proved: "
            : "";
    if (failed->from)
        outcome_say(self->result, CF_ERROR, self->place, "%s%s needs '%s' to flow to %s'%s'%s",
                    doubt, failed->text, label_text(self, value_of(self, failed->from)),
                    failed->to_clearance ? "the clearance, " : "",
                    label_text(self, value_of(self, failed->to)), flow_remedy(self, failed));
    else
        outcome_say(self->result, CF_ERROR, self->place, "%s%s%s%s", doubt, failed->text,
                    failed->shown ? " " : "",
                    failed->shown ? value_text(self, failed->shown, SHOW_SIGNED) : "");
}

static void explain_obligation(prover *self, const obligation *failed, answer found,
                               outcome *result)
{
    report said = {self, result, .place = site_place(self->program, &failed->site)};
    if (found == POSSIBLE)
        show_failure(&said, failed);
    else if (failed->kind == FAULT_UNMODELLED)
        outcome_say(result, CF_ERROR, said.place, "%s", failed->text);
    else
        outcome_say(
            result, CF_ERROR, said.place,
            "the solver ran out of time on this check (%s); test the condition just before, "
            "or raise --time-limit",
            failed->text);
    show_callers(&said, &failed->site);
    if (found == POSSIBLE && failed->kind != FAULT_UNMODELLED) {
        term_map parts = {0};
        term_list named = {0};
        if (failed->from && !failed->to_clearance)
            show_raises(&said, failed->events,
                        value_of(&said, failed->from) & ~value_of(&said, failed->to));
        walk(failed->cause, &parts, &named);
        show_inputs(&said, "for example, when", &named, NULL);
        show_guesses(&said,
                     (failed->broken->origins & ~(unsigned)FROM_STATE) | failed->cause->origins);
        term_map_free(&parts);
        free(named.items);
    }
    cf_arena_free(&said.arena);
}

static bool happens(const report *self, run_pair *runs, term condition)
{
    return value_of(self, condition) || value_of(self, second_run(runs, condition));
}

static bool differs(const report *self, run_pair *runs, term value)
{
    return value_of(self, value) != value_of(self, second_run(runs, value));
}

/* A variable is an output when its activation ends; the place to show is where it was set. */
static const call_site *leak_site(const report *self, run_pair *runs, const output *leak)
{
    for (size_t i = leak->events.end; leak->size && i-- > leak->events.first;) {
        const event *at = &self->prover->events.items[i];
        if (at->kind == EVENT_STORE && at->text && at->address < leak->address + leak->size &&
            leak->address < at->address + at->size && happens(self, runs, at->condition))
            return &at->site;
    }
    return &leak->site;
}

static bool is_step(const report *self, run_pair *runs, const event *at, const term_map *parts)
{
    if (at->kind == EVENT_RAISE || !at->value)
        return false;
    const term value = at->value->op == OP_NOT ? at->value->args[0] : at->value;
    return term_map_get(parts, value) && second_run(runs, value) != value &&
           happens(self, runs, at->condition) && differs(self, runs, value);
}

/* The lines at which the difference between the runs comes in and is passed on. */
static void show_chain(report *self, run_pair *runs, const output *leak, const term_map *parts)
{
    cf_place last = {0};
    size_t steps = 0;
    for (size_t i = leak->events.first; i < leak->events.end && steps < MAX_STEPS; i++) {
        const event *at = &self->prover->events.items[i];
        if (!is_step(self, runs, at, parts))
            continue;
        const cf_place place = site_place(self->prover->program, &at->site);
        if (place.line == last.line || (at->kind != EVENT_SECRET && place.line == self->place.line))
            continue;
        last = place;
        steps++;
        if (at->kind == EVENT_SECRET)
            outcome_say(self->result, CF_NOTE, place, "%s", at->text);
        else if (at->kind == EVENT_BRANCH)
            outcome_say(self->result, CF_NOTE, place, "it decides which way this goes");
        else
            outcome_say(self->result, CF_NOTE, place, "it is stored here%s%s",
                        at->text ? ", in " : "", at->text ? at->text : "");
    }
}

static void show_run(report *self, run_pair *runs, const output *leak, const term_list *named,
                     bool second)
{
    cf_text text = {0};
    size_t shown = 0;
    for (size_t i = 0; i < named->count && shown < MAX_INPUTS; i++) {
        const term input = named->items[i], value = shown_value(input);
        if (differs(self, runs, input) && ++shown)
            add_input(self, &text, input, second ? second_run(runs, value) : value);
    }
    const term guard = second ? second_run(runs, leak->guard) : leak->guard;
    const term level = second ? second_run(runs, leak->level) : leak->level;
    const term value = second ? second_run(runs, leak->value) : leak->value;
    cf_text_printf(&text, "%s", text.length ? ": " : "");
    if (differs(self, runs, leak->guard))
        cf_text_printf(&text, "this %s", value_of(self, guard) ? "happens" : "does not happen");
    else if (differs(self, runs, leak->value))
        cf_text_printf(&text, "%s is %s", leak->name, value_text(self, value, leak->format));
    else
        cf_text_printf(&text, "%s is labeled %s", leak->name, value_text(self, level, SHOW_LABEL));
    outcome_say(self->result, CF_NOTE, self->place, "run %d: %s", second + 1, text.bytes);
    cf_text_free(&text);
}

static const char *leak_remedy(const prover *self, const output *leak)
{
    if (!leak->size || leak->address >= self->static_top)
        return "";
    return self->job->ecu ? "; plain variables are at the ECU's label, so keep it in an IFC_REF at "
                            "the secret's label"
                          : "; plain static variables are public, so keep it in an IFC_REF at the "
                            "secret's label";
}

static void explain_leak(run_pair *runs, const output *leak, answer found, outcome *result)
{
    prover *self = runs->prover;
    report said = {self, result, .place = site_place(self->program, &leak->site)};
    if (found != POSSIBLE) {
        outcome_say(
            result, CF_ERROR, said.place,
            "the solver ran out of time on whether %s depends on a secret; keep secrets out "
            "of its computation, or raise --time-limit",
            leak->name);
        return;
    }
    const call_site *site = leak_site(&said, runs, leak);
    const unsigned origins = leak->guard->origins | leak->value->origins | leak->level->origins;
    said.place = site_place(self->program, site);
    const bool by_happening = differs(&said, runs, leak->guard) && !leak->size;
    outcome_say(result, CF_ERROR, said.place, "%s%s%s %s a secret to an observer at '%s'%s",
                by_happening ? "whether " : "", leak->name, by_happening ? " happens" : "",
                origins & FROM_LOOP ? "may leak" : "leaks",
                label_text(&said, value_of(&said, leak->level)), leak_remedy(self, leak));
    show_callers(&said, site);
    term_map parts = {0};
    term_list named = {0};
    walk(leak->value, &parts, &named);
    walk(leak->guard, &parts, &named);
    walk(leak->level, &parts, &named);
    show_chain(&said, runs, leak, &parts);
    show_run(&said, runs, leak, &named, false);
    show_run(&said, runs, leak, &named, true);
    show_inputs(&said, "in both runs,", &named, runs);
    show_guesses(&said, origins & FROM_LOOP);
    term_map_free(&parts);
    free(named.items);
    cf_arena_free(&said.arena);
}

const explainer explanations = {explain_obligation, explain_leak};
