/* Message authentication after AUTOSAR SecOC profile 1: AES-128 CMAC over the data id, the payload
 * and a 64-bit freshness counter. After its payload, a frame has the counter's low byte and the
 * MAC's top three. */
#ifndef CF_BUS_POLICY_SECOC_H
#define CF_BUS_POLICY_SECOC_H

#include <stddef.h>

#include "bus/frame.h"

enum { CF_SECOC_KEY_SIZE = 16, CF_SECOC_TAG_SIZE = 16, CF_SECOC_SIZE = 4 };

typedef struct cf_secoc {
    uint8_t key[CF_SECOC_KEY_SIZE];
    uint16_t data_id;
} cf_secoc;

/* What one receiver remembers of one message. Start it as {0}. */
typedef struct {
    uint64_t freshness; /* of the latest frame that it accepted */
    uint64_t failures;  /* since then */
} cf_secoc_receiver;

/* RFC 4493. False if there is no memory for it. */
bool cf_secoc_cmac(const uint8_t *key, const uint8_t *bytes, size_t size, uint8_t *tag);

/* Extends a frame that holds only its payload with zeros, where the authenticator goes. */
void cf_secoc_pad(cf_frame *frame);

/* Extends it with the authenticator. The first frame's `freshness` is 1. */
void cf_secoc_sign(const cf_secoc *self, uint64_t freshness, cf_frame *frame);

/* Whether the frame is genuine, and newer than all that the receiver has accepted. */
bool cf_secoc_verify(const cf_secoc *self, cf_secoc_receiver *receiver, unsigned payload_length,
                     const cf_frame *frame);

#endif
