#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "bus/log/candump_text.h"
#include "bus/log/writer.h"
#include "bus/transport/j1939.h"
#include "runner/commands/database_input.h"
#include "runner/commands/decode_plot.h"
#include "runner/commands/decode_transfers.h"
#include "runner/commands/log_input.h"

/* The messages of one identifier: one in each cluster that has it. */
typedef struct meaning {
    const cf_message *message;
    const struct meaning *next;
} meaning;

typedef struct {
    const cf_database *database;
    cf_index meanings;                         /* by key_of */
    const char *clusters[CF_LOG_MAX_CHANNELS]; /* those that channels are named for */
    bool is_matched[CF_LOG_MAX_CHANNELS];
    cf_decoded out;       /* one frame */
    cf_decode_plot *plot; /* or NULL */
    cf_decode_transfers transfers;
    size_t frames, unknown, too_short, ambiguous;
    cf_place first_too_short;
} decoder;

static uint32_t key_of(uint32_t id, unsigned flags)
{
    return id << 1 | ((flags & CF_FRAME_EXTENDED) != 0);
}

/* A J1939 message is its group, from one source or else from any. */
static uint64_t group_key(uint32_t id, bool with_source)
{
    return (uint64_t)(with_source ? cf_j1939_source(id) + 2U : 1U) << 32 | cf_j1939_group(id);
}

static void add_meaning(decoder *self, uint64_t key, const cf_message *message, cf_arena *arena)
{
    meaning *added = CF_ARENA_NEW(arena, meaning, 1);
    const meaning *later = cf_index_get(&self->meanings, key);
    *added = (meaning){message,
                       later && later->message->cluster == message->cluster ? later->next : later};
    cf_index_put(&self->meanings, key, added);
}

static void index_messages(decoder *self, cf_arena *arena)
{
    for (size_t i = self->database->message_count; i--;) {
        const cf_message *message = &self->database->messages[i];
        add_meaning(self, key_of(message->id, message->flags), message, arena);
        for (int with_source = 0; message->is_j1939 && with_source <= 1; with_source++)
            add_meaning(self, group_key(message->id, with_source), message, arena);
    }
}

static const cf_message *find_message(decoder *self, const cf_log_entry *entry,
                                      const char *interface, uint32_t id)
{
    if (!self->is_matched[entry->channel])
        self->clusters[entry->channel] = cf_database_find_cluster(self->database, interface);
    self->is_matched[entry->channel] = true;
    const char *cluster = self->clusters[entry->channel];
    const meaning *found = cf_index_get(&self->meanings, key_of(id, entry->frame.flags));
    for (int with_source = 1;
         !found && (entry->frame.flags & CF_FRAME_EXTENDED) && with_source >= 0; with_source--)
        found = cf_index_get(&self->meanings, group_key(id, with_source));
    while (found && cluster && found->message->cluster != cluster)
        found = found->next;
    self->ambiguous += found && found->next && !cluster;
    return found ? found->message : NULL;
}

static void start_line(decoder *self, const cf_log_entry *entry, const char *interface)
{
    char line[CF_CANDUMP_MAX_LINE + CF_LOG_MAX_CHANNEL_NAME];
    const char *end =
        cf_candump_format(line, cf_log_time_us(entry), interface, strlen(interface), &entry->frame);
    cf_text_add(&self->out.text, line, (size_t)(end - line) - 1);
}

static void start_object(decoder *self, const cf_log_entry *entry, const char *interface)
{
    const cf_frame *frame = &entry->frame;
    const intmax_t time_us = cf_log_time_us(entry);
    char text[CF_CANDUMP_MAX_LINE];
    *cf_candump_format_frame(text, frame) = '\0';
    cf_text_printf(&self->out.text, "%s\n{\"time_s\": %s%jd.%06jd, \"channel\": \"",
                   self->frames ? "," : "{\"canflow\": 1, \"frames\": [", time_us < 0 ? "-" : "",
                   imaxabs(time_us) / 1000000, imaxabs(time_us) % 1000000);
    cf_decoded_add_name(&self->out, interface);
    cf_text_printf(&self->out.text, "\", \"id\": %u, \"extended\": %s, \"frame\": \"%s\", ",
                   frame->id, frame->flags & CF_FRAME_EXTENDED ? "true" : "false", text);
}

static void decode_frame(decoder *self, const cf_log_input *input, const cf_log_entry *entry)
{
    const char *interface = input->interfaces[entry->channel];
    const cf_frame *frame = &entry->frame;
    const cf_message *message = find_message(self, entry, interface, frame->id);
    const cf_decoded_piece piece = cf_decode_transfers_hear(&self->transfers, entry);
    const cf_message *group = piece.whole && piece.is_j1939
                                  ? find_message(self, entry, interface, piece.whole->link.id)
                                  : NULL;
    const bool is_remote = frame->flags & CF_FRAME_REMOTE;
    self->unknown += !message && !piece.is_piece;
    /* A container is only as long as what it holds. */
    if (message && frame->length < message->length && !is_remote && !message->header_size &&
        !self->too_short++)
        self->first_too_short = cf_log_place(input->log);
    if (self->plot)
        cf_decode_plot_add(self->plot, entry, message, frame->data, frame->length);
    if (self->plot && group)
        cf_decode_plot_add(self->plot, entry, group, piece.whole->data, piece.whole->length);
    if (self->plot && !self->out.json)
        return;
    self->out.text.length = 0;
    (self->out.json ? start_object : start_line)(self, entry, interface);
    if (self->out.json && message && message->is_j1939)
        cf_decoded_add_group(&self->out, frame->id, cf_j1939_destination(frame->id));
    cf_decoded_add_payload(&self->out, message, is_remote ? NULL : frame->data, frame->length);
    cf_decoded_add_piece(&self->out, &piece, group);
    cf_text_add(&self->out.text, self->out.json ? "}" : "\n", 1);
    fwrite(self->out.text.bytes, 1, self->out.text.length, stdout);
}

static void report(const decoder *self, cf_place log, cf_diag *diag)
{
    if (self->too_short)
        cf_diag_warn(
            diag, self->first_too_short,
            "frames that are shorter than the database says, from here on: %zu; the signals "
            "that they lack are left out",
            self->too_short);
    if (self->ambiguous)
        cf_diag_warn(diag, log,
                     "frames whose identifier is in several clusters, and which are decoded as in "
                     "the first: %zu; choose with --cluster, or name each channel for its cluster "
                     "with --channel",
                     self->ambiguous);
    if (self->transfers.broken)
        cf_diag_warn(diag, log, "broken transfers: %zu; each is named at its frame",
                     self->transfers.broken);
    if (self->unknown && self->database->message_count)
        cf_diag_note(diag, log, "frames whose identifier is not in the database: %zu of %zu",
                     self->unknown, self->frames);
    if (self->out.unknown_pdus)
        cf_diag_note(diag, log, "contained PDUs whose header is not in the database: %zu",
                     self->out.unknown_pdus);
}

static cf_status decode(decoder *self, const cf_arguments *arguments, cf_diag *diag)
{
    cf_log_input input;
    cf_status status = cf_log_input_open(&input, arguments, diag);
    if (status != CF_OK)
        return status;
    for (cf_log_entry entry = {0}; cf_log_input_next(&input, &entry, stdout); self->frames++)
        decode_frame(self, &input, &entry);
    report(self, CF_IN_FILE(cf_log_place(input.log).file), diag);
    status = cf_log_input_close(&input);
    if (self->out.json && (self->frames || status == CF_OK))
        puts(self->frames ? "\n]}" : "{\"canflow\": 1, \"frames\": []}");
    return status;
}

static cf_status run(const cf_arguments *arguments, cf_diag *diag)
{
    const char *path = cf_arguments_get(arguments, "--dbc");
    cf_arena arena = {0};
    cf_database database = {0};
    cf_status status =
        path ? cf_database_input_load(&database, path, arguments, &arena, diag) : CF_OK;
    if (status == CF_OK) {
        decoder self = {.database = &database,
                        .out.json = cf_arguments_get(arguments, "--json") != NULL};
        index_messages(&self, &arena);
        status = cf_decode_transfers_open(&self.transfers, arguments, diag);
        if (status == CF_OK)
            status = cf_decode_plot_open(&self.plot, &database, arguments, diag);
        if (status == CF_OK)
            status = cf_decode_plot_close(self.plot, decode(&self, arguments, diag));
        cf_decode_transfers_free(&self.transfers);
        cf_decoded_free(&self.out);
        free(self.meanings.slots);
    }
    cf_arena_free(&arena);
    return status;
}

const cf_command cf_command_decode = {
    .name = "decode",
    .operands = "[--dbc FILE] LOG",
    .summary = "Print a log's frames with their signals and transfers",
    .details = CF_LOG_INPUT_DETAILS,
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            {"--dbc", "FILE", "the database that names the frames and signals", false},
            CF_OPTION_CLUSTER,
            CF_DECODE_TRANSFER_OPTIONS,
            CF_DECODE_PLOT_OPTIONS,
            CF_LOG_INPUT_OPTIONS,
            CF_OPTION_JSON,
            {0},
        },
    .run = run,
};
