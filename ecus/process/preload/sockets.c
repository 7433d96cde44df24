/* Opening CAN sockets, and their addresses and options. canflow keeps their state. */
#include <string.h>
#include <unistd.h>

#include "ecus/process/preload/preload.h"

int cf_preload_open(int type, int protocol, int flags)
{
    const cf_program_memory *memory = cf_preload_enter();
    const int descriptor = REAL(socket)(AF_UNIX, SOCK_STREAM | flags, 0);
    if (descriptor < 0)
        return -1;
    cf_preload_forget_descriptors();
    cf_call call = {.kind = CF_CALL_OPEN,
                    .level = type,
                    .name = protocol,
                    .inode = cf_preload_find(descriptor).status.st_ino};
    const struct sockaddr *address = (const struct sockaddr *)&memory->address;
    if (REAL(connect)(descriptor, address, memory->address_size) == 0 &&
        cf_preload_call(&call, NULL, NULL, 0) >= 0) {
        cf_preload_note_flags(descriptor);
        return descriptor;
    }
    const int error = errno;
    REAL(close)(descriptor);
    return cf_preload_fail(error);
}

REPLACE(int, socket, int family, int type, int protocol)
{
    const int flags = type & (SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (family != AF_CAN)
        return REAL(socket)(family, type, protocol);
    return type == flags ? cf_preload_fail(EPROTOTYPE)
                         : cf_preload_open(type & ~flags, protocol, flags);
}

void cf_preload_linger(const cf_open_file *file)
{
    cf_wait wait = {.deadline_ns = CF_NEVER};
    cf_wait_add(&wait, file->number);
    while (file->shared->is_busy && !cf_preload_enter()->is_ending &&
           cf_preload_wait(&wait, NULL) != CF_WAIT_INTERRUPTED)
        continue;
}

/* ---- Addresses ---- */

void cf_call_set_address(cf_call *self, const void *address, socklen_t size)
{
    self->address_size = address ? size : 0;
    if (address)
        memcpy(&self->address, address, size < sizeof self->address ? size : sizeof self->address);
}

static int give_address(cf_call_kind kind, int number, const void *address, socklen_t size)
{
    cf_call call = {.kind = kind, .descriptor = number};
    cf_call_set_address(&call, address, size);
    return cf_preload_call(&call, NULL, NULL, 0);
}

REPLACE(int, bind, int descriptor, const struct sockaddr *address, socklen_t size)
{
    const int number = cf_preload_find(descriptor).number;
    return number < 0 ? REAL(bind)(descriptor, address, size)
                      : give_address(CF_CALL_BIND, number, address, size);
}

REPLACE(int, connect, int descriptor, const struct sockaddr *address, socklen_t size)
{
    const int number = cf_preload_find(descriptor).number;
    if (number >= 0)
        return give_address(CF_CALL_CONNECT, number, address, size);
    const int result = REAL(connect)(descriptor, address, size);
    cf_preload_enter();
    return result;
}

static int get_address(int number, bool of_peer, struct sockaddr *address, socklen_t *size)
{
    cf_call call = {.kind = CF_CALL_GET_ADDRESS, .descriptor = number, .name = of_peer};
    if (cf_preload_call(&call, NULL, address, *size) < 0)
        return -1;
    *size = call.size;
    return 0;
}

REPLACE(int, getsockname, int descriptor, struct sockaddr *address, socklen_t *size)
{
    const int number = cf_preload_find(descriptor).number;
    return number < 0 ? REAL(getsockname)(descriptor, address, size)
                      : get_address(number, false, address, size);
}

REPLACE(int, getpeername, int descriptor, struct sockaddr *address, socklen_t *size)
{
    const int number = cf_preload_find(descriptor).number;
    return number < 0 ? REAL(getpeername)(descriptor, address, size)
                      : get_address(number, true, address, size);
}

/* ---- Options: the Unix socket stores the general ones that have no effect here ---- */

REPLACE(int, setsockopt, int descriptor, int level, int name, const void *value, socklen_t size)
{
    const int number = cf_preload_find(descriptor).number;
    cf_call call = {.kind = CF_CALL_SET_OPTION,
                    .descriptor = number,
                    .level = level,
                    .name = name,
                    .size = size};
    if (number >= 0 && cf_preload_call(&call, value, NULL, 0) >= 0)
        return 0;
    if (number >= 0 && (level != SOL_SOCKET || errno != ENOPROTOOPT))
        return -1;
    return REAL(setsockopt)(descriptor, level, name, value, size);
}

REPLACE(int, getsockopt, int descriptor, int level, int name, void *value, socklen_t *size)
{
    const int number = cf_preload_find(descriptor).number;
    cf_call call = {.kind = CF_CALL_GET_OPTION, .descriptor = number, .level = level, .name = name};
    if (number >= 0 && cf_preload_call(&call, NULL, value, *size) >= 0) {
        *size = call.size < *size ? call.size : *size;
        return 0;
    }
    if (number >= 0 && (level != SOL_SOCKET || errno != ENOPROTOOPT))
        return -1;
    return REAL(getsockopt)(descriptor, level, name, value, size);
}
