#include "runner/results/transfers.h"

cf_origin cf_envelope_origin(const cf_envelope *self)
{
    return (cf_origin){self->label, self->written_ns, self->sender,
                       self->phase, self->maker,      self->replayed};
}

cf_envelope cf_transfer_envelope(const cf_transfer *self)
{
    return (cf_envelope){.written_ns = self->origin.written_ns,
                         .topic = self->name.topic,
                         .label = self->name.label,
                         .sender = self->origin.sender,
                         .phase = self->origin.phase};
}

static bool is_from_outside(const cf_results *self, const cf_transfer *transfer)
{
    return transfer->origin.sender >= self->scenario->ecu_count;
}

/* Whether no one else counts the transfer's write, and what comes of it. */
static bool is_left_to_wire(const cf_results *self, const cf_transfer *transfer)
{
    return transfer->origin.maker != CF_MADE_BY_SENDER && !is_from_outside(self, transfer);
}

static uint64_t *outcomes_of(cf_results *self, const cf_transfer *transfer)
{
    return cf_flow_tally(cf_results_flow(self, transfer->name.topic), transfer->origin.phase)
        ->outcomes;
}

void cf_results_count_transfer(cf_results *self, const cf_transfer *transfer)
{
    outcomes_of(self, transfer)[CF_WRITTEN] += is_left_to_wire(self, transfer);
    cf_results_flow(self, transfer->name.topic)->outside += is_from_outside(self, transfer);
}

static void count_break(void *context, const cf_topic *topic, cf_break cause,
                        const cf_transfer *transfer)
{
    cf_results *self = context;
    cf_flow *flow = cf_results_flow(self, topic);
    if (!flow->breaks)
        flow->breaks = CF_ARENA_NEW(&self->arena, uint64_t, CF_BREAK_COUNT);
    flow->breaks[cause]++;
    if (transfer && is_left_to_wire(self, transfer)) {
        outcomes_of(self, transfer)[CF_WRITTEN]++;
        outcomes_of(self, transfer)[CF_DROPPED]++;
    }
}

cf_tracker cf_results_make_tracker(cf_results *self)
{
    return (cf_tracker){.classifier = &self->classifier, .on_break = count_break, .context = self};
}

void cf_results_count_pending(cf_results *self, const cf_envelope *envelope, uint64_t end_ns)
{
    cf_tally *tally = cf_flow_tally(cf_results_flow(self, envelope->topic), envelope->phase);
    tally->outcomes[CF_PENDING]++;
    cf_tally_note_wait(tally, envelope->written_ns, end_ns);
}

void cf_results_count_unfinished(cf_results *self, cf_tracker *tracker, uint64_t end_ns)
{
    cf_tracker_expire(tracker, end_ns);
    for (size_t i = 0; i < tracker->count; i++) {
        const cf_transfer *transfer = tracker->transfers[i];
        if (!transfer->inflow.is_open || !is_left_to_wire(self, transfer))
            continue;
        const cf_envelope envelope = cf_transfer_envelope(transfer);
        cf_results_count_transfer(self, transfer);
        cf_results_count_pending(self, &envelope, end_ns);
    }
}

uint64_t cf_flow_broken(const cf_flow *self)
{
    uint64_t count = 0;
    for (size_t i = 0; self->breaks && i < CF_BREAK_COUNT; i++)
        count += self->breaks[i];
    return count;
}
