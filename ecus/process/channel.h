/* What passes between an ECU's guard, which holds the sockets, and the sandbox that runs its code.
 * Both are this program, so structs go as they are. The guard believes nothing that it reads. */
#ifndef CF_ECUS_PROCESS_CHANNEL_H
#define CF_ECUS_PROCESS_CHANNEL_H

#include <stddef.h>

#include "base/text.h"
#include "ecus/host/host.h"

/* The sandbox's argv[0], and its two descriptors. */
#define CF_SANDBOX_PROGRAM "canflow-ecu"
enum { CF_SANDBOX_CHANNEL = 3, CF_SANDBOX_DESCRIPTION = 4 };

enum { CF_SANDBOX_TEXT_SIZE = 512, CF_SANDBOX_SITE_SIZE = 256 };
#define CF_SANDBOX_NO_TOPIC UINT64_MAX

typedef enum { CF_ON_START, CF_ON_TICK, CF_ON_FRAME, CF_ON_WAKE } cf_sandbox_occasion;

/* To the sandbox. It answers with requests, up to a CF_SANDBOX_DONE. */
typedef struct {
    cf_sandbox_occasion kind;
    cf_instant now;
    uint64_t topic; /* its index; past the network's for an undeclared one */
    uint64_t bus;
    ifc_label_t label;
    uint32_t id;
    uint16_t length;
    uint8_t flags, form;
    uint8_t data[CF_MAX_PAYLOAD]; /* sent only as far as the payload goes */
} cf_sandbox_order;

/* The answer to a CF_SANDBOX_WRITE or CF_SANDBOX_SEND. A CF_SANDBOX_ROOM is refused if there is
 * none. */
typedef struct {
    uint32_t refused, is_silent;
    uint64_t topic;
    ifc_label_t label;
} cf_sandbox_verdict;

/* From the sandbox. Data and texts are sent only where they are used. */
typedef enum {
    CF_SANDBOX_WRITE,
    CF_SANDBOX_SEND,
    CF_SANDBOX_REFUSAL,
    CF_SANDBOX_RECORD,
    CF_SANDBOX_DONE,
    CF_SANDBOX_FAILED,
    CF_SANDBOX_WAKE_AT,
    CF_SANDBOX_ROOM
} cf_sandbox_verb;
typedef struct {
    uint32_t verb, fate;
    int64_t time_ns; /* of the write or the wake; or, when done, of the order's arrival */
    uint64_t topic, raised_by;
    ifc_label_t from, to, current;
    uint32_t id; /* with `bus` and `flags`, only of a frame that is sent */
    uint16_t length;
    uint8_t bus, flags;
    char site[CF_SANDBOX_SITE_SIZE]; /* of a write */
    union {
        uint8_t data[CF_MAX_PAYLOAD];
        /* A refusal's operation, site and rise; or why the ECU was not loaded. */
        char texts[3][CF_SANDBOX_TEXT_SIZE];
        struct {
            char how[CF_SANDBOX_TEXT_SIZE];
            cf_fault_place where;
        } ending;
    };
} cf_sandbox_request;

#define CF_SANDBOX_SHORT_REQUEST offsetof(cf_sandbox_request, texts)
#define CF_SANDBOX_TEXT_REQUEST (CF_SANDBOX_SHORT_REQUEST + (size_t)3 * CF_SANDBOX_TEXT_SIZE)

/* All that a sandbox is told of the scenario: the layouts and labels that its header has anyway. */
typedef struct {
    cf_network network;
    cf_ecu_spec spec;
    cf_ecu_image image;
    cf_ecu_setting setting; /* without its port */
    bool is_confined;
    cf_code *code;
    cf_arena arena;
    cf_topic undeclared[CF_MAX_BUSES]; /* each stands for all such identifiers of its bus */
} cf_ecu_description;

void cf_ecu_description_write(cf_text *out, const cf_ecu_image *image,
                              const cf_ecu_setting *setting, bool is_confined);
/* `bytes` are cf_ecu_description_write's. */
void cf_ecu_description_read(cf_ecu_description *self, const char *bytes);

/* The main function of a sandbox. */
_Noreturn void cf_sandbox_main(void);

/* Takes from this process the means to open a socket, start a process or reach into one.
 * False if the kernel cannot. */
bool cf_sandbox_confine(void);

#endif
