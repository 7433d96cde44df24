/* `no_flow`: that the policy leaves no path. It needs no run, so the audit words and judges it. */
#include "runner/expect/kind.h"

#include <string.h>

#include "base/suggest.h"

static bool resembles_an_ecu(const cf_loader *self, const char *name)
{
    cf_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < self->scenario->ecu_count; i++)
        cf_suggestion_offer(&suggestion, self->ecus[i].name);
    return suggestion.best != NULL;
}

static cf_endpoint load_endpoint(cf_claims *self, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const char *name = cf_load_text(loader, node);
    if (!name)
        return (cf_endpoint){0};
    const size_t ecu = cf_loader_find_ecu(loader, name);
    const bool is_message = cf_loader_has_topic_named(loader, name);
    if (ecu != CF_NOT_FOUND && is_message)
        cf_diag_warn(loader->diag, node->place,
                     "this is taken for the ECU '%s'; for the message, write BUS.%s", name, name);
    /* A slip in an ECU's name is better reported as that. */
    if (ecu != CF_NOT_FOUND ||
        (!is_message && !strchr(name, '.') && resembles_an_ecu(loader, name)))
        return (cf_endpoint){.ecu = cf_load_ecu(loader, node)};
    return (cf_endpoint){.topic = cf_claims_load_message(self, node, UINT64_MAX)};
}

static void load(cf_claims *self, cf_expectation claim, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const size_t errors = loader->diag->errors;
    if (!cf_load_keys(loader, node, "'no_flow'", "from to signal"))
        return;
    claim.from = load_endpoint(self, cf_load_required(loader, node, "from", "ECU or MESSAGE"));
    claim.to = load_endpoint(self, cf_load_required(loader, node, "to", "ECU or MESSAGE"));
    if (loader->diag->errors != errors)
        return;
    const cf_yaml *signal = cf_yaml_get(node, "signal");
    if (claim.from.topic == claim.to.topic && claim.from.ecu == claim.to.ecu)
        cf_load_error(loader, node, "'from' and 'to' are the same; change one");
    else if (signal && !claim.from.topic)
        cf_load_error(loader, signal, "'signal' narrows a message; name its message in 'from'");
    else if (signal)
        claim.from.signal = cf_load_signal(loader, signal, claim.from.topic);
    cf_claims_add(self, claim, node);
}

const cf_expectation_kind cf_expect_no_flow = {
    .key = "no_flow", .subject = CF_OF_NETWORK, .load = load};
