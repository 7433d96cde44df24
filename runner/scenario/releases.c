/* `releases` */
#include "runner/scenario/loader.h"

#include <string.h>

static void load_release(cf_loader *self, const cf_yaml *node, cf_release *release)
{
    if (!cf_load_keys(self, node, "a release", "ecu message from during reason"))
        return;
    release->place = node->place;
    release->phases = cf_load_phases(self, cf_yaml_get(node, "during"));
    const cf_yaml *reason = cf_load_required(self, node, "reason", "why this may go down");
    release->reason = cf_load_text(self, reason);
    if (release->reason && !release->reason[strspn(release->reason, " \t\n")])
        cf_load_error(self, reason, "the reason is empty; say why this may go down");

    release->ecu = cf_load_ecu(self, cf_load_required(self, node, "ecu", "NAME"));
    const cf_yaml *message = cf_load_required(self, node, "message", "NAME");
    if (release->ecu == CF_NOT_FOUND)
        return;
    const cf_ecu_spec *ecu = &self->ecus[release->ecu];
    const cf_yaml *from = cf_yaml_get(node, "from");
    release->from = cf_load_label(self, from, ecu->principal.label);
    if (from && !ifc_can_flow(ecu->principal.label, release->from))
        cf_diag_warn(self->diag, from->place,
                     "this release can never apply, as the ECU's own label '%s' does not flow to "
                     "'%s'; raise 'from'",
                     cf_loader_label_name(self, ecu->principal.label),
                     cf_loader_label_name(self, release->from));
    release->topic = cf_load_topic(self, message, ecu->buses);
}

void cf_load_releases(cf_loader *self, const cf_yaml *node)
{
    const cf_items list = cf_load_list(self, node);
    cf_release *releases = CF_ARENA_NEW(self->arena, cf_release, list.count);
    for (size_t i = 0; i < list.count; i++) {
        releases[i].index = i;
        load_release(self, list.items[i], &releases[i]);
    }
    /* Backwards, so that each topic's list is in the scenario's order. */
    for (size_t i = list.count; i--;) {
        if (releases[i].topic) {
            cf_topic *topic = self->topics[releases[i].topic->index];
            releases[i].next = topic->releases;
            topic->releases = &releases[i];
        }
    }
    self->network->releases = releases;
    self->network->release_count = list.count;
}
