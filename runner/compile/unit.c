#include "runner/compile/unit.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/path.h"
#include "ecus/header.h"
#include "runner/compile/cache.h"
#include "runner/output/assets.h"

/* Puts texts, by their paths, in an entry of the cache, unless they are there already. */
static cf_status publish(const char *kind, const cf_argv *paths_and_texts, const char **directory,
                         cf_arena *arena, cf_diag *diag)
{
    const char *const *items = paths_and_texts->items;
    cf_text key = {0};
    for (size_t i = 0; i < paths_and_texts->count; i++)
        cf_cache_key_add(&key, items[i]);
    cf_cache_entry entry;
    cf_status status = cf_cache_open(&entry, kind, &key, arena, diag);
    cf_text_free(&key);
    *directory = entry.directory;

    if (status == CF_OK && !cf_cache_is_fresh(&entry)) {
        cf_cache_basis basis = {0};
        for (size_t i = 0; status == CF_OK && i < paths_and_texts->count; i += 2) {
            const char *path = cf_cache_path(&entry, items[i]);
            status = cf_directory_make(cf_path_beside(path, "", arena), diag);
            if (status == CF_OK)
                status = cf_file_write(path, items[i + 1], strlen(items[i + 1]), diag);
            cf_argv_add(&basis.files, path, NULL);
        }
        if (status == CF_OK)
            status = cf_cache_seal(&entry, &basis, diag);
        cf_cache_basis_free(&basis);
    }
    cf_cache_close(&entry);
    return status;
}

cf_status cf_unit_unpack_library(const char **directory, cf_arena *arena, cf_diag *diag)
{
    cf_argv files = {0};
    for (const cf_asset *asset = cf_assets; asset->path; asset++)
        if (!strncmp(asset->path, "ifc/", 4) || !strncmp(asset->path, "ecus/", 5))
            cf_argv_add(&files, asset->path, asset->text, NULL);
    const cf_status status = publish("library", &files, directory, arena, diag);
    free(files.items);
    return status;
}

static void add_alias(cf_argv *files, const char *name, cf_arena *arena)
{
    const char *path = cf_arena_printf(arena, "%s.gen.h", name);
    for (size_t i = 0; i < files->count; i += 2)
        if (!strcmp(files->items[i], path))
            return;
    cf_argv_add(files, path, "#include <ecu.gen.h>\n", NULL);
}

static bool uses_source(const cf_ecu_spec *ecu, const char *path)
{
    for (size_t i = 0; i < ecu->code.sources.count; i++)
        if (!strcmp(ecu->code.sources.items[i], path))
            return true;
    return false;
}

/* The user's macros are made the first lines of the source, so they can do no more than it can.
 * ecu.h has had the C library choose its features by then, so that choice is opened again. */
static const char *write_macros(const cf_recipe *recipe, cf_arena *arena)
{
    cf_text text = {0};
    cf_text_printf(&text, "#pragma GCC system_header\n#undef _FEATURES_H\n#undef _DEFAULT_SOURCE\n"
                          "#undef _POSIX_SOURCE\n#undef _POSIX_C_SOURCE\n#undef _ATFILE_SOURCE\n");
    for (size_t i = 0; i < recipe->flags.count; i++) {
        const char *flag = recipe->flags.items[i], *macro = flag + 2;
        const int head = (int)strcspn(macro, "=");
        if (flag[1] == 'D' || flag[1] == 'U')
            cf_text_printf(&text, "#undef %.*s\n", (int)strcspn(macro, "(="), macro);
        if (flag[1] == 'D')
            cf_text_printf(&text, "#define %.*s %s\n\n", head, macro,
                           macro[head] ? macro + head + 1 : "1");
    }
    const char *kept = cf_arena_copy(arena, text.bytes, text.length);
    cf_text_free(&text);
    return kept;
}

/* Gives the name of the header that has the source's macros. */
static const char *add_macros(cf_argv *files, const cf_recipe *recipe, cf_arena *arena)
{
    const char *text = write_macros(recipe, arena);
    for (size_t i = 0; i < files->count; i += 2)
        if (!strcmp(files->items[i + 1], text))
            return files->items[i];
    cf_argv_add(files, cf_arena_printf(arena, "ecu.macros%zu.h", files->count / 2), text, NULL);
    return files->items[files->count - 2];
}

static void add_source_flags(cf_argv *flags, const cf_recipe *recipe, const char *macros)
{
    cf_argv_add(flags, "-include", macros, NULL);
    for (size_t i = 0; i < recipe->flags.count; i++) {
        const char *flag = recipe->flags.items[i];
        const bool is_for_other_language =
            !strncmp(flag, "-std=", 5) && !strstr(flag, "++") == (recipe->kind == CF_SOURCE_CXX);
        if (flag[1] != 'D' && flag[1] != 'U' && !is_for_other_language)
            cf_argv_add(flags, flag, NULL);
    }
}

/* The header is ecu.gen.h. It also goes by the name of each source file, and of each ECU that is
 * built from one of them, so that one source can serve several ECUs. */
static cf_status publish_header(cf_unit *self, const cf_scenario *scenario, const char **directory,
                                cf_arena *arena, cf_diag *diag)
{
    cf_text header = {0};
    cf_header_generate(&header, &scenario->network, self->ecu, &self->names);
    cf_argv files = {0};
    cf_argv_add(&files, "ecu.gen.h", header.bytes, NULL);
    const char **macros = CF_ARENA_NEW(arena, const char *, self->sources.count);
    for (size_t i = 0; i < self->sources.count; i++) {
        macros[i] = add_macros(&files, &self->ecu->code.recipes[i], arena);
        add_alias(&files, cf_path_stem(self->sources.items[i], arena), arena);
        for (size_t e = 0; e < scenario->ecu_count; e++)
            if (uses_source(&scenario->ecus[e], self->sources.items[i]))
                add_alias(&files, scenario->ecus[e].name, arena);
    }
    const cf_status status = publish("header", &files, directory, arena, diag);
    self->source_flags = CF_ARENA_NEW(arena, cf_argv, self->sources.count);
    for (size_t i = 0; status == CF_OK && i < self->sources.count; i++)
        add_source_flags(&self->source_flags[i], &self->ecu->code.recipes[i],
                         cf_arena_printf(arena, "%s/%s", *directory, macros[i]));
    free(files.items);
    cf_text_free(&header);
    return status;
}

static cf_status prepare(cf_unit *self, const cf_scenario *scenario, const cf_ecu_spec *ecu,
                         cf_mode mode, const char *library_directory, cf_arena *arena,
                         cf_diag *diag)
{
    static const char *const mode_flags[CF_MODE_COUNT] = {
        "-DIFC_MODE=IFC_OFF", "-DIFC_MODE=IFC_DYNAMIC", "-DIFC_MODE=IFC_STATIC",
        "-DIFC_MODE=IFC_GHOST"};

    *self = (cf_unit){.ecu = ecu, .sources = ecu->code.sources};
    cf_c_names_init(&self->names, &scenario->network, ecu);
    if (ecu->code.shipped) {
        self->sources = (cf_names){CF_ARENA_NEW(arena, const char *, 1), 1};
        self->sources.items[0] =
            cf_arena_printf(arena, "%s/ecus/shipped/%s.c", library_directory, ecu->code.shipped);
    }
    const char *header_directory;
    const cf_status status = publish_header(self, scenario, &header_directory, arena, diag);
    if (status != CF_OK)
        return status;
    self->header = cf_arena_printf(arena, "%s/ecu.gen.h", header_directory);

    cf_argv_add(&self->flags, "-std=gnu11", "-Werror=implicit-function-declaration",
                "-Werror=incompatible-pointer-types", "-Werror=int-conversion", NULL);
    self->c_flag_count = self->flags.count;
    /* These folders are searched before the user's, and ecu.h comes before their first line, so no
     * header or macro of theirs can change it. */
    cf_argv_add(&self->flags, "-fPIC", "-ffp-contract=off", "-fwrapv", "-fno-strict-aliasing",
                mode_flags[ecu->principal.raw ? CF_MODE_OFF : mode], "-DIFC_WATCH", "-DIFC_NO_INIT",
                "-iquote", header_directory, "-iquote", library_directory, "-I", header_directory,
                "-I", library_directory,
                cf_arena_printf(arena, "-fmacro-prefix-map=%s/=", library_directory),
                "-fno-builtin-malloc", "-fno-builtin-realloc", "-fno-builtin-aligned_alloc",
                "-include", cf_arena_printf(arena, "%s/ecus/ecu.h", library_directory), NULL);
    return CF_OK;
}

cf_status cf_units_prepare(cf_units *self, const cf_scenario *scenario, cf_mode mode, cf_diag *diag)
{
    *self = (cf_units){.count = scenario->ecu_count};
    self->items = CF_ARENA_NEW(&self->arena, cf_unit, self->count);
    const char *library = NULL;
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < self->count; i++) {
        if (!cf_ecu_has_source(&scenario->ecus[i]))
            continue;
        if (!library)
            status = cf_unit_unpack_library(&library, &self->arena, diag);
        if (status == CF_OK)
            status = prepare(&self->items[i], scenario, &scenario->ecus[i], mode, library,
                             &self->arena, diag);
    }
    return status;
}

void cf_units_free(cf_units *self)
{
    for (size_t i = 0; i < self->count; i++) {
        cf_c_names_free(&self->items[i].names);
        free(self->items[i].flags.items);
        for (size_t s = 0; s < self->items[i].sources.count; s++)
            free(self->items[i].source_flags[s].items);
    }
    cf_arena_free(&self->arena);
}
