/* The wiring: buses, the ECUs on them, and the path in question. Both take the JSON of an audit or
 * a run, and one of its claims or answers, or NULL. */
#ifndef CF_RUNNER_AUDIT_PICTURE_H
#define CF_RUNNER_AUDIT_PICTURE_H

#include <jansson.h>

#include "base/text.h"

/* The first question of the command line; else the first claim of no flow that fails, or else the
 * first that was judged; else NULL. */
const json_t *cf_picture_subject(const json_t *result);

void cf_picture_svg(const json_t *result, const json_t *subject, cf_text *out);
/* In Graphviz's language, for those who want a layout of their own. */
void cf_picture_dot(const json_t *result, const json_t *subject, cf_text *out);

#endif
