#include <fnmatch.h>
#include <string.h>

#include "tests/harness/suite.h"

static bool matches_any(char *patterns, const char *full_name)
{
    for (const char *pattern; (pattern = strsep(&patterns, ":"));)
        if (fnmatch(pattern, full_name, 0) == 0)
            return true;
    return false;
}

bool test_filter_accepts(const char *filter, const char *full_name)
{
    cf_text copy = {0};
    cf_text_printf(&copy, "%s", filter);
    char *negative = copy.bytes;
    char *positive = strsep(&negative, "-");
    const bool accepted =
        (!*positive || matches_any(positive, full_name)) && !matches_any(negative, full_name);
    cf_text_free(&copy);
    return accepted;
}
