/* Running scenarios from tests, and reading their JSON. */
#ifndef CF_TESTS_RUNNER_RIG_H
#define CF_TESTS_RUNNER_RIG_H

#include <jansson.h>

#include "tests/harness/test.h"

/* Five lines: a second of one bus at 500k, with low below left and right, and those below high. */
#define SCENARIO_HEAD                                             \
    "canflow: 1\n"                                                \
    "duration: 1s\n"                                              \
    "lattice: {order: [[low, left, high], [low, right, high]]}\n" \
    "buses:\n"                                                    \
    "  b: {bitrate: 500k, data_bitrate: 2M}\n"

typedef struct {
    test_output output;
    json_t *json;      /* NULL if it printed none */
    const char *trace; /* NULL if it wrote none */
} scenario_run;

/* Writes s.yaml in the test's directory, and runs it with --json and --out. */
scenario_run run_scenario(const char *yaml, const char *mode);
scenario_run run_scenario_file(const char *path, const char *mode);

/* Follows a path such as "messages/Speed/delivered/motor". In a list, a step is an index or the
 * value of an item's "name". NULL if there is nothing there. */
json_t *json_at(const json_t *root, const char *path);
/* 0 if there is nothing there, but only the last step may be missing. */
double number_at(scenario_run run, const char *path);
const char *text_at(scenario_run run, const char *path);

size_t count_lines_with(const char *text, const char *part);

#endif
