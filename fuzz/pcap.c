#include "fuzz/log.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    const bool has_magic =
        size > 4 && (!memcmp(bytes, "\n\r\r\n", 4) || !memcmp(bytes, "\xA1\xB2", 2) ||
                     !memcmp(bytes + 2, "\xB2\xA1", 2));
    return has_magic ? fuzz_log(bytes, size) : 0;
}
