/* Leaks: what got out, where, and the two payloads that show it. */
#include "runner/html/page.h"

static void add_payload(cf_page *self, const json_t *leak, const char *key)
{
    if (json_is_string(json_object_get(leak, key)))
        cf_page_add(self, "<td><code style='overflow-wrap: anywhere'>%s</code>",
                    cf_stored_text(leak, key));
    else
        cf_page_add(self, "<td class='note'>no frame");
}

static void add_leak(cf_page *self, const cf_view *view, const json_t *leak)
{
    cf_page_row(self);
    if (self->subject->view_count > 1)
        cf_page_cell(self, view->mode);
    cf_page_add(self, "<td><b class='state %s'>%s</b>",
                cf_stored_is(leak, "kind", "content") ? "bad" : "warn",
                cf_stored_text(leak, "kind"));
    cf_page_add(self, "<td class='prose'><b>%s</b>: %s into %s<div class='note'>seen by %s, at %s",
                cf_stored_text(leak, "ecu"),
                cf_stored_join(json_object_get(leak, "secrets"), ", ", &self->arena),
                cf_stored_text(leak, "full_name"),
                cf_page_label(self, json_object_get(leak, "observer")), cf_stored_text(leak, "at"));
    if (cf_stored_length(leak, "signals"))
        cf_page_add(self, "; it differs in %s",
                    cf_stored_join(json_object_get(leak, "signals"), ", ", &self->arena));
    if (json_object_get(leak, "delay_s"))
        cf_page_add(self, "; delayed by %.9g s", cf_stored_number(leak, "delay_s"));
    cf_page_add(self, "</div>");
    cf_page_number(self, json_object_get(leak, "count"));
    cf_page_add(self, "<td class='n'>%.9g s", cf_stored_number(leak, "first_s"));
    add_payload(self, leak, "sent");
    add_payload(self, leak, "without_secrets");
}

void cf_page_leak_caveats(cf_page *self, const cf_view *view)
{
    CF_EACH (ecu, view->summary, "ecus") {
        size_t count = 0;
        bool is_content = false;
        CF_EACH (leak, view->summary, "leaks") {
            if (!cf_stored_is(leak, "ecu", cf_stored_text(ecu, "name")))
                continue;
            count += cf_stored_count(leak, "count");
            is_content |= cf_stored_is(leak, "kind", "content");
        }
        if (count)
            cf_page_add(
                self,
                "<p class='%s'>In %s, <b>%s</b> <a href='#%sleaks'>leaked</a> %zu time%s.</p>\n",
                is_content ? "bad" : "warn", view->mode, cf_stored_text(ecu, "name"), self->prefix,
                count, count == 1 ? "" : "s");
        if (json_object_get(ecu, "unwatched"))
            cf_page_add(self, "<p class='warn'>In %s, <b>%s</b> is not fully watched: %s.</p>\n",
                        view->mode, cf_stored_text(ecu, "name"), cf_stored_text(ecu, "unwatched"));
    }
}

void cf_page_leaks(cf_page *self)
{
    size_t count = 0;
    CF_EACH_VIEW (view, self)
        count += cf_stored_length(view->summary, "leaks");
    if (!count)
        return;
    cf_page_section(self, "leaks", "Leaks");
    cf_page_add(self,
                "<p class='note'>A second copy of the ECU got only what the observer may see, and "
                "wrote something else. The payloads are those of the first time.</p>\n");
    cf_page_table(self, self->subject->view_count > 1 ? "Mode|Kind" : "Kind");
    cf_page_headings(self, "Leak|>Times|>First|Sent|Without the secrets");
    CF_EACH_VIEW (view, self)
        CF_EACH (leak, view->summary, "leaks")
            add_leak(self, view, leak);
    cf_page_table_end(self);
}
