/* One ECU's process: its sockets, and an engine that runs it alone on the real clock. */
#ifndef CF_RUNNER_REALTIME_ECU_PROCESS_H
#define CF_RUNNER_REALTIME_ECU_PROCESS_H

#include "runner/compile/build.h"
#include "runner/realtime/shared_state.h"
#include "runner/results/results.h"

/* All of it is the process's own copy, from fork, except the shared state. */
typedef struct {
    cf_shared_state *shared;
    cf_results *results;
    const cf_build *build;
    const cf_ecu_spec *spec;
    const int64_t *clock_offsets_ns; /* by bus: those of the sockets that count the frames */
} cf_ecu_process_setting;

/* Runs the ECU until the shared state says to stop, and ends the process. */
_Noreturn void cf_ecu_process_main(const cf_ecu_process_setting *setting);

#endif
