/* What an activation of a program costs, against a bare round trip between two processes.
 * Usage: bench-programs CANFLOW FOLDER ROUNDS
 *
 * The cases take turns. Each is run for two counts of frames, and costs the difference, so starting
 * up is left out and the simulation of the frames is not. This is also the program that is run. */
#include <linux/can.h>
#include <net/if.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/process.h"

enum { FEW = 1000, MANY = 41000, MAX_ROUNDS = 99 };

static const char *const cases[] = {"bare", "read", "read+write", "select+read+write"};

static _Noreturn void fail(const char *what)
{
    perror(what);
    exit(1);
}

static _Noreturn void be_program(const char *calls)
{
    const int can = socket(AF_CAN, SOCK_RAW, CAN_RAW);
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex("b")};
    if (bind(can, (struct sockaddr *)&address, sizeof address) != 0)
        fail("bind");
    const bool selects = strstr(calls, "select"), writes = strstr(calls, "write");
    for (;;) {
        fd_set wanted = {0};
        struct can_frame frame;
        FD_SET(can, &wanted);
        if ((selects && select(can + 1, &wanted, NULL, NULL, NULL) != 1) ||
            read(can, &frame, sizeof frame) != sizeof frame)
            fail("read");
        frame.can_id++;
        if (writes && write(can, &frame, sizeof frame) != sizeof frame)
            fail("write");
    }
}

/* A frame's bytes, there and back through two pipes. */
static void bounce(unsigned count)
{
    int there[2], back[2];
    struct can_frame frame = {0};
    const pid_t child = pipe(there) || pipe(back) ? -1 : fork();
    if (child < 0)
        fail("fork");
    for (unsigned i = 0; i < count; i++)
        if (child ? write(there[1], &frame, CAN_MTU) < 0 || read(back[0], &frame, CAN_MTU) < 0
                  : read(there[0], &frame, CAN_MTU) < 0 || write(back[1], &frame, CAN_MTU) < 0)
            fail("pipe");
    if (!child)
        _exit(0);
    waitpid(child, NULL, 0);
    for (int i = 0; i < 2; i++)
        close(there[i]), close(back[i]);
}

static void simulate(char **argv, const char *calls, unsigned count)
{
    cf_arena arena = {0};
    cf_diag diag = {0};
    cf_text output = {0};
    char *self = realpath("/proc/self/exe", NULL);
    const char *path = cf_arena_printf(&arena, "%s/programs.yaml", argv[2]);
    const char *text =
        cf_arena_printf(&arena,
                        "canflow: 1\nduration: %ums\nbuses: {b: {bitrate: 500k}}\n"
                        "messages: {Ask: {id: 0x100, length: 8}, Answer: {id: 0x101, length: 8}}\n"
                        "ecus:\n  asker: {send: [{message: Ask, every: 1ms}]}\n"
                        "  program: {program: ['%s', '%s']}\n"
                        "expect:\n  - {message: Ask, delivered: {program: %u}}\n"
                        "  - {message: Answer, sent: %u}\n",
                        count, self, calls, count, strstr(calls, "write") ? count : 0);
    if (cf_file_write(path, text, strlen(text), &diag) != CF_OK ||
        cf_process_run((const char *[]){argv[1], "run", path, NULL}, NULL, &output, &output) != 0)
        fail(output.length ? output.bytes : path);
    free(self);
    cf_text_free(&output);
    cf_arena_free(&arena);
}

static double cpu_us(void)
{
    double total = 0;
    for (int who = RUSAGE_CHILDREN; who <= RUSAGE_SELF; who++) {
        struct rusage usage;
        getrusage(who, &usage);
        total += 1e6 * (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                 (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
    }
    return total;
}

static double measure(char **argv, size_t which, unsigned count)
{
    const double before = cpu_us();
    if (which)
        simulate(argv, cases[which], count);
    else
        bounce(count);
    return cpu_us() - before;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void print_table(char **argv, size_t rounds, const char *where)
{
    double costs[CF_COUNT(cases)][MAX_ROUNDS];
    for (size_t round = 0; round < rounds; round++)
        for (size_t i = 0; i < CF_COUNT(cases); i++)
            costs[i][round] = (measure(argv, i, MANY) - measure(argv, i, FEW)) / (MANY - FEW);
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        qsort(costs[i], rounds, sizeof **costs, compare);
        printf("| %s | %s | %.2f | %.2f |\n", where, cases[i], costs[i][rounds / 2],
               costs[i][rounds / 2] / costs[0][rounds / 2]);
    }
}

int main(int argc, char **argv)
{
    if (argc == 2)
        be_program(argv[1]);
    const size_t rounds = argc == 4 ? strtoul(argv[3], NULL, 10) : 0;
    if (!rounds || rounds > MAX_ROUNDS) {
        fputs("usage: bench-programs CANFLOW FOLDER ROUNDS\n", stderr);
        return CF_BAD_INPUT;
    }
    puts("| Processors | For each frame | CPU us, median | / bare |\n|-|-|-|-|");
    print_table(argv, rounds, "any");
    cpu_set_t one = {0};
    CPU_SET((size_t)sched_getcpu(), &one);
    if (sched_setaffinity(0, sizeof one, &one) != 0)
        fail("sched_setaffinity");
    print_table(argv, rounds, "one");
    return 0;
}
