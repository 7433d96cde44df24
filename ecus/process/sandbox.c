/* The process of unproved ECU code. It is a fresh program, so it inherits no memory, and it has
 * one channel, to its guard. */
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

static void tell(const cf_sandbox_request *request, bool has_texts)
{
    while (send(CF_SANDBOX_CHANNEL, request, has_texts ? sizeof *request : CF_SANDBOX_SHORT_REQUEST,
                MSG_NOSIGNAL) < 0)
        if (errno != EINTR)
            leave(CF_ENVIRONMENT);
}

static bool hear(void *answer, size_t size)
{
    ssize_t got;
    while ((got = recv(CF_SANDBOX_CHANNEL, answer, size, 0)) < 0 && errno == EINTR)
        continue;
    return got == (ssize_t)size;
}

static void set_text(cf_sandbox_request *request, size_t place, const char *text)
{
    snprintf(request->texts[place], CF_SANDBOX_TEXT_SIZE, "%s", text ? text : "");
}

static cf_write_verdict ask_to_write(void *unused, const cf_topic *topic, cf_frame *frame,
                                     ifc_label_t current)
{
    (void)unused;
    cf_sandbox_request request = {.verb = CF_SANDBOX_WRITE,
                                  .time_ns = cf_socketcan_now_ns(),
                                  .topic = topic->index,
                                  .current = current};
    memcpy(request.data, frame->data, frame->length);
    tell(&request, false);
    cf_sandbox_verdict verdict;
    if (!hear(&verdict, sizeof verdict))
        leave(CF_OK);
    return (cf_write_verdict){.refused = verdict.refused, .label = verdict.label};
}

static void report_refusal(void *unused, const cf_refusal *refusal)
{
    (void)unused;
    cf_sandbox_request request = {
        .verb = CF_SANDBOX_REFUSAL,
        .topic = refusal->topic ? refusal->topic->index : CF_SANDBOX_NO_TOPIC,
        .raised_by = refusal->raised_by ? refusal->raised_by->index : CF_SANDBOX_NO_TOPIC,
        .from = refusal->from,
        .to = refusal->to,
        .current = refusal->current,
    };
    set_text(&request, 0, refusal->operation);
    set_text(&request, 1, refusal->site);
    set_text(&request, 2, refusal->raised_at);
    tell(&request, true);
}

static void ask_to_record(void *unused)
{
    (void)unused;
    tell(&(cf_sandbox_request){.verb = CF_SANDBOX_RECORD}, false);
}

static void report_done(cf_ecu_description *description, const cf_code *code, int64_t began_ns)
{
    cf_sandbox_request request = {
        .verb = CF_SANDBOX_DONE, .fate = cf_host_backend.fate(code), .time_ns = began_ns};
    if (request.fate != CF_FATE_ALIVE) {
        set_text(&request, 0, cf_host_backend.describe_fate(code, &description->arena));
        fflush(NULL);
    }
    tell(&request, request.fate != CF_FATE_ALIVE);
}

static _Noreturn void fail(const char *cause)
{
    cf_sandbox_request request = {.verb = CF_SANDBOX_FAILED};
    set_text(&request, 0, cause);
    tell(&request, true);
    leave(CF_ENVIRONMENT);
}

static void obey(const cf_ecu_description *description, cf_code *code,
                 const cf_sandbox_order *order)
{
    const cf_topic undeclared = {.index = order->topic, .bus = order->bus, .undeclared = true};
    const bool is_declared = order->topic < description->network.topic_count;
    if (order->kind == CF_ON_START)
        cf_host_backend.start(code, order->now);
    else if (order->kind == CF_ON_TICK)
        cf_host_backend.tick(code, order->now);
    else
        cf_host_backend.deliver(
            code, order->now, is_declared ? description->network.topics[order->topic] : &undeclared,
            &order->frame, order->label);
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
    if (!cf_sandbox_confine())
        fail("seccomp cannot keep its code from the bus here; use a kernel that has seccomp "
             "filters, as canflow-vcan --route qemu does");

    cf_code *code;
    cf_diag diag = {0};
    description.setting.port =
        (cf_ecu_port){.write = ask_to_write, .refusal = report_refusal, .record = ask_to_record};
    if (cf_host_backend.load(&code, &description.image, &description.setting, &diag) != CF_OK) {
        const char *cause = strstr(diag.lines[0], "error: ");
        fail(cause ? cause + strlen("error: ") : diag.lines[0]);
    }
    report_done(&description, code, 0);

    cf_sandbox_order order;
    while (cf_host_backend.fate(code) == CF_FATE_ALIVE && hear(&order, sizeof order)) {
        const int64_t began_ns = order.kind == CF_ON_FRAME ? cf_socketcan_now_ns() : 0;
        obey(&description, code, &order);
        report_done(&description, code, began_ns);
    }
    cf_host_backend.unload(code);
    leave(CF_OK);
}
