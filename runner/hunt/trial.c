#include "runner/hunt/trial.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <link.h>
#include <stdlib.h>

#include "ecus/host/host.h"
#include "ecus/process/proxy.h"
#include "runner/engine/simulate.h"
#include "runner/expect/judge.h"
#include "runner/hunt/probes.h"
#include "runner/results/leaks.h"

/* A hang is tried again with the ECU's own watchdog before it is reported. */
#define WATCHDOG_NS UINT64_C(200000000)

enum { MAX_SNAPSHOT_BYTES = 512 << 10 };

/* ---- Loading the same code again and again ---- */

/* The library stays loaded, and its variables are set back, which is many times quicker. */
static struct {
    uint64_t *words, *snapshot;
    size_t count;
    bool is_original;
    uint64_t times_ns[CF_MAX_STEPS]; /* of this trial's steps */
    size_t step_count;
    cf_backend backend;
} loader;

/* Not with memcpy, as the sanitizer's red zones are among them. */
__attribute__((no_sanitize_address)) static void copy_words(volatile uint64_t *to,
                                                            const uint64_t *from, size_t count)
{
    for (size_t i = 0; i < count; i++)
        to[i] = from[i];
}

static int find_variables(struct dl_phdr_info *library, size_t size, void *path)
{
    (void)size;
    if (strcmp(library->dlpi_name, path) != 0)
        return 0;
    uintptr_t start = 0, end = 0, fixed_end = 0;
    for (const ElfW(Phdr) *part = library->dlpi_phdr;
         part < library->dlpi_phdr + library->dlpi_phnum; part++) {
        const uintptr_t from = library->dlpi_addr + part->p_vaddr, to = from + part->p_memsz;
        if (part->p_type == PT_TLS)
            return 1;
        if (part->p_type == PT_GNU_RELRO)
            fixed_end = to;
        if (part->p_type == PT_LOAD && (part->p_flags & PF_W)) {
            start = from;
            end = to;
        }
    }
    start = (start > fixed_end ? start : fixed_end) / 8 * 8;
    loader.words =
        (uint64_t *)start; /* NOLINT(performance-no-int-to-ptr): so the loader gives it */
    loader.count = end > start && end - start <= MAX_SNAPSHOT_BYTES ? (end - start + 7) / 8 : 0;
    return 1;
}

static void keep_loaded(const char *path)
{
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return;
    dl_iterate_phdr(find_variables, (void *)path);
    if (!loader.count) {
        dlclose(library);
        return;
    }
    loader.snapshot = cf_alloc(loader.count, sizeof(uint64_t));
    copy_words(loader.snapshot, loader.words, loader.count);
}

static cf_status load(cf_code **code, const cf_ecu_image *image, const cf_ecu_setting *setting,
                      cf_diag *diag)
{
    copy_words(loader.words, loader.snapshot, loader.count);
    cf_probes.is_on = loader.is_original;
    loader.is_original = false;
    const cf_status status = cf_host_backend.load(code, image, setting, diag);
    (*code)->backend = &loader.backend;
    return status;
}

static bool deliver(cf_code *code, cf_instant now, const cf_payload *payload)
{
    while (cf_probes.steps < loader.step_count && loader.times_ns[cf_probes.steps] < now.time_ns)
        cf_probes.steps++;
    return cf_host_backend.deliver(code, now, payload);
}

/* An address tells faults apart as well as a line, and needs no other program. */
static const char *locate_fault(const cf_code *code, cf_arena *arena)
{
    const cf_fault_place place = cf_host_trace_fault(code);
    return cf_arena_printf(arena, "%s:%" PRIx64, place.site, place.addresses[0]);
}

cf_status cf_trial_build(cf_build *build, const cf_scenario *ground, cf_diag *diag)
{
    const cf_build_options options = {.code = {.sanitize = true},
                                      .compile_flags = cf_probe_compile_flags,
                                      .link_flags = cf_probe_link_flags};
    return cf_build_make_with(build, ground, CF_MODE_DYNAMIC, &options, diag);
}

void cf_trial_prepare(cf_build *build)
{
    cf_ecu_image *image = &build->images[0];
    if (image->backend != &cf_proxy_backend)
        return;
    loader.backend = cf_host_backend;
    loader.backend.load = load;
    loader.backend.deliver = deliver;
    loader.backend.locate_fault = locate_fault;
    image->backend = &loader.backend;
    cf_probes.home = image->home;
    keep_loaded(image->library);
}

/* ---- A trial ---- */

static void set_payload(cf_send_spec *send, const cf_step *step, cf_arena *arena)
{
    memcpy(send->frame.data, step->data, CF_FD_MAX_LENGTH);
    if (!send->bulk) {
        send->frame.length = (uint8_t)step->length;
        return;
    }
    cf_bulk *bulk = cf_arena_alloc(arena, 1, sizeof *bulk + step->length + CF_FD_MAX_LENGTH);
    bulk->length = step->length;
    memcpy(bulk->data, step->data, step->length);
    send->bulk = bulk;
}

static cf_scenario make_scenario(const cf_ground *ground, const cf_sequence *sequence,
                                 cf_arena *arena)
{
    cf_scenario scenario = *ground->scenario;
    cf_ecu_spec *ecus = cf_arena_copy(arena, scenario.ecus, scenario.ecu_count * sizeof *ecus);
    cf_send_spec *next = CF_ARENA_NEW(arena, cf_send_spec, sequence->count);
    loader.step_count = sequence->count;
    scenario.ecus = ecus;
    scenario.duration_ns = cf_sequence_schedule(sequence, ground, loader.times_ns);
    if (ecus[0].code.watchdog_ns > WATCHDOG_NS && loader.backend.load)
        ecus[0].code.watchdog_ns = WATCHDOG_NS;
    for (size_t sender = 1; sender < scenario.ecu_count; sender++) {
        ecus[sender].sends = next;
        for (size_t i = 0; i < sequence->count; i++) {
            const cf_step *step = &sequence->steps[i];
            if (ground->inputs[step->input].sender != sender)
                continue;
            *next = *ground->inputs[step->input].send;
            next->offset_ns = loader.times_ns[i];
            set_payload(next++, step, arena);
        }
        ecus[sender].send_count = (size_t)(next - ecus[sender].sends);
    }
    return scenario;
}

static void add_symptom(cf_trial_outcome *self, cf_finding_kind kind, uint64_t number,
                        const char *text)
{
    uint64_t cause = number * 4 + kind;
    for (; text && *text; text++)
        cause = cause * 131 + (unsigned char)*text;
    if (self->count < CF_MAX_SYMPTOMS)
        self->symptoms[self->count++] = (cf_symptom){kind, cause};
}

static uint64_t number_of(const cf_network *network, const cf_topic *topic)
{
    return topic ? cf_leak_topic_number(network, topic) : UINT64_MAX;
}

/* That a release with conditions is closed is the policy at work, and no fault of the code. */
static bool is_by_conditions(const cf_refusal *refusal)
{
    for (const cf_release *release = refusal->topic ? refusal->topic->releases : NULL; release;
         release = release->next)
        if (release->conditions && ifc_can_flow(refusal->from, release->from))
            return true;
    return false;
}

/* A full queue is left out, as a flood of frames can fill any. */
static cf_trial_outcome read_outcome(const cf_results *results)
{
    const cf_ecu_result *ecu = &results->ecus[0];
    cf_trial_outcome outcome = {.has_died = cf_fate_is_fault(ecu->fate)};
    if (ecu->fate == CF_FATE_HUNG)
        add_symptom(&outcome, CF_FINDING_HANG, 0, ecu->ending);
    else if (outcome.has_died)
        add_symptom(&outcome, CF_FINDING_CRASH, 0, ecu->ended_at ? ecu->ended_at : ecu->ending);
    const char *gap = cf_leaks_find_gap(results, 0);
    snprintf(outcome.gap, sizeof outcome.gap, "%s", gap ? gap : "");
    CF_EACH_LEAK (leak, results, 0)
        if (leak->kind != CF_LEAK_QUEUE)
            add_symptom(&outcome, CF_FINDING_LEAK, (uint64_t)leak->topic * 2 + leak->kind, NULL);
    for (size_t i = 0; i < results->refusal_count; i++) {
        const cf_refusal *refusal = &results->refusals[i]->refusal;
        if (results->refusals[i]->ecu == 0 && !is_by_conditions(refusal))
            add_symptom(&outcome, CF_FINDING_REFUSAL,
                        number_of(&results->scenario->network, refusal->topic), refusal->site);
    }
    return outcome;
}

cf_trial_outcome cf_trial_run(const cf_ground *ground, const cf_build *build,
                              const cf_sequence *sequence)
{
    static const sig_atomic_t no_interrupt;
    cf_arena arena = {0};
    cf_diag unshown = {0};
    const cf_scenario scenario = make_scenario(ground, sequence, &arena);
    cf_results results;
    cf_results_init(&results, &scenario, CF_MODE_DYNAMIC, scenario.seed);
    cf_engine_options options = {
        .build = build, .interrupt = &no_interrupt, .has_serial_views = true};
    cf_recorders_open(&options.recorders, &results, NULL, NULL, &unshown);
    cf_probes_clear();
    loader.is_original = true;
    cf_trial_outcome outcome = {0};
    if (cf_leaks_prepare(&results, &unshown) == CF_OK &&
        cf_simulate(&results, &options, &unshown) == CF_OK)
        outcome = read_outcome(&results);
    else
        outcome.has_failed = outcome.has_died = true;
    /* For a program, which has no probes, this is all that tells one trial from another. */
    cf_probes.steps = sequence->count;
    cf_probes_count(0);
    for (size_t i = 0; !loader.backend.load && i < results.flow_count; i++)
        if (cf_results_outcome(&results, results.flows[i], CF_WRITTEN, CF_ALL_PHASES))
            cf_probes_count(i + 1);
    cf_recorders_close(options.recorders, false);
    cf_results_free(&results);
    cf_diag_free(&unshown);
    cf_arena_free(&arena);
    return outcome;
}
