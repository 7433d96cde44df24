/* PEAK's symbol files. Each [Name] block is a message, or one page of a multiplexed message. */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/csv.h"
#include "bus/database/format.h"

enum { MAX_ID_RANGE = 4096, MAX_WORDS = 32 };

/* "Key=value" without its comment. A block's first line has the key "[" and its name. */
typedef struct statement {
    const char *key;
    char *value;
    size_t line;
    /* For a block: */
    struct statement *next_page, *last_page;
    bool is_page;
} statement;

/* An enumeration, a signal of {SIGNALS}, or the first block of a name. */
typedef struct entry {
    const char *name;
    struct entry *next; /* with the same hash */
    cf_signal_draft draft;
    bool is_broken;
    statement *block;
    const char *id; /* of that block, as written */
} entry;

typedef struct {
    cf_builder *builder;
    statement *statements;
    size_t count, capacity;
    cf_index enums, signals, blocks;
    bool brs;
} reader;

static entry *look_up(reader *self, cf_index *index, const char *name, bool adds)
{
    uint64_t hash = 0;
    for (const char *c = name; *c; c++)
        hash = (hash ^ (unsigned char)*c) * 0x100000001B3U;
    entry *first = cf_index_get(index, hash), *found = first;
    while (found && strcmp(found->name, name) != 0)
        found = found->next;
    if (found || !adds)
        return found;
    found = CF_ARENA_NEW(&self->builder->scratch, entry, 1);
    *found = (entry){.name = name, .next = first};
    cf_index_put(index, hash, found);
    return found;
}

static bool is(const char *word, const char *wanted)
{
    return !strcasecmp(word, wanted);
}

/* ---- Statements and words ---- */

static char *trim(char *text)
{
    text += strspn(text, " \t");
    for (char *end = strchr(text, '\0'); end > text && isspace((unsigned char)end[-1]);)
        *--end = '\0';
    return text;
}

static bool starts_enum(const char *text)
{
    return !strncasecmp(text, "enum", 4) && text[4] && strchr("= \t", text[4]);
}

/* Blanks the comments of a line, or of an enumeration up to its ')', and returns the end. */
static char *find_end(char *text, size_t *lines)
{
    bool is_open = starts_enum(text), quoted = false;
    for (;; text++) {
        if (!quoted && text[0] == '/' && text[1] == '/')
            memset(text, ' ', strcspn(text, "\n"));
        quoted = *text != '\n' && quoted != (*text == '"');
        is_open &= quoted || *text != ')';
        if (*text != '\n' && *text)
            continue;
        ++*lines;
        if (!*text || !is_open || strchr("[{", text[1]) || starts_enum(text + 1))
            return text;
        *text = ' ';
    }
}

static statement make_statement(char *text, size_t line)
{
    if (*text == '[') {
        char *close = strrchr(text, ']');
        if (close)
            *close = '\0';
        char *name = trim(text + 1), *quote = *name == '"' ? strrchr(++name, '"') : NULL;
        if (quote)
            *quote = '\0';
        return (statement){.key = "[", .value = name, .line = line};
    }
    char *value = starts_enum(text) ? text + 4 : strchrnul(text, '=');
    if (*value)
        *value++ = '\0';
    return (statement){.key = trim(text), .value = trim(value), .line = line};
}

static void split(reader *self, char *text)
{
    for (size_t line = 1; *text && self->count <= CF_DATABASE_MAX_ITEMS;) {
        const size_t first_line = line;
        text += strspn(text, " \t");
        char *end = find_end(text, &line), *next = end + (*end != '\0');
        *end = '\0';
        CF_RESERVE(self->statements, self->capacity, self->count + 2);
        if (*(text = trim(text)))
            self->statements[self->count++] = make_statement(text, first_line);
        text = next;
    }
    if (self->count > CF_DATABASE_MAX_ITEMS)
        cf_builder_error(self->builder, "the file is over the limit of %d statements; split it",
                         CF_DATABASE_MAX_ITEMS);
}

/* Those past the last are "". */
typedef struct {
    const char *items[MAX_WORDS + 4];
} words;

/* Blanks and commas part them, except between quotes, which are dropped. */
static words words_of(reader *self, const char *text)
{
    words found;
    char *next = cf_arena_alloc(&self->builder->scratch, strlen(text) + 1, 1);
    for (size_t i = 0; i < CF_COUNT(found.items); i++) {
        text += strspn(text, " \t,");
        found.items[i] = *text && i < MAX_WORDS ? next : "";
        const char *ends = *text == '/' ? " \t" : " \t,";
        for (bool quoted = false; i < MAX_WORDS && *text && (quoted || !strchr(ends, *text));
             text++) {
            quoted ^= *text == '"';
            if (*text != '"')
                *next++ = *text;
        }
        next += *text != '\0' && i < MAX_WORDS;
    }
    return found;
}

/* Decimal, or hex before an "h". Returns its end, or NULL. */
static const char *scan_whole(const char *text, uint64_t *value)
{
    const size_t digits = strspn(text, "0123456789ABCDEFabcdef");
    const bool is_hex = tolower((unsigned char)text[digits]) == 'h';
    char *end;
    errno = 0;
    *value = strtoull(text, &end, is_hex ? 16 : 10);
    return digits && !errno && end == text + digits ? end + is_hex : NULL;
}

static bool parse_whole(const char *word, uint64_t *value)
{
    const char *end = scan_whole(word, value);
    return end && !*end;
}

/* ---- Enumerations and signals ---- */

static void read_enum(reader *self, char *text)
{
    cf_builder *builder = self->builder;
    char *at = strchrnul(text, '(');
    if (*at)
        *at++ = '\0';
    cf_signal *table =
        &look_up(self, &self->enums, words_of(self, text).items[0], true)->draft.signal;
    size_t most = 1;
    for (const char *c = at; *c; c++)
        most += *c == '=';
    cf_value_name *names = CF_ARENA_NEW(builder->arena, cf_value_name, most);
    *table = (cf_signal){.value_names = names};
    while (*(at += strspn(at, " \t,")) != ')') {
        uint64_t raw;
        const char *end = scan_whole(at + (*at == '-'), &raw);
        char *opening = strchr(at, '"'), *closing = opening ? strchr(opening + 1, '"') : NULL;
        if (!end || end[strspn(end, " \t")] != '=' || !closing) {
            cf_builder_warn(builder, "cannot read all of this enumeration; the rest is ignored");
            return;
        }
        names[table->value_name_count++] = (cf_value_name){
            (int64_t)(*at == '-' ? -raw : raw),
            cf_arena_copy(builder->arena, opening + 1, (size_t)(closing - opening - 1))};
        at = closing + 1;
    }
}

static bool use_enum(reader *self, const char *name, cf_signal *signal)
{
    const entry *found = look_up(self, &self->enums, name, false);
    if (found) {
        signal->value_names = found->draft.signal.value_names;
        signal->value_name_count = found->draft.signal.value_name_count;
    }
    return found;
}

/* Also sets the width, for the types that have one. */
static bool read_type(reader *self, const char *type, cf_signal_draft *draft)
{
    static const struct {
        const char *name;
        unsigned bits;
    } types[] = {{"unsigned", 0}, {"signed", 0}, {"string", 0}, {"raw", 0},
                 {"bit", 1},      {"char", 8},   {"float", 32}, {"double", 64}};
    for (size_t i = 0; i < CF_COUNT(types); i++) {
        if (!strcmp(type, types[i].name)) {
            draft->bits = types[i].bits;
            draft->signal.is_signed = is(type, "signed");
            draft->signal.is_float = types[i].bits >= 32;
            return true;
        }
    }
    return use_enum(self, type, &draft->signal);
}

/* A decimal comma comes from a PC that is set up for one. */
static bool read_real(const char *word, const char *option, double *value)
{
    if (strncmp(word, option, strlen(option)) != 0)
        return true;
    return cf_csv_number(word + strlen(option), value);
}

static bool read_options(reader *self, const char *const *word, cf_signal_draft *draft)
{
    cf_signal *signal = &draft->signal;
    const char *initial = NULL;
    signal->scale = 1;
    for (; **word; word++) {
        signal->big_endian |= !strcmp(*word, "-m");
        if (!strncmp(*word, "/u:", 3))
            signal->unit = *word + 3;
        if (!strncmp(*word, "/d:", 3))
            initial = *word + 3;
        if (!strncmp(*word, "/e:", 3) && !use_enum(self, *word + 3, signal))
            cf_builder_warn(self->builder, "no enumeration is named '%s'; it is ignored",
                            *word + 3);
        if (!read_real(*word, "/f:", &signal->scale) || !read_real(*word, "/o:", &signal->offset))
            return false;
        if (!read_real(*word, "/min:", &signal->minimum) ||
            !read_real(*word, "/max:", &signal->maximum))
            cf_builder_warn(self->builder, "'%s' is no number; it is ignored", *word);
    }
    /* The default is a physical value. */
    if (cf_number_parse(initial, &draft->initial) && (signal->scale != 1 || signal->offset != 0))
        draft->initial = (cf_number){
            .real =
                signal->scale != 0 ? (draft->initial.real - signal->offset) / signal->scale : 0};
    return true;
}

/* "Name TYPE [BITS] OPTIONS" */
static void define_signal(reader *self, const char *text)
{
    const words found = words_of(self, text);
    entry *signal = look_up(self, &self->signals, found.items[0], true);
    signal->draft = (cf_signal_draft){0};
    signal->is_broken =
        !read_type(self, found.items[1], &signal->draft) ||
        (!signal->draft.bits && !parse_whole(found.items[2], &signal->draft.bits)) ||
        !read_options(self, found.items + 2, &signal->draft);
}

/* "Sig=Name START", "Var=Name TYPE START,BITS OPTIONS" or "Mux=Name START,BITS VALUE OPTIONS" */
static cf_signal_draft read_signal(reader *self, const statement *from, uint64_t *page)
{
    const words found = words_of(self, from->value);
    const char *const *word = found.items;
    cf_signal_draft draft = {0};
    bool is_read;
    if (is(from->key, "Sig")) {
        const entry *defined = look_up(self, &self->signals, word[0], false);
        if (!defined)
            cf_builder_spoil(self->builder, "{SIGNALS} has no '%s'; add it there", word[0]);
        is_read = defined && !defined->is_broken;
        draft = is_read ? defined->draft : draft;
        is_read &= parse_whole(word[1], &draft.start);
    } else if (is(from->key, "Var")) {
        is_read = read_type(self, word[1], &draft) && parse_whole(word[2], &draft.start) &&
                  parse_whole(word[3], &draft.bits) && read_options(self, word + 4, &draft);
    } else {
        is_read = parse_whole(word[1], &draft.start) && parse_whole(word[2], &draft.bits) &&
                  parse_whole(word[3], page) && read_options(self, word + 4, &draft);
    }
    if (!is_read)
        cf_builder_spoil(self->builder,
                         "cannot read the type, place or scale of '%s'; write it as "
                         "Var=Name unsigned 0,8 /f:0.5",
                         word[0]);
    draft.signal.name = word[0];
    /* Big-endian bits count from the top of each byte. */
    draft.start ^= draft.signal.big_endian ? 7U : 0;
    return draft;
}

/* ---- Messages ---- */

static bool is_in_block(const statement *at)
{
    return at->key && *at->key != '[' && *at->key != '{';
}

static const statement *find_in_block(const statement *block, const char *key)
{
    for (block++; is_in_block(block); block++)
        if (is(block->key, key))
            return block;
    return NULL;
}

/* From whichever page has it. */
static const statement *find_setting(const statement *block, const char *key)
{
    const statement *found = NULL;
    for (; block && !found; block = block->next_page)
        found = find_in_block(block, key);
    return found;
}

/* Each page repeats its multiplexer, under a name of its own. */
static size_t add_multiplexer(reader *self, cf_signal_draft draft, uint64_t page, cf_index *known)
{
    cf_builder *builder = self->builder;
    const uint64_t key =
        (uint64_t)draft.multiplexer << 40 ^ draft.start << 20 ^ draft.bits << 1 ^
        draft.signal.big_endian ^
        (draft.multiplexer ? draft.signal.mux_ranges->first * 0x9E3779B97F4A7C15U : 0);
    size_t *number = cf_index_get(known, key);
    if (!number) {
        draft.signal.is_multiplexer = true;
        draft.initial = (cf_number){.is_whole = true, .whole = page};
        number = CF_ARENA_NEW(&builder->scratch, size_t, 1);
        *number = cf_builder_add_signal(builder, draft);
        cf_index_put(known, key, number);
    }
    return *number;
}

static void read_page(reader *self, const statement *block, cf_index *multiplexers)
{
    cf_builder *builder = self->builder;
    size_t multiplexer = 0;
    uint64_t page = 0, value = 0;
    /* A Mux line holds for its whole block, and a second one narrows the first. */
    for (int of_multiplexers = 1; of_multiplexers >= 0; of_multiplexers--) {
        for (const statement *at = block + 1; is_in_block(at) && cf_builder_count_item(builder);
             at++) {
            if (of_multiplexers ? !is(at->key, "Mux") : !is(at->key, "Var") && !is(at->key, "Sig"))
                continue;
            builder->line = at->line;
            cf_signal_draft draft = read_signal(self, at, &value);
            cf_builder_put_on_page(builder, &draft, multiplexer, page);
            const size_t number = of_multiplexers
                                      ? add_multiplexer(self, draft, value, multiplexers)
                                      : cf_builder_add_signal(builder, draft);
            if (of_multiplexers && draft.bits) {
                multiplexer = number;
                page = value;
            }
        }
    }
}

static void read_length(reader *self, const statement *block, bool is_fd)
{
    uint64_t longest = 0;
    for (const statement *page = block; page; page = page->next_page) {
        const statement *found = find_in_block(page, "Len");
        uint64_t length = page == block ? CF_CLASSIC_MAX_LENGTH : 0;
        found = found ? found : find_in_block(page, "DLC");
        self->builder->line = (found ? found : page)->line;
        if (found && !parse_whole(found->value, &length))
            cf_builder_spoil(self->builder, "cannot read its length; write it as Len=8");
        longest = length > longest ? length : longest;
    }
    const statement *brs = find_setting(block, "BRS");
    cf_builder_set_length(self->builder, longest, is_fd, brs ? is(brs->value, "True") : self->brs);
}

static void read_message(reader *self, const statement *block, uint64_t id, bool has_8_digits)
{
    cf_builder *builder = self->builder;
    const statement *type = find_setting(block, "Type"), *cycle = find_setting(block, "CycleTime");
    cf_builder_set_id(builder, id, has_8_digits || (type && strcasestr(type->value, "Extended")));
    cf_builder_set_cycle(builder, cycle ? strtod(cycle->value, NULL) / 1e3 : 0);
    read_length(self, block, type && !strncasecmp(type->value, "FD", 2));
    cf_index multiplexers = {0};
    for (const statement *page = block; page; page = page->next_page)
        read_page(self, page, &multiplexers);
    free(multiplexers.slots);
    cf_builder_end(builder);
}

/* "ID=100h", or "ID=100h-10Fh" for a message at each of these identifiers. */
static void read_messages(reader *self, const statement *block)
{
    cf_builder *builder = self->builder;
    const statement *id = find_in_block(block, "ID");
    uint64_t first = 0, last;
    const char *end = id ? scan_whole(id->value, &first) : NULL;
    const bool has_8_digits = end && end - id->value == 9;
    last = first;
    if (end && *(end += strspn(end, " \t")) == '-')
        end = scan_whole(end + 1 + strspn(end + 1, " \t"), &last);
    const bool is_read = end && !*end && first <= last && last - first < MAX_ID_RANGE;
    for (uint64_t i = 0; i <= (is_read ? last - first : 0) && !builder->errors; i++) {
        builder->line = block->line;
        cf_builder_begin(builder, block->value);
        builder->line = (id ? id : block)->line;
        if (!is_read)
            cf_builder_spoil(builder,
                             "cannot read its identifier; write it as ID=100h, or as a range of "
                             "at most %d",
                             MAX_ID_RANGE);
        read_message(self, block, is_read ? first + i : 0, has_8_digits);
    }
}

/* A block with a Mux continues the one before it of its name, unless it has another ID. */
static void link_page(reader *self, statement *block)
{
    entry *known = look_up(self, &self->blocks, block->value, true);
    const statement *id = find_in_block(block, "ID");
    block->is_page = known->block && find_in_block(block, "Mux") &&
                     (!id || (known->id && is(id->value, known->id)));
    if (block->is_page) {
        known->block->last_page->next_page = block;
    } else {
        known->block = block;
        known->id = id ? id->value : NULL;
    }
    known->block->last_page = block;
}

static bool is_known_in_block(const char *key)
{
    static const char *const keys[] = {"ID",        "Type",    "Len",         "DLC",
                                       "BRS",       "Var",     "Sig",         "Mux",
                                       "CycleTime", "Timeout", "MinInterval", "Color"};
    for (size_t i = 0; i < CF_COUNT(keys); i++)
        if (is(key, keys[i]))
            return true;
    return false;
}

static void read_definitions(reader *self)
{
    const char *section = "";
    bool in_block = false;
    for (statement *at = self->statements; at < self->statements + self->count; at++) {
        self->builder->line = at->line;
        if (*at->key == '{') {
            section = at->key;
            in_block = false;
        } else if (*at->key == '[') {
            in_block = true;
            link_page(self, at);
        } else if (is(at->key, "Enum")) {
            read_enum(self, at->value);
        } else if (!in_block && is(section, "{SIGNALS}") && is(at->key, "Sig")) {
            define_signal(self, at->value);
        } else if (!in_block && !*section && is(at->key, "BRS")) {
            self->brs = is(at->value, "True");
        } else if (in_block ? !is_known_in_block(at->key)
                            : *section && !is(section, "{VIRTUALVARS}")) {
            cf_builder_warn(self->builder, "canflow does not know this line; it is ignored");
            /* A signal has a place, and so a comma; a lost [Name] has its bracket. */
            if (strchr(at->value, ',') || strchr(at->key, ']') || is_known_in_block(at->key))
                cf_builder_lose_name(self->builder);
        }
    }
}

static void read_sym(cf_builder *builder, char *text)
{
    reader self = {.builder = builder, .brs = true};
    split(&self, text);
    if (!builder->errors)
        read_definitions(&self);
    for (size_t i = 0; i < self.count && !builder->errors; i++)
        if (*self.statements[i].key == '[' && !self.statements[i].is_page)
            read_messages(&self, &self.statements[i]);
    free(self.statements);
    free(self.enums.slots);
    free(self.signals.slots);
    free(self.blocks.slots);
}

static bool recognises(const char *text)
{
    for (; *(text += strspn(text, " \t\n")); text = strchrnul(text, '\n'))
        if (!strncasecmp(text, "FormatVersion=", 14) || !strncmp(text, "{SENDRECEIVE}", 13))
            return true;
    return false;
}

const cf_database_format cf_database_sym = {"sym", CF_DATABASE_MAX_TEXT, recognises, read_sym};
