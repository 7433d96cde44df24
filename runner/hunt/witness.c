#include "runner/hunt/witness.h"

#include <stdlib.h>

#include "base/file.h"
#include "runner/compile/cache.h"
#include "runner/hunt/hunt.h"

/* Fixed, so that every machine finds the same. A proof's guards seldom fail, so they get fewer. */
enum { SEED = 1, TRIALS_FOR_DOUBTS = 1500, TRIALS_FOR_GUARDS = 300 };

static bool is_at_a_guard(const cf_ruling *ruling, const char *site, cf_arena *arena)
{
    for (size_t i = 0; site && i < ruling->guard_count; i++) {
        const cf_place place = ruling->guards[i].place;
        const char *slash = strrchr(place.file, '/'), *other = strrchr(site, '/');
        if (!strcmp(other ? other + 1 : site,
                    cf_arena_printf(arena, "%s:%zu", slash ? slash + 1 : place.file, place.line)))
            return true;
    }
    return false;
}

/* A hang breaks no promise, and nor does all that the sanitizers object to. */
static bool refutes(const cf_ruling *ruling, const cf_finding *finding, cf_arena *arena)
{
    if (finding->kind == CF_FINDING_CRASH && ruling->answer == CF_ANSWER_PROVED)
        return is_at_a_guard(ruling, finding->site, arena);
    return finding->kind != CF_FINDING_HANG;
}

/* {} if there is none, or NULL if the search did not get to its end. */
static json_t *search(const cf_scenario *scenario, const cf_ecu_spec *ecu, double limit_s,
                      cf_ruling *ruling, const cf_cache_entry *entry)
{
    const bool is_proved = ruling->answer == CF_ANSWER_PROVED;
    const cf_hunt_options options = {SEED,
                                     is_proved ? TRIALS_FOR_GUARDS : TRIALS_FOR_DOUBTS,
                                     limit_s,
                                     cf_cache_path(entry, "runs"),
                                     .stops_at_first = true,
                                     .is_quiet = true};
    cf_hunt_report report;
    cf_diag diag = {0};
    cf_directory_remove(options.directory);
    const bool ran = cf_hunt(scenario, ecu->principal.index, &options, &report, &diag) == CF_OK;
    json_t *found = ran && (report.count || report.trials >= options.trials) ? json_object() : NULL;
    const cf_finding *first = report.findings;
    if (found && report.count && refutes(ruling, first, entry->arena))
        json_object_update_new(found,
                               json_pack("{sb ss ss}", "is_leak", first->kind == CF_FINDING_LEAK,
                                         "what", first->what, "scenario", first->scenario));
    if (!is_proved && !json_object_size(found))
        cf_ruling_say(ruling, CF_NOTE, ecu->place, "%s",
                      ran ? "no run was found that shows this; `canflow fuzz` searches for longer"
                          : "no run was sought that shows this; `canflow fuzz` says what it lacks");
    cf_hunt_report_free(&report);
    cf_diag_free(&diag);
    return found;
}

static void refute(cf_ruling *ruling, const cf_ecu_spec *ecu, const json_t *found)
{
    const bool was_proved = ruling->answer == CF_ANSWER_PROVED;
    if (cf_stored_flag(found, "is_leak"))
        ruling->answer = ruling->noninterference = CF_ANSWER_REFUTED;
    else
        cf_ruling_fail(ruling, CF_ANSWER_REFUTED);
    ruling->witness = cf_arena_printf(&ruling->arena, "%s", cf_stored_text(found, "scenario"));
    cf_ruling_say(ruling, was_proved ? CF_ERROR : CF_NOTE, ecu->place, "in a run, %s",
                  cf_stored_text(found, "what"));
    cf_ruling_say(ruling, CF_NOTE, ecu->place, "`canflow run --sanitize %s` repeats it",
                  ruling->witness);
}

/* The search of a proved ECU is kept for as long as its object and the scenario stay the same. */
static void remember(const cf_cache_entry *entry, const cf_scenario *scenario,
                     const cf_ruling *ruling, json_t *found)
{
    cf_cache_basis basis = {0};
    cf_diag ignored = {0};
    const char *path = cf_cache_path(entry, "found.json");
    cf_argv_add(&basis.files, path, ruling->object, scenario->path, NULL);
    if (json_object_size(found))
        cf_argv_add(&basis.files, cf_stored_text(found, "scenario"), NULL);
    if (cf_stored_write(path, json_incref(found), &ignored) == CF_OK)
        cf_cache_seal(entry, &basis, &ignored);
    cf_cache_basis_free(&basis);
    cf_diag_free(&ignored);
}

void cf_witness_seek(const cf_scenario *scenario, const cf_ecu_spec *ecu, double limit_s,
                     cf_ruling *ruling)
{
    const bool is_proved = ruling->answer == CF_ANSWER_PROVED;
    if (!ruling->is_safe_to_run ||
        (is_proved ? !ruling->guard_count : ruling->answer != CF_ANSWER_UNKNOWN))
        return;
    cf_arena arena = {0};
    cf_text key = {0};
    cf_diag ignored = {0};
    cf_cache_entry entry;
    cf_cache_key_add_program(&key, "/proc/self/exe");
    cf_cache_key_add_environment(&key, true);
    cf_cache_key_add(&key, scenario->path);
    cf_cache_key_add(&key, ecu->name);
    cf_cache_key_add(&key, ruling->object ? ruling->object : "");
    if (cf_cache_open(&entry, "witness", &key, &arena, &ignored) == CF_OK) {
        json_t *found = cf_cache_is_fresh(&entry)
                            ? json_load_file(cf_cache_path(&entry, "found.json"), 0, NULL)
                            : NULL;
        if (!found && (found = search(scenario, ecu, limit_s, ruling, &entry)) && ruling->object)
            remember(&entry, scenario, ruling, found);
        if (json_object_size(found))
            refute(ruling, ecu, found);
        json_decref(found);
    }
    cf_cache_close(&entry);
    cf_diag_free(&ignored);
    cf_text_free(&key);
    cf_arena_free(&arena);
}
