/* canflow-prove JOB.json: proves one client in one mode, and prints the outcome as JSON.
 * canflow starts it; `canflow verify` is the command for people. */
#include <pthread.h>
#include <string.h>

#include "base/file.h"
#include "verify/ir/clang.h"
#include "verify/prove.h"

/* Terms are walked by recursion, and an unrolled loop makes deep ones. */
enum { STACK_BYTES = 1 << 30, MAX_SOURCE_BYTES = 1 << 26 };

typedef struct {
    const char *path;
    cf_status status;
    cf_diag diag;
} request;

/* One that clang searches of its own accord, wherever it is installed. */
static bool is_in_system_folder(const program *compiled, const char *path)
{
    const cf_argv *flags = &compiled->job->flags;
    for (size_t i = 0; i < compiled->folders.count; i++) {
        const char *folder = compiled->folders.items[i];
        bool is_named = !starts_with(path, folder) || path[strlen(folder)] != '/';
        for (size_t n = 0; n < flags->count && !is_named; n++)
            is_named = strstr(flags->items[n], folder);
        if (!is_named)
            return true;
    }
    return false;
}

static bool is_users_file(const program *compiled, const char *path)
{
    const bool is_in_ifc = starts_with(path, "ifc/") || strstr(path, "/ifc/");
    const char *name = strrchr(path, '/');
    const bool is_library = is_in_ifc && is_one_of(name + 1, "ifc.h label.h tcb.h tcb_proving.h");
    return !is_library && !starts_with(path, compiled->job->library) &&
           !starts_with(path, compiled->job->directory) && !strstr(path, ".gen.h") &&
           !is_in_system_folder(compiled, path);
}

/* The proof is of this build. Says so where the source could be another in other builds. */
static void look_for_variants(const program *compiled, outcome *result)
{
    static const char *const signs[] = {"IFC_MODE", "IFC_TCB_",   "IFC_WATCH", "__clang",
                                        "__llvm",   "__OPTIMIZE", "__GNUC",    "__NO_INLINE",
                                        "__has_",   "__VERSION__"};
    for (size_t n = 0; n < compiled->files.count; n++) {
        const char *path = compiled->files.items[n];
        cf_text text = {0};
        cf_diag ignored = {0};
        if (is_users_file(compiled, path))
            cf_file_read(path, MAX_SOURCE_BYTES, &text, &ignored);
        for (size_t i = 0; i < CF_COUNT(signs) && text.bytes && !result->varies_by_build; i++) {
            const char *found = memmem(text.bytes, text.length, signs[i], strlen(signs[i]));
            cf_place place = {path, .line = 1};
            for (const char *at = text.bytes; found && at < found; at++)
                place.line += *at == '\n';
            if (found && !compiled->job->ecu) /* a scenario runs no other build of an ECU */
                outcome_say(result, CF_WARNING, place,
                            "this tests the mode or the compiler, so the proof holds only for the "
                            "code that the prover itself builds");
            result->varies_by_build = found;
        }
        cf_text_free(&text);
        cf_diag_free(&ignored);
    }
}

static cf_status answer_job(program *compiled, cf_diag *diag)
{
    outcome result = outcome_new();
    for (EACH_FUNCTION(function, compiled->module))
        if (program_is_entry(compiled, function))
            json_array_append_new(result.entries, json_string(value_name(function)));
    prove(compiled, &result);
    look_for_variants(compiled, &result);
    const bool emits = outcome_verdict(&result) == PROVED && compiled->job->object;
    const cf_status status = emits ? program_emit(compiled, diag) : CF_OK;
    json_t *json = outcome_to_json(&result);
    json_object_set_new(json, "basis", clang_describe_basis(compiled));
    if (status == CF_OK)
        json_dumpf(json, stdout, 0);
    json_decref(json);
    outcome_free(&result);
    return status;
}

static void *serve(void *context)
{
    request *self = context;
    job asked;
    program compiled = {0};
    self->status = job_read(&asked, self->path, &self->diag);
    if (self->status == CF_OK)
        self->status = program_compile(&compiled, &asked, &self->diag);
    if (self->status == CF_OK)
        self->status = answer_job(&compiled, &self->diag);
    program_free(&compiled);
    job_free(&asked);
    return NULL;
}

int main(int count, char **arguments)
{
    if (count != 2) {
        fputs("canflow-prove is started by canflow; use `canflow verify`\n", stderr);
        return CF_BAD_INPUT;
    }
    request asked = {.path = arguments[1]};
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    if (pthread_create(&thread, &attributes, serve, &asked) == 0)
        pthread_join(thread, NULL);
    else
        serve(&asked);
    cf_diag_flush(&asked.diag, stderr);
    return (int)asked.status;
}
