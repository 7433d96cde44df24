#include "ecus/process/program/libraries.h"

#include <stdint.h>

#ifndef CF_PRELOAD_FOLDER
#define CF_PRELOAD_FOLDER "build/preload"
#endif

#define EMBED(name)                                                                             \
    extern const char cf_##name##_start[], cf_##name##_end[];                                   \
    __asm__(".pushsection .rodata\n"                                                            \
            "cf_" #name "_start: .incbin \"" CF_PRELOAD_FOLDER "/" #name ".so\"\n"              \
            "cf_" #name "_end:\n"                                                               \
            ".popsection");                                                                     \
    cf_carried_library cf_library_of_##name(void)                                               \
    {                                                                                           \
        return (cf_carried_library){cf_##name##_start,                                          \
                                    (uintptr_t)cf_##name##_end - (uintptr_t)cf_##name##_start}; \
    }

EMBED(simulation)
EMBED(names)
