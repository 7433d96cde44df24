/* The files that a sweep's results depend on. */
#ifndef CF_RUNNER_SWEEP_INPUTS_H
#define CF_RUNNER_SWEEP_INPUTS_H

#include <jansson.h>
#include <sys/stat.h>

#include "runner/scenario/scenario.h"

typedef struct {
    const char *path;
    struct stat seen;
} cf_input;

/* Start it as {0}. */
typedef struct {
    json_t *digests; /* each file's SHA-256, by its path from the scenario's folder */
    json_t *scanned; /* the C files whose headers have been looked for */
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
