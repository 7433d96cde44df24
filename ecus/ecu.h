/* The API that ECU code is written against. ECU code includes its generated header, NAME.gen.h,
 * which includes this one and adds, for each message M on the ECU's buses:
 *
 *   typedef struct { ... } M;                     its signals, or `uint8_t data[]` if it has none
 *   M read_M(cf_ecu *self);                       cf_ecu_read, decoded
 *   ifc_status write_M(cf_ecu *self, const M *);  cf_ecu_write, encoded
 *   void on_M(cf_ecu *self, const M *);           yours to define; called for each data frame
 *   MESSAGE_M                                     its number
 *   CF_HAS_M, CF_HAS_M__signal, CF_RECEIVES_M     for #ifdef, in code that fits many scenarios
 *
 * and LABEL_x, PHASE_x, PARAM_x and CF_TICK_NS for the scenario's labels and phases, and the
 * ECU's `params` and `tick` (0 if it has none).
 * Pointers given to a handler last until it returns. */
#ifndef CF_ECU_H
#define CF_ECU_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#define _Alignof alignof
#endif

#include "ifc/ifc.h"

typedef struct cf_ecu cf_ecu;

/* A frame as delivered, without its label trailer or authenticator. Bytes past `length` are 0. */
typedef struct {
    uint32_t id;
    uint16_t bus; /* its place in the scenario's `buses` */
    uint8_t length;
    uint8_t extended, remote, fd; /* each 0 or 1 */
    uint8_t data[64];
} cf_ecu_frame;

/* Define any of these. Each call is an activation: it starts at the ECU's label, joined with the
 * frame's, and its current label is dropped when it returns. */
void on_start(cf_ecu *self);
void on_tick(cf_ecu *self);
/* Every delivered frame, remote and undeclared ones too. An activation of its own, before on_M. */
void on_frame(cf_ecu *self, const cf_ecu_frame *frame);

/* The running ECU, for a callback that is given no context. */
cf_ecu *cf_ecu_self(void);

/* For the operations of ifc/ifc.h. */
ifc_context *cf_ecu_context(cf_ecu *self);

/* When this activation began, and the number of the phase that was then. */
uint64_t cf_ecu_time_ns(const cf_ecu *self);
unsigned cf_ecu_phase(const cf_ecu *self);

/* Fills `size` bytes from the message's latest frame, with zeros where there is none, and raises
 * the current label by the message's. If that is above the clearance: refused, and all zeros. */
#define cf_ecu_read(self, message, bytes, size) \
    cf_ecu_read_bytes(self, message, bytes, size, CF_ECU_SITE)

/* Offers a frame of the message's length, cut or filled with zeros to fit. Refused unless the
 * current label flows to the message's or a release covers it. A full queue is not reported, as
 * other labels' frames may have filled it. */
#define cf_ecu_write(self, message, bytes, size) \
    cf_ecu_write_bytes(self, message, bytes, size, CF_ECU_SITE)

/* Offers a frame of any identifier and length, on the bus that it names. Its label follows from its
 * identifier, and it is refused as a write is. A frame that cannot exist ends the ECU. */
ifc_status cf_ecu_send(cf_ecu *self, const cf_ecu_frame *frame);
#define cf_ecu_send(self, ...) cf_ecu_send_frame(self, __VA_ARGS__, CF_ECU_SITE)

/* For `main`: gives the next delivered frame, or at the timeout zeros and false. UINT64_MAX is no
 * timeout, and `frame` may be NULL. Each return is an activation, as is each from a sleep. */
bool cf_ecu_wait(cf_ecu *self, uint64_t timeout_ns, cf_ecu_frame *frame);

/* Puts the frame that began this activation in the ECU's store, under the label that the
 * activation began with. Refused if the current label has risen since. Does nothing in on_start,
 * on_tick and main. */
#define cf_ecu_record(self) cf_ecu_record_frame(self, CF_ECU_SITE)

/* ---- Private, and free to change: what the macros and the generated header call. So are that
 * header's cf_read_M and cf_write_M. ---- */

#define CF_ECU_QUOTE(text) #text
#define CF_ECU_LINE(line) CF_ECU_QUOTE(line)
#define CF_ECU_SITE __FILE__ ":" CF_ECU_LINE(__LINE__)
#ifdef __cplusplus
#define CF_ECU_ASSERT static_assert
#define CF_ECU_FIELD(keyword) keyword##_
#else
#define CF_ECU_ASSERT _Static_assert
#define CF_ECU_FIELD(keyword) keyword
#endif
#define CF_ECU_CHECK_SIZE(type, size) \
    CF_ECU_ASSERT(sizeof(type) == (size), "include the generated header outside #pragma pack")
#define CF_ECU_NO_NUMBER __attribute__((deprecated("no number: use cf_ecu_read or cf_ecu_write")))
#ifdef __cplusplus
#define CF_ECU_NOT_RECEIVED(type)                                                                \
    [] {                                                                                         \
        static_assert(false, "this ECU does not receive " #type "; add it to the receive list"); \
        return type{};                                                                           \
    }()
#else
#define CF_ECU_NOT_RECEIVED(type)                                                             \
    (*(type *)sizeof(struct {                                                                 \
        _Static_assert(0, "this ECU does not receive " #type "; add it to the receive list"); \
        char unused;                                                                          \
    }))
#endif

/* gcc zeroes variables but not this, which could hold what the host left on the stack. */
#if defined(__GNUC__) && !defined(__clang__)
#define __builtin_alloca(size)                                   \
    __extension__({                                              \
        const size_t cf_size = (size);                           \
        __builtin_memset(__builtin_alloca(cf_size), 0, cf_size); \
    })
#endif

ifc_status cf_ecu_read_bytes(cf_ecu *self, unsigned message, void *bytes, size_t size,
                             const char *site);
ifc_status cf_ecu_write_bytes(cf_ecu *self, unsigned message, const void *bytes, size_t size,
                              const char *site);
/* `fields` is the message's struct. A read fills all of it; a write reads no padding. */
ifc_status cf_ecu_read_fields(cf_ecu *self, unsigned message, void *fields, const char *site);
ifc_status cf_ecu_write_fields(cf_ecu *self, unsigned message, const void *fields,
                               const char *site);
ifc_status cf_ecu_send_frame(cf_ecu *self, const cf_ecu_frame *frame, const char *site);
ifc_status cf_ecu_record_frame(cf_ecu *self, const char *site);
/* A guard that the prover has put in ends the ECU. */
void cf_ecu_fail_guard(const char *site, const char *what);

#ifdef __cplusplus
}
#endif

#endif
