#include "tests/vehicle/rig.h"

#include <string.h>

scenario_run audit_scenario(const char *yaml, const char *mode)
{
    /* Kept reachable, so that a test need not free its results. */
    static json_t *audits;
    scenario_run audit = {
        .output = CANFLOW("audit", test_write("s.yaml", yaml), "--mode", mode, "--json")};
    audit.json = json_loads(audit.output.out, 0, NULL);
    if (!audit.json) {
        ADD_FAILURE("the audit failed: %s", audit.output.err);
        test_stop();
    }
    audits = audits ? audits : json_array();
    json_array_append_new(audits, audit.json);
    return audit;
}

static bool holds(const json_t *value, const char *text)
{
    for (size_t i = 0; i < json_array_size(value); i++)
        if (holds(json_array_get(value, i), text))
            return true;
    return json_is_string(value) && !strcmp(json_string_value(value), text);
}

json_t *find_flow(scenario_run audit, const char *from, const char *to, const char *phase)
{
    const json_t *flows = json_object_get(audit.json, "flows");
    for (size_t i = 0; i < json_array_size(flows); i++) {
        json_t *flow = json_array_get(flows, i);
        if (holds(json_object_get(flow, "from"), from) && holds(json_object_get(flow, "to"), to) &&
            (!phase || holds(json_object_get(flow, "phases"), phase)))
            return flow;
    }
    return NULL;
}

const char *expect_bad_scenario(const char *yaml, const char *part)
{
    const test_output check = CANFLOW("check", test_write("s.yaml", yaml));
    EXPECT_STATUS(check, 2);
    EXPECT_CONTAINS(check.err, part);
    return check.err;
}
