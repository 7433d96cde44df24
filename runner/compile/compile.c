#include "runner/compile/compile.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/make_rule.h"
#include "runner/compile/cache.h"
#include "runner/compile/skipped.h"

enum { MAX_FILE = 1 << 28 };

typedef struct {
    cf_toolchain *tools;
    const cf_unit *unit;
    cf_argv flags; /* those that the options ask for */
    cf_cache_entry entry;
    cf_cache_basis basis;
    cf_argv objects;
    cf_argv attempt; /* more flags, for one compilation */
} job;

static void add_option_flags(cf_argv *flags, cf_code_options options, const char *const *more)
{
    if (options.sanitize)
        cf_argv_add(flags, "-O1", "-fsanitize=address,undefined", "-fno-sanitize=vptr",
                    "-fno-sanitize-recover=all", "-fno-omit-frame-pointer", NULL);
    if (options.coverage)
        cf_argv_add(flags, "-O0", "--coverage", NULL);
    if (options.debug)
        cf_argv_add(flags, "-O0", "-g3", NULL);
    for (; more && *more; more++)
        cf_argv_add(flags, *more, NULL);
}

/* Flags that zero stack variables and put errors in macros at the user's line. */
static void add_own_flags(job *self)
{
    cf_toolchain *tools = self->tools;
    cf_toolchain_probe(tools);
    if (tools->clang || tools->gcc >= 12)
        cf_argv_add(&self->flags, "-ftrivial-auto-var-init=zero", NULL);
    else
        cf_diag_warn(tools->diag, self->unit->ecu->place,
                     "%s cannot zero stack variables, so this ECU's may hold its own older data; "
                     "set CANFLOW_CC to clang, or to gcc 12 or later",
                     tools->compiler);
    if (tools->clang && tools->clang < 16)
        cf_argv_add(&self->flags,
                    "-enable-trivial-auto-var-init-zero-knowing-it-will-be-removed-from-clang",
                    NULL);
    if (tools->clang)
        cf_argv_add(&self->flags, "-fmacro-backtrace-limit=1", NULL);
    if (tools->gcc)
        cf_argv_add(&self->flags, "-ftrack-macro-expansion=0", NULL);
}

static void add_search_path(job *self)
{
    const cf_argv *flags = &self->unit->flags;
    const cf_names *own = &self->unit->ecu->code.include_directories;
    cf_argv *folders = &self->basis.folders;
    for (size_t i = 1; i < flags->count; i++)
        if (!strcmp(flags->items[i - 1], "-I"))
            cf_argv_add(folders, flags->items[i], NULL);
    for (size_t i = 0; i < own->count; i++)
        cf_argv_add(folders, own->items[i], NULL);
    for (const char *const *name = cf_header_variables; *name; name++)
        for (const char *at = getenv(*name); at && *at; at += *at == ':') {
            const size_t length = strcspn(at, ":");
            cf_argv_add(folders, cf_arena_copy(self->entry.arena, at, length), NULL);
            at += length;
        }
    cf_argv_add(folders, "/usr/local/include", NULL);
}

static void add_all(cf_argv *command, const cf_argv *flags, size_t first)
{
    for (size_t i = first; i < flags->count; i++)
        cf_argv_add(command, flags->items[i], NULL);
}

/* A fault needs the caller's frame to name its line, and a smashed stack must be found before the
 * return that would lose it. */
static int run_compiler(const job *self, size_t index, bool has_prelude, cf_text *output)
{
    const cf_unit *unit = self->unit;
    const bool is_cxx = unit->ecu->code.recipes[index].kind == CF_SOURCE_CXX;
    cf_argv command = {0};
    cf_argv_add(&command, self->tools->compiler, "-c", "-O2", "-g", "-Wall",
                "-fno-semantic-interposition", "-fno-optimize-sibling-calls",
                "-fstack-protector-strong", "-ffunction-sections", "-fdata-sections",
                is_cxx ? "-std=gnu++17" : NULL, NULL);
    add_all(&command, &unit->flags, is_cxx ? unit->c_flag_count : 0);
    if (!has_prelude)
        command.count -= CF_UNIT_PRELUDE_FLAGS;
    add_all(&command, &unit->source_flags[index], 0);
    add_all(&command, &self->flags, 0);
    add_all(&command, &self->attempt, 0);
    cf_argv_add(&command, "-MD", "-MT", "ecu", "-MF", cf_cache_path(&self->entry, "dependencies"),
                "-o", self->objects.items[index], "-x", is_cxx ? "c++" : "c",
                unit->sources.items[index], NULL);
    cf_text_free(output);
    const int status = cf_process_run(command.items, NULL, output, output);
    free(command.items);
    return status;
}

static bool file_has(const char *path, const char *part)
{
    cf_diag ignored = {0};
    cf_text text = {0};
    const bool has = cf_file_read(path, MAX_FILE, &text, &ignored) != CF_OK ||
                     memmem(text.bytes, text.length, part, strlen(part));
    cf_text_free(&text);
    cf_diag_free(&ignored);
    return has;
}

/* Old code has a `bool` or a `uint32_t` of its own. It can do without ecu.h if it never uses it. */
static bool compiles_alone(const job *self, size_t index, cf_text *output)
{
    return !file_has(self->unit->sources.items[index], ".gen.h") &&
           run_compiler(self, index, false, output) == 0 &&
           !file_has(cf_cache_path(&self->entry, "dependencies"), "ifc/ifc.h");
}

static cf_status compile_source(job *self, size_t index)
{
    cf_arena *arena = self->entry.arena;
    const char *stem = cf_arena_printf(arena, "%s/%zu", self->entry.directory, index);
    cf_argv_add(&self->objects, cf_arena_printf(arena, "%s.o", stem), NULL);
    self->attempt.count = 0;
    if (self->unit->ecu->code.recipes[index].kind == CF_SOURCE_C)
        cf_skipped_add_probe(self->tools, &self->attempt);

    cf_text output = {0}, again = {0};
    int ran = run_compiler(self, index, true, &output);
    const bool is_alone = ran == 1 && compiles_alone(self, index, &again);
    cf_text *latest = is_alone ? &again : &output;
    cf_status status = CF_OK;
    ran = is_alone ? 0 : ran;
    if (ran == 0 && self->attempt.count && cf_skipped_is_found(latest->bytes)) {
        self->attempt.count = 0;
        status = cf_skipped_add_remedy(self->tools, stem, &self->attempt);
        ran = run_compiler(self, index, !is_alone, latest);
    }
    if (status == CF_OK)
        status = cf_toolchain_judge(self->tools, ran, latest->bytes, "compile");
    cf_text_free(&output);
    cf_text_free(&again);
    return status != CF_OK ? status
                           : cf_make_rule_read(cf_cache_path(&self->entry, "dependencies"),
                                               &self->basis.files, arena, self->tools->diag);
}

/* A thin archive or a linker script would name files that the cache knows nothing of. */
static cf_status take_built(job *self, const char *path)
{
    char magic[9] = "";
    FILE *stream = fopen(path, "rbe");
    const bool is_whole = stream && fread(magic, 1, 8, stream) == 8 &&
                          (!strcmp(magic, "!<arch>\n") || !strncmp(magic, "\177ELF", 4));
    if (stream)
        fclose(stream);
    cf_argv_add(&self->objects, path, NULL);
    cf_argv_add(&self->basis.files, path, NULL);
    return is_whole ? CF_OK
                    : cf_diag_error(self->tools->diag, CF_IN_FILE(path),
                                    "this is no ELF object, nor an archive that holds its members; "
                                    "build it with -fPIC, and pack it with `ar rcs`");
}

/* Joined first, the sources find each other's `sleep` or `time`, and not the host's. */
static cf_status join_objects(job *self, const char *object)
{
    bool has_root = false;
    for (size_t i = 0; i < self->objects.count; i++)
        has_root |= strcmp(strrchr(self->objects.items[i], '.'), ".a") != 0;
    cf_argv command = {0};
    cf_argv_add(&command, self->tools->compiler, "-r", "-nostdlib", "-o", object,
                has_root ? "-Wl,--start-group" : "-Wl,--whole-archive", NULL);
    add_all(&command, &self->objects, 0);
    cf_argv_add(&command, has_root ? "-Wl,--end-group" : "-Wl,--no-whole-archive", NULL);
    const cf_status status = cf_toolchain_run(self->tools, &command, "link");
    free(command.items);
    return status;
}

static bool is_one_file(const cf_unit *unit)
{
    return unit->sources.count == 1 && unit->ecu->code.recipes[0].kind != CF_SOURCE_BUILT;
}

static cf_status build(job *self, const char *object)
{
    const cf_unit *unit = self->unit;
    add_own_flags(self);
    add_search_path(self);
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < unit->sources.count; i++)
        status = unit->ecu->code.recipes[i].kind == CF_SOURCE_BUILT
                     ? take_built(self, unit->sources.items[i])
                     : compile_source(self, i);
    if (status == CF_OK && !is_one_file(unit))
        status = join_objects(self, object);
    cf_argv_add(&self->basis.files, object, NULL);
    return status == CF_OK ? cf_cache_seal(&self->entry, &self->basis, self->tools->diag) : status;
}

static void add_to_key(cf_text *key, const cf_argv *flags)
{
    for (size_t i = 0; i < flags->count; i++)
        cf_cache_key_add(key, flags->items[i]);
    cf_cache_key_add(key, "");
}

cf_status cf_compile_ecu(cf_toolchain *tools, cf_code_options options, const char *const *flags,
                         const char **object)
{
    const cf_unit *unit = tools->unit;
    job self = {.tools = tools, .unit = unit};
    add_option_flags(&self.flags, options, flags);

    cf_text key = {0};
    cf_cache_key_add_program(&key, "/proc/self/exe");
    cf_cache_key_add_program(&key, tools->compiler);
    /* Paths are kept as the user wrote them, as refusals show them. */
    cf_cache_key_add_environment(&key, !unit->ecu->code.shipped);
    add_to_key(&key, &unit->flags);
    add_to_key(&key, &self.flags);
    for (size_t i = 0; i < unit->sources.count; i++) {
        cf_cache_key_add(&key, unit->sources.items[i]);
        add_to_key(&key, &unit->source_flags[i]);
    }
    cf_status status = cf_cache_open(&self.entry, "object", &key, tools->arena, tools->diag);
    cf_text_free(&key);

    if (status == CF_OK) {
        *object = cf_cache_path(&self.entry, is_one_file(unit) ? "0.o" : "all.o");
        if (!cf_cache_is_fresh(&self.entry))
            status = build(&self, *object);
    }
    cf_cache_close(&self.entry);
    cf_cache_basis_free(&self.basis);
    free(self.objects.items);
    free(self.flags.items);
    free(self.attempt.items);
    return status;
}
