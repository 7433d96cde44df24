#include "runner/sweep/results.h"

#include "runner/output/stored.h"
#include "runner/sweep/record.h"

cf_status cf_sweep_worst_result(const json_t *records)
{
    cf_status worst = CF_OK;
    for (size_t i = 0; i < json_array_size(records); i++) {
        const cf_status result = cf_record_result(json_array_get(records, i));
        worst = result > worst ? result : worst;
    }
    return worst;
}

json_t *cf_sweep_results_new(json_t *plan, json_t *records, const cf_shard *shard)
{
    json_t *part = shard ? json_pack("{s:I,s:I}", "index", (json_int_t)shard->index, "count",
                                     (json_int_t)shard->count)
                         : NULL;
    return json_pack("{s:i,s:s,s:b,s:o*,s:O,s:O}", "canflow", CF_FORMAT_VERSION, "scenario",
                     cf_stored_text(plan, "scenario"), "passed",
                     cf_sweep_worst_result(records) == CF_OK, "shard", part, "plan", plan, "runs",
                     records);
}

cf_shard cf_sweep_results_shard(const json_t *results)
{
    const json_t *shard = json_object_get(results, "shard");
    return shard ? (cf_shard){cf_stored_count(shard, "index"), cf_stored_count(shard, "count")}
                 : (cf_shard){1, 1};
}

static bool is_sound(const json_t *results)
{
    const cf_shard shard = cf_sweep_results_shard(results);
    const size_t runs = cf_grid_runs(json_object_get(results, "plan"));
    if (!runs || !shard.index || shard.index > shard.count || shard.count > CF_MAX_RUNS)
        return false;
    size_t place = 0;
    for (size_t number = shard.index; number <= runs; number += shard.count)
        if (!cf_record_is_sound(cf_stored_item(results, "runs", place++), number))
            return false;
    return place == cf_stored_length(results, "runs");
}

json_t *cf_sweep_results_load(const char *path, cf_diag *diag)
{
    json_t *results = cf_stored_load(path, diag);
    if (!results || is_sound(results))
        return results;
    cf_diag_add(diag, CF_ERROR, CF_IN_FILE(path),
                "it does not hold the runs of a sweep or shard in full; run that again");
    json_decref(results);
    return NULL;
}

static void spread_add(cf_spread *self, const json_t *object, const char *key)
{
    if (!json_is_number(json_object_get(object, key)))
        return;
    const double value = cf_stored_number(object, key);
    self->least = !self->count || value < self->least ? value : self->least;
    self->most = !self->count || value > self->most ? value : self->most;
    self->sum += value;
    self->count++;
}

void cf_sweep_totals_add(cf_sweep_totals *self, const json_t *record)
{
    const json_t *latency = json_object_get(record, "latency_us");
    self->runs++;
    self->passed += cf_record_result(record) == CF_OK;
    self->not_proved += cf_record_result(record) == CF_NOT_PROVED;
    self->unproved += cf_stored_length(record, "unproved") > 0;
    spread_add(&self->sent, record, "sent");
    spread_add(&self->refused, record, "refused");
    spread_add(&self->load, record, "max_load");
    spread_add(&self->p50_us, latency, "p50");
    spread_add(&self->p99_us, latency, "p99");
    spread_add(&self->max_us, latency, "max");
}

cf_sweep_totals cf_sweep_totals_of(const json_t *results, size_t first, size_t count)
{
    cf_sweep_totals totals = {0};
    for (size_t i = first; i < first + count; i++)
        cf_sweep_totals_add(&totals, cf_stored_item(results, "runs", i));
    return totals;
}
