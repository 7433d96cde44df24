#include "ecus/names.h"

#include <ctype.h>
#include <fnmatch.h>
#include <string.h>

#include "base/text.h"

/* No name may be one of these: keywords, and macros of the compilers and the usual headers. */
static const char keywords[] =
    " alignas alignof asm auto bool break case char const constexpr continue default defined do"
    " double else enum extern false float for goto if inline int long nullptr register restrict"
    " return short signed sizeof static static_assert struct switch thread_local true typedef"
    " typeof typeof_unqual union unsigned void volatile while linux unix i386 mips complex"
    " noreturn errno stdin stdout stderr NULL EOF NAN INFINITY I BUFSIZ RAND_MAX NDEBUG"
    " BYTE_ORDER BIG_ENDIAN LITTLE_ENDIAN EDOM ERANGE EIO EPERM ";
static const char *const macro_patterns[] = {
    "U@(INT|LONG|LLONG|CHAR|SHRT)*_@(MAX|WIDTH)",
    "@(INT|LONG|LLONG|CHAR|SCHAR|SHRT|SIZE|WCHAR|WINT|PTRDIFF)*_@(MIN|MAX|BIT|WIDTH)",
    "@(FLT|DBL|LDBL|FP|SEEK|EXIT|HUGE|SIG_ATOMIC)_*",
    "M_@(E|LOG*E|LN2|LN10|PI|PI_[24]|[12]_PI|*SQRT*)",
};
/* A type may not be one of these either: what the usual headers declare. */
static const char library_names[] =
    " FILE abort abs access acos alarm asin assert atan atan2 atof atoi atol bsearch calloc cbrt"
    " ceil clock close cos cosh div erf exit exp fabs floor fmax fmin fmod free gamma getc getenv"
    " gets hypot index j0 j1 jn kill labs link log log10 log2 main malloc memchr memcmp memcpy"
    " memmove memset modf nan nice offsetof open pause pipe pow printf putc puts qsort raise rand"
    " random read realloc remainder remove rename rewind rindex rint round scanf select signal sin"
    " sinh sleep sqrt srand strcat strcmp strcpy strlen sync system tan tanh time trunc uint ulong"
    " ushort wait write y0 y1 yn self ";

static bool is_listed(const char *list, const char *name)
{
    const size_t size = strlen(name);
    for (const char *at = list; (at = strstr(at + 1, name));)
        if (at[-1] == ' ' && at[size] == ' ')
            return true;
    return false;
}

static bool is_reserved(const cf_c_names *self, const char *name)
{
    for (size_t i = 0; isupper((unsigned char)*name) && i < CF_COUNT(macro_patterns); i++)
        if (name[strlen(name) - 1] != '_' && !fnmatch(macro_patterns[i], name, FNM_EXTMATCH))
            return true;
    return is_listed(keywords, name) || json_object_get(self->macros, name);
}

/* Punctuation becomes '_', and a character outside ASCII becomes its code point. */
static char *spell(cf_c_names *self, const char *name)
{
    cf_text text = {0};
    cf_text_add(&text, "_", !*name);
    while (*name) {
        uint32_t c;
        const size_t size = cf_utf8_decode(name, &c);
        if (c > 0x7F)
            cf_text_printf(&text, "u%04X", c);
        else
            cf_text_add(&text, isalnum((int)c) ? name : "_", 1);
        name += size ? size : 1;
    }
    char *spelt = cf_arena_copy(&self->arena, text.bytes, text.length);
    cf_text_free(&text);
    return spelt;
}

/* For a name that stands without a prefix. */
static const char *give_safe_start(cf_c_names *self, const char *name)
{
    if (isdigit((unsigned char)*name))
        return cf_arena_printf(&self->arena, "_%s", name);
    if (!fnmatch("@(_[A-Z_]|cf_|CF_|ifc_|IFC_)*", name, FNM_EXTMATCH))
        return cf_arena_printf(&self->arena, "x%s", name);
    return name;
}

/* NAME, NAME_, NAME_2, NAME_3... */
static const char *variant(cf_c_names *self, const char *name, size_t attempt)
{
    if (attempt < 2)
        return attempt ? cf_arena_printf(&self->arena, "%s_", name) : name;
    return cf_arena_printf(&self->arena, "%s_%zu", name, attempt);
}

/* Takes the first variant that is free. The set remembers where to go on for each name. */
static const char *claim(cf_c_names *self, json_t *set, const char *name, bool is_type)
{
    for (size_t attempt = (size_t)json_integer_value(json_object_get(set, name));; attempt++) {
        const char *candidate = variant(self, name, attempt);
        if (json_object_get(set, candidate) || is_reserved(self, candidate) ||
            (is_type && (is_listed(library_names, candidate) || !fnmatch("*_t", candidate, 0))))
            continue;
        json_object_set_new(set, candidate, json_integer(0));
        json_object_set_new(set, name, json_integer((json_int_t)attempt));
        return candidate;
    }
}

/* Names that are identifiers already go in the first of two rounds, so that another's spelling
 * cannot take one. */
static bool is_in_round(cf_c_names *self, const char *name, int round)
{
    return name && (strcmp(spell(self, name), name) != 0) == round;
}

static const char *claim_macro(cf_c_names *self, const char *prefix, const char *name)
{
    const char *whole = cf_arena_printf(&self->arena, "%s%s", prefix, spell(self, name));
    return claim(self, self->macros, whole, false);
}

static void name_macros(cf_c_names *self, const cf_network *network, const cf_code_spec *code)
{
    self->labels = CF_ARENA_NEW(&self->arena, const char *, network->lattice.count);
    self->phases = CF_ARENA_NEW(&self->arena, const char *, network->phase_count);
    self->params = CF_ARENA_NEW(&self->arena, const char *, code->param_count);
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < network->lattice.count; i++)
            if (is_in_round(self, network->lattice.names[i], round))
                self->labels[i] = claim_macro(self, "LABEL_", network->lattice.names[i]);
        for (size_t i = 0; i < network->phase_count; i++)
            if (is_in_round(self, network->phases[i].name, round))
                self->phases[i] = claim_macro(self, "PHASE_", network->phases[i].name);
        for (size_t i = 0; i < code->param_count; i++)
            if (is_in_round(self, code->params[i].name, round))
                self->params[i] = claim_macro(self, "PARAM_", code->params[i].name);
    }
}

static bool is_visible(const cf_ecu_spec *ecu, const cf_topic *topic)
{
    return cf_ecu_is_on_bus(ecu, topic->bus) && !topic->undeclared &&
           (topic->message.length <= CF_FD_MAX_LENGTH || topic->message.is_segmented);
}

static void name_stems(cf_c_names *self, const cf_network *network, const cf_ecu_spec *ecu)
{
    json_t *uses = json_object();
    for (size_t i = 0; i < network->topic_count; i++) {
        const char *name = network->topics[i]->message.name;
        if (is_visible(ecu, network->topics[i]))
            json_object_set_new(uses, name, json_boolean(json_object_get(uses, name)));
    }
    json_t *stems = json_pack("{s:i,s:i,s:i,s:i}", "start", 0, "tick", 0, "frame", 0, "exit", 0);
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < network->topic_count; i++) {
            const cf_topic *topic = network->topics[i];
            if (!is_visible(ecu, topic))
                continue;
            const bool is_shared = json_is_true(json_object_get(uses, topic->message.name));
            const char *name = is_shared ? topic->full_name : topic->message.name;
            if (is_in_round(self, name, round))
                self->topics[i].stem = claim(self, stems, spell(self, name), false);
        }
    }
    json_decref(stems);
    json_decref(uses);
}

void cf_c_names_init(cf_c_names *self, const cf_network *network, const cf_ecu_spec *ecu)
{
    static const char *const prefixes[] = {"on_", "read_", "write_", "MESSAGE_"};

    *self = (cf_c_names){.macros = json_object()};
    self->taken = json_pack("{s:i,s:i,s:i}", "on_start", 0, "on_tick", 0, "on_frame", 0);
    self->topics = CF_ARENA_NEW(&self->arena, cf_topic_names, network->topic_count);
    name_macros(self, network, &ecu->code);
    name_stems(self, network, ecu);

    for (size_t i = 0; i < network->topic_count; i++)
        for (size_t p = 0; self->topics[i].stem && p < CF_COUNT(prefixes); p++)
            json_object_set_new(
                self->taken,
                cf_arena_printf(&self->arena, "%s%s", prefixes[p], self->topics[i].stem),
                json_integer(0));
    for (size_t i = 0; i < network->topic_count; i++)
        if (self->topics[i].stem)
            self->topics[i].type =
                claim(self, self->taken, give_safe_start(self, self->topics[i].stem), true);
}

const char **cf_c_names_fields(cf_c_names *self, const cf_message *message)
{
    const char **fields = CF_ARENA_NEW(&self->arena, const char *, message->signal_count);
    json_t *taken = json_object();
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < message->signal_count; i++) {
            const char *name = message->signals[i].name;
            if (is_in_round(self, name, round))
                fields[i] = claim(self, taken, give_safe_start(self, spell(self, name)), false);
        }
    }
    json_decref(taken);
    return fields;
}

void cf_c_names_free(cf_c_names *self)
{
    json_decref(self->taken);
    json_decref(self->macros);
    cf_arena_free(&self->arena);
}
