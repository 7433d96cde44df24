/* Changes to a sequence that know its messages and signals, and what the code compared them with.
 */
#ifndef CF_RUNNER_HUNT_MUTATE_H
#define CF_RUNNER_HUNT_MUTATE_H

#include "runner/hunt/probes.h"
#include "runner/hunt/sequence.h"

typedef struct {
    const cf_ground *ground;
    /* By input: a send of the user's scenario, for usual payloads and checksums; or NULL. */
    const cf_send_spec **examples;
    /* libFuzzer's own changes to bytes. */
    size_t (*mutate_bytes)(uint8_t *bytes, size_t size, size_t max_size);
    uint64_t random;
} cf_mutator;

cf_mutator cf_mutator_make(const cf_ground *ground, const cf_scenario *origin, uint64_t seed,
                           cf_arena *arena);

/* One change at random. The latest trial's hints are among its sources. */
void cf_mutate(cf_mutator *self, cf_sequence *sequence);

/* Adds a step with a new payload before `place`. */
void cf_mutate_insert(cf_mutator *self, cf_sequence *sequence, size_t place, size_t input);
/* Adds a step of another sequence before `place`. */
void cf_mutate_borrow(cf_sequence *sequence, size_t place, const cf_step *step);
/* Adds copies of a step after it, which count up in the bits `mask` of the byte `at`, as the pieces
 * of a transfer do. */
void cf_mutate_repeat(cf_sequence *sequence, size_t step, size_t times, size_t at, uint8_t mask);
/* Puts what the code wanted, plus `nudge`, in the place where the sequence has what the code found.
 * Of several such places it skips the latest `skipped`. False if there is none. */
bool cf_mutate_by_hint(cf_mutator *self, cf_sequence *sequence, const cf_hint *hint, size_t skipped,
                       int nudge);

#endif
