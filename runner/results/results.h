/* What a run counted. Its size depends on the scenario, not on the run's length. */
#ifndef CF_RUNNER_RESULTS_RESULTS_H
#define CF_RUNNER_RESULTS_RESULTS_H

#include "base/histogram.h"
#include "base/index.h"
#include "bus/drivers/faults.h"
#include "bus/policy/classifier.h"
#include "bus/policy/delivery.h"
#include "ecus/host/host.h"
#include "runner/results/timeline.h"
#include "runner/results/watcher.h"
#include "runner/scenario/scenario.h"

typedef struct {
    uint64_t delivered, withheld;
    uint64_t rejected; /* by authentication */
    uint64_t forged;   /* of those delivered, the ones that a raw node sent */
    uint64_t masked;   /* of those delivered, the ones that had signals hidden */
} cf_receipts;

/* Rejections are counted with their origin. */
static inline void cf_receipts_add(cf_receipts *self, cf_receipt receipt, uint64_t count)
{
    self->withheld += receipt == CF_WITHHELD ? count : 0;
    self->delivered += cf_receipt_is_given(receipt) ? count : 0;
    self->masked += receipt == CF_MASKED ? count : 0;
}

/* What one raw node sent of one message. */
typedef struct cf_forgery {
    size_t ecu;
    uint64_t sent;
    cf_receipts *receipts; /* by place in the flow's `receivers` */
    struct cf_forgery *next;
} cf_forgery;

/* A frame counts in the phase in which it was written. */
typedef struct {
    uint64_t outcomes[CF_OUTCOME_COUNT];
    cf_histogram latency_ns;
    cf_receipts *receipts;    /* by place in the flow's `receivers` */
    uint64_t longest_wait_ns; /* of the frames that were pending at the end */
} cf_tally;

/* One topic's traffic. */
typedef struct {
    const cf_topic *topic;
    cf_tally *tallies; /* one, or one for each phase if an expectation asks */
    bool by_phase;
    bool is_verbatim; /* as cf_delivery_is_verbatim */
    cf_watcher *watchers;
    cf_forgery *forgeries;
    uint64_t wrong_length;  /* frames */
    uint64_t *breaks;       /* by cf_break, once a transfer has broken */
    uint64_t outside, lost; /* on SocketCAN: other programs' frames, and ours that went missing */

    /* Found at the first frame. The first `listener_count` have C code. */
    uint16_t *receivers;
    size_t receiver_count, listener_count;

    /* Frames in a row with one sender, label and tally reach the same ECUs, so they are counted
     * together, and receivers without code cost nothing per frame. */
    struct {
        uint64_t frames;
        ifc_label_t label;
        uint32_t sender;
        cf_tally *tally;
    } batch;
} cf_flow;

/* Refusals that differ only in their time. */
typedef struct {
    size_t ecu;
    cf_refusal refusal;
    uint64_t count, first_ns, last_ns;
    cf_timeline timeline;
} cf_refusal_group;

/* The ignition cycle that the run added to an ECU's recorder file. */
typedef struct {
    const char *head; /* of the file's chain, in hex; NULL if there is no file */
    uint32_t cycle;
    uint64_t events;
} cf_recording;

typedef struct {
    cf_fate fate;
    uint64_t ended_ns;
    const char *ending;   /* how it ended, unless it is alive */
    const char *ended_at; /* and the "file:line" where, if that is known */
    const char *remedy;   /* for its fault, unless the usual one fits */
    const char *unproved; /* as in cf_build */
    bool is_proved, assumes_memory_safety;
    bool is_watched;        /* by views, to the end of the run */
    struct cf_watch *watch; /* NULL if it can leak nothing; see leaks.h */
    bool has_views;
    uint64_t recorded;
    cf_recording recording;
} cf_ecu_result;

typedef struct {
    uint64_t frames;
    uint64_t busy_ns[CF_MAX_PHASES]; /* intermissions included */
    cf_flow *remainder;
    uint64_t error_frames;
    cf_controller_status *controllers; /* if the scenario has faults */
    size_t controller_count;
} cf_bus_result;

typedef struct {
    const cf_expectation *expectation;
    enum { CF_CLAIM_MET, CF_CLAIM_FAILED, CF_CLAIM_SKIPPED } state;
    const char *claim;                /* "MotorConfig: sent is 20" */
    const char *finding;              /* "it is 100" */
    const struct cf_failure *failure; /* NULL unless it failed in a run */
    struct json_t *more;              /* NULL, or more fields for its JSON, which the results own */
    bool is_untested;                 /* its caveat is that nothing put it to the test */
    bool is_excused;                  /* skipped, as a run on SocketCAN cannot tell */
    bool has_caveat;                  /* met, but the finding says what that rests on */
} cf_verdict;

typedef struct {
    const cf_scenario *scenario;
    cf_mode mode;
    cf_guard guard;
    uint64_t seed;
    uint64_t end_ns;
    bool interrupted, passed;
    struct cf_measurement *measurement;       /* NULL if the run was simulated */
    const struct cf_coverage_total *coverage; /* NULL unless it was asked for */
    struct json_t *audit;                     /* the flows and findings, if they were asked for */
    struct json_t *inputs;                    /* likewise the files that it was made from */

    cf_flow **flows; /* by their topics' indices; the scenario's topics come first */
    size_t flow_count, flow_capacity;
    cf_classifier classifier;
    const char *recorder_directory; /* NULL if the run keeps no recorder files */
    struct cf_source_flow *source_flows;

    bool splits_new_flows; /* by phase */

    cf_bus_result *buses;
    cf_ecu_result *ecus;
    struct cf_watch *watches; /* the memory of theirs */
    size_t watch_count;
    uint64_t *release_uses;
    cf_timeline *release_timelines;
    void **monitors;      /* one for each expectation; NULL if its kind needs none */
    cf_verdict *verdicts; /* likewise, once judged */

    cf_refusal_group **refusals;
    size_t refusal_count, refusal_capacity;
    cf_index refusals_by_hash;
    uint64_t unlisted_refusals; /* past the limit on groups */

    cf_arena arena;
} cf_results;

void cf_results_init(cf_results *self, const cf_scenario *scenario, cf_mode mode, uint64_t seed);
void cf_results_free(cf_results *self);

/* ---- Counting ---- */

/* Makes a flow for each topic that the classifier has gained. */
void cf_results_add_flows(cf_results *self);

static inline cf_flow *cf_results_flow(cf_results *self, const cf_topic *topic)
{
    if (topic->index >= self->flow_count)
        cf_results_add_flows(self);
    return self->flows[topic->index];
}

/* The flow of a frame's identifier, which is new if nothing declares it. */
static inline cf_flow *cf_results_find_flow(cf_results *self, size_t bus, const cf_frame *frame)
{
    return cf_results_flow(self, cf_classify(&self->classifier, bus, frame->id, frame->flags));
}

/* The flow that an expectation of a message is about, which may be that of one sender alone. */
cf_flow *cf_results_flow_of_claim(const cf_results *self, const cf_expectation *claim);

static inline size_t cf_results_tally_count(const cf_results *self, const cf_flow *flow)
{
    return flow->by_phase ? self->scenario->network.phase_count : 1;
}

static inline cf_tally *cf_flow_tally(const cf_flow *self, unsigned phase)
{
    return &self->tallies[self->by_phase ? phase : 0];
}

/* For a frame that is still pending at `end_ns`. */
static inline void cf_tally_note_wait(cf_tally *self, uint64_t written_ns, uint64_t end_ns)
{
    if (end_ns > written_ns + self->longest_wait_ns)
        self->longest_wait_ns = end_ns - written_ns;
}

/* Counts a payload whose last frame ends now, with its deliveries and, if simulated, its latency.
 */
void cf_results_count_sent(cf_results *self, cf_flow *flow, const cf_envelope *envelope,
                           const cf_payload *heard, uint64_t now_ns);
/* Takes back the deliveries of the frame just counted, for a caller who counts each of them. */
static inline void cf_flow_uncount_deliveries(cf_flow *self)
{
    self->batch.frames--;
}
/* If `sender` is a raw node, its record for this flow; else NULL. */
cf_forgery *cf_results_find_forgery(cf_results *self, cf_flow *flow, uint32_t sender);
/* Adds what `delivered` and `withheld` do not say of a frame that the guard admitted to `ecu`. */
void cf_results_count_origin(cf_results *self, cf_flow *flow, unsigned phase, uint32_t sender,
                             size_t ecu, bool is_rejected);
/* Adds a time in which the bus was busy to its load. */
static inline void cf_results_count_busy(cf_results *self, size_t bus, uint64_t from_ns,
                                         uint64_t end_ns)
{
    const cf_network *network = &self->scenario->network;
    uint64_t *busy_ns = self->buses[bus].busy_ns;
    for (const cf_phase *phase = network->phases; from_ns < end_ns; phase++, busy_ns++) {
        const uint64_t until_ns = phase->until_ns < end_ns ? phase->until_ns : end_ns;
        if (from_ns < until_ns) {
            *busy_ns += until_ns - from_ns;
            from_ns = until_ns;
        }
    }
}
void cf_results_count_refusal(cf_results *self, size_t ecu, const cf_refusal *refusal,
                              cf_mark when);
void cf_results_count_release(cf_results *self, size_t release, cf_mark when);
/* Nothing is delivered to the ECU after this. */
void cf_results_end_ecu(cf_results *self, size_t ecu, cf_fate fate, const char *ending,
                        uint64_t time_ns);
/* Completes the counts. Call it before any of the functions below. */
void cf_results_finish(cf_results *self, uint64_t end_ns);

/* ---- Reading, for a set of phases ---- */

uint64_t cf_results_outcome(const cf_results *self, const cf_flow *flow, cf_outcome outcome,
                            uint64_t phases);
/* `place` is in the flow's `receivers`. */
cf_receipts cf_results_receipts(const cf_results *self, const cf_flow *flow, size_t place,
                                uint64_t phases);
/* Adds the flow's latencies to `into`. */
void cf_results_latency(const cf_results *self, const cf_flow *flow, uint64_t phases,
                        cf_histogram *into);
double cf_results_load(const cf_results *self, size_t bus, uint64_t phases);
uint64_t cf_results_default_label_frames(const cf_results *self);

#endif
