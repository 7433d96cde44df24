/* The counters and checksums that messages commonly hold in their signals, AUTOSAR's end-to-end
 * (E2E) profiles among them. Senders and expectations share these. */
#ifndef CF_BUS_CHECKSUM_H
#define CF_BUS_CHECKSUM_H

#include "bus/frame.h"
#include "bus/message.h"

/* Its raw value rises by one from `min` to `max`, and starts again. */
typedef struct {
    const cf_signal *signal;
    uint64_t min, max;
    bool has_max; /* given by the user, so no profile changes it */
} cf_counter;

static inline uint64_t cf_counter_next(const cf_counter *self, uint64_t raw)
{
    return raw == self->max ? self->min : raw + 1;
}

typedef enum {
    CF_CHECKSUM_SUM,
    CF_CHECKSUM_XOR,
    CF_CHECKSUM_CRC8, /* SAE J1850's */
    CF_CHECKSUM_E2E,
} cf_checksum_kind;
/* As a scenario writes the first three, in that order. */
#define CF_CHECKSUM_NAMES "sum xor crc8"

/* How profiles 1 and 11 work the data identifier's two bytes into one of CRC. */
typedef enum { CF_E2E_BOTH, CF_E2E_NIBBLE, CF_E2E_ALT, CF_E2E_LOW } cf_e2e_mode;
enum { CF_E2E_DATA_IDS = 16 };

typedef struct {
    cf_checksum_kind kind;
    unsigned profile; /* 1, 2, 5 or 11 */
    cf_e2e_mode mode;
    uint16_t data_id;
    uint8_t data_ids[CF_E2E_DATA_IDS]; /* profile 2 has one for each value of its counter */

    /* Set by cf_checksum_place. */
    const cf_signal *signal;
    unsigned first, end;  /* the bytes that the signal touches */
    uint8_t own[9];       /* and its bits in them */
    unsigned counter_bit; /* where the profile's counter begins, as 8 * byte + bit */
    unsigned extent;      /* the least length of a payload that holds all this */
    bool has_counter;     /* one of those offered is the profile's */
} cf_checksum;

/* Puts the checksum in `signal`. A profile takes its counter from among `counters`, which it makes
 * wrap as it prescribes; without one, its counter follows the CRC. Returns NULL, or what the signal
 * lacks for the profile. */
const char *cf_checksum_place(cf_checksum *self, const cf_signal *signal,
                              cf_counter *const *counters, size_t counter_count);

/* These take a payload of at least `extent` bytes, with room for CF_FD_MAX_LENGTH. */

/* The checksum of the payload's other bytes. A byte that it shares counts with its bits as 0. */
uint64_t cf_checksum_compute(const cf_checksum *self, const uint8_t *data, unsigned length);
/* The one that the payload holds. */
uint64_t cf_checksum_read(const cf_checksum *self, const uint8_t *data);
/* False if the payload should spell out part of the data identifier, and has another. */
bool cf_checksum_has_data_id(const cf_checksum *self, const uint8_t *data);
/* Whether both are right. This one takes a payload of any length. */
bool cf_checksum_holds(const cf_checksum *self, const uint8_t *data, unsigned length);
void cf_checksum_store(const cf_checksum *self, uint8_t *data, unsigned length);

#endif
