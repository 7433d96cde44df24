/* Timers and frames are taken in order of their own times, however late the process is, so an ECU
 * that was held up catches up with the activations that it would have had. */
#include "runner/realtime/ecu_process.h"

#include <sys/prctl.h>
#include <unistd.h>

#include "ecus/process/proxy.h"
#include "runner/realtime/kernel_filter.h"
#include "runner/realtime/send_counts.h"
#include "runner/realtime/tx_queue.h"

enum {
    CHORES_NS = 100000000, /* between looks at the shared state */
    FINISHED_NS = 5000000, /* the same, once only the order to stop is awaited */
    RETRY_NS = 200000,     /* after the kernel would not take a frame */
    /* For an ECU that runs late, a phase and its releases still end within this of their time. */
    MAX_LAG_NS = 500000000,
    FLUSH_NS = 200000000, /* after the end, for frames that wait to be sent */
};
/* And for those that wait to be delivered. */
#define BACKLOG_NS UINT64_C(5000000000)

typedef struct {
    cf_shared_state *shared;
    cf_outbox *outbox;
    cf_results *results;
    const cf_ecu_spec *spec;
    cf_engine engine;
    cf_proxy proxy;
    bool has_sandbox, is_dead;
    cf_sockets sockets;
    cf_tx_queue tx_queue;
    int64_t start_ns, clock_ns, chores_ns;
    int64_t delivered_ns, written_ns; /* of the latest frame; the second is 0 if it is not ours */
    cf_diag diag;
    cf_arena arena;
} ecu_process;

static uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static uint64_t read_clock(ecu_process *self)
{
    self->clock_ns = cf_socketcan_now_ns();
    return cf_shared_state_time_ns(self->shared, self->clock_ns);
}

static void set_time(ecu_process *self, uint64_t time_ns)
{
    const uint64_t real_ns = cf_shared_state_time_ns(self->shared, self->clock_ns),
                   end_ns = self->shared->end_ns;
    for (const cf_phase *phase = &self->engine.network->phases[self->engine.now.phase];
         phase->until_ns + MAX_LAG_NS < real_ns; phase++)
        time_ns = time_ns > phase->until_ns ? time_ns : phase->until_ns;
    time_ns = least(time_ns, end_ns ? end_ns - 1 : 0);
    if (time_ns > self->engine.now.time_ns)
        cf_engine_set_time(&self->engine, time_ns);
}

static void begin_step(ecu_process *self, uint64_t time_ns)
{
    const uint64_t real_ns = cf_shared_state_time_ns(self->shared, self->clock_ns);
    if (real_ns > time_ns + self->outbox->late_ns)
        self->outbox->late_ns = real_ns - time_ns;
    set_time(self, time_ns);
}

/* ---- Sending ---- */

static void before_write(void *context)
{
    ecu_process *self = context;
    read_clock(self);
    set_time(self, self->engine.now.time_ns);
}

static void offer(void *context, const cf_envelope *envelope)
{
    ecu_process *self = context;
    const bool is_by_code = self->engine.nodes[envelope->sender].code && !envelope->replayed;
    if (is_by_code && !self->has_sandbox)
        read_clock(self);
    const bool is_by_sandbox = self->has_sandbox && self->proxy.written_ns;
    int64_t written_ns = is_by_sandbox && self->proxy.written_ns < self->clock_ns
                             ? self->proxy.written_ns
                             : self->clock_ns;
    /* Only a forwarded frame is older than this step. Its latency is end to end. */
    if (!envelope->replayed && envelope->written_ns < self->engine.now.time_ns)
        written_ns = self->start_ns + (int64_t)envelope->written_ns;
    cf_tx_queue_add(&self->tx_queue, envelope, written_ns, self->clock_ns);
}

/* ---- Receiving ---- */

static bool hears(void *context, size_t bus, const cf_envelope *envelope)
{
    const ecu_process *self = context;
    const cf_topic *topic = cf_classifier_find(&self->results->classifier, bus, envelope->frame.id,
                                               envelope->frame.flags);
    return envelope->sender != self->spec->principal.index &&
           cf_kernel_filter_passes(self->results, self->spec, bus, topic);
}

static void report_receipt(void *context, const cf_envelope *envelope, cf_receipt receipt)
{
    const ecu_process *self = context;
    const int64_t delivered_ns =
        self->proxy.delivered_ns ? self->proxy.delivered_ns : self->delivered_ns;
    cf_event event = cf_event_about(envelope);
    event.kind = receipt == CF_REJECTED ? CF_EVENT_REJECTION : CF_EVENT_DELIVERY;
    event.detail = self->written_ns != 0;
    event.count = self->written_ns ? (uint64_t)(delivered_ns - self->written_ns) : 0;
    cf_outbox_put(self->outbox, &event);
}

static void take_frame(ecu_process *self, cf_bus_socket *port)
{
    port->has_frame = false;
    cf_sent_frame entry;
    const bool is_ours = cf_sent_frames_claim(&port->reader, &port->frame, port->time_ns, &entry);
    const uint64_t time_ns = cf_shared_state_time_ns(self->shared, port->time_ns),
                   end_ns = self->shared->end_ns;
    if (port->time_ns < self->start_ns || (!is_ours && time_ns >= end_ns) ||
        cf_shared_state_time_ns(self->shared, self->clock_ns) > end_ns + BACKLOG_NS)
        return;

    cf_envelope *envelope = &entry.envelope;
    if (!is_ours)
        *envelope = cf_outside_envelope(self->engine.network, time_ns);
    envelope->frame = port->frame;
    envelope->topic = cf_results_find_flow(self->results, port->bus, &port->frame)->topic;
    envelope->replayed = false;
    /* A sandbox reads the clock itself. */
    if (!self->has_sandbox)
        read_clock(self);
    else if (port->time_ns > self->clock_ns)
        self->clock_ns = port->time_ns;
    self->delivered_ns = self->clock_ns;
    self->written_ns = is_ours ? entry.written_ns : 0;
    begin_step(self, time_ns);
    self->proxy.written_ns = self->proxy.delivered_ns = 0;
    cf_engine_deliver(&self->engine, envelope);
}

/* ---- The loop ---- */

static void notice_death(ecu_process *self)
{
    const cf_ecu_result *result = &self->results->ecus[self->spec->principal.index];
    const cf_proxy *sandbox = &self->proxy;
    const cf_fate fate = result->ending ? result->fate : sandbox->fate;
    if (self->is_dead || fate == CF_FATE_ALIVE)
        return;
    self->is_dead = true;
    cf_counts_send_all(self->outbox, self->results);
    cf_outbox_put(self->outbox,
                  &(cf_event){.kind = CF_EVENT_END,
                              .detail = fate,
                              .time_ns = self->engine.now.time_ns,
                              .texts = {result->ending ? result->ending : sandbox->ending,
                                        result->ended_at}});
}

static void do_chores(ecu_process *self)
{
    self->chores_ns = self->clock_ns + CHORES_NS;
    cf_counts_send_all(self->outbox, self->results);
    if (self->has_sandbox)
        cf_proxy_is_alive(&self->proxy);
}

/* When the next timer is due, if that is within the run. */
static uint64_t next_due(ecu_process *self)
{
    /* The engine ends a run with its own replay, but here the other ECUs have a say. */
    self->engine.end_ns = self->shared->end_ns;
    const uint64_t due_ns = cf_engine_due_ns(&self->engine);
    return due_ns < self->engine.end_ns && !self->tx_queue.is_closed && !self->is_dead ? due_ns
                                                                                       : CF_NEVER;
}

static int64_t next_deadline(ecu_process *self, uint64_t now_ns)
{
    const uint64_t end_ns = self->shared->end_ns;
    uint64_t until_ns = now_ns + (self->tx_queue.waiting     ? RETRY_NS
                                  : self->tx_queue.is_closed ? FINISHED_NS
                                                             : CHORES_NS);
    until_ns = least(until_ns, next_due(self));
    if (!self->tx_queue.is_closed && (now_ns < end_ns || !self->tx_queue.waiting))
        until_ns = least(until_ns, end_ns);
    return until_ns > now_ns ? self->start_ns + (int64_t)until_ns : 0;
}

/* Returns false when the run is over for this ECU. */
static bool step(ecu_process *self)
{
    const uint64_t now_ns = read_clock(self);
    const bool is_stopped = self->shared->stop_ns != CF_NEVER;
    cf_tx_queue_move(&self->tx_queue, self->clock_ns);
    if (self->clock_ns >= self->chores_ns)
        do_chores(self);
    notice_death(self);
    self->outbox->has_replayed = !self->engine.replay_work;
    if (self->is_dead && !self->tx_queue.waiting)
        return false;

    cf_bus_socket *port =
        cf_sockets_peek(&self->sockets, self->clock_ns, next_deadline(self, now_ns), &self->diag);
    const uint64_t frame_ns =
        port ? cf_shared_state_time_ns(self->shared, port->time_ns) : CF_NEVER;
    const uint64_t due_ns = next_due(self), end_ns = self->shared->end_ns;
    const uint64_t next_ns = least(frame_ns, due_ns);
    if (now_ns >= end_ns && next_ns >= end_ns &&
        (!self->tx_queue.waiting || now_ns > end_ns + FLUSH_NS))
        self->outbox->is_finished = self->tx_queue.is_closed = true;

    if (port && self->is_dead) {
        port->has_frame = false;
    } else if (port && frame_ns <= due_ns) {
        take_frame(self, port);
    } else if (due_ns != CF_NEVER && (due_ns <= now_ns || due_ns <= read_clock(self))) {
        begin_step(self, due_ns);
        self->proxy.written_ns = 0;
        cf_engine_fire(&self->engine);
    } else {
        set_time(self, least(now_ns, next_ns));
    }
    self->outbox->time_ns = self->engine.now.time_ns;
    return !is_stopped || frame_ns <= self->shared->stop_ns;
}

static void run(ecu_process *self)
{
    self->outbox->is_ready = true;
    while (!self->shared->start_ns && !self->shared->status)
        usleep(2000);
    self->start_ns = self->shared->start_ns;
    while (cf_socketcan_now_ns() < self->start_ns)
        cf_sleep_until(self->start_ns);
    if (self->shared->status || self->shared->interrupt)
        return;
    read_clock(self);
    cf_engine_start(&self->engine);
    while (!self->shared->status && !self->engine.has_failed && !self->sockets.has_failed &&
           step(self))
        continue;
    self->tx_queue.is_closed = true;
    cf_tx_queue_move(&self->tx_queue, self->clock_ns);
    if (self->has_sandbox)
        cf_proxy_is_alive(&self->proxy);
    notice_death(self);
}

/* ---- The start and the end ---- */

static cf_status open_sockets(ecu_process *self, const int64_t *clock_offsets_ns)
{
    cf_status status = CF_OK;
    for (size_t bus = 0; status == CF_OK && bus < self->results->scenario->network.bus_count;
         bus++) {
        if (!cf_ecu_is_on_bus(self->spec, bus))
            continue;
        const cf_socketcan_options options =
            cf_kernel_filter_make(self->results, self->spec, bus, &self->arena);
        status = cf_sockets_open(&self->sockets, bus, &options, &self->diag);
        cf_bus_socket *port = self->sockets.by_bus[bus];
        port->socket.clock_offset_ns = clock_offsets_ns[bus];
        port->reader.sent = &self->shared->sent_by_bus[bus];
        port->reader.bus = bus;
        port->reader.context = self;
        port->reader.hears = hears;
    }
    return status;
}

/* Proved code needs no wall round it, and `off` enforces nothing. */
static bool needs_sandbox(const cf_ecu_process_setting *setting)
{
    const cf_guard *guard = &setting->results->guard;
    const cf_ecu_spec *spec = setting->spec;
    return cf_ecu_has_code(spec) && guard->filters &&
           !setting->build->programs[spec->principal.index].path &&
           (guard->checks || spec->principal.raw ||
            setting->build->unproved[spec->principal.index]);
}

static cf_status live(ecu_process *self, const cf_ecu_process_setting *setting)
{
    if (self->has_sandbox)
        cf_proxy_init(&self->proxy, &setting->build->images[self->spec->principal.index],
                      &self->clock_ns, before_write, self);
    const cf_engine_options options = {
        .build = setting->build,
        .recorders = cf_recorders_make_relay(cf_counts_relay(self->outbox)),
        .only = self->spec,
        .on_receipt = report_receipt,
        .receipt_context = self,
        .interrupt = &self->shared->interrupt,
    };
    cf_status status = cf_engine_open(&self->engine, self->results, &options,
                                      (cf_driver){.context = self, .offer = offer}, &self->diag);
    if (status == CF_OK)
        status = open_sockets(self, setting->clock_offsets_ns);
    if (status == CF_OK)
        run(self);
    self->engine.has_failed |= status != CF_OK || self->sockets.has_failed || self->shared->status;
    const bool has_failed = self->engine.has_failed;
    self->engine.end_ns = self->shared->end_ns == CF_NEVER ? 0 : self->shared->end_ns;
    const cf_status closed = cf_engine_close(&self->engine);
    cf_counts_send_all(self->outbox, self->results);
    if (self->has_sandbox)
        cf_proxy_free(&self->proxy);
    status = status == CF_OK ? closed : status;
    return status == CF_OK && has_failed ? CF_ENVIRONMENT : status;
}

void cf_ecu_process_main(const cf_ecu_process_setting *setting)
{
    ecu_process self = {.shared = setting->shared,
                        .outbox = &setting->shared->outboxes[setting->spec->principal.index],
                        .results = setting->results,
                        .spec = setting->spec,
                        .has_sandbox = needs_sandbox(setting)};
    self.tx_queue =
        (cf_tx_queue){.engine = &self.engine, .sockets = &self.sockets, .outbox = self.outbox};
    prctl(PR_SET_NAME, cf_arena_printf(&self.arena, "ecu:%s", self.spec->name));
    prctl(PR_SET_TIMERSLACK, 1UL);
    /* A program opens the memory that it shares with this process through /proc. */
    if (setting->build->programs[self.spec->principal.index].path)
        prctl(PR_SET_DUMPABLE, 1);

    const cf_status status = live(&self, setting);
    if (status == CF_OK || cf_shared_state_fail(self.shared, status))
        cf_diag_flush(&self.diag, stderr);
    self.outbox->has_replayed = true;
    self.outbox->is_finished = true;
    fflush(stdout);
    _exit((int)status);
}
