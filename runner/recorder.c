#include "runner/recorder.h"

#include <stdlib.h>

#include "runner/trace.h"

struct cf_recorders {
    cf_results *results;
    const char *directory;
    cf_diag *diag;
    cf_status status;
    cf_trace *frames[]; /* by ECU; made at the first frame */
};

cf_status cf_recorders_open(cf_recorders **recorders, cf_results *results, const char *directory,
                            cf_diag *diag)
{
    cf_recorders *self = cf_alloc(1, sizeof *self + results->scenario->ecu_count * sizeof(void *));
    self->results = results;
    self->directory = directory;
    self->diag = diag;
    *recorders = self;
    return CF_OK;
}

bool cf_recorders_add_frame(cf_recorders *self, size_t ecu, uint64_t time_ns, const cf_topic *topic,
                            const cf_frame *frame, ifc_label_t label)
{
    (void)label;
    const cf_scenario *scenario = self->results->scenario;
    self->results->ecus[ecu].recorded++;
    if (!self->directory)
        return true;
    if (!self->frames[ecu] && self->status == CF_OK) {
        const char *path = cf_arena_printf(&self->results->arena, "%s/%s.frames.log",
                                           self->directory, scenario->ecus[ecu].name);
        self->status = cf_trace_create(&self->frames[ecu], path, scenario, self->diag);
    }
    return self->frames[ecu] && cf_trace_add(self->frames[ecu], time_ns, topic->bus, frame);
}

cf_status cf_recorders_close(cf_recorders *self, bool keep)
{
    cf_status status = self->status;
    for (size_t i = 0; i < self->results->scenario->ecu_count; i++) {
        const cf_status closed = cf_trace_close(self->frames[i], keep, self->diag);
        status = status == CF_OK ? closed : status;
    }
    free(self);
    return status;
}
