/* Items to and from the payloads of blocks. */
#ifndef CF_EDR_PAYLOAD_H
#define CF_EDR_PAYLOAD_H

#include "base/memory.h"
#include "edr/block.h"

/* Each writes at most CF_EDR_MAX_PAYLOAD bytes at `to`, and describes the block for them. The
 * item must keep to the limits of edr/item.h. */
cf_edr_block cf_edr_encode_header(const cf_edr_header *header, uint8_t *to);
cf_edr_block cf_edr_encode_cycle(const cf_edr_cycle *cycle, uint8_t *to);
cf_edr_block cf_edr_encode_event(const cf_edr_event *event, uint8_t *to);
cf_edr_block cf_edr_encode_element(const cf_edr_element *element, uint8_t *to);
cf_edr_block cf_edr_encode_entry(const cf_edr_entry *entry, uint8_t *to);

/* Each returns false if the payload is not such an item. Text comes out as printable UTF-8. */
bool cf_edr_decode_header(const cf_edr_block *block, cf_edr_header *header, cf_arena *arena);
bool cf_edr_decode_cycle(const cf_edr_block *block, cf_edr_cycle *cycle);
bool cf_edr_decode_event(const cf_edr_block *block, cf_edr_event *event);
bool cf_edr_decode_element(const cf_edr_block *block, cf_edr_element *element, cf_arena *arena);
bool cf_edr_decode_entry(const cf_edr_block *block, cf_edr_entry *entry, cf_arena *arena);

#endif
