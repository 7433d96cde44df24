#include "runner/start/assessment.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/path.h"
#include "bus/policy/network.h"
#include "runner/output/names.h"
#include "runner/start/census.h"
#include "runner/start/proposals.h"
#include "runner/start/quote.h"

enum { MAX_NAME = 40, MAX_COPY_BYTES = 256 << 20, MAX_UNDECLARED = 100, LIST_WIDTH = 150 };

typedef struct {
    const char *name;
    const char *file, *cluster; /* NULL for a channel that no database fits */
    cf_database database;
    bool has_fd;
    json_t *nodes, *replayed; /* sets of names */
} bus;

typedef struct {
    cf_assessment *out;
    bus buses[CF_MAX_BUSES];
    size_t bus_count;
    cf_text replays, undeclared; /* entries for `ecus`, and comments for `messages` */
    json_t *undeclared_names;
    cf_arena *arena;
    cf_diag *diag;
} planner;

static void say(planner *self, const char *format, ...) CF_PRINTF(2, 3);
static void say(planner *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf_printable(&self->out->findings, format, arguments);
    va_end(arguments);
    cf_text_add(&self->out->findings, "\n", 1);
}

static const char *quote(planner *self, const char *name)
{
    return cf_quote(name, self->arena);
}

/* The file's path in the scenario, or NULL after an error. A very large one stays where it is. */
static const char *adopt(planner *self, const char *path)
{
    struct stat file;
    if (stat(path, &file) == 0 && S_ISREG(file.st_mode) && file.st_size > MAX_COPY_BYTES) {
        char *real = realpath(path, NULL);
        const char *whole = cf_arena_printf(self->arena, "%s", real ? real : path);
        free(real);
        return whole;
    }
    if (!strcmp(path, "-") || (stat(path, &file) == 0 && !S_ISREG(file.st_mode))) {
        cf_diag_add(self->diag, CF_ERROR, CF_IN_FILE(path),
                    "each run reads this again; save it as a plain file");
        return NULL;
    }
    const char *name = basename(path);
    bool is_taken = !strcmp(name, "scenario.yaml") || !cf_is_printable(name);
    for (size_t i = 0; i < self->out->copies.count; i++)
        is_taken |= !strcmp(name, basename(self->out->copies.items[i]));
    if (is_taken) {
        cf_diag_add(
            self->diag, CF_ERROR, CF_IN_FILE(path),
            "its copy cannot have this name, which is another file's or not text; rename it");
        return NULL;
    }
    cf_argv_add(&self->out->copies, path, NULL);
    return name;
}

/* ---- Buses ---- */

static bool has_bus(const planner *self, const char *name)
{
    for (size_t i = 0; i < self->bus_count; i++)
        if (!strcmp(self->buses[i].name, name))
            return true;
    return false;
}

static bus *add_bus(planner *self, const char *hint, const char *path)
{
    if (self->bus_count == CF_MAX_BUSES) {
        cf_diag_add(self->diag, CF_ERROR, CF_IN_FILE(path),
                    "this makes over %d buses; give fewer files", CF_MAX_BUSES);
        return NULL;
    }
    char *stem = cf_arena_printf(self->arena, "%s%.*s", isalpha((unsigned char)*hint) ? "" : "bus",
                                 MAX_NAME, hint);
    for (char *at = stem; *at; at++)
        *at = isalnum((unsigned char)*at) ? *at : '_';
    const char *name = stem;
    for (unsigned number = 2; has_bus(self, name); number++)
        name = cf_arena_printf(self->arena, "%s_%u", stem, number);
    self->buses[self->bus_count] =
        (bus){.name = name, .nodes = json_object(), .replayed = json_object()};
    return &self->buses[self->bus_count++];
}

static void enter_names(json_t *set, cf_names names)
{
    for (size_t i = 0; i < names.count; i++)
        json_object_set_new(set, names.items[i], json_true());
}

static void describe_bus(planner *self, bus *one)
{
    const char *nobody = cf_arena_printf(self->arena, "%s_others", one->name);
    for (size_t i = 0; i < one->database.message_count; i++) {
        const cf_message *message = &one->database.messages[i];
        one->has_fd |= (message->flags & CF_FRAME_FD) != 0;
        enter_names(one->nodes, message->senders.count ? message->senders : (cf_names){&nobody, 1});
        for (size_t s = 0; s < message->signal_count; s++)
            enter_names(one->nodes, message->signals[s].receivers);
    }
}

/* Without the words that all the databases' names begin with: car_body.dbc beside car_chassis.dbc
 * is "body". */
static const char *own_name(planner *self, const char *path, const cf_arguments *arguments)
{
    const char *stem = cf_path_stem(path, self->arena), *other;
    size_t common = cf_arguments_get_nth(arguments, "--dbc", 1) ? strlen(stem) : 0;
    for (size_t n = 0; (other = cf_arguments_get_nth(arguments, "--dbc", n)); n++)
        while (common && (stem[common - 1] != '_' || strncmp(stem, basename(other), common) != 0))
            common--;
    return stem + common;
}

/* A bus for each of its clusters. */
static cf_status add_database(planner *self, const char *path, const cf_arguments *arguments)
{
    cf_database whole;
    const char *file = adopt(self, path), *chosen = cf_arguments_get(arguments, "--cluster");
    cf_status status =
        file ? cf_database_load(&whole, path, self->arena, self->diag) : CF_BAD_INPUT;
    if (status == CF_OK)
        status = cf_database_select(&whole, chosen, CF_IN_FILE(path), self->arena, self->diag);
    if (status != CF_OK)
        return status;
    if (!whole.message_count)
        return cf_diag_error(self->diag, CF_IN_FILE(path),
                             "it has no messages; give another database");
    const bool is_split = !chosen && whole.clusters.count > 1;
    for (size_t i = 0; status == CF_OK && i < (is_split ? whole.clusters.count : 1); i++) {
        const char *cluster = is_split ? whole.clusters.items[i] : chosen;
        cf_database part = whole;
        if (is_split)
            status = cf_database_select(&part, cluster, CF_IN_FILE(path), self->arena, self->diag);
        if (status != CF_OK || !part.message_count)
            continue;
        bus *one = add_bus(self, cluster ? cluster : own_name(self, path, arguments), path);
        if (!one)
            return CF_BAD_INPUT;
        one->file = file;
        one->cluster = cluster;
        one->database = part;
        describe_bus(self, one);
    }
    return status;
}

/* ---- Logs ---- */

static const char *digits_of(planner *self, const cf_census_entry *entry)
{
    return cf_arena_printf(self->arena, "%0*" PRIX32, entry->flags ? 8 : 3, entry->id);
}

static void propose_message(planner *self, const bus *on, const cf_census_entry *entry)
{
    const char *digits = digits_of(self, entry);
    const char *name = cf_arena_printf(self->arena, "%s.Unknown_%s", on->name, digits);
    if (json_object_get(self->undeclared_names, name))
        return;
    json_object_set_new(self->undeclared_names, name, json_true());
    unsigned length = 0;
    for (unsigned i = 0; i <= CF_FD_MAX_LENGTH; i++)
        length = entry->by_length[i] > entry->by_length[length] ? i : length;
    if (json_object_size(self->undeclared_names) <= MAX_UNDECLARED)
        cf_text_printf(&self->undeclared, "  # %s: {id: 0x%s, %slength: %u%s, label: []}  # %s\n",
                       name, digits, entry->flags ? "extended: true, " : "", length,
                       length > CF_CLASSIC_MAX_LENGTH ? ", fd: true" : "",
                       cf_count_word(entry->frames, "frame", self->arena));
}

/* Takes the reference of `names`. */
static void say_list(planner *self, const char *heading, json_t *names)
{
    if (json_array_size(names))
        say(self, "  %s: %s", heading, cf_names_fit(names, LIST_WIDTH, self->arena));
    json_decref(names);
}

/* Its identifier, if another message has its name. */
static const char *name_alone(planner *self, const bus *on, const cf_message *message)
{
    for (size_t i = 0; i < on->database.message_count; i++)
        if (&on->database.messages[i] != message &&
            !strcmp(on->database.messages[i].name, message->name))
            return cf_arena_printf(self->arena, "%0*" PRIX32,
                                   message->flags & CF_FRAME_EXTENDED ? 8 : 3, message->id);
    return message->name;
}

static void place_channel(planner *self, const cf_census_channel *channel, bus *on)
{
    const cf_census_fit fit = cf_census_compare(channel, &on->database, self->arena);
    json_t *undeclared = json_array(), *wrong = json_array();
    for (size_t i = 0; i < channel->count; i++) {
        const cf_message *message = fit.messages[i];
        if (!message) {
            json_array_append_new(undeclared, json_string(digits_of(self, channel->entries[i])));
            propose_message(self, on, channel->entries[i]);
            continue;
        }
        json_object_set_new(on->replayed, name_alone(self, on, message), json_true());
        if (cf_census_wrong_length(channel->entries[i], message))
            json_array_append_new(wrong, json_string(message->name));
    }
    on->has_fd |= channel->has_fd;
    say(self, "  It is replayed on bus '%s'%s.", on->name,
        on->file ? "" : ", which has no database");
    say_list(self, "Undeclared, so public until you label them", undeclared);
    say_list(self, "Of another length than declared, so perhaps other messages", wrong);
}

static void show_fits(planner *self, const char *log, const cf_census_channel *channel)
{
    say(self, "%s, channel %s: %s of %s", log, channel->name,
        cf_count_word(channel->frames, "frame", self->arena),
        cf_count_word(channel->count, "identifier", self->arena));
    for (const bus *one = self->buses; one < self->buses + self->bus_count; one++) {
        if (!one->file)
            continue;
        const cf_census_fit fit = cf_census_compare(channel, &one->database, self->arena);
        say(self, "  %s%s%s declares %zu of %zu identifiers, and %" PRIu64 "%% of the frames",
            one->file, one->cluster ? ", cluster " : "", one->cluster ? one->cluster : "",
            fit.identifiers, channel->count, 100 * fit.frames / channel->frames);
    }
}

/* The best fit first, and a bus takes one channel of a log. A lone channel needs no fit. */
static void match_channels(planner *self, const cf_census *census, bus **chosen)
{
    uint64_t *scores = CF_ARENA_NEW(self->arena, uint64_t, census->count * self->bus_count);
    const size_t count = census->count * self->bus_count;
    for (size_t i = 0; i < count; i++) {
        const cf_census_fit fit =
            cf_census_compare(&census->channels[i / self->bus_count],
                              &self->buses[i % self->bus_count].database, self->arena);
        scores[i] = 2 * (fit.frames - fit.wrong_length) + fit.wrong_length + (count == 1);
    }
    for (uint64_t taken = 0;;) {
        size_t best = count;
        for (size_t i = 0; i < count; i++)
            if (!chosen[i / self->bus_count] && !(taken & CF_BIT(i % self->bus_count)) &&
                scores[i] > (best < count ? scores[best] : 0))
                best = i;
        if (best == count)
            return;
        chosen[best / self->bus_count] = &self->buses[best % self->bus_count];
        taken |= CF_BIT(best % self->bus_count);
    }
}

static bool has_node(const planner *self, const char *name)
{
    for (size_t i = 0; i < self->bus_count; i++)
        if (json_object_get(self->buses[i].nodes, name))
            return true;
    return false;
}

static cf_status add_log(planner *self, const char *path, size_t number)
{
    cf_census census;
    const char *file = adopt(self, path), *buses = "", *channels = "";
    const cf_status status =
        file ? cf_census_take(&census, path, self->arena, self->diag) : CF_BAD_INPUT;
    if (status != CF_OK)
        return status;
    bus **chosen = CF_ARENA_NEW(self->arena, bus *, census.count);
    match_channels(self, &census, chosen);
    for (size_t i = 0; i < census.count; i++) {
        const cf_census_channel *channel = &census.channels[i];
        if (!chosen[i] && !(chosen[i] = add_bus(self, channel->name, path)))
            return CF_BAD_INPUT;
        show_fits(self, basename(path), channel);
        place_channel(self, channel, chosen[i]);
        buses = cf_arena_printf(self->arena, "%s%s%s", buses, i ? ", " : "", chosen[i]->name);
        channels = cf_arena_printf(self->arena, "%s%s%s: %s", channels, i ? ", " : "",
                                   quote(self, channel->name), chosen[i]->name);
    }
    const char *name = number ? cf_arena_printf(self->arena, "log%zu", number + 1) : "log";
    while (has_node(self, name))
        name = cf_arena_printf(self->arena, "%s_", name);
    cf_text_printf(&self->replays,
                   "  %s:\n    buses: [%s]\n    replay: {file: %s, channels: {%s}}\n", name, buses,
                   quote(self, file), channels);
    return CF_OK;
}

/* ---- The scenario ---- */

static void write_buses(planner *self, cf_text *out)
{
    cf_text_printf(out,
                   "\n# Neither a database nor a log need say how fast its bus is, so check this.\n"
                   "buses:\n");
    for (const bus *one = self->buses; one < self->buses + self->bus_count; one++) {
        cf_text_printf(out, "  %s: {", one->name);
        if (one->file)
            cf_text_printf(out, "dbc: %s, ", quote(self, one->file));
        if (one->cluster)
            cf_text_printf(out, "cluster: %s, ", quote(self, one->cluster));
        cf_text_printf(out, "bitrate: 500k%s}\n", one->has_fd ? ", data_bitrate: 2M" : "");
    }
}

static void write_labels(planner *self, cf_text *out)
{
    cf_proposals proposals = {0};
    for (const bus *one = self->buses; one < self->buses + self->bus_count; one++)
        cf_proposals_add(&proposals, &one->database, self->bus_count > 1 ? one->name : NULL);
    cf_text_printf(
        out, "\n# Label what matters, by message or by signal. The rest is public.\nlabels:\n");
    cf_proposals_write(&proposals, out);
    json_t *counts = json_array();
    for (size_t tag = 0; tag < CF_PROPOSED_TAGS; tag++)
        if (proposals.counts[tag])
            json_array_append_new(
                counts, json_sprintf("%s (%s)", cf_proposed_tags[tag],
                                     cf_count_word(proposals.counts[tag], "message", self->arena)));
    if (json_array_size(counts))
        say(self, "Labels proposed in comments, to confirm: %s",
            cf_names_word(counts, CF_PROPOSED_TAGS, self->arena));
    else
        say(self, "No name suggests a label, so label what matters yourself.");
    json_decref(counts);
    cf_proposals_free(&proposals);
}

static void write_undeclared(planner *self, cf_text *out)
{
    const size_t count = json_object_size(self->undeclared_names);
    if (!count)
        return;
    cf_text_printf(
        out,
        "\n# No database describes these, so they are public whatever they hold. Find out, and\n"
        "# declare each with its label. Or give default_label every tag, and label what is "
        "public.\nmessages:\n%s",
        self->undeclared.bytes);
    if (count > MAX_UNDECLARED)
        cf_text_printf(out, "  # and %zu more\n", count - MAX_UNDECLARED);
}

/* A database may have a thousand messages with no cycle time. They get a tenth of 500 kbit/s. */
static size_t quiet_period_ms(const bus *one)
{
    enum { STEP_MS = 100, FRAMES_A_STEP = 37 };
    size_t count = 0;
    for (size_t i = 0; i < one->database.message_count; i++)
        count += !one->database.messages[i].cycle_ns;
    return STEP_MS * (count / FRAMES_A_STEP + 1);
}

static void write_nodes(planner *self, cf_text *out)
{
    json_t *seen = json_object(), *shared = json_object();
    cf_text_printf(
        out, "\n# Each node sends and receives what its database says, and is cleared for that.\n"
             "# To clear one for less, or to give it its code, add it to `ecus`.\nrestbus:\n");
    for (const bus *one = self->buses; one < self->buses + self->bus_count; one++) {
        if (!one->file)
            continue;
        cf_text_printf(out, "  - bus: %s\n    nodes: [", one->name);
        cf_quote_keys(out, one->nodes, "\n            ");
        if (json_object_size(one->replayed)) {
            cf_text_printf(out, "]\n    replayed: [");
            cf_quote_keys(out, one->replayed, "\n               ");
        }
        cf_text_printf(out, "]\n    default_every: %zums  # for messages with no cycle time\n",
                       quiet_period_ms(one));
        for (void *at = json_object_iter(one->nodes); at;
             at = json_object_iter_next(one->nodes, at)) {
            const char *name = json_object_iter_key(at);
            if (json_object_get(seen, name) && !cf_database_is_placeholder(name))
                json_object_set_new(shared, name, json_true());
            json_object_set_new(seen, name, json_true());
        }
    }
    if (json_object_size(shared)) {
        cf_text names = {0};
        cf_quote_keys(&names, shared, " ");
        cf_text_printf(
            out,
            "  # These are in several lists, so each is one ECU that joins those buses:\n"
            "  # %s\n",
            names.bytes);
        say(self, "In several databases, so taken to join their buses: %s", names.bytes);
        cf_text_free(&names);
    }
    json_decref(seen);
    json_decref(shared);
}

static void write_scenario(planner *self, cf_text *out)
{
    cf_text_printf(
        out,
        "# A vehicle, as its databases and logs describe it. Confirm its labels, then ask:\n"
        "#   canflow audit scenario.yaml --label location --to ECU\n"
        "# A file with `include: scenario.yaml` can add claims and change nothing here.\n"
        "canflow: 1\n%s\n"
        "# A label is a set of these tags. Data may flow to any label that has all of "
        "its tags.\nlattice:\n  tags: [",
        self->replays.length ? "" : "duration: 2s\n");
    for (size_t tag = 0; tag < CF_PROPOSED_TAGS; tag++)
        cf_text_printf(out, "%s%s", tag ? ", " : "", cf_proposed_tags[tag]);
    cf_text_printf(out, "]\n");
    write_buses(self, out);
    write_labels(self, out);
    write_undeclared(self, out);
    write_nodes(self, out);
    if (self->replays.length)
        cf_text_printf(out, "\necus:\n%s", self->replays.bytes);
}

cf_status cf_assessment_make(cf_assessment *self, const cf_arguments *arguments, cf_arena *arena,
                             cf_diag *diag)
{
    planner plan = {.out = self, .undeclared_names = json_object(), .arena = arena, .diag = diag};
    cf_status status = CF_OK;
    const char *path;
    for (size_t n = 0; status == CF_OK && (path = cf_arguments_get_nth(arguments, "--dbc", n)); n++)
        status = add_database(&plan, path, arguments);
    for (size_t n = 0; status == CF_OK && (path = cf_arguments_get_nth(arguments, "--log", n)); n++)
        status = add_log(&plan, path, n);
    if (status == CF_OK)
        write_scenario(&plan, &self->scenario);
    for (size_t i = 0; i < plan.bus_count; i++) {
        json_decref(plan.buses[i].nodes);
        json_decref(plan.buses[i].replayed);
    }
    json_decref(plan.undeclared_names);
    cf_text_free(&plan.replays);
    cf_text_free(&plan.undeclared);
    return status;
}
