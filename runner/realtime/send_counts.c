#include "runner/realtime/send_counts.h"

/* An undeclared topic goes by its identifier, as each process numbers those for itself. */
static uint64_t key_of_topic(const cf_topic *topic)
{
    if (!topic)
        return 0;
    return topic->undeclared ? cf_topic_key(topic->bus, topic->message.id, topic->message.flags) + 1
                             : CF_EVENT_BY_INDEX | topic->index;
}

/* Each process also has its own limit on them. */
static uint64_t key_of(const cf_topic *topic, const cf_frame *frame)
{
    return topic->is_remainder && frame->flags
               ? cf_topic_key(topic->bus, frame->id, frame->flags) + 1
               : key_of_topic(topic);
}

cf_event cf_event_about(const cf_envelope *envelope)
{
    return (cf_event){.topic = key_of(envelope->topic, &envelope->frame),
                      .phase = envelope->phase,
                      .sender = envelope->sender};
}

/* Sent frames are left out: they are counted where they are seen on the bus. */
static void send_outcomes(cf_outbox *outbox, const cf_results *results, cf_flow *flow,
                          uint64_t topic)
{
    for (uint32_t phase = 0; phase < cf_results_tally_count(results, flow); phase++) {
        uint64_t *outcomes = flow->tallies[phase].outcomes;
        for (uint32_t outcome = 0; outcome < CF_OUTCOME_COUNT; outcome++) {
            if (outcomes[outcome] && outcome != CF_SENT)
                cf_outbox_put(outbox, &(cf_event){.kind = CF_EVENT_OUTCOME,
                                                  .detail = outcome,
                                                  .phase = phase,
                                                  .time_ns = flow->tallies[phase].longest_wait_ns,
                                                  .count = outcomes[outcome],
                                                  .topic = topic});
            outcomes[outcome] = 0;
        }
    }
}

void cf_counts_send_flow(cf_outbox *outbox, cf_results *results, const cf_envelope *envelope)
{
    send_outcomes(outbox, results, results->flows[envelope->topic->index],
                  key_of(envelope->topic, &envelope->frame));
}

/* All that the timeline has gained since the last time, as one mark. */
static cf_mark drain(cf_timeline *timeline, uint64_t *count)
{
    const cf_mark all = {timeline->marks[0].first_ns, timeline->marks[timeline->count - 1].last_ns,
                         *count};
    *count = timeline->count = timeline->shift = 0;
    return all;
}

static void send_release(cf_outbox *outbox, cf_results *results, uint32_t index)
{
    const cf_mark when = drain(&results->release_timelines[index], &results->release_uses[index]);
    cf_outbox_put(outbox, &(cf_event){.kind = CF_EVENT_RELEASE,
                                      .detail = index,
                                      .time_ns = when.last_ns,
                                      .first_ns = when.first_ns,
                                      .count = when.count});
}

static void send_refusals(cf_outbox *outbox, cf_refusal_group *group)
{
    const cf_refusal *refusal = &group->refusal;
    const cf_mark when = drain(&group->timeline, &group->count);
    cf_outbox_put(outbox,
                  &(cf_event){.kind = CF_EVENT_REFUSAL,
                              .time_ns = when.last_ns,
                              .first_ns = when.first_ns,
                              .count = when.count,
                              .topic = key_of_topic(refusal->topic),
                              .raised_by = key_of_topic(refusal->raised_by),
                              .from = refusal->from,
                              .to = refusal->to,
                              .current = refusal->current,
                              .texts = {refusal->operation, refusal->site, refusal->raised_at}});
}

void cf_counts_send_all(cf_outbox *outbox, cf_results *results)
{
    for (size_t i = 0; i < results->flow_count; i++)
        send_outcomes(outbox, results, results->flows[i], key_of_topic(results->flows[i]->topic));
    for (uint32_t i = 0; i < results->scenario->network.release_count; i++)
        if (results->release_uses[i])
            send_release(outbox, results, i);
    for (size_t i = 0; i < results->refusal_count; i++)
        if (results->refusals[i]->count)
            send_refusals(outbox, results->refusals[i]);
    if (results->unlisted_refusals)
        cf_outbox_put(outbox,
                      &(cf_event){.kind = CF_EVENT_REFUSAL, .count = results->unlisted_refusals});
    results->unlisted_refusals = 0;
}

static void relay_frame(void *outbox, uint64_t time_ns, const cf_topic *topic,
                        const cf_frame *frame)
{
    cf_outbox_put(outbox, &(cf_event){.kind = CF_EVENT_RECORD,
                                      .time_ns = time_ns,
                                      .topic = key_of(topic, frame),
                                      .frame = *frame});
}

static void relay_note(void *outbox, uint64_t time_ns, ifc_label_t label, const cf_edr_cause *cause)
{
    cf_outbox_put(
        outbox, &(cf_event){.kind = CF_EVENT_NOTE,
                            .detail = cause->kind,
                            .time_ns = time_ns,
                            .from = cause->from,
                            .to = cause->to,
                            .current = label,
                            .texts = {cause->ecu, cause->operation, cause->message, cause->site}});
}

cf_recorders_relay cf_counts_relay(cf_outbox *outbox)
{
    return (cf_recorders_relay){outbox, relay_frame, relay_note};
}
