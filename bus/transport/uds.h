/* The codes of Unified Diagnostic Services (ISO 14229), and their names. */
#ifndef CF_BUS_TRANSPORT_UDS_H
#define CF_BUS_TRANSPORT_UDS_H

#include <stdint.h>

enum {
    CF_UDS_SESSION = 0x10,
    CF_UDS_RESET = 0x11,
    CF_UDS_CLEAR_CODES = 0x14,
    CF_UDS_READ_CODES = 0x19,
    CF_UDS_READ = 0x22,
    CF_UDS_SECURITY = 0x27,
    CF_UDS_WRITE = 0x2E,
    CF_UDS_TESTER_PRESENT = 0x3E,
    CF_UDS_POSITIVE = 0x40, /* added to a service in its response */
    CF_UDS_NEGATIVE = 0x7F,
};

/* Negative response codes. */
enum {
    CF_UDS_NO_SERVICE = 0x11,
    CF_UDS_NO_SUBFUNCTION = 0x12,
    CF_UDS_WRONG_LENGTH = 0x13,
    CF_UDS_TOO_LONG = 0x14,
    CF_UDS_WRONG_SEQUENCE = 0x24,
    CF_UDS_OUT_OF_RANGE = 0x31,
    CF_UDS_LOCKED = 0x33,
    CF_UDS_WRONG_KEY = 0x35,
    CF_UDS_TOO_MANY_ATTEMPTS = 0x36,
    CF_UDS_TOO_SOON = 0x37,
    CF_UDS_NOT_IN_SESSION = 0x7F,
};

/* Each is NULL for a code that it does not know. */
const char *cf_uds_service_name(uint8_t service);
const char *cf_uds_refusal_name(uint8_t code);

#endif
