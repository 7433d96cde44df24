#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/index.h"
#include "bus/database/database.h"
#include "bus/log/candump_text.h"
#include "bus/log/writer.h"
#include "bus/signal.h"
#include "runner/commands/log_input.h"

typedef struct {
    cf_index messages; /* by key_of */
    bool json;
    cf_text text; /* of one frame */
    size_t frames, unknown, too_short;
    cf_place first_too_short;
} decoder;

static uint32_t key_of(uint32_t id, unsigned flags)
{
    return id << 1 | ((flags & CF_FRAME_EXTENDED) != 0);
}

static void add(decoder *self, const char *text)
{
    cf_text_add(&self->text, text, strlen(text));
}

static bool is_plain(const char *text)
{
    while (*text >= ' ' && *text <= '~' && *text != '"' && *text != '\\')
        text++;
    return !*text;
}

/* In JSON, without its quotes. */
static void add_name(decoder *self, const char *text)
{
    if (is_plain(text)) {
        add(self, text);
    } else if (self->json) {
        json_t *string = json_string(text);
        char *quoted = json_dumps(string, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
        if (quoted)
            cf_text_add(&self->text, quoted + 1, strlen(quoted) - 2);
        free(quoted);
        json_decref(string);
    } else {
        cf_text_add_printable(&self->text, text);
    }
}

/* A whole number keeps all its digits, which a double would not. */
static void add_value(decoder *self, const cf_signal *signal, const uint8_t *data)
{
    char text[32];
    const uint64_t raw = cf_signal_get_raw(signal, data);
    const double value = cf_signal_decode(signal, data);
    if (self->json && !(fabs(value) < 1.79769313486231e308))
        snprintf(text, sizeof text, "null");
    else if (signal->is_float || signal->scale != 1 || signal->offset != 0)
        snprintf(text, sizeof text, "%.15g", value);
    else if (signal->is_signed)
        snprintf(text, sizeof text, "%" PRId64, (int64_t)raw);
    else
        snprintf(text, sizeof text, "%" PRIu64, raw);
    add(self, text);
}

static const char *value_name(const cf_signal *signal, const uint8_t *data)
{
    /* Tables give a negative value with its sign or as its bits. */
    const uint64_t mask = signal->is_signed ? UINT64_MAX >> (64 - signal->bits) : UINT64_MAX;
    const uint64_t raw = cf_signal_get_raw(signal, data);
    for (size_t i = 0; i < signal->value_name_count && !signal->is_float; i++) {
        const uint64_t named = (uint64_t)signal->value_names[i].raw;
        if (named == raw || named == (raw & mask))
            return signal->value_names[i].text;
    }
    return NULL;
}

static void add_signal_lines(decoder *self, const cf_message *message, const cf_frame *frame)
{
    for (size_t i = 0; i < message->signal_count; i++) {
        const cf_signal *signal = &message->signals[i];
        if (!cf_signal_has_value(signal, frame))
            continue;
        add(self, "\n    ");
        add_name(self, signal->name);
        add(self, " = ");
        add_value(self, signal, frame->data);
        add(self, *signal->unit ? " " : "");
        add_name(self, signal->unit);
        const char *name = value_name(signal, frame->data);
        if (name) {
            add(self, " (");
            add_name(self, name);
            add(self, ")");
        }
    }
}

static void add_text(decoder *self, const cf_log_entry *entry, const char *interface,
                     const cf_message *message)
{
    char line[CF_CANDUMP_MAX_LINE + CF_LOG_MAX_CHANNEL_NAME];
    const char *end =
        cf_candump_format(line, cf_log_time_us(entry), interface, strlen(interface), &entry->frame);
    cf_text_add(&self->text, line, (size_t)(end - line) - 1);
    if (message) {
        add(self, " ");
        add_name(self, message->name);
        add_signal_lines(self, message, &entry->frame);
    }
    add(self, "\n");
}

/* The members of "signals", or else of "value_names". */
static void add_members(decoder *self, const cf_message *message, const cf_frame *frame, bool names)
{
    const char *separator = "\"";
    for (size_t i = 0; message && i < message->signal_count; i++) {
        const cf_signal *signal = &message->signals[i];
        const char *name = names ? value_name(signal, frame->data) : "";
        if (!name || !cf_signal_has_value(signal, frame))
            continue;
        add(self, separator);
        separator = ", \"";
        add_name(self, signal->name);
        add(self, names ? "\": \"" : "\": ");
        if (names) {
            add_name(self, name);
            add(self, "\"");
        } else {
            add_value(self, signal, frame->data);
        }
    }
}

/* Written by hand, as Jansson has no unsigned 64-bit numbers. */
static void add_json(decoder *self, const cf_log_entry *entry, const char *interface,
                     const cf_message *message)
{
    const cf_frame *frame = &entry->frame;
    const intmax_t time_us = cf_log_time_us(entry);
    char text[CF_CANDUMP_MAX_LINE];
    *cf_candump_format_frame(text, frame) = '\0';
    cf_text_printf(&self->text, "%s\n{\"time_s\": %s%jd.%06jd, \"channel\": \"",
                   self->frames ? "," : "", time_us < 0 ? "-" : "", imaxabs(time_us) / 1000000,
                   imaxabs(time_us) % 1000000);
    add_name(self, interface);
    cf_text_printf(&self->text,
                   "\", \"id\": %u, \"extended\": %s, \"frame\": \"%s\", \"name\": ", frame->id,
                   frame->flags & CF_FRAME_EXTENDED ? "true" : "false", text);
    add(self, message ? "\"" : "null");
    add_name(self, message ? message->name : "");
    add(self, message ? "\", \"signals\": {" : ", \"signals\": {");
    add_members(self, message, frame, false);
    add(self, "}, \"value_names\": {");
    add_members(self, message, frame, true);
    add(self, "}}");
}

static void decode_frames(decoder *self, cf_log_input *input)
{
    cf_log_entry entry = {0};
    for (; cf_log_input_next(input, &entry, stdout); self->frames++) {
        const cf_message *message =
            cf_index_get(&self->messages, key_of(entry.frame.id, entry.frame.flags));
        self->unknown += !message;
        if (message && entry.frame.length < message->length &&
            !(entry.frame.flags & CF_FRAME_REMOTE) && !self->too_short++)
            self->first_too_short = cf_log_place(input->log);
        self->text.length = 0;
        if (self->json && !self->frames)
            add(self, "{\"canflow\": 1, \"frames\": [");
        (self->json ? add_json : add_text)(self, &entry, input->interfaces[entry.channel], message);
        fwrite(self->text.bytes, 1, self->text.length, stdout);
    }
}

static cf_status decode(decoder *self, const cf_arguments *arguments, cf_diag *diag)
{
    cf_log_input input;
    cf_status status = cf_log_input_open(&input, arguments, diag);
    if (status != CF_OK)
        return status;
    decode_frames(self, &input);
    if (self->too_short)
        cf_diag_warn(diag, self->first_too_short,
                     "frames that are shorter than the DBC says, from here on: %zu; the signals "
                     "that they lack are left out",
                     self->too_short);
    if (self->unknown)
        cf_diag_note(diag, CF_IN_FILE(cf_log_place(input.log).file),
                     "frames whose identifier is not in the DBC: %zu of %zu", self->unknown,
                     self->frames);
    status = cf_log_input_close(&input);
    if (self->json && (self->frames || status == CF_OK))
        puts(self->frames ? "\n]}" : "{\"canflow\": 1, \"frames\": []}");
    return status;
}

static cf_status run(const cf_arguments *arguments, cf_diag *diag)
{
    const char *path = cf_arguments_get(arguments, "--dbc");
    if (!path)
        return cf_diag_error(diag, CF_NOWHERE,
                             "decode needs a database; write canflow decode --dbc FILE LOG");
    cf_arena arena = {0};
    cf_database database;
    cf_status status = cf_database_load(&database, path, &arena, diag);
    if (status == CF_OK) {
        decoder self = {.json = cf_arguments_get(arguments, "--json") != NULL};
        for (const cf_message *at = database.messages;
             at < database.messages + database.message_count; at++)
            cf_index_put(&self.messages, key_of(at->id, at->flags), (void *)at);
        status = decode(&self, arguments, diag);
        cf_text_free(&self.text);
        free(self.messages.slots);
    }
    cf_arena_free(&arena);
    return status;
}

const cf_command cf_command_decode = {
    .name = "decode",
    .operands = "--dbc FILE LOG",
    .summary = "Print a log's frames with the values of their signals",
    .details = CF_LOG_INPUT_DETAILS,
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            {"--dbc", "FILE", "the database that names the frames and signals", false},
            CF_LOG_INPUT_OPTIONS,
            CF_OPTION_JSON,
            {0},
        },
    .run = run,
};
