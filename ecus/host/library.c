#include "ecus/host/library.h"

#include <dlfcn.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/process.h"

/* The _Z names are handlers to which C++ has given another name, as their type is wrong. */
const char cf_library_script[] =
    "VERSION { { global: on_*; _Z[0-9]on_*; _Z[0-9][0-9]on_*; main; cf_*; local: *; }; }\n"
    "SECTIONS { .cf_lifetime : ALIGN(8) {\n"
    "    cf_constructors = .;\n"
    "    KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*))) KEEP(*(.init_array))\n"
    "    cf_destructors = .;\n"
    "    KEEP(*(SORT_BY_INIT_PRIORITY(.fini_array.*))) KEEP(*(.fini_array))\n"
    "    cf_end_of_destructors = .;\n"
    "} } INSERT BEFORE .init_array;\n";

bool cf_library_open(cf_library *self, const char *path)
{
    void *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (handle)
        *self =
            (cf_library){handle, dlsym(handle, "cf_constructors"), dlsym(handle, "cf_destructors"),
                         dlsym(handle, "cf_end_of_destructors")};
    return handle;
}

void cf_library_close(cf_library *self)
{
    if (self->handle)
        dlclose(self->handle);
}

cf_stack_function *cf_library_find(const cf_library *self, const char *name)
{
    cf_stack_function *function;
    void *symbol = self->handle ? dlsym(self->handle, name) : NULL;
    memcpy(&function, &symbol, sizeof symbol);
    return function;
}

void cf_library_trace(const cf_library *self, void *const *trace, cf_fault_place *place)
{
    struct link_map *own = NULL, *found;
    Dl_info unused;
    if (self->handle)
        dlinfo(self->handle, RTLD_DI_LINKMAP, &own);
    for (size_t count = 0; own && *trace && count < CF_COUNT(place->addresses); trace++)
        if (dladdr1(*trace, &unused, (void **)&found, RTLD_DL_LINKMAP) && found == own)
            place->addresses[count++] = (uintptr_t)*trace - own->l_addr;
}

bool cf_source_is_users(const char *path)
{
    return fnmatch("@(/usr/@(include|lib)/*|*/ifc/@(tcb|ifc|label).h|*.gen.h)?(:*)", path,
                   FNM_EXTMATCH) != 0;
}

const char *cf_source_line_name(const char *line, cf_arena *arena)
{
    if (fnmatch("[!?]*:[1-9]*", line, 0) != 0 || !cf_source_is_users(line))
        return NULL;
    char *here = getcwd(NULL, 0);
    if (here && !strncmp(line, here, strlen(here)) && line[strlen(here)] == '/')
        line += strlen(here) + 1;
    free(here);
    const char *digits = strrchr(line, ':') + 1;
    line += strncmp(line, "./", 2) ? 0 : 2;
    return cf_arena_printable(
        arena, cf_arena_copy(arena, line, (size_t)(digits - line) + strspn(digits, "0123456789")));
}

const char *cf_fault_place_name(const cf_fault_place *self, const char *library, cf_arena *arena)
{
    if (*self->site)
        return cf_arena_printable(
            arena, cf_arena_copy(arena, self->site, strnlen(self->site, sizeof self->site)));
    if (!*self->addresses)
        return NULL;
    cf_argv command = {0};
    cf_argv_add(&command, "addr2line", "-i", "-e", library, NULL);
    for (size_t i = 0; i < CF_COUNT(self->addresses) && self->addresses[i]; i++)
        cf_argv_add(&command, cf_arena_printf(arena, "0x%" PRIx64, self->addresses[i]), NULL);
    cf_text out = {0}, ignored = {0};
    cf_process_run(command.items, NULL, &out, &ignored);

    const char *name = NULL;
    for (char *rest = out.bytes; rest && !name;)
        name = cf_source_line_name(strsep(&rest, "\n"), arena);
    cf_text_free(&out);
    cf_text_free(&ignored);
    free(command.items);
    return name;
}
