#include "ecus/process/view/cast.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ecus/process/child.h"
#include "ecus/process/program/program.h"
#include "ecus/process/view/quiet.h"

enum {
    MAX_ARCHIVE_BYTES = 32 << 20,
    CHANNEL_BYTES = 4 << 20,
    POLL_MS = 100,
    /* A copy has its own watchdog. This is for code that defeats it, or runs without. */
    MAX_IDLE_POLLS = 600,
};

static size_t understudy_of(const cf_cast *self)
{
    return self->observers->view_count;
}

static size_t reports_size(const cf_cast *self)
{
    return (understudy_of(self) + 1) * sizeof(cf_copy_report);
}

/* ---- A copy ---- */

static void act(cf_cast *self, cf_copy_role role, cf_script_reader script, cf_copy_report *report)
{
    cf_copy *copy = cf_copy_new(self->setting, self->observers, role, report);
    cf_ecu_setting setting = *self->setting;
    setting.port = cf_copy_port(copy);
    /* It is no part of the run's other programs. */
    cf_programs alone = setting.programs ? *setting.programs : (cf_programs){0};
    alone.first = NULL;
    setting.programs = &alone;
    cf_code *code = self->original;
    cf_diag diag = {0};
    if (code)
        *self->port = setting.port;
    if (code || self->image->backend->load(&code, self->image, &setting, &diag) == CF_OK)
        cf_copy_follow(copy, code, &script);
    else
        cf_watch_note_gap(&report->watch, "a second copy does not start: %s", diag.lines[0]);
    if (code && !self->original)
        code->backend->unload(code);
    cf_diag_free(&diag);
    cf_copy_free(copy);
}

static _Noreturn void act_and_leave(cf_cast *self, cf_copy_role role, int script,
                                    const struct itimerval *watchdog, cf_copy_report *report)
{
    setitimer(ITIMER_REAL, watchdog, NULL); /* which a fork does not inherit */
    if (!self->escapes || cf_quiet_files())
        act(self, role, (cf_script_reader){.descriptor = script}, report);
    else
        cf_watch_note_gap(&report->watch, "without seccomp, a copy would write its files again");
    _exit(CF_OK);
}

static _Noreturn void be_understudy(cf_cast *self, int channel, const struct itimerval *watchdog)
{
    const pid_t parent = getpid();
    cf_copy_role role;
    while (recv(channel, &role, sizeof role, MSG_WAITALL) == sizeof role) {
        lseek(self->archive, 0, SEEK_SET);
        const pid_t child = fork();
        if (child == 0) {
            cf_child_follow(parent);
            act_and_leave(self, role, self->archive, watchdog, &self->reports[understudy_of(self)]);
        }
        while (child > 0 && waitpid(child, NULL, 0) < 0 && errno == EINTR)
            continue;
        send(channel, "", 1, MSG_NOSIGNAL);
    }
    _exit(CF_OK);
}

/* In a group of its own, the terminal's Ctrl-C passes it by, and what it starts can be found. */
static bool start_actor(cf_cast *self, size_t place)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return false;
    setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, &(int){CHANNEL_BYTES}, sizeof(int));
    struct itimerval watchdog;
    getitimer(ITIMER_REAL, &watchdog);
    const pid_t parent = getpid(), child = fork();
    if (child == 0) {
        cf_child_follow(parent);
        setpgid(0, 0);
        cf_quiet_descriptors((const int[]){ends[1], self->archive}, 2);
        if (place == understudy_of(self))
            be_understudy(self, ends[1], &watchdog);
        act_and_leave(self, (cf_copy_role){CF_COPY_VIEW, (int)place, 0}, ends[1], &watchdog,
                      &self->reports[place]);
    }
    const int error = errno;
    close(ends[1]);
    self->actors[place] = (cf_actor){child, ends[0]};
    errno = error;
    return child > 0;
}

/* ---- The original's side ---- */

static void dismiss(cf_actor *self)
{
    if (self->channel >= 0)
        close(self->channel);
    if (self->process > 0) {
        kill(-self->process, SIGKILL);
        kill(self->process, SIGKILL);
        while (waitpid(self->process, NULL, 0) < 0 && errno == EINTR)
            continue;
    }
    *self = (cf_actor){.channel = -1};
}

/* False if the copy gets nowhere meanwhile. It counts polls, so a stopped process sets off nothing.
 */
static bool wait_for(cf_cast *self, size_t place, short event)
{
    const uint64_t watchdog_polls =
        self->setting->spec->code.watchdog_ns / (POLL_MS * UINT64_C(1000000));
    const uint64_t limit =
        MAX_IDLE_POLLS + 4 * (watchdog_polls < MAX_IDLE_POLLS ? watchdog_polls : MAX_IDLE_POLLS);
    uint64_t steps = 0;
    for (uint64_t idle = 0; idle < limit; idle++) {
        if (poll(&(struct pollfd){self->actors[place].channel, event, 0}, 1, POLL_MS) > 0)
            return true;
        if (steps != self->reports[place].steps) {
            steps = self->reports[place].steps;
            idle = 0;
        }
    }
    return false;
}

static void tell(cf_cast *self, size_t place, const char *bytes, size_t size)
{
    cf_actor *actor = &self->actors[place];
    while (size && actor->channel >= 0) {
        const ssize_t sent = send(actor->channel, bytes, size, MSG_NOSIGNAL | MSG_DONTWAIT);
        if (sent >= 0) {
            bytes += sent;
            size -= (size_t)sent;
        } else if (errno != EAGAIN || !wait_for(self, place, POLLOUT)) {
            dismiss(actor);
        }
    }
}

void cf_cast_flush(cf_cast *self, uint64_t now_ns)
{
    if (self->is_serial)
        return;
    cf_text *script = &self->script;
    for (size_t i = 0; i < self->observers->view_count; i++)
        tell(self, i, script->bytes, script->length);
    if (self->archived_bytes < MAX_ARCHIVE_BYTES &&
        write(self->archive, script->bytes, script->length) == (ssize_t)script->length) {
        self->archived_bytes += script->length;
        self->archived_ns = now_ns;
    } else {
        self->archived_bytes = MAX_ARCHIVE_BYTES;
    }
    script->length = 0;
}

const cf_copy_report *cf_cast_play(cf_cast *self, cf_copy_role role)
{
    const size_t place = role.kind == CF_COPY_VIEW ? (size_t)role.view : understudy_of(self);
    cf_copy_report *report = &self->reports[place];
    cf_actor *actor = &self->actors[place];
    if (role.kind != CF_COPY_VIEW)
        memset(report, 0, offsetof(cf_copy_report, watch.leaks));
    if (self->is_serial) {
        act(self, role, (cf_script_reader){-1, self->script.bytes, 0, self->script.length}, report);
        return report;
    }
    if (role.kind != CF_COPY_VIEW)
        tell(self, place, (const char *)&role, sizeof role);
    if (actor->channel >= 0 &&
        (!wait_for(self, place, POLLIN) || recv(actor->channel, &(char){0}, 1, 0) != 1))
        dismiss(actor);
    return report;
}

cf_status cf_cast_open(cf_cast *self, cf_diag *diag)
{
    for (size_t i = 0; i < CF_COUNT(self->actors); i++)
        self->actors[i].channel = -1;
    self->archived_ns = self->is_serial ? CF_NEVER : 0;
    self->archive = self->is_serial ? -1 : memfd_create("script", MFD_CLOEXEC);
    void *reports =
        mmap(NULL, reports_size(self), PROT_READ | PROT_WRITE,
             (self->is_serial ? MAP_PRIVATE : MAP_SHARED) | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    self->reports = reports == MAP_FAILED ? NULL : reports;
    bool is_ready = self->reports && (self->is_serial || self->archive >= 0);
    for (size_t i = 0; is_ready && !self->is_serial && i <= understudy_of(self); i++)
        is_ready = start_actor(self, i);
    if (is_ready)
        return CF_OK;
    return cf_diag_fail(
        diag, CF_ENVIRONMENT, self->setting->spec->place,
        "cannot start the views of '%s': %s; raise the limits on processes and open "
        "files",
        self->setting->spec->name, strerror(errno));
}

void cf_cast_close(cf_cast *self)
{
    for (size_t i = 0; i < CF_COUNT(self->actors); i++)
        dismiss(&self->actors[i]);
    if (self->archive >= 0)
        close(self->archive);
    if (self->reports)
        munmap(self->reports, reports_size(self));
    cf_text_free(&self->script);
}
