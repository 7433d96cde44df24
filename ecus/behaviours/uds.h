/* `use: uds`, a diagnostic server. To all that judges a write, its responses are replies. */
#ifndef CF_ECUS_BEHAVIOURS_UDS_H
#define CF_ECUS_BEHAVIOURS_UDS_H

#include "base/text.h"
#include "ecus/spec.h"
#include "edr/block.h"

/* The identifiers of crash records, the newest first. */
enum { CF_UDS_FIRST_RECORD = 0xFA13, CF_UDS_LAST_RECORD = 0xFA18 };

typedef struct {
    uint16_t identifier;
    const uint8_t *bytes;
    size_t size;
    bool is_secured, is_writable;
} cf_uds_datum;

typedef struct {
    uint32_t code;
    uint8_t status;
} cf_uds_trouble;

typedef struct cf_uds_spec {
    const cf_uds_datum *data;
    size_t data_count;
    const cf_uds_trouble *troubles;
    size_t trouble_count;
    bool has_security;
    uint32_t secret; /* the key is the seed XOR this */

    const cf_ecu_spec *recorder; /* or NULL */
    ifc_label_t reader;          /* it gives out what flows to this */
    bool are_records_secured;
} cf_uds_spec;

/* Start it with the first four fields. */
typedef struct {
    const cf_uds_spec *spec;
    uint64_t random;
    const char *records_path; /* NULL if the run keeps no recorder files */
    const cf_edr_key *records_key;

    uint8_t session;
    uint64_t session_ends_ns, barred_until_ns;
    bool is_unlocked, has_seed, are_troubles_cleared;
    uint32_t seed;
    unsigned failures;
    cf_text *written; /* by datum, once one has been */
} cf_uds_server;

/* The response, for `channel`, or NULL if none is due. Free it. *label rises by that of any crash
 * record in it, and of each data identifier but the first. */
cf_bulk *cf_uds_answer(cf_uds_server *self, const cf_payload *request, const cf_topic *channel,
                       uint64_t now_ns, ifc_label_t *label);
void cf_uds_free(cf_uds_server *self);

/* The name of the response that has the newest crash record. */
cf_name cf_uds_name_record(const cf_topic *response);

#endif
