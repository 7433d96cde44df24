#include "bus/checksum.h"

#include "bus/signal.h"

enum { J1850_POLYNOMIAL = 0x1D };

static uint8_t step_crc8(uint8_t crc, uint8_t byte)
{
    crc ^= byte;
    for (int i = 0; i < 8; i++)
        crc = (uint8_t)(crc << 1 ^ (crc & 0x80 ? J1850_POLYNOMIAL : 0));
    return crc;
}

void cf_checksum_store(cf_checksum kind, const cf_signal *signal, cf_frame *frame)
{
    uint8_t own[CF_FD_MAX_LENGTH] = {0};
    cf_signal_set_raw(signal, own, UINT64_MAX);
    uint64_t value = kind == CF_CHECKSUM_CRC8 ? UINT8_MAX : 0;
    for (unsigned i = 0; i < frame->length; i++) {
        const uint8_t byte = frame->data[i] & (uint8_t)~own[i];
        if (kind == CF_CHECKSUM_SUM)
            value += byte;
        else if (kind == CF_CHECKSUM_XOR)
            value ^= byte;
        else if (own[i] != UINT8_MAX)
            value = step_crc8((uint8_t)value, byte);
    }
    cf_signal_set_raw(signal, frame->data, kind == CF_CHECKSUM_CRC8 ? value ^ UINT8_MAX : value);
}
