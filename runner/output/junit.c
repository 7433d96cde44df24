#include "runner/output/junit.h"

#include "base/file.h"

static void add_attribute(cf_text *out, const char *name, const char *value)
{
    cf_text_printf(out, " %s=\"", name);
    cf_text_add_xml(out, value);
    cf_text_printf(out, "\"");
}

void cf_junit_add(cf_junit *self, cf_junit_case one)
{
    static const char *const elements[] = {
        [CF_JUNIT_FAILURE] = "failure", [CF_JUNIT_SKIPPED] = "skipped", [CF_JUNIT_ERROR] = "error"};
    cf_text *out = &self->cases;
    self->total++;
    self->counts[one.result]++;
    cf_text_printf(out, "    <testcase");
    add_attribute(out, "classname", one.group);
    add_attribute(out, "name", one.name);
    if (one.place.file) {
        add_attribute(out, "file", one.place.file);
        cf_text_printf(out, " line=\"%zu\"", one.place.line);
    }
    if (one.result == CF_JUNIT_PASSED) {
        cf_text_printf(out, "/>\n");
        return;
    }
    cf_text_printf(out, ">\n      <%s", elements[one.result]);
    add_attribute(out, "message", one.message);
    cf_text_printf(out, "/>\n    </testcase>\n");
}

static void add_counts(cf_text *out, const cf_junit *self)
{
    cf_text_printf(out, " tests=\"%zu\" failures=\"%zu\" errors=\"%zu\"", self->total,
                   self->counts[CF_JUNIT_FAILURE], self->counts[CF_JUNIT_ERROR]);
}

cf_status cf_junit_write(cf_junit *self, const char *path, cf_diag *diag)
{
    cf_text out = {0};
    cf_text_printf(&out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites");
    add_counts(&out, self);
    cf_text_printf(&out, ">\n  <testsuite");
    add_attribute(&out, "name", self->name);
    add_counts(&out, self);
    cf_text_printf(&out, " skipped=\"%zu\">\n", self->counts[CF_JUNIT_SKIPPED]);
    cf_text_add(&out, self->cases.bytes, self->cases.length);
    cf_text_printf(&out, "  </testsuite>\n</testsuites>\n");
    const cf_status status = cf_file_write(path, out.bytes, out.length, diag);
    cf_text_free(&out);
    cf_text_free(&self->cases);
    return status;
}
