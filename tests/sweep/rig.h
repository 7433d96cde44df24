/* Sweeps in tests. */
#ifndef CF_TESTS_SWEEP_RIG_H
#define CF_TESTS_SWEEP_RIG_H

#include "tests/runner/rig.h"

/* Its payloads, and so its stuff bits and its load, depend on the seed. */
#define NOISY_SCENARIO                                                 \
    SCENARIO_HEAD                                                      \
    "messages:\n"                                                      \
    "  M: {id: 1, length: 4, signals: {v: {start: 0, bits: 32}}}\n"    \
    "  Low: {id: 2, length: 0}\n"                                      \
    "ecus:\n"                                                          \
    "  x: {send: [{message: M, every: 10ms, signals: {v: random}}]}\n" \
    "  spy: {label: left, send: [{message: Low, every: 100ms}]}\n"

/* Twelve runs. */
#define GRID "--set", "buses.b.bitrate=250k,500k", "--modes", "off,dynamic", "--seeds", "3"

/* Sweeps s.yaml into a folder of the test's. */
#define SWEEP(folder, ...) \
    CANFLOW("sweep", test_path("s.yaml"), "--out", test_path(folder), __VA_ARGS__)

/* Everything in the two folders is the same, byte for byte. */
#define EXPECT_SAME_FOLDERS(a, b) \
    EXPECT_STATUS(RUN("diff", "-r", "-x", "shard-*", test_path(a), test_path(b)), 0)

static inline json_t *read_json(const char *name)
{
    static json_t *kept; /* until the test ends */
    kept = kept ? kept : json_array();
    json_t *root = json_load_file(test_path(name), 0, NULL);
    ASSERT_TRUE(root);
    json_array_append_new(kept, root);
    return root;
}

#endif
