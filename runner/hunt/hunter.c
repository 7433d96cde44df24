/* The process that has the sanitizers. It runs no ECU code itself, but forks one process for each
 * stretch of the search, and one for each attempt to make a finding smaller. */
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ecus/process/child.h"
#include "ecus/process/view/quiet.h"
#include "runner/hunt/search.h"

enum {
    MAX_ATTEMPTS = 200,
    MAX_ATTEMPTS_AT_A_HANG = 24,
    SPARED_ATTEMPTS = 10 /* from dropping steps, for the rest */
};

typedef struct {
    cf_board *board;
    cf_scenario origin, scenario;
    cf_ground ground;
    cf_build build;
    cf_mutator mutator;
    cf_sequence sequence;
    size_t attempts_left;
    cf_arena arena;
} hunter;

typedef enum { IS_CHILD, ENDED_WELL, ENDED_BADLY } fork_result;

static fork_result fork_and_wait(const hunter *self)
{
    const pid_t parent = getpid(), child = fork();
    if (child == 0) {
        cf_child_follow(parent);
        cf_quiet_descriptors(NULL, 0);
        if (self->build.escapes[0])
            cf_quiet_files();
        return IS_CHILD;
    }
    int status = -1;
    while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status == 0 ? ENDED_WELL : ENDED_BADLY;
}

/* Code can wreck the process that it runs in, which is a crash too. */
static void note_wreck(cf_board *board)
{
    if (!board->has_outcome)
        board->outcome = (cf_trial_outcome){{{CF_FINDING_CRASH, 0}}, .count = 1, .has_died = true};
    board->has_outcome = true;
}

static void try_once(hunter *self)
{
    cf_board *board = self->board;
    board->has_outcome = false;
    board->current.size = cf_sequence_encode(&self->sequence, board->current.bytes);
    if (fork_and_wait(self) == IS_CHILD) {
        board->outcome = cf_trial_run(&self->ground, &self->build, &self->sequence);
        board->has_outcome = true;
        _exit(CF_OK);
    }
    note_wreck(board);
}

/* ---- Making a finding small ---- */

/* Keeps the change that has been made to the sequence if the symptom stays, or else undoes it. */
static bool keep_if_same(hunter *self, struct cf_lead *lead)
{
    const cf_board *board = self->board;
    bool stays = false;
    if (self->attempts_left) {
        self->attempts_left--;
        try_once(self);
        for (size_t i = 0; i < board->outcome.count; i++)
            stays |= board->outcome.symptoms[i].cause == lead->symptom.cause;
    }
    if (stays)
        lead->sequence = board->current;
    else
        cf_sequence_decode(&self->sequence, &self->ground, lead->sequence.bytes,
                           lead->sequence.size);
    return stays;
}

static void drop_steps(hunter *self, struct cf_lead *lead)
{
    cf_sequence *sequence = &self->sequence;
    for (size_t size = sequence->count; size; size /= 2) {
        for (size_t end = sequence->count; end >= size && self->attempts_left > SPARED_ATTEMPTS;
             end -= size) {
            cf_sequence_remove(sequence, end - size, size);
            keep_if_same(self, lead);
        }
    }
}

static void shorten_pause(hunter *self, struct cf_lead *lead, uint8_t *pause)
{
    for (uint8_t shorter = CF_PAUSE_NONE; shorter < *pause && shorter <= CF_PAUSE_FEW_TICKS;
         shorter++) {
        *pause = shorter;
        keep_if_same(self, lead);
    }
}

static void clear_bytes(hunter *self, struct cf_lead *lead, size_t step, size_t first, size_t count)
{
    uint8_t *bytes = self->sequence.steps[step].data + first;
    size_t zeros = 0;
    while (zeros < count && !bytes[zeros])
        zeros++;
    if (zeros == count || !self->attempts_left)
        return;
    memset(bytes, 0, count);
    if (keep_if_same(self, lead) || count == 1)
        return;
    clear_bytes(self, lead, step, first + count / 2, count - count / 2);
    clear_bytes(self, lead, step, first, count / 2);
}

/* In a long transfer this does at once what would take an attempt for each frame. */
static void clear_tails(hunter *self, struct cf_lead *lead)
{
    cf_sequence *sequence = &self->sequence;
    for (size_t kept = 0; kept < CF_CLASSIC_MAX_LENGTH; kept++) {
        for (cf_step *step = sequence->steps; step < sequence->steps + sequence->count; step++)
            if (step->length > kept)
                memset(step->data + kept, 0, step->length - kept);
        if (keep_if_same(self, lead))
            return;
    }
}

static void shrink(hunter *self, struct cf_lead *lead)
{
    cf_sequence *sequence = &self->sequence;
    self->attempts_left =
        lead->symptom.kind == CF_FINDING_HANG ? MAX_ATTEMPTS_AT_A_HANG : MAX_ATTEMPTS;
    cf_sequence_decode(sequence, &self->ground, lead->sequence.bytes, lead->sequence.size);
    for (size_t before = SIZE_MAX; sequence->count < before;) {
        before = sequence->count;
        drop_steps(self, lead);
    }
    shorten_pause(self, lead, &sequence->last_pause);
    for (size_t i = 0; i < sequence->count; i++)
        shorten_pause(self, lead, &sequence->steps[i].pause);
    clear_tails(self, lead);
    for (size_t i = 0; i < sequence->count; i++)
        clear_bytes(self, lead, i, 0, sequence->steps[i].length);
}

/* ---- The hunt ---- */

static void take_news(hunter *self)
{
    cf_board *board = self->board;
    const cf_trial_outcome outcome = board->outcome;
    const cf_encoded sequence = board->current;
    for (const cf_symptom *news;
         board->finding_count < board->max_findings && (news = cf_board_find_news(board));) {
        struct cf_lead *lead = &board->findings[board->finding_count];
        *lead = (struct cf_lead){*news, sequence};
        board->finding_count++; /* first, so that it is kept if the time runs out */
        shrink(self, lead);
        board->outcome = outcome;
    }
}

static bool hunt(hunter *self)
{
    cf_board *board = self->board;
    /* Every sequence begins as the empty one does, so if that is fatal there is no more to find. */
    try_once(self);
    if (board->outcome.has_failed)
        return false;
    const bool is_hopeless = board->outcome.has_died;
    take_news(self);
    while (!is_hopeless && !cf_board_is_over(board)) {
        const uint64_t trials = board->trials;
        const fork_result ending = fork_and_wait(self);
        if (ending == IS_CHILD)
            cf_search_run(board, &self->build, &self->mutator);
        if (ending == ENDED_BADLY && board->trials == trials)
            return false;
        note_wreck(board);
        take_news(self);
    }
    return true;
}

void cf_hunter_main(void)
{
    static hunter self;
    cf_diag diag = {0};
    unsetenv("LD_PRELOAD");
    self.board =
        mmap(NULL, sizeof *self.board, PROT_READ | PROT_WRITE, MAP_SHARED, CF_BOARD_DESCRIPTOR, 0);
    if (self.board == MAP_FAILED) {
        fputs("error: " CF_HUNTER_PROGRAM " is a part of a hunt; use canflow fuzz\n", stderr);
        _exit(CF_BAD_INPUT);
    }
    /* Only examples come from it, so a hunt can do without. */
    if (cf_scenario_load(&self.origin, self.board->origin, &diag) != CF_OK)
        self.origin.ecu_count = 0;
    if (cf_scenario_load(&self.scenario, self.board->ground, &diag) != CF_OK ||
        cf_trial_build(&self.build, &self.scenario, &diag) != CF_OK) {
        cf_diag_flush(&diag, stderr);
        _exit(CF_ENVIRONMENT);
    }
    self.ground = cf_ground_make(&self.scenario, &self.arena);
    self.mutator = cf_mutator_make(&self.ground, &self.origin, self.board->seed, &self.arena);
    cf_probes.reached = self.board->reached;
    cf_trial_prepare(&self.build);
    self.board->is_done = hunt(&self);
    _exit(CF_OK);
}
