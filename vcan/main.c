#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <net/if.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/version.h"
#include "vcan/vcan.h"

#define HERE CF_IN_FILE("canflow-vcan")

static const char help[] =
    "Usage: canflow-vcan [OPTION]... COMMAND [ARGUMENT]...\n\n"
    "Runs COMMAND with virtual CAN interfaces of its own, on the host's kernel where it can,\n"
    "else in User-Mode Linux, else in QEMU. It needs no root.\n\n"
    "Options:\n"
    "  -i, --interface NAME  make this interface; may be repeated (default: vcan0 and vcan1)\n"
    "  --route ROUTE         auto, host, uml or qemu (default: $CANFLOW_VCAN_ROUTE, or auto)\n"
    "  --memory MIB          a guest's memory (default: 1024)\n"
    "  --version             print the version\n"
    "  --help                print this help\n\n"
    "Exit status: the command's; else 2 bad usage, 4 no route works, 126 or 127 it cannot run.\n"
    "Example: canflow-vcan sh -c 'candump -n 1 vcan0 & sleep 1; cansend vcan0 123#CAFE; wait'\n";

static const struct {
    const char *name;
    int (*run)(const cf_vcan_job *job, cf_text *reason);
} routes[] = {
    {"host", cf_vcan_run_on_host},
    {"uml", cf_vcan_run_in_uml},
    {"qemu", cf_vcan_run_in_qemu},
};

static bool selects(const char *choice, size_t route)
{
    return !strcmp(choice, "auto") || !strcmp(choice, routes[route].name);
}

static cf_status add_interface(cf_argv *names, const char *name, cf_diag *diag)
{
    if (!*name || strlen(name) >= IFNAMSIZ || strpbrk(name, "/:%, \t\n") || *name == '.' ||
        !strcmp(name, "lo"))
        return cf_diag_error(
            diag, HERE, "an interface cannot be named '%s'; use up to 15 letters and digits", name);
    for (size_t i = 0; i < names->count; i++)
        if (!strcmp(names->items[i], name))
            return cf_diag_error(diag, HERE, "interface '%s' is given twice; keep one", name);
    cf_argv_add(names, name, NULL);
    return CF_OK;
}

static cf_status read_memory(const char *text, unsigned *memory_mib, cf_diag *diag)
{
    char *end;
    const unsigned long value = strtoul(text, &end, 10);
    if (*end || value < 128 || value > 65536)
        return cf_diag_error(diag, HERE, "--memory cannot be '%s'; give MiB from 128 to 65536",
                             text);
    *memory_mib = (unsigned)value;
    return CF_OK;
}

/* Leaves the job without a command where it printed the help or the version. */
static cf_status parse(int argc, char **argv, cf_vcan_job *job, const char **route, cf_diag *diag)
{
    static const struct option options[] = {
        {"interface", required_argument, NULL, 'i'},
        {"route", required_argument, NULL, 'r'},
        {"memory", required_argument, NULL, 'm'},
        {"version", no_argument, NULL, 'v'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    cf_status status = CF_OK;
    for (int option; !status && (option = getopt_long(argc, argv, "+:i:h", options, NULL)) > 0;) {
        if (option == 'h' || option == 'v')
            return fputs(option == 'h' ? help : "canflow-vcan " CF_VERSION "\n", stdout) < 0
                       ? CF_ENVIRONMENT
                       : CF_OK;
        if (option == 'r')
            *route = optarg;
        else if (option == 'i')
            status = add_interface(&job->interfaces, optarg, diag);
        else if (option == 'm')
            status = read_memory(optarg, &job->memory_mib, diag);
        else
            status = cf_diag_error(diag, HERE, "%s %s; --help lists the options", argv[optind - 1],
                                   option == ':' ? "needs a value" : "is not an option");
    }
    if (status != CF_OK)
        return status;
    if (!selects(*route, 0) && !selects(*route, 1) && !selects(*route, 2))
        return cf_diag_error(diag, HERE, "no route is named '%s'; use auto, host, uml or qemu",
                             *route);
    if (optind >= argc)
        return cf_diag_error(diag, HERE, "no command is given; write canflow-vcan COMMAND...");
    if (!job->interfaces.count)
        cf_argv_add(&job->interfaces, "vcan0", "vcan1", NULL);
    for (int i = optind; i < argc; i++)
        cf_argv_add(&job->command, argv[i], NULL);
    return CF_OK;
}

static int try_routes(const cf_vcan_job *job, const char *choice)
{
    cf_diag diag = {0};
    cf_diag_add(&diag, CF_ERROR, HERE, "found no kernel with vcan; mend one of these routes");
    int status = CF_VCAN_UNAVAILABLE;
    for (size_t i = 0; i < CF_COUNT(routes) && status == CF_VCAN_UNAVAILABLE; i++) {
        if (!selects(choice, i))
            continue;
        cf_text reason = {0};
        setenv("CANFLOW_VCAN", routes[i].name, 1);
        status = routes[i].run(job, &reason);
        if (reason.length)
            cf_diag_note(&diag, HERE, "%s: %s", routes[i].name, reason.bytes);
        cf_text_free(&reason);
    }
    if (status != CF_VCAN_UNAVAILABLE)
        return status;
    cf_diag_flush(&diag, stderr);
    return CF_ENVIRONMENT;
}

/* Passes signals to the keeper until it ends. */
static int wait_for_keeper(pid_t keeper, const sigset_t *awaited, int signals)
{
    int status = 0;
    bool interrupted = false;
    while (waitpid(keeper, &status, WNOHANG) == 0) {
        siginfo_t info;
        const int number = sigwaitinfo(awaited, &info);
        if (number < 0 || number == SIGCHLD || number == SIGPIPE || number == SIGTTIN)
            continue;
        const unsigned char byte =
            (unsigned char)(number | (info.si_code == SI_KERNEL ? CF_VCAN_FROM_TERMINAL : 0));
        interrupted |= write(signals, &byte, 1) == 1 && number == SIGINT;
    }
    status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
    /* A shell leaves its loop or script only if its child died of the signal. */
    if (interrupted && status == 128 + SIGINT) {
        raise(SIGINT);
        sigprocmask(SIG_UNBLOCK, awaited, NULL);
    }
    return status;
}

/* The work is done in a child, the keeper, which can clear up even if this process is killed. */
static int run(cf_vcan_job *job, const char *route)
{
    /* With SIGTTIN blocked, a job in the background finds the terminal's input at its end. */
    static const int numbers[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGCHLD, SIGPIPE, SIGTTIN};
    sigset_t awaited;
    sigemptyset(&awaited);
    for (size_t i = 0; i < CF_COUNT(numbers); i++) {
        struct sigaction action;
        sigaction(numbers[i], NULL, &action);
        if (numbers[i] != SIGHUP || action.sa_handler != SIG_IGN) /* as under nohup */
            sigaddset(&awaited, numbers[i]);
    }
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &awaited, NULL);

    int signals[2];
    const pid_t keeper = pipe2(signals, O_CLOEXEC) ? -1 : fork();
    if (keeper < 0) {
        perror("canflow-vcan: error: cannot start a process");
        return CF_ENVIRONMENT;
    }
    if (keeper == 0) {
        close(signals[1]);
        job->signals = signals[0];
        prctl(PR_SET_CHILD_SUBREAPER, 1);
        _exit(try_routes(job, route));
    }
    return wait_for_keeper(keeper, &awaited, signals[1]);
}

int main(int argc, char **argv)
{
    /* Otherwise a descriptor of ours could be taken for a closed standard stream. */
    for (int stream = 0; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0 && errno == EBADF)
            open("/dev/null", O_RDWR);

    char *setting = getenv(CF_VCAN_GUEST_VARIABLE);
    if (setting && getpid() == 1) {
        const char *directory = strsep(&setting, ":");
        cf_vcan_be_guest(directory, setting);
    }

    const char *route = getenv("CANFLOW_VCAN_ROUTE");
    route = route && *route ? route : "auto";
    cf_vcan_job job = {.memory_mib = 1024};
    cf_diag diag = {0};
    int status = (int)parse(argc, argv, &job, &route, &diag);
    cf_diag_flush(&diag, stderr);
    if (job.command.count)
        status = run(&job, route);
    free(job.command.items);
    free(job.interfaces.items);
    return status;
}
