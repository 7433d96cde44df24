#include "verify/job/job.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "ifc/label.h"

enum { JOB_VERSION = 2 };

static uint64_t number(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

static bool flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static const char *text(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static cf_argv texts_in(const json_t *array)
{
    cf_argv list = {0};
    for (size_t i = 0; i < json_array_size(array); i++)
        cf_argv_add(&list, json_string_value(json_array_get(array, i)), NULL);
    return list;
}

static cf_argv texts(const json_t *object, const char *key)
{
    return texts_in(json_object_get(object, key));
}

static job_message read_message(job *self, const json_t *json)
{
    const json_t *fields = json_object_get(json, "fields");
    const json_t *releases = json_object_get(json, "releases");
    job_message message = {
        .name = text(json, "name"),
        .label = number(json, "label"),
        .read_label = number(json, "read_label"),
        .varies = flag(json, "varies"),
        .read_rise = number(json, "read_rise"),
        .may_be_piece = flag(json, "may_be_piece"),
        .has_signals = flag(json, "has_signals"),
        .is_loose = flag(json, "loose"),
        .byte_labels = json_object_get(json, "byte_labels"),
        .id = (uint32_t)number(json, "id"),
        .bus = (unsigned)number(json, "bus"),
        .extended = flag(json, "extended"),
        .carried = flag(json, "carried"),
        .received = flag(json, "received"),
        .length = number(json, "length"),
        .size = number(json, "size"),
        .fields = CF_ARENA_NEW(&self->arena, job_field, json_array_size(fields)),
        .releases = CF_ARENA_NEW(&self->arena, job_release, json_array_size(releases)),
    };
    for (const json_t *item; (item = json_array_get(fields, message.field_count));)
        message.fields[message.field_count++] =
            (job_field){text(item, "name"),
                        number(item, "offset"),
                        number(item, "size"),
                        number(item, "count"),
                        (unsigned)number(item, "bits"),
                        flag(item, "signed"),
                        flag(item, "real"),
                        json_number_value(json_object_get(item, "below")),
                        json_number_value(json_object_get(item, "above")),
                        number(item, "label"),
                        number(item, "first_byte"),
                        number(item, "end_byte"),
                        json_object_get(item, "selector") ? (int)number(item, "selector") : -1,
                        json_object_get(item, "overlaps")};
    for (const json_t *item; (item = json_array_get(releases, message.release_count));)
        message.releases[message.release_count++] =
            (job_release){number(item, "from"), json_object_get(item, "phases"),
                          number(item, "number"), flag(item, "has_conditions")};
    return message;
}

static job_ecu *read_ecu(job *self, const json_t *json)
{
    const json_t *messages = json_object_get(json, "messages");
    job_ecu *ecu = CF_ARENA_NEW(&self->arena, job_ecu, 1);
    *ecu = (job_ecu){
        .label = number(json, "label"),
        .clearance = number(json, "clearance"),
        .default_label = number(json, "default_label"),
        .undeclared_bound = number(json, "undeclared_bound"),
        .is_denied_nothing = self->only_flows,
        .receives_undeclared = flag(json, "receives_undeclared"),
        .messages = CF_ARENA_NEW(&self->arena, job_message, json_array_size(messages)),
        .phases = json_object_get(json, "phases"),
    };
    for (const json_t *item; (item = json_array_get(messages, ecu->message_count));)
        ecu->messages[ecu->message_count++] = read_message(self, item);
    return ecu;
}

cf_status job_read(job *self, const char *path, cf_diag *diag)
{
    json_error_t error;
    json_t *json = json_load_file(path, 0, &error);
    const char *mode = text(json, "mode");
    *self = (job){
        .sources = texts(json, "sources"),
        .flags = texts(json, "flags"),
        .entries = texts(json, "entries"),
        .start = text(json, "start"),
        .library = text(json, "library"),
        .directory = text(json, "directory"),
        .object = text(json, "object"),
        .ghost = mode && !strcmp(mode, "ghost"),
        .checks = mode && !strcmp(mode, "dynamic"),
        .only_flows = flag(json, "only_flows"),
        .limit_s = (unsigned)number(json, "limit_s"),
        .labels = json_object_get(json, "labels"),
        .labels_are_tags = flag(json, "labels_are_tags"),
        .json = json,
    };
    if (number(json, "version") != JOB_VERSION || !self->sources.count || !self->library ||
        !self->directory || !self->limit_s)
        return cf_diag_error(
            diag, CF_IN_FILE(path),
            "this is not a job from this version of canflow; use `canflow verify`");
    if (json_object_get(json, "ecu"))
        self->ecu = read_ecu(self, json_object_get(json, "ecu"));
    return CF_OK;
}

void job_free(job *self)
{
    free(self->sources.items);
    free(self->flags.items);
    free(self->entries.items);
    json_decref(self->json);
    cf_arena_free(&self->arena);
}

cf_argv job_flags_of_source(const job *self, size_t index)
{
    return texts_in(json_array_get(json_object_get(self->json, "source_flags"), index));
}

void job_name_label(const job *self, uint64_t label, cf_text *name)
{
    const char *separator = "";
    cf_text_printf(name, "%s", self->labels_are_tags ? "[" : "");
    for (size_t i = 0; i < json_array_size(self->labels); i++) {
        const json_t *item = json_array_get(self->labels, i);
        const uint64_t value = number(item, "value");
        if (self->labels_are_tags ? (label & value) == 0 : label != value)
            continue;
        cf_text_printf(name, "%s%s", separator, text(item, "name"));
        separator = ", ";
    }
    if (self->labels_are_tags)
        cf_text_printf(name, "]");
    else if (!*separator && label == 0)
        cf_text_printf(name, "IFC_BOTTOM");
    else if (!*separator)
        cf_text_printf(name, "0x%" PRIX64, label);
}

bool job_is_at_one_label(const job *self)
{
    return self->ecu && self->ecu->label == self->ecu->clearance;
}

bool job_is_delivered(const job_ecu *self, const job_message *message)
{
    return message->received && (self->is_denied_nothing || message->varies ||
                                 ifc_can_flow(message->label, self->clearance));
}

bool job_gets_undeclared(const job_ecu *self)
{
    return self->receives_undeclared &&
           (self->is_denied_nothing || ifc_can_flow(self->default_label, self->clearance));
}

bool job_release_covers_phase(const job_release *self, size_t phase)
{
    for (size_t i = 0; i < json_array_size(self->phases); i++)
        if ((size_t)json_integer_value(json_array_get(self->phases, i)) == phase)
            return true;
    return false;
}
