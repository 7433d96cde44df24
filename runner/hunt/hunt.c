#include "runner/hunt/hunt.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "base/file.h"
#include "ecus/process/child.h"
#include "runner/hunt/reach.h"
#include "runner/hunt/repeat.h"
#include "runner/hunt/search.h"
#include "runner/hunt/stage.h"
#include "runner/output/interrupt.h"
#include "runner/output/progress.h"

const char *const cf_finding_kind_names[] = {"leak", "refusal", "crash", "hang"};

enum { NAP_NS = 20000000 };
/* After the search, for a finding that is still being made small. */
#define GRACE_S 20.0

typedef struct {
    const cf_scenario *origin;
    size_t ecu;
    const cf_hunt_options *options;
    cf_hunt_report *report;
    const char *work; /* a temporary folder */
    cf_scenario scenario;
    cf_build build;
    int memory;
    cf_board *board;
    cf_diag *diag;
} hunt;

static double clock_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static cf_status cannot(const hunt *self, const char *what)
{
    return cf_diag_fail(
        self->diag, CF_ENVIRONMENT, CF_NOWHERE,
        "cannot %s for the fuzzer: %s; check TMPDIR, the free memory and the limits", what,
        strerror(errno));
}

/* ---- Getting ready ---- */

static cf_status make_ground(hunt *self)
{
    cf_arena *arena = &self->report->arena;
    const char *temporary = getenv("TMPDIR");
    self->work = mkdtemp(cf_arena_printf(arena, "%s/canflow-fuzz-XXXXXX",
                                         temporary && *temporary == '/' ? temporary : "/tmp"));
    if (!self->work)
        return cannot(self, "make a folder");
    const char *path = cf_arena_printf(arena, "%s/ground.yaml", self->work);
    cf_status status = cf_stage_write_ground(self->origin, self->ecu, path, self->diag);
    if (status != CF_OK)
        return status;
    /* Its warnings are the origin's over again. */
    cf_diag own = {0};
    status = cf_scenario_load(&self->scenario, path, &own);
    if (status == CF_OK)
        status = cf_trial_build(&self->build, &self->scenario, &own);
    const cf_ecu_spec *ecu = &self->origin->ecus[self->ecu];
    for (size_t i = 0; status != CF_OK && i < own.count; i++)
        if (strstr(own.lines[i], "error: "))
            cf_diag_add(self->diag, CF_ERROR, ecu->place, "'%s' cannot be run alone: %s", ecu->name,
                        strstr(own.lines[i], "error: ") + strlen("error: "));
    cf_diag_free(&own);
    return status;
}

static cf_status make_board(hunt *self)
{
    const char *engine = NULL;
    const cf_status status = cf_search_build_engine(&engine, &self->report->arena, self->diag);
    if (status != CF_OK)
        return status;
    self->memory = memfd_create("board", MFD_CLOEXEC);
    cf_board *board =
        self->memory < 0 || ftruncate(self->memory, sizeof *board) != 0
            ? MAP_FAILED
            : mmap(NULL, sizeof *board, PROT_READ | PROT_WRITE, MAP_SHARED, self->memory, 0);
    if (board == MAP_FAILED)
        return cannot(self, "get memory");
    self->board = board;
    snprintf(board->origin, sizeof board->origin, "%s", self->origin->path);
    snprintf(board->ground, sizeof board->ground, "%s", self->scenario.path);
    snprintf(board->engine, sizeof board->engine, "%s", engine);
    board->seed = self->options->seed;
    board->max_trials = self->options->trials;
    board->max_findings = self->options->stops_at_first ? 1 : CF_MAX_FINDINGS;
    return CF_OK;
}

/* ---- The search ---- */

/* No one reads the sanitizers' reports, and the same addresses make the search repeat. */
static _Noreturn void become_hunter(hunt *self, pid_t parent)
{
    cf_child_follow(parent);
    setpgid(0, 0);
    personality(ADDR_NO_RANDOMIZE);
    setenv("ASAN_OPTIONS",
           "symbolize=0:detect_odr_violation=0:quarantine_size_mb=8:malloc_context_size=0", 1);
    setenv("UBSAN_OPTIONS", "symbolize=0", 1);
    const int board = fcntl(self->memory, F_DUPFD, CF_BOARD_DESCRIPTOR + 1);
    if (dup2(board, CF_BOARD_DESCRIPTOR) >= 0 &&
        dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) >= 0)
        execve("/proc/self/exe", (char *const[]){CF_HUNTER_PROGRAM, NULL},
               cf_child_environment(&self->build.images[0], true, &self->report->arena));
    _exit(CF_ENVIRONMENT);
}

static void draw_progress(const hunt *self, cf_progress *progress, double elapsed_s)
{
    const cf_hunt_options *options = self->options;
    const cf_board *board = self->board;
    if (options->is_quiet || !cf_progress_is_due(progress))
        return;
    const double by_time = options->seconds > 0 ? elapsed_s / options->seconds : 0;
    const double by_trials = options->trials ? (double)board->trials / (double)options->trials : 0;
    char detail[96];
    snprintf(detail, sizeof detail, "%" PRIu64 " trials, %zu edges, %zu found",
             (uint64_t)board->trials, (size_t)board->edges, (size_t)board->finding_count);
    cf_progress_draw(progress, by_time > by_trials ? by_time : by_trials, detail);
}

static cf_status search(hunt *self)
{
    cf_board *board = self->board;
    const pid_t parent = getpid(), hunter = fork();
    if (hunter == 0)
        become_hunter(self, parent);
    if (hunter < 0)
        return cannot(self, "start a process");
    cf_progress progress;
    cf_progress_start(&progress);
    const double started_s = clock_s(), limit_s = self->options->seconds;
    bool is_cut = false;
    while (waitpid(hunter, NULL, WNOHANG) == 0) {
        const double elapsed_s = clock_s() - started_s;
        board->must_stop = cf_interrupt || (limit_s > 0 && elapsed_s >= limit_s);
        if ((is_cut = limit_s > 0 && elapsed_s >= limit_s + GRACE_S))
            kill(hunter, SIGKILL);
        draw_progress(self, &progress, elapsed_s);
        nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
    }
    cf_progress_clear(&progress);
    self->report->trials = board->trials;
    self->report->unwatched_trials = board->unwatched_trials;
    if (board->unwatched_trials)
        self->report->gap =
            cf_arena_printf(&self->report->arena, "%.*s", CF_LEAK_TEXT_SIZE - 1, board->gap);
    self->report->seconds = clock_s() - started_s;
    if (board->is_done || (is_cut && board->trials))
        return CF_OK;
    return cf_diag_fail(self->diag, CF_ENVIRONMENT, self->origin->ecus[self->ecu].place,
                        "the fuzzer could not run '%s'; see whether `canflow run --sanitize` can",
                        self->origin->ecus[self->ecu].name);
}

/* ---- The findings ---- */

static bool holds(const char *path, const cf_text *content)
{
    cf_text old = {0};
    cf_diag ignored = {0};
    const bool is_same = cf_file_read(path, content->length, &old, &ignored) == CF_OK &&
                         old.length == content->length &&
                         !memcmp(old.bytes, content->bytes, old.length);
    cf_text_free(&old);
    cf_diag_free(&ignored);
    return is_same;
}

/* Older findings stay, so it takes the first number that is free, or that has the same already. */
static cf_status save(hunt *self, const cf_text *content, cf_finding *finding)
{
    cf_arena *arena = &self->report->arena;
    const cf_status status = cf_directory_make(self->options->directory, self->diag);
    for (size_t number = 1; status == CF_OK; number++) {
        const char *folder = cf_arena_printf(arena, "%s/%s-%zu", self->options->directory,
                                             self->origin->ecus[self->ecu].name, number);
        finding->scenario = cf_arena_printf(arena, "%s/scenario.yaml", folder);
        if (mkdir(folder, 0777) == 0)
            return cf_file_write(finding->scenario, content->bytes, content->length, self->diag);
        if (errno != EEXIST)
            return cf_file_cannot_write(folder, errno, self->diag);
        if (holds(finding->scenario, content))
            break;
    }
    return status;
}

static bool is_known(const cf_hunt_report *report, const cf_finding *finding)
{
    for (const cf_finding *other = report->findings; other < report->findings + report->count;
         other++)
        if (other->kind == finding->kind && !strcmp(other->cause, finding->cause))
            return true;
    return false;
}

static cf_status follow_lead(hunt *self, const cf_ground *ground, const struct cf_lead *lead,
                             cf_sequence *sequence)
{
    cf_hunt_report *report = self->report;
    cf_sequence_decode(sequence, ground, lead->sequence.bytes,
                       lead->sequence.size < CF_MAX_SEQUENCE_BYTES ? lead->sequence.size
                                                                   : CF_MAX_SEQUENCE_BYTES);
    cf_finding finding = {.kind = lead->symptom.kind, .frames = sequence->count};
    cf_text body = {0}, whole = {0};
    cf_stage_add_finding(&body, self->origin, self->ecu, ground, sequence, finding.kind);
    const char *path = cf_arena_printf(&report->arena, "%s/finding.yaml", self->work);
    cf_status status = cf_file_write(path, body.bytes, body.length, self->diag);
    if (status == CF_OK && !cf_finding_repeat(&finding, path, &report->arena)) {
        report->unrepeated++;
    } else if (status == CF_OK && !is_known(report, &finding)) {
        cf_text_printf(&whole, "# ");
        cf_text_add_printable(&whole, finding.what);
        cf_text_printf(&whole,
                       "\n# Found by `canflow fuzz`; `canflow run --sanitize` repeats it.\n%s",
                       body.bytes);
        status = save(self, &whole, &finding);
        report->findings[report->count++] = finding;
    }
    cf_text_free(&body);
    cf_text_free(&whole);
    return status;
}

static cf_status follow_leads(hunt *self)
{
    cf_hunt_report *report = self->report;
    const cf_ground ground = cf_ground_make(&self->scenario, &report->arena);
    cf_sequence *sequence = cf_alloc(1, sizeof *sequence);
    report->findings = CF_ARENA_NEW(&report->arena, cf_finding, CF_MAX_FINDINGS);
    report->messages = ground.input_count;
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < self->board->finding_count && i < CF_MAX_FINDINGS;
         i++)
        status = follow_lead(self, &ground, &self->board->findings[i], sequence);
    free(sequence);
    return status;
}

cf_status cf_hunt(const cf_scenario *scenario, size_t ecu, const cf_hunt_options *options,
                  cf_hunt_report *report, cf_diag *diag)
{
    *report = (cf_hunt_report){0};
    hunt self = {scenario, ecu, options, report, .memory = -1, .diag = diag};
    cf_interrupt_catch();
    cf_status status = make_ground(&self);
    if (status == CF_OK)
        status = make_board(&self);
    if (status == CF_OK)
        status = search(&self);
    if (status == CF_OK)
        status = follow_leads(&self);
    if (status == CF_OK && !options->is_quiet)
        report->reach =
            cf_reach_measure(&self.build.images[0], self.board->reached, &report->arena);

    if (self.board)
        munmap(self.board, sizeof *self.board);
    if (self.memory >= 0)
        close(self.memory);
    if (self.work)
        cf_directory_remove(self.work);
    cf_build_free(&self.build);
    cf_scenario_free(&self.scenario);
    cf_interrupt_release();
    return status;
}

void cf_hunt_report_free(cf_hunt_report *self)
{
    cf_arena_free(&self->arena);
}
