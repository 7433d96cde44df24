/* Our transports against those of Linux, and against tshark. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "tests/realtime/rig.h"

/* An ECU that sends back each payload. The peer is the kernel's socket, which Python opens. */
static void expect_echoes(const char *protocol, const char *messages)
{
    const char *probe =
        test_format("import socket; socket.socket(socket.AF_CAN, socket.SOCK_DGRAM, "
                    "socket.CAN_%s)",
                    protocol);
    const char *route = getenv("CANFLOW_VCAN");
    if (RUN("/usr/bin/python3", "-c", probe).status)
        test_skip(test_format("the %s kernel lacks %s", route ? route : "host", protocol));
    const char *path = test_write(
        "s.yaml",
        test_format("canflow: 1\nduration: 1h\nbuses: {vcan0: {bitrate: 1M, data_bitrate: 2M}}\n"
                    "messages:\n%s"
                    "ecus: {e: {forward: [{from: In, to: Out, delay: 20ms}, {from: In2, to: Out2, "
                    "delay: 20ms}]}}\n",
                    messages));
    const scenario_run run = run_beside(
        test_format("%s --socketcan vcan0=vcan0", path),
        test_format("/usr/bin/python3 tests/realtime/fixtures/kernel_peer.py %s", protocol));
    EXPECT_STATUS(run.output, 0);
    EXPECT_TRUE(number_at(run, "messages/Out/sent") >= 5 &&
                number_at(run, "messages/Out2/sent") >= 2);
    EXPECT_EQ(number_at(run, "messages/In/delivered/e"), number_at(run, "messages/Out/sent"));
    expect_balance(run);
}

TEST(VcanTransports, LinuxsIsotpSocketsExchangePayloadsWithOursAtTheEdgeLengths)
{
    expect_echoes("ISOTP",
                  "  In: {id: 0x7E0, transport: isotp, peer: 0x7E8, length: 5000, block_size: 40}\n"
                  "  Out: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 5000}\n"
                  "  In2: &fd {id: 0x7E1, transport: isotp, peer: 0x7E9, length: 5000, fd: true,\n"
                  "            address: 0x12, padding: 0xAA}\n"
                  "  Out2: {<<: *fd, id: 0x7E9, peer: 0x7E1}\n");
}

TEST(VcanTransports, LinuxsJ1939SocketsExchangePayloadsWithOursAtTheEdgeLengths)
{
    expect_echoes("J1939", "  In: {id: 0x18EF2010, transport: j1939, length: 1785}\n"
                           "  Out: {id: 0x18E11020, transport: j1939, length: 1785}\n"
                           "  In2: {id: 0x18FF0110, transport: j1939, length: 1785}\n"
                           "  Out2: {id: 0x18FF0220, transport: j1939, length: 1785}\n");
}

TEST(Tshark, PutsOurIsotpTracesTogetherToTheSamePayloads)
{
    static const unsigned lengths[] = {1, 7, 8, 13, 14, 62, 63, 118, 4095};
    if (RUN("sh", "-c", "command -v tshark").status)
        test_skip("tshark is not installed");
    cf_text sends = {0}, payloads = {0};
    for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++) {
        const size_t start = payloads.length;
        for (unsigned k = 0; k < lengths[i]; k++)
            cf_text_printf(&payloads, "%02x", (k * 7 + lengths[i]) % 256);
        cf_text_printf(&sends, "{message: M, at: 0, data: \"%s\"},", payloads.bytes + start);
        cf_text_printf(&payloads, "\n");
    }
    for (int fd = 0; fd <= 1; fd++) {
        const char *path = test_write(
            "s.yaml",
            test_format(SCENARIO_HEAD
                        "messages: {M: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 4095,\n"
                        "               padding: 0x55, block_size: 8, fd: %s}}\n"
                        "ecus: {a: {send: [%s]}, b: {receive: M}}\n",
                        fd ? "true" : "false", sends.bytes));
        EXPECT_STATUS(CANFLOW("run", path, "--out", test_path("out")), 0);
        EXPECT_STREQ(RUN("tshark", "-r", test_path("out/trace.log"), "-o",
                         "iso15765.can.ids:0x7e0-0x7e8", "-Y",
                         "iso15765.message_type == 0 || iso15765.reassembled.length", "-T",
                         "fields", "-e", "data.data")
                         .out,
                     payloads.bytes);
    }
    cf_text_free(&sends);
    cf_text_free(&payloads);
}
