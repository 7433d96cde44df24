/* junit.xml: a case for the run, for each ECU's code, and for each expectation. */
#include "runner/expect/leaks.h"
#include "runner/report/leaks.h"
#include "runner/report/report.h"

#include "runner/expect/failure.h"
#include "runner/expect/judge.h"
#include "runner/output/stored.h"

typedef struct {
    const cf_results *results;
    cf_junit *suite;
    const char *group;
    cf_arena arena;
} writer;

static void add_case(writer *self, const char *name, cf_place place, cf_junit_result result,
                     const char *message)
{
    cf_junit_add(self->suite, (cf_junit_case){self->group, name, place, result, message, NULL});
}

/* Views show what happened in this run, so an unproved ECU's case is skipped even without a leak.
 */
static void add_leak_case(writer *self, size_t index)
{
    const cf_results *results = self->results;
    cf_arena *arena = &self->arena;
    const cf_ecu_spec *spec = &results->scenario->ecus[index];
    const char *unproved = results->ecus[index].unproved,
               *watch = cf_report_describe_watch(results, index, arena);
    const cf_leak *unexpected = cf_leaks_find_unexpected(results, index);
    cf_junit_case one = {self->group, cf_arena_printf(arena, "%s: leaks nothing", spec->name),
                         spec->place, CF_JUNIT_SKIPPED,
                         NULL,        NULL};
    const char *details = NULL;
    CF_EACH_LEAK (leak, results, index) {
        const char *text = cf_report_describe_leak_fully(results, index, leak, arena);
        details = cf_arena_printf(arena, "%s%s\n", details ? details : "", text);
        if (!one.message || leak == unexpected)
            one.message = text;
    }
    one.details = details;
    if (unexpected)
        one.result = CF_JUNIT_FAILURE;
    if (!one.message && unproved)
        one.message = cf_arena_printf(arena, "unproved: %s%s%s", unproved, watch ? "; it " : "",
                                      watch ? watch : "");
    if (one.message)
        cf_junit_add(self->suite, one);
}

static void add_ecu_cases(writer *self, size_t index, bool has_run)
{
    cf_arena *arena = &self->arena;
    const cf_ecu_spec *spec = &self->results->scenario->ecus[index];
    const cf_ecu_result *ecu = &self->results->ecus[index];
    const bool died = cf_fate_is_fault(ecu->fate);
    if (has_run && (cf_ecu_has_code(spec) || died))
        add_case(self, cf_arena_printf(arena, "%s: runs without a fault", spec->name), spec->place,
                 died ? CF_JUNIT_FAILURE : CF_JUNIT_PASSED,
                 died ? cf_report_describe_ending(self->results, index, arena) : NULL);
    add_leak_case(self, index);
}

static void add_claim(writer *self, const cf_verdict *verdict)
{
    static const cf_junit_result by_state[] = {[CF_CLAIM_MET] = CF_JUNIT_PASSED,
                                               [CF_CLAIM_FAILED] = CF_JUNIT_FAILURE,
                                               [CF_CLAIM_SKIPPED] = CF_JUNIT_SKIPPED};
    cf_arena *arena = &self->arena;
    const char *relied = cf_stored_join(json_object_get(verdict->more, "relies_on"), ", ", arena);
    const char *message = *relied
                              ? cf_arena_printf(arena, "%s; it relies on these assumed ECUs: %s",
                                                verdict->finding, relied)
                          : verdict->state != CF_CLAIM_MET || verdict->has_caveat ? verdict->finding
                                                                                  : NULL;
    cf_junit_add(
        self->suite,
        (cf_junit_case){self->group, verdict->claim, verdict->expectation->place,
                        by_state[verdict->state], message,
                        cf_failure_describe(verdict->failure, verdict->expectation, arena)});
}

static const char *name_of(const cf_results *results, bool has_run, cf_arena *arena)
{
    return cf_arena_printf(arena, "%s.%s%s", results->scenario->name, has_run ? "" : "audit.",
                           cf_mode_names[results->mode]);
}

static void add_cases(const cf_results *results, bool has_run, cf_junit *suite)
{
    const cf_scenario *scenario = results->scenario;
    writer self = {.results = results, .suite = suite};
    self.group = name_of(results, has_run, &self.arena);
    if (has_run)
        add_case(&self, "the run reaches its end", (cf_place){.file = scenario->path, .line = 1},
                 results->interrupted ? CF_JUNIT_FAILURE : CF_JUNIT_PASSED,
                 results->interrupted ? "it was interrupted" : NULL);
    for (size_t i = 0; i < scenario->ecu_count; i++)
        add_ecu_cases(&self, i, has_run);
    for (size_t i = 0; i < scenario->expectation_count; i++)
        if (results->verdicts[i].expectation)
            add_claim(&self, &results->verdicts[i]);
    cf_arena_free(&self.arena);
}

static cf_status write_cases(const cf_results *results, bool has_run, const char *path,
                             cf_diag *diag)
{
    cf_arena arena = {0};
    cf_junit suite = {.name = name_of(results, has_run, &arena)};
    add_cases(results, has_run, &suite);
    const cf_status status = cf_junit_write(&suite, path, diag);
    cf_arena_free(&arena);
    return status;
}

void cf_report_add_cases(const cf_results *results, cf_junit *suite)
{
    add_cases(results, true, suite);
}

cf_status cf_report_junit(const cf_results *results, const char *path, cf_diag *diag)
{
    return write_cases(results, true, path, diag);
}

cf_status cf_report_audit_junit(const cf_results *results, const char *path, cf_diag *diag)
{
    return write_cases(results, false, path, diag);
}
