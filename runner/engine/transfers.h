/* canflow's own transport: payloads that wait for their link, and the answers to transfers. It
 * works below the guard, on payloads that have been judged. */
#ifndef CF_RUNNER_ENGINE_TRANSFERS_H
#define CF_RUNNER_ENGINE_TRANSFERS_H

#include "runner/engine/engine.h"

/* `timer` is the number of the last of the engine's timers. */
void cf_transfers_open(cf_engine *self, uint32_t timer);
/* Counts what is unfinished at the engine's `end_ns`. */
void cf_transfers_close(cf_engine *self);

/* For a payload that the guard has allowed, as the envelope's topic and label. Takes `bulk`. */
void cf_transfers_enqueue(cf_node *node, const cf_envelope *envelope, cf_bulk *bulk);

/* A frame on a carrier has been sent, or lost: moves on the transfer that it belongs to or answers.
 * Call it once the payloads that it completed have been taken. */
void cf_transfers_move_on(cf_engine *self, const cf_envelope *envelope);
/* The tracker's view of that frame: answers it, if that is due. */
void cf_transfers_answer(cf_engine *self, const cf_piece *piece);
/* The frame's transfer is complete. */
void cf_transfers_note_arrival(cf_engine *self, const cf_envelope *envelope);

/* For the timer, which has left the agenda. */
void cf_transfers_fire(cf_engine *self);

/* Whether the ECU's code makes its own frames of transports, flow control included. */
bool cf_node_has_own_stack(const cf_node *node);

#endif
