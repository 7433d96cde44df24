#include "runner/hunt/reach.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdlib.h>

#include "base/process.h"
#include "ecus/host/library.h"
#include "runner/hunt/probes.h"

/* A call's relocation is 4 bytes before the address that it returns to. */
enum { CALL_BYTES = 4, BLOCKS_AT_ONCE = 4096 };

typedef struct {
    uint64_t *addresses;
    size_t count, capacity;
} block_list;

/* The linker has kept a relocation for each call of the probe. */
static block_list find_blocks(const char *library)
{
    block_list blocks = {0};
    cf_text out = {0}, ignored = {0};
    cf_process_run((const char *[]){"readelf", "--relocs", "--wide", library, NULL}, NULL, &out,
                   &ignored);
    for (char *rest = out.bytes; rest;) {
        const char *line = strsep(&rest, "\n");
        if (!strstr(line, CF_PROBE_OF_BLOCK " ") || strstr(line, "_SLOT") ||
            strstr(line, "_GLOB_DAT"))
            continue;
        CF_RESERVE(blocks.addresses, blocks.capacity, blocks.count + 1);
        blocks.addresses[blocks.count++] = strtoull(line, NULL, 16);
    }
    cf_text_free(&out);
    cf_text_free(&ignored);
    return blocks;
}

/* `lines` says of each "file:line" whether a block there was reached. */
static void add_lines(json_t *lines, const cf_ecu_image *image, const uint8_t *reached,
                      const uint64_t *addresses, size_t count, cf_arena *arena)
{
    cf_argv command = {0};
    cf_argv_add(&command, "addr2line", "-e", image->library, NULL);
    for (size_t i = 0; i < count; i++)
        cf_argv_add(&command, cf_arena_printf(arena, "0x%" PRIx64, addresses[i]), NULL);
    cf_text out = {0}, ignored = {0};
    cf_process_run(command.items, NULL, &out, &ignored);
    char *rest = out.bytes;
    for (size_t i = 0; rest && i < count; i++) {
        const char *line = cf_source_line_name(strsep(&rest, "\n"), arena);
        const uint64_t block = addresses[i] + CALL_BYTES - image->home;
        const bool was_run = block < CF_MAX_CODE_BYTES && (reached[block / 8] >> block % 8 & 1);
        if (line && (was_run || !json_object_get(lines, line)))
            json_object_set_new_nocheck(lines, line, json_boolean(was_run));
    }
    cf_text_free(&out);
    cf_text_free(&ignored);
    free(command.items);
}

static int compare_lines(const void *a, const void *b)
{
    return strverscmp(*(const char *const *)a, *(const char *const *)b);
}

cf_reach cf_reach_measure(const cf_ecu_image *image, const uint8_t *reached, cf_arena *arena)
{
    const block_list blocks = image->library ? find_blocks(image->library) : (block_list){0};
    json_t *lines = json_object();
    for (size_t first = 0; first < blocks.count; first += BLOCKS_AT_ONCE)
        add_lines(lines, image, reached, blocks.addresses + first,
                  blocks.count - first < BLOCKS_AT_ONCE ? blocks.count - first : BLOCKS_AT_ONCE,
                  arena);

    cf_reach reach = {.lines = json_object_size(lines)};
    reach.unreached.items = CF_ARENA_NEW(arena, const char *, reach.lines + 1);
    for (void *at = json_object_iter(lines); at; at = json_object_iter_next(lines, at))
        if (json_is_false(json_object_iter_value(at)))
            reach.unreached.items[reach.unreached.count++] =
                cf_arena_printf(arena, "%s", json_object_iter_key(at));
    qsort(reach.unreached.items, reach.unreached.count, sizeof(char *), compare_lines);
    reach.reached = reach.lines - reach.unreached.count;
    json_decref(lines);
    free(blocks.addresses);
    return reach;
}
