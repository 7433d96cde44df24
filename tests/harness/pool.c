/* Runs each test in a process group of its own, several at once. */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "tests/harness/suite.h"
#include "tests/harness/test.h"

enum { MAX_OUTPUT_BYTES = 1 << 20 };

typedef struct {
    test_case *test; /* NULL while the slot is free */
    pid_t process;
    long started_ms;
    const char *directory, *output_path;
    test_progress *progress;
} slot;

long test_clock_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static _Noreturn void give_up(const char *what)
{
    perror(what);
    _exit(CF_ENVIRONMENT);
}

static void redirect(int stream, const char *path, int flags)
{
    const int opened = open(path, flags, 0600);
    if (opened < 0 || dup2(opened, stream) < 0)
        give_up(path);
    if (opened != stream)
        close(opened);
}

static _Noreturn void become_test(const slot *self)
{
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* A shell starts background jobs with these ignored, and tests of Ctrl-C need them. */
    signal(SIGINT, SIG_DFL);
    signal(SIGQUIT, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);

    redirect(STDIN_FILENO, "/dev/null", O_RDONLY);
    redirect(STDOUT_FILENO, self->output_path, O_WRONLY | O_CREAT | O_APPEND);
    dup2(STDOUT_FILENO, STDERR_FILENO);
    test_use_directory(self->directory);
    test_execute(self->test, self->progress);
}

static void start(slot *self, test_case *test, const test_plan *plan)
{
    *self = (slot){.test = test, .started_ms = test_clock_ms()};
    self->directory = test_format("%s/%s.%s", plan->scratch, test->suite, test->name);
    self->output_path = test_format("%s.output", self->directory);
    self->progress = mmap(NULL, sizeof *self->progress, PROT_READ | PROT_WRITE,
                          MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (self->progress == MAP_FAILED || mkdir(self->directory, 0777) != 0)
        give_up(self->directory);
    fflush(NULL);
    self->process = fork();
    if (self->process < 0)
        give_up("fork");
    if (self->process == 0)
        become_test(self);
    setpgid(self->process, self->process);
}

/* Ends whatever the test left running, and returns its wait status. */
static int end_processes(const slot *self)
{
    int status = 0;
    kill(-self->process, SIGKILL);
    waitpid(self->process, &status, 0);
    return status;
}

static test_verdict judge(const slot *self, int status, bool late)
{
    cf_text *output = &self->test->output;
    if (late)
        cf_text_printf(output, "The test ran out of time; --timeout=SECONDS gives it more.\n");
    else if (WIFSIGNALED(status))
        cf_text_printf(output, "The test crashed: %s.\n", strsignal(WTERMSIG(status)));
    else if (WEXITSTATUS(status) != 0 || !self->progress->ended)
        cf_text_printf(output, "The test's process exited with status %d.\n", WEXITSTATUS(status));
    else if (!self->progress->failed)
        return self->progress->skipped ? TEST_SKIPPED : TEST_PASSED;
    return TEST_FAILED;
}

static void finish(slot *self, bool late)
{
    const int status = end_processes(self);
    test_case *test = self->test;
    test->duration_ms = test_clock_ms() - self->started_ms;

    cf_diag ignored = {0};
    cf_text_add(&test->output, "", 0);
    cf_file_read(self->output_path, MAX_OUTPUT_BYTES, &test->output, &ignored);
    cf_diag_free(&ignored);
    if (test->output.length && test->output.bytes[test->output.length - 1] != '\n')
        cf_text_add(&test->output, "\n", 1);
    test->verdict = judge(self, status, late);

    cf_directory_remove(self->directory);
    munmap(self->progress, sizeof *self->progress);
    self->test = NULL;
}

/* Leaves the process unreaped, so that its group's number cannot go to another. */
static bool has_ended(pid_t process)
{
    siginfo_t info = {0};
    waitid(P_PID, (id_t)process, &info, WEXITED | WNOHANG | WNOWAIT);
    return info.si_pid != 0;
}

static void finish_if_due(slot *self, const test_plan *plan)
{
    if (has_ended(self->process))
        finish(self, false);
    else if (test_clock_ms() - self->started_ms > 1000L * plan->timeout_s)
        finish(self, true);
}

int test_run_all(test_case *tests, size_t count, const test_plan *plan)
{
    sigset_t awaited, before;
    sigemptyset(&awaited);
    sigaddset(&awaited, SIGCHLD);
    sigaddset(&awaited, SIGINT);
    sigaddset(&awaited, SIGTERM);
    sigaddset(&awaited, SIGPIPE);
    sigprocmask(SIG_BLOCK, &awaited, &before);

    slot slots[TEST_MAX_JOBS] = {0};
    size_t started = 0, reported = 0;
    int stopped_by = 0;
    while (!stopped_by) {
        for (slot *each = slots; each < slots + plan->jobs; each++) {
            if (each->test)
                finish_if_due(each, plan);
            if (!each->test && started < count)
                start(each, &tests[started++], plan);
        }
        for (; reported < count && tests[reported].verdict != TEST_UNFINISHED; reported++) {
            if (plan->vcan_results)
                test_save_result(&tests[reported], plan->vcan_results);
            else if (plan->prints)
                test_print_result(&tests[reported]);
        }
        if (reported == count)
            break;
        const int received = sigtimedwait(&awaited, NULL, &(struct timespec){.tv_nsec = 200000000});
        stopped_by = received < 0 || received == SIGCHLD ? 0 : received;
    }
    for (slot *each = slots; each < slots + plan->jobs; each++)
        if (each->test)
            finish(each, false);
    if (!stopped_by)
        sigprocmask(SIG_SETMASK, &before, NULL);
    return stopped_by;
}
