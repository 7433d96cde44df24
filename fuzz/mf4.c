/* Its seeds keep it to MF4. */
#include "fuzz/log.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    return fuzz_log(bytes, size);
}
