/* The audit's bounds rest on `assume_every`, so a run says where the code does not keep to it. */
#include "runner/engine/node.h"

typedef struct cf_pace {
    uint64_t every_ns; /* 0 if it is assumed never to be written */
    uint64_t written_ns;
    bool is_written, is_reported;
} pace;

static pace *find_pace(cf_node *node, const cf_topic *topic)
{
    const cf_ecu_spec *spec = node->spec;
    if (!node->paces) {
        node->paces = CF_ARENA_NEW(&node->engine->arena, pace, node->engine->network->topic_count);
        for (size_t i = 0; i < spec->assumption_count; i++)
            node->paces[spec->assumptions[i].topic->index].every_ns = spec->assumptions[i].every_ns;
    }
    return &node->paces[topic->index];
}

void cf_node_check_assumption(cf_node *node, const cf_topic *topic)
{
    const cf_ecu_spec *spec = node->spec;
    const uint64_t now_ns = node->engine->now.time_ns;
    pace *self = find_pace(node, topic);
    const uint64_t gap_ns = now_ns - self->written_ns;
    const bool is_kept = self->every_ns && (!self->is_written || gap_ns >= self->every_ns);
    self->is_written = true;
    self->written_ns = now_ns;
    if (is_kept || self->is_reported)
        return;
    self->is_reported = true;
    if (self->every_ns)
        cf_diag_warn(node->engine->diag, spec->place,
                     "'%s' wrote %s twice within %.15g us, at %.15g s, so the audit's bounds do "
                     "not hold; lower its 'assume_every'",
                     spec->name, topic->full_name, (double)gap_ns / 1e3, (double)now_ns / 1e9);
    else
        cf_diag_warn(node->engine->diag, spec->place,
                     "'%s' wrote %s at %.15g s, so the audit's bounds do not hold; add the message "
                     "to its 'assume_every'",
                     spec->name, topic->full_name, (double)now_ns / 1e9);
}
