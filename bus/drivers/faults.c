#include "bus/drivers/faults.h"

#include <math.h>
#include <stdlib.h>

#include "base/random.h"

enum { ERROR_STEP = 8, PASSIVE_COUNT = 128, BUS_OFF_COUNT = 256, RECOVERY_RUNS = 128 };
enum { FLAG_BITS = 6, DELIMITER_BITS = 8, SUSPEND_BITS = 8, RUN_BITS = 11, AFTER_ACK_BITS = 8 };
enum { NO_ERROR = 1 << 16 }; /* as a bit's place in a frame */

/* Apart from those of ECUs and their sends. */
#define FIRST_STREAM (UINT64_C(1) << 48)

static const cf_controller *end_of(const cf_faulty_bus *self)
{
    return self->controllers + self->controller_count;
}

void cf_faulty_bus_init(cf_faulty_bus *self, const cf_network *network, size_t index,
                        const size_t *ecus, size_t ecu_count, uint64_t seed)
{
    *self = (cf_faulty_bus){.network = network,
                            .index = index,
                            .controllers = cf_alloc(ecu_count, sizeof *self->controllers),
                            .controller_count = ecu_count,
                            .random = cf_random_stream(seed, FIRST_STREAM + index)};
    for (size_t i = 0; i < ecu_count; i++) {
        self->controllers[i].status.ecu = ecus[i];
        cf_sim_init(&self->controllers[i].queue, &network->buses[index]);
    }
}

void cf_faulty_bus_free(cf_faulty_bus *self)
{
    for (size_t i = 0; i < self->controller_count; i++)
        cf_sim_free(&self->controllers[i].queue);
    free(self->controllers);
}

void cf_faulty_bus_offer(cf_faulty_bus *self, const cf_envelope *envelope)
{
    cf_controller *node = self->controllers;
    while (node->status.ecu != envelope->sender)
        node++;
    /* One count for all the queues, so that ages compare between them. */
    node->queue.offers = self->offers++;
    cf_sim_offer(&node->queue, envelope);
}

static void add_fault(cf_fault *all, const cf_fault *fault)
{
    all->bit_error_rate += fault->bit_error_rate * (1 - all->bit_error_rate);
    all->silent |= fault->silent;
    all->stays_off |= fault->stays_off;
    all->needs_ack |= fault->needs_ack;
    all->collisions |= fault->collisions;
}

static void gather_faults(cf_faulty_bus *self, uint64_t now_ns)
{
    self->change_ns = CF_NEVER;
    for (cf_controller *node = self->controllers; node < end_of(self); node++)
        node->faults = (cf_fault){0};
    for (size_t i = 0; i < self->network->fault_count; i++) {
        const cf_fault *fault = &self->network->faults[i];
        if (!(fault->buses & CF_BIT(self->index)) || now_ns >= fault->until_ns)
            continue;
        const bool holds = now_ns >= fault->from_ns;
        const uint64_t change_ns = holds ? fault->until_ns : fault->from_ns;
        self->change_ns = change_ns < self->change_ns ? change_ns : self->change_ns;
        for (cf_controller *node = self->controllers; holds && node < end_of(self); node++)
            if (fault->ecu == CF_EVERY_ECU || fault->ecu == node->status.ecu)
                add_fault(&node->faults, fault);
    }
}

/* All that is wrong with a node, as one fault. Time never steps back. */
static cf_fault faults_of(cf_faulty_bus *self, const cf_controller *node, uint64_t now_ns)
{
    if (now_ns >= self->change_ns)
        gather_faults(self, now_ns);
    return node->faults;
}

static uint64_t nominal_ns(const cf_controller *node, unsigned bits)
{
    return cf_bit_time_ns(node->queue.bit_time, (cf_frame_bits){bits, 0});
}

/* ---- Bus-off. Every frame and error frame ends in one run of recessive bits. ---- */

static uint64_t rejoin_ns(const cf_faulty_bus *self, const cf_controller *node)
{
    return node->runs_left == CF_NEVER
               ? CF_NEVER
               : self->free_ns + (node->runs_left - 1) * nominal_ns(node, RUN_BITS);
}

void cf_faulty_bus_recover(cf_faulty_bus *self, uint64_t now_ns)
{
    for (cf_controller *node = self->controllers; node < end_of(self); node++) {
        if (node->status.state == CF_BUS_OFF && rejoin_ns(self, node) <= now_ns) {
            node->status.state = CF_ERROR_ACTIVE;
            node->status.tec = node->status.rec = 0;
        }
    }
}

static void count_idle_runs(cf_faulty_bus *self, uint64_t now_ns)
{
    for (cf_controller *node = self->controllers; node < end_of(self); node++)
        if (node->status.state == CF_BUS_OFF && node->runs_left != CF_NEVER)
            node->runs_left -= 1 + (now_ns - self->free_ns) / nominal_ns(node, RUN_BITS);
}

/* ---- Arbitration ---- */

uint64_t cf_faulty_bus_due_ns(const cf_faulty_bus *self, uint64_t now_ns)
{
    uint64_t due_ns = CF_NEVER;
    for (cf_controller *node = self->controllers; node < end_of(self); node++) {
        if (!node->queue.waiting.count)
            continue;
        const uint64_t ready_ns =
            node->status.state == CF_BUS_OFF ? rejoin_ns(self, node) : node->ready_ns;
        due_ns = ready_ns < due_ns ? ready_ns : due_ns;
    }
    due_ns = due_ns > self->free_ns ? due_ns : self->free_ns;
    return due_ns > now_ns ? due_ns : now_ns;
}

bool cf_faulty_bus_lose(cf_faulty_bus *self, uint64_t now_ns, cf_envelope *lost)
{
    for (cf_controller *node = self->controllers; node < end_of(self); node++) {
        if (node->queue.waiting.count && faults_of(self, node, now_ns).silent) {
            cf_sim_start(&node->queue, now_ns);
            *lost = *node->queue.on_wire;
            cf_sim_finish(&node->queue);
            return true;
        }
    }
    return false;
}

/* A controller that is error-passive says so in its CAN FD frames. */
static cf_frame offer_of(const cf_controller *node)
{
    cf_frame frame = cf_sim_waiting(&node->queue, 0)->frame;
    if (node->status.state == CF_ERROR_PASSIVE && (frame.flags & CF_FRAME_FD))
        frame.flags |= CF_FRAME_ESI;
    return frame;
}

static bool contends(const cf_controller *node, uint64_t now_ns)
{
    return node->role != CF_ABSENT && node->queue.waiting.count && node->ready_ns <= now_ns;
}

static cf_controller *arbitrate(cf_faulty_bus *self, uint64_t now_ns)
{
    cf_controller *winner = NULL;
    for (cf_controller *node = self->controllers; node < end_of(self); node++) {
        const bool is_absent =
            node->status.state == CF_BUS_OFF || faults_of(self, node, now_ns).silent;
        node->role = is_absent ? CF_ABSENT : CF_RECEIVING;
        if (contends(node, now_ns) &&
            (!winner ||
             cf_heap_precedes(node->queue.waiting.entries[0], winner->queue.waiting.entries[0])))
            winner = node;
    }
    return winner;
}

/* ---- Collisions ---- */

static unsigned arbitration_bits(const cf_frame *frame)
{
    return frame->flags & CF_FRAME_EXTENDED ? 33 : 13;
}

/* The bits after arbitration: the control field, then the data, a byte for each `at`. */
static unsigned byte_at(const cf_frame *frame, unsigned at)
{
    if (at)
        return frame->data[at - 1];
    return (frame->flags & CF_FRAME_FD ? 0x40U : 0) | (frame->flags & CF_FRAME_BRS ? 0x20U : 0) |
           (frame->flags & CF_FRAME_ESI ? 0x10U : 0) | cf_frame_dlc(frame->length) |
           cf_frame_len8_excess(frame);
}

/* Where two frames with one arbitration field first differ, leaving stuff bits aside. */
static unsigned find_difference(const cf_frame *a, const cf_frame *b, bool *a_is_dominant)
{
    const unsigned length = a->flags & CF_FRAME_REMOTE ? 0 : a->length;
    for (unsigned at = 0; at <= length; at++) {
        const unsigned ours = byte_at(a, at), theirs = byte_at(b, at);
        if (ours != theirs) {
            *a_is_dominant = ours < theirs;
            return arbitration_bits(a) + 8 * at + (unsigned)__builtin_clz(ours ^ theirs) - 24 -
                   (a->flags & CF_FRAME_FD ? 0 : 2);
        }
    }
    *a_is_dominant = false;
    return NO_ERROR;
}

/* Nodes with the winner's identifier send too, and the wire shows the most dominant frame. The
 * others see a bit error. Returns the place of the first one that an active error flag follows;
 * a passive flag harms no frame. */
static unsigned collide(cf_faulty_bus *self, cf_controller **winner, uint64_t now_ns)
{
    cf_frame shown = offer_of(*winner);
    bool is_dominant;
    for (cf_controller *node = self->controllers; node < end_of(self); node++) {
        if (!contends(node, now_ns))
            continue;
        const cf_frame frame = offer_of(node);
        if (cf_frame_priority(&frame) != cf_frame_priority(&shown))
            continue;
        node->role = CF_SENDING;
        find_difference(&frame, &shown, &is_dominant);
        if (is_dominant) {
            *winner = node;
            shown = frame;
        }
    }
    unsigned first = NO_ERROR;
    for (cf_controller *node = self->controllers; node < end_of(self); node++) {
        if (node->role != CF_SENDING)
            continue;
        const cf_frame frame = offer_of(node);
        const unsigned place = find_difference(&frame, &shown, &is_dominant);
        node->role = place == NO_ERROR ? CF_SENDING : CF_OVERRUN;
        if (node->status.state == CF_ERROR_ACTIVE && place < first)
            first = place;
    }
    return first;
}

/* ---- An attempt ---- */

/* The place of the first bit to be hit, which has a geometric distribution. */
static unsigned draw_bit_error(cf_faulty_bus *self, double rate)
{
    if (rate <= 0 || rate >= 1)
        return rate <= 0 ? NO_ERROR : 0;
    const double uniform = (double)((cf_random_next(&self->random) >> 11) + 1) * 0x1p-53;
    const double place = log(uniform) / log1p(-rate);
    return place < NO_ERROR ? (unsigned)place : NO_ERROR;
}

static bool has_receiver(const cf_faulty_bus *self)
{
    for (cf_controller *node = self->controllers; node < end_of(self); node++)
        if (node->role == CF_RECEIVING)
            return true;
    return false;
}

/* The first `count` of a frame's bits. Those at the data rate follow the FD control bits. */
static cf_frame_bits first_bits(const cf_frame *frame, cf_frame_bits all, unsigned count)
{
    const unsigned header = arbitration_bits(frame) + 4;
    const unsigned rest = count > header ? count - header : 0;
    const unsigned data = rest < all.data ? rest : all.data;
    return (cf_frame_bits){count - data, data};
}

bool cf_faulty_bus_start(cf_faulty_bus *self, uint64_t now_ns)
{
    cf_faulty_bus_recover(self, now_ns);
    cf_controller *winner = arbitrate(self, now_ns);
    if (!winner)
        return false;
    count_idle_runs(self, now_ns);
    winner->role = CF_SENDING;
    const unsigned collision =
        faults_of(self, winner, now_ns).collisions ? collide(self, &winner, now_ns) : NO_ERROR;

    const cf_fault fault = faults_of(self, winner, now_ns);
    const cf_frame frame = offer_of(winner);
    cf_frame_bits bits = cf_frame_count_bus_bits(&frame, winner->queue.worst_stuffing);
    const unsigned length = bits.nominal + bits.data, ack = length - AFTER_ACK_BITS - 1;
    const unsigned hit = draw_bit_error(self, fault.bit_error_rate);
    const unsigned error = hit < collision ? hit : collision;
    const bool is_heard = has_receiver(self);
    self->lacks_ack = fault.needs_ack && !is_heard && error > ack;
    self->fails = self->lacks_ack || error < length;
    if (self->fails) {
        bits = first_bits(&frame, bits, (self->lacks_ack ? ack : error) + 1);
        /* Receivers answer the first error flag with their own. */
        bits.nominal += (is_heard ? 2U : 1U) * FLAG_BITS + DELIMITER_BITS;
    }
    self->is_busy = true;
    self->end_ns = now_ns + cf_bit_time_ns(winner->queue.bit_time, bits);
    self->free_ns = self->end_ns + winner->queue.intermission_ns;
    for (cf_controller *node = self->controllers; node < end_of(self); node++) {
        if (node->role == CF_SENDING && !self->fails) {
            cf_sim_start(&node->queue, now_ns);
            node->queue.on_wire->frame.flags |= frame.flags & CF_FRAME_ESI;
        }
    }
    return true;
}

static void count_errors(const cf_faulty_bus *self, cf_controller *node)
{
    cf_controller_status *status = &node->status;
    if (node->role == CF_RECEIVING && self->fails) {
        status->rec += status->rec < UINT8_MAX;
    } else if (node->role == CF_RECEIVING) {
        status->rec =
            status->rec >= PASSIVE_COUNT ? PASSIVE_COUNT - 1 : status->rec - !!status->rec;
    } else if (node->role == CF_SENDING && !self->fails) {
        status->tec -= status->tec ? 1 : 0;
        cf_sim_finish(&node->queue);
    } else {
        status->transmit_errors++;
        /* This is what keeps a node that is alone from going bus-off. */
        if (!self->lacks_ack || status->state == CF_ERROR_ACTIVE)
            status->tec += ERROR_STEP;
    }
}

static void update_state(cf_faulty_bus *self, cf_controller *node)
{
    cf_controller_status *status = &node->status;
    const bool is_passive = status->tec >= PASSIVE_COUNT || status->rec >= PASSIVE_COUNT;
    status->state = is_passive ? CF_ERROR_PASSIVE : CF_ERROR_ACTIVE;
    if (is_passive && node->role != CF_RECEIVING)
        node->ready_ns = self->free_ns + nominal_ns(node, SUSPEND_BITS);
    if (status->tec < BUS_OFF_COUNT)
        return;
    status->state = CF_BUS_OFF;
    if (status->bus_offs++ == 0)
        status->first_bus_off_ns = self->end_ns;
    node->runs_left = faults_of(self, node, self->end_ns).stays_off ? CF_NEVER : RECOVERY_RUNS;
}

void cf_faulty_bus_finish(cf_faulty_bus *self)
{
    self->is_busy = false;
    self->error_frames += self->fails;
    for (cf_controller *node = self->controllers; node < end_of(self); node++) {
        if (node->role != CF_ABSENT) {
            count_errors(self, node);
            update_state(self, node);
        }
    }
}
