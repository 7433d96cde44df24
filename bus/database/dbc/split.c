/* Cuts a DBC into statements. No fault may swallow a message or a signal unnoticed. */
#include <ctype.h>
#include <string.h>

#include "bus/database/dbc/reader.h"

typedef enum { TO_SEMICOLON, TO_LINE_END, NAME_LINES, COMMENT } extent;

typedef struct {
    const char *word;
    cf_dbc_kind kind;
    extent extent;
} keyword;

static const keyword keywords[] = {
    {"SG_", CF_DBC_SIGNAL, TO_LINE_END},
    {"BO_", CF_DBC_MESSAGE, TO_LINE_END},
    {"BA_", CF_DBC_ATTRIBUTE, TO_SEMICOLON},
    {"CM_", CF_DBC_IGNORED, COMMENT},
    {"VAL_", CF_DBC_VALUES, TO_SEMICOLON},
    {"BU_", CF_DBC_NODES, NAME_LINES},
    {"NS_", CF_DBC_IGNORED, NAME_LINES},
    {"BS_", CF_DBC_IGNORED, TO_LINE_END},
    {"VERSION", CF_DBC_IGNORED, TO_LINE_END},
    {"BO_TX_BU_", CF_DBC_SENDERS, TO_SEMICOLON},
    {"BA_DEF_", CF_DBC_ATTRIBUTE_TYPE, TO_SEMICOLON},
    {"BA_DEF_DEF_", CF_DBC_ATTRIBUTE_DEFAULT, TO_SEMICOLON},
    {"VAL_TABLE_", CF_DBC_VALUE_TABLE, TO_SEMICOLON},
    {"SIG_VALTYPE_", CF_DBC_FLOAT, TO_SEMICOLON},
    {"SG_MUL_VAL_", CF_DBC_MUX_VALUES, TO_SEMICOLON},
};

/* These say nothing of frames. */
static const char *const other_words[] = {
    "BA_REL_",    "BA_DEF_REL_",   "BA_DEF_DEF_REL_",  "SIG_GROUP_",  "EV_",
    "EV_DATA_",   "ENVVAR_DATA_",  "SGTYPE_",          "SGTYPE_VAL_", "BA_DEF_SGTYPE_",
    "BA_SGTYPE_", "SIG_TYPE_REF_", "SIGTYPE_VALTYPE_", "CAT_DEF_",    "CAT_",
    "FILTER",     "NS_DESC_",
};

static size_t blanks(const char *text)
{
    size_t size = 0;
    while (text[size] == ' ' || text[size] == '\t')
        size++;
    return size;
}

static bool is_word_character(char c)
{
    return isalnum((unsigned char)c) || c == '_';
}

static size_t word_size(const char *text)
{
    size_t size = 0;
    while (is_word_character(text[size]))
        size++;
    return size;
}

static const keyword *keyword_at(const char *text)
{
    static const keyword other = {"", CF_DBC_IGNORED, TO_SEMICOLON};
    text += blanks(text);
    const size_t size = word_size(text);
    if (size < 3 || !isupper((unsigned char)*text))
        return NULL;
    for (size_t i = 0; i < CF_COUNT(keywords); i++)
        if (!strncmp(text, keywords[i].word, size) && !keywords[i].word[size])
            return &keywords[i];
    for (size_t i = 0; i < CF_COUNT(other_words); i++)
        if (!strncmp(text, other_words[i], size) && !other_words[i][size])
            return &other;
    return NULL;
}

/* Past a number and the blanks around it; NULL if there is none. */
static const char *after_number(const char *text)
{
    text += blanks(text);
    const size_t digits = strspn(text, "0123456789");
    return digits ? text + digits + blanks(text + digits) : NULL;
}

/* Whether the text holds a signal's "|8@" or a message's "BO_ 256 Name:", even a mistyped one. */
static bool holds_definition(const char *text, const char *end)
{
    for (const char *c = text; c < end; c++) {
        const char *next;
        if (*c == '|' && (next = after_number(c + 1)) && *next == '@')
            return true;
        if ((*c != 'B' && *c != 'b') || (c > text && is_word_character(c[-1])) || !c[1] ||
            !strchr("Oo0", c[1]))
            continue;
        next = after_number(c + 2 + (c[2] == '_'));
        const size_t name = next ? word_size(next) : 0;
        if (name && next[name + blanks(next + name)] == ':')
            return true;
    }
    return false;
}

/* A backslash escapes a quote, but not in a Windows path that ends its statement: "C:\"; */
static bool is_escaped(const char *quote)
{
    if (quote[-1] != '\\')
        return false;
    const char *next = quote + 1 + blanks(quote + 1);
    if (*next == ';')
        next += 1 + blanks(next + 1);
    else if (*next)
        return true;
    return *next && *next != '\n';
}

const char *cf_dbc_closing_quote(const char *opening)
{
    const char *quote = strchrnul(opening + 1, '"');
    while (*quote && is_escaped(quote))
        quote = strchrnul(quote + 1, '"');
    return quote;
}

static bool holds_unquoted_definition(const char *text, const char *end)
{
    for (const char *quote; (quote = memchr(text, '"', (size_t)(end - text)));) {
        if (holds_definition(text, quote))
            return true;
        text = cf_dbc_closing_quote(quote) + 1;
        if (text > end)
            return false;
    }
    return holds_definition(text, end);
}

static char *before_next_keyword(char *text)
{
    char *end = strchrnul(text, '\n');
    while (*end && !keyword_at(end + 1))
        end = strchrnul(end + 1, '\n');
    return end;
}

static char *end_of_comment(cf_dbc_reader *self, char *text)
{
    char *opening = text + strcspn(text, "\"\n;");
    if (*opening == '\n' && !keyword_at(opening + 1))
        opening += strspn(opening, " \t\n");
    if (*opening == '"') {
        char *end = opening + (cf_dbc_closing_quote(opening) - opening);
        end += *end ? 1 + strspn(end + 1, " \t\n") : 0;
        if (*end == ';') {
            const char *second_line = memchr(opening, '\n', (size_t)(end - opening));
            if (second_line && holds_definition(second_line, end))
                cf_builder_warn(self->builder,
                                "this comment holds what looks like a message or a signal; if "
                                "that is meant to count, close the comment before it");
            return end;
        }
    }
    cf_builder_warn(self->builder,
                    "this comment is not one quoted text with a ';' after it; it is ignored");
    return before_next_keyword(text);
}

static char *end_at_semicolon(char *text)
{
    for (bool quoted = false; *text; text++) {
        if (*text == '"' && !(quoted && is_escaped(text)))
            quoted = !quoted;
        else if (!quoted && text[0] == '/' && text[1] == '/')
            text = strchrnul(text, '\n') - 1;
        else if ((*text == ';' && !quoted) || (*text == '\n' && keyword_at(text + 1)))
            break;
    }
    return text;
}

/* Turns a comment into spaces, unless it hides a definition, which has its own checks. */
static bool blank_comment(char *text)
{
    char *end = strncmp(text, "/*", 2) ? NULL : strstr(text + 2, "*/");
    end = end ? end + 2 : *text == '#' || !strncmp(text, "//", 2) ? strchrnul(text, '\n') : NULL;
    if (!end || holds_definition(text, end))
        return false;
    for (; text < end; text++)
        *text = *text == '\n' ? '\n' : ' ';
    return true;
}

/* NS_ lists keywords, and BU_ nodes, on as many lines as they like. */
static char *end_of_names(char *text, bool keywords_too)
{
    char *end = strchrnul(text, '\n');
    while (*end && (keywords_too || !keyword_at(end + 1))) {
        char *next = end + 1;
        while (isalnum((unsigned char)*next) || (*next && strchr("_, \t", *next)) ||
               blank_comment(next))
            next++;
        if (*next && *next != '\n')
            break;
        end = next;
    }
    return end;
}

/* The end of the line, or of a later one that closes its only quote. */
static char *end_of_quoted_line(char *text)
{
    char *end = strchrnul(text, '\n'), *opening = memchr(text, '"', (size_t)(end - text));
    if (!opening || memchr(opening + 1, '"', (size_t)(end - opening - 1)))
        return end;
    char *closing = memchr(end, '"', (size_t)(before_next_keyword(text) - end));
    return closing && !holds_definition(end, closing) ? strchrnul(closing, '\n') : end;
}

/* A list of receivers may go on in the next line. */
static char *end_of_line(char *text)
{
    for (char *end = end_of_quoted_line(text);; end = strchrnul(end + 1, '\n')) {
        const char *last = end - 1;
        while (*last == ' ' || *last == '\t')
            last--;
        if (!*end || keyword_at(end + 1) || (*last != ',' && end[1 + blanks(end + 1)] != ','))
            return end;
    }
}

static void add(cf_dbc_reader *self, cf_dbc_kind kind, const char *text)
{
    const size_t count = self->statement_count;
    if (kind == CF_DBC_BREAK && count && self->statements[count - 1].kind == CF_DBC_BREAK)
        return;
    CF_RESERVE(self->statements, self->statement_capacity, count + 1);
    self->statements[self->statement_count++] = (cf_dbc_statement){kind, text, self->builder->line};
}

static char *cut_statement(cf_dbc_reader *self, const keyword *found, char *text)
{
    text += word_size(text);
    char *end;
    if (found->extent == COMMENT)
        end = end_of_comment(self, text);
    else if (found->extent == TO_SEMICOLON)
        end = end_at_semicolon(text);
    else if (found->extent == NAME_LINES)
        end = end_of_names(text, found->kind == CF_DBC_IGNORED);
    else
        end = end_of_line(text);
    add(self, found->kind, text);

    if (found->kind == CF_DBC_MESSAGE || found->kind == CF_DBC_SIGNAL)
        return end;
    const bool swallows = *end == ';'
                              ? found->extent != COMMENT && holds_unquoted_definition(text, end)
                              : holds_definition(text, end);
    if (*end != ';' || swallows)
        add(self, CF_DBC_BREAK, "");
    if (swallows)
        cf_dbc_warn_of_loss(self,
                            "this statement runs into a message or a signal, which is left out; "
                            "end it before that");
    else if (found->extent == TO_SEMICOLON && *end != ';')
        cf_builder_warn(self->builder,
                        "this statement has no ';'; it is taken to end before the next one");
    return end;
}

static char *cut_other(cf_dbc_reader *self, char *text)
{
    if (text[0] == '/' && text[1] == '*') {
        char *end = strchrnul(text + 2, '*');
        while (*end && end[1] != '/')
            end = strchrnul(end + 1, '*');
        if (!*end)
            cf_builder_error(self->builder, "this comment never ends; close it with */");
        return *end ? end + 1 : end;
    }
    char *end = strchrnul(text, '\n');
    if ((text[0] == '/' && text[1] == '/') || text[0] == '#')
        return end;
    if (holds_definition(text, end))
        cf_dbc_warn_of_loss(self,
                            "this looks like a message or a signal, but is left out; start the "
                            "line with BO_ or SG_, or remove it");
    else
        cf_builder_warn(self->builder, "this line is no DBC statement; it is ignored");
    add(self, CF_DBC_BREAK, "");
    return end;
}

/* The signals of a message that is commented out must not pass to the message before it. */
static bool hides_message(const char *text, const char *end)
{
    const char *word = memmem(text, (size_t)(end - text), "BO_ ", 4);
    return word && holds_definition(word, end);
}

bool cf_dbc_recognises(const char *text)
{
    for (; *text && !keyword_at(text); text += *text == '\n')
        text = strchrnul(text, '\n');
    return *text;
}

void cf_dbc_split(cf_dbc_reader *self, char *at)
{
    size_t count = 0;
    self->builder->line = 1;
    while (*at && self->builder->errors < CF_DATABASE_MAX_ERRORS) {
        if (isspace((unsigned char)*at) || *at == ';') {
            self->builder->line += *at++ == '\n';
            continue;
        }
        if (++count > CF_DATABASE_MAX_ITEMS) {
            cf_builder_error(self->builder, "the file is over the limit of %d statements; split it",
                             CF_DATABASE_MAX_ITEMS);
            return;
        }
        const keyword *found = keyword_at(at);
        char *end = found ? cut_statement(self, found, at) : cut_other(self, at);
        if (!found && hides_message(at, end))
            add(self, CF_DBC_BREAK, "");
        for (; at < end; at++)
            self->builder->line += *at == '\n';
        if (*at) {
            self->builder->line += *at == '\n';
            *at++ = '\0';
        }
    }
}
