/* Write-to-delivery latency in each mode, beside that of a bare pair of CAN_RAW sockets.
 * The cases take turns, so that a change in the machine's load falls on all of them. */
#include <jansson.h>
#include <linux/can.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/histogram.h"
#include "base/process.h"
#include "bus/policy/guard.h"
#include "runner/output/table.h"
#include "runner/realtime/sockets.h"

/* The traffic of the two scenarios. */
enum { FRAMES = 100, PERIOD_NS = 10000000 };
enum { MAX_ROUNDS = 99, KINDS = 2, CASES = 1 + KINDS * CF_MODE_COUNT };

static const char *const scenarios[KINDS] = {"bench/socketcan/plain.yaml",
                                             "bench/socketcan/code.yaml"};

typedef struct {
    double p50_us[MAX_ROUNDS], p99_us[MAX_ROUNDS];
} samples;

static _Noreturn void fail(const char *what, const char *detail)
{
    fprintf(stderr, "bench-socketcan: error: %s\n%s", what, detail ? detail : "");
    exit(CF_ENVIRONMENT);
}

static int open_bare(const char *interface)
{
    const int descriptor = socket(AF_CAN, SOCK_RAW, CAN_RAW);
    const struct sockaddr_can address = {.can_family = AF_CAN,
                                         .can_ifindex = (int)if_nametoindex(interface)};
    if (descriptor < 0 || !address.can_ifindex ||
        bind(descriptor, (const struct sockaddr *)&address, sizeof address) != 0)
        fail("cannot use the interface; put canflow-vcan before the command", NULL);
    return descriptor;
}

static _Noreturn void send_bare(int descriptor)
{
    const int64_t start_ns = cf_socketcan_now_ns();
    for (int64_t i = 1; i <= FRAMES; i++) {
        struct can_frame frame = {.can_id = 0x100, .can_dlc = CAN_MAX_DLEN};
        cf_sleep_until(start_ns + i * PERIOD_NS);
        const int64_t now_ns = cf_socketcan_now_ns();
        memcpy(frame.data, &now_ns, sizeof now_ns);
        if (write(descriptor, &frame, sizeof frame) < 0)
            _exit(CF_ENVIRONMENT);
    }
    cf_sleep_until(start_ns + (FRAMES + 1) * (int64_t)PERIOD_NS);
    _exit(CF_OK);
}

/* The least that two processes can do: a write, and a read that waits for it. */
static void measure_bare(const char *interface, samples *into, size_t round)
{
    const int receiver = open_bare(interface), sender = open_bare(interface);
    const pid_t child = fork();
    if (child == 0)
        send_bare(sender);
    close(sender);
    setsockopt(receiver, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_sec = 10},
               sizeof(struct timeval));
    cf_histogram latency = {0};
    for (size_t i = 0; i < FRAMES; i++) {
        struct can_frame frame;
        if (read(receiver, &frame, sizeof frame) < 0)
            fail("the bare pair lost a frame", NULL);
        const int64_t now_ns = cf_socketcan_now_ns();
        int64_t written_ns;
        memcpy(&written_ns, frame.data, sizeof written_ns);
        cf_histogram_add(&latency, (uint64_t)(now_ns - written_ns), 1);
    }
    waitpid(child, NULL, 0);
    close(receiver);
    into->p50_us[round] = (double)cf_histogram_percentile(&latency, 0.5) / 1e3;
    into->p99_us[round] = (double)cf_histogram_percentile(&latency, 0.99) / 1e3;
    cf_histogram_free(&latency);
}

/* The scenario's expectation fails the run unless every frame was delivered. */
static void measure_run(const char *const *argv, samples *into, size_t round)
{
    cf_text out = {0}, err = {0};
    if (cf_process_run(argv, NULL, &out, &err) != CF_OK)
        fail("a run failed", err.bytes);
    json_t *root = json_loads(out.bytes, 0, NULL);
    if (json_unpack(root, "{s:[{s:{s:F,s:F}}]}", "messages", "latency_us", "p50",
                    &into->p50_us[round], "p99", &into->p99_us[round]) != 0)
        fail("a run gave no latency", out.bytes);
    json_decref(root);
    cf_text_free(&out);
    cf_text_free(&err);
}

static int compare_values(const void *a, const void *b)
{
    const double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

/* It sorts the values. */
static double median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare_values);
    return (values[count / 2] + values[(count - 1) / 2]) / 2;
}

/* Other work on the machine only ever adds time, so each case is judged by its best round. */
static void print_results(samples *cases, size_t rounds)
{
    double p50_us[CASES];
    cf_table table = {.alignment = "llrrrrr"};
    cf_table_add_row(&table, "ECUs|Mode|p50 us|p99 us|p50 / bare|Median p50 us|Median p99 us");
    for (size_t i = 0; i < CASES; i++) {
        const double usual_p50_us = median(cases[i].p50_us, rounds);
        const double usual_p99_us = median(cases[i].p99_us, rounds);
        p50_us[i] = cases[i].p50_us[0];
        cf_table_add(&table, "%s",
                     !i                   ? "bare sockets"
                     : i <= CF_MODE_COUNT ? "without C"
                                          : "with C");
        cf_table_add(&table, "%s", i ? cf_mode_names[(i - 1) % CF_MODE_COUNT] : "-");
        cf_table_add(&table, "%.1f", p50_us[i]);
        cf_table_add(&table, "%.1f", cases[i].p99_us[0]);
        cf_table_add(&table, "%.2f", p50_us[i] / p50_us[0]);
        cf_table_add(&table, "%.1f", usual_p50_us);
        cf_table_add(&table, "%.1f", usual_p99_us);
    }
    const char *route = getenv("CANFLOW_VCAN");
    printf(
        "Write to delivery: the best and the median of %zu rounds of %d frames, measured %s%s.\n\n",
        rounds, FRAMES, route && strcmp(route, "host") != 0 ? "in a guest: " : "on the host",
        route && strcmp(route, "host") != 0 ? route : "");
    cf_table_print(&table, stdout);
    const double *with_c = p50_us + 1 + CF_MODE_COUNT;
    printf(
        "\nThe process boundary, crossed at both ends, adds %.1f us at p50 (with C: dynamic less "
        "static).\n",
        with_c[CF_MODE_DYNAMIC] - with_c[CF_MODE_STATIC]);
}

int main(int argc, char **argv)
{
    const long rounds = argc == 4 ? strtol(argv[3], NULL, 10) : 0;
    if (rounds < 1 || rounds > MAX_ROUNDS) {
        fputs("Usage: bench-socketcan CANFLOW INTERFACE ROUNDS (1 to 99)\n", stderr);
        return CF_BAD_INPUT;
    }
    static samples cases[CASES];
    for (size_t round = 0; round < (size_t)rounds; round++) {
        measure_bare(argv[2], &cases[0], round);
        for (size_t i = 0; i < CASES - 1; i++)
            measure_run((const char *const[]){argv[1], "run", scenarios[i / CF_MODE_COUNT],
                                              "--json", "--mode", cf_mode_names[i % CF_MODE_COUNT],
                                              "--socketcan", argv[2], NULL},
                        &cases[i + 1], round);
    }
    print_results(cases, (size_t)rounds);
    return CF_OK;
}
