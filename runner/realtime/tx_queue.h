/* The frames that an ECU has written, on their way to the kernel. */
#ifndef CF_RUNNER_REALTIME_TX_QUEUE_H
#define CF_RUNNER_REALTIME_TX_QUEUE_H

#include "runner/engine/engine.h"
#include "runner/realtime/shared_state.h"
#include "runner/realtime/sockets.h"

/* The first `gone` frames have left, but count against the ECU's `queue` until its step ends.
 * So a burst overflows as on the simulated bus, though vcan takes any frame at once. */
typedef struct {
    struct cf_outgoing *frames;
    size_t count, gone, capacity;
} cf_bus_queue;

/* Set the first three, and start the rest as zeros. It lasts as long as its process. */
typedef struct {
    cf_engine *engine;
    cf_sockets *sockets;
    cf_outbox *outbox;
    bool is_closed; /* then what waits is pending, and is not sent */
    size_t waiting; /* in all queues */
    cf_bus_queue queues[CF_MAX_BUSES];
} cf_tx_queue;

/* Times are on the driver's clock. The frame's latency counts from `written_ns`. */
void cf_tx_queue_add(cf_tx_queue *self, const cf_envelope *envelope, int64_t written_ns,
                     int64_t now_ns);

/* Between steps: sends what the kernel will take, and tells the engine of all that has gone. */
void cf_tx_queue_move(cf_tx_queue *self, int64_t now_ns);

#endif
