#include "tests/runner/stage.h"

#include <stdlib.h>

stage_state stage;

/* ---- Text ---- */

static const char *label_text(ifc_label_t label)
{
    return test_format("[%s%s]", label & TAG_A ? "a" : "", label & TAG_B ? "b" : "");
}

static const char *hex_text(const uint8_t *data, size_t size)
{
    char *text = test_format("%*s", (int)size * 2, "");
    for (size_t i = 0; i < size; i++)
        snprintf(text + 2 * i, 3, "%02X", data[i]);
    return text;
}

static const char *frame_text(const cf_frame *frame)
{
    return test_format("%03X#%s%s", frame->id, frame->flags & CF_FRAME_FD ? "#" : "",
                       frame->flags & CF_FRAME_REMOTE ? "R" : hex_text(frame->data, frame->length));
}

static size_t read_hex(uint8_t *data, const char *hex)
{
    const size_t size = strlen(hex) / 2;
    for (size_t i = 0; i < size; i++)
        data[i] = (uint8_t)strtoul((const char[]){hex[2 * i], hex[2 * i + 1], 0}, NULL, 16);
    return size;
}

static void append(const char **list, const char *item)
{
    *list = test_format("%s%s ", *list ? *list : "", item);
}

static const char *take(const char **list)
{
    const char *items = *list ? *list : "";
    *list = NULL;
    return items;
}

/* ---- The back end, the driver and the recorders ---- */

static cf_status load(cf_code **code, const cf_ecu_image *image, const cf_ecu_setting *setting,
                      cf_diag *diag)
{
    (void)diag;
    stage_actor *self = image->context;
    *self = (stage_actor){.code.backend = image->backend, .port = setting->port};
    *code = &self->code;
    return CF_OK;
}

static void unload(cf_code *code)
{
    (void)code;
}

static bool deliver(cf_code *code, cf_instant now, const cf_payload *payload)
{
    (void)now;
    stage_actor *self = (stage_actor *)code;
    append(&self->given,
           test_format("%s%s%c%s", payload->topic->message.name, label_text(payload->label),
                       ":~="[payload->form], hex_text(payload->data, cf_payload_size(payload))));
    if (self->records)
        self->port.record(self->port.context);
    return !self->crashes;
}

static bool sent(cf_code *code, cf_instant now, size_t bus, bool was_on_wire)
{
    (void)now;
    (void)bus;
    ((stage_actor *)code)->ends_heard += was_on_wire;
    return true;
}

static cf_fate fate(const cf_code *code)
{
    return ((const stage_actor *)code)->crashes ? CF_FATE_CRASHED : CF_FATE_ALIVE;
}

static const char *describe_fate(const cf_code *code, cf_arena *arena)
{
    (void)code;
    (void)arena;
    return "crashed";
}

#define ACTOR \
    .load = load, .unload = unload, .deliver = deliver, .fate = fate, .describe_fate = describe_fate
static const cf_backend actor_backend = {ACTOR};
const cf_backend stage_program = {ACTOR, .sent = sent};

static void offer(void *context, const cf_envelope *envelope)
{
    (void)context;
    ASSERT_TRUE(stage.offer_count < STAGE_FRAMES);
    stage.offers[stage.offer_count++] = *envelope;
    append(&stage.wire, frame_text(&envelope->frame));
}

static void keep_frame(void *context, uint64_t time_ns, const cf_topic *topic,
                       const cf_frame *frame)
{
    (void)context;
    (void)topic;
    EXPECT_EQ(time_ns, stage.engine.now.time_ns);
    append(&stage.kept, frame_text(frame));
}

static void keep_note(void *context, uint64_t time_ns, ifc_label_t label, const cf_edr_cause *cause)
{
    (void)context;
    EXPECT_EQ(time_ns, stage.engine.now.time_ns);
    ASSERT_TRUE(cause->message && cause->site);
    append(&stage.kept, test_format("%s%s:%s,%s,%s,%s,%s>%s",
                                    cause->kind == CF_EDR_RELEASE ? "release" : "refusal",
                                    label_text(label), cause->ecu, cause->operation, cause->message,
                                    cause->site, label_text(cause->from), label_text(cause->to)));
}

/* ---- The run ---- */

void stage_load(const char *yaml, cf_mode mode)
{
    static const volatile sig_atomic_t interrupt = 0;
    stage = (stage_state){.build.images = stage.images};
    test_write("e.c", "");
    if (cf_scenario_load(&stage.scenario, test_write("s.yaml", yaml), &stage.diag) != CF_OK) {
        ADD_FAILURE("%s", test_diag_text(&stage.diag));
        test_stop();
    }
    cf_diag_free(&stage.diag);
    stage.diag = (cf_diag){0};
    ASSERT_TRUE(stage.scenario.ecu_count <= STAGE_ECUS);
    for (size_t i = 0; i < STAGE_ECUS; i++)
        stage.images[i] = (cf_ecu_image){.backend = &actor_backend, .context = &stage.actors[i]};
    cf_results_init(&stage.results, &stage.scenario, mode, 1);
    stage.options = (cf_engine_options){
        .build = &stage.build,
        .recorders = cf_recorders_make_relay((cf_recorders_relay){NULL, keep_frame, keep_note}),
        .interrupt = &interrupt};
}

void stage_open(void)
{
    ASSERT_EQ(cf_engine_open(&stage.engine, &stage.results, &stage.options,
                             (cf_driver){NULL, offer}, &stage.diag),
              CF_OK);
    cf_engine_set_time(&stage.engine, MS);
}

void stage_start(const char *yaml, cf_mode mode)
{
    stage_load(yaml, mode);
    stage_open();
}

void stage_close(void)
{
    EXPECT_FALSE(stage.engine.has_failed);
    EXPECT_EQ(cf_engine_close(&stage.engine), CF_OK);
    EXPECT_EQ(cf_recorders_close(stage.options.recorders, false), CF_OK);
    EXPECT_STREQ(test_diag_text(&stage.diag), "");
    cf_results_free(&stage.results);
    cf_scenario_free(&stage.scenario);
}

size_t stage_index(const char *ecu)
{
    for (size_t i = 0; i < stage.scenario.ecu_count; i++)
        if (!strcmp(stage.scenario.ecus[i].name, ecu))
            return i;
    test_abort(TEST_HERE, ecu);
}

cf_node *stage_node(const char *ecu)
{
    return &stage.engine.nodes[stage_index(ecu)];
}

stage_actor *stage_code(const char *ecu)
{
    return &stage.actors[stage_index(ecu)];
}

const cf_topic *stage_topic(const char *name)
{
    for (size_t i = 0; i < stage.results.flow_count; i++)
        if (!strcmp(stage.results.flows[i]->topic->message.name, name))
            return stage.results.flows[i]->topic;
    test_abort(TEST_HERE, name);
}

cf_frame stage_frame(uint32_t id, const char *hex)
{
    cf_frame frame = {.id = id, .flags = id > 0x7FF ? CF_FRAME_EXTENDED : 0};
    frame.length = (uint8_t)read_hex(frame.data, hex);
    return frame;
}

static cf_ecu_port port_of(const char *ecu)
{
    return stage_node(ecu)->code ? stage_code(ecu)->port : cf_node_port(stage_node(ecu));
}

cf_write_verdict stage_write(const char *ecu, const char *message, const char *hex,
                             ifc_label_t current)
{
    const cf_topic *topic = stage_topic(message);
    uint8_t data[2 * CF_FD_MAX_LENGTH] = {0};
    const cf_payload payload = {.topic = topic,
                                .label = current,
                                .data = data,
                                .id = topic->message.id,
                                .length = (uint16_t)read_hex(data, hex),
                                .flags = topic->message.flags,
                                .form =
                                    topic->message.is_segmented ? CF_FORM_WHOLE : CF_FORM_FRAME};
    const cf_ecu_port port = port_of(ecu);
    return port.write(port.context, &payload);
}

cf_write_verdict stage_send(const char *ecu, cf_frame frame, ifc_label_t current)
{
    const cf_ecu_port port = port_of(ecu);
    return port.send(port.context, 0, &frame, current);
}

const cf_envelope *stage_last_offer(void)
{
    ASSERT_TRUE(stage.offer_count);
    return &stage.offers[stage.offer_count - 1];
}

void stage_carry(void)
{
    ASSERT_TRUE(stage.carried < stage.offer_count);
    const cf_envelope *envelope = &stage.offers[stage.carried++];
    cf_engine_dequeue(&stage.engine, envelope);
    cf_engine_set_time(&stage.engine, stage.engine.now.time_ns + 1000);
    cf_engine_deliver(&stage.engine, envelope);
    EXPECT_FALSE(stage.engine.heard); /* it was borrowed */
}

void stage_run(uint64_t until_ns)
{
    for (;;) {
        const uint64_t due_ns = cf_engine_due_ns(&stage.engine);
        if (stage.carried < stage.offer_count) {
            stage_carry();
        } else if (due_ns <= until_ns) {
            if (due_ns > stage.engine.now.time_ns)
                cf_engine_set_time(&stage.engine, due_ns);
            cf_engine_fire(&stage.engine);
        } else {
            return;
        }
    }
}

/* ---- What came of it ---- */

const char *stage_wire(void)
{
    return take(&stage.wire);
}

const char *stage_given(const char *ecu)
{
    return take(&stage_code(ecu)->given);
}

const char *stage_kept(void)
{
    return take(&stage.kept);
}

static void append_count(const char **list, const char *name, uint64_t count)
{
    if (count)
        append(list, test_format("%s %llu", name, (unsigned long long)count));
}

const char *stage_counts(const char *message)
{
    static const char *const names[] = {"written", "sent", "refused", "released", "dropped"};
    const cf_flow *flow = stage.results.flows[stage_topic(message)->index];
    const char *list = NULL;
    for (cf_outcome outcome = CF_WRITTEN; outcome <= CF_DROPPED; outcome++)
        append_count(&list, names[outcome],
                     cf_results_outcome(&stage.results, flow, outcome, CF_ALL_PHASES));
    return take(&list);
}

const char *stage_receipts(const char *message, const char *ecu)
{
    cf_results_finish(&stage.results, stage.engine.now.time_ns);
    const cf_flow *flow = stage.results.flows[stage_topic(message)->index];
    const char *list = NULL;
    for (size_t i = 0; i < flow->receiver_count; i++) {
        if (flow->receivers[i] != stage_index(ecu))
            continue;
        const cf_receipts receipts = cf_results_receipts(&stage.results, flow, i, CF_ALL_PHASES);
        append_count(&list, "delivered", receipts.delivered);
        append_count(&list, "withheld", receipts.withheld);
        append_count(&list, "rejected", receipts.rejected);
        append_count(&list, "forged", receipts.forged);
        append_count(&list, "masked", receipts.masked);
    }
    return take(&list);
}
