/* What only an audit's page has: raw nodes, and worst-case latencies. */
#include "runner/html/page.h"

#include <math.h>

enum { NAMES_SHOWN = 12 };

void cf_page_raw_nodes(cf_page *self)
{
    static const char *const lists[] = {"hears", "hears_above_clearance", "forges"};
    if (!cf_stored_length(self->chief, "raw_nodes"))
        return;
    cf_page_section(self, "raw", "Raw nodes");
    cf_page_table(self, "Node|Hears|Above its clearance|Can forge");
    CF_EACH (node, self->chief, "raw_nodes") {
        cf_page_row(self);
        cf_page_cell(self, cf_stored_text(node, "name"));
        for (size_t i = 0; i < CF_COUNT(lists); i++) {
            cf_page_add(self, "<td class='name'>");
            cf_page_names(self, json_object_get(node, lists[i]), NAMES_SHOWN);
        }
    }
    cf_page_table_end(self);
}

static void add_time(cf_page *self, const json_t *time_us)
{
    cf_page_add(self, "<td class='n'>");
    if (json_is_number(time_us))
        cf_page_add(self, "%.0f", ceil(json_number_value(time_us)));
}

void cf_page_bounds(cf_page *self)
{
    cf_page_section(self, "messages", "Messages");
    cf_page_table(self, "Bus|ID|Message|Label|>Worst case \u00B5s|>Deadline \u00B5s|Note");
    CF_EACH (message, self->chief, "messages") {
        cf_page_row(self);
        cf_page_message_cells(self, message);
        add_time(self, json_object_get(message, "worst_case_us"));
        add_time(self, json_object_get(message, "deadline_us"));
        if (*cf_stored_text(message, "no_bound"))
            cf_page_add(self, "<td>no bound: %s", cf_stored_text(message, "no_bound"));
        else
            cf_page_cell(self, json_is_false(json_object_get(message, "meets_deadline"))
                                   ? "may miss its deadline"
                                   : "");
    }
    cf_page_table_end(self);
}
