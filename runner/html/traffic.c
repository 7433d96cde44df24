/* Latency, bus load and the table of messages. */
#include "runner/html/page.h"

#include <math.h>

enum { MAX_RECEIVERS = 4 };

static const char *const counts[][2] = {{"sent", ">Sent"},
                                        {"refused", ">Refused"},
                                        {"released", ">Released"},
                                        {"dropped", ">Dropped"},
                                        {"pending", ">Pending"}};
static const char *const percentiles[] = {"min", "p50", "p99", "max"};

static double share(double value, double whole)
{
    return whole > 0 ? fmin(100 * value / whole, 100) : 0;
}

static void add_latency(cf_page *self, const cf_view *view, double longest_us)
{
    const json_t *latency = json_object_get(view->summary, "latency_us");
    double at[CF_COUNT(percentiles)];
    cf_page_row(self);
    cf_page_cell(self, view->mode);
    for (size_t i = 0; i < CF_COUNT(percentiles); i++) {
        cf_page_number(self, json_object_get(latency, percentiles[i]));
        at[i] = share(cf_stored_number(latency, percentiles[i]), longest_us);
    }
    cf_page_add(self,
                "<td class='lane'><svg height='14' class='via'><rect width='%.2f%%' height='14' "
                "opacity='.25'/><rect width='%.2f%%' height='14' opacity='.35'/><rect "
                "width='%.2f%%' height='14'/></svg>",
                at[3], at[2], at[1]);
}

void cf_page_latency(cf_page *self)
{
    cf_page_section(self, "latency", "Latency");
    double longest_us = 0;
    CF_EACH_VIEW (view, self)
        longest_us =
            fmax(longest_us, cf_stored_number(json_object_get(view->summary, "latency_us"), "max"));
    cf_page_add(self, "<p class='note'>Over all frames, from the write to %s.%s</p>\n",
                cf_stored_is(self->chief, "timing", "measured") ? "the delivery, as measured"
                                                                : "the end of the frame, simulated",
                self->subject->kind == CF_SUBJECT_RUN ? " canflow compare runs every mode." : "");
    cf_page_table(self,
                  "Mode|>min \u00B5s|>p50 \u00B5s|>p99 \u00B5s|>max \u00B5s|p50, p99 and max");
    CF_EACH_VIEW (view, self)
        if (view->summary)
            add_latency(self, view, longest_us);
    cf_page_table_end(self);
    if (self->subject->kind == CF_SUBJECT_COMPARISON)
        cf_page_plot(self, "latency.svg", "Latency by mode");
}

static void add_load(cf_page *self, const char *mode, const json_t *bus)
{
    const double load = cf_stored_number(bus, "load");
    cf_page_row(self);
    cf_page_add(self, "<td>%s<td>%s<td class='n'>%.9g", cf_stored_text(bus, "name"), mode,
                cf_stored_number(bus, "bitrate") / 1000);
    cf_page_number(self, json_object_get(bus, "frames"));
    cf_page_add(self,
                "<td class='n'>%.2f<td class='lane'><svg height='14' class='via'><rect "
                "width='%.2f%%' height='14'/></svg>",
                100 * load, share(load, 1));
}

void cf_page_load(cf_page *self)
{
    cf_page_section(self, "load", "Bus load");
    cf_page_table(self, "Bus|Mode|>kbit/s|>Frames|>Load %|0 to 100%");
    for (size_t bus = 0; bus < cf_stored_length(self->chief, "buses"); bus++)
        CF_EACH_VIEW (view, self)
            if (view->summary)
                add_load(self, view->mode, cf_stored_item(view->summary, "buses", bus));
    cf_page_table_end(self);
}

static void add_receivers(cf_page *self, json_t *counts)
{
    size_t shown = 0;
    cf_page_add(self, "<td>");
    for (void *at = json_object_iter(counts); at && shown < MAX_RECEIVERS;
         at = json_object_iter_next(counts, at))
        cf_page_add(self, "%s%s&nbsp;(%.0f)", shown++ ? ", " : "", json_object_iter_key(at),
                    json_number_value(json_object_iter_value(at)));
    if (json_object_size(counts) > shown)
        cf_page_add(self, " and %zu more", json_object_size(counts) - shown);
}

static bool has_forgeries(const json_t *summary)
{
    CF_EACH (message, summary, "messages")
        if (json_object_size(json_object_get(message, "rejected")) ||
            json_object_size(json_object_get(message, "forged")))
            return true;
    return false;
}

void cf_page_message_cells(cf_page *self, const json_t *message)
{
    const char *id =
        json_is_integer(json_object_get(message, "id"))
            ? cf_arena_printf(&self->arena, "0x%0*zX", cf_stored_flag(message, "extended") ? 8 : 3,
                              cf_stored_count(message, "id"))
            : "";
    cf_page_add(self, "<td>%s<td>%s<td class='name'>%s<td>%s", cf_stored_text(message, "bus"), id,
                cf_page_message(message, "full_name", "name"),
                cf_page_label(self, json_object_get(message, "label")));
}

static void add_message(cf_page *self, const json_t *message, const bool *shows_count,
                        bool shows_forgeries)
{
    const json_t *latency = json_object_get(message, "latency_us");
    cf_page_row(self);
    cf_page_message_cells(self, message);
    for (size_t i = 0; i < CF_COUNT(counts); i++)
        if (shows_count[i])
            cf_page_number(self, cf_stored_count(message, counts[i][0]) || !i
                                     ? json_object_get(message, counts[i][0])
                                     : NULL);
    add_receivers(self, json_object_get(message, "delivered"));
    add_receivers(self, json_object_get(message, "withheld"));
    cf_page_number(self, json_object_get(latency, "p50"));
    cf_page_number(self, json_object_get(latency, "max"));
    if (shows_forgeries) {
        add_receivers(self, json_object_get(message, "rejected"));
        add_receivers(self, json_object_get(message, "forged"));
    }
}

void cf_page_messages(cf_page *self)
{
    cf_page_section(self, "messages", "Messages");
    cf_page_name_chief(self);
    cf_page_table(self, "Bus|ID|Message|Label");
    bool shows_count[CF_COUNT(counts)] = {true};
    for (size_t i = 0; i < CF_COUNT(counts); i++) {
        CF_EACH (message, self->chief, "messages")
            shows_count[i] |= cf_stored_count(message, counts[i][0]) > 0;
        if (shows_count[i])
            cf_page_headings(self, counts[i][1]);
    }
    cf_page_headings(self, "Delivered to|Withheld from|>p50 \u00B5s|>max \u00B5s");
    const bool shows_forgeries = has_forgeries(self->chief);
    if (shows_forgeries)
        cf_page_headings(self, "Rejected by|From a raw node to");
    CF_EACH (message, self->chief, "messages")
        add_message(self, message, shows_count, shows_forgeries);
    cf_page_table_end(self);
}
