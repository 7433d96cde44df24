#include "bus/drivers/socketcan.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "tests/harness/test.h"

#define SHELL(script) EXPECT_STATUS(RUN("sh", "-ec", script), 0)

static const int64_t MS = 1000000;
static cf_diag diag;

static cf_socketcan open_with(cf_socketcan_options options)
{
    cf_socketcan can;
    options.interface = options.interface ? options.interface : "vcan0";
    cf_socketcan_open(&can, &options, &diag);
    EXPECT_STREQ(test_diag_text(&diag), "");
    return can;
}

static cf_socketcan open_plain(void)
{
    return open_with((cf_socketcan_options){0});
}

static const char *refusal(const char *interface, bool needs_fd, cf_status expected)
{
    cf_socketcan can;
    const cf_socketcan_options options = {.interface = interface, .needs_fd = needs_fd};
    EXPECT_EQ(cf_socketcan_open(&can, &options, &diag), expected);
    cf_socketcan_close(&can);
    return test_diag_text(&diag);
}

static cf_socketcan_result send_now(cf_socketcan *can, cf_frame frame)
{
    return cf_socketcan_send(can, &frame, &diag);
}

static cf_socketcan_result receive_within(cf_socketcan *can, int64_t wait_ns, cf_frame *frame,
                                          int64_t *time_ns)
{
    const int64_t now_ns = wait_ns ? cf_socketcan_now_ns() : 0;
    return cf_socketcan_receive(can, frame, time_ns, now_ns, now_ns + wait_ns, &diag);
}

/* The frames that are waiting, as `id/flags/length/data`, a line each. */
static const char *drain(cf_socketcan *can)
{
    const char *lines = "";
    cf_frame frame;
    int64_t time_ns;
    while (receive_within(can, 0, &frame, &time_ns) == CF_SOCKETCAN_DONE) {
        lines = test_format(
            "%s%X/%s%s%s%s%s/%u/", lines, frame.id, frame.flags & CF_FRAME_EXTENDED ? "x" : "",
            frame.flags & CF_FRAME_REMOTE ? "r" : "", frame.flags & CF_FRAME_FD ? "f" : "",
            frame.flags & CF_FRAME_BRS ? "b" : "", frame.flags & CF_FRAME_ESI ? "e" : "",
            frame.length);
        for (unsigned i = 0; i < frame.length && !(frame.flags & CF_FRAME_REMOTE); i++)
            lines = test_format("%s%02X", lines, frame.data[i]);
        lines = test_format("%s\n", lines);
    }
    return lines;
}

TEST(SocketCan, RefusesANameThatTheKernelWouldCut)
{
    EXPECT_CONTAINS(refusal("vcan0123456789ab", false, CF_BAD_INPUT), "1 to 15 characters");
    EXPECT_CONTAINS(refusal("vcan0:1", false, CF_BAD_INPUT), "'vcan0:1'");
    EXPECT_CONTAINS(refusal("", false, CF_BAD_INPUT), "named ''");
}

TEST(SocketCan, PointsToCanflowVcanWhereTheHostCannotServe)
{
    const int probe = socket(AF_CAN, SOCK_RAW, 1);
    const char *text = refusal("absent0", false, CF_ENVIRONMENT);
    EXPECT_CONTAINS(text, probe < 0 ? "sudo modprobe" : "sudo ip link add absent0");
    EXPECT_CONTAINS(text, "canflow-vcan");
}

/* Runs the command in the refusal, which must then mend it. */
static void follow_remedy(const char *interface, bool needs_fd, const char *cause)
{
    const char *text = refusal(interface, needs_fd, CF_ENVIRONMENT);
    EXPECT_CONTAINS(text, cause);
    const char *remedy = strstr(text, "run: ");
    ASSERT_TRUE(remedy != NULL);
    remedy += strlen("run: ");
    SHELL(test_format("sudo() { \"$@\"; }; %.*s", (int)strcspn(remedy, ","), remedy));
    EXPECT_STREQ(refusal(interface, needs_fd, CF_OK), "");
}

TEST(VcanSocket, EachRemedyMendsItsFault)
{
    follow_remedy("fifteen-letters", true, "there is no interface 'fifteen-letters'");
    SHELL("ip link set vcan0 down");
    follow_remedy("vcan0", false, "'vcan0' is down");
    SHELL("ip link set vcan0 down; ip link set vcan0 mtu 16 up");
    EXPECT_STREQ(refusal("vcan0", false, CF_OK), "");
    follow_remedy("vcan0", true, "too small for CAN FD");
    EXPECT_CONTAINS(refusal("lo", false, CF_ENVIRONMENT), "not a CAN interface");
}

TEST(VcanSocket, ReceivesEachKindOfFrameFromCansend)
{
    cf_socketcan can = open_plain();
    SHELL("for f in 7FF#0102030405060708 00000123# 1FFFFFFF#AB 123#R5 00000001#R 123##0 "
          "123##1000102030405060708090A0B 00000456##2FF; do cansend vcan0 $f; done");
    EXPECT_STREQ(drain(&can), "7FF//8/0102030405060708\n123/x/0/\n1FFFFFFF/x/1/AB\n123/r/5/\n"
                              "1/xr/0/\n123/f/0/\n123/fb/12/000102030405060708090A0B\n"
                              "456/xfe/1/FF\n");
}

TEST(VcanSocket, CandumpSeesEachKindOfFrame)
{
    const cf_frame frames[] = {
        {0x7FF, 0, 2, {0xCA, 0xFE, 0x55}},
        {0x123, CF_FRAME_EXTENDED, 0, {0}},
        {0x123, CF_FRAME_REMOTE, 3, {1, 2, 3}},
        {0x001, CF_FRAME_FD | CF_FRAME_BRS, 9, {1, 2, 3, 4, 5, 6, 7, 8, 9, 0x55, 0x55, 0x55}},
        {0x002, CF_FRAME_FD | CF_FRAME_ESI, 64, {[63] = 0xEE}},
    };
    cf_socketcan can = open_with((cf_socketcan_options){.filtered = true});
    if (fork() == 0) {
        while (!strstr(test_read("/proc/net/can/rcvlist_all"), "raw"))
            usleep(10000);
        for (size_t i = 0; i < CF_COUNT(frames); i++)
            send_now(&can, frames[i]);
        _exit(0);
    }
    /* Newer kernels add CANFD_FDF, which is 4, to the flags. */
    EXPECT_STREQ(
        RUN("sh", "-c", "candump -L -n 5 -T 20000 vcan0 | sed 's/.* //; s/##5/##1/; s/##6/##2/'")
            .out,
        test_format("7FF#CAFE\n00000123#\n123#R3\n001##1010203040506070809000000\n"
                    "002##2%0126dEE\n",
                    0));
}

TEST(VcanSocket, OnlyTheSenderIsSparedItsEcho)
{
    cf_socketcan sender = open_plain(), neighbour = open_plain();
    cf_socketcan elsewhere = open_with((cf_socketcan_options){.interface = "vcan1"});
    EXPECT_EQ(send_now(&sender, (cf_frame){.id = 1}), CF_SOCKETCAN_DONE);
    EXPECT_STREQ(drain(&neighbour), "1//0/\n");
    EXPECT_STREQ(drain(&sender), "");
    EXPECT_STREQ(drain(&elsewhere), "");
}

TEST(VcanSocket, AnImpossibleFrameIsNotBentIntoAnother)
{
    cf_socketcan sender = open_plain(), receiver = open_plain();
    const cf_frame frames[] = {{.id = 0x800},
                               {.id = 0x20000000, .flags = CF_FRAME_EXTENDED},
                               {.length = 9},
                               {.flags = CF_FRAME_FD, .length = 65},
                               {.flags = CF_FRAME_FD | CF_FRAME_REMOTE}};
    for (size_t i = 0; i < CF_COUNT(frames); i++)
        EXPECT_EQ(send_now(&sender, frames[i]), CF_SOCKETCAN_FAILED);
    EXPECT_CONTAINS(test_diag_text(&diag), "identifier 0x800");
    EXPECT_STREQ(drain(&receiver), "");
}

TEST(VcanSocket, FiltersMatchWholeIdentifiersHoweverManyThereAre)
{
    cf_socketcan_filter filters[600] = {{0x123, false}, {0x456, true}};
    for (uint32_t i = 2; i < CF_COUNT(filters); i++)
        filters[i] = (cf_socketcan_filter){0x20000 - i, true};
    const size_t counts[] = {0, 2, 512, 600};
    for (size_t i = 0; i < CF_COUNT(counts); i++) {
        cf_socketcan can = open_with((cf_socketcan_options){
            .filtered = true, .filters = filters, .filter_count = counts[i]});
        SHELL("for f in 123#01 00000123#02 456#03 00000456#04 10000456#05 123#R 123##006 124#07; "
              "do cansend vcan0 $f; done");
        EXPECT_STREQ(drain(&can), i ? "123//1/01\n456/x/1/04\n123/r/0/\n123/f/1/06\n" : "");
        cf_socketcan_close(&can);
    }
}

TEST(VcanSocket, StampsAFrameWithItsArrivalNotItsReading)
{
    cf_socketcan sender = open_plain(), receiver = open_plain();
    usleep(50000); /* the kernel turns stamping on in the background */
    const int64_t before_ns = cf_socketcan_now_ns();
    send_now(&sender, (cf_frame){.id = 1});
    const int64_t after_ns = cf_socketcan_now_ns();
    usleep(200000);

    cf_frame frame;
    int64_t time_ns = 0;
    ASSERT_EQ(receive_within(&receiver, 0, &frame, &time_ns), CF_SOCKETCAN_DONE);
    EXPECT_TRUE(time_ns >= before_ns && time_ns < after_ns + 150 * MS);

    const int64_t deadline_ns = cf_socketcan_now_ns() + 20 * MS;
    EXPECT_EQ(receive_within(&receiver, 20 * MS, &frame, &time_ns), CF_SOCKETCAN_NOT_YET);
    EXPECT_TRUE(cf_socketcan_now_ns() >= deadline_ns);
}

TEST(VcanSocket, AFloodIsAccountedForToTheLastFrame)
{
    cf_socketcan can = open_plain();
    SHELL("cangen vcan0 -g 0 -n 30000");
    uint64_t received = 0;
    cf_frame frame;
    for (int64_t time_ns, latest_ns = 0;
         receive_within(&can, 0, &frame, &time_ns) == CF_SOCKETCAN_DONE; received++) {
        ASSERT_TRUE(time_ns >= latest_ns);
        latest_ns = time_ns;
    }
    EXPECT_TRUE(received > 0 && received < 30000);
    EXPECT_EQ(received + cf_socketcan_lost_receiving(&can), 30000);

    SHELL("cansend vcan0 001#");
    EXPECT_STREQ(drain(&can), "1//0/\n");
    EXPECT_EQ(received + cf_socketcan_lost_receiving(&can), 30000);
}

TEST(VcanSocket, AFullQueueIsNoErrorAndLosesNothingThatItTook)
{
    /* A queue of four frames, which passes about 100 a second. */
    SHELL("tc qdisc add dev vcan0 root tbf rate 12800bit burst 80 limit 64");
    cf_socketcan sender = open_plain(), receiver = open_plain();
    uint32_t sent = 0, refused = 0;
    for (int i = 0; i < 200; i++) {
        const cf_socketcan_result result = send_now(&sender, (cf_frame){.id = sent});
        sent += result == CF_SOCKETCAN_DONE;
        refused += result == CF_SOCKETCAN_NOT_YET;
    }
    EXPECT_TRUE(sent && refused && sent + refused == 200);

    for (uint32_t received = 0, waits = 0; received < sent;) {
        cf_frame frame;
        int64_t time_ns;
        if (receive_within(&receiver, 50 * MS, &frame, &time_ns) == CF_SOCKETCAN_DONE)
            EXPECT_EQ(frame.id, received++);
        else
            ASSERT_TRUE(++waits < 400);
    }
}

TEST(VcanSocket, ReportsAnInterfaceThatGoesAway)
{
    cf_socketcan can = open_plain();
    SHELL("ip link set vcan0 down");
    EXPECT_STREQ(drain(&can), "");
    EXPECT_CONTAINS(test_diag_text(&diag), "'vcan0' is down");
    EXPECT_EQ(send_now(&can, (cf_frame){0}), CF_SOCKETCAN_FAILED);
    EXPECT_CONTAINS(test_diag_text(&diag), "'vcan0' is down");
    SHELL("ip link delete vcan0");
    EXPECT_EQ(send_now(&can, (cf_frame){0}), CF_SOCKETCAN_FAILED);
    EXPECT_CONTAINS(test_diag_text(&diag), "there is no interface 'vcan0'");
}
