/* ISO-TP (ISO 15765-2), on classic CAN and CAN FD. */
#ifndef CF_BUS_TRANSPORT_ISOTP_H
#define CF_BUS_TRANSPORT_ISOTP_H

#include "bus/transport/transport.h"

/* With frames as long as `flags` allow, no padding or address, and no limit on a sender's pace. */
cf_link cf_isotp_link(uint32_t id, uint32_t flow_id, uint8_t flags);

/* The longest payload of a single frame. */
size_t cf_isotp_single_size(const cf_link *link);
/* The bytes that the first frame of any transfer holds, if the transfer has as many. */
size_t cf_isotp_head_size(const cf_link *link);

/* STmin as a time, and the code of a time; CF_NO_BYTE if it has none. */
uint64_t cf_isotp_gap_ns(uint8_t st_min);
int cf_isotp_st_min(uint64_t gap_ns);

#endif
