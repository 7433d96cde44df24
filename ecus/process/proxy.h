/* The guard's end of a sandbox: it stands in for the ECU's code, and checks all that the code says.
 */
#ifndef CF_ECUS_PROCESS_PROXY_H
#define CF_ECUS_PROCESS_PROXY_H

#include <sys/types.h>

#include "ecus/process/channel.h"
#include "ecus/process/intern.h"

typedef struct {
    cf_code code; /* first */
    cf_fate fate;
    const char *ending;
    cf_fault_place fault_place;
    /* On the driver's clock: when the code made its latest write, and got its latest frame. */
    int64_t written_ns, delivered_ns;

    /* In a simulation these are NULL. */
    const int64_t *clock_ns; /* the guard's latest reading */
    /* Called before each write is judged, as the code may have taken long. */
    void (*before_write)(void *context);
    void *context;

    const cf_ecu_image *image;
    cf_ecu_setting setting;
    const cf_topic *judged; /* of its latest write */
    bool is_own;            /* the back end made it, and frees it */
    bool is_confined;
    pid_t process;
    int channel;
    cf_intern strings;
    cf_arena arena;

    /* The activation under way. */
    cf_sandbox_order order;
    const char *place;
    const cf_topic *cause;
    ifc_label_t floor; /* no label that the code claims counts as less */
    int64_t began_ns;
    bool must_halt;
} cf_proxy;

/* Runs an image, whose context is NULL, in a process of its own. */
extern const cf_backend cf_proxy_backend;

/* For a run in real time: makes `image` load its code into a confined sandbox. */
void cf_proxy_init(cf_proxy *self, cf_ecu_image *image, const int64_t *clock_ns,
                   void (*before_write)(void *), void *context);
/* Notices a sandbox that ended between activations. */
bool cf_proxy_is_alive(cf_proxy *self);
void cf_proxy_free(cf_proxy *self);

/* requests.c */

/* Begins an activation. `payload` is CF_ON_FRAME's. */
void cf_proxy_order(cf_proxy *self, cf_sandbox_occasion kind, cf_instant now,
                    const cf_payload *payload);
/* False for a request that no sound sandbox makes. `size` is how much of it came. */
bool cf_proxy_serve(cf_proxy *self, cf_sandbox_request *request, size_t size);
/* The text of a CF_SANDBOX_FAILED. */
const char *cf_proxy_read_failure(cf_proxy *self, cf_sandbox_request *request);

#endif
