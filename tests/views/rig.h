/* An ECU under views, between a public and two secret senders. */
#ifndef CF_TESTS_VIEWS_RIG_H
#define CF_TESTS_VIEWS_RIG_H

#include "tests/realtime/rig.h"

/* Ask comes every 100 ms from 5 ms. Secret, whose value is 7, comes every 100 ms from 250 ms, and
 * Other every 100 ms from 260 ms. */
#define NETWORK                                                                              \
    "canflow: 1\nduration: 1s\nlattice: {tags: [a, b]}\nbuses: {can: {bitrate: 500k}}\n"     \
    "messages:\n"                                                                            \
    "  Ask: {id: 0x10, length: 1}\n"                                                         \
    "  Secret: {id: 0x20, length: 1, label: [a], signals: {value: {start: 0, bits: 8}}}\n"   \
    "  Other: {id: 0x30, length: 1, label: [b], signals: {value: {start: 0, bits: 8}}}\n"    \
    "  Public: {id: 0x110, length: 8, signals: {count: {start: 0, bits: 8}, value: {start: " \
    "8, bits: 56}}}\n"                                                                       \
    "  Errors: {id: 0x111, length: 1, signals: {value: {start: 0, bits: 8}}}\n"              \
    "  Kept: {id: 0x120, length: 1, label: [a], signals: {value: {start: 0, bits: 8}}}\n"
#define SENDERS                                                                               \
    "ecus:\n"                                                                                 \
    "  tester: {send: {message: Ask, every: 100ms, offset: 5ms}}\n"                           \
    "  one: {label: [a], send: {message: Secret, every: 100ms, offset: 250ms, data: '07'}}\n" \
    "  two: {label: [b], send: {message: Other, every: 100ms, offset: 260ms, data: '09'}}\n"
#define UNIT(keys) "  unit: {clearance: [a, b], receive: [Ask, Secret, Other], " keys "}\n"
#define TICKING UNIT("source: unit.c, tick: 100ms")

/* Line 1 of the file is its #include, and line 2 keeps the secret in `secret`. */
static inline void write_unit(const char *code)
{
    test_write(
        "unit.c",
        test_format("#include \"unit.gen.h\"\nstatic uint8_t secret, count; void on_Secret("
                    "cf_ecu *self, const Secret *s) { secret = s->value; (void)count; }\n%s\n",
                    code));
}

#define LEAKY "void on_tick(cf_ecu *self) { write_Public(self, &(Public){count++, secret}); }"

/* It answers each Ask, after a frame of its own secret, and waits for both to be sent. */
static inline const char *write_program(const char *answer)
{
    test_write(
        "unit.c",
        test_format(
            "#include <linux/can.h>\n#include <net/if.h>\n#include <stdio.h>\n#include "
            "<sys/socket.h>\n#include <unistd.h>\n"
            "int main(void) {\n"
            "    int s = socket(PF_CAN, SOCK_RAW, CAN_RAW); unsigned char secret = 0; struct "
            "can_frame f;\n"
            "    bind(s, (void *)&(struct sockaddr_can){AF_CAN, if_nametoindex(\"can\")}, "
            "sizeof(struct sockaddr_can));\n"
            "    while (read(s, &f, sizeof f) > 0) {\n"
            "        if (f.can_id == 0x20) secret = f.data[0];\n"
            "        if (f.can_id != 0x10) continue;\n"
            "        puts(\"asked\"); fflush(stdout);\n"
            "        write(s, &(struct can_frame){0x120, .len = 1, .data = {secret}}, sizeof f);\n"
            "        for (int i = 0; i < 6; i++)\n"
            "            write(s, &(struct can_frame){0x111, .len = 1, .data = {%s}}, sizeof f);\n"
            "    }\n}\n",
            answer));
    ASSERT_TRUE(EXPECT_STATUS(RUN("cc", "-w", "-o", test_path("unit"), test_path("unit.c")), 0));
    return NETWORK SENDERS UNIT("program: [./unit], queue: 4");
}

/* Runs s.yaml into out/, with no proof. `flag` is one more, or NULL. */
static inline scenario_run run_watched(const char *yaml, const char *flag)
{
    const scenario_run run = gather_run(CANFLOW("run", test_write("s.yaml", yaml), "--no-proof",
                                                "--json", "--out", test_path("out"), flag));
    if (!run.json)
        EXPECT_STATUS(run.output, 0);
    ASSERT_TRUE(run.json);
    return run;
}

static inline size_t leak_count(scenario_run run)
{
    ASSERT_TRUE(json_is_array(json_at(run.json, "leaks")));
    return json_array_size(json_at(run.json, "leaks"));
}

#endif
