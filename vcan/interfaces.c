#include <errno.h>
#include <fcntl.h>
#include <linux/can.h>
#include <linux/capability.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sched.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "vcan/vcan.h"

static int write_setting(const char *path, const char *value)
{
    const int file = open(path, O_WRONLY | O_CLOEXEC);
    const int error = file < 0 || write(file, value, strlen(value)) < 0 ? errno : 0;
    if (file >= 0)
        close(file);
    return error;
}

static int map_to_itself(const char *path, unsigned id)
{
    char line[40];
    snprintf(line, sizeof line, "%u %u 1", id, id);
    return write_setting(path, line);
}

void cf_vcan_pass_on_rights(void)
{
    const uint32_t rights = 1U << CAP_NET_ADMIN | 1U << CAP_NET_RAW;
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[2] = {{rights, rights, rights}};
    if (getuid() == 0 || syscall(SYS_capset, &header, sets) != 0)
        return;
    prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, CAP_NET_ADMIN, 0, 0);
    prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, CAP_NET_RAW, 0, 0);
}

int cf_vcan_enter_network(void)
{
    const uid_t user = getuid();
    const gid_t group = getgid();
    if (unshare(CLONE_NEWNET) == 0)
        return 0;
    if (unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0)
        return errno;
    int error = write_setting("/proc/self/setgroups", "deny");
    error = error ? error : map_to_itself("/proc/self/uid_map", user);
    error = error ? error : map_to_itself("/proc/self/gid_map", group);
    cf_vcan_pass_on_rights();
    return error;
}

typedef struct {
    struct nlmsghdr header;
    struct ifinfomsg link;
    char attributes[128];
} link_request;

static void add_attribute(link_request *self, unsigned short type, const void *value, size_t size)
{
    const struct rtattr attribute = {.rta_len = (unsigned short)RTA_LENGTH(size), .rta_type = type};
    char *end = (char *)self + self->header.nlmsg_len;
    memcpy(end, &attribute, sizeof attribute);
    memcpy(end + sizeof attribute, value, size);
    self->header.nlmsg_len += (uint32_t)RTA_SPACE(size);
}

static int bring_up(int netlink, const char *name, bool create)
{
    link_request request = {
        .header = {.nlmsg_len = NLMSG_LENGTH(sizeof request.link),
                   .nlmsg_type = RTM_NEWLINK,
                   .nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK},
        .link = {.ifi_flags = IFF_UP, .ifi_change = IFF_UP},
    };
    if (strlen(name) >= IFNAMSIZ)
        return ENAMETOOLONG;
    add_attribute(&request, IFLA_IFNAME, name, strlen(name) + 1);
    if (create) {
        const struct {
            struct rtattr header;
            char name[sizeof "vcan"];
        } kind = {{RTA_LENGTH(sizeof "vcan"), IFLA_INFO_KIND}, "vcan"};
        request.header.nlmsg_flags |= NLM_F_CREATE | NLM_F_EXCL;
        add_attribute(&request, IFLA_MTU, &(uint32_t){CANFD_MTU}, sizeof(uint32_t));
        add_attribute(&request, IFLA_LINKINFO, &kind, kind.header.rta_len);
    }
    struct {
        struct nlmsghdr header;
        struct nlmsgerr result;
    } answer;
    if (send(netlink, &request, request.header.nlmsg_len, 0) < 0 ||
        recv(netlink, &answer, sizeof answer, 0) < 0)
        return errno;
    return -answer.result.error;
}

int cf_vcan_add_interfaces(const char *const *names)
{
    const int probe = socket(AF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW);
    if (probe < 0)
        return errno;
    close(probe);

    const int netlink = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (netlink < 0)
        return errno;
    int error = bring_up(netlink, "lo", false);
    for (; !error && *names; names++)
        error = bring_up(netlink, *names, true);
    close(netlink);
    return error;
}
