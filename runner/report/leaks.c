#include "runner/report/leaks.h"

#include <inttypes.h>
#include <math.h>

#include "bus/signal_text.h"
#include "runner/output/json.h"

enum { MAX_ROWS = 20, MAX_SIGNALS_SHOWN = 4, MAX_BYTES_SHOWN = 64 };

static double seconds(uint64_t time_ns)
{
    return (double)time_ns / 1e9;
}

static const char *keep(cf_text *text, cf_arena *arena)
{
    const char *kept = cf_arena_printf(arena, "%s", text->length ? text->bytes : "");
    cf_text_free(text);
    return kept;
}

/* As candump writes it. */
static const char *hex_of(const cf_leak_payload *payload, size_t max_bytes, cf_arena *arena)
{
    const size_t size = cf_leak_payload_size(payload);
    cf_text text = {0};
    if (payload->flags & CF_FRAME_REMOTE)
        cf_text_printf(&text, "R");
    for (size_t i = 0; i < size && i < max_bytes; i++)
        cf_text_printf(&text, "%02X", payload->data[i]);
    if (size > max_bytes)
        cf_text_printf(&text, "...");
    return keep(&text, arena);
}

static bool differs_in(const cf_leak *leak, const cf_signal *signal)
{
    const uint8_t *sent = leak->sent.data, *other = leak->without_secrets.data;
    return leak->sent.exists && leak->without_secrets.exists &&
           cf_signal_is_present(signal, sent) && cf_signal_is_present(signal, other) &&
           cf_signal_get_raw(signal, sent) != cf_signal_get_raw(signal, other);
}

/* "speed is 48, not 0; ", or "". */
static const char *describe_signals(const cf_topic *topic, const cf_leak *leak, cf_arena *arena)
{
    cf_text text = {0};
    size_t count = 0;
    for (size_t i = 0; i < topic->message.signal_count; i++) {
        const cf_signal *signal = &topic->message.signals[i];
        if (!differs_in(leak, signal) || count++ >= MAX_SIGNALS_SHOWN)
            continue;
        cf_signal_printer printer = cf_signal_printer_make(signal);
        cf_text_printf(&text, "%s is ", signal->name);
        cf_signal_print(&printer, leak->sent.data, false, &text);
        cf_text_printf(&text, ", not ");
        cf_signal_print(&printer, leak->without_secrets.data, false, &text);
        cf_text_printf(&text, "; ");
        cf_signal_printer_free(&printer);
    }
    if (count > MAX_SIGNALS_SHOWN)
        cf_text_printf(&text, "%zu more signals differ; ", count - MAX_SIGNALS_SHOWN);
    return keep(&text, arena);
}

static const char *name_payload(const cf_leak_payload *payload, bool with_id, cf_arena *arena)
{
    if (!payload->exists)
        return "nothing";
    const char *hex = payload->length ? hex_of(payload, MAX_BYTES_SHOWN, arena) : "an empty frame";
    return with_id ? cf_arena_printf(arena, "%s as 0x%" PRIX32, hex, payload->id) : hex;
}

static const char *describe_first(const cf_results *results, const cf_leak *leak, cf_arena *arena)
{
    const bool ids_differ = leak->sent.exists && leak->without_secrets.exists &&
                            leak->sent.id != leak->without_secrets.id;
    const char *sent = name_payload(&leak->sent, ids_differ, arena),
               *other = name_payload(&leak->without_secrets, ids_differ, arena);
    if (leak->kind == CF_LEAK_QUEUE)
        return cf_arena_printf(
            arena, "the first time, %s was dropped from the queue that they were in", other);
    if (leak->kind == CF_LEAK_TIMING && !leak->delay_ns)
        return cf_arena_printf(
            arena, "the first time, it wrote %s in another order than without the secrets", sent);
    if (leak->kind == CF_LEAK_TIMING)
        return cf_arena_printf(
            arena, "the first time, it wrote %s %.15g s %s than without the secrets", sent,
            fabs((double)leak->delay_ns) / 1e9, leak->delay_ns > 0 ? "later" : "earlier");
    return cf_arena_printf(arena, "the first time, %sit wrote %s, and without the secrets %s",
                           describe_signals(cf_leak_topic(results, leak, arena), leak, arena), sent,
                           other);
}

const char *cf_report_describe_leak(const cf_results *results, size_t ecu, const cf_leak *leak,
                                    cf_arena *arena)
{
    static const char *const ways[] = {"into", "into the timing of", "into the loss of"};
    const cf_scenario *scenario = results->scenario;
    cf_text text = {0};
    cf_text_printf(&text, "'%s' leaked ", scenario->ecus[ecu].name);
    for (uint32_t i = 0; i < leak->secrets.count; i++)
        cf_text_printf(&text, "%s%s", i ? ", " : "", cf_leak_secret_name(results, leak, i));
    cf_text_printf(&text, " %s %s ", ways[leak->kind],
                   cf_leak_topic(results, leak, arena)->full_name);
    if (leak->count == 1)
        cf_text_printf(&text, "at %.15g s", seconds(leak->first_ns));
    else
        cf_text_printf(&text, "%" PRIu64 " times, from %.15g s to %.15g s", leak->count,
                       seconds(leak->first_ns), seconds(leak->last_ns));
    cf_text_printf(&text, ", where '%s' may see it",
                   cf_lattice_name(&scenario->network.lattice, leak->observer, arena));
    return keep(&text, arena);
}

/* A program's write has no line, so it is the ECU's in the scenario. */
static const char *place_of(const cf_results *results, size_t ecu, const cf_leak *leak,
                            cf_arena *arena)
{
    const cf_place place = results->scenario->ecus[ecu].place;
    return *leak->site ? leak->site : cf_arena_printf(arena, "%s:%zu", place.file, place.line);
}

const char *cf_report_describe_leak_fully(const cf_results *results, size_t ecu,
                                          const cf_leak *leak, cf_arena *arena)
{
    return cf_arena_printf(arena, "%s: %s; %s", place_of(results, ecu, leak, arena),
                           cf_report_describe_leak(results, ecu, leak, arena),
                           describe_first(results, leak, arena));
}

const char *cf_report_describe_watch(const cf_results *results, size_t ecu, cf_arena *arena)
{
    const cf_watch *watch = results->ecus[ecu].watch;
    const char *gap = cf_leaks_find_gap(results, ecu);
    if (gap)
        return cf_arena_printf(arena, "is not fully watched: %s", gap);
    if (!results->ecus[ecu].has_views)
        return NULL;
    if (!watch->view_count)
        return "needs no view, as each of its outputs may tell of all its inputs";
    return cf_arena_printf(arena, "was watched by %" PRIu32 " view%s%s", watch->view_count,
                           watch->view_count == 1 ? "" : "s",
                           cf_leaks_count(results, ecu) ? ""
                           : watch->has_compared
                               ? ", which saw no leak in this run"
                               : ", but no write followed a secret that it must not tell");
}

void cf_report_leaks_summary(const cf_results *results, FILE *stream)
{
    cf_arena arena = {0};
    size_t count = 0;
    for (cf_leak_kind kind = CF_LEAK_CONTENT; kind <= CF_LEAK_QUEUE; kind++) {
        for (size_t ecu = 0; ecu < results->scenario->ecu_count; ecu++) {
            CF_EACH_LEAK (leak, results, ecu) {
                if (leak->kind != kind || count++ >= MAX_ROWS)
                    continue;
                fputs(count == 1 ? "\nLeaks\n" : "", stream);
                cf_print_line(stream, "  %s: %s", place_of(results, ecu, leak, &arena),
                              cf_report_describe_leak(results, ecu, leak, &arena));
                cf_print_line(stream, "    %s", describe_first(results, leak, &arena));
            }
        }
    }
    if (count > MAX_ROWS)
        fprintf(stream, "  and %zu more; see --json\n", count - MAX_ROWS);
    cf_arena_free(&arena);
}

/* ---- JSON ---- */

static json_t *payload_json(const cf_leak_payload *payload, cf_arena *arena)
{
    return payload->exists ? json_string(hex_of(payload, SIZE_MAX, arena)) : json_null();
}

static json_t *leak_json(const cf_results *results, size_t ecu, const cf_leak *leak,
                         cf_arena *arena)
{
    const cf_network *network = &results->scenario->network;
    const cf_topic *topic = cf_leak_topic(results, leak, arena);
    json_t *secrets = json_array(), *signals = json_array(), *timeline = json_array();
    for (uint32_t i = 0; i < leak->secrets.count; i++)
        json_array_append_new(secrets, json_string(cf_leak_secret_name(results, leak, i)));
    for (size_t i = 0; i < topic->message.signal_count; i++)
        if (differs_in(leak, &topic->message.signals[i]))
            json_array_append_new(signals, json_string(topic->message.signals[i].name));
    for (const struct cf_leak_mark *mark = leak->marks; mark < leak->marks + leak->mark_count;
         mark++)
        json_array_append_new(timeline, cf_json_mark(mark->first_ns, mark->last_ns, mark->count));
    return json_pack(
        "{s:s,s:s,s:s,s:s,s:s,s:o,s:o,s:o,s:o,s:o,s:o,s:o*,s:o,s:o,s:o,s:o}", "ecu",
        results->scenario->ecus[ecu].name, "bus", network->buses[leak->bus].name, "message",
        topic->message.name, "full_name", topic->full_name, "kind", cf_leak_kind_names[leak->kind],
        "observer", cf_json_label(&network->lattice, leak->observer, arena), "secrets", secrets,
        "signals", signals, "count", cf_json_count(leak->count), "first_s",
        cf_json_seconds(leak->first_ns), "last_s", cf_json_seconds(leak->last_ns), "delay_s",
        leak->kind == CF_LEAK_TIMING ? json_real((double)leak->delay_ns / 1e9) : NULL, "at",
        cf_json_text(place_of(results, ecu, leak, arena)), "sent", payload_json(&leak->sent, arena),
        "without_secrets", payload_json(&leak->without_secrets, arena), "timeline", timeline);
}

void cf_report_leaks_json(const cf_results *results, json_t *root)
{
    cf_arena arena = {0};
    json_t *leaks = json_array();
    for (size_t ecu = 0; ecu < results->scenario->ecu_count; ecu++) {
        json_t *row = json_array_get(json_object_get(root, "ecus"), ecu);
        const char *gap = cf_leaks_find_gap(results, ecu);
        if (results->ecus[ecu].has_views)
            json_object_set_new(row, "views", cf_json_count(results->ecus[ecu].watch->view_count));
        if (gap)
            json_object_set_new(row, "unwatched", cf_json_text(gap));
        CF_EACH_LEAK (leak, results, ecu)
            json_array_append_new(leaks, leak_json(results, ecu, leak, &arena));
    }
    json_object_set_new(root, "leaks", leaks);
    cf_arena_free(&arena);
}
