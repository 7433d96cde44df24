/* Failures in the words of a compiler. Nothing here is trusted: a fault in it changes no verdict.
 */
#ifndef CF_VERIFY_EXPLAIN_EXPLAIN_H
#define CF_VERIFY_EXPLAIN_EXPLAIN_H

#include "verify/check/check.h"

extern const explainer explanations;

#endif
