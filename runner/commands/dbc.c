#include <inttypes.h>

#include "bus/frame.h"
#include "runner/commands/database_input.h"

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

static json_t *signals_to_json(const cf_message *message)
{
    json_t *signals = json_array();
    for (size_t i = 0; i < message->signal_count; i++)
        json_array_append_new(signals, signal_to_json(&message->signals[i]));
    return signals;
}

static json_t *message_to_json(const cf_message *message)
{
    enum { MS = 1000000 };
    json_t *contained = json_array();
    for (size_t i = 0; i < message->contained_count; i++) {
        const cf_message *pdu = &message->contained[i];
        json_array_append_new(contained, json_pack("{sI ss si so}", "id", (json_int_t)pdu->id,
                                                   "name", pdu->name, "length", pdu->length,
                                                   "signals", signals_to_json(pdu)));
    }
    json_t *cycle = message->cycle_ns % MS ? json_real((double)message->cycle_ns / MS)
                                           : json_integer((json_int_t)(message->cycle_ns / MS));
    /* clang-format off */
    return json_pack("{sI sb ss si sb sb so sb sb ss? so so so}",
        "id", (json_int_t)message->id, "extended", message->flags & CF_FRAME_EXTENDED,
        "name", message->name, "length", message->length,
        "fd", message->flags & CF_FRAME_FD, "brs", message->flags & CF_FRAME_BRS,
        "cycle_ms", cycle, "event", message->is_event, "j1939", message->is_j1939,
        "cluster", message->cluster, "senders", names_to_json(&message->senders),
        "signals", signals_to_json(message), "contained", contained);
    /* clang-format on */
}

/* A message at a time: as one tree, a large database would take a hundred times its size. */
static void print_json(const cf_database *database)
{
    json_t *nodes = names_to_json(&database->nodes), *clusters = names_to_json(&database->clusters);
    fputs("{\"canflow\": 1, \"nodes\": ", stdout);
    json_dumpf(nodes, stdout, 0);
    fputs(", \"clusters\": ", stdout);
    json_dumpf(clusters, stdout, 0);
    json_decref(nodes);
    json_decref(clusters);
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
                   message->flags & CF_FRAME_FD ? ", CAN FD"
                   : message->is_j1939          ? ", J1939"
                                                : "");
    if (message->cycle_ns)
        cf_text_printf(&line, ", every %.15g ms", (double)message->cycle_ns / 1e6);
    if (message->is_event)
        cf_text_printf(&line, ", on an event");
    for (size_t i = 0; i < message->senders.count; i++)
        cf_text_printf(&line, ", %s%s", i ? "" : "from ", message->senders.items[i]);
    print_line(&line);
    for (size_t i = 0; i < message->signal_count; i++)
        print_signal(&message->signals[i]);
    for (size_t i = 0; i < message->contained_count; i++) {
        const cf_message *pdu = &message->contained[i];
        cf_print_line(stdout, "  may contain %s: %u byte%s, after header %X", pdu->name,
                      pdu->length, pdu->length == 1 ? "" : "s", pdu->id);
        for (size_t k = 0; k < pdu->signal_count; k++)
            print_signal(&pdu->signals[k]);
    }
}

static void print_text(const cf_database *database)
{
    size_t signals = 0, contained_signals = 0;
    const char *cluster = NULL;
    for (size_t i = 0; i < database->message_count; i++) {
        const cf_message *message = &database->messages[i];
        if (database->clusters.count > 1 && message->cluster != cluster)
            cf_print_line(stdout, "Cluster %s", cluster = message->cluster);
        print_message(message);
        signals += message->signal_count;
        for (size_t k = 0; k < message->contained_count; k++)
            contained_signals += message->contained[k].signal_count;
    }
    printf("%zu message%s, %zu signal%s", database->message_count,
           database->message_count == 1 ? "" : "s", signals, signals == 1 ? "" : "s");
    if (contained_signals)
        printf(", and %zu more in contained PDUs", contained_signals);
    putchar('\n');
}

static cf_status run(const cf_arguments *arguments, cf_diag *diag)
{
    cf_arena arena = {0};
    cf_database database;
    const cf_status status =
        cf_database_input_load(&database, arguments->operands.items[0], arguments, &arena, diag);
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
    .summary = "List the messages and signals of a database: DBC, ARXML, KCD or SYM",
    .details = "A signal's line gives its start bit and width, byte order, type, scale and offset.",
    .min_operands = 1,
    .max_operands = 1,
    .options = (const cf_option[]){CF_OPTION_CLUSTER, CF_OPTION_JSON, {0}},
    .run = run,
};
