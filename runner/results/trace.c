#include "runner/results/trace.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "bus/log/candump_text.h"

enum { BLOCK_SIZE = 1 << 16, MAX_BUS_NAME = 256 };

struct cf_trace {
    cf_file file;
    const cf_scenario *scenario;
    size_t name_lengths[CF_MAX_BUSES];
    char *end;
    char block[BLOCK_SIZE + CF_CANDUMP_MAX_LINE + MAX_BUS_NAME];
};

cf_status cf_trace_create(cf_trace **trace, const char *path, const cf_scenario *scenario,
                          cf_diag *diag)
{
    cf_trace *self = cf_alloc(1, sizeof *self);
    const cf_status status = cf_file_create(&self->file, path, diag);
    if (status != CF_OK) {
        free(self);
        return status;
    }
    setvbuf(self->file.stream, NULL, _IONBF, 0);
    self->scenario = scenario;
    self->end = self->block;
    for (size_t i = 0; i < scenario->network.bus_count; i++)
        self->name_lengths[i] = strnlen(scenario->network.buses[i].name, MAX_BUS_NAME);
    *trace = self;
    return CF_OK;
}

static bool flush(cf_trace *self)
{
    fwrite(self->block, 1, (size_t)(self->end - self->block), self->file.stream);
    self->end = self->block;
    return !ferror(self->file.stream);
}

bool cf_trace_add(cf_trace *self, uint64_t time_ns, size_t bus, const cf_frame *frame)
{
    const cf_scenario *scenario = self->scenario;
    self->end =
        cf_candump_format(self->end, scenario->start_time_us + (int64_t)(time_ns / 1000),
                          scenario->network.buses[bus].name, self->name_lengths[bus], frame);
    return self->end - self->block < BLOCK_SIZE || flush(self);
}

cf_status cf_trace_close(cf_trace *self, bool keep, cf_diag *diag)
{
    if (!self)
        return CF_OK;
    cf_status status = CF_OK;
    if (keep) {
        flush(self);
        status = cf_file_commit(&self->file, diag);
    }
    cf_file_discard(&self->file);
    free(self);
    return status;
}
