/* A checked and immutable scenario. */
#ifndef CF_RUNNER_SCENARIO_SCENARIO_H
#define CF_RUNNER_SCENARIO_SCENARIO_H

#include "base/version.h"
#include "bus/policy/guard.h"
#include "ecus/spec.h"

enum { CF_MAX_ECUS = 1024, CF_MAX_TOPICS = 50000 };

/* What is counted of each message's writes. */
typedef enum { CF_WRITTEN, CF_SENT, CF_REFUSED, CF_RELEASED, CF_DROPPED, CF_PENDING } cf_outcome;
enum { CF_OUTCOME_COUNT = CF_PENDING + 1 };
extern const char *const cf_outcome_names[CF_OUTCOME_COUNT];

/* One claim. An entry of `expect` makes one for each thing that it names. */
typedef struct {
    const struct cf_expectation_kind *kind;
    const char *name;   /* the user's, or NULL */
    size_t entry;       /* its place in `expect` */
    const void *detail; /* what only its kind needs */
    double min, max;
    const cf_topic *topic; /* NULL unless it is about a message */
    size_t bus, ecu;       /* SIZE_MAX if it is about none; a message gives its bus */
    const cf_signal *signal;
    const struct cf_condition *conditions; /* all the signals that it names */
    size_t condition_count;
    bool is_matched; /* a glob, and not its name, chose its message or ECU */
    const struct cf_other_identifiers *others; /* unless NULL, it stands for these too */
    uint64_t from_ns, until_ns;                /* 0 and CF_NEVER unless it names a window */
    uint64_t at_ns;                            /* of a signal; CF_NEVER for all of its values */
    uint64_t phases;                           /* CF_ALL_PHASES unless it names some */
    bool has_source;                           /* it is only about what one J1939 address sends */
    uint8_t source;
    unsigned modes; /* a bit for each that it names; 0 for all */
    cf_place place;
} cf_expectation;

typedef struct {
    const char *path, *name;
    uint64_t duration_ns; /* CF_NEVER: until the command ends, or every replay has been sent */
    uint64_t seed;
    int64_t start_time_us;
    cf_network network;
    const cf_ecu_spec *ecus;
    size_t ecu_count;
    const cf_expectation *expectations;
    size_t expectation_count;
    const struct cf_yaml *document;    /* as it was loaded, with all that it includes */
    const struct cf_named_file *files; /* all that it names, the last first */
    const struct cf_override *overrides;
    size_t override_count;
    cf_arena arena;
} cf_scenario;

typedef struct cf_named_file {
    const char *path;
    const struct cf_named_file *next;
} cf_named_file;

/* A value to use in place of the file's: {"buses.b.bitrate", "250k"}. The value is YAML. */
typedef struct cf_override {
    const char *path, *value;
} cf_override;

/* What follows `--`. It is borrowed for as long as the scenario lasts. */
typedef struct {
    const char *const *argv;
    int output; /* as in cf_program_spec */
} cf_scenario_command;

/* Reports as many errors as it can. Free the scenario whatever it returns. */
cf_status cf_scenario_load(cf_scenario *self, const char *path, cf_diag *diag);
cf_status cf_scenario_load_with(cf_scenario *self, const char *path, const cf_override *overrides,
                                size_t override_count, cf_diag *diag);
/* `command` may be NULL. */
cf_status cf_scenario_load_for(cf_scenario *self, const char *path, const cf_override *overrides,
                               size_t override_count, const cf_scenario_command *command,
                               cf_diag *diag);
void cf_scenario_free(cf_scenario *self);

#endif
