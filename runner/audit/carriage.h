/* What each ECU's code can carry from one message to another, as the prover finds it. */
#ifndef CF_RUNNER_AUDIT_CARRIAGE_H
#define CF_RUNNER_AUDIT_CARRIAGE_H

#include "runner/compile/build.h"

typedef struct cf_carriage cf_carriage;

/* The prover is asked about an ECU only once a question is about it. */
cf_carriage *cf_carriage_new(const cf_scenario *scenario, const cf_build *build);
void cf_carriage_free(cf_carriage *self);

/* Whether the code of the ECU is known to keep some messages apart. */
bool cf_carriage_is_known(cf_carriage *self, size_t ecu);
/* Whether its writes of `to` can depend on `from`; or, with NULL for that, on anything. */
bool cf_carriage_allows(cf_carriage *self, size_t ecu, const cf_topic *from, const cf_topic *to);

#endif
