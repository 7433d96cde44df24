#include "runner/compile/toolchain.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

/* The first of the names, up to a NULL, that is found; or NULL. */
static const char *find_program(const char *const *names, cf_arena *arena)
{
    const char *found = NULL;
    for (; *names && !found; names++) {
        cf_text path = {0};
        if (cf_process_find(*names, &path))
            found = cf_arena_copy(arena, path.bytes, path.length);
        cf_text_free(&path);
    }
    return found;
}

cf_status cf_toolchain_find(cf_toolchain *self, const cf_unit *unit, const char *wanted,
                            cf_arena *arena, cf_diag *diag)
{
    *self = (cf_toolchain){.unit = unit, .arena = arena, .diag = diag};
    const char *chosen = wanted ? wanted : getenv("CANFLOW_CC");
    const char *const *names = chosen && *chosen ? (const char *[]){chosen, NULL}
                                                 : (const char *[]){"cc", "gcc", "clang", NULL};
    self->compiler = find_program(names, arena);
    if (self->compiler)
        return CF_OK;
    return cf_diag_fail(diag, CF_ENVIRONMENT, unit->ecu->place,
                        "'%s' needs a C compiler, and none was found; install %s", unit->ecu->name,
                        wanted ? wanted : "gcc or clang, or set CANFLOW_CC");
}

static long macro_value(const cf_text *macros, const char *definition)
{
    const char *at = strstr(macros->bytes, definition);
    return at ? strtol(at + strlen(definition), NULL, 10) : 0;
}

void cf_toolchain_probe(cf_toolchain *self)
{
    if (self->clang || self->gcc)
        return;
    cf_text macros = {0};
    cf_process_run((const char *[]){self->compiler, "-dM", "-E", "-x", "c", "/dev/null", NULL},
                   NULL, &macros, &macros);
    self->clang = macro_value(&macros, "#define __clang_major__ ");
    self->gcc = self->clang ? 0 : macro_value(&macros, "#define __GNUC__ ");
    cf_text_free(&macros);
}

const char *cf_toolchain_find_library(const cf_toolchain *self, const char *name)
{
    cf_text out = {0};
    const char *flag = cf_arena_printf(self->arena, "-print-file-name=%s", name);
    cf_process_run((const char *[]){self->compiler, flag, NULL}, NULL, &out, NULL);
    const char *path =
        *out.bytes == '/' ? cf_arena_copy(self->arena, out.bytes, strcspn(out.bytes, "\n")) : NULL;
    cf_text_free(&out);
    return path;
}

cf_status cf_toolchain_judge(const cf_toolchain *self, int status, const char *output,
                             const char *verb)
{
    const cf_ecu_spec *ecu = self->unit->ecu;
    fputs(output, stderr);
    if (status == 0)
        return CF_OK;
    if (strstr(output, "cc1plus") && strstr(output, "execvp"))
        return cf_diag_fail(self->diag, CF_ENVIRONMENT, ecu->place,
                            "'%s' needs a C++ compiler; install g++", ecu->name);
    if (status != 1 || strstr(output, "No space left on device"))
        return cf_diag_fail(self->diag, CF_ENVIRONMENT, ecu->place,
                            "%s failed on '%s' (status %d); check the compiler and the free space",
                            self->compiler, ecu->name, status);
    cf_diag_add(self->diag, CF_ERROR, ecu->place, "the code of '%s' does not %s; %s", ecu->name,
                verb,
                ecu->code.shipped         ? "give it the messages and signals that its manual lists"
                : strstr(output, "-fPIC") ? "build its archives and objects with -fPIC"
                                          : "mend the errors above");
    cf_diag_note(self->diag, CF_IN_FILE(self->unit->header), "this is its generated header");
    return CF_BAD_INPUT;
}

cf_status cf_toolchain_run(const cf_toolchain *self, const cf_argv *command, const char *verb)
{
    cf_text output = {0};
    const int ran = cf_process_run(command->items, NULL, &output, &output);
    const cf_status status = cf_toolchain_judge(self, ran, output.bytes, verb);
    cf_text_free(&output);
    return status;
}

cf_status cf_toolchain_find_gcov(cf_toolchain *self, const char **gcov)
{
    cf_toolchain_probe(self);
    const char *plain = self->clang ? "llvm-cov" : "gcov";
    const char *own = cf_arena_printf(self->arena, "%s-%ld", plain, self->clang + self->gcc);
    *gcov = find_program((const char *[]){own, plain, NULL}, self->arena);
    return *gcov ? CF_OK
                 : cf_diag_fail(self->diag, CF_ENVIRONMENT, self->unit->ecu->place,
                                "--coverage needs %s; install %s", plain,
                                self->clang ? "llvm" : "gcc");
}

static const char *find_clangs(const cf_toolchain *self, const char *stem)
{
    struct utsname system;
    uname(&system);
    const char *path = cf_toolchain_find_library(
        self, cf_arena_printf(self->arena, "libclang_rt.%s-%s.so", stem, system.machine));
    return path ? path
                : cf_toolchain_find_library(
                      self, cf_arena_printf(self->arena, "libclang_rt.%s.so", stem));
}

cf_status cf_toolchain_find_sanitizers(cf_toolchain *self, const char **preload)
{
    cf_toolchain_probe(self);
    /* A canflow that has AddressSanitizer itself lends it, as a process can have only one. */
    const bool has_own = dlsym(RTLD_DEFAULT, "__asan_init");
    const char *address = has_own       ? ""
                          : self->clang ? find_clangs(self, "asan")
                                        : cf_toolchain_find_library(self, "libasan.so");
    const char *undefined =
        self->clang && !has_own ? "" : cf_toolchain_find_library(self, "libubsan.so");
    if (!address || !undefined)
        return cf_diag_fail(self->diag, CF_ENVIRONMENT, self->unit->ecu->place,
                            "%s lacks its sanitizers' libraries; install %s", self->compiler,
                            self->clang ? "libclang-rt-dev" : "libasan and libubsan");
    *preload = cf_arena_printf(self->arena, "%s %s", address, undefined);
    return CF_OK;
}
