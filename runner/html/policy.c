/* The policy: where each label starts and can go, each release with its reason, and the wiring. */
#include "runner/html/page.h"

#include "runner/audit/picture.h"

enum { NAMES_SHOWN = 64 };

static void add_fact(cf_page *self, const json_t *label, const char *key, const char *heading)
{
    if (!cf_stored_length(label, key))
        return;
    cf_page_add(self, "<dt>%s<dd>", heading);
    cf_page_names(self, json_object_get(label, key), NAMES_SHOWN);
}

static void add_label(cf_page *self, const json_t *label)
{
    cf_page_add(self, "<div class='label'><h3>Label %s</h3>\n<dl>", cf_stored_text(label, "name"));
    add_fact(self, label, "messages", "Starts in");
    add_fact(self, label, "sources", "Comes from");
    add_fact(self, label, "reaches", "Reaches");
    cf_page_add(self, "<dt>Can leave by<dd>");
    CF_EACH (way, label, "exits")
        cf_page_add(self, "<div><b class='state %s'>%s</b> %s</div>",
                    cf_stored_is(way, "kind", "release") ? "via" : "warn",
                    cf_stored_text(way, "kind"), cf_stored_text(way, "text"));
    if (!cf_stored_length(label, "exits"))
        cf_page_add(self, "%s",
                    cf_stored_is(self->chief, "mode", "off")
                        ? "any message, as this mode enforces nothing"
                        : "no release, no unproved ECU and no raw node");
    add_fact(self, label, "also_reaches", "Also reaches");
    add_fact(self, label, "wired", "Passes by");
    cf_page_add(self, "</dl></div>\n");
}

static void add_labels(cf_page *self)
{
    json_t *unused = json_array();
    bool is_any_passed = false;
    CF_EACH (label, self->chief, "labels") {
        if (cf_stored_length(label, "messages") || cf_stored_length(label, "sources"))
            add_label(self, label);
        else
            json_array_append(unused, json_object_get(label, "name"));
        is_any_passed |= cf_stored_length(label, "wired") > 0;
    }
    if (is_any_passed)
        cf_page_add(self, "<p class='note'>A label passes by the assumed ECUs that are on its wire "
                          "and not cleared for it.</p>\n");
    if (json_array_size(unused))
        cf_page_add(self, "<p class='note'>Labels that nothing has: %s.</p>\n",
                    cf_stored_join(unused, ", ", &self->arena));
    json_decref(unused);
}

static void add_terms(cf_page *self, const json_t *release, const char *key, const char *heading)
{
    if (cf_stored_length(release, key))
        cf_page_add(self, "<div>%s %s</div>", heading,
                    cf_stored_join(json_object_get(release, key), ", ", &self->arena));
}

static void add_release(cf_page *self, const json_t *release)
{
    cf_page_row(self);
    cf_page_add(self, "<td>%s<td class='name'>%s<td>%s<td>%s<td>", cf_stored_text(release, "ecu"),
                cf_page_message(release, "full_name", "message"),
                cf_page_label(self, json_object_get(release, "from")),
                cf_page_label(self, json_object_get(release, "to")));
    add_terms(self, release, "signals", "only");
    add_terms(self, release, "during", "during");
    add_terms(self, release, "conditions", "");
    cf_page_add(self, "<td class='prose'>%s", cf_stored_text(release, "reason"));
    cf_page_place(self, release);
}

void cf_page_policy(cf_page *self)
{
    cf_page_section(self, "policy", "Policy");
    add_labels(self);
    cf_page_add(self, "<h3>Releases</h3>\n");
    if (!cf_stored_length(self->chief, "releases")) {
        cf_page_add(self, "<p>There are none, so the policy has no exception.</p>\n");
        return;
    }
    cf_page_table(self, "ECU|Message|From|To|Terms|Reason|Where");
    CF_EACH (release, self->chief, "releases")
        add_release(self, release);
    cf_page_table_end(self);
}

void cf_page_wiring(cf_page *self)
{
    if (!json_object_get(cf_stored_item(self->chief, "ecus", 0), "buses"))
        return;
    cf_page_section(self, "wiring", "Wiring");
    cf_picture_svg(self->chief, cf_picture_subject(self->chief), &self->body);
}
