/* The result of one proof. */
#ifndef CF_RUNNER_COMPILE_RULING_H
#define CF_RUNNER_COMPILE_RULING_H

#include "runner/compile/flows.h"
#include "runner/output/stored.h"

typedef enum {
    CF_ANSWER_UNKNOWN,
    CF_ANSWER_PROVED,
    CF_ANSWER_REFUTED,
    CF_ANSWER_INAPPLICABLE, /* ghost cannot run it */
    CF_ANSWER_RAW,
    CF_ANSWER_COUNT
} cf_answer;

extern const char *const cf_answer_names[CF_ANSWER_COUNT];

typedef struct {
    cf_severity severity;
    cf_place place;
    const char *text;
} cf_remark;

/* A test in the proved code, which stops the ECU if it fails. */
typedef struct {
    cf_place place;
    const char *kind;
} cf_code_guard;

/* {0} is unknown. It owns all that it points to. */
typedef struct {
    cf_answer answer, obligations, noninterference; /* the whole, and its two parts */
    bool assumes_memory_safety;
    bool varies_by_build; /* a source tests the mode or the compiler */
    const char *object;   /* the code that was proved, if it was asked for */
    bool is_safe_to_run;  /* every call that the code can reach is modelled */
    const char *witness;  /* a scenario whose run refutes it */
    size_t *releases;     /* the numbers of those relied on */
    const char **entries;
    cf_remark *remarks;
    cf_code_guard *guards;
    size_t release_count, entry_count, remark_count, guard_count;
    const cf_flows *flows; /* NULL if the prover could not follow the code */
    cf_arena arena;
} cf_ruling;

cf_ruling cf_ruling_of(cf_answer answer);
void cf_ruling_free(cf_ruling *self);

/* An obligation fails. A refutation stays one. */
void cf_ruling_fail(cf_ruling *self, cf_answer answer);
void cf_ruling_rely_on(cf_ruling *self, size_t release);
void cf_ruling_say(cf_ruling *self, cf_severity severity, cf_place place, const char *format, ...)
    CF_PRINTF(4, 5);
void cf_ruling_report(const cf_ruling *self, cf_diag *diag);

/* The form in which the prover answers, and `canflow verify --json` prints. */
cf_ruling cf_ruling_from_json(const json_t *json);
json_t *cf_ruling_to_json(const cf_ruling *self);

#endif
