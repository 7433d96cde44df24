#include "runner/compile/gcov.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/path.h"
#include "base/process.h"

/* Both tools print each source with a count before every line. */
typedef struct {
    cf_coverage *coverage;
    const char *file; /* NULL in one that is not the user's */
    unsigned long line, branches;
    bool is_repeat;            /* a template's lines come again for each of its instances */
    cf_coverage_item function; /* it comes before its line */
} listing;

static uint64_t count_in(const char *text)
{
    const long long count = strtoll(text, NULL, 10);
    return count > 0 ? (uint64_t)count : 0; /* after a crash the sums need not add up */
}

static void begin_file(listing *self, const char *path)
{
    char *real = realpath(path, NULL);
    *self = (listing){.coverage = self->coverage};
    if (real && cf_source_is_users(real) && !strchr(real, '\n'))
        self->file = cf_arena_copy(&self->coverage->arena, real, strlen(real));
    free(real);
}

static void read_counted_line(listing *self, const char *count, unsigned long line)
{
    if (self->function.file) {
        self->function.line = line;
        cf_coverage_add(self->coverage, self->function);
        self->function.file = NULL;
    }
    self->is_repeat = line <= self->line;
    if (self->is_repeat)
        return;
    self->line = line;
    self->branches = 0;
    if (strncmp(count, "-:", 2) != 0)
        cf_coverage_add(self->coverage, (cf_coverage_item){self->file, CF_COVERS_LINE, line, 0, "",
                                                           count_in(count)});
}

static void read_line(listing *self, const char *text)
{
    static const char source[] = ":Source:", function[] = "function ", called[] = " called ";
    text += strspn(text, " ");
    const char *colon = text + strspn(text, "0123456789-#=*%$");
    char *after = NULL;
    const unsigned long line = *colon == ':' ? strtoul(colon + 1, &after, 10) : 0;
    if (after && !line && !strncmp(after, source, strlen(source)))
        begin_file(self, after + strlen(source));
    if (!self->file)
        return;
    if (line) {
        read_counted_line(self, text, line);
    } else if (!strncmp(text, function, strlen(function)) && strstr(text, called)) {
        const char *name = text + strlen(function), *end = strstr(text, called);
        self->function = (cf_coverage_item){
            self->file, CF_COVERS_FUNCTION, .count = count_in(end + strlen(called)),
            .function = cf_arena_copy(&self->coverage->arena, name, (size_t)(end - name))};
    } else if (!strncmp(text, "branch ", strlen("branch ")) && !self->is_repeat &&
               !strstr(text, "(throw)")) {
        const char *taken = strstr(text, "taken");
        cf_coverage_add(self->coverage,
                        (cf_coverage_item){self->file, CF_COVERS_BRANCH, self->line,
                                           self->branches++, "",
                                           taken ? count_in(taken + strlen("taken")) : 0});
    }
}

static cf_status collect_source(const cf_build *build, const cf_ecu_spec *ecu, size_t source,
                                cf_coverage *coverage, cf_diag *diag)
{
    const size_t index = ecu->principal.index;
    cf_arena *arena = &coverage->arena;
    const char *name = cf_arena_printf(arena, "%zu.gcno", source);
    const char *notes = cf_arena_printf(arena, "%s/%s", build->images[index].counts, name);
    cf_status status = cf_directory_make(build->images[index].counts, diag);
    if (status == CF_OK)
        status = cf_file_copy(cf_path_beside(build->objects[index], name, arena), notes, diag);
    if (status != CF_OK)
        return status;

    cf_argv command = {0};
    cf_text out = {0}, err = {0};
    const bool is_llvm = strstr(basename(build->gcov), "llvm-cov");
    cf_argv_add(&command, "env", "LC_ALL=C", build->gcov, is_llvm ? "gcov" : NULL, NULL);
    cf_argv_add(&command, "-t", "-b", "-c", notes, NULL);
    if (cf_process_run(command.items, NULL, &out, &err) == 0) {
        listing reading = {.coverage = coverage};
        for (char *rest = out.bytes; rest;)
            read_line(&reading, strsep(&rest, "\n"));
    } else {
        fputs(err.bytes, stderr);
        cf_diag_warn(diag, CF_IN_FILE(ecu->code.sources.items[source]),
                     "%s cannot read the counts of '%s' for this, so the coverage lacks them; it "
                     "must be the compiler's own version",
                     build->gcov, ecu->name);
    }
    free(command.items);
    cf_text_free(&out);
    cf_text_free(&err);
    return status;
}

cf_status cf_gcov_collect(const cf_build *build, const cf_scenario *scenario, cf_coverage *coverage,
                          cf_diag *diag)
{
    cf_status status = CF_OK;
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        const cf_ecu_spec *ecu = &scenario->ecus[i];
        for (size_t s = 0;
             status == CF_OK && build->images[i].counts && s < ecu->code.sources.count; s++)
            if (ecu->code.recipes[s].kind != CF_SOURCE_BUILT)
                status = collect_source(build, ecu, s, coverage, diag);
    }
    return status;
}
