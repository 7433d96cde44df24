#include "ecus/behaviours/uds.h"

#include <stdlib.h>

#include "base/random.h"
#include "bus/transport/uds.h"
#include "edr/readout.h"

enum { ALLOWED = 0, DEFAULT_SESSION = 1, LAST_SESSION = 3, NO_RESPONSE_BIT = 0x80 };
enum { ASK_SEED = 1, SEND_KEY = 2, KEY_SIZE = 4, MOST_FAILURES = 3 };
enum { COUNT_CODES = 1, LIST_CODES = 2, ALL_CODES = 0xFFFFFF };
enum { P2_MS = 50, P2_STAR_10_MS = 500 };

#define SESSION_NS UINT64_C(5000000000)
#define BAR_NS UINT64_C(10000000000)

/* One request, and its response so far. Each service returns ALLOWED or a negative response code.
 */
typedef struct {
    cf_uds_server *server;
    const cf_topic *channel; /* of the response */
    const uint8_t *bytes;
    size_t size;
    uint64_t now_ns;
    cf_text response;
    ifc_label_t label;
} exchange;

static void put(exchange *self, uint64_t value, unsigned size)
{
    while (size--)
        cf_text_add(&self->response, &(uint8_t){(uint8_t)(value >> 8 * size)}, 1);
}

static uint32_t get(const exchange *self, size_t at, unsigned size)
{
    uint32_t value = 0;
    while (size--)
        value = value << 8 | self->bytes[at++];
    return value;
}

static unsigned subfunction(const exchange *self)
{
    return self->bytes[1] & (NO_RESPONSE_BIT - 1U);
}

static void enter_session(cf_uds_server *self, unsigned session)
{
    self->session = (uint8_t)session;
    self->is_unlocked = self->has_seed = false;
}

static unsigned control_session(exchange *self)
{
    const bool is_reset = self->bytes[0] == CF_UDS_RESET;
    if (!subfunction(self) || subfunction(self) > LAST_SESSION)
        return CF_UDS_NO_SUBFUNCTION;
    if (self->size != 2)
        return CF_UDS_WRONG_LENGTH;
    enter_session(self->server, is_reset ? DEFAULT_SESSION : subfunction(self));
    if (!is_reset)
        put(self, P2_MS << 16 | P2_STAR_10_MS, 4);
    return ALLOWED;
}

static unsigned stay(exchange *self)
{
    return subfunction(self) ? CF_UDS_NO_SUBFUNCTION
           : self->size != 2 ? CF_UDS_WRONG_LENGTH
                             : ALLOWED;
}

static unsigned check_key(exchange *self)
{
    cf_uds_server *server = self->server;
    if (!server->has_seed)
        return CF_UDS_WRONG_SEQUENCE;
    server->has_seed = false;
    server->is_unlocked = get(self, 2, KEY_SIZE) == (server->seed ^ server->spec->secret);
    server->failures = server->is_unlocked ? 0 : server->failures + 1;
    if (server->failures < MOST_FAILURES)
        return server->is_unlocked ? ALLOWED : CF_UDS_WRONG_KEY;
    server->barred_until_ns = self->now_ns + BAR_NS;
    return CF_UDS_TOO_MANY_ATTEMPTS;
}

static unsigned grant_access(exchange *self)
{
    cf_uds_server *server = self->server;
    if (!server->spec->has_security)
        return CF_UDS_NO_SERVICE;
    if (server->session <= DEFAULT_SESSION)
        return CF_UDS_NOT_IN_SESSION;
    if (subfunction(self) != ASK_SEED && subfunction(self) != SEND_KEY)
        return CF_UDS_NO_SUBFUNCTION;
    if (self->size != (subfunction(self) == SEND_KEY ? 2 + KEY_SIZE : 2))
        return CF_UDS_WRONG_LENGTH;
    if (subfunction(self) == SEND_KEY)
        return check_key(self);
    if (self->now_ns < server->barred_until_ns)
        return CF_UDS_TOO_SOON;
    server->has_seed = !server->is_unlocked;
    server->seed = server->has_seed ? (uint32_t)cf_random_next(&server->random) | 1 : 0;
    put(self, server->seed, KEY_SIZE);
    return ALLOWED;
}

static unsigned read_codes(exchange *self)
{
    const cf_uds_spec *spec = self->server->spec;
    if (subfunction(self) != COUNT_CODES && subfunction(self) != LIST_CODES)
        return CF_UDS_NO_SUBFUNCTION;
    if (self->size != 3)
        return CF_UDS_WRONG_LENGTH;
    put(self, UINT8_MAX, 1); /* the status bits that it supports */
    unsigned count = 0;
    for (size_t i = 0; i < spec->trouble_count && !self->server->are_troubles_cleared; i++) {
        const cf_uds_trouble *trouble = &spec->troubles[i];
        count += (trouble->status & self->bytes[2]) != 0;
        if ((trouble->status & self->bytes[2]) && subfunction(self) == LIST_CODES)
            put(self, trouble->code << 8 | trouble->status, 4);
    }
    if (subfunction(self) == COUNT_CODES)
        put(self, 1U << 16 | count, 3); /* the format of ISO 14229-1, and the count */
    return ALLOWED;
}

static unsigned clear_codes(exchange *self)
{
    if (self->size != 4)
        return CF_UDS_WRONG_LENGTH;
    if (get(self, 1, 3) != ALL_CODES)
        return CF_UDS_OUT_OF_RANGE;
    self->server->are_troubles_cleared = true;
    return ALLOWED;
}

/* ---- Data ---- */

static const cf_uds_datum *find_datum(const cf_uds_spec *spec, uint32_t identifier)
{
    for (size_t i = 0; i < spec->data_count; i++)
        if (spec->data[i].identifier == identifier)
            return &spec->data[i];
    return NULL;
}

static void put_record(exchange *self, const cf_edr_record *record)
{
    put(self, record->event.cycle, 4);
    put(self, (uint64_t)record->event.time_zero_ms, 4);
    put(self, record->event.trigger, 1);
    put(self, record->element_count, 1);
    for (size_t i = 0; i < record->element_count; i++) {
        const cf_edr_element *element = &record->elements[i];
        cf_text_add(&self->response, element->name, strlen(element->name) + 1);
        put(self, (uint32_t)element->first_ms, 4);
        put(self, element->step_ms, 2);
        put(self, element->count, 2);
        for (size_t k = 0; k < element->count; k++) {
            const union {
                float value;
                uint32_t bits;
            } sample = {(float)element->values[k]};
            put(self, sample.bits, 4);
        }
    }
}

/* Whether there is such a record also has the reader's label. */
static void read_record(exchange *self, uint32_t identifier)
{
    const cf_uds_server *server = self->server;
    const size_t age = identifier - CF_UDS_FIRST_RECORD;
    cf_edr_readout readout = {0};
    cf_diag unshown = {0};
    self->label = ifc_join(self->label, server->spec->reader);
    put(self, identifier, 2);
    if (server->records_path && cf_edr_readout_load(&readout, server->records_path,
                                                    server->records_key, &unshown) == CF_OK) {
        cf_edr_readout_restrict(&readout, server->spec->reader);
        if (age < readout.record_count)
            put_record(self, &readout.records[readout.record_count - 1 - age]);
    }
    cf_edr_readout_free(&readout);
    cf_diag_free(&unshown);
}

/* The first identifier names the response. A later one, which begins at `start`, keeps the label
 * that it would have alone, as the first one's entry may have room for it. */
static void label_later_datum(exchange *self, size_t start)
{
    const size_t length = self->response.length - start + 1;
    if (start == 1 || length == 1)
        return;
    uint8_t head[CF_FD_MAX_LENGTH] = {CF_UDS_READ + CF_UDS_POSITIVE};
    const size_t size = length < sizeof head ? length : sizeof head;
    memcpy(head + 1, self->response.bytes + start, size - 1);
    const cf_name alone = cf_name_transfer(self->channel, head, size, length);
    self->label = ifc_join(self->label, ifc_join(alone.label, alone.topic->signal_bound));
}

static void put_datum(exchange *self, const cf_uds_datum *datum)
{
    const cf_uds_server *server = self->server;
    const cf_text *written = server->written ? &server->written[datum - server->spec->data] : NULL;
    put(self, datum->identifier, 2);
    cf_text_add(&self->response,
                written && written->bytes ? (const void *)written->bytes : datum->bytes,
                datum->size);
}

static unsigned read_data(exchange *self)
{
    const cf_uds_server *server = self->server;
    const cf_uds_spec *spec = server->spec;
    if (self->size < 3 || self->size % 2 == 0)
        return CF_UDS_WRONG_LENGTH;
    for (size_t at = 1; at < self->size && self->response.length <= CF_MAX_PAYLOAD; at += 2) {
        const uint32_t identifier = get(self, at, 2);
        const cf_uds_datum *datum = find_datum(spec, identifier);
        const bool is_record = !datum && spec->recorder && identifier >= CF_UDS_FIRST_RECORD &&
                               identifier <= CF_UDS_LAST_RECORD;
        if (!server->is_unlocked &&
            (datum ? datum->is_secured : is_record && spec->are_records_secured))
            return CF_UDS_LOCKED;
        const size_t start = self->response.length;
        if (is_record)
            read_record(self, identifier);
        else if (datum)
            put_datum(self, datum);
        label_later_datum(self, start);
    }
    return self->response.length > 1 ? ALLOWED : CF_UDS_OUT_OF_RANGE;
}

static unsigned write_data(exchange *self)
{
    cf_uds_server *server = self->server;
    if (self->size < 4)
        return CF_UDS_WRONG_LENGTH;
    const cf_uds_datum *datum = find_datum(server->spec, get(self, 1, 2));
    if (!datum || !datum->is_writable)
        return CF_UDS_OUT_OF_RANGE;
    if (self->size != 3 + datum->size)
        return CF_UDS_WRONG_LENGTH;
    if (datum->is_secured && !server->is_unlocked)
        return CF_UDS_LOCKED;
    if (!server->written)
        server->written = cf_alloc(server->spec->data_count, sizeof *server->written);
    cf_text *value = &server->written[datum - server->spec->data];
    value->length = 0;
    cf_text_add(value, self->bytes + 3, datum->size);
    put(self, datum->identifier, 2);
    return ALLOWED;
}

/* ---- Requests ---- */

static const struct {
    unsigned (*serve)(exchange *self);
    uint8_t service;
    bool has_subfunction;
} services[] = {
    {control_session, CF_UDS_SESSION, true},  {control_session, CF_UDS_RESET, true},
    {clear_codes, CF_UDS_CLEAR_CODES, false}, {read_codes, CF_UDS_READ_CODES, true},
    {read_data, CF_UDS_READ, false},          {grant_access, CF_UDS_SECURITY, true},
    {write_data, CF_UDS_WRITE, false},        {stay, CF_UDS_TESTER_PRESENT, true},
};

static unsigned serve(exchange *self)
{
    for (size_t i = 0; i < CF_COUNT(services); i++) {
        if (services[i].service != self->bytes[0])
            continue;
        if (services[i].has_subfunction && self->size < 2)
            return CF_UDS_WRONG_LENGTH;
        put(self, self->bytes[0] + (unsigned)CF_UDS_POSITIVE, 1);
        if (services[i].has_subfunction)
            put(self, subfunction(self), 1);
        const unsigned code = services[i].serve(self);
        if (services[i].has_subfunction && (self->bytes[1] & NO_RESPONSE_BIT))
            self->response.length = 0;
        return code;
    }
    return CF_UDS_NO_SERVICE;
}

/* A request to all is not refused by those that it is not meant for. */
static bool is_kept_quiet(const cf_payload *request, unsigned code)
{
    const cf_topic *outer = cf_topic_outer(request->topic);
    const bool is_functional = request->id != outer->message.id || outer->link->is_functional;
    return is_functional && (code == CF_UDS_NO_SERVICE || code == CF_UDS_NO_SUBFUNCTION ||
                             code == CF_UDS_OUT_OF_RANGE || code == CF_UDS_NOT_IN_SESSION);
}

cf_bulk *cf_uds_answer(cf_uds_server *self, const cf_payload *request, const cf_topic *channel,
                       uint64_t now_ns, ifc_label_t *label)
{
    if (now_ns > self->session_ends_ns)
        enter_session(self, DEFAULT_SESSION);
    self->session_ends_ns = now_ns + SESSION_NS;
    exchange one = {self, channel, request->data, request->length, now_ns, .label = *label};
    unsigned code = serve(&one);
    code =
        code == ALLOWED && one.response.length > channel->message.length ? CF_UDS_TOO_LONG : code;
    if (code != ALLOWED)
        one.response.length = 0;
    if (code != ALLOWED && !is_kept_quiet(request, code))
        put(&one, CF_UDS_NEGATIVE << 16 | (unsigned)request->data[0] << 8 | code, 3);
    const size_t length = one.response.length;
    cf_bulk *response =
        length ? cf_bulk_make(length, (const uint8_t *)one.response.bytes, length) : NULL;
    cf_text_free(&one.response);
    *label = one.label;
    return response;
}

void cf_uds_free(cf_uds_server *self)
{
    for (size_t i = 0; self->written && i < self->spec->data_count; i++)
        cf_text_free(&self->written[i]);
    free(self->written);
}

cf_name cf_uds_name_record(const cf_topic *response)
{
    const uint8_t head[] = {CF_UDS_READ + CF_UDS_POSITIVE, CF_UDS_FIRST_RECORD >> 8,
                            CF_UDS_FIRST_RECORD & 0xFF};
    return cf_name_transfer(response, head, sizeof head, sizeof head);
}
