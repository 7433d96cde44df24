/* A library of its own, for a program on SocketCAN. It only lets the program call the real
 * interfaces by the names that they have in a simulation. */
#include <linux/sockios.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "ecus/process/preload/protocol.h"
#include "ecus/process/preload/replace.h"

enum { OWN, REAL_NAME, SIDES };

/* Puts in `other` the first name that is paired with this one, or else this one. */
static void translate(const char *name, int side, char other[IFNAMSIZ])
{
    const char *pairs = getenv(CF_INTERFACES_VARIABLE);
    char names[SIDES][IFNAMSIZ], found[IFNAMSIZ] = {0};
    memcpy(found, name, strnlen(name, IFNAMSIZ - 1));
    for (int used = 0;
         pairs && sscanf(pairs, " %15[^=]=%15s%n", names[OWN], names[REAL_NAME], &used) == SIDES;
         pairs += used) {
        if (!strcmp(names[side], found)) {
            snprintf(found, sizeof found, "%s", names[!side]);
            break;
        }
    }
    memcpy(other, found, IFNAMSIZ);
}

REPLACE(unsigned, if_nametoindex, const char *name)
{
    char real[IFNAMSIZ];
    translate(name, OWN, real);
    return REAL(if_nametoindex)(real);
}

REPLACE(char *, if_indextoname, unsigned index, char *name)
{
    if (!REAL(if_indextoname)(index, name))
        return NULL;
    translate(name, REAL_NAME, name);
    return name;
}

REPLACE(struct if_nameindex *, if_nameindex, void)
{
    struct if_nameindex *list = REAL(if_nameindex)();
    for (struct if_nameindex *at = list; at && at->if_name; at++) {
        char *own = malloc(IFNAMSIZ);
        if (own) {
            translate(at->if_name, REAL_NAME, own);
            free(at->if_name);
            at->if_name = own;
        }
    }
    return list;
}

REPLACE(int, ioctl, int descriptor, unsigned long request, ...)
{
    va_list list;
    va_start(list, request);
    struct ifreq *about = va_arg(list, struct ifreq *);
    va_end(list);

    const bool is_by_name = about && cf_question_is_by_name((unsigned)request);
    char given[IFNAMSIZ];
    if (is_by_name) {
        memcpy(given, about->ifr_name, IFNAMSIZ);
        translate(given, OWN, about->ifr_name);
    }
    const int result = REAL(ioctl)(descriptor, request, about);
    if (is_by_name)
        memcpy(about->ifr_name, given, IFNAMSIZ);
    else if (about && result == 0 && (unsigned)request == SIOCGIFNAME)
        translate(about->ifr_name, REAL_NAME, about->ifr_name);
    return result;
}
