/* Two runs of a random network that differ only in its secrets must give an ECU that is not cleared
 * for them the same frames and payloads. */
#include <string.h>

#include "base/random.h"
#include "base/text.h"
#include "tests/vehicle/rig.h"

enum { NETWORKS = 12 };

/* Each identifier's frames, and each message's payloads, are a stream: only their times may vary.
 */
static const char observer[] =
    "#include <stdio.h>\n#include \"observer.gen.h\"\n"
    "static void show(const char *stream, unsigned id, const uint8_t *data, unsigned size)\n"
    "{\n"
    "    printf(\"%s %X \", stream, id);\n"
    "    for (unsigned i = 0; i < size; i++)\n"
    "        printf(\"%02X\", data[i]);\n"
    "    puts(\"\");\n"
    "}\n"
    "void on_frame(cf_ecu *self, const cf_ecu_frame *f)\n"
    "{\n"
    "    show(f->extended ? \"group\" : \"frame\", f->extended ? 0 : f->id, f->data, f->length);\n"
    "    if (f->id == 0xFFF)\n"
    "        cf_ecu_send(self, f);\n" /* which makes it a stack, that hears flow control */
    "}\n";
static const char listener[] = "#include <stdio.h>\n#include \"listener.gen.h\"\n"
                               "void on_Response(cf_ecu *self, const Response *r)\n"
                               "{\n"
                               "    (void)self;\n"
                               "    unsigned sum = 0;\n"
                               "    for (unsigned i = 0; i < r->length; i++)\n"
                               "        sum = sum * 31 + r->data[i];\n"
                               "    printf(\"whole %u %X\\n\", r->length, sum);\n"
                               "}\n";

static unsigned draw(uint64_t *random, unsigned count)
{
    return (unsigned)(cf_random_next(random) % count);
}

static void add_sends(cf_text *yaml, uint64_t *random, const char *message, const char *prefix,
                      unsigned most)
{
    for (unsigned count = 1 + draw(random, 5); count--;) {
        cf_text_printf(yaml, "      - {message: %s, at: %ums, data: \"%s", message,
                       draw(random, 300), prefix);
        for (unsigned size = 1 + draw(random, most); size--;)
            cf_text_printf(yaml, "%02X", draw(random, 256));
        cf_text_printf(yaml, "\"}\n");
    }
}

static const char *make_network(uint64_t layout, uint64_t secrets)
{
    cf_text yaml = {0};
    const char *link =
        test_format("transport: isotp, length: 400, block_size: %u, st_min: %uus%s%s",
                    draw(&layout, 4), 100 * draw(&layout, 4), draw(&layout, 2) ? ", fd: true" : "",
                    draw(&layout, 2) ? ", padding: 0" : "");
    cf_text_printf(
        &yaml,
        "canflow: 1\nduration: 20s\nlattice: {tags: [s]}\n"
        "buses: {inner: &b {bitrate: 500k, data_bitrate: 2M}, outer: *b}\nmessages:\n"
        "  inner.Response: &r {id: 0x7E8, peer: 0x7E0, %s}\n  outer.Response: *r\n"
        "  inner.Secret: &s {within: Response, prefix: \"62F190\", length: 200, label: [s]}\n"
        "  outer.Secret: *s\n"
        "  inner.Public: &p {within: Response, prefix: \"62F187\", length: 60}\n  outer.Public: "
        "*p\n"
        "  Open: {bus: outer, id: 0x18EF2A01, transport: j1939, length: 100}\n"
        "  Shut: {bus: outer, id: 0x18EE2A01, transport: j1939, length: 100, label: [s]}\n"
        "  Mixed: {bus: outer, id: 0x100, length: 3, signals: {door: {start: 0, bits: %u},\n"
        "          belt: {start: 8, bits: %u}, crc: {start: 16, bits: 8}}}\n"
        "labels: {signals: belt, label: [s], scope: signal}\necus:\n"
        "  gateway: {buses: [inner, outer], clearance: [s], queue: 20,\n"
        "            forward: {from: inner.Response, to: outer.Response}}\n"
        "  listener: {buses: outer, source: listener.c, receive: [outer.Response, Open, Shut]}\n"
        "  observer: {buses: outer, source: observer.c, receive: all}\n"
        "  engine:\n    buses: [inner, outer]\n    send:\n",
        link, 1 + draw(&layout, 8), 1 + draw(&layout, 8));
    cf_text_printf(
        &yaml,
        "      - {message: Mixed, every: 1s, signals: {door: counter, belt: %u, crc: crc8}}\n",
        draw(&secrets, 2));
    add_sends(&yaml, &layout, "inner.Public", "62F187", 57);
    add_sends(&yaml, &layout, "inner.Response", "59", 300);
    add_sends(&yaml, &layout, "Open", "0102030405060708", 90);
    cf_text_printf(&yaml, "  vault:\n    buses: [inner, outer]\n    label: [s]\n    send:\n");
    add_sends(&yaml, &secrets, "inner.Secret", "62F190", 197);
    add_sends(&yaml, &secrets, "inner.Response", "62F191", 390);
    add_sends(&yaml, &secrets, "Shut", "", 100);
    const char *text = test_format("%s", yaml.bytes);
    cf_text_free(&yaml);
    return text;
}

static const char *lines_with(const char *text, const char *start)
{
    cf_text lines = {0};
    cf_text_add(&lines, "", 0);
    for (const char *at = text; (at = strstr(at, start)); at++)
        cf_text_add(&lines, at, strcspn(at, "\n") + 1);
    const char *found = test_format("%s", lines.bytes);
    cf_text_free(&lines);
    return found;
}

static const char *observe(uint64_t layout, uint64_t secrets, const char *mode)
{
    const test_output run =
        CANFLOW("run", test_write("s.yaml", make_network(layout, secrets)), "--mode", mode);
    EXPECT_STATUS(run, 0);
    return test_format("%s%s", run.out, run.err);
}

TEST(Noninterference, SecretSignalsAndTransfersChangeNothingThatAnUnclearedEcuIsGiven)
{
    static const char *const streams[] = {"frame 7E8 ", "frame 7E0 ", "frame 100 ", "group 0 ",
                                          "whole "};
    test_write("observer.c", observer);
    test_write("listener.c", listener);
    for (uint64_t seed = 1; seed <= NETWORKS; seed++) {
        const char *one = observe(seed, 100 + seed, "dynamic"),
                   *other = observe(seed, 200 + seed, "dynamic");
        for (size_t i = 0; i < sizeof streams / sizeof *streams; i++)
            EXPECT_STREQ(lines_with(one, streams[i]), lines_with(other, streams[i]));
        EXPECT_TRUE(*lines_with(one, "group 0 ") && *lines_with(one, "whole "));
    }
    /* The comparison can fail. */
    EXPECT_TRUE(strcmp(lines_with(observe(1, 101, "off"), "frame 7E0 "),
                       lines_with(observe(1, 201, "off"), "frame 7E0 ")) != 0);
}
