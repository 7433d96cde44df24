/* What a trial sends to the ECU: payloads of its messages, with pauses between them. */
#ifndef CF_RUNNER_HUNT_SEQUENCE_H
#define CF_RUNNER_HUNT_SEQUENCE_H

#include "runner/scenario/scenario.h"

enum { CF_MAX_STEPS = 768, CF_MAX_SEQUENCE_BYTES = 16 << 10, CF_MAX_STEP_BYTES = 4095 };

/* A message that the ECU can be given, and who sends it. */
typedef struct {
    const cf_send_spec *send;
    size_t sender;
} cf_input;

/* The scenario of the trials. Its first ECU is the one under test, and the others send each of its
 * inputs once. */
typedef struct {
    const cf_scenario *scenario;
    cf_input *inputs;
    size_t input_count;
    uint64_t slot_ns; /* the least time from one step to the next */
} cf_ground;

cf_ground cf_ground_make(const cf_scenario *scenario, cf_arena *arena);

typedef enum {
    CF_PAUSE_NONE,
    CF_PAUSE_TICK,
    CF_PAUSE_FEW_TICKS,
    CF_PAUSE_MANY_TICKS,
    CF_PAUSE_SECOND,
    CF_PAUSE_TIMEOUT, /* longer than those of the usual protocols */
    CF_PAUSE_PHASE,
    CF_PAUSE_KINDS
} cf_pause;

typedef struct {
    uint16_t input, length;
    uint8_t pause; /* before it */
    uint8_t *data; /* in the sequence's pool, with room for at least a frame */
} cf_step;

typedef struct {
    cf_step steps[CF_MAX_STEPS];
    size_t count;
    uint8_t last_pause;
    size_t used;
    uint8_t pool[CF_MAX_STEPS * CF_FD_MAX_LENGTH + 4 * CF_MAX_SEQUENCE_BYTES];
} cf_sequence;

/* Adds a step of zeros before the one at `place`. NULL if there is no room. */
cf_step *cf_sequence_insert(cf_sequence *self, size_t place, size_t input, size_t length);
void cf_sequence_remove(cf_sequence *self, size_t place, size_t count);

/* Any bytes are some sequence. */
void cf_sequence_decode(cf_sequence *self, const cf_ground *ground, const uint8_t *bytes,
                        size_t size);
/* Writes as many steps as fit CF_MAX_SEQUENCE_BYTES, and returns their size. */
size_t cf_sequence_encode(const cf_sequence *self, uint8_t *bytes);

/* Gives each step's time, and returns the run's duration. */
uint64_t cf_sequence_schedule(const cf_sequence *self, const cf_ground *ground,
                              uint64_t times_ns[CF_MAX_STEPS]);

/* The lengths that a step of this input can have. */
size_t cf_input_least_length(const cf_input *self);
size_t cf_input_most_length(const cf_input *self);

#endif
