#include "runner/compile/symbols.h"

#include <link.h>
#include <string.h>

#include "base/file.h"

typedef ElfW(Ehdr) elf_header;
typedef ElfW(Shdr) elf_section;
typedef ElfW(Sym) elf_symbol;

static bool read_at(const cf_text *file, uint64_t offset, void *out, size_t size)
{
    if (offset > file->length || size > file->length - offset)
        return false;
    memcpy(out, file->bytes + offset, size);
    return true;
}

static bool read_section(const cf_text *file, size_t index, elf_section *section)
{
    elf_header header;
    return read_at(file, 0, &header, sizeof header) && !memcmp(header.e_ident, ELFMAG, SELFMAG) &&
           index < header.e_shnum &&
           read_at(file, header.e_shoff + index * sizeof *section, section, sizeof *section);
}

static bool read_symbols(cf_symbols *self, const cf_text *file, cf_arena *arena)
{
    elf_section table = {0}, strings;
    for (size_t i = 0; table.sh_type != SHT_DYNSYM; i++)
        if (!read_section(file, i, &table))
            return false;
    if (!read_section(file, table.sh_link, &strings) || table.sh_size > file->length)
        return false;

    const size_t count = table.sh_size / sizeof(elf_symbol);
    cf_symbol *symbols = CF_ARENA_NEW(arena, cf_symbol, count);
    *self = (cf_symbols){symbols, 0};
    for (size_t i = 0; i < count; i++) {
        elf_symbol symbol;
        if (!read_at(file, table.sh_offset + i * sizeof symbol, &symbol, sizeof symbol) ||
            strings.sh_offset + symbol.st_name >= file->length)
            return false;
        const char *name = file->bytes + strings.sh_offset + symbol.st_name;
        if (*name)
            symbols[self->count++] = (cf_symbol){
                .name = cf_arena_copy(arena, name, strlen(name)),
                .is_defined = symbol.st_shndx != SHN_UNDEF,
                .is_function = ELF64_ST_TYPE(symbol.st_info) == STT_FUNC,
                .is_weak = ELF64_ST_BIND(symbol.st_info) == STB_WEAK,
            };
    }
    return true;
}

cf_status cf_symbols_read(cf_symbols *self, const char *path, cf_arena *arena, cf_diag *diag)
{
    cf_text file = {0};
    const bool good = cf_file_read(path, (size_t)1 << 30, &file, diag) == CF_OK &&
                      read_symbols(self, &file, arena);
    cf_text_free(&file);
    return good ? CF_OK
                : cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(path),
                               "this is no shared object for this machine; check CANFLOW_CC");
}
