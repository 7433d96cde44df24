/* `phases` */
#include "runner/scenario/loader.h"

#include <string.h>

static void load_phase(cf_loader *self, const cf_yaml *node, cf_phase *phases, size_t index,
                       bool is_last)
{
    cf_phase *phase = &phases[index];
    phase->until_ns = CF_NEVER;
    if (!cf_load_keys(self, node, "a phase", "name until"))
        return;
    phase->name = cf_load_name(self, cf_load_required(self, node, "name", "startup"));
    for (size_t i = 0; phase->name && i < index; i++)
        if (phases[i].name && !strcmp(phases[i].name, phase->name))
            cf_load_error(self, node, "two phases are named '%s'; rename one", phase->name);

    const cf_yaml *until =
        is_last ? cf_yaml_get(node, "until") : cf_load_required(self, node, "until", "2s");
    const uint64_t until_ns = cf_load_time(self, until, CF_NEVER);
    const uint64_t from_ns = index ? phases[index - 1].until_ns : 0;
    if (until_ns <= from_ns && from_ns != CF_NEVER)
        cf_load_error(self, until,
                      "this phase would end before it begins; 'until' counts from the "
                      "start of the run, so raise it");
    /* Its releases must not go on past the time that it names. */
    if (is_last && until_ns < self->scenario->duration_ns)
        cf_load_error(self, until,
                      "the run goes on after its last phase; add another phase, or "
                      "remove this 'until'");
    phase->until_ns = is_last ? CF_NEVER : until_ns;
}

void cf_load_phase_section(cf_loader *self, const cf_yaml *node)
{
    const cf_items list = cf_load_list_up_to(self, node, CF_MAX_PHASES, "merge some");
    cf_phase *phases = CF_ARENA_NEW(self->arena, cf_phase, list.count + 1);
    phases[0].until_ns = CF_NEVER;
    for (size_t i = 0; i < list.count; i++)
        load_phase(self, list.items[i], phases, i, i + 1 == list.count);
    self->network->phases = phases;
    self->network->phase_count = list.count ? list.count : 1;
}
