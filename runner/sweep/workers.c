#include "runner/sweep/workers.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "runner/output/interrupt.h"
#include "runner/output/progress.h"
#include "runner/output/stored.h"
#include "runner/run/run.h"
#include "runner/sweep/record.h"

#define LOG_FILE "log.txt"

enum { MAX_LOGS_SHOWN = 3, MAX_LOG_BYTES = 8000, POLL_NS = 100000000 };

typedef struct {
    pid_t process;
    size_t place; /* in `records` */
} worker;

typedef struct {
    cf_workload work;
    json_t *records; /* null for a run that is still to do */
    size_t next, done, reused, not_passed;
    worker *workers;
    size_t busy;
    sigset_t old_mask;
    json_t *logs_shown;
    cf_progress progress;
    cf_diag *diag;
} pool;

static size_t number_at(const pool *self, size_t place)
{
    return self->work.shard.index + place * self->work.shard.count;
}

static cf_status write_record(const char *draft, json_t *record, cf_arena *arena, cf_diag *diag)
{
    json_t *file = json_pack("{s:i}", "canflow", CF_FORMAT_VERSION);
    json_object_update_new(file, record);
    return cf_stored_write(cf_arena_printf(arena, "%s/" CF_RECORD_FILE, draft), file, diag);
}

/* ---- In a worker ---- */

/* CF_OK means that the draft has a record, whatever that says. */
static cf_status do_run(const cf_workload *work, size_t number, const char *draft, cf_diag *diag)
{
    const json_t *plan = work->folder->plan;
    const cf_grid_point point = cf_grid_run(plan, number);
    cf_run_options options = {
        .has_seed = true,
        .seed = point.seed,
        .directory = draft,
        .drafts = draft,
        .audits = true,
        .skips_proof = cf_stored_flag(plan, "no-proof"),
        .digests = json_object_get(plan, "inputs"),
        .code = {cf_stored_flag(plan, "sanitize"), cf_stored_flag(plan, "coverage"),
                 cf_stored_flag(plan, "debug"), cf_stored_flag(plan, "isolate")},
        .trace = cf_stored_flag(plan, "trace")};
    cf_run_read_mode(point.mode, &options.mode, diag);
    cf_scenario scenario;
    cf_results results = {0};
    cf_status status = cf_scenario_load_with(&scenario, work->scenario_path, point.overrides,
                                             point.override_count, diag);
    if (status == CF_OK) {
        cf_diag_free(diag); /* the plan showed these warnings */
        status = cf_run(&scenario, &options, &results, diag);
    }
    if (status != CF_ENVIRONMENT && !cf_interrupt) {
        json_t *record = cf_record_new(
            plan, number, status == CF_OK && !results.passed ? CF_FAILED : status, NULL);
        if (status == CF_OK)
            cf_record_add_figures(record, &results);
        else
            cf_record_add_reasons(record, work->scenario_path, diag);
        status = write_record(draft, record, &scenario.arena, diag);
    }
    cf_results_free(&results);
    cf_scenario_free(&scenario);
    return status;
}

static _Noreturn void be_worker(const pool *self, size_t number, const char *draft, int log,
                                pid_t parent)
{
    /* A worker that outlived a killed sweep would write into the drafts of the next. */
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)
        _exit(CF_ENVIRONMENT);
    cf_interrupt_release();
    sigprocmask(SIG_SETMASK, &self->old_mask, NULL);
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    cf_diag diag = {0};
    const cf_status status = do_run(&self->work, number, draft, &diag);
    fflush(stdout);
    cf_diag_flush(&diag, stderr);
    /* A run that was cut short by a signal is no result. */
    _exit(status == CF_OK && !cf_interrupt ? CF_OK : CF_ENVIRONMENT);
}

/* ---- In the sweep ---- */

static cf_status start_worker(pool *self, size_t place)
{
    cf_arena arena = {0};
    const size_t number = number_at(self, place);
    const char *draft = cf_sweep_folder_draft(self->work.folder, number, &arena);
    const int log = mkdir(draft, 0777) ? -1
                                       : open(cf_arena_printf(&arena, "%s/" LOG_FILE, draft),
                                              O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    const pid_t parent = getpid(), child = log < 0 ? -1 : fork();
    if (child == 0)
        be_worker(self, number, draft, log, parent);
    if (child > 0)
        self->workers[self->busy++] = (worker){child, place};
    else
        cf_diag_add(self->diag, CF_ERROR, CF_IN_FILE(self->work.folder->path),
                    "cannot start run %zu: %s; check the free space, or lower -j", number,
                    strerror(errno));
    if (log >= 0)
        close(log);
    cf_arena_free(&arena);
    return child > 0 ? CF_OK : CF_ENVIRONMENT;
}

/* Many runs say the same, so only the first few different logs are shown. */
static void show_log(pool *self, size_t number, const char *draft, bool is_vital, cf_arena *arena)
{
    const char *path = cf_arena_printf(arena, "%s/" LOG_FILE, draft);
    char text[MAX_LOG_BYTES + 1] = "";
    FILE *log = fopen(path, "rbe");
    const size_t size = log ? fread(text, 1, MAX_LOG_BYTES, log) : 0;
    if (log)
        fclose(log);
    if (!size)
        unlink(path);
    if (!size || (!is_vital && (json_object_get(self->logs_shown, text) ||
                                json_object_size(self->logs_shown) >= MAX_LOGS_SHOWN)))
        return;
    json_object_set_new_nocheck(self->logs_shown, text, json_true());

    const cf_grid_point point = cf_grid_run(self->work.folder->plan, number);
    cf_diag_note(self->diag, CF_NOWHERE, "run %zu (%s) says:", number,
                 cf_grid_describe(&point, arena));
    cf_progress_clear(&self->progress);
    cf_diag_flush(self->diag, stderr);
    for (char *rest = text; rest && *rest;) {
        cf_text line = {0};
        cf_text_add_printable(&line, strsep(&rest, "\n"));
        fprintf(stderr, "%s\n", line.bytes);
        cf_text_free(&line);
    }
}

static void accept_record(pool *self, size_t place, json_t *record)
{
    self->done++;
    self->not_passed += cf_record_result(record) != CF_OK;
    json_array_set_new(self->records, place, record);
}

static cf_status finish_run(pool *self, size_t place, int ending, cf_arena *arena)
{
    const cf_sweep_folder *folder = self->work.folder;
    const size_t number = number_at(self, place);
    const char *draft = cf_sweep_folder_draft(folder, number, arena);
    cf_status status = cf_inputs_check(self->work.inputs, self->diag);
    if (status != CF_OK)
        return status;
    const bool has_failed = WIFEXITED(ending) && WEXITSTATUS(ending) == CF_ENVIRONMENT;
    show_log(self, number, draft, has_failed, arena);
    if (has_failed)
        return cf_diag_fail(self->diag, CF_ENVIRONMENT, CF_NOWHERE,
                            "run %zu could not finish, so the sweep has stopped; mend the cause, "
                            "and give the same command to go on",
                            number);
    if (ending || access(cf_arena_printf(arena, "%s/" CF_RECORD_FILE, draft), F_OK) != 0) {
        const char *reason = cf_arena_printf(
            arena, "its process ended early (%s); look at its ECUs' C, and at the free memory",
            WIFSIGNALED(ending) ? strsignal(WTERMSIG(ending)) : "it exited");
        status = write_record(draft, cf_record_new(folder->plan, number, CF_BAD_INPUT, reason),
                              arena, self->diag);
    }
    if (status == CF_OK)
        status = cf_sweep_folder_keep(folder, number, self->diag);
    if (status != CF_OK)
        return status;
    json_t *record = cf_sweep_read_record(folder->path, number);
    if (!record)
        return cf_diag_fail(self->diag, CF_ENVIRONMENT, CF_IN_FILE(folder->path),
                            "the record of run %zu cannot be read back; check the disk", number);
    accept_record(self, place, record);
    return CF_OK;
}

/* Takes in the run of one worker that has ended, or else waits a little. */
static cf_status collect(pool *self, const sigset_t *child_signal)
{
    for (size_t i = 0; i < self->busy; i++) {
        const worker one = self->workers[i];
        int ending = 0;
        if (waitpid(one.process, &ending, WNOHANG) == 0)
            continue;
        self->workers[i] = self->workers[--self->busy];
        cf_arena arena = {0};
        const cf_status status = cf_interrupt ? CF_OK : finish_run(self, one.place, ending, &arena);
        cf_arena_free(&arena);
        return status;
    }
    sigtimedwait(child_signal, NULL, &(struct timespec){.tv_nsec = POLL_NS});
    return CF_OK;
}

static void draw_progress(pool *self)
{
    if (!cf_progress_is_due(&self->progress))
        return;
    const size_t total = json_array_size(self->records);
    char detail[96];
    snprintf(detail, sizeof detail, "%zu of %zu runs, %zu not passed", self->done, total,
             self->not_passed);
    cf_progress_draw(&self->progress,
                     (double)(self->done - self->reused) / (double)(total - self->reused), detail);
}

static cf_status work_through(pool *self)
{
    const size_t total = json_array_size(self->records);
    sigset_t child_signal;
    sigemptyset(&child_signal);
    sigaddset(&child_signal, SIGCHLD);
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &child_signal, &self->old_mask);
    cf_interrupt_catch();
    cf_progress_start(&self->progress);

    cf_status status = CF_OK;
    while (status == CF_OK && self->done < total && !cf_interrupt) {
        draw_progress(self);
        while (json_is_object(json_array_get(self->records, self->next)))
            self->next++;
        status = self->next < total && self->busy < self->work.jobs
                     ? start_worker(self, self->next++)
                     : collect(self, &child_signal);
    }
    for (size_t i = 0; i < self->busy; i++) {
        kill(self->workers[i].process, SIGKILL);
        waitpid(self->workers[i].process, NULL, 0);
    }
    cf_progress_clear(&self->progress);
    cf_interrupt_release();
    sigprocmask(SIG_SETMASK, &self->old_mask, NULL);
    return status;
}

static void find_finished(pool *self)
{
    const cf_sweep_folder *folder = self->work.folder;
    const size_t runs = cf_grid_runs(folder->plan);
    for (size_t place = 0; number_at(self, place) <= runs; place++) {
        json_t *record = cf_sweep_read_record(folder->path, number_at(self, place));
        json_array_append_new(self->records, json_null());
        if (cf_record_result(record) != CF_BAD_INPUT)
            accept_record(self, place, record);
        else
            json_decref(record);
    }
    self->reused = self->done;
}

cf_status cf_workers_run(const cf_workload *workload, json_t *records, cf_diag *diag)
{
    pool self = {.work = *workload,
                 .records = records,
                 .workers = cf_alloc(workload->jobs, sizeof(worker)),
                 .logs_shown = json_object(),
                 .diag = diag};
    find_finished(&self);
    const size_t total = json_array_size(records);
    if (self.reused)
        cf_diag_note(diag, CF_IN_FILE(workload->folder->path),
                     "%zu of %zu runs were done before, and are kept", self.reused, total);
    cf_diag_flush(diag, stderr);
    cf_status status = work_through(&self);
    if (cf_interrupt)
        status = cf_diag_fail(diag, CF_FAILED, CF_NOWHERE,
                              "interrupted after %zu of %zu runs; give the command again, without "
                              "--restart, to go on",
                              self.done, total);
    json_decref(self.logs_shown);
    free(self.workers);
    return status;
}
