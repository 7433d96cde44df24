#include "runner/results/fit.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "ecus/behaviours/replay.h"

bool cf_fit_is_wrong_length(const cf_network *network, const cf_topic *topic, const cf_frame *frame)
{
    const unsigned length = topic->message.length + (topic->secoc ? CF_SECOC_SIZE : 0U);
    return !topic->undeclared && !topic->message.is_segmented && !topic->is_carrier &&
           !(frame->flags & CF_FRAME_REMOTE) && !cf_fit_holds(frame->length, length) &&
           !cf_fit_holds(frame->length, length + cf_guard_trailer_size(&network->lattice, topic));
}

static int by_identifier(const void *a, const void *b)
{
    const cf_topic *left = *(const cf_topic *const *)a, *right = *(const cf_topic *const *)b;
    const uint64_t first = cf_topic_key(left->bus, left->message.id, left->message.flags);
    const uint64_t second = cf_topic_key(right->bus, right->message.id, right->message.flags);
    if (first != second)
        return first > second ? 1 : -1;
    return (left->index > right->index) - (left->index < right->index);
}

typedef uint64_t counter(const cf_results *results, const cf_flow *flow);

static cf_misfits collect(const cf_results *results, size_t bus, counter *count)
{
    cf_misfits found = {.names = json_array()};
    const cf_topic **topics = cf_alloc(results->flow_count, sizeof(void *));
    size_t listed = 0;
    for (size_t i = 0; i < results->flow_count; i++) {
        const cf_flow *flow = results->flows[i];
        const uint64_t frames =
            bus == CF_ALL_BUSES || flow->topic->bus == bus ? count(results, flow) : 0;
        found.frames += frames;
        if (frames)
            topics[listed++] = flow->topic;
    }
    qsort(topics, listed, sizeof(void *), by_identifier);
    for (size_t i = 0; i < listed; i++)
        json_array_append_new(found.names, json_string(topics[i]->full_name));
    free(topics);
    return found;
}

static uint64_t count_undeclared(const cf_results *results, const cf_flow *flow)
{
    return flow->topic->undeclared ? cf_results_outcome(results, flow, CF_SENT, CF_ALL_PHASES) : 0;
}

static uint64_t count_wrong_length(const cf_results *results, const cf_flow *flow)
{
    (void)results;
    return flow->wrong_length;
}

static uint64_t count_absent(const cf_results *results, const cf_flow *flow)
{
    const cf_topic *topic = flow->topic;
    return ((!topic->has_default_label && topic->label) || topic->signal_bound) && !flow->outside &&
           !cf_results_outcome(results, flow, CF_WRITTEN, CF_ALL_PHASES);
}

cf_misfits cf_fit_undeclared(const cf_results *results, size_t bus)
{
    return collect(results, bus, count_undeclared);
}

cf_misfits cf_fit_wrong_length(const cf_results *results, size_t bus)
{
    return collect(results, bus, count_wrong_length);
}

cf_misfits cf_fit_absent(const cf_results *results, size_t bus)
{
    return collect(results, bus, count_absent);
}

static cf_status survey_log(cf_results *results, const cf_ecu_spec *ecu, cf_diag *diag)
{
    const cf_network *network = &results->scenario->network;
    cf_replay replay;
    const cf_status status = cf_replay_open(&replay, network, ecu, diag);
    while (status == CF_OK && cf_replay_next(&replay)) {
        cf_flow *flow = cf_results_find_flow(results, replay.bus, &replay.entry.frame);
        if (!cf_replay_keeps(&replay, flow->topic))
            continue;
        flow->tallies->outcomes[CF_WRITTEN]++;
        flow->tallies->outcomes[CF_SENT]++;
        flow->wrong_length += cf_fit_is_wrong_length(network, flow->topic, &replay.entry.frame);
        results->buses[replay.bus].frames++;
    }
    const cf_status closed = cf_replay_close(&replay);
    return status == CF_OK ? closed : status;
}

cf_status cf_fit_survey_logs(cf_results *results, cf_diag *diag)
{
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < results->scenario->ecu_count; i++) {
        const cf_ecu_spec *ecu = &results->scenario->ecus[i];
        struct stat file;
        if (ecu->replay.path && strcmp(ecu->replay.path, "-") != 0 &&
            stat(ecu->replay.path, &file) == 0 && S_ISREG(file.st_mode))
            status = survey_log(results, ecu, diag);
    }
    return status;
}
