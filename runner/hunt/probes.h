/* What ECU code that was built for a hunt tells of itself: the edges that it takes, and what it
 * compares. The compiler's calls have no context, so this state belongs to the process. */
#ifndef CF_RUNNER_HUNT_PROBES_H
#define CF_RUNNER_HUNT_PROBES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    CF_PROBE_EDGES = 1 << 13, /* the first counters; the others are of equal variables */
    CF_PROBE_COUNTERS = 2 * CF_PROBE_EDGES,
    CF_PROBE_HINTS = 512,
    CF_HINT_BYTES = 16,
    CF_HINT_OF_REALS = UINT8_MAX,
    CF_MAX_CODE_BYTES = 1 << 24
};

/* For gcc and clang alike, each up to a NULL. */
extern const char *const cf_probe_compile_flags[], *const cf_probe_link_flags[];
/* What a block of such code calls. */
#define CF_PROBE_OF_BLOCK "__sanitizer_cov_trace_pc"

/* Two things that the code found unequal. An input that has one may get further with the other. */
typedef struct {
    uint32_t counter; /* that would count their being equal */
    uint8_t size;     /* of a pair of texts; 0 for whole numbers; or CF_HINT_OF_REALS */
    size_t steps;     /* of the sequence, that had been sent by then */
    uint64_t numbers[2];
    uint8_t texts[2][CF_HINT_BYTES];
} cf_hint;

static inline bool cf_hint_wants_constant(const cf_hint *self)
{
    return self->counter < CF_PROBE_EDGES;
}

typedef struct {
    bool is_on;
    uintptr_t home; /* of the code */
    uint8_t
        *reached; /* a bit for each of the CF_MAX_CODE_BYTES from there, set after a block's call */
    size_t steps; /* that have been sent */
    uint32_t last_block;
    uint8_t counters[CF_PROBE_COUNTERS];
    uint16_t first_steps[CF_PROBE_COUNTERS]; /* `steps`, when each first counted */
    cf_hint hints[CF_PROBE_HINTS];           /* the latest for each counter */
    size_t hint_count;
    uint16_t hint_places[CF_PROBE_COUNTERS];
} cf_probe_state;

extern cf_probe_state cf_probes;

void cf_probes_clear(void);
/* Counts something that is no edge, known by any number. */
void cf_probes_count(uint64_t feature);

#endif
