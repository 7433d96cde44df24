/* What a reader needs first: the questions with their answers, what those assume, and the inputs.
 */
#include "runner/html/page.h"

#include "runner/output/names.h"

enum { MAX_QUESTIONS = 8, NAMES_IN_ANSWER = 10, NAMES_RESTED_ON = 300, NAMES_NOTED = 12 };

/* ---- Questions ---- */

static bool is_question(const json_t *claim)
{
    return json_object_get(claim, "question");
}

static void add_answer(cf_page *self, const json_t *claim)
{
    const json_t *relied = json_object_get(claim, "relies_on");
    const bool is_found = cf_stored_length(claim, "path");
    const bool has_caveat = cf_stored_flag(claim, "caveat");
    cf_page_add(self, "<div class='answer %s'><h3>%s</h3>\n<p><b>%s</b>",
                is_found                                ? "bad"
                : json_array_size(relied) || has_caveat ? "warn"
                                                        : "good",
                cf_stored_text(claim, "question"), is_found ? "Yes" : "No");
    if (is_found) {
        cf_page_add(self, ": ");
        cf_page_path(self, claim);
    } else if (json_array_size(relied)) {
        cf_page_add(self, ", if %s keep%s the policy: %s",
                    cf_count_word(json_array_size(relied), "assumed ECU", &self->arena),
                    json_array_size(relied) == 1 ? "s" : "",
                    cf_names_word(relied, NAMES_IN_ANSWER, &self->arena));
    }
    cf_page_add(self, ".</p>\n");
    if (has_caveat)
        cf_page_add(self, "<p>Caveat: %s.</p>\n", cf_stored_text(claim, "finding"));
    cf_page_add(self, "</div>\n");
}

void cf_page_questions(cf_page *self)
{
    size_t count = 0;
    for (int round = 0; round < 4; round++) {
        CF_EACH (claim, self->chief, round < 2 ? "answers" : "expectations")
            if (is_question(claim) && (cf_stored_length(claim, "path") == 0) == round % 2 &&
                ++count <= MAX_QUESTIONS)
                add_answer(self, claim);
    }
    if (count > MAX_QUESTIONS)
        cf_page_add(self, "<p class='note'>The other %zu are under Expectations.</p>\n",
                    count - MAX_QUESTIONS);
    if (count)
        cf_page_name_chief(self);
}

/* ---- Assumptions ---- */

void cf_page_assumptions(cf_page *self)
{
    cf_page_section(self, "assumptions", "Assumptions");
    if (!json_object_get(self->chief, "assumptions")) {
        cf_page_add(self, "<p class='warn'>The canflow that made these results did not record what "
                          "they assume, or their inputs. Make them again to have that.</p>\n");
        return;
    }
    cf_page_name_chief(self);
    cf_page_add(self, "<ul class='assumptions'>\n");
    CF_EACH (item, self->chief, "assumptions") {
        const bool is_rested_on = *cf_stored_text(item, "brief");
        cf_page_add(self, is_rested_on ? "<li class='warn'><b>%s.</b>" : "<li>%s.",
                    cf_stored_text(item, "text"));
        cf_page_add(self, "<div class='names'>");
        if (cf_stored_is(item, "kind", "caveat"))
            cf_page_add(self, "%s",
                        cf_names_fit(json_object_get(item, "names"), 400, &self->arena));
        else
            cf_page_names(self, json_object_get(item, "names"),
                          is_rested_on ? NAMES_RESTED_ON : NAMES_NOTED);
        cf_page_add(self, "</div>\n");
    }
    cf_page_add(self, "<li>The scenario&#39;s wiring and labels are the vehicle&#39;s, and nothing "
                      "passes by bus load, timing or other covert channels.\n</ul>\n");
}

/* ---- Inputs ---- */

static void add_input(cf_page *self, const char *path, const json_t *digest)
{
    cf_page_row(self);
    cf_page_add(self, "<td class='path'>%s<td class='digest'>%s",
                strcmp(path, "-") ? path : "standard input",
                json_is_string(digest) ? json_string_value(digest)
                                       : "none: it could be read only once");
}

void cf_page_inputs(cf_page *self)
{
    const json_t *plan = json_object_get(self->subject->root, "plan");
    const json_t *made = plan ? plan : self->chief;
    if (!json_object_get(made, "inputs"))
        return;
    cf_page_section(self, "inputs", "Inputs");
    cf_page_add(self, "<p>The results were made by canflow %s", cf_stored_text(made, "version"));
    json_t *set = plan ? NULL : json_object_get(made, "set");
    for (void *at = json_object_iter(set); at; at = json_object_iter_next(set, at))
        cf_page_add(self, "%s<code>--set %s=%s</code>",
                    at == json_object_iter(set) ? ", with " : " ", json_object_iter_key(at),
                    cf_stored_string(json_object_iter_value(at)));
    cf_page_add(self, ". Paths start from the scenario&#39;s folder.</p>\n");
    cf_page_table(self, "File|SHA-256");
    CF_EACH (input, made, "inputs")
        add_input(self, cf_stored_text(input, "path"), json_object_get(input, "sha256"));
    json_t *digests = json_object_get(plan, "inputs");
    for (void *at = json_object_iter(digests); at; at = json_object_iter_next(digests, at))
        add_input(self, json_object_iter_key(at), json_object_iter_value(at));
    cf_page_table_end(self);
}
