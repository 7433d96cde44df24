#include "runner/expect/probe.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "runner/expect/kind.h"

enum { FRAMES_BEFORE = 4, FRAMES_AFTER = 2 };

/* Most payloads fit here, so that a hundred stations stay in the first cache. */
typedef struct {
    uint64_t time_ns;
    uint8_t head[CF_CLASSIC_MAX_LENGTH];
    uint16_t length;
    bool is_remote;
} glimpse;

/* All the taps on one message, and its latest frames. */
typedef struct cf_station {
    cf_watcher watcher;
    cf_tap *open;
    uint64_t change_ns; /* no tap opens or closes before this */
    uint64_t seen;
    glimpse latest[FRAMES_BEFORE];
    uint8_t long_data[FRAMES_BEFORE][CF_FD_MAX_LENGTH];
    cf_tap *waiting; /* by `from_ns`, if `is_sorted` */
    bool is_sorted;
    const cf_topic *topic;
} station;

/* ---- Stations ---- */

static void close_tap(cf_tap *tap, uint64_t end_ns)
{
    if (!tap->is_closed && tap->close)
        tap->close(tap, tap->until_ns < end_ns ? tap->until_ns : end_ns);
    tap->is_closed = true;
}

static int compare_taps(const void *a, const void *b)
{
    const cf_tap *left = *(cf_tap *const *)a, *right = *(cf_tap *const *)b;
    return (left->from_ns < right->from_ns) - (left->from_ns > right->from_ns);
}

static void sort_waiting(station *self)
{
    cf_tap **taps = NULL;
    size_t count = 0, capacity = 0;
    for (; self->waiting; self->waiting = self->waiting->next_in_station) {
        CF_RESERVE(taps, capacity, count + 1);
        taps[count++] = self->waiting;
    }
    if (count)
        qsort(taps, count, sizeof(void *), compare_taps);
    for (size_t i = 0; i < count; i++) {
        taps[i]->next_in_station = self->waiting;
        self->waiting = taps[i];
    }
    free(taps);
    self->is_sorted = true;
}

static void open_tap(station *self, cf_tap *tap)
{
    tap->next_in_station = self->open;
    self->open = tap;
    self->change_ns = tap->until_ns < self->change_ns ? tap->until_ns : self->change_ns;
}

__attribute__((noinline)) static void change_taps(station *self, uint64_t now_ns)
{
    if (!self->is_sorted)
        sort_waiting(self);
    cf_tap *were_open = self->open;
    self->open = NULL;
    self->change_ns = CF_NEVER;
    while (were_open || (self->waiting && self->waiting->from_ns <= now_ns)) {
        cf_tap **list = were_open ? &were_open : &self->waiting, *tap = *list;
        *list = tap->next_in_station;
        if (tap->until_ns <= now_ns)
            close_tap(tap, now_ns);
        else
            open_tap(self, tap);
    }
    if (self->waiting && self->waiting->from_ns < self->change_ns)
        self->change_ns = self->waiting->from_ns;
}

static void see_all(cf_watcher *watcher, const cf_sight *sight)
{
    station *self = (station *)watcher;
    const size_t slot = self->seen++ % FRAMES_BEFORE;
    glimpse *kept = &self->latest[slot];
    kept->time_ns = sight->time_ns;
    kept->length = (uint16_t)sight->length;
    kept->is_remote = sight->is_remote;
    memcpy(kept->head, sight->data, sizeof kept->head);
    if (sight->length > sizeof kept->head)
        memcpy(self->long_data[slot], sight->data, sizeof self->long_data[slot]);
    if (sight->time_ns >= self->change_ns)
        change_taps(self, sight->time_ns);
    for (cf_tap *tap = self->open; tap; tap = tap->next_in_station)
        tap->see(tap, sight);
}

static station *find_station(cf_results *results, const cf_expectation *claim,
                             const cf_topic *topic)
{
    cf_flow *flow = topic == claim->topic ? cf_results_flow_of_claim(results, claim)
                                          : results->flows[topic->index];
    cf_watcher **watchers = &flow->watchers;
    for (cf_watcher *watcher = *watchers; watcher; watcher = watcher->next)
        if (watcher->see == see_all)
            return (station *)watcher;
    station *self = CF_ARENA_NEW(&results->arena, station, 1);
    self->watcher.see = see_all;
    self->topic = topic;
    cf_watcher_add(watchers, &self->watcher);
    return self;
}

/* ---- Probes ---- */

void *cf_probe_new(size_t size, cf_results *results, const cf_expectation *claim)
{
    cf_probe *self = cf_arena_alloc(&results->arena, 1, size);
    self->results = results;
    self->claim = claim;
    self->phases = claim->phases;
    return self;
}

void cf_probe_tap(cf_probe *self, const cf_topic *topic, cf_tap tap)
{
    tap.monitor = self;
    tap.station = find_station(self->results, self->claim, topic);
    tap.next_in_station = tap.station->waiting;
    tap.station->waiting = cf_arena_copy(&self->results->arena, &tap, sizeof tap);
    *(self->last_tap ? &self->last_tap->next_in_probe : &self->taps) = tap.station->waiting;
    self->last_tap = tap.station->waiting;
}

void cf_probe_tap_claim(cf_probe *self, void (*see)(cf_tap *, const cf_sight *),
                        void (*close)(cf_tap *, uint64_t))
{
    const cf_expectation *claim = self->claim;
    cf_probe_tap(
        self, claim->topic,
        (cf_tap){see, .close = close, .from_ns = claim->from_ns, .until_ns = claim->until_ns});
}

void *cf_probe_find(cf_results *results, const cf_expectation *claim,
                    bool (*is_wanted)(const cf_tap *, const cf_expectation *))
{
    for (cf_tap *tap = find_station(results, claim, claim->topic)->waiting; tap;
         tap = tap->next_in_station)
        if (is_wanted(tap, claim))
            return tap->monitor;
    return NULL;
}

/* ---- Failures ---- */

static void add_frame(cf_failure *self, const cf_topic *topic, const cf_kept_frame *frame)
{
    size_t at = self->frame_count;
    for (size_t i = 0; i < self->frame_count; i++)
        if (self->frames[i].topic == topic && self->frames[i].time_ns == frame->time_ns)
            return;
    if (self->frame_count == CF_MAX_FAILURE_FRAMES) {
        if (frame->time_ns < self->frames[0].time_ns)
            return;
        memmove(self->frames, self->frames + 1, --at * sizeof *frame);
    }
    self->frame_count = at + 1;
    for (; at && self->frames[at - 1].time_ns > frame->time_ns; at--)
        self->frames[at] = self->frames[at - 1];
    self->frames[at] = *frame;
    self->frames[at].topic = topic;
}

static void add_latest(cf_failure *self, const station *from)
{
    for (uint64_t i = 0; i < FRAMES_BEFORE && i < from->seen; i++) {
        const glimpse *kept = &from->latest[i];
        cf_kept_frame frame = {
            .time_ns = kept->time_ns, .length = kept->length, .is_remote = kept->is_remote};
        memcpy(frame.data, from->long_data[i], sizeof frame.data);
        memcpy(frame.data, kept->head, sizeof kept->head);
        add_frame(self, from->topic, &frame);
    }
}

static void see_aftermath(cf_tap *tap, const cf_sight *sight)
{
    cf_failure *failure = tap->monitor;
    (void)sight;
    add_latest(failure, tap->station);
    size_t later = 0;
    for (size_t i = 0; i < failure->frame_count; i++)
        later += failure->frames[i].topic == tap->station->topic &&
                 failure->frames[i].time_ns > failure->time_ns;
    if (later >= FRAMES_AFTER)
        tap->until_ns = tap->station->change_ns = 0;
}

static void begin_failure(cf_probe *self, uint64_t time_ns)
{
    cf_arena *arena = &self->results->arena;
    self->failure = CF_ARENA_NEW(arena, cf_failure, 1);
    *self->failure = (cf_failure){
        .time_ns = time_ns,
        .frames = CF_ARENA_NEW(arena, cf_kept_frame, CF_MAX_FAILURE_FRAMES),
        .timeline = {CF_ARENA_NEW(arena, cf_mark, CF_MAX_MARKS + 1), .capacity = CF_MAX_MARKS + 1},
    };
    station *own = find_station(self->results, self->claim, self->claim->topic);
    for (const cf_tap *tap = self->taps; tap; tap = tap->next_in_probe)
        add_latest(self->failure, tap->station);
    add_latest(self->failure, own);
    const cf_tap aftermath = {see_aftermath, .monitor = self->failure, .until_ns = CF_NEVER,
                              .station = own};
    open_tap(own, cf_arena_copy(arena, &aftermath, sizeof aftermath));
}

bool cf_probe_fail(cf_probe *self, uint64_t time_ns)
{
    if (!self->failure)
        begin_failure(self, time_ns);
    cf_timeline_add(&self->failure->timeline, (cf_mark){time_ns, time_ns, 1});
    return self->failed++ == 0;
}

void cf_probe_explain(cf_probe *self, const char *format, ...)
{
    cf_text text = {0};
    cf_text_printf(&text, "at %.15g s ", (double)self->failure->time_ns / 1e9);
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&text, format, arguments);
    va_end(arguments);
    self->finding = cf_arena_copy(&self->results->arena, text.bytes, text.length);
    cf_text_free(&text);
}

/* ---- The end ---- */

void cf_probe_finish(cf_probe *self)
{
    for (cf_tap *tap = self->taps; tap; tap = tap->next_in_probe)
        if (tap->from_ns <= self->results->end_ns)
            close_tap(tap, self->results->end_ns);
}

static bool has_missed_frames(const cf_probe *self)
{
    const cf_measurement *measurement = self->results->measurement;
    bool has_missed = measurement && measurement->buses[self->claim->bus].lost;
    for (const cf_tap *tap = self->taps; measurement && tap; tap = tap->next_in_probe)
        has_missed |= measurement->buses[tap->station->topic->bus].lost != 0;
    return has_missed;
}

void cf_probe_judge(cf_probe *self, const char *met, const char *lack, cf_verdict *verdict)
{
    cf_arena *arena = &self->results->arena;
    verdict->state = self->failed || !self->checked ? CF_CLAIM_FAILED : CF_CLAIM_MET;
    verdict->failure = self->failure;
    verdict->finding = self->failed ? self->finding : self->checked ? met : lack;
    if (has_missed_frames(self)) {
        verdict->has_caveat = verdict->state == CF_CLAIM_MET;
        verdict->finding =
            cf_arena_printf(arena, "%s (the run's socket lost frames)", verdict->finding);
    }
}

void cf_probe_add_count(cf_probe *self)
{
    if (self->failed > 1)
        self->finding =
            cf_arena_printf(&self->results->arena, "%s (the first of %" PRIu64 " times)",
                            self->finding, self->failed);
}

void cf_probe_judge_frames(cf_results *results, const cf_expectation *claim, void *probe,
                           cf_verdict *verdict)
{
    (void)claim;
    cf_probe *self = probe;
    cf_probe_add_count(self);
    cf_probe_judge(self,
                   cf_arena_printf(&results->arena, "that holds in %" PRIu64 " frame%s",
                                   self->checked, self->checked == 1 ? "" : "s"),
                   "no such frame was sent", verdict);
}
