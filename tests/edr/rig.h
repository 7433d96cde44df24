/* A recorder on a medium in memory, whose power can be cut. */
#ifndef CF_TESTS_EDR_RIG_H
#define CF_TESTS_EDR_RIG_H

#include "edr/capture.h"
#include "edr/journal.h"
#include "edr/readout.h"
#include "tests/harness/test.h"

#define MOTION IFC_TAG(0)
#define LOCATION IFC_TAG(1)
#define DRIVER IFC_TAG(2)
#define EVERYTHING (MOTION | LOCATION | DRIVER)
#define MS(count) ((uint64_t)(count)*CF_EDR_NS_PER_MS)

enum { RIG_SPEED, RIG_BRAKE, RIG_BELT, RIG_ACCELERATION, RIG_AIRBAG, RIG_LATITUDE, RIG_INPUTS };
enum { RIG_TRIGGERS = 16, RIG_SHARES = 4 };

typedef struct {
    cf_text bytes;
    size_t synced;      /* the bytes that a power cut cannot take */
    size_t writes;      /* so far */
    size_t fatal_write; /* the power fails in this one, counted from 1; 0: never */
    size_t torn_size;   /* what it leaves of its bytes, at most */
    cf_edr_key key;

    cf_edr_input inputs[RIG_INPUTS];
    cf_edr_manual_trigger triggers[RIG_TRIGGERS];
    cf_edr_plan plan;
    cf_edr_store store;
    cf_edr_capture capture;
    cf_edr_journal journal;
    cf_edr_event manual_events[RIG_TRIGGERS];
    cf_edr_share shares[RIG_SHARES + 1];
    int64_t now_ms;
    cf_edr_readout readout;
} rig;

extern const cf_edr_header rig_header;
extern const cf_edr_key rig_key;
#define RIG_KEY_HEX "000102030405060708090a0b0c0d0e0f"

/* With 5 s at 2 Hz and two slots. Only the latitude and the belt have a label above the bottom.
 * The journal has shares for the bottom, MOTION, LOCATION and DRIVER. */
rig *rig_new(void);
void rig_free(rig *self);

cf_edr_store_status rig_open(rig *self);
/* Opens the store, and begins an ignition cycle. Only one rig can be in a cycle at a time. */
void rig_start(rig *self);
void rig_stop(rig *self);

void rig_trigger(rig *self, int64_t time_ms, ifc_label_t label);
void rig_set(rig *self, size_t input, double value);
/* Lets time pass, with the acceleration given each millisecond. */
void rig_hold(rig *self, int64_t duration_ms, double acceleration);
/* A half sine of acceleration that changes the velocity by `total_kmh`. */
void rig_pulse(rig *self, int64_t duration_ms, double total_kmh);
void rig_refuse(rig *self, ifc_label_t label, const char *message);

/* One cycle with a 12 km/h bump at 6 s, a 40 km/h crash with a deployment at 7 s, and refusals. */
void rig_drive(rig *self);

/* These last until the next reading. */
cf_edr_readout *rig_read(rig *self);
cf_edr_readout *rig_read_bytes(rig *self, const cf_text *bytes);
double rig_value(const cf_edr_record *record, cf_edr_role role, size_t sample);

/* Writes the medium to a file of the test's, and returns the path. */
const char *rig_save(const rig *self, const char *name);

#endif
