#include "verify/ir/clang.h"

#include <llvm-c/BitReader.h>
#include <llvm-c/BitWriter.h>
#include <stdlib.h>
#include <string.h>

#include "base/make_rule.h"

/* The user's flags come between the defaults and those that the proof rests on. */
static cf_argv begin_command(const job *job)
{
    cf_argv argv = {0};
    cf_argv_add(&argv, CF_CLANG, "-O2", "-Qunused-arguments", "-fno-color-diagnostics", NULL);
    for (size_t i = 0; i < job->flags.count; i++)
        cf_argv_add(&argv, job->flags.items[i], NULL);
    cf_argv_add(&argv, "-fwrapv", "-fno-strict-aliasing", "-fno-fast-math", "-ffp-contract=off",
                "-fno-math-errno", "-fno-finite-loops", "-fno-common", "-fno-lto",
                "-fno-sanitize=all", "-fno-merge-all-constants", NULL);
    return argv;
}

/* Frees the command. */
static cf_status run(cf_argv *argv, cf_text *messages, cf_diag *diag)
{
    unsetenv("CCC_OVERRIDE_OPTIONS"); /* with which clang edits its own flags */
    const int status = cf_process_run(argv->items, NULL, NULL, messages);
    free(argv->items);
    if (status == CF_PROCESS_NOT_STARTED)
        return cf_diag_fail(diag, CF_ENVIRONMENT, CF_NOWHERE, "cannot start %s; install clang %d",
                            CF_CLANG, LLVM_VERSION_MAJOR);
    return status == 0 ? CF_OK : CF_BAD_INPUT;
}

static void add_folder(program *self, const char *line, size_t length)
{
    static const char missing[] = "ignoring nonexistent directory \"";
    const size_t before = starts_with(line, missing) ? strlen(missing) : 1;
    const size_t after = before > 1;
    if (length > before + after && (after || (line[0] == ' ' && line[1] != ' ')))
        cf_argv_add(&self->folders,
                    cf_arena_copy(&self->arena, line + before, length - before - after), NULL);
}

/* Takes the search path that -v lists, and prints the other messages. */
static void sort_messages(program *self, const char *messages)
{
    static const char last[] = "End of search list.\n";
    const char *first = strstr(messages, "clang -cc1 version ");
    const char *end = first ? strstr(first, last) : NULL;
    for (const char *line = first; end && line < end; line += strcspn(line, "\n") + 1)
        add_folder(self, line, strcspn(line, "\n"));
    if (end)
        fwrite(messages, 1, (size_t)(first - messages), stderr);
    fputs(end ? end + strlen(last) : messages, stderr);
}

static cf_status read_module(const program *self, const char *bitcode, const char *source,
                             LLVMModuleRef *module, cf_diag *diag)
{
    LLVMMemoryBufferRef buffer = NULL;
    char *problem = NULL;
    const bool failed = LLVMCreateMemoryBufferWithContentsOfFile(bitcode, &buffer, &problem) ||
                        LLVMParseBitcodeInContext2(self->context, buffer, module);
    if (buffer)
        LLVMDisposeMemoryBuffer(buffer);
    LLVMDisposeMessage(problem);
    return failed ? cf_diag_error(diag, CF_IN_FILE(source),
                                  "clang gave no code for this; check the compiler flags")
                  : CF_OK;
}

cf_status clang_compile(program *self, const char *source, const char *const *flags,
                        LLVMModuleRef *module, cf_diag *diag)
{
    const job *job = self->job;
    const char *bitcode = cf_arena_printf(&self->arena, "%s/unit.bc", job->directory);
    const char *rule = cf_arena_printf(&self->arena, "%s/unit.d", job->directory);
    cf_argv argv = begin_command(job);
    for (; *flags; flags++)
        cf_argv_add(&argv, *flags, NULL);
    if (job->ecu)
        cf_argv_add(&argv, "-ftrivial-auto-var-init=zero",
                    LLVM_VERSION_MAJOR < 16
                        ? "-enable-trivial-auto-var-init-zero-knowing-it-will-be-removed-from-clang"
                        : NULL,
                    NULL);
    cf_argv_add(&argv, "-U_FORTIFY_SOURCE", "-idirafter", job->library, "-idirafter",
                cf_arena_printf(&self->arena, "%s/ifc", job->library), "-g", "-fstandalone-debug",
                "-fdebug-compilation-dir=.", "-fno-discard-value-names", "-Xclang",
                "-disable-llvm-passes", "-Xclang", "-disable-lifetime-markers", NULL);
    /* A user's -MMD would leave out the headers of -isystem. */
    cf_argv_add(&argv, "-MD", "-MF", rule, "-MT", "x", "-Xclang", "-sys-header-deps", "-Xclang",
                "-v", NULL);
    const bool reads_as_flags = source[0] == '-' || source[0] == '@';
    cf_argv_add(&argv, "-emit-llvm", "-o", bitcode, "-c", "-x", "c",
                reads_as_flags ? cf_arena_printf(&self->arena, "./%s", source) : source, NULL);

    cf_text messages = {0};
    cf_status status = run(&argv, &messages, diag);
    sort_messages(self, messages.bytes);
    cf_text_free(&messages);
    if (status == CF_OK)
        status = read_module(self, bitcode, source, module, diag);
    return status == CF_OK ? cf_make_rule_read(rule, &self->files, &self->arena, diag) : status;
}

cf_status clang_make_object(program *self, cf_diag *diag)
{
    const char *bitcode = cf_arena_printf(&self->arena, "%s/proved.bc", self->job->directory);
    if (LLVMWriteBitcodeToFile(self->module, bitcode))
        return cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(bitcode),
                            "cannot write this; check the free space");
    cf_argv argv = begin_command(self->job);
    cf_argv_add(&argv, "-c", "-o", self->job->object, "-x", "ir", bitcode, NULL);
    return run(&argv, NULL, diag);
}

/* Each once. NULL if one is not UTF-8. */
static json_t *list_paths(const cf_argv *paths)
{
    json_t *list = json_array(), *seen = json_object();
    bool is_whole = true;
    for (size_t i = 0; i < paths->count; i++) {
        if (!json_object_get(seen, paths->items[i]))
            is_whole &= json_array_append_new(list, json_string(paths->items[i])) == 0;
        json_object_set_new_nocheck(seen, paths->items[i], json_null());
    }
    json_decref(seen);
    if (!is_whole)
        json_decref(list);
    return is_whole ? list : NULL;
}

json_t *clang_describe_basis(const program *self)
{
    /* Each brings in files that -MD does not list. */
    static const char *const opaque[] = {"@", "--config", "-include-pch", "-ivfsoverlay",
                                         "-fmodule"};
    for (size_t i = 0; i < self->job->flags.count; i++)
        for (size_t n = 0; n < CF_COUNT(opaque); n++)
            if (starts_with(self->job->flags.items[i], opaque[n]))
                return NULL;
    return self->folders.count
               ? json_pack("{so s[s] so}", "files", list_paths(&self->files), "programs", CF_CLANG,
                           "folders", list_paths(&self->folders))
               : NULL;
}
