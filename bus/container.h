/* The PDUs that a frame of an AUTOSAR container holds, each after a header. */
#ifndef CF_BUS_CONTAINER_H
#define CF_BUS_CONTAINER_H

#include "bus/message.h"

typedef struct {
    uint32_t id;
    const cf_message *pdu; /* NULL if the container has none with this identifier */
    size_t start, length;  /* of its bytes in the payload, cut at the payload's end */
} cf_contained;

/* Moves `part`, which starts as {0}, to the next PDU. False if there is none. */
bool cf_container_next(const cf_message *container, const uint8_t *data, size_t length,
                       cf_contained *part);

#endif
