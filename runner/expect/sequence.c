/* `sequence`: all the values that a signal takes, in order and without repeats. */
#include "runner/expect/kind.h"

#include "base/text.h"
#include "runner/expect/condition.h"
#include "runner/expect/probe.h"

typedef struct {
    cf_condition *steps;
    size_t count;
} sequence;

typedef struct {
    cf_probe probe;
    size_t reached; /* the steps so far */
} monitor;

static const sequence *load_steps(cf_loader *loader, const cf_yaml *node, cf_condition any)
{
    const cf_items values = cf_load_nonempty_list(loader, node, "value");
    sequence *self = CF_ARENA_NEW(loader->arena, sequence, 1);
    *self = (sequence){CF_ARENA_NEW(loader->arena, cf_condition, values.count), values.count};
    const size_t errors = loader->diag->errors;
    for (size_t i = 0; i < values.count && loader->diag->errors == errors; i++) {
        self->steps[i] = any;
        cf_condition_load_value(&self->steps[i], loader, values.items[i]);
        if (i && loader->diag->errors == errors &&
            cf_condition_admits(&self->steps[i - 1], self->steps[i].bits))
            cf_load_error(loader, values.items[i],
                          "this repeats the value before it, and a sequence lists only changes; "
                          "remove it");
    }
    return self;
}

static void load(cf_claims *claims, cf_expectation claim, const cf_yaml *value)
{
    cf_loader *loader = claims->loader;
    const cf_signal_set signals = cf_claims_load_signals(
        claims, cf_load_required(loader, claims->entry, "signal", "NAME"), claim.topic);
    for (size_t i = 0; i < signals.count; i++) {
        claim.detail = load_steps(loader, value,
                                  *cf_claim_name_signal(&claim, signals.items[i], loader->arena));
        cf_claims_add(claims, claim, value);
    }
}

static const char *word(const cf_scenario *scenario, const cf_expectation *claim, cf_arena *arena)
{
    const sequence *self = claim->detail;
    cf_text text = {0};
    for (size_t i = 0; i < self->count; i++)
        cf_text_printf(&text, "%s%s", i ? ", " : "goes ",
                       cf_condition_word(&self->steps[i], arena));
    const char *words = cf_claim_word(scenario, claim, claim->signal->name, text.bytes, arena);
    cf_text_free(&text);
    return words;
}

static void see(cf_tap *tap, const cf_sight *sight)
{
    monitor *self = tap->monitor;
    const sequence *wanted = self->probe.claim->detail;
    const cf_condition *next = &wanted->steps[self->reached];
    uint64_t bits;
    if (self->probe.failed || !cf_probe_concerns(&self->probe, sight) ||
        !cf_condition_read(wanted->steps, sight, &bits))
        return;
    self->probe.checked++;
    if (self->reached && cf_condition_admits(next - 1, bits))
        return;
    if (self->reached < wanted->count && cf_condition_admits(next, bits)) {
        self->reached++;
        return;
    }
    cf_arena *arena = &self->probe.results->arena;
    const char *value = cf_value_word(self->probe.claim->signal, bits, arena);
    cf_probe_fail(&self->probe, sight->time_ns);
    if (self->reached)
        cf_probe_explain(&self->probe, "it goes from %s to %s", cf_condition_word(next - 1, arena),
                         value);
    else
        cf_probe_explain(&self->probe, "it begins with %s", value);
}

static void close_window(cf_tap *tap, uint64_t end_ns)
{
    monitor *self = tap->monitor;
    const sequence *wanted = self->probe.claim->detail;
    if (self->probe.failed || !self->reached || self->reached == wanted->count)
        return;
    cf_probe_fail(&self->probe, end_ns);
    cf_probe_explain(
        &self->probe, "it has got no further than %s, which is value %zu of %zu",
        cf_condition_word(&wanted->steps[self->reached - 1], &self->probe.results->arena),
        self->reached, wanted->count);
}

static void *watch(cf_results *results, const cf_expectation *claim)
{
    monitor *self = CF_PROBE_NEW(monitor, results, claim);
    cf_probe_tap_claim(&self->probe, see, close_window);
    return self;
}

static void judge(cf_results *results, const cf_expectation *claim, void *probe,
                  cf_verdict *verdict)
{
    (void)results;
    (void)claim;
    cf_probe_finish(probe);
    cf_probe_judge(probe, "it does", "no such frame was sent", verdict);
}

const cf_expectation_kind cf_expect_sequence = {.key = "sequence",
                                                .more_keys = "from until",
                                                .load = load,
                                                .word = word,
                                                .watch = watch,
                                                .judge = judge};
