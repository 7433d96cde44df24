/* The checksums that messages commonly hold in one of their signals. */
#ifndef CF_BUS_CHECKSUM_H
#define CF_BUS_CHECKSUM_H

#include "bus/frame.h"
#include "bus/message.h"

typedef enum { CF_CHECKSUM_SUM, CF_CHECKSUM_XOR, CF_CHECKSUM_CRC8 } cf_checksum;
/* As a scenario writes them, in that order. */
#define CF_CHECKSUM_NAMES "sum xor crc8"

/* Stores in `signal` the checksum of the payload's other bytes; a byte that it shares counts with
 * the signal's bits as 0. The sum and the XOR are of bytes, and the CRC is SAE J1850's. */
void cf_checksum_store(cf_checksum kind, const cf_signal *signal, cf_frame *frame);

#endif
