/* The JSON Schema for editors says what the loader does. */
#include <string.h>

#include "base/memory.h"
#include "tests/runner/rig.h"

#define SCHEMA "docs/scenario.schema.json"
#define BASE "canflow: 1\nduration: 1s\nbuses: {b: {bitrate: 1M}}\n"
#define TOP(line) BASE "messages: {M: {id: 1, length: 1}}\necus: {x: }\n" line
#define ECU(keys) BASE "messages: {M: {id: 1, length: 1}}\necus: {x: {" keys "}}\n"
#define MESSAGE(keys) BASE "messages: {M: {id: 1, length: 1, " keys "}}\necus: {x: }\n"
#define SIGNAL(value)                                                             \
    BASE "messages: {M: {id: 1, length: 1, signals: {s: {start: 0, bits: 8}}}}\n" \
         "ecus: {x: {send: {message: M, at: 0, signals: {s: " value "}}}}\n"
#define RECORD(keys) ECU("use: recorder, record: {" keys "}")
/* For a key that is near none, the loader lists those that it takes there. */
#define PROBE "qqqqqqqqqq: 1"

static const char *const probes[][2] = {
    {"", TOP(PROBE)},
    {"lattice", TOP("lattice: {" PROBE "}")},
    {"phase", TOP("phases: {" PROBE "}")},
    {"label_rule", TOP("labels: {" PROBE "}")},
    {"restbus", TOP("restbus: {" PROBE "}")},
    {"release", TOP("releases: {" PROBE "}")},
    {"fault", TOP("faults: {" PROBE "}")},
    {"expectation", TOP("expect: {" PROBE "}")},
    {"range", TOP("expect: {message: M, sent: {" PROBE "}}")},
    {"cycle", TOP("expect: {message: M, cycle: {" PROBE "}}")},
    {"counter", TOP("expect: {message: M, counter: {" PROBE "}}")},
    {"e2e", SIGNAL("{e2e: 1, " PROBE "}")},
    {"csv", SIGNAL("{csv: s.yaml, " PROBE "}")},
    {"no_flow", TOP("expect: {no_flow: {" PROBE "}}")},
    {"bus", "canflow: 1\nbuses: {b: {" PROBE "}}"},
    {"message", MESSAGE(PROBE)},
    {"signal", MESSAGE("signals: {s: {" PROBE "}}")},
    {"ecu", ECU(PROBE)},
    {"send", ECU("send: {" PROBE "}")},
    {"replay", ECU("replay: {" PROBE "}")},
    {"uds", ECU("use: uds, uds: {" PROBE "}")},
    {"forward", ECU("forward: {" PROBE "}")},
    {"record", RECORD(PROBE)},
    {"elements", RECORD("elements: {" PROBE "}")},
    {"number_mapping", RECORD("elements: {speed: {" PROBE "}}")},
    {"switch_mapping", RECORD("elements: {brake: {" PROBE "}}")},
    {"trigger", RECORD("triggers: {" PROBE "}")},
};

static void expect_same_keys(const char *name, const json_t *properties, const char *yaml)
{
    const char *errors = CANFLOW("check", test_write("s.yaml", yaml)).err;
    const char *list = strstr(errors, "'qqqqqqqqqq'; use one of: ");
    ASSERT_TRUE(list != NULL);
    list = strchr(list, ':') + 2;
    char *rest = test_format("%.*s", (int)strcspn(list, "\n"), list);
    size_t count = 0;
    for (const char *key; (key = strsep(&rest, ",")); count++)
        if (!json_object_get(properties, key + (*key == ' ')))
            ADD_FAILURE("the schema's '%s' lacks %s", name, key);
    if (count != json_object_size(properties))
        ADD_FAILURE("the schema's '%s' has a key that the loader lacks", name);
}

TEST(Schema, HasExactlyTheLoadersKeys)
{
    json_t *schema = json_load_file(SCHEMA, JSON_REJECT_DUPLICATES, NULL);
    json_t *definitions = json_object_get(schema, "definitions");
    for (size_t i = 0; i < CF_COUNT(probes); i++) {
        const json_t *part = i ? json_object_get(definitions, probes[i][0]) : schema;
        expect_same_keys(probes[i][0], json_object_get(part, "properties"), probes[i][1]);
    }
    /* All were probed but `secoc`, whose unknown keys are not echoed, as one may be the secret. */
    size_t with_keys = 0;
    for (void *at = json_object_iter(definitions); at; at = json_object_iter_next(definitions, at))
        with_keys += json_object_get(json_object_iter_value(at), "properties") != NULL;
    EXPECT_EQ(with_keys, CF_COUNT(probes));
    json_decref(schema);
}

/* Editors read YAML 1.2, in which `off` and `on` are text. */
static test_output validate(const char *pattern)
{
    return RUN("/usr/bin/python3", "-c",
               "import glob, json, jsonschema, sys, yaml\n"
               "for c in 'oO': yaml.SafeLoader.yaml_implicit_resolvers.pop(c)\n"
               "schema = jsonschema.Draft7Validator(json.load(open('" SCHEMA "')))\n"
               "schema.check_schema(schema.schema)\n"
               "assert glob.glob(sys.argv[1])\n"
               "for path in glob.glob(sys.argv[1]): schema.validate(yaml.safe_load(open(path)))",
               pattern);
}

TEST(Schema, TakesTheShippedScenariosAndRefusesMistakes)
{
    EXPECT_STATUS(validate("scenarios/*.yaml"), 0);
    EXPECT_STATUS(validate("fuzz/seeds/scenario/*.yaml"), 0);
    EXPECT_CONTAINS(validate(test_write("s.yaml", ECU("tick: 10"))).err, "ValidationError");
    EXPECT_CONTAINS(validate(test_write("s.yaml", ECU("recieve: all"))).err, "ValidationError");
}
