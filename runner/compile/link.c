#include "runner/compile/link.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "ecus/host/libc.h"
#include "ecus/host/library.h"
#include "runner/compile/cache.h"

/* Each ECU gets a copy of the C++ library, whose `new` and streams are then its own. */
static void add_cxx_library(const cf_toolchain *tools, cf_argv *command)
{
    const cf_code_spec *code = &tools->unit->ecu->code;
    bool may_need_it = false;
    for (size_t i = 0; i < code->sources.count; i++)
        may_need_it |= code->recipes[i].kind != CF_SOURCE_C;
    if (may_need_it)
        cf_argv_add(command, "-static-libgcc", cf_toolchain_find_library(tools, "libstdc++.a"),
                    NULL);
}

/* The result gets a new file, as another run may have the old one loaded. */
static cf_status build(const cf_toolchain *tools, cf_cache_entry *entry, const char *object,
                       cf_argv *command, const char *script, const char *output)
{
    cf_status status = CF_OK;
    if (script) {
        const char *path = cf_cache_path(entry, "ecu.ld");
        status = cf_file_write(path, script, strlen(script), tools->diag);
        cf_argv_add(command, "-Xlinker", "-T", "-Xlinker", path, NULL);
    }
    unlink(output);
    add_cxx_library(tools, command);
    cf_argv_add(command, "-Wl,--gc-sections", "-lm", "-o", output, NULL);
    if (status == CF_OK)
        status = cf_toolchain_run(tools, command, "link");

    cf_cache_basis basis = {0};
    cf_argv_add(&basis.files, object, output, NULL);
    if (status == CF_OK)
        status = cf_cache_seal(entry, &basis, tools->diag);
    cf_cache_basis_free(&basis);
    return status;
}

/* Frees the command. */
static cf_status link_once(const cf_toolchain *tools, const char *object, cf_argv *command,
                           const char *script, const char *name, const char **output)
{
    cf_text key = {0};
    cf_cache_key_add_program(&key, "/proc/self/exe");
    cf_cache_key_add_program(&key, tools->compiler);
    for (size_t i = 0; i < command->count; i++)
        cf_cache_key_add(&key, command->items[i]);
    cf_cache_entry entry;
    cf_status status = cf_cache_open(&entry, "ecu", &key, tools->arena, tools->diag);
    cf_text_free(&key);
    if (status == CF_OK) {
        *output = cf_cache_path(&entry, name);
        if (!cf_cache_is_fresh(&entry))
            status = build(tools, &entry, object, command, script, *output);
    }
    cf_cache_close(&entry);
    free(command->items);
    return status;
}

cf_status cf_link_library(cf_toolchain *tools, const char *object, uintptr_t home,
                          const char *const *flags, const char **library)
{
    /* With all that the loader reads made read-only, an overrun cannot mislead it. */
    cf_argv command = {0};
    cf_argv_add(&command, tools->compiler, "-shared", "-fuse-ld=bfd",
                "-Wl,-Bsymbolic,-z,relro,-z,now,-z,noexecstack", cf_libc_wrap_flag, object, NULL);
    for (; *flags; flags++)
        cf_argv_add(&command, *flags, NULL);
    if (home)
        cf_argv_add(&command, cf_arena_printf(tools->arena, "-Wl,-Ttext-segment=0x%" PRIxPTR, home),
                    NULL);
    return link_once(tools, object, &command, cf_library_script, "ecu.so", library);
}

cf_status cf_link_program(cf_toolchain *tools, const char *object, cf_code_options options,
                          const char **program)
{
    cf_argv command = {0};
    cf_argv_add(&command, tools->compiler, "-pthread", object, NULL);
    if (options.sanitize)
        cf_argv_add(&command, "-fsanitize=address,undefined", NULL);
    if (options.coverage)
        cf_argv_add(&command, "--coverage", NULL);
    return link_once(tools, object, &command, NULL, "ecu", program);
}
