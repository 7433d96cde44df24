/* The ECU's buses as network interfaces, beside the machine's own. */
#include <linux/sockios.h>
#include <net/if_arp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/time.h>

#include "ecus/process/preload/preload.h"

static const cf_shared_interface *find_by_name(const char *name)
{
    const cf_program_memory *memory = cf_preload_enter();
    for (size_t i = 0; i < memory->interface_count; i++)
        if (!strncmp(memory->interfaces[i].name, name, IFNAMSIZ))
            return &memory->interfaces[i];
    return NULL;
}

static const cf_shared_interface *find_by_index(unsigned index)
{
    const cf_program_memory *memory = cf_preload_enter();
    for (size_t i = 0; i < memory->interface_count; i++)
        if (CF_FIRST_IFINDEX + memory->interfaces[i].bus == index)
            return &memory->interfaces[i];
    return NULL;
}

/* The program will say "No such device", but cannot know the remedy. */
static void report_lack(const char *name)
{
    cf_call call = {.kind = CF_CALL_LACKS_INTERFACE, .size = (uint32_t)strnlen(name, IFNAMSIZ)};
    /* candump and its kin look up "any" too. */
    if (*name && strncmp(name, "any", IFNAMSIZ) != 0)
        cf_preload_call(&call, name, NULL, 0);
    errno = ENODEV;
}

REPLACE(unsigned, if_nametoindex, const char *name)
{
    const cf_shared_interface *interface = find_by_name(name);
    const unsigned index =
        interface ? CF_FIRST_IFINDEX + interface->bus : REAL(if_nametoindex)(name);
    if (!index)
        report_lack(name);
    return index;
}

REPLACE(char *, if_indextoname, unsigned index, char *name)
{
    const cf_shared_interface *interface = find_by_index(index);
    return interface ? memcpy(name, interface->name, strlen(interface->name) + 1)
                     : REAL(if_indextoname)(index, name);
}

/* Only the buses, so that the list is the same on every machine. if_freenameindex frees it. */
REPLACE(struct if_nameindex *, if_nameindex, void)
{
    const cf_program_memory *memory = cf_preload_enter();
    struct if_nameindex *list = calloc(memory->interface_count + 1, sizeof *list);
    for (size_t i = 0; list && i < memory->interface_count; i++)
        list[i] = (struct if_nameindex){CF_FIRST_IFINDEX + memory->interfaces[i].bus,
                                        strdup(memory->interfaces[i].name)};
    return list;
}

static int describe(const cf_shared_interface *interface, unsigned question, struct ifreq *answer)
{
    if (question == SIOCGIFNAME)
        memcpy(answer->ifr_name, interface->name, IFNAMSIZ);
    else if (question == SIOCGIFINDEX)
        answer->ifr_ifindex = (int)(CF_FIRST_IFINDEX + interface->bus);
    else if (question == SIOCGIFMTU)
        answer->ifr_mtu = CANFD_MTU;
    else if (question == SIOCGIFFLAGS)
        answer->ifr_flags = IFF_UP | IFF_RUNNING | IFF_NOARP;
    else
        answer->ifr_hwaddr = (struct sockaddr){.sa_family = ARPHRD_CAN};
    return 0;
}

static int give_stamp(const cf_shared_descriptor *socket, unsigned question, void *answer)
{
    if (socket->received_ns == CF_NEVER)
        return cf_preload_fail(ENOENT);
    const struct timespec time =
        cf_preload_to_timespec(cf_preload_enter()->epoch_ns + socket->received_ns);
    if (question == SIOCGSTAMPNS)
        *(struct timespec *)answer = time;
    else
        TIMESPEC_TO_TIMEVAL((struct timeval *)answer, &time);
    return 0;
}

REPLACE(int, ioctl, int descriptor, unsigned long request, ...)
{
    va_list list;
    va_start(list, request);
    void *argument = va_arg(list, void *);
    va_end(list);

    const unsigned question = (unsigned)request;
    if (question == FIONBIO) {
        const int result = REAL(ioctl)(descriptor, request, argument);
        cf_preload_note_flags(descriptor);
        return result;
    }
    const bool is_by_name = cf_question_is_by_name(question);
    const bool is_for_stamp = question == SIOCGSTAMP || question == SIOCGSTAMPNS;
    if (!argument || !(is_by_name || is_for_stamp || question == SIOCGIFNAME))
        return REAL(ioctl)(descriptor, request, argument);

    const cf_shared_descriptor *socket = cf_preload_find(descriptor).shared;
    if (is_for_stamp)
        return socket ? give_stamp(socket, question, argument)
                      : REAL(ioctl)(descriptor, request, argument);
    struct ifreq *about = argument;
    const cf_shared_interface *interface =
        is_by_name ? find_by_name(about->ifr_name) : find_by_index((unsigned)about->ifr_ifindex);
    if (interface)
        return describe(interface, question, about);
    if (!socket)
        return REAL(ioctl)(descriptor, request, argument);
    if (is_by_name)
        report_lack(about->ifr_name);
    return cf_preload_fail(ENODEV);
}
