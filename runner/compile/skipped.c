#include "runner/compile/skipped.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"

enum { MAX_BYTES = 1 << 28, RED_ZONE = 128 };

void cf_skipped_add_probe(const cf_toolchain *tools, cf_argv *flags)
{
#ifdef __x86_64__
    if (tools->gcc >= 12)
        cf_argv_add(flags, "-fstack-usage", "-Wjump-misses-init", "-Wno-error=jump-misses-init",
                    "-Wtrivial-auto-var-init", "-Wno-error=trivial-auto-var-init", NULL);
#else
    (void)tools, (void)flags;
#endif
}

bool cf_skipped_is_found(const char *output)
{
    return strstr(output, "[-Wjump-misses-init]") || strstr(output, "[-Wtrivial-auto-var-init]");
}

/* Each line of the list is a function, the size of its frame and a word, with tabs between. */
static unsigned long largest_frame(const char *list)
{
    unsigned long largest = 0;
    for (const char *at = list; at && (at = strchr(at, '\t')); at++) {
        const unsigned long size = strtoul(at + 1, NULL, 10);
        largest = size > largest ? size : largest;
    }
    return largest;
}

cf_status cf_skipped_add_remedy(const cf_toolchain *tools, const char *stem, cf_argv *flags)
{
    const char *header = cf_arena_printf(tools->arena, "%s.clear.h", stem);
    cf_text list = {0};
    cf_status status =
        cf_file_read(cf_arena_printf(tools->arena, "%s.su", stem), MAX_BYTES, &list, tools->diag);
    const char *hook = cf_arena_printf(
        tools->arena,
        "__asm__(\".pushsection .text; cf_clear_frame: mov $-%lu, %%r11;\"\n"
        "        \"1: movq $0, (%%rsp,%%r11); add $8, %%r11; jnz 1b; ret; .popsection\");\n",
        (largest_frame(list.bytes) + RED_ZONE) / 8 * 8);
    cf_text_free(&list);
    if (status == CF_OK)
        status = cf_file_write(header, hook, strlen(hook), tools->diag);
    /* Callers must not count on a function's leaving r11 alone. */
    cf_argv_add(flags, "-pg", "-mfentry", "-mfentry-name=cf_clear_frame", "-fno-ipa-ra", "-include",
                header, NULL);
    return status;
}
