/* How a preloaded library stands in for a function of the C library. */
#ifndef CF_ECUS_PROCESS_PRELOAD_REPLACE_H
#define CF_ECUS_PROCESS_PRELOAD_REPLACE_H

#include <dlfcn.h>

/* Begins the definition of `name`. In C it is own_NAME, apart from the system's declaration. */
#define REPLACE(type, name, ...)                                                        \
    __attribute__((visibility("default"))) type own_##name(__VA_ARGS__) __asm__(#name); \
    type own_##name(__VA_ARGS__)

/* The function that `name` would be without this library. Another library's constructor may need it
 * before ours has run. */
#define REAL(name)                           \
    (__extension__({                         \
        static void *_Atomic found;          \
        if (!found)                          \
            found = dlsym(RTLD_NEXT, #name); \
        (__typeof__(&(name)))found;          \
    }))

#endif
