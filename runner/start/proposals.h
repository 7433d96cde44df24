/* Labels that the names in a database suggest. They are guesses, for a person to confirm. */
#ifndef CF_RUNNER_START_PROPOSALS_H
#define CF_RUNNER_START_PROPOSALS_H

#include "base/text.h"
#include "bus/database/database.h"

enum { CF_PROPOSED_TAGS = 5 };
extern const char *const cf_proposed_tags[CF_PROPOSED_TAGS];

/* Start it as {0}. */
typedef struct {
    cf_text rules[CF_PROPOSED_TAGS]; /* lines for `labels`, each a comment */
    size_t counts[CF_PROPOSED_TAGS]; /* of messages */
} cf_proposals;

/* `bus` is NULL if the scenario has only one. */
void cf_proposals_add(cf_proposals *self, const cf_database *database, const char *bus);
/* Appends the rules, under a line that says what to do with them; nothing if there are none. */
void cf_proposals_write(const cf_proposals *self, cf_text *out);
void cf_proposals_free(cf_proposals *self);

#endif
