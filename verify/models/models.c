#include "verify/models/models.h"

const model_table models = {call_intrinsic, {call_library, call_ecu, call_libc}};

static term secret_arrival(prover *self, term level, const char *subject)
{
    const bool is_frame = self->job->ecu;
    return term_fresh(
        1, (term_variable){
               cf_arena_printf(&self->arena, "%s %s", subject, is_frame ? "arrives" : "is called"),
               SHOW_TRUTH, level,
               .denial = cf_arena_printf(&self->arena, "%s %s", subject,
                                         is_frame ? "does not arrive" : "is not called")});
}

void activation_begin(prover *self, term current, term clearance, const char *subject)
{
    for (size_t slot = 0; slot < FIRST_ADDRESS / 8; slot++)
        slot_set(self, slot, term_constant(64, 0));
    slot_set(self, SLOT_CURRENT, self->first_current = current);
    slot_set(self, SLOT_CLEARANCE, clearance);
    slot_set(self, SLOT_CONTEXT, term_constant(64, self->context_object));
    if (subject && !is_value(current, self->job->ecu ? self->job->ecu->label : 0))
        self->arrived = secret_arrival(self, current, subject);
    self->now.condition = self->arrived;
    note_event(self, EVENT_RAISE, current, NULL);
    if (!is_constant(self->arrived))
        note_event(self, EVENT_SECRET, self->arrived,
                   cf_arena_printf(&self->arena, "whether %s is itself a secret",
                                   self->arrived->variable->name));
}

void note_secrets(prover *self, const char *operation, const cell *cells, size_t size)
{
    const char *text = NULL;
    for (size_t i = 0; i < size; i++)
        if (cells[i].word && (i == 0 || cells[i].word != cells[i - 1].word) &&
            (cells[i].word->secrecy || cells[i].word->origins & FROM_FLOATING)) {
            text =
                text ? text
                     : cf_arena_printf(&self->arena, "the secret comes in here, in %s", operation);
            note_event(self, EVENT_SECRET, cells[i].word, text);
        }
}
