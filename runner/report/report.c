#include "runner/report/report.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static uint64_t rank(const cf_flow *flow)
{
    const cf_topic *topic = flow->topic;
    const uint64_t key = flow->topic->is_remainder
                             ? cf_topic_key(topic->bus, CF_EXTENDED_MAX_ID, CF_FRAME_EXTENDED)
                             : cf_topic_key(topic->bus, topic->message.id, topic->message.flags);
    /* Entries follow their outer message. */
    return (2 * key + flow->topic->is_remainder) << 20 | (topic->undeclared ? 0 : topic->index);
}

static int compare_flows(const void *a, const void *b)
{
    const uint64_t left = rank(*(const cf_flow *const *)a),
                   right = rank(*(const cf_flow *const *)b);
    return (left > right) - (left < right);
}

const cf_flow **cf_report_sort_flows(const cf_results *results, cf_arena *arena)
{
    const cf_flow **flows =
        cf_arena_copy(arena, results->flows, results->flow_count * sizeof(void *));
    qsort(flows, results->flow_count, sizeof(void *), compare_flows);
    return flows;
}

static double seconds(uint64_t time_ns)
{
    return (double)time_ns / 1e9;
}

/* A release that nearly applied is the likeliest thing that the user has to look at. */
static const char *explain_release(const cf_results *results, const cf_refusal_group *group,
                                   cf_arena *arena)
{
    const cf_network *network = &results->scenario->network;
    const cf_refusal *refusal = &group->refusal;
    const char *text = "";
    for (const cf_release *release = refusal->topic ? refusal->topic->releases : NULL; release;
         release = release->next) {
        if (release->ecu != group->ecu || strcmp(refusal->operation, "write") != 0)
            continue;
        if (ifc_can_flow(refusal->from, release->from))
            return release->conditions
                       ? ", and its release was closed, or the write outside its limits"
                       : ", and its release is for other phases";
        text = cf_arena_printf(arena, ", and its release is only from '%s'",
                               cf_lattice_name(&network->lattice, release->from, arena));
    }
    return text;
}

const char *cf_report_describe_refusal(const cf_results *results, const cf_refusal_group *group,
                                       cf_arena *arena)
{
    const cf_refusal *refusal = &group->refusal;
    const cf_lattice *lattice = &results->scenario->network.lattice;
    const char *what = refusal->topic ? cf_arena_printf(arena, "the %s of %s", refusal->operation,
                                                        refusal->topic->full_name)
                                      : refusal->operation;
    const char *when =
        group->count == 1
            ? cf_arena_printf(arena, "at %.15g s", seconds(group->first_ns))
            : cf_arena_printf(arena, "%" PRIu64 " times, from %.15g s to %.15g s", group->count,
                              seconds(group->first_ns), seconds(group->last_ns));
    return cf_arena_printf(arena, "'%s' was refused %s %s: '%s' does not flow to '%s'%s",
                           results->scenario->ecus[group->ecu].name, what, when,
                           cf_lattice_name(lattice, refusal->from, arena),
                           cf_lattice_name(lattice, refusal->to, arena),
                           explain_release(results, group, arena));
}

const char *cf_report_describe_rise(const cf_results *results, const cf_refusal_group *group,
                                    cf_arena *arena)
{
    const cf_refusal *refusal = &group->refusal;
    const cf_ecu_spec *ecu = &results->scenario->ecus[group->ecu];
    if (refusal->from != refusal->current)
        return NULL;
    if (refusal->raised_at && refusal->raised_by)
        return cf_arena_printf(arena, "%s: the label rose here, in the read of %s",
                               refusal->raised_at, refusal->raised_by->full_name);
    if (refusal->raised_at)
        return cf_arena_printf(arena, "%s: the label rose here", refusal->raised_at);
    if (refusal->raised_by)
        return cf_arena_printf(arena,
                               "the label rose with the arrival of %s, which is being handled",
                               refusal->raised_by->full_name);
    return cf_arena_printf(
        arena, "%s:%zu: the ECU's own label is '%s'", ecu->place.file, ecu->place.line,
        cf_lattice_name(&results->scenario->network.lattice, ecu->principal.label, arena));
}

const char *cf_report_describe_ending(const cf_results *results, size_t ecu, cf_arena *arena)
{
    const cf_ecu_result *result = &results->ecus[ecu];
    return cf_arena_printf(arena, "'%s' %s at %.15g s%s%s", results->scenario->ecus[ecu].name,
                           result->ending, seconds(result->ended_ns),
                           result->ended_at ? ", at " : "",
                           result->ended_at ? result->ended_at : "");
}
