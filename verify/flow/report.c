/* What the analysis found, for the outcome. */
#include "verify/flow/analysis.h"

enum { MAX_MARKS = 6 };

void report_guards(const analysis *self, outcome *result)
{
    for (size_t i = 0; i < self->guards.count; i++)
        if (self->guards.items[i].is_needed)
            outcome_add_guard(result, self->guards.items[i].place,
                              guard_kinds[self->guards.items[i].kind].name);
}

/* [message, signal], each a number, or -1 for none. */
static json_t *name_port(size_t message, int field)
{
    return json_pack("[Ii]", (json_int_t)message, field);
}

static json_t *list_sources(const analysis *self, inputs from)
{
    json_t *list = json_array();
    for (EACH_INPUT(at, from)) {
        const input *own = &self->inputs.items[at];
        json_array_append_new(
            list, name_port(own->message ? (size_t)(own->message - self->ecu->messages) : SIZE_MAX,
                            own->field));
    }
    return list;
}

void report_flows(const analysis *self, outcome *result)
{
    json_decref(result->flows);
    result->flows = json_array();
    for (size_t i = 0; i <= self->ecu->message_count; i++) {
        const job_message *message = i < self->ecu->message_count ? &self->ecu->messages[i] : NULL;
        const size_t signals = message && message->has_signals ? message->field_count : 0;
        for (size_t n = 0; self->outputs[i] && n <= signals; n++)
            if (n || !signals || self->outputs[i][n])
                json_array_append_new(result->flows,
                                      json_pack("{so so}", "to",
                                                name_port(message ? i : SIZE_MAX, (int)n - 1),
                                                "from", list_sources(self, self->outputs[i][n])));
    }
}

static void report_chain(const analysis *traced, cf_place place, outcome *result)
{
    for (const doubt *at = traced->doubts.items; at < traced->doubts.items + traced->doubts.count;
         at++) {
        size_t shown = 0;
        for (EACH_INPUT(mark, at->remark.place.line == place.line ? at->carried : 0)) {
            const remark *step = mark < traced->inputs.count
                                     ? NULL
                                     : &traced->marks.items[mark - traced->inputs.count];
            if (step && shown++ < MAX_MARKS)
                outcome_say(result, CF_NOTE, step->place, "%s", step->text);
        }
    }
}

void report_doubts(const analysis *self, const analysis *traced, outcome *result)
{
    for (const doubt *at = self->doubts.items; at < self->doubts.items + self->doubts.count; at++) {
        const input *secret = at->secret == SIZE_MAX ? NULL : &self->inputs.items[at->secret];
        const cf_place place = at->remark.place;
        const bool has_field = secret && secret->message && secret->field != NONE;
        if (secret)
            outcome_say(result, CF_ERROR, place,
                        "%s, as it depends on %s%s%s; keep the two apart, or add a release",
                        at->remark.text,
                        secret->message && secret->message->name ? secret->message->name
                                                                 : "an undeclared frame",
                        has_field ? "." : "",
                        has_field ? secret->message->fields[secret->field].name : "");
        else
            outcome_say(result, CF_ERROR, place, "%s", at->remark.text);
        if (at->rise.text)
            outcome_say(result, CF_NOTE, at->rise.place, "%s", at->rise.text);
        if (secret && traced && traced->traced == at->secret)
            report_chain(traced, place, result);
        *(secret ? &result->noninterference : &result->obligations) = UNKNOWN;
    }
    if (self->failure.text) {
        outcome_say(result, CF_ERROR, self->failure.place, "%s", self->failure.text);
        result->obligations = UNKNOWN;
    }
    result->noninterference = UNKNOWN;
}
