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
    /* On the driver's clock: when the code made its latest write, and got its latest frame. */
    int64_t written_ns, delivered_ns;

    const int64_t *clock_ns; /* the guard's latest reading */
    /* Called before each write is judged, as the code may have taken long. */
    void (*before_write)(void *context);
    void *context;

    const cf_ecu_image *image;
    cf_ecu_setting setting;
    const cf_topic *judged; /* of its latest write */
    pid_t process;
    int channel;
    cf_intern strings;
    cf_arena arena;

    /* The activation under way. */
    const char *place;
    const cf_topic *cause;
    ifc_label_t floor; /* no label that the code claims counts as less */
    int64_t began_ns;
    bool must_halt;
} cf_proxy;

/* Makes `image` load its code into a sandbox. */
void cf_proxy_init(cf_proxy *self, cf_ecu_image *image, const int64_t *clock_ns,
                   void (*before_write)(void *), void *context);
/* Notices a sandbox that ended between activations. */
bool cf_proxy_is_alive(cf_proxy *self);
void cf_proxy_free(cf_proxy *self);

#endif
