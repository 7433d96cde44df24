/* A source with `main`. It has a stack of its own, on which it is suspended while it waits, and
 * each return from a wait is an activation. Every wait goes back to the engine, even one that is
 * over at once, so that no call of the back end holds two of main's activations. */
#include "ecus/host/instance.h"

#include <string.h>

#include "base/text.h"

/* A loop that only polls gets a step of time for each poll after the first few. The steps grow with
 * the time that it has spun, so a long spin is cheap, and a short one is exact. */
enum { FREE_POLLS = 100, LEAST_STEP_NS = 1000, MOST_STEP_NS = 100000, SPUN_PER_STEP = 100 };

/* ---- In the host ---- */

static bool has_paused(cf_host *self)
{
    const cf_ecu_port *port = &self->setting.port;
    self->loop.is_running = false;
    if (self->task.fate != CF_FATE_ALIVE)
        return false;
    if (self->loop.function)
        port->wake_at(port->context, self->loop.until_ns);
    return true;
}

static bool resume(cf_host *self)
{
    self->loop.is_running = true;
    cf_task_prepare(&self->task);
    cf_stack_resume(&self->task.main_stack);
    return has_paused(self);
}

typedef int main_function(int count, char **arguments, char **environment);

static void run_main(void *function, const void *unused)
{
    (void)unused;
    char name[] = "ecu";
    char *arguments[] = {name, NULL};
    main_function *own = NULL;
    memcpy(&own, function, sizeof own);
    const int status = own(1, arguments, arguments + 1);
    if (status)
        cf_task_end(CF_FATE_EXITED, status);
    cf_host_current()->loop.function = NULL;
}

bool cf_main_loop_start(cf_host *self)
{
    if (!self->loop.function)
        return true;
    cf_host_begin(self, "main", NULL, IFC_BOTTOM);
    self->loop.is_running = true;
    cf_task_prepare(&self->task);
    cf_stack_call(&self->loop.function, NULL, run_main, &self->task.main_stack);
    return has_paused(self);
}

bool cf_main_loop_deliver(cf_host *self, const cf_payload *payload)
{
    cf_main_loop *loop = &self->loop;
    if (!loop->function)
        return true;
    if (loop->count == CF_MAX_LETTERS) {
        if (!loop->has_lost_frames)
            cf_print_line(stderr,
                          "warning: '%s' loses frames from %g s, as %d wait for it; have its main "
                          "call cf_ecu_wait more often",
                          self->setting.spec->name, (double)self->now.time_ns / 1e9,
                          CF_MAX_LETTERS);
        loop->has_lost_frames = true;
        return true;
    }
    cf_letter *letter = &loop->letters[(loop->first + loop->count++) % CF_MAX_LETTERS];
    cf_host_show_frame(&letter->frame, payload);
    letter->topic = payload->topic;
    letter->label = payload->label;
    /* With older frames it is about to be woken, and takes those first. */
    return !loop->wants_frame || loop->count > 1 || resume(self);
}

bool cf_main_loop_wake(cf_code *code, cf_instant now)
{
    cf_host *self = cf_host_of(code);
    self->now = now;
    return !self->loop.function || resume(self);
}

/* ---- On main's stack ---- */

static void suspend(cf_host *self, uint64_t duration_ns)
{
    const uint64_t now_ns = self->now.time_ns;
    self->loop.until_ns = duration_ns < CF_NEVER - now_ns ? now_ns + duration_ns : CF_NEVER;
    cf_stack_suspend(&self->task.main_stack);
}

/* The activation goes on afterwards, with the label that it had. */
static void pause_activation(cf_host *self, uint64_t duration_ns)
{
    self->loop.activation = self->activation;
    self->loop.context = self->handle->context;
    suspend(self, duration_ns);
    self->activation = self->loop.activation;
    self->handle->context = self->loop.context;
}

static uint64_t step_of_poll(cf_main_loop *loop)
{
    if (loop->polls < FREE_POLLS) {
        loop->polls++;
        return 0;
    }
    const uint64_t step_ns = LEAST_STEP_NS + loop->spun_ns / SPUN_PER_STEP;
    loop->spun_ns += step_ns < MOST_STEP_NS ? step_ns : 0;
    return step_ns;
}

static void wait_for(cf_host *self, uint64_t duration_ns)
{
    if (duration_ns)
        self->loop.spun_ns = self->loop.polls = 0;
    suspend(self, duration_ns ? duration_ns : step_of_poll(&self->loop));
}

void cf_main_loop_sleep(cf_host *self, uint64_t duration_ns)
{
    if (!self->loop.is_running)
        return;
    wait_for(self, duration_ns);
    cf_host_begin(self, "main", NULL, IFC_BOTTOM);
}

void cf_main_loop_poll(cf_host *self)
{
    const uint64_t step_ns = step_of_poll(&self->loop);
    if (step_ns)
        pause_activation(self, step_ns);
}

typedef struct {
    size_t bus;
    bool has_room;
} question;

static void ask_for_room(void *argument, const void *host)
{
    question *asked = argument;
    const cf_ecu_port *port = &((const cf_host *)host)->setting.port;
    asked->has_room = port->await_room(port->context, asked->bus);
}

void cf_main_loop_await_room(cf_host *self, size_t bus)
{
    if (!self->loop.is_running)
        return;
    self->loop.spun_ns = 0;
    question asked = {.bus = bus};
    cf_task_call_host(&self->task, ask_for_room, &asked, self);
    while (!asked.has_room) {
        pause_activation(self, CF_NEVER);
        cf_task_call_host(&self->task, ask_for_room, &asked, self);
    }
}

static bool take_letter(cf_host *self, cf_ecu_frame *frame)
{
    cf_main_loop *loop = &self->loop;
    const cf_letter *letter = loop->count ? &loop->letters[loop->first] : &(cf_letter){0};
    cf_host_begin(self, "main", letter->topic, letter->label);
    self->activation.may_record = false; /* its delivery may be long past */
    if (frame)
        *frame = letter->frame;
    if (!loop->count)
        return false;
    loop->first = (loop->first + 1) % CF_MAX_LETTERS;
    loop->count--;
    return true;
}

bool cf_ecu_wait(cf_ecu *self, uint64_t timeout_ns, cf_ecu_frame *frame)
{
    (void)self;
    cf_host *host = cf_host_current();
    if (!host->loop.is_running)
        cf_host_fail(NULL, "only main may call cf_ecu_wait, as a handler takes no time");
    host->loop.wants_frame = true;
    if (host->loop.count)
        suspend(host, 0);
    else
        wait_for(host, timeout_ns);
    host->loop.wants_frame = false;
    return take_letter(host, frame);
}
