/* junit.xml: a case for the run, for each ECU's code, and for each expectation. */
#include "runner/report/report.h"

#include "runner/engine/judge.h"

typedef struct {
    const char *name;
    cf_text cases;
    size_t tests, failures, skipped;
} suite;

static void add_attribute(cf_text *out, const char *name, const char *value)
{
    cf_text_printf(out, " %s=\"", name);
    cf_text_add_xml(out, value);
    cf_text_printf(out, "\"");
}

static void add_case(suite *self, const char *name, cf_place place, int state, const char *message)
{
    cf_text *out = &self->cases;
    self->tests++;
    self->failures += state == CF_CLAIM_FAILED;
    self->skipped += state == CF_CLAIM_SKIPPED;
    cf_text_printf(out, "    <testcase");
    add_attribute(out, "classname", self->name);
    add_attribute(out, "name", name);
    add_attribute(out, "file", place.file);
    cf_text_printf(out, " line=\"%zu\"", place.line);
    if (state == CF_CLAIM_MET) {
        cf_text_printf(out, "/>\n");
        return;
    }
    cf_text_printf(out, ">\n      <%s", state == CF_CLAIM_FAILED ? "failure" : "skipped");
    add_attribute(out, "message", message);
    cf_text_printf(out, "/>\n    </testcase>\n");
}

static void add_ecu_cases(suite *self, const cf_results *results, size_t index, cf_arena *arena)
{
    const cf_ecu_spec *spec = &results->scenario->ecus[index];
    const cf_ecu_result *ecu = &results->ecus[index];
    const bool died = cf_fate_is_fault(ecu->fate);
    if (cf_ecu_has_code(spec) || died)
        add_case(self, cf_arena_printf(arena, "%s: runs without a fault", spec->name), spec->place,
                 died ? CF_CLAIM_FAILED : CF_CLAIM_MET,
                 died ? cf_report_describe_ending(results, index, arena) : NULL);
    if (ecu->unproved)
        add_case(self, cf_arena_printf(arena, "%s: leaks nothing", spec->name), spec->place,
                 CF_CLAIM_SKIPPED, cf_arena_printf(arena, "unproved: %s", ecu->unproved));
}

void cf_report_junit(const cf_results *results, cf_text *out)
{
    const cf_scenario *scenario = results->scenario;
    cf_arena arena = {0};
    suite self = {
        .name = cf_arena_printf(&arena, "%s.%s", scenario->name, cf_mode_names[results->mode])};

    add_case(&self, "the run reaches its end", (cf_place){.file = scenario->path, .line = 1},
             results->interrupted ? CF_CLAIM_FAILED : CF_CLAIM_MET, "it was interrupted");
    for (size_t i = 0; i < scenario->ecu_count; i++)
        add_ecu_cases(&self, results, i, &arena);
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_verdict *verdict = &results->verdicts[i];
        add_case(&self, verdict->claim, verdict->expectation->place, (int)verdict->state,
                 verdict->finding);
    }

    const char *counts = cf_arena_printf(&arena, " tests=\"%zu\" failures=\"%zu\" errors=\"0\"",
                                         self.tests, self.failures);
    cf_text_printf(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites%s>\n  <testsuite",
                   counts);
    add_attribute(out, "name", self.name);
    cf_text_printf(out, "%s skipped=\"%zu\">\n%s  </testsuite>\n</testsuites>\n", counts,
                   self.skipped, self.cases.bytes);
    cf_text_free(&self.cases);
    cf_arena_free(&arena);
}
