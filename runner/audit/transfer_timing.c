/* The cost is found by running the transport's own state machines, with frames that take no time.
 */
#include "runner/audit/transfer_timing.h"

#include <stdlib.h>

static size_t longest_payload(const cf_write *write)
{
    const size_t most = write->topic->message.length;
    if (write->send)
        return write->send->bulk->length;
    const cf_topic *from =
        write->forward && !write->forward->route_count ? write->forward->from : NULL;
    return from && !from->undeclared && from->message.length && from->message.length < most
               ? from->message.length
               : most;
}

static void add(cf_pieces *self, const cf_frame *frame)
{
    const uint32_t priority = cf_frame_priority(frame);
    if (!self->count++)
        *self = (cf_pieces){1, priority, priority, *frame};
    self->first = priority < self->first ? priority : self->first;
    self->last = priority > self->last ? priority : self->last;
    self->longest = frame->length > self->longest.length ? *frame : self->longest;
}

static void exchange(cf_transfer_cost *self, const cf_link *link, size_t length)
{
    uint8_t *data = cf_alloc(length, 1);
    cf_outflow out;
    cf_inflow in = {.link = *link};
    cf_frame frame;
    cf_outflow_start(&out, link, data, length, 0);
    while (out.state == CF_OUTFLOW_READY &&
           cf_outflow_next(&out, self->pause_ns = out.due_ns, &frame)) {
        add(&self->data, &frame);
        cf_outflow_sent(&out, self->pause_ns);
        if (cf_inflow_hear(&in, &frame, self->pause_ns).wants_flow) {
            cf_inflow_make_flow(&in, &frame);
            add(&self->answers, &frame);
            cf_outflow_hear(&out, &frame, self->pause_ns);
        }
    }
    free(in.data);
    free(data);
}

/* A user's stack answers when and how it likes, and with no receiver the transfer times out. */
static const char *find_doubt(const cf_graph *graph, const cf_write *write, cf_arena *arena)
{
    const cf_topic *outer = cf_topic_outer(write->topic);
    bool has_receiver = false;
    for (size_t i = 0; i < graph->scenario->ecu_count; i++) {
        const cf_ecu_spec *ecu = &graph->scenario->ecus[i];
        if (ecu == write->ecu || !cf_ecu_subscribes_within(ecu, outer))
            continue;
        if (cf_ecu_image_has_own_stack(&graph->build->images[i]))
            return cf_arena_printf(arena, "the flow control of %s may come from the code of '%s'",
                                   outer->full_name, ecu->name);
        has_receiver = true;
    }
    return has_receiver
               ? NULL
               : cf_arena_printf(arena, "nothing receives %s, and so answers it", outer->full_name);
}

cf_transfer_cost cf_transfer_cost_of(const cf_graph *graph, const cf_write *write, cf_arena *arena)
{
    const cf_topic *topic = write->topic;
    const cf_link link = cf_topic_link(topic);
    cf_transfer_cost self = {.lane = cf_topic_lane(topic)};
    /* A J1939 payload that fits one frame goes at its own priority. */
    if (!write->send && topic->message.is_j1939)
        exchange(&self, &link, CF_CLASSIC_MAX_LENGTH);
    exchange(&self, &link, longest_payload(write));
    if (write->means == CF_BY_CODE &&
        cf_ecu_image_has_own_stack(&graph->build->images[write->ecu->principal.index]))
        self.why_none =
            cf_arena_printf(arena, "the code of '%s' may make its frames itself", write->ecu->name);
    else if (self.answers.count)
        self.why_none = find_doubt(graph, write, arena);
    return self;
}
