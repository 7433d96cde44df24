#include "runner/scenario/cflags.h"

#include <ctype.h>
#include <fnmatch.h>
#include <string.h>

typedef struct {
    const char *text;
    cf_cflag_kind kind;
} rule;

static const rule with_value[] = {
    {"-D", CF_CFLAG_MACRO},        {"-U", CF_CFLAG_MACRO},       {"-I", CF_CFLAG_FOLDER},
    {"-isystem", CF_CFLAG_FOLDER}, {"-iquote", CF_CFLAG_FOLDER}, {"-idirafter", CF_CFLAG_FOLDER},
    {"-include", CF_CFLAG_FILE},   {"-imacros", CF_CFLAG_FILE},
};

/* The first that matches counts, and a flag that matches none is refused. */
static const rule patterns[] = {
    {"-std=+([a-z0-9:+])", CF_CFLAG_DIALECT},
    {"-f?(no-)?(un)signed-char", CF_CFLAG_DIALECT},
    {"-W*([-a-zA-Z0-9+=_#])", CF_CFLAG_HARMLESS},
    {"-@(w|pedantic?(-errors)|pipe|O?([0-3sg])|g?(gdb)?([1-3]))", CF_CFLAG_HARMLESS},
    {"-f@(PIC|pic|wrapv|no-strict-aliasing|no-common|@(function|data)-sections)",
     CF_CFLAG_HARMLESS},
    {"-f*@(plugin|profile|coverage|branch-prob|module|sanitize|xray|lto|syntax-only|preprocessed|"
     "pch|dump|list|file|path|dir|visibility|use-ld|offload|embed|compare-debug)*",
     CF_CFLAG_REFUSED},
    {"-m@(llvm|16|32|x32|odule*)", CF_CFLAG_REFUSED},
    {"-@([fm]+([-a-zA-Z0-9+=_,])|O@(fast|z)|pthread|ansi|trigraphs)", CF_CFLAG_UNPROVABLE},
};

cf_cflag cf_cflag_next(const cf_argv *words, size_t *at)
{
    const char *word = words->items[(*at)++];
    for (const rule *next = with_value; next < with_value + CF_COUNT(with_value); next++) {
        if (strncmp(word, next->text, strlen(next->text)) != 0)
            continue;
        const char *value = word + strlen(next->text);
        if (*value == '-') /* another flag, such as -include-pch or -I- */
            break;
        if (!*value && *at < words->count)
            value = words->items[(*at)++];
        return (cf_cflag){*value ? next->kind : CF_CFLAG_REFUSED, next->text, value};
    }
    for (const rule *next = patterns; next < patterns + CF_COUNT(patterns); next++)
        if (!fnmatch(next->text, word, FNM_EXTMATCH))
            return (cf_cflag){next->kind, word, ""};
    return (cf_cflag){CF_CFLAG_REFUSED, word, ""};
}

static const char *take_word(const char *at, cf_text *word)
{
    for (char quote = 0; *at && (quote || !isspace((unsigned char)*at)); at++) {
        const bool escapes =
            *at == '\\' && at[1] && (!quote || (quote == '"' && strchr("\"\\$`", at[1])));
        if (escapes)
            cf_text_add(word, ++at, 1);
        else if (*at == quote)
            quote = 0;
        else if (!quote && (*at == '"' || *at == '\''))
            quote = *at;
        else
            cf_text_add(word, at, 1);
    }
    return at;
}

void cf_cflags_split(const char *command, cf_argv *words, cf_arena *arena)
{
    for (const char *at = command; *(at += strspn(at, " \t\n\v\f\r"));) {
        cf_text word = {0};
        cf_text_add(&word, "", 0);
        at = take_word(at, &word);
        cf_argv_add(words, cf_arena_copy(arena, word.bytes, word.length), NULL);
        cf_text_free(&word);
    }
}
