#include "runner/compile/link.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "ecus/host/libc.h"
#include "ecus/host/library.h"
#include "runner/compile/cache.h"
#include "runner/output/assets.h"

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

/* A file of canflow's own that the link takes, after these flags. */
typedef struct {
    const char *name, *text;
    const char *flags[4];
} addition;

/* The result gets a new file, as another run may have the old one loaded. */
static cf_status build(const cf_toolchain *tools, cf_cache_entry *entry, const char *object,
                       cf_argv *command, const addition *added, const char *output)
{
    cf_status status = CF_OK;
    if (added) {
        const char *path = cf_cache_path(entry, added->name);
        status = cf_file_write(path, added->text, strlen(added->text), tools->diag);
        for (const char *const *flag = added->flags; *flag; flag++)
            cf_argv_add(command, *flag, NULL);
        cf_argv_add(command, path, NULL);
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
                           const addition *added, const char *name, const char **output)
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
            status = build(tools, &entry, object, command, added, *output);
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
    const addition script = {"ecu.ld", cf_library_script, {"-Xlinker", "-T", "-Xlinker"}};
    return link_once(tools, object, &command, &script, "ecu.so", library);
}

/* As CF_BUSES in the runtime. A name is written as bytes, so that it stays text. */
static const char *define_buses(const cf_network *network, const cf_program_spec *program,
                                cf_arena *arena)
{
    const char *text = "-DCF_BUSES=";
    for (size_t bus = 0; bus < network->bus_count; bus++) {
        const char *name = "0";
        for (size_t i = 0; *name == '0' && i < program->interface_count; i++) {
            if (program->interfaces[i].bus != bus)
                continue;
            name = "";
            for (const char *at = program->interfaces[i].name; *at; at++)
                name = cf_arena_printf(arena, "%s\"\\%o\"", name, (unsigned char)*at);
        }
        text =
            cf_arena_printf(arena, "%s{%s,%d},", text, name, network->buses[bus].data_bitrate != 0);
    }
    return text;
}

cf_status cf_link_program(cf_toolchain *tools, const char *object, cf_code_options options,
                          const cf_network *network, const char **program)
{
    const cf_ecu_spec *ecu = tools->unit->ecu;
    const char *headers = NULL;
    const cf_status status =
        network ? cf_unit_unpack_library(&headers, tools->arena, tools->diag) : CF_OK;
    if (status != CF_OK)
        return status;
    cf_argv command = {0};
    cf_argv_add(&command, tools->compiler, "-pthread", object, NULL);
    if (options.sanitize)
        cf_argv_add(&command, "-fsanitize=address,undefined", NULL);
    if (options.coverage)
        cf_argv_add(&command, "--coverage", NULL);
    if (network)
        cf_argv_add(&command, "-D_GNU_SOURCE", "-I", headers,
                    define_buses(network, &ecu->program, tools->arena),
                    cf_arena_printf(tools->arena, "-DCF_PERIOD_NS=%" PRIu64, ecu->code.tick_ns),
                    NULL);
    const addition runtime = {
        "runtime.c", cf_asset_find("ecus/process/runtime/runtime.c")->text, {"-Wl,--wrap=main"}};
    return link_once(tools, object, &command, network ? &runtime : NULL, "ecu", program);
}
