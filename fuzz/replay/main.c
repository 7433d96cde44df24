/* Runs a fuzz target on the files given, so that the tests need no libFuzzer. */
#include "base/file.h"
#include "fuzz/fuzz.h"

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        cf_text input = {0};
        cf_diag diag = {0};
        const cf_status status = cf_file_read(argv[i], 64 << 20, &input, &diag);
        cf_diag_flush(&diag, stderr);
        fprintf(stderr, "%s\n", argv[i]);
        if (status == CF_OK)
            LLVMFuzzerTestOneInput((const uint8_t *)input.bytes, input.length);
        cf_text_free(&input);
        if (status != CF_OK)
            return (int)status;
    }
    return 0;
}
