#include "runner/audit/carriage.h"

#include <stdlib.h>

#include "runner/compile/ecu_proof.h"
#include "runner/compile/proof.h"

enum { LIMIT_S = 10 };

struct cf_carriage {
    const cf_scenario *scenario;
    const cf_build *build;
    cf_units units;
    bool *is_asked;         /* by ECU */
    const cf_flows **flows; /* likewise; NULL where all is possible */
    cf_arena arena;
};

cf_carriage *cf_carriage_new(const cf_scenario *scenario, const cf_build *build)
{
    cf_carriage *self = cf_alloc(1, sizeof *self);
    self->scenario = scenario;
    self->build = build;
    self->is_asked = CF_ARENA_NEW(&self->arena, bool, scenario->ecu_count);
    self->flows = CF_ARENA_NEW(&self->arena, const cf_flows *, scenario->ecu_count);
    return self;
}

void cf_carriage_free(cf_carriage *self)
{
    cf_units_free(&self->units);
    cf_arena_free(&self->arena);
    free(self);
}

/* They must be those of the code that runs, so it may need guards only if it is built with them. */
static const cf_flows *ask(cf_carriage *self, size_t ecu)
{
    const cf_proof_options options = {CF_MODE_STATIC, LIMIT_S, .keeps_unknown = true,
                                      .quiet = true};
    cf_diag ignored = {0};
    cf_ruling found = {0};
    if (!self->units.items)
        cf_units_prepare(&self->units, self->scenario, CF_MODE_STATIC, &ignored);
    if (self->units.items[ecu].header)
        cf_ecu_find_flows(self->scenario, &self->units.items[ecu], options, &found, &ignored);
    const bool holds =
        !found.varies_by_build && (!found.guard_count || self->build->proofs[ecu].object);
    const cf_flows *flows = holds ? cf_flows_copy(found.flows, &self->arena) : NULL;
    cf_ruling_free(&found);
    cf_diag_free(&ignored);
    return flows;
}

bool cf_carriage_is_known(cf_carriage *self, size_t ecu)
{
    const cf_ecu_spec *spec = &self->scenario->ecus[ecu];
    if (!self->is_asked[ecu] && cf_ecu_has_source(spec) && !spec->principal.raw)
        self->flows[ecu] = ask(self, ecu);
    self->is_asked[ecu] = true;
    return self->flows[ecu];
}

/* Others can come and go under more than one name. */
static bool is_plain(const cf_topic *topic)
{
    return !topic->undeclared && !topic->is_carrier && !topic->outer &&
           !topic->message.is_segmented && !topic->message.is_j1939;
}

bool cf_carriage_allows(cf_carriage *self, size_t ecu, const cf_topic *from, const cf_topic *to)
{
    if (!is_plain(to) || !cf_carriage_is_known(self, ecu))
        return true;
    return from && is_plain(from) ? cf_flows_carry(self->flows[ecu], from->index, to->index)
                                  : cf_flows_write(self->flows[ecu], to->index);
}
