#include "runner/compile/build.h"

#include <dlfcn.h>
#include <string.h>

#include "base/suggest.h"
#include "ecus/host/libc.h"
#include "runner/compile/compile.h"
#include "runner/compile/proof.h"
#include "runner/compile/symbols.h"

typedef struct {
    cf_build *build;
    const cf_network *network;
    const cf_ecu_spec *ecu;
    cf_ecu_image *image;
    cf_diag *diag;
} inspection;

static cf_status inspect_import(const inspection *self, const cf_symbol *symbol)
{
    if (!symbol->is_weak && !dlsym(RTLD_DEFAULT, symbol->name))
        return cf_diag_error(self->diag, self->ecu->place,
                             "the code of '%s' uses '%s', which nothing defines; add its file to "
                             "'source'",
                             self->ecu->name, symbol->name);
    self->build->escapes[self->ecu->principal.index] |= !cf_libc_is_private(symbol->name);
    const char **unproved = &self->build->unproved[self->ecu->principal.index];
    const bool is_enforced = self->build->mode != CF_MODE_OFF && !self->ecu->principal.raw;
    if (is_enforced && !*unproved && !cf_libc_is_private(symbol->name))
        *unproved = cf_arena_printf(&self->build->arena,
                                    "it uses %s, which can pass data round the bus", symbol->name);
    return CF_OK;
}

/* A handler that is never called is most likely a slip, and could pass for a kept policy. */
static void inspect_handler(const inspection *self, const char *name)
{
    cf_suggestion suggestion = {.typed = name};
    cf_suggestion_offer(&suggestion, "on_start");
    cf_suggestion_offer(&suggestion, "on_tick");
    cf_suggestion_offer(&suggestion, "on_frame");
    const char *remedy = NULL;
    if (!strcmp(name, "on_tick") && !self->ecu->code.tick_ns && !self->ecu->code.shipped)
        remedy = "give the ECU a 'tick'";
    else if (!strcmp(name, "on_frame") && !self->ecu->receives_all && !self->ecu->receives)
        remedy = "give the ECU a 'receive'";
    else if (suggestion.best && !strcmp(suggestion.best, name))
        return;

    for (size_t i = 0; !remedy && i < self->network->topic_count; i++) {
        const char *handler = self->image->handlers[i];
        if (handler && strcmp(handler, name) != 0)
            cf_suggestion_offer(&suggestion, handler);
        else if (handler && cf_ecu_subscribes(self->ecu, self->network->topics[i]))
            return;
        else if (handler)
            remedy = "add the message to the ECU's 'receive'";
    }
    cf_diag_warn(
        self->diag, self->ecu->place, "%s of '%s' is never called; %s", name, self->ecu->name,
        remedy ? remedy : cf_suggestion_text(&suggestion, "it names no message on its buses"));
}

static cf_status inspect(const inspection *self)
{
    cf_symbols symbols;
    cf_status status =
        cf_symbols_read(&symbols, self->image->library, &self->build->arena, self->diag);
    for (size_t i = 0; status == CF_OK && i < symbols.count; i++) {
        const cf_symbol *symbol = &symbols.items[i];
        if (!symbol->is_defined)
            status = inspect_import(self, symbol);
        else if (symbol->is_function && !strncmp(symbol->name, "on_", 3))
            inspect_handler(self, symbol->name);
    }
    return status;
}

static cf_status build_ecu(cf_build *self, const cf_network *network, const cf_unit *unit,
                           const cf_proof *proof, cf_diag *diag)
{
    const size_t index = unit->ecu->principal.index;
    cf_ecu_image *image = &self->images[index];
    image->backend = &cf_host_backend;
    image->handlers = CF_ARENA_NEW(&self->arena, const char *, network->topic_count);
    for (size_t i = 0; i < network->topic_count; i++)
        if (unit->names.topics[i].stem)
            image->handlers[i] = cf_arena_printf(&self->arena, "on_%s", unit->names.topics[i].stem);
    self->unproved[index] = proof->unproved;

    const cf_status status =
        cf_compile_ecu(unit, proof->object, &image->library, &self->arena, diag);
    return status == CF_OK ? inspect(&(inspection){self, network, unit->ecu, image, diag}) : status;
}

cf_status cf_build_make(cf_build *self, const cf_scenario *scenario, cf_mode mode, cf_diag *diag)
{
    const size_t count = scenario->ecu_count;
    *self = (cf_build){.mode = mode};
    self->images = CF_ARENA_NEW(&self->arena, cf_ecu_image, count);
    self->unproved = CF_ARENA_NEW(&self->arena, const char *, count);
    self->escapes = CF_ARENA_NEW(&self->arena, bool, count);
    cf_proof *proofs = CF_ARENA_NEW(&self->arena, cf_proof, count);
    self->proofs = proofs;

    cf_units units;
    cf_status status = cf_units_prepare(&units, scenario, mode, diag);
    if (status == CF_OK)
        status = cf_proof_attempt(scenario, mode, units.items, proofs, &self->arena, diag);
    for (size_t i = 0; status == CF_OK && i < count; i++)
        if (units.items[i].ecu)
            status = build_ecu(self, &scenario->network, &units.items[i], &proofs[i], diag);
    cf_units_free(&units);
    return status;
}

void cf_build_free(cf_build *self)
{
    cf_arena_free(&self->arena);
}
