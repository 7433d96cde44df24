#include "fuzz/log.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    return size && (*bytes == 'M' || *bytes == 'U') && memmem(bytes, size, "##HD", 4)
               ? fuzz_log(bytes, size)
               : 0;
}
