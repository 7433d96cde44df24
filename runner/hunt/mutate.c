#include "runner/hunt/mutate.h"

#include <math.h>

#include "base/random.h"
#include "bus/signal.h"
#include "ecus/behaviours/send.h"

static size_t below(cf_mutator *self, size_t limit)
{
    return limit ? (size_t)(cf_random_next(&self->random) % limit) : 0;
}

static const cf_message *message_of(const cf_mutator *self, const cf_step *step)
{
    return &self->ground->inputs[step->input].send->topic->message;
}

static const cf_send_spec *find_example(const cf_scenario *origin, const cf_topic *topic)
{
    for (const cf_ecu_spec *ecu = origin->ecus; ecu < origin->ecus + origin->ecu_count; ecu++)
        for (const cf_send_spec *send = ecu->sends; send < ecu->sends + ecu->send_count; send++)
            if (send->topic->bus == topic->bus &&
                !strcmp(send->topic->full_name, topic->full_name) &&
                !(send->frame.flags & CF_FRAME_REMOTE))
                return send;
    return NULL;
}

cf_mutator cf_mutator_make(const cf_ground *ground, const cf_scenario *origin, uint64_t seed,
                           cf_arena *arena)
{
    cf_mutator self = {.ground = ground,
                       .examples = CF_ARENA_NEW(arena, const cf_send_spec *, ground->input_count),
                       .random = seed};
    for (size_t i = 0; i < ground->input_count; i++)
        self.examples[i] = find_example(origin, ground->inputs[i].send->topic);
    return self;
}

/* ---- One payload ---- */

/* Code drops a frame with a wrong checksum, so only a few keep theirs. */
static void mend_checksums(cf_mutator *self, cf_step *step)
{
    const cf_send_spec *example = self->examples[step->input];
    for (size_t i = 0; example && i < example->varying_count; i++)
        if (example->varying[i].kind == CF_VARY_CHECKSUM && step->length == example->frame.length &&
            below(self, 16))
            cf_checksum_store(example->varying[i].checksum, step->data, step->length);
}

static void select_signal(const cf_signal *signal, uint8_t *data)
{
    for (; signal->multiplexer && signal->mux_range_count; signal = signal->multiplexer)
        cf_signal_set_raw(signal->multiplexer, data, signal->mux_ranges[0].first);
}

static void change_signal(cf_mutator *self, cf_step *step)
{
    const cf_message *message = message_of(self, step);
    const cf_signal *signal = &message->signals[below(self, message->signal_count)];
    const uint64_t old = cf_signal_get_raw(signal, step->data), top = UINT64_C(1)
                                                                      << (signal->bits - 1);
    const uint64_t raws[] = {0,
                             1,
                             UINT64_MAX,
                             top,
                             top - 1,
                             old + 1,
                             old - 1,
                             below(self, 16),
                             cf_random_next(&self->random)};
    const double values[] = {0, signal->minimum, signal->maximum, signal->maximum + signal->scale,
                             signal->minimum + (signal->maximum - signal->minimum) *
                                                   (double)below(self, 101) / 100};
    if (!cf_signal_is_present(signal, step->data))
        select_signal(signal, step->data);
    if (signal->value_name_count && below(self, 2))
        cf_signal_set_raw(signal, step->data,
                          (uint64_t)signal->value_names[below(self, signal->value_name_count)].raw);
    else if (below(self, 4))
        cf_signal_set_raw(signal, step->data, raws[below(self, CF_COUNT(raws))]);
    else
        cf_signal_encode(signal, step->data, values[below(self, CF_COUNT(values))]);
}

static void change_payload(cf_mutator *self, cf_step *step)
{
    static const uint8_t edges[] = {0, 1, 0x0F, 0x10, 0x7F, 0x80, 0xFF};
    /* Protocols keep what matters in their first bytes. */
    uint8_t *byte = &step->data[below(self, below(self, 2) || step->length < 3 ? step->length : 3)];
    switch (below(self, message_of(self, step)->signal_count ? 10 : 5)) {
    case 0:
        *byte = edges[below(self, CF_COUNT(edges))];
        break;
    case 1:
        *byte = (uint8_t)below(self, 256);
        break;
    case 2:
        *byte ^= (uint8_t)(below(self, 16) << 4 * below(self, 2));
        break;
    case 3:
    case 4:
        if (step->length)
            self->mutate_bytes(step->data, step->length, step->length);
        break;
    default:
        change_signal(self, step);
    }
    mend_checksums(self, step);
}

/* Bytes at random make it plain which of them the code has compared. */
static void fill(cf_mutator *self, cf_step *step)
{
    const cf_send_spec *example = self->examples[step->input];
    const size_t way = below(self, 8);
    const bool is_blank = !below(self, 32);
    if (example && example->bulk && way < 2) {
        memcpy(step->data, example->bulk->data,
               step->length < example->bulk->length ? step->length : example->bulk->length);
        return;
    }
    if (example && way < 2) {
        cf_sender sender = {.spec = example, .count = below(self, 16), .random = self->random};
        cf_frame frame;
        cf_sender_make_frame(&sender, below(self, UINT32_MAX), &frame);
        memcpy(step->data, frame.data, step->length < frame.length ? step->length : frame.length);
        return;
    }
    for (size_t i = 0; !is_blank && i < step->length; i++)
        step->data[i] = (uint8_t)below(self, 256);
    mend_checksums(self, step);
}

/* ---- Hints ---- */

/* Each of these counts `skipped` down past the places that it finds, and says if it used one. */

static bool replace_bytes(cf_step *step, const uint8_t *found, const uint8_t *wanted, size_t size,
                          size_t *skipped)
{
    for (size_t at = 0; at + size <= step->length; at++) {
        if (!memcmp(step->data + at, found, size) && (*skipped)-- == 0) {
            memcpy(step->data + at, wanted, size);
            return true;
        }
    }
    return false;
}

static size_t width_of(uint64_t number)
{
    const uint64_t magnitude =
        (int32_t)number < 0 && number >> 32 == 0 ? ~number & UINT32_MAX : number;
    return (size_t)(64 - __builtin_clzll(magnitude | 1) + 7) / 8;
}

static bool replace_number(cf_step *step, uint64_t found, uint64_t wanted, size_t *skipped)
{
    const size_t size = width_of(found) > width_of(wanted) ? width_of(found) : width_of(wanted);
    for (size_t is_big_endian = 0; is_big_endian < (size > 1 ? 2U : 1U); is_big_endian++) {
        uint8_t texts[2][sizeof found];
        for (size_t i = 0; i < size; i++) {
            texts[0][is_big_endian ? size - 1 - i : i] = (uint8_t)(found >> 8 * i);
            texts[1][is_big_endian ? size - 1 - i : i] = (uint8_t)(wanted >> 8 * i);
        }
        if (replace_bytes(step, texts[0], texts[1], size, skipped))
            return true;
    }
    /* A field of 4 or 12 bits, as ISO-TP has, in place or shifted down. */
    static const struct {
        unsigned mask, shift;
    } fields[] = {{0xF000, 12}, {0x0F00, 8}, {0xF000, 8}, {0x0FFF, 0}};
    for (size_t at = 0; at < step->length && at < CF_CLASSIC_MAX_LENGTH; at++) {
        const unsigned word = (unsigned)step->data[at] << 8 | step->data[at + 1];
        for (size_t i = 0; i < CF_COUNT(fields); i++) {
            const unsigned mask = fields[i].mask, shift = fields[i].shift;
            if ((word & mask) >> shift != found || (wanted & ~(uint64_t)(mask >> shift)) ||
                (*skipped)-- != 0)
                continue;
            const unsigned changed = (word & ~mask) | (unsigned)wanted << shift;
            step->data[at] = (uint8_t)(changed >> 8);
            step->data[at + 1] = (uint8_t)changed;
            return true;
        }
    }
    return false;
}

static bool replace_signal(const cf_message *message, cf_step *step, const cf_hint *hint, int nudge,
                           size_t *skipped)
{
    double reals[2];
    memcpy(reals, hint->numbers, sizeof reals);
    for (const cf_signal *signal = message->signals;
         signal < message->signals + message->signal_count; signal++) {
        const uint64_t raw = cf_signal_get_raw(signal, step->data);
        const bool matches =
            hint->size
                ? fabs(cf_signal_decode(signal, step->data) - reals[0]) <= 1e-6 * fabs(reals[0])
                : raw == hint->numbers[0] || (uint32_t)raw == hint->numbers[0];
        if (!matches || (*skipped)-- != 0)
            continue;
        if (hint->size)
            cf_signal_encode(signal, step->data, reals[1] + nudge * signal->scale);
        else
            cf_signal_set_raw(signal, step->data, hint->numbers[1] + (uint64_t)nudge);
        return true;
    }
    return false;
}

bool cf_mutate_by_hint(cf_mutator *self, cf_sequence *sequence, const cf_hint *hint, size_t skipped,
                       int nudge)
{
    const bool is_text = hint->size && hint->size != CF_HINT_OF_REALS;
    for (size_t i = hint->steps < sequence->count ? hint->steps : sequence->count; i--;) {
        cf_step *step = &sequence->steps[i];
        if (is_text ? replace_bytes(step, hint->texts[0], hint->texts[1], hint->size, &skipped)
                    : replace_signal(message_of(self, step), step, hint, nudge, &skipped) ||
                          (!hint->size &&
                           replace_number(step, hint->numbers[0],
                                          hint->numbers[1] + (uint64_t)nudge, &skipped))) {
            mend_checksums(self, step);
            return true;
        }
    }
    return false;
}

/* ---- The sequence ---- */

void cf_mutate_insert(cf_mutator *self, cf_sequence *sequence, size_t place, size_t input)
{
    const size_t least = cf_input_least_length(&self->ground->inputs[input]),
                 most = cf_input_most_length(&self->ground->inputs[input]);
    /* Most transfers are short. */
    const size_t usual = most > CF_FD_MAX_LENGTH && below(self, 4)
                             ? least + below(self, most - least < 24 ? most - least : 24)
                             : most;
    cf_step *step = cf_sequence_insert(sequence, place, input, usual);
    if (step)
        fill(self, step);
}

static cf_step *copy_step(cf_sequence *sequence, cf_step original, size_t place, size_t length)
{
    cf_step *copy = cf_sequence_insert(sequence, place, original.input, length);
    if (copy)
        memcpy(copy->data, original.data, length < original.length ? length : original.length);
    return copy;
}

void cf_mutate_borrow(cf_sequence *sequence, size_t place, const cf_step *step)
{
    copy_step(sequence, *step, place, step->length);
}

void cf_mutate_repeat(cf_sequence *sequence, size_t step, size_t times, size_t at, uint8_t mask)
{
    for (; times; times--, step++) {
        cf_step *next =
            copy_step(sequence, sequence->steps[step], step + 1, sequence->steps[step].length);
        if (!next)
            return;
        next->data[at] =
            (uint8_t)((next->data[at] & ~mask) | ((next->data[at] + (mask & -mask)) & mask));
    }
}

static void resize(cf_mutator *self, cf_sequence *sequence, size_t place)
{
    const cf_step old = sequence->steps[place];
    const size_t least = cf_input_least_length(&self->ground->inputs[old.input]),
                 most = cf_input_most_length(&self->ground->inputs[old.input]);
    cf_step *resized = copy_step(sequence, old, place,
                                 below(self, 4) ? least + below(self, most - least + 1) : most);
    if (!resized)
        return;
    resized->pause = old.pause;
    cf_sequence_remove(sequence, place + 1, 1);
}

/* A bound is passed by one, or by far. */
static bool try_hints(cf_mutator *self, cf_sequence *sequence)
{
    static const int nudges[] = {0, 0, 0, 1, -1, 64, 1024};
    for (size_t tries = 0; cf_probes.hint_count && tries < 16; tries++) {
        const cf_hint *hint = &cf_probes.hints[below(self, cf_probes.hint_count)];
        const size_t skipped = below(self, 2) ? 0 : below(self, 4);
        if (cf_mutate_by_hint(self, sequence, hint, skipped, nudges[below(self, CF_COUNT(nudges))]))
            return true;
    }
    return false;
}

static bool is_like(const cf_step *a, const cf_step *b)
{
    size_t differences = a->input == b->input && a->length == b->length ? 0 : 2;
    for (size_t i = 0; i < a->length && differences < 2; i++)
        differences += a->data[i] != b->data[i];
    return differences < 2;
}

/* What matters in a long run of like steps is mostly the one that came before it. */
static size_t choose_place(cf_mutator *self, const cf_sequence *sequence)
{
    size_t place = below(self, sequence->count);
    const size_t way = below(self, 4);
    if (way == 0 && sequence->count)
        return sequence->count - 1;
    while (way == 1 && place && is_like(&sequence->steps[place - 1], &sequence->steps[place]))
        place--;
    return way == 1 && place ? place - 1 : place;
}

void cf_mutate(cf_mutator *self, cf_sequence *sequence)
{
    static const uint8_t masks[] = {0, 0x0F, 0x0F, 0xF0, 0xFF};
    const size_t count = sequence->count, inputs = self->ground->input_count;
    const size_t place = choose_place(self, sequence);
    cf_step *step = &sequence->steps[place];
    const size_t way = !inputs ? 4 : !count ? below(self, 5) : below(self, 24);
    if (way < 4) {
        cf_mutate_insert(self, sequence, below(self, 2) ? count : below(self, count + 1),
                         below(self, inputs));
    } else if (way == 4) {
        sequence->last_pause = (uint8_t)below(self, CF_PAUSE_KINDS);
    } else if (way < 7) {
        step->pause = (uint8_t)(below(self, 2) * below(self, CF_PAUSE_KINDS));
    } else if (way < 9) {
        cf_sequence_remove(sequence, place, 1 + below(self, 2) * below(self, count - place));
    } else if (way < 11) {
        copy_step(sequence, *step, below(self, count + 1), step->length);
    } else if (way < 13) {
        cf_mutate_repeat(sequence, place, 1 + below(self, (size_t)4 << below(self, 9)),
                         below(self, 2) * below(self, step->length),
                         masks[below(self, CF_COUNT(masks))]);
    } else if (way == 13) {
        resize(self, sequence, place);
    } else if (way >= 18 || !try_hints(self, sequence)) {
        change_payload(self, step);
    }
}
