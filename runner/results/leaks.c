#include "runner/results/leaks.h"

#include <sys/mman.h>

#include "bus/policy/delivery.h"

_Static_assert(CF_MAX_TOPICS < CF_UNDECLARED, "a leak has 16 bits for a topic");

const char *const cf_leak_kind_names[] = {"content", "timing", "queue"};

/* At one label an ECU knows no secret, so neither its code nor its queue can tell one. */
static bool can_leak(const cf_results *results, const cf_ecu_spec *ecu)
{
    return results->guard.filters && !ecu->principal.raw &&
           ecu->principal.clearance != ecu->principal.label;
}

cf_status cf_leaks_prepare(cf_results *results, cf_diag *diag)
{
    const cf_scenario *scenario = results->scenario;
    size_t count = 0;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        count += can_leak(results, &scenario->ecus[i]);
    if (!count)
        return CF_OK;
    cf_watch *next = mmap(NULL, count * sizeof *next, PROT_READ | PROT_WRITE,
                          MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (next == MAP_FAILED)
        return cf_diag_fail(diag, CF_ENVIRONMENT, CF_NOWHERE,
                            "no memory for the ECUs' processes to share; raise the limit");
    results->watches = next;
    results->watch_count = count;
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        cf_ecu_result *ecu = &results->ecus[i];
        if (!can_leak(results, &scenario->ecus[i]))
            continue;
        ecu->watch = next++;
        ecu->has_views =
            cf_ecu_has_code(&scenario->ecus[i]) && (!ecu->is_proved || ecu->assumes_memory_safety);
    }
    return CF_OK;
}

void cf_leaks_free(cf_results *results)
{
    if (results->watches)
        munmap(results->watches, results->watch_count * sizeof *results->watches);
}

const char *cf_leaks_find_gap(const cf_results *results, size_t ecu)
{
    const cf_watch *watch = results->ecus[ecu].watch;
    if (!results->ecus[ecu].has_views)
        return NULL;
    if (*watch->gap)
        return watch->gap;
    return watch->is_complete ? NULL : "it did not run here, or not until its views had reported";
}

void cf_leaks_note_watched(cf_results *results)
{
    for (size_t i = 0; i < results->scenario->ecu_count; i++)
        results->ecus[i].is_watched = results->ecus[i].has_views && !cf_leaks_find_gap(results, i);
}

const cf_topic *cf_leak_topic(const cf_results *results, const cf_leak *leak, cf_arena *arena)
{
    const cf_network *network = &results->scenario->network;
    const cf_leak_payload *payload = leak->sent.exists ? &leak->sent : &leak->without_secrets;
    return leak->topic == CF_UNDECLARED
               ? cf_topic_make_undeclared(network, leak->bus, payload->id, payload->flags, arena)
               : network->topics[leak->topic];
}

const char *cf_leak_secret_name(const cf_results *results, const cf_leak *leak, size_t secret)
{
    const uint32_t topic = leak->secrets.topics[secret];
    return topic == CF_UNDECLARED ? "(undeclared)"
                                  : results->scenario->network.topics[topic]->full_name;
}

ifc_label_t cf_leak_label(const cf_results *results, size_t ecu, const cf_leak *leak)
{
    const cf_network *network = &results->scenario->network;
    ifc_label_t label = IFC_BOTTOM;
    for (uint32_t i = 0; i < leak->secrets.count; i++) {
        const uint32_t secret = leak->secrets.topics[i];
        label = ifc_join(
            label, secret == CF_UNDECLARED
                       ? network->default_label
                       : cf_delivery_read_label(network->topics[secret],
                                                results->scenario->ecus[ecu].principal.clearance));
    }
    return ifc_join(label, leak->observer);
}
