#include "runner/realtime/plain_programs.h"

#include <string.h>

#include "base/file.h"
#include "ecus/process/preload/protocol.h"
#include "ecus/process/program/libraries.h"
#include "runner/compile/cache.h"

/* As a file, because a program cannot open the descriptors of a run that hides from ECU code. */
static cf_status store_library(cf_plain_programs *self, cf_diag *diag)
{
    cf_text key = {0};
    cf_cache_entry entry;
    cf_cache_basis basis = {0};
    cf_cache_key_add_program(&key, "/proc/self/exe");
    cf_status status = cf_cache_open(&entry, "names", &key, &self->results->arena, diag);
    if (status == CF_OK)
        self->library = cf_cache_path(&entry, "names.so");
    if (status == CF_OK && !cf_cache_is_fresh(&entry)) {
        const cf_carried_library library = cf_library_of_names();
        cf_argv_add(&basis.files, self->library, NULL);
        status = cf_file_write(self->library, library.bytes, library.size, diag);
        status = status == CF_OK ? cf_cache_seal(&entry, &basis, diag) : status;
    }
    cf_cache_basis_free(&basis);
    cf_cache_close(&entry);
    cf_text_free(&key);
    return status;
}

/* The setting for the library; NULL if each of its names is the real one. */
static const char *pair_names(const cf_plain_programs *self, const cf_program_spec *program)
{
    const cf_wiring *wiring = &self->results->measurement->wiring;
    const char *pairs = CF_INTERFACES_VARIABLE "=";
    bool differ = false;
    for (size_t i = 0; i < program->interface_count; i++) {
        const char *own = program->interfaces[i].name;
        const char *real = wiring->interfaces[program->interfaces[i].bus];
        if (real)
            pairs = cf_arena_printf(&self->results->arena, "%s%s=%s ", pairs, own, real);
        differ |= real && strcmp(own, real) != 0;
    }
    return differ ? pairs : NULL;
}

cf_status cf_plain_programs_open(cf_plain_programs *self, cf_results *results,
                                 const cf_build *build, cf_diag *diag)
{
    const cf_scenario *scenario = results->scenario;
    cf_wiring *wiring = &results->measurement->wiring;
    *self = (cf_plain_programs){.results = results,
                                .build = build,
                                .launches =
                                    CF_ARENA_NEW(&results->arena, cf_launch, scenario->ecu_count)};
    bool needs_library = false;
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        const cf_program_spec *program = &build->programs[i];
        if (!program->path || !(wiring->runs[i] || program->is_command))
            continue;
        /* Only behind the guard can it be watched, so it keeps its simulated sockets. */
        if (results->ecus[i].has_views)
            continue;
        wiring->runs[i] = false;
        wiring->is_plain[i] = wiring->is_partial = true;
        self->has_command |= program->is_command;
        needs_library |= pair_names(self, program) != NULL;
        if (!scenario->ecus[i].principal.raw && results->guard.filters)
            results->ecus[i].unproved =
                "on SocketCAN it is a plain process, which hears and writes past the guard";
    }
    return needs_library ? store_library(self, diag) : CF_OK;
}

static void note_end(cf_plain_programs *self, size_t ecu, cf_program_ending ending, uint64_t now_ns)
{
    cf_results_end_ecu(self->results, ecu, ending.fate, ending.words, now_ns);
    self->results->ecus[ecu].remedy = ending.remedy;
    self->has_command_ended |= self->build->programs[ecu].is_command;
}

void cf_plain_programs_start(cf_plain_programs *self)
{
    cf_results *results = self->results;
    for (size_t i = 0; i < results->scenario->ecu_count; i++) {
        if (!results->measurement->wiring.is_plain[i])
            continue;
        const cf_program_spec *program = &self->build->programs[i];
        const cf_launch_options options = {.name = results->scenario->ecus[i].name,
                                           .spec = program,
                                           .library = self->library,
                                           .setting = pair_names(self, program)};
        cf_launch_start(&self->launches[i], &options);
    }
}

void cf_plain_programs_check(cf_plain_programs *self, uint64_t now_ns)
{
    cf_results *results = self->results;
    for (size_t i = 0; i < results->scenario->ecu_count; i++)
        if (results->measurement->wiring.is_plain[i] && results->ecus[i].fate == CF_FATE_ALIVE &&
            cf_launch_has_ended(&self->launches[i], 0))
            note_end(self, i, cf_launch_ending(&self->launches[i], &results->arena), now_ns);
}

void cf_plain_programs_stop(cf_plain_programs *self)
{
    for (size_t i = 0; i < self->results->scenario->ecu_count; i++)
        cf_launch_stop(&self->launches[i], true);
}
