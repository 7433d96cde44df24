#include "runner/report/suite.h"

#include "runner/output/stored.h"
#include "runner/report/report.h"

cf_status cf_suite_open(cf_suite *self, const char *directory, cf_diag *diag)
{
    *self = (cf_suite){.junit.name = "canflow", .rows = json_array()};
    const cf_status status = cf_folder_open(&self->folder, directory, CF_FOLDER_SUITE, diag);
    return status == CF_OK ? cf_folder_commit(&self->folder, diag) : status;
}

void cf_suite_add(cf_suite *self, const char *name, const cf_results *results, cf_status status,
                  const cf_diag *diag)
{
    const char *result = results                   ? (results->passed ? "passed" : "failed")
                         : status == CF_NOT_PROVED ? "not proved"
                                                   : "error";
    json_t *reasons = json_array();
    for (size_t i = 0; !results && i < diag->count; i++)
        json_array_append_new(reasons, cf_json_text(diag->lines[i]));
    json_array_append_new(self->rows, json_pack("{so ss so sO?}", "folder", cf_json_text(name),
                                                "result", result, "reasons", reasons, "inputs",
                                                results ? results->inputs : NULL));
    if (results)
        cf_report_add_cases(results, &self->junit);
    else
        cf_junit_add(&self->junit,
                     (cf_junit_case){name, "the scenario runs", CF_NOWHERE, CF_JUNIT_ERROR, result,
                                     cf_stored_join(reasons, "\n", &self->folder.arena)});
}

cf_status cf_suite_commit(cf_suite *self, cf_diag *diag)
{
    bool passed = true;
    for (size_t i = 0; i < json_array_size(self->rows); i++)
        passed &= cf_stored_is(json_array_get(self->rows, i), "result", "passed");
    cf_status status =
        cf_junit_write(&self->junit, cf_folder_draft(&self->folder, "junit.xml"), diag);
    self->junit = (cf_junit){0};
    if (status == CF_OK)
        status = cf_stored_write(cf_folder_draft(&self->folder, "suite.json"),
                                 json_pack("{si ss sb sO}", "canflow", CF_FORMAT_VERSION, "version",
                                           CF_VERSION, "passed", passed, "scenarios", self->rows),
                                 diag);
    return status == CF_OK ? cf_folder_commit(&self->folder, diag) : status;
}

void cf_suite_close(cf_suite *self)
{
    cf_text_free(&self->junit.cases);
    json_decref(self->junit.uses);
    json_decref(self->rows);
    cf_folder_close(&self->folder);
}
