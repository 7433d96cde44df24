/* The calls that take no time. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "ecus/process/program/procfs.h"
#include "ecus/process/program/state.h"

static void take_post(cf_program *self, const cf_thread *thread, cf_post post)
{
    cf_call call = {.kind = CF_CALL_SEND, .descriptor = (int)post.descriptor, .size = post.size};
    if (post.kind == CF_POST_WAKE)
        cf_turns_wake(self, thread, post.address, post.size);
    else if (post.size <= sizeof post.frame)
        cf_can_stack_serve(&self->stack, &call, (uint8_t *)&post.frame);
}

void cf_calls_take_posts(cf_program *self, cf_thread *thread)
{
    cf_shared_thread *shared = thread->shared;
    const uint32_t posted = shared->posted;
    uint32_t taken = shared->taken;
    for (size_t i = 0; i < CF_MAX_POSTS && taken != posted; i++)
        take_post(self, thread, shared->posts[taken++ % CF_MAX_POSTS]);
    atomic_store_explicit(&shared->taken, posted, memory_order_release);
}

void cf_calls_sweep(cf_program *self)
{
    if (!cf_can_stack_sweep(&self->stack))
        cf_program_end_for_raw_socket(self);
}

/* Anyone on the machine can connect to the listener, so only the caller's connection is taken. */
static int open_descriptor(cf_program *self, const cf_thread *thread, const cf_call *call)
{
    cf_calls_sweep(self);
    for (int line; (line = accept4(self->listener, NULL, NULL, SOCK_CLOEXEC)) >= 0; close(line)) {
        struct ucred peer = {0};
        getsockopt(line, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
        if (peer.pid == thread->process)
            return cf_can_stack_open(&self->stack, call, line);
    }
    return -ENFILE;
}

static void note_interface(cf_program *self, const char *name, size_t size)
{
    const cf_program_spec *spec = self->spec;
    if (self->has_noted_interface)
        return;
    self->has_noted_interface = true;
    const char *wanted = cf_arena_copy(&self->arena, name, size < IFNAMSIZ ? size : IFNAMSIZ);
    const char *known = "";
    for (size_t i = 0; i < spec->interface_count; i++)
        known =
            cf_arena_printf(&self->arena, "%s%s%s", known, i ? ", " : "", spec->interfaces[i].name);
    cf_program_note(self, "'%s' asked for the interface '%s', and has only %s%s",
                    self->stack.spec->name, wanted, known,
                    spec->is_command ? "" : "; 'interfaces' gives a bus another name");
}

int cf_calls_serve(cf_program *self, cf_thread *thread, cf_call *call)
{
    uint8_t *data = thread->shared->data;
    if (call->size > CF_MAX_CALL_DATA)
        return -EINVAL;
    switch (call->kind) {
    case CF_CALL_ARRIVE: /* perhaps after an exec */
    case CF_CALL_CLOSED:
        cf_calls_sweep(self);
        return 0;
    case CF_CALL_SPAWNED:
        cf_proc_list(thread->process, cf_watch_adopt, self);
        cf_watch_settle(self);
        return 0;
    case CF_CALL_SIGNALLED:
        self->needs_census = true;
        cf_watch_settle(self);
        return 0;
    case CF_CALL_LACKS_INTERFACE:
        note_interface(self, (const char *)data, call->size);
        return 0;
    case CF_CALL_OPEN:
        return open_descriptor(self, thread, call);
    default:
        return call->descriptor < 0 ? cf_signal_timers_serve(self, thread->process, call)
                                    : cf_can_stack_serve(&self->stack, call, data);
    }
}
