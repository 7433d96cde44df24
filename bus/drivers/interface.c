#include "bus/drivers/interface.h"

#include <errno.h>
#include <linux/can.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <string.h>
#include <sys/ioctl.h>

#define FAIL(diag, ...) cf_diag_fail(diag, CF_ENVIRONMENT, CF_NOWHERE, __VA_ARGS__)

static bool ask(const cf_socketcan *self, unsigned long question, struct ifreq *request)
{
    memcpy(request->ifr_name, self->interface, sizeof self->interface);
    return ioctl(self->descriptor, question, request) == 0;
}

/* A real controller has to be told its bit rates; a virtual one refuses them. */
static bool is_virtual(const cf_socketcan *self)
{
    struct ethtool_drvinfo info = {.cmd = ETHTOOL_GDRVINFO};
    struct ifreq request = {.ifr_data = (void *)&info};
    return ask(self, SIOCETHTOOL, &request) &&
           (!strcmp(info.driver, "vcan") || !strcmp(info.driver, "vxcan"));
}

cf_status cf_interface_explain(const cf_socketcan *self, int error, cf_diag *diag)
{
    const char *name = self->interface;
    if (error == EAFNOSUPPORT || error == EPROTONOSUPPORT)
        return FAIL(diag, "this kernel has no SocketCAN; run: sudo modprobe -a can-raw vcan, or "
                          "put canflow-vcan before the command");
    if (error == ENODEV || error == ENXIO)
        return FAIL(diag,
                    "there is no interface '%s'; run: sudo ip link add %s mtu 72 up type vcan, "
                    "or put canflow-vcan -i %s before the command",
                    name, name, name);
    if (error == ENETDOWN)
        return FAIL(diag, "interface '%s' is down; run: sudo ip link set %s up%s", name, name,
                    is_virtual(self) ? "" : " type can bitrate 500000 (with your bus's rate)");
    return FAIL(diag, "cannot use interface '%s': %s; look at it with: ip -details link show %s",
                name, strerror(error), name);
}

cf_status cf_interface_explain_no_fd(const cf_socketcan *self, cf_diag *diag)
{
    const char *name = self->interface;
    return FAIL(diag,
                "the MTU of interface '%s' is too small for CAN FD; run: sudo ip link set %s down "
                "&& sudo ip link set %s %s",
                name, name, name,
                is_virtual(self)
                    ? "mtu 72 up"
                    : "up type can bitrate 500000 dbitrate 2000000 fd on (with your bus's rates)");
}

cf_status cf_interface_inspect(cf_socketcan *self, bool needs_fd, int *index, cf_diag *diag)
{
    struct ifreq number = {0}, address = {0}, flags = {0}, mtu = {0};
    if (!ask(self, SIOCGIFINDEX, &number) || !ask(self, SIOCGIFHWADDR, &address) ||
        !ask(self, SIOCGIFFLAGS, &flags) || !ask(self, SIOCGIFMTU, &mtu))
        return cf_interface_explain(self, errno, diag);
    if (address.ifr_hwaddr.sa_family != ARPHRD_CAN)
        return FAIL(diag, "'%s' is not a CAN interface; pick one that says link/can in: ip link",
                    self->interface);
    *index = number.ifr_ifindex;
    self->carries_fd = mtu.ifr_mtu >= (int)CANFD_MTU;
    self->is_virtual = is_virtual(self);
    /* This first, as its remedy also brings the interface up. */
    if (needs_fd && !self->carries_fd)
        return cf_interface_explain_no_fd(self, diag);
    return flags.ifr_flags & IFF_UP ? CF_OK : cf_interface_explain(self, ENETDOWN, diag);
}
