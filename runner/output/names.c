#include "runner/output/names.h"

#include <inttypes.h>

#include "base/text.h"
#include "runner/output/stored.h"

const char *cf_names_word(const json_t *names, size_t most, cf_arena *arena)
{
    const size_t count = json_array_size(names);
    cf_text text = {0};
    cf_text_printf(&text, "%s", count ? "" : "nothing");
    for (size_t i = 0; i < count && i < most; i++)
        cf_text_printf(&text, "%s%s", i ? ", " : "", cf_stored_string(json_array_get(names, i)));
    if (count > most)
        cf_text_printf(&text, " and %zu more", count - most);
    const char *copy = cf_arena_copy(arena, text.bytes, text.length);
    cf_text_free(&text);
    return copy;
}

const char *cf_names_fit(const json_t *names, size_t width, cf_arena *arena)
{
    size_t count = 0;
    for (size_t used = 0; count < json_array_size(names); count++)
        if ((used += json_string_length(json_array_get(names, count)) + 2) > width && count)
            break;
    return cf_names_word(names, count, arena);
}

const char *cf_count_word(uint64_t count, const char *noun, cf_arena *arena)
{
    return cf_arena_printf(arena, "%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
}
