/* A set of a scenario's ECUs. Start it as {0}. */
#ifndef CF_RUNNER_AUDIT_CROWD_H
#define CF_RUNNER_AUDIT_CROWD_H

#include "runner/scenario/scenario.h"

enum { CF_CROWD_WORDS = CF_MAX_ECUS / 64 };

typedef struct {
    uint64_t words[CF_CROWD_WORDS];
} cf_crowd;

static inline void cf_crowd_add(cf_crowd *self, size_t ecu)
{
    self->words[ecu / 64] |= CF_BIT(ecu % 64);
}

static inline void cf_crowd_remove(cf_crowd *self, size_t ecu)
{
    self->words[ecu / 64] &= ~CF_BIT(ecu % 64);
}

static inline bool cf_crowd_has(const cf_crowd *self, size_t ecu)
{
    return self->words[ecu / 64] & CF_BIT(ecu % 64);
}

#endif
