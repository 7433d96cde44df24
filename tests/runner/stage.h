/* The engine in the test's own process, on one bus. The test plays the code of each ECU that has
 * `source: e.c`, and the driver, which sends frames in the order of their writes, 1 us apart. */
#ifndef CF_TESTS_RUNNER_STAGE_H
#define CF_TESTS_RUNNER_STAGE_H

#include "runner/engine/node.h"
#include "tests/harness/test.h"

#define STAGE_LATTICE "canflow: 1\nlattice: {tags: [a, b]}\n"
#define STAGE_HEAD STAGE_LATTICE "duration: 10s\nbuses: {can: {bitrate: 500k, data_bitrate: 2M}}\n"
#define STAGE_CHANNELS                                                                       \
    "  Request: {id: 0x7E0, transport: isotp, peer: 0x7E8, length: 64, functional: 0x7DF}\n" \
    "  Response: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 64}\n"                   \
    "  Vin: {within: Response, prefix: \"62F190\", length: 20, label: [a]}\n"

enum { LOW, TAG_A, TAG_B, BOTH };
enum { STAGE_ECUS = 12, STAGE_FRAMES = 64 };
#define MS UINT64_C(1000000)

typedef struct {
    cf_code code;
    cf_ecu_port port;
    const char *given;
    bool records, crashes; /* on each delivery */
    int ends_heard;        /* of its own frames, with `stage_program` as its back end */
} stage_actor;

typedef struct {
    cf_scenario scenario;
    cf_results results;
    cf_diag diag;
    cf_ecu_image images[STAGE_ECUS];
    cf_build build;
    cf_engine_options options;
    cf_engine engine;
    stage_actor actors[STAGE_ECUS];
    cf_envelope offers[STAGE_FRAMES];
    size_t offer_count, carried;
    const char *wire, *kept;
} stage_state;

extern stage_state stage;
extern const cf_backend stage_program;

/* Between these two, a test may change the options, images and results. The clock starts at 1 ms.
 */
void stage_load(const char *yaml, cf_mode mode);
void stage_open(void);
void stage_start(const char *yaml, cf_mode mode);
void stage_close(void);

size_t stage_index(const char *ecu);
cf_node *stage_node(const char *ecu);
stage_actor *stage_code(const char *ecu);
const cf_topic *stage_topic(const char *name);
/* Extended if the identifier needs it. */
cf_frame stage_frame(uint32_t id, const char *hex);

cf_write_verdict stage_write(const char *ecu, const char *message, const char *hex,
                             ifc_label_t current);
cf_write_verdict stage_send(const char *ecu, cf_frame frame, ifc_label_t current);
const cf_envelope *stage_last_offer(void);

/* Sends the oldest frame that waits. */
void stage_carry(void);
/* Sends frames and fires timers, until nothing is left to do by then. */
void stage_run(uint64_t until_ns);

/* Each of these three gives what is new since its last call, with a space after each item. */

/* Frames offered to the driver: "123#07", "123##07" if FD, "123#R". */
const char *stage_wire(void);
/* "M[a]:07" for a frame, "M[a]~07" for a piece, and "M[a]=07" for what a transfer brought. */
const char *stage_given(const char *ecu);
/* What the recorders got: frames, and notes as
 * "refusal[LABEL]:ECU,OPERATION,MESSAGE,SITE,[FROM]>[TO]". */
const char *stage_kept(void);

/* The counts that are not 0: "written 2 sent 1 refused 1 ". */
const char *stage_counts(const char *message);
const char *stage_receipts(const char *message, const char *ecu);

#endif
