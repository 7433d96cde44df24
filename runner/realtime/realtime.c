#include "runner/realtime/realtime.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/wait.h"
#include "ecus/process/child.h"
#include "runner/realtime/ecu_process.h"
#include "runner/realtime/monitor.h"
#include "runner/realtime/plain_programs.h"
#include "runner/realtime/wiring.h"

enum {
    /* The monitor naps instead of waiting on its sockets, where each frame would wake it and so
     * come later to its ECU. The kernel keeps the frames and their times. */
    NAP_NS = 10000000,
    /* After this many frames at once, it naps less for a while, or a flood would overflow. */
    BUSY_FRAMES = 64,
    BUSY_NS = 100000000,
    SHORT_NAP_NS = 250000,
    CHECK_NS = 100000000,
    LEAD_NS = 20000000,    /* for every process to hear of the start */
    SETTLE_NS = 500000000, /* for the last frames to cross the wire */
};
/* How long after the end an ECU may still be at work, besides its watchdog. */
#define OVERTIME_NS UINT64_C(10000000000)

typedef struct {
    cf_monitor monitor;
    cf_shared_state *shared;
    const cf_scenario *scenario;
    const cf_build *build;
    cf_plain_programs programs;
    pid_t processes[CF_MAX_ECUS]; /* each leads a group; 0 once it is gone */
    size_t running;
    int64_t now_ns, check_ns, busy_ns, finished_ns;
} supervisor;

static uint64_t run_time(const supervisor *self)
{
    return cf_shared_state_time_ns(self->shared, self->now_ns);
}

/* ---- Processes ---- */

/* In a group of its own, the terminal's Ctrl-C passes it by, and what it starts can be found. */
static _Noreturn void become_ecu_process(supervisor *self, pid_t parent, const cf_ecu_spec *spec)
{
    cf_child_follow(parent);
    setpgid(0, 0);
    signal(SIGTTOU, SIG_IGN);
    signal(SIGINT, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    signal(SIGHUP, SIG_DFL);
    cf_wait_until_set(&self->shared->interrupt);
    int64_t offsets_ns[CF_MAX_BUSES] = {0};
    for (size_t i = 0; i < self->monitor.sockets.listening_count; i++) {
        const cf_bus_socket *port = self->monitor.sockets.listening[i];
        offsets_ns[port->bus] = port->socket.clock_offset_ns;
    }
    cf_sockets_close(&self->monitor.sockets);
    cf_ecu_process_main(&(cf_ecu_process_setting){self->shared, self->monitor.results, self->build,
                                                  spec, offsets_ns});
}

static cf_status start_processes(supervisor *self, cf_diag *diag)
{
    const pid_t parent = getpid();
    fflush(NULL);
    for (size_t i = 0; i < self->scenario->ecu_count; i++) {
        const cf_ecu_spec *spec = &self->scenario->ecus[i];
        if (!self->monitor.measurement->wiring.runs[i])
            continue;
        const pid_t process = fork();
        if (process == 0)
            become_ecu_process(self, parent, spec);
        if (process < 0)
            return cf_diag_fail(
                diag, CF_ENVIRONMENT, spec->place,
                "cannot start a process for '%s': %s; raise the limit, or use --only", spec->name,
                strerror(errno));
        setpgid(process, process);
        self->processes[i] = process;
        self->running++;
    }
    return CF_OK;
}

/* Ends the ECU's whole group, and returns its leader's status. */
static int reap(supervisor *self, size_t ecu)
{
    const pid_t group = self->processes[ecu];
    int status = 0;
    kill(-group, SIGKILL);
    kill(group, SIGKILL);
    while (waitpid(group, &status, 0) < 0 && errno == EINTR)
        continue;
    while (waitpid(-group, NULL, 0) > 0 || errno == EINTR)
        continue;
    self->processes[ecu] = 0;
    self->running--;
    return status;
}

static void check_process(supervisor *self, size_t ecu)
{
    const uint64_t overtime_ns = OVERTIME_NS + 2 * self->scenario->ecus[ecu].code.watchdog_ns;
    cf_arena *arena = &self->monitor.arena;
    siginfo_t ended = {0};
    waitid(P_PID, (id_t)self->processes[ecu], &ended, WEXITED | WNOHANG | WNOWAIT);
    if (ended.si_pid) {
        const int status = reap(self, ecu);
        if (WIFSIGNALED(status) || !self->shared->outboxes[ecu].is_finished)
            cf_monitor_end_ecu(&self->monitor, ecu,
                               WIFSIGNALED(status) ? CF_FATE_CRASHED : CF_FATE_EXITED,
                               cf_child_describe_end(status, arena));
    } else if (run_time(self) > self->shared->end_ns + overtime_ns &&
               (!self->shared->outboxes[ecu].is_finished ||
                run_time(self) > self->shared->stop_ns + overtime_ns)) {
        reap(self, ecu);
        cf_monitor_end_ecu(&self->monitor, ecu, CF_FATE_HUNG,
                           "could not keep up with the clock, and was stopped");
    }
}

/* ---- The stages of a run ---- */

typedef struct {
    bool are_ready, have_replayed, are_finished;
} roll_call;

static roll_call call_roll(const supervisor *self)
{
    roll_call all = {true, true, true};
    for (size_t i = 0; i < self->scenario->ecu_count; i++) {
        if (!self->processes[i])
            continue;
        all.are_ready &= self->shared->outboxes[i].is_ready;
        all.have_replayed &= self->shared->outboxes[i].has_replayed;
        all.are_finished &= self->shared->outboxes[i].is_finished;
    }
    return all;
}

/* Scripts wait for this line before they send. */
static void start_clock(supervisor *self)
{
    const int64_t start_ns = self->now_ns + LEAD_NS;
    self->shared->start_ns = start_ns;
    while ((self->now_ns = cf_socketcan_now_ns()) < start_ns)
        cf_sleep_until(start_ns);
    cf_diag note = {0};
    cf_diag_note(&note, CF_IN_FILE(self->scenario->path), "running in real time, in %s mode",
                 cf_mode_names[self->monitor.results->mode]);
    cf_diag_flush(&note, stderr);
    cf_plain_programs_start(&self->programs);
}

static void advance_stage(supervisor *self)
{
    cf_shared_state *shared = self->shared;
    const roll_call all = call_roll(self);
    /* What the roll call says must be no later than this. */
    self->now_ns = cf_socketcan_now_ns();
    const uint64_t now_ns = run_time(self);
    if (shared->start_ns && now_ns < shared->end_ns)
        cf_plain_programs_check(&self->programs, now_ns);
    const bool is_over =
        self->programs.has_command ? self->programs.has_command_ended : all.have_replayed;
    shared->interrupt = *self->monitor.options->interrupt;
    if (!shared->start_ns && !shared->status && (all.are_ready || shared->interrupt))
        start_clock(self);
    else if (shared->start_ns && now_ns < shared->end_ns &&
             (shared->interrupt || (shared->end_ns == CF_NEVER && is_over)))
        shared->end_ns = now_ns;
    else if (!self->finished_ns && shared->start_ns && now_ns >= shared->end_ns && all.are_finished)
        self->finished_ns = self->now_ns;
    else if (self->finished_ns && shared->stop_ns == CF_NEVER &&
             (cf_monitor_is_settled(&self->monitor) ||
              self->now_ns > self->finished_ns + SETTLE_NS))
        shared->stop_ns = now_ns;
}

static void check(supervisor *self)
{
    const cf_engine_options *options = self->monitor.options;
    const uint64_t end_ns = self->shared->end_ns, now_ns = run_time(self);
    self->check_ns = self->now_ns + (self->finished_ns ? NAP_NS : CHECK_NS);
    for (size_t i = 0; i < self->scenario->ecu_count; i++)
        if (self->processes[i])
            check_process(self, i);
    if (options->progress && now_ns && now_ns < end_ns)
        options->progress(options->progress_context,
                          end_ns == CF_NEVER ? 0 : (double)now_ns / (double)end_ns, now_ns);
}

static void supervise(supervisor *self)
{
    while (self->running || (self->shared->stop_ns == CF_NEVER && !self->shared->status)) {
        advance_stage(self);
        const size_t frames = cf_monitor_poll(&self->monitor, self->now_ns);
        if (self->monitor.has_failed)
            return;
        if (self->now_ns >= self->check_ns)
            check(self);
        /* A process that failed gets the time to say why. */
        if (self->shared->status && self->shared->end_ns > run_time(self))
            self->shared->end_ns = run_time(self);
        if (frames >= BUSY_FRAMES)
            self->busy_ns = self->now_ns + BUSY_NS;
        else
            cf_sleep_until(self->now_ns + (self->now_ns < self->busy_ns ? SHORT_NAP_NS : NAP_NS));
    }
}

static cf_status run_processes(supervisor *self, cf_diag *diag)
{
    /* Orphans then come to this process, which can wait for them. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    /* Else ECU code, which has the same user, could read the trusted processes through /proc. */
    const bool hides = self->monitor.results->guard.filters && prctl(PR_GET_DUMPABLE) == 1;
    if (hides)
        prctl(PR_SET_DUMPABLE, 0);
    const cf_status status = start_processes(self, diag);
    if (status == CF_OK)
        supervise(self);
    if (self->monitor.sockets.has_failed && !cf_shared_state_fail(self->shared, CF_ENVIRONMENT)) {
        /* An ECU's process met the fault first, and reports it. */
        cf_diag_free(diag);
        *diag = (cf_diag){0};
        cf_sleep_until(cf_socketcan_now_ns() + SETTLE_NS);
    }
    for (size_t i = 0; i < self->scenario->ecu_count; i++)
        if (self->processes[i])
            reap(self, i);
    cf_plain_programs_stop(&self->programs);
    prctl(PR_SET_CHILD_SUBREAPER, 0);
    if (hides)
        prctl(PR_SET_DUMPABLE, 1);

    if (self->shared->end_ns > run_time(self))
        self->shared->end_ns = run_time(self);
    if (self->shared->stop_ns == CF_NEVER)
        self->shared->stop_ns = run_time(self);
    if (status == CF_OK && self->shared->start_ns && self->shared->status == CF_ENVIRONMENT) {
        /* A socket reports that its link is down once, ahead of the frames that it still has. */
        self->monitor.has_failed = self->monitor.sockets.has_failed = false;
        self->monitor.measurement->is_cut_short = true;
    }
    cf_monitor_finish(&self->monitor);
    if (self->monitor.measurement->is_cut_short)
        return CF_OK;
    if (status != CF_OK || self->shared->status)
        return status != CF_OK ? status : (cf_status)self->shared->status;
    /* A file that failed says so when it is closed. */
    return self->monitor.sockets.has_failed ? CF_ENVIRONMENT : CF_OK;
}

cf_status cf_realtime_run(cf_results *results, const cf_engine_options *options, cf_diag *diag)
{
    cf_diag_flush(diag, stderr);
    supervisor self = {.shared = cf_shared_state_new(results->scenario),
                       .scenario = results->scenario,
                       .build = options->build};
    if (!self.shared)
        return cf_diag_fail(diag, CF_ENVIRONMENT, CF_NOWHERE,
                            "no memory for the ECUs' processes to share; raise the limit");
    self.monitor = (cf_monitor){.results = results,
                                .measurement = results->measurement,
                                .shared = self.shared,
                                .options = options,
                                .diag = diag};
    cf_status status = cf_plain_programs_open(&self.programs, results, options->build, diag);
    if (status == CF_OK)
        status = cf_monitor_open(&self.monitor);
    if (status == CF_OK)
        status = run_processes(&self, diag);
    cf_monitor_free(&self.monitor);
    cf_shared_state_free(self.shared);
    return status;
}

cf_status cf_realtime_prepare(cf_results *results, const cf_arguments *arguments, cf_diag *diag)
{
    if (results->scenario->network.fault_count)
        return cf_diag_error(
            diag, CF_IN_FILE(results->scenario->path),
            "'faults' happen only on a simulated bus; remove them, or --socketcan");
    cf_measurement *measurement = CF_ARENA_NEW(&results->arena, cf_measurement, 1);
    const char *route = getenv("CANFLOW_VCAN");
    if (route && (!strcmp(route, "uml") || !strcmp(route, "qemu")))
        measurement->guest = route;
    results->measurement = measurement;
    cf_status status =
        cf_wiring_read(&measurement->wiring, arguments, results->scenario, &results->arena, diag);
    for (size_t bus = 0; status == CF_OK && bus < results->scenario->network.bus_count; bus++) {
        const cf_socketcan_options options = cf_measurement_socket(results, bus);
        cf_socketcan trial = {.descriptor = -1};
        if (options.interface)
            status = cf_socketcan_open(&trial, &options, diag);
        cf_socketcan_close(&trial);
    }
    return status;
}
