/* Memory that outlasts an activation. */
#ifndef CF_VERIFY_EXEC_REGION_H
#define CF_VERIFY_EXEC_REGION_H

#include "verify/exec/shape.h"

#define BROKEN_SEAL                                                                               \
    "a labeled value was changed or forged from outside the library; use only the operations of " \
    "ifc.h on it, and copy it whole"

typedef struct {
    term word, mark;
    term level; /* the join of the labels around it */
} reading;

typedef struct {
    unsigned object;
    shape shape;
    domain *words, *marks; /* for each field; NULL where code outside the proof sets them */
    reading *before;
    unsigned position; /* of the parameter that points to it */
} region;

/* Writes any values that the domains allow into the region's object, and sets `before`. */
void region_fill(prover *self, region *filled, unsigned origin);
/* The fields' values now, for the caller to free. */
reading *region_read(prover *self, const region *read);
/* Makes outputs of the fields that changed. Plain ones are seen at `level`, and references at
 * `ref_level`. Where the activation did not happen, they are as `before`. */
void region_emit(prover *self, const region *changed, const reading *after, term level,
                 term ref_level);
void region_free(region *self);

#endif
