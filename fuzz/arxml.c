#include "fuzz/database.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    return fuzz_database(bytes, size, "<AUTOSAR");
}
