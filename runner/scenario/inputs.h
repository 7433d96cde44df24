/* The files that a scenario's results depend on. */
#ifndef CF_RUNNER_SCENARIO_INPUTS_H
#define CF_RUNNER_SCENARIO_INPUTS_H

#include <jansson.h>
#include <sys/stat.h>

#include "runner/scenario/scenario.h"

/* The ECU's sources, and the headers of the user's that they may include. */
cf_names cf_inputs_of_code(const cf_ecu_spec *ecu, cf_arena *arena);

/* A list of {"path", "sha256"}: the scenario's own file, then the others by their paths from its
 * folder. A pipe has no digest. `digests`, which may be NULL, has those that are known. */
json_t *cf_inputs_json(const cf_scenario *scenario, const json_t *digests);

typedef struct {
    const char *path;
    struct stat seen;
} cf_input;

/* Those of a sweep, which must not change while it runs. Start it as {0}. */
typedef struct {
    json_t *digests; /* each file's SHA-256, by its path from the scenario's folder */
    cf_input *files;
    size_t count, capacity;
    cf_arena arena;
} cf_inputs;

/* Adds the scenario's own file, all that it names, and the headers of its ECUs' C. */
cf_status cf_inputs_add(cf_inputs *self, const cf_scenario *scenario, cf_diag *diag);
/* An error if a file has been written since it was added. */
cf_status cf_inputs_check(const cf_inputs *self, cf_diag *diag);
void cf_inputs_free(cf_inputs *self);

/* `text` without the scenario's folder at its start, and so the same on every machine. */
const char *cf_inputs_localize(const char *scenario_path, const char *text);

#endif
