/* `faults` */
#include "runner/scenario/loader.h"

#include "bus/drivers/faults.h"

/* All are looked at whenever one begins or ends. */
enum { MAX_FAULTS = 1024 };

static void load_subject(cf_loader *self, const cf_yaml *node, cf_fault *fault)
{
    const cf_yaml *ecu = cf_yaml_get(node, "ecu");
    fault->ecu = ecu ? cf_load_ecu(self, ecu) : CF_EVERY_ECU;
    fault->buses = UINT64_MAX;
    const size_t bus =
        ecu ? cf_load_bus(self, cf_yaml_get(node, "bus")) : cf_load_bus_key(self, node);
    if (bus == CF_NOT_FOUND)
        return;
    fault->buses = CF_BIT(bus);
    if (ecu && fault->ecu != CF_NOT_FOUND && !cf_ecu_is_on_bus(&self->ecus[fault->ecu], bus))
        cf_load_error(self, ecu, "'%s' is not on bus '%s'; check the buses", ecu->text,
                      self->network->buses[bus].name);
}

static void load_fault(cf_loader *self, const cf_yaml *node, cf_fault *fault)
{
    const size_t errors = self->diag->errors;
    if (!cf_load_keys(self, node, "a fault",
                      "bus ecu bit_error_rate silent stays_off needs_ack collisions from until"))
        return;
    load_subject(self, node, fault);
    const cf_yaml *rate = cf_yaml_get(node, "bit_error_rate"), *until = cf_yaml_get(node, "until");
    fault->from_ns = cf_load_time(self, cf_yaml_get(node, "from"), 0);
    fault->until_ns = cf_load_time(self, until, CF_NEVER);
    if (until && fault->until_ns <= fault->from_ns)
        cf_load_error(self, until, "this fault would end before it begins; raise 'until'");
    fault->bit_error_rate = cf_load_real(self, rate, 0);
    if (rate && !(fault->bit_error_rate >= 0 && fault->bit_error_rate <= 1))
        cf_load_error(self, rate, "this is the chance that a bit is hit; give one from 0 to 1");
    fault->silent = cf_load_flag(self, cf_yaml_get(node, "silent"), false);
    fault->stays_off = cf_load_flag(self, cf_yaml_get(node, "stays_off"), false);
    fault->needs_ack = cf_load_flag(self, cf_yaml_get(node, "needs_ack"), false);
    fault->collisions = cf_load_flag(self, cf_yaml_get(node, "collisions"), false);

    if (fault->collisions && cf_yaml_get(node, "ecu"))
        cf_load_error(self, node, "'collisions' is for a whole bus; remove 'ecu'");
    if (fault->silent && !cf_yaml_get(node, "ecu"))
        cf_load_required(self, node, "ecu", "NAME, the node that goes silent");
    if (self->diag->errors == errors && !rate && !cf_yaml_get(node, "silent") &&
        !cf_yaml_get(node, "stays_off") && !cf_yaml_get(node, "needs_ack") &&
        !cf_yaml_get(node, "collisions"))
        cf_load_error(self, node, "nothing goes wrong here; add a fault, such as silent: true");
}

void cf_load_faults(cf_loader *self, const cf_yaml *node)
{
    const cf_items list = cf_load_list_up_to(self, node, MAX_FAULTS, "merge some");
    cf_fault *faults = CF_ARENA_NEW(self->arena, cf_fault, list.count);
    for (size_t i = 0; i < list.count; i++)
        load_fault(self, list.items[i], &faults[i]);
    self->network->faults = faults;
    self->network->fault_count = list.count;
}
