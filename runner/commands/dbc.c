#include "bus/database/database.h"

#include <inttypes.h>

#include "bus/frame.h"
#include "runner/output/command.h"

static json_t *names_to_json(const cf_names *names)
{
    json_t *list = json_array();
    for (size_t i = 0; i < names->count; i++)
        json_array_append_new(list, json_string(names->items[i]));
    return list;
}

static json_t *unsigned_to_json(uint64_t number)
{
    return number <= INT64_MAX ? json_integer((json_int_t)number) : json_real((double)number);
}

/* Printed with 15 digits, the largest doubles would round up to what no parser can hold. */
static double printable(double number)
{
    const double largest = 1.79769313486231e308;
    return number > largest ? largest : number < -largest ? -largest : number;
}

static unsigned width_of(const cf_signal *signal)
{
    return signal->is_opaque ? signal->declared_bits : signal->bits;
}

static json_t *signal_to_json(const cf_signal *signal)
{
    json_t *ranges = json_array(), *values = json_array();
    for (size_t i = 0; i < signal->mux_range_count; i++)
        json_array_append_new(ranges,
                              json_pack("[oo]", unsigned_to_json(signal->mux_ranges[i].first),
                                        unsigned_to_json(signal->mux_ranges[i].last)));
    for (size_t i = 0; i < signal->value_name_count; i++)
        json_array_append_new(values,
                              json_pack("{sI ss}", "raw", (json_int_t)signal->value_names[i].raw,
                                        "name", signal->value_names[i].text));
    /* clang-format off */
    return json_pack("{ss si si sb sb sb sf sf sf sf ss sb ss? so so so}",
        "name", signal->name, "start", signal->start, "bits", (int)width_of(signal),
        "big_endian", signal->big_endian, "signed", signal->is_signed, "float", signal->is_float,
        "scale", printable(signal->scale), "offset", printable(signal->offset),
        "min", printable(signal->minimum), "max", printable(signal->maximum),
        "unit", signal->unit, "is_multiplexer", signal->is_multiplexer,
        "multiplexer", signal->multiplexer ? signal->multiplexer->name : NULL,
        "multiplexer_ranges", ranges, "value_names", values,
        "receivers", names_to_json(&signal->receivers));
    /* clang-format on */
}

static json_t *message_to_json(const cf_message *message)
{
    json_t *signals = json_array();
    for (size_t i = 0; i < message->signal_count; i++)
        json_array_append_new(signals, signal_to_json(&message->signals[i]));
    /* clang-format off */
    return json_pack("{sI sb ss si sb sb sI so so}",
        "id", (json_int_t)message->id, "extended", message->flags & CF_FRAME_EXTENDED,
        "name", message->name, "length", message->length,
        "fd", message->flags & CF_FRAME_FD, "brs", message->flags & CF_FRAME_BRS,
        "cycle_ms", (json_int_t)message->cycle_ms, "senders", names_to_json(&message->senders),
        "signals", signals);
    /* clang-format on */
}

/* A message at a time: as one tree, a large database would take a hundred times its size. */
static void print_json(const cf_database *database)
{
    json_t *nodes = names_to_json(&database->nodes);
    fputs("{\"canflow\": 1, \"nodes\": ", stdout);
    json_dumpf(nodes, stdout, 0);
    json_decref(nodes);
    fputs(", \"messages\": [\n", stdout);
    for (size_t i = 0; i < database->message_count; i++) {
        json_t *message = message_to_json(&database->messages[i]);
        json_dumpf(message, stdout, CF_JSON_STYLE);
        json_decref(message);
        puts(i + 1 < database->message_count ? "," : "");
    }
    puts("]}");
}

static void print_line(cf_text *line)
{
    cf_print_line(stdout, "%s", line->bytes);
    cf_text_free(line);
}

static void print_signal(const cf_signal *signal)
{
    cf_text line = {0};
    const char *type = signal->is_float ? "float" : signal->is_signed ? "signed" : "unsigned";
    cf_text_printf(&line, "    %-32s %3u|%-2u %-6s %s", signal->name, signal->start,
                   width_of(signal), signal->big_endian ? "big" : "little", type);
    if (signal->scale != 1)
        cf_text_printf(&line, " * %.15g", signal->scale);
    if (signal->offset != 0)
        cf_text_printf(&line, " %+.15g", signal->offset);
    if (*signal->unit)
        cf_text_printf(&line, " [%s]", signal->unit);
    if (signal->is_multiplexer)
        cf_text_printf(&line, ", multiplexer");
    if (signal->multiplexer)
        cf_text_printf(&line, ", if %s is", signal->multiplexer->name);
    for (size_t i = 0; i < signal->mux_range_count; i++) {
        const cf_mux_range *range = &signal->mux_ranges[i];
        cf_text_printf(&line, "%s %" PRIu64, i ? "," : "", range->first);
        if (range->last != range->first)
            cf_text_printf(&line, " to %" PRIu64, range->last);
    }
    print_line(&line);
}

static void print_message(const cf_message *message)
{
    cf_text line = {0};
    cf_text_printf(&line, "%0*X %s: %u byte%s%s", message->flags & CF_FRAME_EXTENDED ? 8 : 3,
                   message->id, message->name, message->length, message->length == 1 ? "" : "s",
                   message->flags & CF_FRAME_FD ? ", CAN FD" : "");
    if (message->cycle_ms)
        cf_text_printf(&line, ", every %u ms", message->cycle_ms);
    for (size_t i = 0; i < message->senders.count; i++)
        cf_text_printf(&line, ", %s%s", i ? "" : "from ", message->senders.items[i]);
    print_line(&line);
    for (size_t i = 0; i < message->signal_count; i++)
        print_signal(&message->signals[i]);
}

static void print_text(const cf_database *database)
{
    size_t signals = 0;
    for (size_t i = 0; i < database->message_count; i++) {
        print_message(&database->messages[i]);
        signals += database->messages[i].signal_count;
    }
    printf("%zu message%s, %zu signal%s\n", database->message_count,
           database->message_count == 1 ? "" : "s", signals, signals == 1 ? "" : "s");
}

static cf_status run(const cf_arguments *arguments, cf_diag *diag)
{
    cf_arena arena = {0};
    cf_database database;
    const cf_status status =
        cf_database_load(&database, arguments->operands.items[0], &arena, diag);
    if (status == CF_OK && cf_arguments_get(arguments, "--json"))
        print_json(&database);
    else if (status == CF_OK)
        print_text(&database);
    cf_arena_free(&arena);
    return status;
}

const cf_command cf_command_dbc = {
    .name = "dbc",
    .operands = "FILE",
    .summary = "List the messages and signals of a DBC file",
    .details = "A signal's line gives its start bit and width, byte order, type, scale and offset.",
    .min_operands = 1,
    .max_operands = 1,
    .options = (const cf_option[]){CF_OPTION_JSON, {0}},
    .run = run,
};
