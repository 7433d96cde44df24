#include "runner/compile/build.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "ecus/host/region.h"
#include "ecus/process/program/launch.h"
#include "ecus/process/program/program.h"
#include "ecus/process/proxy.h"
#include "runner/compile/compile.h"
#include "runner/compile/inspect.h"
#include "runner/compile/link.h"
#include "runner/compile/proof.h"

typedef struct {
    cf_build *build;
    const cf_scenario *scenario;
    const cf_build_options *options;
    cf_proof *proofs;
    size_t built, count; /* of ECUs with code */
    cf_diag *diag;
} job;

static bool is_instrumented(const cf_build_options *options)
{
    return options->code.sanitize || options->code.coverage || options->code.debug ||
           options->compile_flags;
}

static void name_handlers(cf_ecu_image *image, const cf_network *network, const cf_unit *unit,
                          cf_arena *arena)
{
    image->handlers = CF_ARENA_NEW(arena, const char *, network->topic_count);
    for (size_t i = 0; i < network->topic_count; i++)
        if (unit->names.topics[i].stem)
            image->handlers[i] = cf_arena_printf(arena, "on_%s", unit->names.topics[i].stem);
}

static void note_unproved(const job *self, const cf_ecu_spec *ecu, const cf_inspection *found)
{
    cf_build *build = self->build;
    const size_t index = ecu->principal.index;
    build->unproved[index] = self->proofs[index].unproved;
    build->escapes[index] = found->escape;
    if (build->mode == CF_MODE_OFF || ecu->principal.raw || build->unproved[index])
        return;
    if (is_instrumented(self->options) && cf_ecu_is_multi_level(ecu))
        build->unproved[index] = "its clearance is above its label, and what is built for "
                                 "--sanitize, --coverage or --debug is not what the prover sees";
    else if (self->options->skips_proof && build->mode == CF_MODE_DYNAMIC &&
             cf_ecu_is_multi_level(ecu))
        build->unproved[index] = "its clearance is above its label, and --no-proof was given";
    else if (found->escape)
        build->unproved[index] = cf_arena_printf(
            &build->arena, "it uses %s, which can pass data round the bus", found->escape);
}

/* Where the code will run. */
static cf_status choose_backend(cf_ecu_image *image, cf_toolchain *tools,
                                const cf_inspection *found)
{
    image->awaits_frames = found->awaits_frames;
    image->sends_frames = found->sends_frames;
    image->takes_payloads = found->takes_payloads;
    image->has_libc_heap = found->needs_process || image->options.sanitize;
    image->backend =
        image->has_libc_heap || image->options.isolate ? &cf_proxy_backend : &cf_host_backend;
    return image->options.sanitize ? cf_toolchain_find_sanitizers(tools, &image->preload) : CF_OK;
}

static void run_as_program(const job *self, const cf_ecu_spec *ecu)
{
    const size_t index = ecu->principal.index;
    cf_ecu_image *image = &self->build->images[index];
    image->backend = &cf_program_backend;
    image->sends_frames = true;
    image->context = &self->build->programs[index];
    image->options = self->options->code;
}

static cf_status take_program(const job *self, const cf_ecu_spec *ecu)
{
    cf_build *build = self->build;
    const size_t index = ecu->principal.index;
    build->programs[index] = ecu->program;
    build->escapes[index] = true;
    if (build->mode != CF_MODE_OFF && cf_ecu_is_multi_level(ecu))
        build->unproved[index] = "its clearance is above its label, and a program cannot be proved";
    run_as_program(self, ecu);
    return cf_launch_check(&ecu->program, false, self->diag);
}

static bool uses_api(const cf_inspection *found)
{
    return found->uses_api || found->has_handlers;
}

/* A program has no current label, and no handlers beside its `main`. */
static bool can_be_program(const cf_ecu_spec *ecu, const cf_inspection *found)
{
    return found->has_main != found->has_handlers && !found->needs_host &&
           !(uses_api(found) && cf_ecu_is_multi_level(ecu));
}

/* For sources that open sockets, or have threads or timers. */
static cf_status make_program(const job *self, cf_toolchain *tools, const char *object,
                              const cf_inspection *found)
{
    const cf_ecu_spec *ecu = tools->unit->ecu;
    cf_program_spec *program = &self->build->programs[ecu->principal.index];
    const char **argv = CF_ARENA_NEW(&self->build->arena, const char *, 2);
    argv[0] = ecu->name;
    *program = ecu->program;
    program->argv = argv;
    program->counts = self->build->images[ecu->principal.index].counts;
    run_as_program(self, ecu);
    if (!ecu->receives_all && !ecu->receives && !uses_api(found))
        cf_diag_warn(self->diag, ecu->place,
                     "the sockets of '%s' get no frame; give the ECU a 'receive'", ecu->name);
    return cf_link_program(tools, object, self->options->code,
                           uses_api(found) ? &self->scenario->network : NULL, &program->path);
}

static cf_status build_ecu(job *self, const cf_unit *unit)
{
    static const char *const none[] = {NULL}, *const coverage[] = {"--coverage", NULL};
    const cf_build_options *options = self->options;
    const cf_network *network = &self->scenario->network;
    const size_t index = unit->ecu->principal.index;
    cf_arena *arena = &self->build->arena;
    cf_ecu_image *image = &self->build->images[index];
    *image = (cf_ecu_image){.home = cf_region_home(self->built++, self->count),
                            .epoch_ns = (uint64_t)self->scenario->start_time_us * 1000,
                            .options = options->code};
    name_handlers(image, network, unit, arena);

    const char *object = self->proofs[index].object;
    cf_toolchain tools;
    cf_inspection found = {0};
    cf_status status = cf_toolchain_find(&tools, unit, options->compiler, arena, self->diag);
    if (status == CF_OK && !object)
        status = cf_compile_ecu(&tools, options->code, options->compile_flags, &object);
    if (status == CF_OK)
        status = cf_link_library(&tools, object, image->home,
                                 options->link_flags ? options->link_flags : none, &image->library);
    if (status == CF_OK)
        status = cf_inspect(&found, network, unit->ecu, image->library, image->handlers, arena,
                            self->diag);
    /* What writes the counts opens files, which the inspection must not hold against the ECU. */
    if (status == CF_OK && options->code.coverage) {
        self->build->objects[index] = object;
        image->counts = cf_arena_printf(arena, "%s/%zu", self->build->counts, index);
        status = cf_link_library(&tools, object, image->home, coverage, &image->library);
    }
    if (status == CF_OK && options->code.coverage && !self->build->gcov)
        status = cf_toolchain_find_gcov(&tools, &self->build->gcov);
    note_unproved(self, unit->ecu, &found);
    if (status == CF_OK && found.needs_program && can_be_program(unit->ecu, &found))
        return make_program(self, &tools, object, &found);
    if (status == CF_OK && found.needs_program)
        cf_diag_warn(
            self->diag, unit->ecu->place,
            "'%s' uses %s, which here is the system's and not the simulation's; to have it "
            "simulated, see what docs/programs.md says of sources",
            unit->ecu->name, found.needs_program);
    return status == CF_OK ? choose_backend(image, &tools, &found) : status;
}

static cf_status make_folder_for_counts(cf_build *self, cf_diag *diag)
{
    const char *temporary = getenv("TMPDIR");
    char *path = cf_arena_printf(&self->arena, "%s/canflow-counts-XXXXXX",
                                 temporary && *temporary == '/' ? temporary : "/tmp");
    self->counts = mkdtemp(path);
    return self->counts ? CF_OK
                        : cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(path),
                                       "cannot make it: %s; set TMPDIR to a writable folder",
                                       strerror(errno));
}

/* Leaves the units that are to be built. Code for `static` and `ghost` comes only from the prover,
 * so other code is built as for `dynamic`. */
static cf_status prove(const job *self, cf_units *units)
{
    const cf_scenario *scenario = self->scenario;
    const cf_mode mode = self->build->mode;
    const bool is_other_code = is_instrumented(self->options);
    cf_status status = cf_units_prepare(units, scenario, mode, self->diag);
    if (status != CF_OK ||
        ((is_other_code || self->options->skips_proof) && !cf_guard_make(mode, NULL).needs_proof))
        return status;
    status = cf_proof_attempt(scenario, mode, units->items, self->proofs, &self->build->arena,
                              self->diag);
    if (status != CF_OK || !is_other_code)
        return status;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (units->items[i].ecu)
            self->proofs[i] = (cf_proof){0};
    cf_units_free(units);
    return cf_units_prepare(units, scenario, CF_MODE_DYNAMIC, self->diag);
}

cf_status cf_build_make_with(cf_build *self, const cf_scenario *scenario, cf_mode mode,
                             const cf_build_options *options, cf_diag *diag)
{
    const size_t count = scenario->ecu_count;
    *self = (cf_build){.mode = mode};
    self->images = CF_ARENA_NEW(&self->arena, cf_ecu_image, count);
    self->unproved = CF_ARENA_NEW(&self->arena, const char *, count);
    self->programs = CF_ARENA_NEW(&self->arena, cf_program_spec, count);
    self->escapes = CF_ARENA_NEW(&self->arena, bool, count);
    self->objects = CF_ARENA_NEW(&self->arena, const char *, count);
    job work = {self, scenario, options, CF_ARENA_NEW(&self->arena, cf_proof, count), .diag = diag};
    self->proofs = work.proofs;
    for (size_t i = 0; i < count; i++)
        work.count += cf_ecu_has_source(&scenario->ecus[i]);

    cf_units units;
    cf_status status = prove(&work, &units);
    if (status == CF_OK && options->code.coverage)
        status = make_folder_for_counts(self, diag);
    for (size_t i = 0; status == CF_OK && i < count; i++)
        if (units.items[i].ecu)
            status = build_ecu(&work, &units.items[i]);
        else if (scenario->ecus[i].program.path)
            status = take_program(&work, &scenario->ecus[i]);
    cf_units_free(&units);
    return status;
}

cf_status cf_build_make(cf_build *self, const cf_scenario *scenario, cf_mode mode, cf_diag *diag)
{
    return cf_build_make_with(self, scenario, mode, &(cf_build_options){0}, diag);
}

void cf_build_free(cf_build *self)
{
    if (self->counts)
        cf_directory_remove(self->counts);
    cf_arena_free(&self->arena);
}
