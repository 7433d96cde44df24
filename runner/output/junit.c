#include "runner/output/junit.h"

#include <jansson.h>

#include "base/file.h"

static void add_attribute(cf_text *out, const char *name, const char *value)
{
    cf_text_printf(out, " %s=\"", name);
    cf_text_add_xml(out, value);
    cf_text_printf(out, "\"");
}

/* Counts a use of the name in its group, and returns how many there have been. */
static size_t use_name(cf_junit *self, const char *group, const char *name)
{
    self->uses = self->uses ? self->uses : json_object();
    cf_text key = {0};
    cf_text_printf(&key, "%s\n%s", group, name);
    const json_int_t uses = json_integer_value(json_object_get(self->uses, key.bytes)) + 1;
    json_object_set_new_nocheck(self->uses, key.bytes, json_integer(uses));
    cf_text_free(&key);
    return (size_t)uses;
}

static void add_name(cf_junit *self, const cf_junit_case *one)
{
    cf_text name = {0};
    cf_text_printf(&name, "%s", one->name);
    for (size_t uses; (uses = use_name(self, one->group, name.bytes)) > 1;)
        cf_text_printf(&name, " (%zu)", uses);
    add_attribute(&self->cases, "name", name.bytes);
    cf_text_free(&name);
}

/* Some servers show only the attribute, and GitLab only the text. */
static void add_outcome(cf_text *out, const cf_junit_case *one)
{
    static const char *const elements[] = {[CF_JUNIT_PASSED] = "system-out",
                                           [CF_JUNIT_FAILURE] = "failure",
                                           [CF_JUNIT_SKIPPED] = "skipped",
                                           [CF_JUNIT_ERROR] = "error"};
    cf_text_printf(out, "      <%s", elements[one->result]);
    if (one->result != CF_JUNIT_PASSED)
        add_attribute(out, "message", one->message);
    cf_text_printf(out, ">");
    cf_text_add_xml(out, one->message);
    if (one->details && *one->details) {
        cf_text_printf(out, "\n");
        cf_text_add_xml(out, one->details);
    }
    cf_text_printf(out, "</%s>\n", elements[one->result]);
}

void cf_junit_add(cf_junit *self, cf_junit_case one)
{
    cf_text *out = &self->cases;
    self->total++;
    self->counts[one.result]++;
    cf_text_printf(out, "    <testcase");
    add_attribute(out, "classname", one.group);
    add_name(self, &one);
    if (one.place.file) {
        add_attribute(out, "file", one.place.file);
        cf_text_printf(out, " line=\"%zu\"", one.place.line);
    }
    if (one.result == CF_JUNIT_PASSED && !one.message) {
        cf_text_printf(out, "/>\n");
        return;
    }
    cf_text_printf(out, ">\n");
    add_outcome(out, &one);
    cf_text_printf(out, "    </testcase>\n");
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
    json_decref(self->uses);
    return status;
}
