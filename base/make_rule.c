#include "base/make_rule.h"

#include <string.h>

#include "base/file.h"

enum { MAX_RULE_BYTES = 1 << 24 };

cf_status cf_make_rule_read(const char *path, cf_argv *files, cf_arena *arena, cf_diag *diag)
{
    cf_text rule = {0}, word = {0};
    const cf_status status = cf_file_read(path, MAX_RULE_BYTES, &rule, diag);
    const char *at = status == CF_OK ? strchr(rule.bytes, ':') : NULL;
    while (at && *at && (*at != '\n' || at[-1] == '\\')) {
        at++;
        const bool is_escaped =
            (at[0] == '\\' && (at[1] == ' ' || at[1] == '#')) || (at[0] == '$' && at[1] == '$');
        at += is_escaped;
        if (is_escaped || (*at && !strchr(" \n", *at) && strncmp(at, "\\\n", 2) != 0)) {
            cf_text_add(&word, at, 1);
        } else if (word.length) {
            cf_argv_add(files, cf_arena_copy(arena, word.bytes, word.length), NULL);
            word.length = 0;
        }
    }
    cf_text_free(&rule);
    cf_text_free(&word);
    return status == CF_OK ? CF_OK : CF_ENVIRONMENT;
}
