#include "runner/expect/judge.h"

#include <math.h>

#include "base/text.h"
#include "runner/results/measurement.h"

/* What was found: a range, as a signal has many values. */
typedef struct {
    bool exists;
    double least, most;
} finding;

static finding exactly(double value)
{
    return (finding){true, value, value};
}

static finding find_receipts(const cf_results *results, const cf_flow *flow,
                             const cf_expectation *expectation)
{
    cf_receipts receipts = {0};
    for (size_t i = 0; i < flow->receiver_count; i++)
        if (flow->receivers[i] == expectation->ecu)
            receipts = cf_results_receipts(results, flow, i, expectation->phases);
    switch (expectation->kind) {
    case CF_EXPECT_WITHHELD:
        return exactly((double)receipts.withheld);
    case CF_EXPECT_REJECTED:
        return exactly((double)receipts.rejected);
    case CF_EXPECT_FORGED:
        return exactly((double)receipts.forged);
    default:
        return exactly((double)receipts.delivered);
    }
}

static finding find_bus_offs(const cf_bus_result *bus, size_t ecu)
{
    for (size_t i = 0; i < bus->controller_count; i++)
        if (bus->controllers[i].ecu == ecu)
            return exactly((double)bus->controllers[i].bus_offs);
    return exactly(0);
}

static finding find(const cf_results *results, const cf_expectation *expectation,
                    const cf_probe *probe)
{
    if (expectation->kind == CF_EXPECT_LOAD)
        return exactly(cf_results_load(results, expectation->bus, expectation->phases));
    if (expectation->kind == CF_EXPECT_ERROR_FRAMES)
        return exactly((double)results->buses[expectation->bus].error_frames);
    if (expectation->kind == CF_EXPECT_BUS_OFFS)
        return find_bus_offs(&results->buses[expectation->bus], expectation->ecu);
    if (expectation->kind == CF_EXPECT_SIGNAL)
        return (finding){probe->has_value, probe->least, probe->most};

    const cf_flow *flow = results->flows[expectation->topic->index];
    if (expectation->kind == CF_EXPECT_OUTCOME)
        return exactly(
            (double)cf_results_outcome(results, flow, expectation->outcome, expectation->phases));
    if (expectation->kind != CF_EXPECT_LATENCY)
        return find_receipts(results, flow, expectation);
    cf_histogram latency = {0};
    cf_results_latency(results, flow, expectation->phases, &latency);
    const finding found = {latency.count, (double)latency.max, (double)latency.max};
    cf_histogram_free(&latency);
    return found;
}

static const char *amount(cf_results *results, const cf_expectation *expectation, double value)
{
    if (expectation->kind == CF_EXPECT_LATENCY)
        return cf_arena_printf(&results->arena, "%.15g us", value / 1000);
    if (expectation->kind == CF_EXPECT_LOAD)
        return cf_arena_printf(&results->arena, "%.6g%%", value * 100);
    return cf_arena_printf(&results->arena, "%.15g", value);
}

static void add_subject(cf_text *text, const cf_scenario *scenario,
                        const cf_expectation *expectation)
{
    cf_text_printf(text, "%s: ",
                   expectation->topic ? expectation->topic->full_name
                                      : scenario->network.buses[expectation->bus].name);
    switch (expectation->kind) {
    case CF_EXPECT_OUTCOME:
        cf_text_printf(text, "%s", cf_outcome_names[expectation->outcome]);
        break;
    case CF_EXPECT_DELIVERED:
        cf_text_printf(text, "delivered to %s", scenario->ecus[expectation->ecu].name);
        break;
    case CF_EXPECT_WITHHELD:
        cf_text_printf(text, "withheld from %s", scenario->ecus[expectation->ecu].name);
        break;
    case CF_EXPECT_REJECTED:
        cf_text_printf(text, "rejected by %s", scenario->ecus[expectation->ecu].name);
        break;
    case CF_EXPECT_FORGED:
        cf_text_printf(text, "forged and delivered to %s", scenario->ecus[expectation->ecu].name);
        break;
    case CF_EXPECT_ERROR_FRAMES:
        cf_text_printf(text, "the number of error frames");
        break;
    case CF_EXPECT_BUS_OFFS:
        cf_text_printf(text, "the number of bus-offs of %s", scenario->ecus[expectation->ecu].name);
        break;
    case CF_EXPECT_NO_FLOW:
        break;
    case CF_EXPECT_LATENCY:
        cf_text_printf(text, "latency");
        break;
    case CF_EXPECT_LOAD:
        cf_text_printf(text, "load");
        break;
    case CF_EXPECT_SIGNAL:
        cf_text_printf(text, "%s", expectation->signal->name);
        if (expectation->at_ns != CF_NEVER)
            cf_text_printf(text, " at %.15g s", (double)expectation->at_ns / 1e9);
        break;
    }
}

const char *cf_judge_describe_phases(const cf_expectation *expectation, const cf_network *network,
                                     cf_arena *arena)
{
    const char *text = "";
    for (size_t i = 0; expectation->phases != CF_ALL_PHASES && i < network->phase_count; i++)
        if (expectation->phases & CF_BIT(i))
            text = cf_arena_printf(arena, "%s%s%s", text, *text ? ", " : " during ",
                                   network->phases[i].name);
    return text;
}

static const char *describe_range(cf_results *results, const cf_expectation *expectation,
                                  double min, double max)
{
    if (min == max || isnan(min))
        return amount(results, expectation, min);
    if (isinf(min) || isinf(max))
        return cf_arena_printf(&results->arena, "at %s %s", isinf(min) ? "most" : "least",
                               amount(results, expectation, isinf(min) ? max : min));
    return cf_arena_printf(&results->arena, "from %s to %s", amount(results, expectation, min),
                           amount(results, expectation, max));
}

static bool is_met(const cf_expectation *expectation, finding found)
{
    /* 3 * 0.1 is a little over 0.3, which no user means to fail on. */
    const double slack =
        expectation->kind == CF_EXPECT_SIGNAL ? fabs(expectation->signal->scale) * 1e-9 : 0;
    return found.exists && found.least >= expectation->min - slack &&
           found.most <= expectation->max + slack;
}

/* A frame that never got through has no latency, but it can be late all the same. */
static const char *find_starved(cf_results *results, const cf_expectation *expectation)
{
    const cf_flow *flow = results->flows[expectation->topic->index];
    uint64_t wait_ns = 0;
    for (size_t t = 0; t < cf_results_tally_count(results, flow); t++)
        if ((expectation->phases & CF_BIT(t)) && flow->tallies[t].longest_wait_ns > wait_ns)
            wait_ns = flow->tallies[t].longest_wait_ns;
    if (wait_ns && (double)wait_ns >= expectation->max)
        return cf_arena_printf(&results->arena, "a frame was still waiting after %s",
                               amount(results, expectation, (double)wait_ns));
    return flow->lost ? "a frame was lost" : NULL;
}

static cf_verdict judge(cf_results *results, const cf_expectation *expectation,
                        const cf_probe *probe)
{
    cf_text subject = {0};
    add_subject(&subject, results->scenario, expectation);
    cf_verdict verdict = {
        .expectation = expectation,
        .state = CF_CLAIM_SKIPPED,
        .claim = cf_arena_printf(
            &results->arena, "%s%s is %s", subject.bytes,
            cf_judge_describe_phases(expectation, &results->scenario->network, &results->arena),
            describe_range(results, expectation, expectation->min, expectation->max)),
    };
    cf_text_free(&subject);

    if (!cf_judge_applies(expectation, results->mode)) {
        verdict.finding = "it is for other modes";
    } else if (cf_measurement_excuse(results, expectation)) {
        verdict.finding = cf_measurement_excuse(results, expectation);
        verdict.is_excused = true;
    } else if (results->interrupted) {
        verdict.finding = "the run was interrupted";
    } else {
        const finding found = find(results, expectation, probe);
        verdict.state = is_met(expectation, found) ? CF_CLAIM_MET : CF_CLAIM_FAILED;
        verdict.finding =
            found.exists
                ? cf_arena_printf(&results->arena, "it is %s",
                                  describe_range(results, expectation, found.least, found.most))
                : "no such frame was sent";
    }
    const char *starved = verdict.state == CF_CLAIM_MET && expectation->kind == CF_EXPECT_LATENCY
                              ? find_starved(results, expectation)
                              : NULL;
    if (starved) {
        verdict.state = CF_CLAIM_FAILED;
        verdict.finding = starved;
    }
    return verdict;
}

void cf_judge(cf_results *results)
{
    const cf_scenario *scenario = results->scenario;
    results->passed = !results->interrupted;
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        /* The audit has judged those of no flow. */
        if (scenario->expectations[i].kind != CF_EXPECT_NO_FLOW)
            results->verdicts[i] = judge(results, &scenario->expectations[i], &results->probes[i]);
        results->passed &= results->verdicts[i].state != CF_CLAIM_FAILED;
    }
    for (size_t i = 0; i < scenario->ecu_count; i++)
        results->passed &= !cf_fate_is_fault(results->ecus[i].fate);
}
