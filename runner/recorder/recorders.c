#include "runner/recorder/recorders.h"

#include <math.h>
#include <stdlib.h>

#include "bus/signal.h"
#include "edr/file.h"
#include "edr/journal.h"
#include "edr/words.h"
#include "runner/recorder/shares.h"
#include "runner/results/leaks.h"
#include "runner/results/trace.h"
#include "runner/scenario/record.h"

typedef struct {
    const cf_ecu_spec *ecu;
    uint64_t topic_filter; /* a bit for each mapped topic's index, modulo 64 */
    cf_edr_header header;
    cf_edr_file file;
    cf_edr_capture capture;
    cf_edr_journal journal;
    cf_share_labels shares;
    cf_edr_channel *channels;
    cf_edr_event *manual_events;
} recorder;

struct cf_recorders {
    cf_results *results;
    cf_diag *diag;
    cf_recorders_relay relay;
    const char *drafts; /* where logs of whole frames go; or NULL */
    cf_trace **frames;  /* by ECU; each is made at its first frame */
    cf_status frames_status;
    recorder **open; /* the first `count` */
    size_t count;
    recorder *by_ecu[];
};

/* ---- Opening ---- */

static void start(recorder *self, const cf_scenario *scenario)
{
    const cf_record_spec *spec = self->ecu->record;
    cf_edr_store *store = &self->file.store;
    cf_edr_store_begin_cycle(store, spec->first_cycle);
    cf_edr_file_tidy(&self->file);

    for (size_t i = 0; i < spec->plan.input_count; i++)
        self->topic_filter |= CF_BIT(spec->sources[i].topic->index % 64);
    self->channels = cf_alloc(spec->plan.input_count, sizeof *self->channels);
    self->manual_events = cf_alloc(spec->plan.trigger_count, sizeof *self->manual_events);
    cf_edr_capture_start(&self->capture, &spec->plan, store, self->channels, self->manual_events);

    const ifc_label_t clearance = self->ecu->principal.clearance;
    cf_share_labels_choose(&self->shares, scenario, clearance);
    self->journal = (cf_edr_journal){
        .store = store,
        .clearance = clearance,
        .labels = self->shares.labels,
        .label_count = self->shares.count,
        .shares = cf_alloc(self->shares.count + 1, sizeof(cf_edr_share)),
    };
}

static cf_status open_file(cf_recorders *self, const cf_ecu_spec *ecu, const char *directory)
{
    cf_results *results = self->results;
    recorder *opened = cf_alloc(1, sizeof *opened);
    opened->ecu = ecu;
    opened->header =
        (cf_edr_header){.recorder = ecu->name, .lattice = results->scenario->network.lattice};
    const char *path = cf_arena_printf(&results->arena, "%s/%s.edr", directory, ecu->name);
    const cf_status status =
        cf_edr_file_open(&opened->file, path, &opened->header, &ecu->record->key, self->diag);
    if (status == CF_OK)
        self->open[self->count++] = self->by_ecu[ecu->principal.index] = opened;
    else
        free(opened);
    return status;
}

cf_status cf_recorders_open(cf_recorders **recorders, cf_results *results, const char *directory,
                            const char *drafts, cf_diag *diag)
{
    const cf_scenario *scenario = results->scenario;
    cf_recorders *self = cf_alloc(1, sizeof *self + scenario->ecu_count * sizeof(void *));
    self->results = results;
    results->recorder_directory = directory;
    self->diag = diag;
    self->drafts = drafts;
    self->frames = cf_alloc(scenario->ecu_count, sizeof(void *));
    self->open = cf_alloc(scenario->ecu_count, sizeof(void *));
    *recorders = self;

    /* No file gets a new cycle unless all can. */
    cf_status status = CF_OK;
    for (size_t i = 0; directory && status == CF_OK && i < scenario->ecu_count; i++)
        if (scenario->ecus[i].record)
            status = open_file(self, &scenario->ecus[i], directory);
    for (size_t i = 0; status == CF_OK && i < self->count; i++) {
        start(self->open[i], scenario);
        status = self->open[i]->file.store.failed ? CF_ENVIRONMENT : CF_OK;
    }
    return status;
}

cf_recorders *cf_recorders_make_relay(cf_recorders_relay relay)
{
    cf_recorders *self = cf_alloc(1, sizeof *self);
    self->relay = relay;
    return self;
}

/* ---- The run ---- */

static bool advance(recorder *self, uint64_t time_ns)
{
    cf_edr_capture_advance(&self->capture, time_ns);
    if (self->file.store.size >= self->file.tidy_size && !cf_edr_capture_is_busy(&self->capture))
        cf_edr_file_tidy(&self->file);
    return !self->file.store.failed;
}

static double value_of(const cf_record_source *source, const cf_frame *frame)
{
    const double value = cf_signal_decode(source->signal, frame->data);
    if (!source->on_value_count || isnan(value))
        return value * source->factor + 0.0; /* which turns -0 into 0 */
    for (size_t i = 0; i < source->on_value_count; i++)
        if (source->on_values[i] == value)
            return 1;
    return 0;
}

/* For an ECU that maps no signal. One that does keeps those signals, and nothing else. */
static bool keep_whole_frame(cf_recorders *self, size_t ecu, uint64_t time_ns, size_t bus,
                             const cf_frame *frame)
{
    const cf_scenario *scenario = self->results->scenario;
    if (!self->frames[ecu] && self->frames_status == CF_OK) {
        const char *path = cf_arena_printf(&self->results->arena, "%s/%s.frames.log", self->drafts,
                                           scenario->ecus[ecu].name);
        self->frames_status = cf_trace_create(&self->frames[ecu], path, scenario, self->diag);
    }
    return self->frames[ecu] && cf_trace_add(self->frames[ecu], time_ns, bus, frame);
}

bool cf_recorders_add_frame(cf_recorders *self, size_t ecu, uint64_t time_ns, const cf_topic *topic,
                            const cf_frame *frame)
{
    if (self->relay.add_frame) {
        self->relay.add_frame(self->relay.context, time_ns, topic, frame);
        return true;
    }
    recorder *target = self->by_ecu[ecu];
    self->results->ecus[ecu].recorded++;
    if (!self->drafts)
        return true;
    if (!target || !target->ecu->record->plan.input_count)
        return keep_whole_frame(self, ecu, time_ns, topic->bus, frame) &&
               (!target || advance(target, time_ns));
    const cf_record_spec *spec = target->ecu->record;
    const bool may_be_mapped = target->topic_filter & CF_BIT(topic->index % 64);
    for (size_t i = 0; may_be_mapped && i < spec->plan.input_count; i++) {
        const cf_record_source *source = &spec->sources[i];
        if (source->topic == topic && cf_signal_has_value(source->signal, frame))
            cf_edr_capture_set(&target->capture, i, time_ns, value_of(source, frame));
    }
    return advance(target, time_ns);
}

bool cf_recorders_note(cf_recorders *self, uint64_t time_ns, ifc_label_t label,
                       const cf_edr_cause *cause)
{
    if (self->relay.note)
        self->relay.note(self->relay.context, time_ns, label, cause);
    bool is_sound = true;
    for (size_t i = 0; i < self->count; i++) {
        cf_edr_journal_note(&self->open[i]->journal, time_ns, label, cause);
        is_sound &= !self->open[i]->file.store.failed;
    }
    return is_sound;
}

bool cf_recorders_advance(cf_recorders *self, uint64_t time_ns)
{
    bool is_sound = true;
    for (size_t i = 0; i < self->count; i++)
        is_sound &= advance(self->open[i], time_ns);
    return is_sound;
}

/* ---- The end ---- */

static void warn_of_gaps(const cf_recorders *self, const recorder *finished)
{
    const cf_ecu_spec *ecu = finished->ecu;
    const cf_edr_plan *plan = &ecu->record->plan;
    for (size_t i = 0; i < plan->input_count; i++) {
        const cf_record_source *source = &ecu->record->sources[i];
        if (!finished->channels[i].expires_ns)
            cf_diag_warn(
                self->diag, ecu->place,
                "'%s' never heard %s.%s, so its %s is not available; check that it is sent",
                ecu->name, source->topic->full_name, source->signal->name, plan->inputs[i].name);
    }
    if (finished->capture.manual_begun < plan->trigger_count)
        cf_diag_warn(self->diag, ecu->place,
                     "the run ended before the trigger of '%s' at %.3f s; its time counts from the "
                     "run's start",
                     ecu->name,
                     (double)plan->triggers[finished->capture.manual_begun].time_ms / 1000);
    if (cf_edr_capture_is_busy(&finished->capture))
        cf_diag_warn(self->diag, ecu->place,
                     "the run ended during an event, so the record of '%s' is incomplete; run on "
                     "for 300 ms after time zero",
                     ecu->name);
}

/* A leak is known only when the views have reported. */
static void note_leaks(const cf_recorders *self, cf_edr_journal *journal)
{
    cf_results *results = self->results;
    for (size_t ecu = 0; ecu < results->scenario->ecu_count; ecu++) {
        CF_EACH_LEAK (leak, results, ecu) {
            const cf_edr_cause cause = {
                .kind = CF_EDR_LEAK,
                .from = cf_leak_label(results, ecu, leak),
                .to = leak->observer,
                .ecu = results->scenario->ecus[ecu].name,
                .operation = cf_leak_kind_names[leak->kind],
                .message = cf_leak_topic(results, leak, &results->arena)->full_name,
                .site = leak->site};
            cf_edr_journal_note_many(journal, leak->first_ns, leak->last_ns, leak->count,
                                     cause.from, &cause);
        }
    }
}

void cf_recorders_finish(cf_recorders *self, uint64_t end_ns)
{
    for (size_t i = 0; i < self->count; i++) {
        recorder *current = self->open[i];
        cf_edr_store *store = &current->file.store;
        cf_edr_capture_finish(&current->capture, end_ns);
        note_leaks(self, &current->journal);
        cf_edr_journal_finish(&current->journal);
        if (!cf_edr_store_end_cycle(store))
            continue;
        warn_of_gaps(self, current);
        char *head = CF_ARENA_NEW(&self->results->arena, char, CF_EDR_HASH_TEXT_SIZE);
        self->results->ecus[current->ecu->principal.index].recording = (cf_recording){
            .head = cf_edr_hash_format(&store->chain.head, head),
            .cycle = store->cycle,
            .events = current->capture.event_count,
        };
    }
}

cf_status cf_recorders_close(cf_recorders *self, bool keep_frames)
{
    cf_status status = self->frames_status;
    for (size_t i = 0; self->frames && i < self->results->scenario->ecu_count; i++) {
        const cf_status closed = cf_trace_close(self->frames[i], keep_frames, self->diag);
        status = status == CF_OK ? closed : status;
    }
    for (size_t i = 0; i < self->count; i++) {
        recorder *current = self->open[i];
        const cf_status closed = cf_edr_file_close(&current->file, self->diag);
        status = status == CF_OK ? closed : status;
        free(current->channels);
        free(current->manual_events);
        free(current->journal.shares);
        free(current);
    }
    free(self->frames);
    free(self->open);
    free(self);
    return status;
}
