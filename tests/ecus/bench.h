/* For the unit tests of the host and of the guard's side of a sandbox: a scenario, and a port that
 * keeps what it is told. It is all here, as the mutation tests build one test file alone. */
#ifndef CF_TESTS_ECUS_BENCH_H
#define CF_TESTS_ECUS_BENCH_H

#include "ecus/backend.h"
#include "runner/scenario/scenario.h"
#include "tests/harness/test.h"

enum { PUBLIC, LEFT, SECRET, WIDE, LONG, PLAIN, FAR, ENTRY, TOPICS = 16 };

typedef struct {
    cf_scenario scenario;
    cf_ecu_spec spec;
    cf_ecu_image image;
    cf_ecu_setting setting;
    const cf_topic *const *topics;
    cf_topic undeclared;
    ifc_label_t left, high;

    /* What the port answers. */
    cf_write_verdict verdict;
    int full_times;

    /* What it was told. */
    int writes, sends, refusals, records, questions, wakes;
    cf_payload written;
    uint8_t data[200];
    cf_frame frame;
    size_t bus;
    ifc_label_t label;
    cf_refusal refusal;
    uint64_t wake_ns;
} bench;

static inline cf_write_verdict bench_write(void *context, const cf_payload *payload)
{
    bench *self = context;
    self->writes++;
    self->written = *payload;
    self->label = payload->label;
    memcpy(self->data, payload->data, payload->length);
    self->verdict.topic = payload->topic;
    self->verdict.label = payload->label;
    return self->verdict;
}

static inline cf_write_verdict bench_send(void *context, size_t bus, const cf_frame *frame,
                                          ifc_label_t current)
{
    bench *self = context;
    self->sends++;
    self->bus = bus;
    self->frame = *frame;
    self->verdict.topic = &self->undeclared;
    self->verdict.label = self->label = current;
    return self->verdict;
}

static inline void bench_refusal(void *context, const cf_refusal *refusal)
{
    bench *self = context;
    self->refusals++;
    self->refusal = *refusal;
}

static inline void bench_record(void *context)
{
    ((bench *)context)->records++;
}

static inline void bench_wake_at(void *context, uint64_t time_ns)
{
    bench *self = context;
    self->wakes++;
    self->wake_ns = time_ns;
}

static inline bool bench_await_room(void *context, size_t bus)
{
    bench *self = context;
    self->questions++;
    self->bus = bus;
    return self->full_times-- <= 0;
}

/* The ECU is on the first two buses of three. `keys` are more of its keys. */
static inline void bench_open(bench *self, const char *keys, cf_mode mode)
{
    static const char *handlers[TOPICS] = {"on_Public", "on_Left",  "on_Secret", "on_Wide",
                                           "on_Long",   "on_Plain", NULL,        "on_Entry"};
    const char *path = test_write(
        "s.yaml",
        test_format(
            "canflow: 1\nduration: 1s\nlattice: {order: [[low, left, high], [low, right, high]]}\n"
            "buses: {a: {bitrate: 500k, data_bitrate: 2M}, b: {bitrate: 500k}, c: {bitrate: "
            "500k}}\n"
            "messages:\n"
            "  Public: {bus: a, id: 1, length: 8}\n"
            "  Left: {bus: b, id: 2, length: 1, label: left, signals: {v: {start: 0, bits: 8, "
            "offset: 1}}}\n"
            "  Secret: {bus: a, id: 3, length: 8, label: high}\n"
            "  Wide: {bus: a, id: 4, length: 64, fd: true}\n"
            "  Long: {bus: a, id: 5, length: 200, transport: isotp, peer: 6}\n"
            "  Entry: {within: Long, prefix: '62', length: 20}\n"
            "  Plain: {bus: a, id: 7, length: 8}\n"
            "  Far: {bus: c, id: 8, length: 8}\n"
            "ecus: {x: {buses: [a, b], receive: all, %s}}\n",
            keys));
    cf_diag diag = {0};
    *self = (bench){.image.handlers = handlers};
    ASSERT_EQ(cf_scenario_load(&self->scenario, path, &diag), CF_OK);
    cf_diag_free(&diag);
    const cf_network *network = &self->scenario.network;
    self->spec = self->scenario.ecus[0];
    self->topics = network->topics;
    ASSERT_TRUE(network->topics[ENTRY]->outer == network->topics[LONG]);
    self->undeclared = (cf_topic){.index = 1 << 30, .bus = 1, .undeclared = true};
    self->left = self->topics[LEFT]->label;
    self->high = self->topics[SECRET]->label;

    self->setting = (cf_ecu_setting){.network = network,
                                     .spec = &self->spec,
                                     .guard = cf_guard_make(mode, &network->lattice),
                                     .port = {.context = self,
                                              .write = bench_write,
                                              .send = bench_send,
                                              .refusal = bench_refusal,
                                              .record = bench_record,
                                              .wake_at = bench_wake_at,
                                              .await_room = bench_await_room}};
}

/* Its bytes count up from `first`, also past its length. */
static inline cf_payload bench_payload(const cf_topic *topic, uint16_t length, uint8_t first)
{
    static uint8_t data[256];
    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)(first + i);
    return (cf_payload){.topic = topic,
                        .label = topic->label,
                        .data = data,
                        .id = topic->message.id,
                        .length = length};
}

#endif
