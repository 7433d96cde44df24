#include "runner/hunt/repeat.h"

#include "base/process.h"
#include "ecus/host/library.h"
#include "runner/output/stored.h"

static void set_site(cf_finding *self, const char *site, cf_arena *arena)
{
    self->site = cf_source_line_name(site, arena);
    /* The line of a program's write is the ECU's own, in a scenario that is about to go. */
    if (self->site && strstr(self->site, ".yaml:"))
        self->site = NULL;
}

static bool read_leak(cf_finding *self, const json_t *summary, cf_arena *arena)
{
    CF_EACH (leak, summary, "leaks") {
        if (cf_stored_is(leak, "kind", "queue") ||
            (self->what && !cf_stored_is(leak, "kind", "content")))
            continue;
        self->cause = cf_arena_printf(arena, "%s%s",
                                      cf_stored_is(leak, "kind", "timing") ? "the timing of " : "",
                                      cf_stored_text(leak, "full_name"));
        self->what = cf_arena_printf(arena, "'%s' leaks %s into %s", cf_stored_text(leak, "ecu"),
                                     cf_stored_join(json_object_get(leak, "secrets"), ", ", arena),
                                     self->cause);
        set_site(self, cf_stored_text(leak, "at"), arena);
    }
    return self->what;
}

static bool read_refusal(cf_finding *self, const json_t *summary, cf_arena *arena)
{
    const json_t *refusal =
        cf_stored_item(summary, "refusals", cf_stored_length(summary, "refusals") - 1);
    if (!refusal)
        return false;
    const char *message = cf_stored_text(refusal, "full_name");
    self->what = cf_arena_printf(arena, "'%s' is refused %s%s%s%s", cf_stored_text(refusal, "ecu"),
                                 *message ? "the " : "", cf_stored_text(refusal, "operation"),
                                 *message ? " of " : "", message);
    self->cause = cf_arena_printf(arena, "%s %s", cf_stored_text(refusal, "at"), self->what);
    set_site(self, cf_stored_text(refusal, "at"), arena);
    return true;
}

static bool read_death(cf_finding *self, const json_t *summary, cf_arena *arena)
{
    const json_t *ecu = cf_stored_item(summary, "ecus", 0);
    if (!cf_stored_is(ecu, "state", "hung") && !cf_stored_is(ecu, "state", "crashed") &&
        !cf_stored_is(ecu, "state", "exited"))
        return false;
    self->kind = cf_stored_is(ecu, "state", "hung") ? CF_FINDING_HANG : CF_FINDING_CRASH;
    self->what = cf_arena_printf(arena, "'%s' %s", cf_stored_text(ecu, "name"),
                                 cf_stored_text(ecu, "ending"));
    self->cause = cf_arena_printf(arena, "%s %s", cf_stored_text(ecu, "ended_at"), self->what);
    set_site(self, cf_stored_text(ecu, "ended_at"), arena);
    return true;
}

bool cf_finding_repeat(cf_finding *self, const char *scenario, cf_arena *arena)
{
    cf_text out = {0}, ignored = {0};
    const int status = cf_process_run(
        (const char *[]){"/proc/self/exe", "run", "--sanitize", "--json", scenario, NULL}, NULL,
        &out, &ignored);
    json_t *summary = status == CF_FAILED ? json_loadb(out.bytes, out.length, 0, NULL) : NULL;
    const bool repeats = self->kind == CF_FINDING_LEAK      ? read_leak(self, summary, arena)
                         : self->kind == CF_FINDING_REFUSAL ? read_refusal(self, summary, arena)
                                                            : read_death(self, summary, arena);
    json_decref(summary);
    cf_text_free(&out);
    cf_text_free(&ignored);
    return repeats;
}
