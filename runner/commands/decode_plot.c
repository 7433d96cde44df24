#include "runner/commands/decode_plot.h"

#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "base/file.h"
#include "base/path.h"
#include "base/suggest.h"
#include "bus/signal_reader.h"
#include "runner/output/out_file.h"
#include "runner/output/plot.h"
#include "runner/output/series.h"

enum { MAX_DRAWN = 16, ROW_PIXELS = 140, EDGE_PIXELS = 82, WIDTH_PIXELS = 1100 };

typedef struct {
    const cf_message *message;
    cf_signal_reader reader;
    size_t choice; /* which --signal it is drawn for */
    cf_series series;
    double low, high;
} curve;

typedef struct {
    size_t first, end; /* of the curves */
    unsigned channel;
    bool has_come, has_several_channels;
} curves_of_message;

struct cf_decode_plot {
    const cf_database *database;
    const cf_arguments *arguments;
    cf_diag *diag;
    const char *path, *format;
    curve *curves;
    size_t count, capacity;
    curves_of_message *by_message;
    bool has_begun;
    int64_t first_ns;
    uint64_t end_ns;
    cf_arena arena;
};

/* ---- Choosing ---- */

static const char *choice_at(const cf_decode_plot *self, size_t index)
{
    return cf_arguments_get_nth(self->arguments, "--signal", index);
}

static bool fits(const char *pattern, const cf_message *message, const cf_signal *signal)
{
    cf_text name = {0};
    cf_text_printf(&name, "%s.%s", message->name, signal->name);
    const bool does = !strcmp(pattern, signal->name) || !fnmatch(pattern, signal->name, 0) ||
                      (strchr(pattern, '.') && !fnmatch(pattern, name.bytes, 0));
    cf_text_free(&name);
    return does;
}

/* The first --signal that fits, or SIZE_MAX. Without any, all are candidates. */
static size_t find_choice(const cf_decode_plot *self, const cf_message *message,
                          const cf_signal *signal)
{
    for (size_t i = 0; choice_at(self, i); i++)
        if (fits(choice_at(self, i), message, signal))
            return i;
    return choice_at(self, 0) ? SIZE_MAX : 0;
}

static void choose(cf_decode_plot *self)
{
    self->by_message = CF_ARENA_NEW(&self->arena, curves_of_message, self->database->message_count);
    for (size_t m = 0; m < self->database->message_count; m++) {
        const cf_message *message = &self->database->messages[m];
        self->by_message[m].first = self->count;
        for (size_t i = 0; i < message->signal_count; i++) {
            const cf_signal *signal = &message->signals[i];
            const bool is_number =
                !signal->is_opaque && cf_signal_extent(signal) <= CF_FD_MAX_LENGTH;
            const size_t choice = is_number ? find_choice(self, message, signal) : SIZE_MAX;
            if (choice == SIZE_MAX)
                continue;
            CF_RESERVE(self->curves, self->capacity, self->count + 1);
            self->curves[self->count++] = (curve){message, cf_signal_reader_make(signal), choice,
                                                  .low = INFINITY, .high = -INFINITY};
        }
        self->by_message[m].end = self->count;
    }
}

static cf_status check_choice(const cf_decode_plot *self, const char *pattern)
{
    for (size_t i = 0; i < self->count; i++)
        if (fits(pattern, self->curves[i].message, self->curves[i].reader.signal))
            return CF_OK;
    const char *dot = strrchr(pattern, '.');
    cf_suggestion suggestion = {.typed = dot ? dot + 1 : pattern};
    for (size_t m = 0; m < self->database->message_count; m++)
        for (size_t i = 0; i < self->database->messages[m].signal_count; i++)
            cf_suggestion_offer(&suggestion, self->database->messages[m].signals[i].name);
    return cf_diag_error(self->diag, CF_NOWHERE, "'%s' matches no signal of the database; %s",
                         pattern,
                         cf_suggestion_text(&suggestion, "`canflow dbc --json` lists them"));
}

static const char *find_format(const char *path)
{
    static const char *const formats[] = {"svg", "png", "gp"};
    for (size_t i = 0; i < CF_COUNT(formats); i++)
        if (!strcasecmp(cf_path_ending(path), formats[i]))
            return formats[i];
    return NULL;
}

cf_status cf_decode_plot_open(cf_decode_plot **self, const cf_database *database,
                              const cf_arguments *arguments, cf_diag *diag)
{
    const char *path = cf_arguments_get(arguments, "--plot");
    *self = NULL;
    if (!path && cf_arguments_get(arguments, "--signal"))
        return cf_diag_error(diag, CF_NOWHERE,
                             "--signal chooses what to draw; add --plot FILE.svg");
    if (!path)
        return CF_OK;
    if (!find_format(path))
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "its ending tells the plot's format; use .svg, .png or .gp");
    cf_decode_plot *plot = cf_alloc(1, sizeof *plot);
    *plot = (cf_decode_plot){database, arguments, diag, path, .format = find_format(path)};
    cf_status status = cf_out_file_check(path, arguments->operands.items[0], NULL, diag);
    choose(plot);
    for (size_t i = 0; status == CF_OK && choice_at(plot, i); i++)
        status = check_choice(plot, choice_at(plot, i));
    if (status != CF_OK)
        return cf_decode_plot_close(plot, status);
    *self = plot;
    return CF_OK;
}

/* ---- Reading ---- */

void cf_decode_plot_add(cf_decode_plot *self, const cf_log_entry *entry, const cf_message *message,
                        const uint8_t *data, unsigned length)
{
    self->first_ns = self->has_begun ? self->first_ns : entry->time_ns;
    self->has_begun = true;
    const uint64_t time_ns =
        entry->time_ns > self->first_ns ? (uint64_t)entry->time_ns - (uint64_t)self->first_ns : 0;
    self->end_ns = time_ns > self->end_ns ? time_ns : self->end_ns;
    if (!message || (entry->frame.flags & CF_FRAME_REMOTE))
        return;
    curves_of_message *own = &self->by_message[message - self->database->messages];
    own->has_several_channels |= own->has_come && own->channel != entry->channel;
    own->has_come = true;
    own->channel = entry->channel;
    for (size_t i = own->first; i < own->end; i++) {
        curve *of = &self->curves[i];
        uint64_t bits;
        if (cf_signal_read(&of->reader, data, length, &bits))
            cf_series_add(&of->series, time_ns, cf_signal_value_of(of->reader.signal, bits));
    }
}

/* ---- Drawing ---- */

static void find_extremes(curve *self)
{
    for (size_t i = 0; i < self->series.count; i++) {
        self->low = fmin(self->low, self->series.stretches[i].lowest.value);
        self->high = fmax(self->high, self->series.stretches[i].highest.value);
    }
}

/* Those that the user chose, in that order; or else those that change, if any does. */
static size_t pick(cf_decode_plot *self, const curve **drawn)
{
    bool needs_change = false;
    for (size_t i = 0; i < self->count; i++) {
        find_extremes(&self->curves[i]);
        needs_change |= !choice_at(self, 0) && self->curves[i].high > self->curves[i].low;
    }
    size_t count = 0;
    for (size_t choice = 0; !choice || choice_at(self, choice); choice++) {
        bool has_come = false, is_chosen = false;
        for (const curve *at = self->curves; at && at < self->curves + self->count; at++) {
            is_chosen |= at->choice == choice;
            if (at->choice != choice || !at->series.count || (needs_change && at->high == at->low))
                continue;
            has_come = true;
            if (count++ < MAX_DRAWN)
                drawn[count - 1] = at;
        }
        if (is_chosen && !has_come && choice_at(self, choice))
            cf_diag_warn(self->diag, CF_NOWHERE, "the log has no value of '%s', so it is not drawn",
                         choice_at(self, choice));
    }
    if (count > MAX_DRAWN)
        cf_diag_warn(self->diag, CF_NOWHERE,
                     "only %d of %zu signals are drawn; choose with --signal", MAX_DRAWN, count);
    return count < MAX_DRAWN ? count : MAX_DRAWN;
}

static void add_point(cf_text *text, cf_sample point)
{
    cf_text_printf(text, "%.15g %.15g\n", (double)point.time_ns / 1e9, point.value);
}

/* The line is of steps, so it needs only the changes and its end. */
static void add_points(cf_text *text, const cf_series *series)
{
    double before = NAN;
    for (size_t i = 0; i < series->count; i++) {
        cf_sample points[CF_STRETCH_POINTS];
        for (size_t k = 0, count = cf_stretch_points(&series->stretches[i], points); k < count;
             k++) {
            if (points[k].value != before || (i + 1 == series->count && k + 1 == count))
                add_point(text, points[k]);
            before = points[k].value;
        }
    }
    cf_text_printf(text, "\n\n");
}

static void describe(cf_decode_plot *self, cf_plot *plot, const curve *of, size_t number)
{
    cf_arena *arena = &self->arena;
    const cf_signal *signal = of->reader.signal;
    const char *unit = *signal->unit ? cf_arena_printf(arena, " (%s)", signal->unit) : "";
    const double span = of->high > of->low ? of->high - of->low : fabs(of->low) * 0.2 + 2;
    const bool is_whole = !signal->is_float && signal->scale == floor(signal->scale);
    cf_plot_set_text(plot, cf_arena_printf(arena, "title_%zu", number),
                     cf_arena_printf(arena, "%s.%s%s: from %.9g to %.9g", of->message->name,
                                     signal->name, unit, of->low, of->high));
    cf_plot_set_number(plot, cf_arena_printf(arena, "low_%zu", number), of->low);
    cf_plot_set_number(plot, cf_arena_printf(arena, "high_%zu", number), of->high);
    cf_plot_set_number(plot, cf_arena_printf(arena, "step_%zu", number),
                       fmax(cf_tick_step(span, 5), is_whole));
    if (self->by_message[of->message - self->database->messages].has_several_channels)
        cf_diag_warn(self->diag, CF_NOWHERE,
                     "%s comes on several channels, which its line mixes; keep one with --only",
                     of->message->name);
}

static cf_status draw(cf_decode_plot *self)
{
    const curve *drawn[MAX_DRAWN];
    const size_t count = pick(self, drawn);
    const char *log = self->arguments->operands.items[0];
    if (!count)
        return cf_diag_error(self->diag, CF_IN_FILE(log),
                             "it has no value to draw; check that the database is its bus's");
    cf_plot plot = {.script = "plots/signals.gp",
                    .stem = "signals",
                    .width = WIDTH_PIXELS,
                    .height = EDGE_PIXELS + ROW_PIXELS * (count > 1 ? (unsigned)count : 2)};
    cf_plot_set_text(&plot, "heading", basename(log));
    cf_plot_set_number(&plot, "count", (double)count);
    cf_plot_set_number(&plot, "height", plot.height);
    cf_plot_set_number(&plot, "end_s", self->end_ns ? (double)self->end_ns / 1e9 : 1);
    for (size_t i = 0; i < count; i++)
        describe(self, &plot, drawn[i], i + 1);
    cf_text_printf(&plot.variables, "$points << END\n");
    for (size_t i = 0; i < count; i++)
        add_points(&plot.variables, &drawn[i]->series);
    cf_text_printf(&plot.variables, "END\n");

    cf_text image = {0};
    cf_status status = cf_plot_export(&plot, self->format, &image, self->diag);
    if (status == CF_OK)
        status = cf_file_write(self->path, image.bytes, image.length, self->diag);
    cf_text_free(&image);
    return status;
}

cf_status cf_decode_plot_close(cf_decode_plot *self, cf_status status)
{
    if (!self)
        return status;
    status = status == CF_OK ? draw(self) : status;
    for (size_t i = 0; i < self->count; i++)
        free(self->curves[i].series.stretches);
    free(self->curves);
    cf_arena_free(&self->arena);
    free(self);
    return status;
}
