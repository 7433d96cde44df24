#include "tests/edr/rig.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "edr/memory.h"

const cf_edr_header rig_header = {
    .recorder = "blackbox",
    .lattice = {true, 3, (const char *[]){"motion", "location", "driver"},
                (const ifc_label_t[]){MOTION, LOCATION, DRIVER}},
};
const cf_edr_key rig_key = {{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}, 16};

static bool has_power(const rig *self)
{
    return !self->fatal_write || self->writes < self->fatal_write;
}

/* The medium's context is its bytes, which are the rig's first field. */
static bool write_while_powered(void *context, uint64_t offset, const void *bytes, size_t size)
{
    rig *self = context;
    ASSERT_TRUE(has_power(self));
    ASSERT_EQ(offset, self->bytes.length);
    self->writes++;
    cf_text_add(&self->bytes, bytes,
                has_power(self) || size < self->torn_size ? size : self->torn_size);
    return has_power(self);
}

static bool note_sync(void *context)
{
    rig *self = context;
    ASSERT_TRUE(has_power(self));
    self->synced = self->bytes.length;
    return true;
}

rig *rig_new(void)
{
    rig *self = cf_alloc(1, sizeof *self);
    self->inputs[RIG_SPEED] = (cf_edr_input){.role = CF_EDR_SPEED};
    self->inputs[RIG_BRAKE] = (cf_edr_input){.role = CF_EDR_BRAKE};
    self->inputs[RIG_BELT] = (cf_edr_input){.role = CF_EDR_DRIVER_BELT, .label = DRIVER};
    self->inputs[RIG_ACCELERATION] = (cf_edr_input){.role = CF_EDR_DELTA_V, .timeout_ns = MS(100)};
    self->inputs[RIG_AIRBAG] = (cf_edr_input){.role = CF_EDR_DRIVER_AIRBAG};
    self->inputs[RIG_LATITUDE] = (cf_edr_input){CF_EDR_EXTRA, "latitude", "deg", LOCATION, 0};
    self->plan = (cf_edr_plan){self->inputs, RIG_INPUTS, self->triggers, 0, 5000, 500, 2};
    return self;
}

void rig_free(rig *self)
{
    cf_edr_readout_free(&self->readout);
    cf_text_free(&self->bytes);
    free(self);
}

cf_edr_store_status rig_open(rig *self)
{
    cf_edr_io io = cf_edr_memory_io(&self->bytes);
    io.write = write_while_powered;
    io.sync = note_sync;
    return cf_edr_store_open(&self->store, &io, self->bytes.length, &rig_header, &self->key);
}

void rig_start(rig *self)
{
    static const ifc_label_t labels[RIG_SHARES] = {IFC_BOTTOM, MOTION, LOCATION, DRIVER};
    const cf_edr_store_status status = rig_open(self);
    ASSERT_EQ(status, has_power(self) ? CF_EDR_STORE_OK : CF_EDR_STORE_IO_FAILED);
    cf_edr_store_begin_cycle(&self->store, 1);
    memset(self->shares, 0, sizeof self->shares);
    memset(self->manual_events, 0, sizeof self->manual_events);
    /* All rigs share these 2 MB, and an empty ring's slots need no clearing. */
    static cf_edr_channel channels[RIG_INPUTS];
    for (size_t i = 0; i < RIG_INPUTS; i++)
        memset(&channels[i], 0, offsetof(cf_edr_channel, history.changes));
    self->journal = (cf_edr_journal){&self->store, EVERYTHING, labels, RIG_SHARES, self->shares};
    cf_edr_capture_start(&self->capture, &self->plan, &self->store, channels, self->manual_events);
    self->now_ms = 0;
}

void rig_stop(rig *self)
{
    cf_edr_capture_finish(&self->capture, MS(self->now_ms));
    cf_edr_journal_finish(&self->journal);
    cf_edr_store_end_cycle(&self->store);
}

void rig_trigger(rig *self, int64_t time_ms, ifc_label_t label)
{
    ASSERT_TRUE(self->plan.trigger_count < RIG_TRIGGERS);
    self->triggers[self->plan.trigger_count++] = (cf_edr_manual_trigger){time_ms, label};
}

void rig_set(rig *self, size_t input, double value)
{
    cf_edr_capture_set(&self->capture, input, MS(self->now_ms), value);
}

void rig_hold(rig *self, int64_t duration_ms, double acceleration)
{
    for (; duration_ms > 0; duration_ms--, self->now_ms++)
        rig_set(self, RIG_ACCELERATION, acceleration);
}

void rig_pulse(rig *self, int64_t duration_ms, double total_kmh)
{
    /* The integral of A sin(pi t / T) over T is 2 A T / pi. */
    const double peak = total_kmh / 3.6 * M_PI / (2 * (double)duration_ms / 1000);
    for (int64_t ms = 0; ms < duration_ms; ms++)
        rig_hold(self, 1, peak * sin(M_PI * (double)ms / (double)duration_ms));
}

void rig_refuse(rig *self, ifc_label_t label, const char *message)
{
    const cf_edr_cause cause = {CF_EDR_REFUSAL, label,   IFC_BOTTOM, "radio",
                                "write",        message, "radio.c:7"};
    cf_edr_journal_note(&self->journal, MS(self->now_ms), label, &cause);
}

void rig_drive(rig *self)
{
    rig_start(self);
    rig_set(self, RIG_BELT, 1);
    rig_set(self, RIG_AIRBAG, 0);
    for (int second = 0; second < 6; second++) {
        rig_set(self, RIG_SPEED, 90 - 5 * second);
        rig_set(self, RIG_BRAKE, second >= 4);
        rig_set(self, RIG_LATITUDE, 48.1173 + 0.0001 * second);
        rig_refuse(self, second ? LOCATION : MOTION, second ? "Position" : "Wheels");
        rig_hold(self, 1000, 0);
    }
    rig_pulse(self, 100, -12);
    rig_hold(self, 900, 0);
    rig_pulse(self, 100, -40);
    rig_set(self, RIG_AIRBAG, 1);
    rig_hold(self, 400, 0);
    rig_stop(self);
}

cf_edr_readout *rig_read_bytes(rig *self, const cf_text *bytes)
{
    cf_diag diag = {0};
    cf_edr_readout_free(&self->readout);
    ASSERT_EQ(cf_edr_readout_parse(&self->readout, bytes, &self->key, "rig", &diag), CF_OK);
    return &self->readout;
}

cf_edr_readout *rig_read(rig *self)
{
    return rig_read_bytes(self, &self->bytes);
}

double rig_value(const cf_edr_record *record, cf_edr_role role, size_t sample)
{
    const cf_edr_element *element = cf_edr_record_find(record, role);
    ASSERT_TRUE(element && sample < element->count);
    return element->values[sample];
}

const char *rig_save(const rig *self, const char *name)
{
    cf_diag diag = {0};
    ASSERT_EQ(cf_file_write(test_path(name), self->bytes.bytes, self->bytes.length, &diag), CF_OK);
    return test_path(name);
}
