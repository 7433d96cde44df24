#include "bus/policy/secoc.h"

#include <mbedtls/cmac.h>
#include <mbedtls/constant_time.h>
#include <string.h>

enum { MAC_SIZE = CF_SECOC_SIZE - 1, ID_SIZE = 2, FRESHNESS_SIZE = 8 };

/* The low byte of the counter comes round every 256 frames: a lap. A receiver tries the nearest
 * laps, and a few of the far ones, which move on with each failure. Every try is also a chance for
 * a forger, so there are few. */
enum { LAP = 256, NEAR_LAPS = 4, FAR_TRIES = 4, FAR_LAPS = 4096 };

bool cf_secoc_cmac(const uint8_t *key, const uint8_t *bytes, size_t size, uint8_t *tag)
{
    return mbedtls_cipher_cmac(mbedtls_cipher_info_from_type(MBEDTLS_CIPHER_AES_128_ECB), key,
                               8 * CF_SECOC_KEY_SIZE, bytes, size, tag) == 0;
}

static bool make_tag(const cf_secoc *self, const uint8_t *payload, unsigned length,
                     uint64_t freshness, uint8_t *tag)
{
    uint8_t input[ID_SIZE + CF_FD_MAX_LENGTH + FRESHNESS_SIZE] = {(uint8_t)(self->data_id >> 8),
                                                                  (uint8_t)self->data_id};
    memcpy(input + ID_SIZE, payload, length);
    for (unsigned i = 0; i < FRESHNESS_SIZE; i++)
        input[ID_SIZE + length + i] = (uint8_t)(freshness >> 8 * (FRESHNESS_SIZE - 1 - i));
    return cf_secoc_cmac(self->key, input, ID_SIZE + length + FRESHNESS_SIZE, tag);
}

void cf_secoc_pad(cf_frame *frame)
{
    const uint8_t length = cf_frame_dlc_length(cf_frame_dlc(frame->length + CF_SECOC_SIZE));
    memset(frame->data + frame->length, 0, (size_t)(length - frame->length));
    frame->length = length;
}

void cf_secoc_sign(const cf_secoc *self, uint64_t freshness, cf_frame *frame)
{
    const unsigned length = frame->length;
    uint8_t tag[CF_SECOC_TAG_SIZE];
    cf_secoc_pad(frame);
    frame->data[length] = (uint8_t)freshness;
    if (make_tag(self, frame->data, length, freshness, tag))
        memcpy(frame->data + length + 1, tag, MAC_SIZE);
}

bool cf_secoc_verify(const cf_secoc *self, cf_secoc_receiver *receiver, unsigned payload_length,
                     const cf_frame *frame)
{
    if ((frame->flags & CF_FRAME_REMOTE) || frame->length < payload_length + CF_SECOC_SIZE)
        return false;
    const uint8_t *authenticator = frame->data + payload_length;
    const uint64_t next = receiver->freshness + 1;
    const uint64_t nearest = next + (uint8_t)(authenticator[0] - next);
    for (unsigned i = 0; i < NEAR_LAPS + FAR_TRIES; i++) {
        const uint64_t lap = i < NEAR_LAPS ? i : i + receiver->failures * FAR_TRIES % FAR_LAPS;
        const uint64_t freshness = nearest + lap * LAP;
        uint8_t tag[CF_SECOC_TAG_SIZE];
        if (make_tag(self, frame->data, payload_length, freshness, tag) &&
            mbedtls_ct_memcmp(tag, authenticator + 1, MAC_SIZE) == 0) {
            *receiver = (cf_secoc_receiver){.freshness = freshness};
            return true;
        }
    }
    receiver->failures++;
    return false;
}
