/* The route that needs no guest: a private network on the host's own kernel. */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "vcan/vcan.h"

static int set_up(const cf_vcan_job *job)
{
    const int error = cf_vcan_enter_network();
    return error ? error : cf_vcan_add_interfaces(job->interfaces.items);
}

/* In a child, as there is no way back out of a namespace for the next route. */
static int try_setting_up(const cf_vcan_job *job)
{
    const pid_t child = fork();
    if (child == 0)
        _exit(set_up(job));
    int status;
    if (child < 0 || waitpid(child, &status, 0) < 0)
        return errno;
    return WIFEXITED(status) ? WEXITSTATUS(status) : EPERM;
}

static int wait_for(pid_t command, int watch, int signals)
{
    int status = CF_ENVIRONMENT;
    while (!cf_vcan_reap(watch, command, &status)) {
        struct pollfd events[] = {{watch, POLLIN, 0}, {signals, POLLIN, 0}};
        unsigned char number;
        if (poll(events, 2, -1) <= 0 || !events[1].revents)
            continue;
        if (read(signals, &number, 1) != 1)
            break;
        if (!(number & CF_VCAN_FROM_TERMINAL))
            kill(command, number);
    }
    return status;
}

int cf_vcan_run_on_host(const cf_vcan_job *job, cf_text *reason)
{
    int error = try_setting_up(job);
    error = error ? error : set_up(job);
    if (error == EAFNOSUPPORT || error == EPROTONOSUPPORT || error == EOPNOTSUPP)
        cf_text_printf(reason, "the kernel has no vcan; try: sudo modprobe -a can-raw vcan");
    else if (error)
        cf_text_printf(reason, "cannot make a private network: %s; allow user namespaces",
                       strerror(error));
    if (error)
        return CF_VCAN_UNAVAILABLE;

    const int watch = cf_vcan_watch_children();
    const pid_t command = fork();
    if (command == 0)
        cf_vcan_execute(job->command.items);
    if (command < 0) {
        cf_text_printf(reason, "cannot start a process: %s", strerror(errno));
        return CF_VCAN_UNAVAILABLE;
    }
    const int status = wait_for(command, watch, job->signals);
    cf_process_end_descendants(true);
    return status;
}
