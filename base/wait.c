#include "base/wait.h"

#include <errno.h>
#include <poll.h>
#include <stddef.h>

enum { LOOK_EVERY_MS = 50 };

static const volatile sig_atomic_t *stop;

void cf_wait_until_set(const volatile sig_atomic_t *flag)
{
    stop = flag;
}

bool cf_wait_for_input(int descriptor)
{
    while (!stop || !*stop) {
        const int ready =
            poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, stop ? LOOK_EVERY_MS : -1);
        if (ready > 0 || (ready < 0 && errno != EINTR))
            return true;
    }
    return false;
}
