#include "runner/audit/timing.h"

#include <stdlib.h>

#include "bus/policy/secoc.h"
#include "ecus/behaviours/send.h"
#include "runner/audit/transfer_timing.h"
#include "runner/expect/judge.h"
#include "runner/expect/kinds.h"

/* As a number of frames. Times a frame's length, it is past the horizon and cannot overflow. */
#define UNBOUNDED (UINT64_C(1) << 32)
#define HORIZON_NS UINT64_C(1000000000000)

/* A bus that is all but full can take very long to settle, and then gets no bound. */
enum { MAX_STEPS = 20000000, MAX_ROUNDS = 32 };

/* The frames of one write. */
typedef struct stream {
    const cf_write *write;
    uint64_t rank;     /* its bus, then its priority */
    uint64_t frame_ns; /* with the intermission */
    uint64_t every_ns; /* the least time between two; 0 if there is no such limit */
    struct stream **sources;
    size_t source_count;
    bool is_visited, has_total;

    /* For a segmented topic, whose arrivals and times are those of payloads. Its flow control is a
     * second stream, which only delays others. */
    const cf_transfer_cost *transfer;
    const cf_pieces *pieces;
    struct stream *payloads;

    uint64_t response_ns, total_ns; /* on its own bus, and end to end; or CF_NEVER */
    const char *why_none;
} stream;

typedef struct {
    const cf_graph *graph;
    const cf_network *network;
    cf_guard guard;
    stream *streams; /* by rank */
    size_t count;
    uint64_t steps;
    cf_arena *arena;
} analysis;

static uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static uint64_t most(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* ---- The streams ---- */

static uint64_t worst_frame_ns(const cf_bus *bus, const cf_frame *frame)
{
    const cf_bit_time bit_time = cf_bit_time_make(bus->bitrate, bus->data_bitrate);
    return cf_bit_time_ns(bit_time, cf_frame_count_worst_bits(frame)) +
           cf_bit_time_ns(bit_time, (cf_frame_bits){CF_INTERMISSION_BITS, 0});
}

static uint64_t longest_frame_ns(const analysis *self, const cf_write *write)
{
    const cf_topic *topic = write->topic;
    const cf_bus *bus = &self->network->buses[topic->bus];
    const unsigned length = topic->undeclared ? CF_CLASSIC_MAX_LENGTH : topic->message.length;
    cf_frame frame = {.flags = topic->message.flags,
                      .length = (uint8_t)least(length, CF_FD_MAX_LENGTH)};
    const cf_send_spec *send = write->send;
    if (send && !topic->is_reworked)
        frame = send->frame;
    if (topic->secoc)
        cf_secoc_pad(&frame);
    cf_guard_seal(&self->guard, topic, topic->label, &frame);
    /* A log's frames need not be as declared. */
    if (write->means == CF_BY_REPLAY)
        frame = (cf_frame){.flags = CF_FRAME_EXTENDED | CF_FRAME_FD, .length = CF_FD_MAX_LENGTH};
    return worst_frame_ns(bus, &frame);
}

/* False if the write is taken never to happen. */
static bool find_period(const cf_write *write, uint64_t *every_ns)
{
    const cf_ecu_spec *ecu = write->ecu;
    *every_ns = write->forward ? write->forward->min_interval_ns
                : write->send  ? write->send->every_ns
                               : 0;
    if (write->means != CF_BY_CODE || !ecu->assumptions)
        return write->means != CF_BY_SEND || !write->send || !cf_send_is_silent(write->send);
    for (size_t i = 0; i < ecu->assumption_count; i++)
        if (ecu->assumptions[i].topic == write->topic)
            *every_ns = ecu->assumptions[i].every_ns;
    return *every_ns;
}

static int compare_streams(const void *a, const void *b)
{
    const stream *left = a, *right = b;
    if (left->rank != right->rank)
        return left->rank < right->rank ? -1 : 1;
    return (left->write > right->write) - (left->write < right->write);
}

static void add_pieces(analysis *self, stream found, const cf_pieces *pieces)
{
    const size_t bus = found.write->topic->bus;
    found.pieces = pieces;
    found.rank = (uint64_t)bus << 32 | pieces->first;
    found.frame_ns = worst_frame_ns(&self->network->buses[bus], &pieces->longest);
    if (pieces->count)
        self->streams[self->count++] = found;
}

static bool is_flow_control(const stream *self)
{
    return self->transfer && self->pieces == &self->transfer->answers;
}

/* The writes that differ only in their label are one to `assume_every`. */
static bool repeats_last(const analysis *self, const cf_write *write)
{
    const cf_write *last = self->count ? self->streams[self->count - 1].write : NULL;
    return last && write->means == CF_BY_CODE && last->means == CF_BY_CODE &&
           last->ecu == write->ecu && last->topic == write->topic;
}

static void link_payloads(analysis *self)
{
    for (stream *of = self->streams; of < self->streams + self->count; of++)
        for (stream *other = self->streams; of->transfer && !of->payloads; other++)
            of->payloads = other->write == of->write && !is_flow_control(other) ? other : NULL;
}

static void list_streams(analysis *self)
{
    const cf_graph *graph = self->graph;
    self->streams = CF_ARENA_NEW(self->arena, stream, 2 * graph->write_count);
    for (size_t i = 0; i < graph->write_count; i++) {
        const cf_write *write = &graph->writes[i];
        const cf_frame frame = {.id = write->topic->message.id,
                                .flags = write->topic->message.flags};
        stream found = {.write = write,
                        .rank = (uint64_t)write->topic->bus << 32 | cf_frame_priority(&frame)};
        if (write->is_condition || write->means == CF_BY_PIECES ||
            !find_period(write, &found.every_ns) || !cf_graph_live_phases(graph, write) ||
            repeats_last(self, write))
            continue;
        if (write->topic->message.is_segmented && write->means != CF_BY_REPLAY) {
            const cf_transfer_cost cost = cf_transfer_cost_of(graph, write, self->arena);
            found.transfer = cf_arena_copy(self->arena, &cost, sizeof cost);
            add_pieces(self, found, &found.transfer->data);
            add_pieces(self, found, &found.transfer->answers);
            continue;
        }
        found.frame_ns = longest_frame_ns(self, write);
        self->streams[self->count++] = found;
    }
    qsort(self->streams, self->count, sizeof *self->streams, compare_streams);
    link_payloads(self);
}

static void link_sources(analysis *self, stream *forward, stream **room)
{
    const cf_write *write = forward->write;
    for (size_t i = 0; i < self->count; i++)
        if (self->streams[i].write->topic == write->forward->from &&
            !is_flow_control(&self->streams[i]) && self->streams[i].write->ecu != write->ecu)
            room[forward->source_count++] = &self->streams[i];
    forward->sources = cf_arena_copy(self->arena, room, forward->source_count * sizeof(void *));
}

/* The most frames that a stream can queue in a window, which holds its start but not its end. */
static uint64_t count_arrivals(analysis *self, stream *of, uint64_t window_ns)
{
    self->steps++;
    const uint64_t limit =
        of->every_ns ? least((window_ns + of->every_ns - 1) / of->every_ns, UNBOUNDED) : UNBOUNDED;
    /* In a ring of gateways, a frame goes round for ever. */
    if (!of->write->forward || of->is_visited || self->steps > MAX_STEPS)
        return limit;
    of->is_visited = true;
    uint64_t sum = 0;
    for (size_t i = 0; i < of->source_count && sum < limit; i++) {
        stream *source = of->sources[i];
        sum += source->response_ns == CF_NEVER
                   ? UNBOUNDED
                   : count_arrivals(self, source, window_ns + source->response_ns);
    }
    of->is_visited = false;
    return least(sum, limit);
}

/* The same in frames. Those of a payload can come at any time until it has gone. */
static uint64_t count_frames(analysis *self, stream *of, uint64_t window_ns)
{
    if (!of->transfer)
        return count_arrivals(self, of, window_ns);
    const uint64_t jitter_ns = of->payloads->response_ns;
    if (jitter_ns == CF_NEVER)
        return UNBOUNDED;
    return least(of->pieces->count * count_arrivals(self, of->payloads, window_ns + jitter_ns),
                 UNBOUNDED);
}

static bool is_in_lane(const stream *self, const stream *of)
{
    return self->transfer && of->transfer && self->transfer->lane == of->transfer->lane;
}

/* ---- One stream on its bus ---- */

/* The streams that can win against one, and it among them. Others with its identifier count too. */
typedef struct {
    stream *own, *first, *end;
    uint64_t blocking_ns; /* by a frame of lower priority that has just begun */
    uint64_t bit_ns;
} level;

static uint64_t demand_ns(analysis *self, const level *at, uint64_t window_ns, bool with_own)
{
    uint64_t sum_ns = 0;
    for (stream *other = at->first; other < at->end && sum_ns <= HORIZON_NS; other++)
        if ((with_own || other != at->own) && !is_in_lane(other, at->own))
            sum_ns += count_frames(self, other, window_ns) * other->frame_ns;
    return sum_ns;
}

/* The least time from `from_ns` up that is `base_ns` plus the demand within it; or CF_NEVER. */
static uint64_t settle_ns(analysis *self, const level *at, uint64_t base_ns, uint64_t from_ns,
                          bool with_own)
{
    while (from_ns <= HORIZON_NS && self->steps <= MAX_STEPS) {
        const uint64_t next_ns =
            base_ns + demand_ns(self, at, from_ns + (with_own ? 0 : at->bit_ns), with_own);
        if (next_ns <= from_ns)
            return from_ns;
        from_ns = next_ns;
    }
    return CF_NEVER;
}

/* How soon after the first frame the one numbered `instance` can be queued. */
static uint64_t earliest_arrival_ns(analysis *self, stream *of, uint64_t instance, uint64_t high_ns)
{
    uint64_t low_ns = 0;
    while (instance && low_ns < high_ns) {
        const uint64_t middle_ns = low_ns + (high_ns - low_ns) / 2;
        if (count_arrivals(self, of, middle_ns + 1) > instance)
            high_ns = middle_ns;
        else
            low_ns = middle_ns + 1;
    }
    return low_ns;
}

/* Every instance in the busy period is examined, as the first is not always the worst. */
static uint64_t respond_ns(analysis *self, const level *at)
{
    stream *own = at->own;
    if (demand_ns(self, at, HORIZON_NS, true) > HORIZON_NS)
        return CF_NEVER;
    const uint64_t busy_ns = settle_ns(self, at, at->blocking_ns, own->frame_ns, true);
    if (busy_ns == CF_NEVER)
        return CF_NEVER;
    const uint64_t instances = count_arrivals(self, own, busy_ns);
    uint64_t worst_ns = 0, start_ns = 0;
    for (uint64_t q = 0; q < instances; q++) {
        start_ns = settle_ns(self, at, at->blocking_ns + q * own->frame_ns, start_ns, false);
        if (start_ns == CF_NEVER)
            return CF_NEVER;
        const uint64_t end_ns = start_ns + own->frame_ns;
        worst_ns = most(worst_ns, end_ns - earliest_arrival_ns(self, own, q, end_ns));
    }
    return worst_ns;
}

static const char *explain(analysis *self, const level *at)
{
    self->steps = 0;
    for (stream *other = at->first; other < at->end; other++) {
        const cf_write *write = other->write;
        if (count_frames(self, other, 1) < UNBOUNDED)
            continue;
        if (other->transfer && count_arrivals(self, other->payloads, 1) < UNBOUNDED) {
            if (is_in_lane(other, at->own))
                continue;
            return cf_arena_printf(self->arena, "the transfers of %s have none",
                                   write->topic->full_name);
        }
        if (write->means == CF_BY_REPLAY)
            return cf_arena_printf(self->arena, "'%s' replays a log", write->ecu->name);
        if (write->forward && write->forward->reply)
            return cf_arena_printf(self->arena, "'%s' answers each %s, whose rate has no bound",
                                   write->ecu->name, write->forward->from->full_name);
        return cf_arena_printf(self->arena, "'%s' may write %s at any rate; give it '%s'",
                               write->ecu->name, write->topic->full_name,
                               write->forward ? "min_interval" : "assume_every");
    }
    return "the bus is full at its priority";
}

/* For a frame of the stream that has this rank. */
static level find_level(const analysis *self, stream *own, uint64_t rank)
{
    const size_t bus = own->write->topic->bus;
    level at = {own, own, own, .bit_ns = 1000000000 / self->network->buses[bus].bitrate};
    while (at.first > self->streams && at.first[-1].write->topic->bus == bus)
        at.first--;
    const stream *end = self->streams + self->count;
    at.end = at.first;
    while (at.end < end && at.end->rank <= rank)
        at.end++;
    for (const stream *lower = at.end; lower < end && lower->write->topic->bus == bus; lower++)
        at.blocking_ns = most(at.blocking_ns, lower->frame_ns);
    return at;
}

/* ---- Transfers ---- */

static level find_level_of_pieces(const analysis *self, stream *own, const cf_pieces *pieces)
{
    return find_level(self, own, (uint64_t)own->write->topic->bus << 32 | pieces->last);
}

/* A lane has one frame on the bus at a time. The one before can hold up others, which then come
 * first, so it counts as blocking. */
static uint64_t pieces_ns(analysis *self, stream *own, const cf_pieces *pieces)
{
    const uint64_t frame_ns =
        worst_frame_ns(&self->network->buses[own->write->topic->bus], &pieces->longest);
    level at = find_level_of_pieces(self, own, pieces);
    for (const stream *other = self->streams; other < self->streams + self->count; other++)
        at.blocking_ns =
            is_in_lane(other, own) ? most(at.blocking_ns, other->frame_ns) : at.blocking_ns;
    const uint64_t start_ns = pieces->count ? settle_ns(self, &at, at.blocking_ns, 0, false) : 0;
    return start_ns == CF_NEVER ? HORIZON_NS + 1 : pieces->count * (start_ns + frame_ns);
}

/* Payloads take their lane in turn, so each has gone by the end of the lane's busy period. */
static uint64_t respond_in_lane_ns(analysis *self, stream *own)
{
    for (uint64_t busy_ns = 1, next_ns = 0;; busy_ns = next_ns, next_ns = 0) {
        for (stream *other = self->streams; other < self->streams + self->count; other++) {
            if (!is_in_lane(other, own) || is_flow_control(other))
                continue;
            const cf_transfer_cost *cost = other->transfer;
            const uint64_t each_ns = pieces_ns(self, other, &cost->data) +
                                     pieces_ns(self, other, &cost->answers) + cost->pause_ns;
            const uint64_t count = count_arrivals(self, other, busy_ns);
            own->why_none = cost->why_none;
            if (cost->why_none || count > HORIZON_NS / each_ns ||
                (next_ns += count * each_ns) > HORIZON_NS)
                return CF_NEVER;
        }
        if (next_ns <= busy_ns)
            return busy_ns;
    }
}

/* Returns whether its response time grew. */
static bool update(analysis *self, stream *own, bool must_settle)
{
    if (own->response_ns == CF_NEVER || is_flow_control(own))
        return false;
    const level at = own->transfer ? find_level_of_pieces(self, own, own->pieces)
                                   : find_level(self, own, own->rank);
    const bool is_faulty = cf_graph_has_errors(self->graph, own->write->topic->bus);
    self->steps = 0;
    const uint64_t response_ns = is_faulty       ? CF_NEVER
                                 : own->transfer ? respond_in_lane_ns(self, own)
                                                 : respond_ns(self, &at);
    if (response_ns <= own->response_ns)
        return false;
    own->response_ns = must_settle ? CF_NEVER : response_ns;
    if (own->response_ns == CF_NEVER && !own->why_none)
        own->why_none = is_faulty ? "errors can delay it without limit" : explain(self, &at);
    return true;
}

/* ---- End to end ---- */

static uint64_t total_ns(stream *of)
{
    const cf_forward_spec *forward = of->write->forward;
    if (of->has_total || of->is_visited)
        return of->has_total ? of->total_ns : CF_NEVER;
    of->is_visited = true;
    uint64_t before_ns = 0;
    for (size_t i = 0; forward && cf_forward_is_end_to_end(forward) && i < of->source_count; i++)
        before_ns = most(before_ns, total_ns(of->sources[i]) + forward->delay_ns);
    of->is_visited = false;
    of->has_total = true;
    if (before_ns >= CF_NEVER && !of->why_none)
        of->why_none = "its source has none";
    return of->total_ns = least(before_ns + of->response_ns, CF_NEVER);
}

static void set_deadlines(const cf_scenario *scenario, cf_mode mode, cf_bound *bounds)
{
    for (size_t i = 0; i < scenario->network.topic_count; i++)
        bounds[i].deadline_ns = CF_NEVER;
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_expectation *claim = &scenario->expectations[i];
        if (claim->kind != &cf_expect_max_latency || !cf_judge_applies(claim, mode))
            continue;
        uint64_t *deadline_ns = &bounds[claim->topic->index].deadline_ns;
        *deadline_ns = least(*deadline_ns, (uint64_t)claim->max);
    }
}

static cf_bound *collect(analysis *self, cf_mode mode)
{
    cf_bound *bounds = CF_ARENA_NEW(self->arena, cf_bound, self->graph->topic_count);
    uint64_t *periods_ns = CF_ARENA_NEW(self->arena, uint64_t, self->graph->topic_count);
    for (stream *of = self->streams; of < self->streams + self->count; of++) {
        const size_t topic = of->write->topic->index;
        if (!of->response_ns ||
            (of->write->topic->is_carrier && of->write->topic->undeclared && !of->write->send))
            continue;
        bounds[topic].is_sent = true;
        bounds[topic].worst_ns = most(bounds[topic].worst_ns, total_ns(of));
        bounds[topic].why_none = of->why_none ? of->why_none : bounds[topic].why_none;
        if (!of->write->forward && !of->write->ecu->principal.raw && of->every_ns)
            periods_ns[topic] =
                least(periods_ns[topic] ? periods_ns[topic] : CF_NEVER, of->every_ns);
    }
    set_deadlines(self->graph->scenario, mode, bounds);
    for (size_t i = 0; i < self->network->topic_count; i++) {
        if (bounds[i].deadline_ns == CF_NEVER && periods_ns[i])
            bounds[i].deadline_ns = periods_ns[i];
        if (!bounds[i].is_sent) {
            bounds[i].worst_ns = CF_NEVER;
            bounds[i].why_none = "nothing sends it";
        }
    }
    return bounds;
}

cf_bound *cf_timing_analyse(const cf_graph *graph, cf_mode mode, cf_arena *arena)
{
    const cf_network *network = &graph->scenario->network;
    analysis self = {graph, network, cf_guard_make(mode, &network->lattice), .arena = arena};
    list_streams(&self);
    stream **room = CF_ARENA_NEW(arena, stream *, self.count);
    bool has_jitter = false;
    for (size_t i = 0; i < self.count; i++) {
        has_jitter |= self.streams[i].transfer != NULL;
        if (self.streams[i].write->forward) {
            link_sources(&self, &self.streams[i], room);
            has_jitter = true;
        }
    }
    /* Response times only grow, so what still grows after many rounds is given no bound. */
    bool has_grown = true;
    for (unsigned round = 0; has_grown && (has_jitter || !round); round++) {
        has_grown = false;
        for (size_t i = 0; i < self.count; i++)
            has_grown |= update(&self, &self.streams[i], round >= MAX_ROUNDS);
    }
    return collect(&self, mode);
}
