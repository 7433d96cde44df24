/* What a kind of expectation provides, and what the kinds share. A new kind is a file in this
 * folder and a row in kinds.h; max_load.c is a short example, and data.c one that watches. */
#ifndef CF_RUNNER_EXPECT_KIND_H
#define CF_RUNNER_EXPECT_KIND_H

#include "runner/expect/kinds.h"
#include "runner/results/measurement.h"
#include "runner/scenario/loader.h"

/* What an entry names. Its kinds load once for each, with that in `topic`, `bus` or `ecu`. */
typedef enum { CF_OF_MESSAGE, CF_OF_BUS, CF_OF_ECU, CF_OF_NETWORK } cf_subject;

/* A glob also covers the identifiers that only the run brings up. */
typedef struct cf_other_identifiers {
    const char *pattern;
    uint64_t buses;
} cf_other_identifiers;

typedef struct {
    const cf_yaml *name;
    bool has_matched;
} cf_signal_search;

/* The claims of a scenario, while it loads. */
typedef struct {
    cf_loader *loader;
    cf_expectation *items;
    size_t count, capacity;
    size_t first_new_topic; /* those from here on are identifiers that only expectations name */
    const cf_yaml *warned_at;

    /* The entry that is being read, and the subject that its kinds are being read for. */
    const cf_yaml *entry;
    size_t first_of_subject;    /* of `items` */
    const cf_topic *matched;    /* that subject, if it is a message that a glob chose */
    bool lacks_signal;          /* which such a message may */
    cf_signal_search *searches; /* the signals that were looked for in the glob's messages */
    size_t search_count, search_capacity;
} cf_claims;

typedef struct cf_expectation_kind {
    const char *key;       /* that asks for it */
    const char *more_keys; /* that may go with that one, with spaces between; or NULL */
    cf_subject subject;
    int variant; /* for kinds that share their functions */

    /* Adds the claims that the key's `value` makes. `claim` has all that the entry gives them. */
    void (*load)(cf_claims *claims, cf_expectation claim, const cf_yaml *value);
    /* "Speed: sent is 20" */
    const char *(*word)(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena);
    /* Unless NULL: whether this one payload meets the claim. Such a kind can go with `after`. */
    bool (*holds)(const cf_expectation *claim, const cf_sight *sight);
    /* Unless NULL: starts to watch the run, and returns what `judge` gets as `monitor`. */
    void *(*watch)(cf_results *results, const cf_expectation *claim);
    /* Unless NULL: why this run on SocketCAN cannot tell, or NULL if it can. */
    const char *(*excuse)(const cf_results *results, const cf_expectation *claim);
    /* Fills the verdict's state and finding. NULL for a kind that the audit words and judges. */
    void (*judge)(cf_results *results, const cf_expectation *claim, void *monitor,
                  cf_verdict *verdict);
} cf_expectation_kind;

/* ---- load.c ---- */

void cf_claims_add(cf_claims *self, cf_expectation claim, const cf_yaml *node);
/* Warns once, however many subjects the node is read for. */
void cf_claims_warn(cf_claims *self, const cf_yaml *node, const char *format, ...) CF_PRINTF(3, 4);
/* As cf_load_topic, with a warning for an identifier that nothing could send. */
const cf_topic *cf_claims_load_message(cf_claims *self, const cf_yaml *node, uint64_t buses);

static inline bool cf_claim_has_window(const cf_expectation *self)
{
    return self->from_ns || self->until_ns != CF_NEVER;
}

/* ---- named_signals.c ---- */

typedef struct {
    const cf_signal **items;
    size_t count;
} cf_signal_set;

/* The signals of a name, a glob or a list. A message that a glob chose may have none of them. */
cf_signal_set cf_claims_load_signals(cf_claims *self, const cf_yaml *node, const cf_topic *topic);
/* Reports each name that none of the glob's messages had. */
void cf_claims_end_searches(cf_claims *self, const cf_yaml *pattern);
/* Makes it the claim's one signal, and returns its condition, which asks nothing yet. */
struct cf_condition *cf_claim_name_signal(cf_expectation *self, const cf_signal *signal,
                                          cf_arena *arena);
void cf_claim_add_condition(cf_expectation *self, const struct cf_condition *condition,
                            cf_arena *arena);

/* ---- counts.c: claims that a number lies from `min` to `max` ---- */

/* These serve as a kind's `load`: for a number or {min, max}, and for a map of those by ECU. */
void cf_claims_add_count(cf_claims *self, cf_expectation claim, const cf_yaml *node);
void cf_claims_add_ecu_counts(cf_claims *self, cf_expectation claim, const cf_yaml *node);

typedef const char *cf_amount_writer(double value, cf_arena *arena);
cf_amount_writer cf_amount_plain, cf_amount_time; /* the second takes nanoseconds */
/* "5", "at most 5" or "from 1 to 5". */
const char *cf_range_word(double min, double max, cf_amount_writer *amount, cf_arena *arena);
/* "SUBJECT: WHAT during PHASES from 1 s until 2 s PREDICATE" */
const char *cf_claim_word(const cf_scenario *scenario, const cf_expectation *claim,
                          const char *what, const char *predicate, cf_arena *arena);
/* The same, with "is RANGE". */
const char *cf_claim_word_range(const cf_scenario *scenario, const cf_expectation *claim,
                                const char *what, cf_amount_writer *amount, cf_arena *arena);
/* Judges the verdict's claim on the number that was found. */
void cf_verdict_compare(cf_verdict *self, double found, cf_amount_writer *amount, cf_arena *arena);
/* Gives a claim that is met the caveat that nothing put it to the test. `reason` may be NULL. */
void cf_verdict_note_untested(cf_verdict *self, const char *reason, cf_arena *arena);

/* ---- outcomes.c ---- */

/* "no Speed was written", if none was written or sent in the claim's phases; else NULL. */
const char *cf_claim_find_silence(cf_results *results, const cf_expectation *claim);
/* Likewise, if the mode enforces nothing, and the claim does not name it. */
const char *cf_claim_find_no_guard(const cf_results *results, const cf_expectation *claim);
/* The excuse of a kind that only the message's writer can tell. */
const char *cf_claim_excuse_writer(const cf_results *results, const cf_expectation *claim);

#endif
