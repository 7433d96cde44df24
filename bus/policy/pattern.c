#include "bus/policy/pattern.h"

#include <fnmatch.h>
#include <string.h>

bool cf_is_pattern(const char *text)
{
    return strpbrk(text, "*?[");
}

static bool fits(const cf_message *message, const char *pattern)
{
    if (!strcmp(pattern, message->name) || !fnmatch(pattern, message->name, 0))
        return true;
    /* "*11" is meant for SAS11, and not for 0x311. */
    if (!*pattern || !strchr("0123456789?[", *pattern))
        return false;
    char digits[9];
    snprintf(digits, sizeof digits, "%0*X", message->flags & CF_FRAME_EXTENDED ? 8 : 3,
             message->id);
    return !fnmatch(pattern, digits, FNM_CASEFOLD);
}

bool cf_topic_matches(const cf_topic *self, const cf_network *network, const char *pattern)
{
    const char *bus = network->buses[self->bus].name;
    const size_t size = strlen(bus);
    if (!strncmp(pattern, bus, size) && pattern[size] == '.')
        pattern += size + 1;
    else if (!strncmp(pattern, "*.", 2) && fits(&self->message, pattern + 2))
        return true;
    return fits(&self->message, pattern);
}
