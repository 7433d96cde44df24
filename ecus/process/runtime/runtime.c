/* The frames' part of ecus/ecu.h, over plain CAN sockets. It is linked with sources that use that
 * part and must run as a program, so it is itself a program's code, in simulated time or not.
 *
 * CF_BUSES has `{interface, has_data_bitrate}` for each bus, with NULL for one that the ECU is not
 * on. CF_PERIOD_NS is its `tick`, or 0. */
#include <linux/can.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "ecus/ecu.h"

#ifndef CF_BUSES
#define CF_BUSES      \
    {                 \
        "can0", false \
    }
#define CF_PERIOD_NS 0
#endif

#pragma weak on_start
#pragma weak on_tick
#pragma weak on_frame
int user_main(int count, char **arguments, char **environment) __asm__("__real_main")
    __attribute__((weak));
int own_main(int count, char **arguments, char **environment) __asm__("__wrap_main");

enum { NS_PER_S = 1000000000 };

static const struct {
    const char *interface;
    bool has_data_bitrate;
} buses[] = {CF_BUSES};
enum { BUS_COUNT = sizeof buses / sizeof *buses };

struct cf_ecu {
    struct pollfd sockets[BUS_COUNT];
    uint64_t start_ns;
    bool is_simulated;
};
static cf_ecu ecu;

static _Noreturn void fail(const char *site, const char *what)
{
    fprintf(stderr, "%s: error: %s\n", site, what);
    exit(EXIT_FAILURE);
}

/* Before the code's own constructors. */
__attribute__((constructor(101))) static void open_sockets(void)
{
    ecu.start_ns = cf_ecu_time_ns(&ecu);
    ecu.is_simulated = getenv("CANFLOW_PROGRAM");
    for (size_t i = 0; i < BUS_COUNT; i++) {
        const char *name = buses[i].interface;
        ecu.sockets[i] = (struct pollfd){name ? socket(AF_CAN, SOCK_RAW, CAN_RAW) : -1, POLLIN, 0};
        if (!name)
            continue;
        const struct sockaddr_can address = {.can_family = AF_CAN,
                                             .can_ifindex = (int)if_nametoindex(name)};
        setsockopt(ecu.sockets[i].fd, SOL_CAN_RAW, CAN_RAW_FD_FRAMES, &(int){1}, sizeof(int));
        if (bind(ecu.sockets[i].fd, (const struct sockaddr *)&address, sizeof address) != 0)
            fail(name, "cannot open this interface");
    }
}

cf_ecu *cf_ecu_self(void)
{
    return &ecu;
}

uint64_t cf_ecu_time_ns(const cf_ecu *self)
{
    (void)self;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_PER_S + (uint64_t)now.tv_nsec - ecu.start_ns;
}

ifc_status cf_ecu_send_frame(cf_ecu *self, const cf_ecu_frame *frame, const char *site)
{
    (void)self;
    if (frame->bus >= BUS_COUNT || !buses[frame->bus].interface)
        fail(site, "the ECU is not on that bus; set the frame's .bus");
    struct canfd_frame raw = {.can_id = frame->id | (frame->extended ? CAN_EFF_FLAG : 0) |
                                        (frame->remote ? CAN_RTR_FLAG : 0),
                              .len = frame->length,
                              .flags =
                                  frame->fd && buses[frame->bus].has_data_bitrate ? CANFD_BRS : 0};
    if (frame->id > (frame->extended ? CAN_EFF_MASK : CAN_SFF_MASK) ||
        frame->length > (frame->fd ? CANFD_MAX_DLEN : CAN_MAX_DLEN))
        fail(site, "no frame is like that; set .extended above 0x7FF, and .fd above 8 bytes");
    memcpy(raw.data, frame->data, frame->length);
    if (write(ecu.sockets[frame->bus].fd, &raw, frame->fd ? CANFD_MTU : CAN_MTU) < 0)
        perror(site);
    return IFC_OK;
}

ifc_status(cf_ecu_send)(cf_ecu *self, const cf_ecu_frame *frame)
{
    return cf_ecu_send_frame(self, frame, "cf_ecu_send");
}

static bool take_frame(size_t bus, cf_ecu_frame *frame)
{
    struct canfd_frame raw;
    struct msghdr message = {.msg_iov = &(struct iovec){&raw, sizeof raw}, .msg_iovlen = 1};
    const ssize_t size = recvmsg(ecu.sockets[bus].fd, &message, MSG_DONTWAIT);
    /* An ECU does not hear itself. On a real interface, other ECUs are local too. */
    if (size < 0 || (ecu.is_simulated && (message.msg_flags & MSG_DONTROUTE)))
        return false;
    *frame = (cf_ecu_frame){.id = raw.can_id & CAN_EFF_MASK,
                            .bus = (uint16_t)bus,
                            .length = raw.len,
                            .extended = (raw.can_id & CAN_EFF_FLAG) != 0,
                            .remote = (raw.can_id & CAN_RTR_FLAG) != 0,
                            .fd = size == CANFD_MTU};
    memcpy(frame->data, raw.data, frame->remote ? 0 : raw.len);
    return true;
}

bool cf_ecu_wait(cf_ecu *self, uint64_t timeout_ns, cf_ecu_frame *frame)
{
    cf_ecu_frame unwanted;
    frame = frame ? frame : &unwanted;
    const uint64_t start_ns = cf_ecu_time_ns(self);
    uint64_t past_ns = 0;
    do {
        const uint64_t left_ns = timeout_ns - past_ns;
        const struct timespec left = {(time_t)(left_ns / NS_PER_S), (long)(left_ns % NS_PER_S)};
        struct pollfd sockets[BUS_COUNT];
        memcpy(sockets, ecu.sockets, sizeof sockets);
        ppoll(sockets, BUS_COUNT, timeout_ns == UINT64_MAX ? NULL : &left, NULL);
        for (size_t i = 0; i < BUS_COUNT; i++)
            if (sockets[i].revents && take_frame(i, frame))
                return true;
        past_ns = cf_ecu_time_ns(self) - start_ns;
    } while (past_ns < timeout_ns);
    *frame = (cf_ecu_frame){0};
    return false;
}

int own_main(int count, char **arguments, char **environment)
{
    if (user_main)
        return user_main(count, arguments, environment);
    if (on_start)
        on_start(&ecu);
    for (uint64_t tick_ns = CF_PERIOD_NS && on_tick ? 0 : UINT64_MAX;;) {
        cf_ecu_frame frame;
        const uint64_t now_ns = cf_ecu_time_ns(&ecu);
        if (now_ns >= tick_ns) {
            on_tick(&ecu);
            tick_ns += CF_PERIOD_NS;
        } else if (cf_ecu_wait(&ecu, tick_ns - now_ns, &frame) && on_frame) {
            on_frame(&ecu, &frame);
        }
    }
}
