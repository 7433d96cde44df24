#include "runner/expect/failure.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "runner/expect/condition.h"

/* Real messages have dozens, so a line has those that the claim names, and the first others. */
enum { SIGNALS_IN_A_LINE = 6 };

static unsigned kept_length(const cf_kept_frame *frame)
{
    return frame->length < CF_FD_MAX_LENGTH ? frame->length : CF_FD_MAX_LENGTH;
}

static bool holds(const cf_kept_frame *frame, const cf_signal *signal)
{
    return !signal->is_opaque && cf_signal_is_in(signal, frame->data, kept_length(frame));
}

static void add_bytes(cf_text *text, const cf_kept_frame *frame)
{
    cf_text_printf(text, "%s", frame->is_remote ? "R" : "");
    for (unsigned i = 0; i < kept_length(frame); i++)
        cf_text_printf(text, "%02X", frame->data[i]);
}

static bool is_named(const cf_expectation *claim, const cf_signal *signal)
{
    for (size_t i = 0; i < claim->condition_count; i++)
        if (claim->conditions[i].reader.signal == signal)
            return true;
    return false;
}

static void add_signal(cf_text *text, const cf_kept_frame *frame, const cf_signal *signal,
                       cf_arena *arena)
{
    const char *value =
        cf_value_word_with_unit(signal, cf_signal_get_raw(signal, frame->data), arena);
    cf_text_add_printable(text, cf_arena_printf(arena, "  %s=%s", signal->name, value));
}

static void add_signals(cf_text *text, const cf_kept_frame *frame, const cf_expectation *claim,
                        cf_arena *arena)
{
    const cf_message *message = &frame->topic->message;
    size_t shown = 0, left_out = 0;
    for (int named = 1; named >= 0; named--) {
        for (size_t i = 0; i < message->signal_count; i++) {
            const cf_signal *signal = &message->signals[i];
            if (is_named(claim, signal) != named || !holds(frame, signal))
                continue;
            if (shown++ < SIGNALS_IN_A_LINE || named)
                add_signal(text, frame, signal, arena);
            else
                left_out++;
        }
    }
    if (left_out)
        cf_text_printf(text, "  (and %zu more)", left_out);
}

static void add_frames(cf_text *text, const cf_failure *self, const cf_expectation *claim,
                       cf_arena *arena)
{
    const double failed_s = (double)self->time_ns / 1e9;
    int width = 0;
    for (size_t i = 0; i < self->frame_count; i++) {
        const int length = (int)strlen(self->frames[i].topic->full_name);
        width = length > width ? length : width;
    }
    bool is_marked = false;
    for (size_t i = 0; i <= self->frame_count; i++) {
        const cf_kept_frame *frame = i < self->frame_count ? &self->frames[i] : NULL;
        if (!is_marked && (!frame || frame->time_ns > self->time_ns))
            cf_text_printf(text, "  > %12.6f s  it fails here\n", failed_s);
        if (!frame)
            break;
        is_marked |= frame->time_ns >= self->time_ns;
        cf_text_printf(text, "  %c %12.6f s  ", frame->time_ns == self->time_ns ? '>' : ' ',
                       (double)frame->time_ns / 1e9);
        cf_text_add_printable(text,
                              cf_arena_printf(arena, "%-*s  ", width, frame->topic->full_name));
        add_bytes(text, frame);
        cf_text_printf(text, "%s", frame->length > CF_FD_MAX_LENGTH ? "..." : "");
        add_signals(text, frame, claim, arena);
        cf_text_printf(text, "\n");
    }
}

const char *cf_failure_describe(const cf_failure *self, const cf_expectation *claim,
                                cf_arena *arena)
{
    if (!self || !self->frames)
        return "";
    cf_text text = {0};
    add_frames(&text, self, claim, arena);
    const char *lines = cf_arena_copy(arena, text.bytes, text.length);
    cf_text_free(&text);
    return lines;
}

static json_t *frame_json(const cf_kept_frame *frame)
{
    const cf_message *message = &frame->topic->message;
    json_t *signals = json_object();
    for (size_t i = 0; i < message->signal_count; i++) {
        const cf_signal *signal = &message->signals[i];
        const double value = holds(frame, signal) ? cf_signal_decode(signal, frame->data) : NAN;
        if (isfinite(value))
            json_object_set_new(signals, signal->name, json_real(value));
    }
    cf_text data = {0};
    add_bytes(&data, frame);
    json_t *json =
        json_pack("{s:o,s:s,s:s,s:o}", "time_s", cf_json_seconds(frame->time_ns), "message",
                  frame->topic->full_name, "data", data.bytes, "signals", signals);
    cf_text_free(&data);
    return json;
}

void cf_failure_add_json(const cf_failure *self, json_t *verdict)
{
    json_t *frames = json_array();
    for (size_t i = 0; i < self->frame_count; i++)
        json_array_append_new(frames, frame_json(&self->frames[i]));
    json_object_set_new(verdict, "failed_s", cf_json_seconds(self->time_ns));
    json_object_set_new(verdict, "frames", frames);
}
