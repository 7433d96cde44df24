#include "runner/start/proposals.h"

#include <ctype.h>
#include <fnmatch.h>
#include <string.h>

#include "runner/start/quote.h"

enum { MAX_SHOWN = 3 };

const char *const cf_proposed_tags[] = {"location", "identity", "odometer", "occupant", "driving"};

/* Globs for a name in lower case, with a space before, between and after its words. Words alone
 * would mislead: most positions are a pedal's, and most lats a lateral acceleration. */
static const char *const patterns[CF_PROPOSED_TAGS][24] = {
    {"*latitud*",   "*longitude*",  "*altitude*",   "* gps*",
     "* gnss*",     "* geo *",      "* ecef *",     "* nav* dest*",
     "* waypoint*", " position ",   " location ",   " lat ",
     " lon ",       " lng ",        "* veh pos*",   "* vehicle position *",
     "* ego pos*",  "* nav* pos*",  "* pos* lat *", "* pos* lon *",
     "* loc lat*",  "* loc long *", "*breitengrad*"},
    {"* vin *", "* vehicle ident*", "*fahrgestell*", "* imei *", "* iccid *", "* phone number *",
     "* phone book *", "* driver id *", "* key id *", "* serial number *"},
    {"* odo *", "*odomet*", "*odomtr*", "*mileage*", "*kilometerstand*", "* total* dist*"},
    {"*occup*", "*seatbelt*", "* seat belt*", "* belt sw*", "* belt stat*", "*buckle*", "* gurt*",
     "* passenger det*", "* passenger pres*", "* driver pres*"},
    {"* veh speed*", "* veh spd*", "* vehicle speed*", "* vehicle spd*", "* whl spd*",
     "* wheel speed*", "* wheel spd*", " speed ", "* steer* angle*", "* sas angle*", "* yaw rate*",
     "* pedal pos*", "* brake press*", "* lat accel*", "* long accel*", "*radgeschw*"},
};

static bool starts_word(const unsigned char *at)
{
    return !isalpha(at[-1]) != !isalpha(*at) ||
           (isupper(*at) && (islower(at[-1]) || islower(at[1])));
}

static bool suggests(const char *name, size_t tag)
{
    cf_text words = {0};
    cf_text_add(&words, " ", 1);
    for (const unsigned char *at = (const unsigned char *)name; *at; at++) {
        if (words.bytes[words.length - 1] != ' ' && (!isalnum(*at) || starts_word(at)))
            cf_text_add(&words, " ", 1);
        if (isalnum(*at))
            cf_text_add(&words, &(char){(char)tolower(*at)}, 1);
    }
    if (words.bytes[words.length - 1] != ' ')
        cf_text_add(&words, " ", 1);
    bool is_match = false;
    for (size_t i = 0; !is_match && i < CF_COUNT(patterns[tag]) && patterns[tag][i]; i++)
        is_match = !fnmatch(patterns[tag][i], words.bytes, 0);
    cf_text_free(&words);
    return is_match;
}

static void propose(cf_proposals *self, size_t tag, const cf_message *message, const char *bus)
{
    cf_arena arena = {0};
    const char *reasons = "";
    size_t count = 0;
    for (size_t i = 0; i < message->signal_count; i++)
        if (suggests(message->signals[i].name, tag) && ++count <= MAX_SHOWN)
            reasons = cf_arena_printf(&arena, "%s%s %s", reasons, count > 1 ? "," : "  #",
                                      cf_quote(message->signals[i].name, &arena));
    if (count || suggests(message->name, tag)) {
        cf_text_printf(
            &self->rules[tag], "  # - {messages: [%s], %slabel: [%s]}%s%s\n",
            cf_quote(message->name, &arena),
            bus ? cf_arena_printf(&arena, "bus: %s, ", cf_quote(bus, &arena)) : "",
            cf_proposed_tags[tag], reasons,
            count > MAX_SHOWN ? cf_arena_printf(&arena, " and %zu more", count - MAX_SHOWN) : "");
        self->counts[tag]++;
    }
    cf_arena_free(&arena);
}

void cf_proposals_add(cf_proposals *self, const cf_database *database, const char *bus)
{
    for (size_t tag = 0; tag < CF_PROPOSED_TAGS; tag++)
        for (size_t i = 0; i < database->message_count; i++)
            propose(self, tag, &database->messages[i], bus);
}

void cf_proposals_write(const cf_proposals *self, cf_text *out)
{
    const char *heading = "  # Guessed from names, so some are wrong and some missing. Remove the "
                          "# to confirm one.\n";
    for (size_t tag = 0; tag < CF_PROPOSED_TAGS; tag++) {
        if (self->counts[tag]) {
            cf_text_printf(out, "%s%s", heading, self->rules[tag].bytes);
            heading = "";
        }
    }
}

void cf_proposals_free(cf_proposals *self)
{
    for (size_t tag = 0; tag < CF_PROPOSED_TAGS; tag++)
        cf_text_free(&self->rules[tag]);
}
