/* The process of unproved or isolated ECU code. It is a fresh program, so it inherits no memory,
 * and it has one channel, to its guard. */
#include "ecus/process/channel.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bus/drivers/socketcan.h"

static _Noreturn void leave(cf_status status)
{
    fflush(NULL);
    _exit((int)status);
}

/* `size` counts the data or the texts. */
static void tell(const cf_sandbox_request *request, size_t size)
{
    while (send(CF_SANDBOX_CHANNEL, request, CF_SANDBOX_SHORT_REQUEST + size, MSG_NOSIGNAL) < 0)
        if (errno != EINTR)
            leave(CF_ENVIRONMENT);
}

static bool hear(void *answer, size_t size)
{
    ssize_t got;
    while ((got = recv(CF_SANDBOX_CHANNEL, answer, size, 0)) < 0 && errno == EINTR)
        continue;
    return got > 0;
}

static cf_sandbox_verdict ask(const cf_sandbox_request *request, size_t size)
{
    tell(request, size);
    cf_sandbox_verdict verdict;
    if (!hear(&verdict, sizeof verdict))
        leave(CF_OK);
    return verdict;
}

/* Requests are too large for the stack of ECU code, and one is made at a time. */
static cf_sandbox_request *begin_request(cf_sandbox_verb verb)
{
    static cf_sandbox_request request;
    memset(&request, 0, CF_SANDBOX_SHORT_REQUEST);
    request.verb = verb;
    return &request;
}

static void set_text(cf_sandbox_request *request, size_t place, const char *text)
{
    snprintf(request->texts[place], CF_SANDBOX_TEXT_SIZE, "%s", text ? text : "");
}

static const cf_topic *topic_at(cf_ecu_description *description, uint64_t index, size_t bus)
{
    if (index < description->network.topic_count)
        return description->network.topics[index];
    cf_topic *undeclared = &description->undeclared[bus];
    *undeclared = (cf_topic){.index = index,
                             .bus = bus,
                             .label = description->network.default_label,
                             .undeclared = true};
    return undeclared;
}

static cf_write_verdict ask_guard(cf_ecu_description *description, cf_sandbox_request *request,
                                  const cf_payload *payload)
{
    request->time_ns = cf_socketcan_now_ns();
    request->current = payload->label;
    request->id = payload->id;
    request->length = payload->length;
    request->flags = payload->flags;
    snprintf(request->site, sizeof request->site, "%s", description->code->site);
    memcpy(request->data, payload->data, cf_payload_size(payload));
    const cf_sandbox_verdict verdict = ask(request, cf_payload_size(payload));
    return (cf_write_verdict){.refused = verdict.refused,
                              .is_silent = verdict.is_silent,
                              .topic = topic_at(description, verdict.topic, request->bus),
                              .label = verdict.label};
}

static cf_write_verdict ask_to_write(void *description, const cf_payload *payload)
{
    cf_sandbox_request *request = begin_request(CF_SANDBOX_WRITE);
    request->topic = payload->topic->index;
    return ask_guard(description, request, payload);
}

static cf_write_verdict ask_to_send(void *description, size_t bus, const cf_frame *frame,
                                    ifc_label_t current)
{
    const cf_payload payload = cf_payload_of_frame(NULL, frame, current);
    cf_sandbox_request *request = begin_request(CF_SANDBOX_SEND);
    request->bus = (uint8_t)bus;
    return ask_guard(description, request, &payload);
}

static void report_refusal(void *unused, const cf_refusal *refusal)
{
    (void)unused;
    cf_sandbox_request *request = begin_request(CF_SANDBOX_REFUSAL);
    request->topic = refusal->topic ? refusal->topic->index : CF_SANDBOX_NO_TOPIC;
    request->raised_by = refusal->raised_by ? refusal->raised_by->index : CF_SANDBOX_NO_TOPIC;
    request->from = refusal->from;
    request->to = refusal->to;
    request->current = refusal->current;
    set_text(request, 0, refusal->operation);
    set_text(request, 1, refusal->site);
    set_text(request, 2, refusal->raised_at);
    tell(request, sizeof request->texts);
}

static void ask_to_record(void *unused)
{
    (void)unused;
    tell(begin_request(CF_SANDBOX_RECORD), 0);
}

static void ask_to_wake(void *unused, uint64_t time_ns)
{
    (void)unused;
    cf_sandbox_request *request = begin_request(CF_SANDBOX_WAKE_AT);
    request->time_ns = (int64_t)time_ns;
    tell(request, 0);
}

static bool ask_for_room(void *unused, size_t bus)
{
    (void)unused;
    cf_sandbox_request *request = begin_request(CF_SANDBOX_ROOM);
    request->bus = (uint8_t)bus;
    return !ask(request, 0).refused;
}

/* The guard ends this process as soon as it hears that the code is dead. */
static void report_done(cf_ecu_description *description, int64_t began_ns)
{
    cf_sandbox_request *request = begin_request(CF_SANDBOX_DONE);
    request->fate = cf_host_backend.fate(description->code);
    request->time_ns = began_ns;
    if (request->fate == CF_FATE_ALIVE) {
        tell(request, 0);
        return;
    }
    set_text(request, 0, cf_host_backend.describe_fate(description->code, &description->arena));
    request->ending.where = cf_host_trace_fault(description->code);
    if (description->image.counts)
        cf_host_backend.unload(description->code);
    fflush(NULL);
    tell(request, sizeof request->ending);
    leave(CF_OK);
}

static _Noreturn void fail(const char *cause)
{
    cf_sandbox_request *request = begin_request(CF_SANDBOX_FAILED);
    set_text(request, 0, cause);
    tell(request, CF_SANDBOX_TEXT_SIZE);
    leave(CF_ENVIRONMENT);
}

static void obey(cf_ecu_description *description, const cf_sandbox_order *order)
{
    cf_code *code = description->code;
    if (order->kind == CF_ON_START)
        cf_host_backend.start(code, order->now);
    else if (order->kind == CF_ON_TICK)
        cf_host_backend.tick(code, order->now);
    else if (order->kind == CF_ON_WAKE)
        cf_host_backend.wake(code, order->now);
    else
        cf_host_backend.deliver(code, order->now,
                                &(cf_payload){topic_at(description, order->topic, order->bus),
                                              order->label, order->data, order->id, order->length,
                                              order->flags, order->form});
}

static bool read_description(cf_ecu_description *description)
{
    struct stat file;
    if (fstat(CF_SANDBOX_DESCRIPTION, &file) != 0)
        return false;
    void *bytes =
        mmap(NULL, (size_t)file.st_size, PROT_READ, MAP_PRIVATE, CF_SANDBOX_DESCRIPTION, 0);
    if (bytes == MAP_FAILED)
        return false;
    cf_ecu_description_read(description, bytes);
    munmap(bytes, (size_t)file.st_size);
    close(CF_SANDBOX_DESCRIPTION);
    return true;
}

void cf_sandbox_main(void)
{
    cf_ecu_description description;
    if (!read_description(&description)) {
        fputs("error: " CF_SANDBOX_PROGRAM " is a part of a run; use canflow run --socketcan\n",
              stderr);
        leave(CF_BAD_INPUT);
    }
    prctl(PR_SET_NAME, cf_arena_printf(&description.arena, "code:%s", description.spec.name));
    if (description.is_confined && !cf_sandbox_confine())
        fail("seccomp cannot keep its code from the bus here; use a kernel that has seccomp "
             "filters, as canflow-vcan --route qemu does");

    cf_diag diag = {0};
    description.setting.port = (cf_ecu_port){.context = &description,
                                             .write = ask_to_write,
                                             .send = ask_to_send,
                                             .refusal = report_refusal,
                                             .record = ask_to_record,
                                             .wake_at = ask_to_wake,
                                             .await_room = ask_for_room};
    if (cf_host_backend.load(&description.code, &description.image, &description.setting, &diag) !=
        CF_OK) {
        const char *cause = strstr(diag.lines[0], "error: ");
        fail(cause ? cause + strlen("error: ") : diag.lines[0]);
    }
    report_done(&description, 0);

    cf_sandbox_order order;
    while (hear(&order, sizeof order)) {
        const int64_t began_ns = order.kind == CF_ON_FRAME ? cf_socketcan_now_ns() : 0;
        obey(&description, &order);
        report_done(&description, began_ns);
    }
    cf_host_backend.unload(description.code);
    leave(CF_OK);
}
