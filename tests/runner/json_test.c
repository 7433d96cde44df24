#include <stdlib.h>

#include "runner/output/json.h"
#include "tests/harness/test.h"

static const char *written(json_t *value)
{
    FILE *stream = fopen(test_path("out.json"), "w");
    ASSERT_TRUE(stream);
    cf_json_write(value, stream);
    fclose(stream);
    json_decref(value);
    return test_read(test_path("out.json"));
}

TEST(Json, IsWrittenAsJanssonWouldWriteIt)
{
    json_t *value = json_loads(
        "{\"a\\n\": [1, 0.1, [], {}, [null, {\"b\": \"\\u00e9\\\"\"}]], \"\": \"\"}", 0, NULL);
    ASSERT_TRUE(value);
    char *expected = json_dumps(value, CF_JSON_STYLE);
    EXPECT_STREQ(written(value), test_format("%s\n", expected));
    free(expected);
}

static int made;

static json_t *make_list(const void *bytes, size_t size)
{
    made++;
    return json_pack("[s%]", bytes, size);
}

TEST(Json, ADeferredValueIsMadeOnlyWhileItIsWritten)
{
    char bytes[] = "kept";
    json_t *value = json_pack("{s:o}", "a", cf_json_deferred(make_list, bytes, 4));
    bytes[0] = 'w';
    EXPECT_EQ(made, 0);
    EXPECT_STREQ(written(value), "{\n  \"a\": [\n    \"kept\"\n  ]\n}\n");
    EXPECT_EQ(made, 1);
}
