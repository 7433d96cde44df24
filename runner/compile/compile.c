#include "runner/compile/compile.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/make_rule.h"
#include "ecus/host/libc.h"
#include "runner/compile/cache.h"

typedef struct {
    const cf_unit *unit;
    const char *compiler;
    cf_cache_entry entry;
    cf_cache_basis basis;
    cf_argv objects;
    cf_diag *diag;
} job;

static const char *find_compiler(cf_arena *arena)
{
    const char *chosen = getenv("CANFLOW_CC");
    const char *const *names = chosen && *chosen ? (const char *[]){chosen, NULL}
                                                 : (const char *[]){"cc", "gcc", "clang", NULL};
    const char *compiler = NULL;
    for (; *names && !compiler; names++) {
        cf_text path = {0};
        if (cf_process_find(*names, &path))
            compiler = cf_arena_copy(arena, path.bytes, path.length);
        cf_text_free(&path);
    }
    return compiler;
}

static long macro_value(const cf_text *macros, const char *definition)
{
    const char *at = strstr(macros->bytes, definition);
    return at ? strtol(at + strlen(definition), NULL, 10) : 0;
}

/* Flags that zero stack variables and put errors in macros at the user's line. */
static void add_own_flags(const job *self, cf_argv *command)
{
    cf_text macros = {0};
    cf_process_run((const char *[]){self->compiler, "-dM", "-E", "-x", "c", "/dev/null", NULL},
                   NULL, &macros, &macros);
    const long clang = macro_value(&macros, "#define __clang_major__ ");
    const long gcc = clang ? 0 : macro_value(&macros, "#define __GNUC__ ");
    cf_text_free(&macros);

    if (clang || gcc >= 12)
        cf_argv_add(command, "-ftrivial-auto-var-init=zero", NULL);
    else
        cf_diag_warn(self->diag, self->unit->ecu->place,
                     "%s cannot zero stack variables, so this ECU's may hold its own older data; "
                     "set CANFLOW_CC to clang, or to gcc 12 or later",
                     self->compiler);
    if (clang && clang < 16)
        cf_argv_add(command,
                    "-enable-trivial-auto-var-init-zero-knowing-it-will-be-removed-from-clang",
                    NULL);
    if (clang)
        cf_argv_add(command, "-fmacro-backtrace-limit=1", NULL);
    if (gcc)
        cf_argv_add(command, "-ftrack-macro-expansion=0", NULL);
}

static cf_status run_compiler(const job *self, const cf_argv *command, const char *verb)
{
    cf_text output = {0};
    const int status = cf_process_run(command->items, NULL, &output, &output);
    const bool disk_failed = strstr(output.bytes, "No space left on device");
    fputs(output.bytes, stderr);
    cf_text_free(&output);

    const cf_ecu_spec *ecu = self->unit->ecu;
    if (status == 0)
        return CF_OK;
    if (status != 1 || disk_failed)
        return cf_diag_fail(self->diag, CF_ENVIRONMENT, ecu->place,
                            "%s failed on '%s' (status %d); check the compiler and the free space",
                            self->compiler, ecu->name, status);
    cf_diag_add(self->diag, CF_ERROR, ecu->place, "the code of '%s' does not %s; %s", ecu->name,
                verb,
                ecu->code.shipped ? "give it the messages and signals that its manual lists"
                                  : "mend the errors above");
    cf_diag_note(self->diag, CF_IN_FILE(self->unit->header), "this is its generated header");
    return CF_BAD_INPUT;
}

static void add_search_path(job *self)
{
    const cf_argv *flags = &self->unit->flags;
    cf_argv *folders = &self->basis.folders;
    for (size_t i = 1; i < flags->count; i++)
        if (!strcmp(flags->items[i - 1], "-I"))
            cf_argv_add(folders, flags->items[i], NULL);
    for (const char *const *name = cf_header_variables; *name; name++)
        for (const char *at = getenv(*name); at && *at; at += *at == ':') {
            const size_t length = strcspn(at, ":");
            cf_argv_add(folders, cf_arena_copy(self->entry.arena, at, length), NULL);
            at += length;
        }
    cf_argv_add(folders, "/usr/local/include", NULL);
}

static cf_status compile_sources(job *self)
{
    const cf_unit *unit = self->unit;
    cf_argv command = {0};
    cf_argv_add(&command, self->compiler, "-c", "-O2", "-g", "-Wall", "-fno-semantic-interposition",
                "-MD", "-MT", "ecu", NULL);
    add_own_flags(self, &command);
    for (size_t i = 0; i < unit->flags.count; i++)
        cf_argv_add(&command, unit->flags.items[i], NULL);

    const size_t common = command.count;
    const char *dependencies = cf_cache_path(&self->entry, "dependencies");
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < unit->sources.count; i++) {
        const char *object =
            cf_arena_printf(self->entry.arena, "%s/%zu.o", self->entry.directory, i);
        command.count = common;
        cf_argv_add(&command, "-MF", dependencies, "-o", object, "-x", "c", unit->sources.items[i],
                    NULL);
        cf_argv_add(&self->objects, object, NULL);
        status = run_compiler(self, &command, "compile");
        if (status == CF_OK)
            status =
                cf_make_rule_read(dependencies, &self->basis.files, self->entry.arena, self->diag);
    }
    free(command.items);
    return status;
}

/* The result gets a new file, as another run may have the old one loaded. */
static cf_status link_objects(job *self, const char *library)
{
    cf_argv command = {0};
    unlink(library);
    cf_argv_add(&command, self->compiler, "-shared", "-Wl,-Bsymbolic", cf_libc_wrap_flag, "-o",
                library, NULL);
    for (size_t i = 0; i < self->objects.count; i++)
        cf_argv_add(&command, self->objects.items[i], NULL);
    cf_argv_add(&command, "-lm", NULL);
    const cf_status status = run_compiler(self, &command, "link");
    free(command.items);
    cf_argv_add(&self->basis.files, library, NULL);
    return status;
}

static cf_status build(job *self, const char *proved_object, const char *library)
{
    cf_status status = CF_OK;
    if (proved_object) {
        cf_argv_add(&self->objects, proved_object, NULL);
        cf_argv_add(&self->basis.files, proved_object, NULL);
    } else {
        add_search_path(self);
        status = compile_sources(self);
    }
    if (status == CF_OK)
        status = link_objects(self, library);
    return status == CF_OK ? cf_cache_seal(&self->entry, &self->basis, self->diag) : status;
}

cf_status cf_compile_ecu(const cf_unit *unit, const char *proved_object, const char **library,
                         cf_arena *arena, cf_diag *diag)
{
    job self = {.unit = unit, .compiler = find_compiler(arena), .diag = diag};
    if (!self.compiler)
        return cf_diag_fail(diag, CF_ENVIRONMENT, unit->ecu->place,
                            "'%s' needs a C compiler, and none was found; install gcc or clang, or "
                            "set CANFLOW_CC",
                            unit->ecu->name);
    cf_text key = {0};
    cf_cache_key_add_program(&key, "/proc/self/exe");
    cf_cache_key_add_program(&key, self.compiler);
    cf_cache_key_add(&key, proved_object ? proved_object : "");
    /* Paths are kept as the user wrote them, as refusals show them. */
    cf_cache_key_add_environment(&key, !unit->ecu->code.shipped);
    for (size_t i = 0; i < unit->flags.count; i++)
        cf_cache_key_add(&key, unit->flags.items[i]);
    for (size_t i = 0; i < unit->sources.count; i++)
        cf_cache_key_add(&key, unit->sources.items[i]);
    cf_status status = cf_cache_open(&self.entry, "ecu", &key, arena, diag);
    cf_text_free(&key);

    if (status == CF_OK) {
        *library = cf_cache_path(&self.entry, "ecu.so");
        if (!cf_cache_is_fresh(&self.entry))
            status = build(&self, proved_object, *library);
    }
    cf_cache_close(&self.entry);
    cf_cache_basis_free(&self.basis);
    free(self.objects.items);
    return status;
}
