/* The sanitizers, in a process that has preloaded them. canflow itself is built without them. */
#include "ecus/host/instance.h"

#include <dlfcn.h>
#include <string.h>

enum { USUAL_DEPTH = 1 << 18 };

static char undefined_behaviour[64];

/* Sets a pointer to one of their functions, or to NULL. */
#define FIND(function, name) \
    (memcpy(&(function), &(void *){dlsym(RTLD_DEFAULT, name)}, sizeof(function)), function)

/* The stack that AddressSanitizer is not now told of. */
static struct {
    const void *bottom;
    size_t size;
} other;

static void change_stack(const void *bottom, size_t size)
{
    void (*start)(void **fake_stack, const void *bottom, size_t size);
    void (*finish)(void *fake_stack, const void **old_bottom, size_t *old_size);
    void *fake_stack = NULL;
    if (FIND(start, "__sanitizer_start_switch_fiber") &&
        FIND(finish, "__sanitizer_finish_switch_fiber")) {
        start(&fake_stack, bottom, size);
        finish(fake_stack, &other.bottom, &other.size);
    }
}

/* The process has one ECU, and only its code is instrumented, so this holds while it is loaded. */
void cf_sanitizer_adopt(const cf_task *task)
{
    change_stack(task->stacks.start, task->stacks.size);
}

/* A `main` never leaves its frames, whose red zones would stay for the next code at that address.
 */
void cf_sanitizer_release(const cf_task *task)
{
    void (*unpoison)(const volatile void *start, size_t size);
    if (!other.bottom)
        return;
    if (FIND(unpoison, "__asan_unpoison_memory_region"))
        unpoison(task->main_stack.top - USUAL_DEPTH, USUAL_DEPTH);
    change_stack(other.bottom, other.size);
    other.bottom = NULL;
}

/* UBSan calls this, and knows its finding only meanwhile. */
void note_undefined_behaviour(void) __asm__("__ubsan_on_report");
void note_undefined_behaviour(void)
{
    void (*get)(const char **kind, const char **message, const char **file, unsigned *line,
                unsigned *column, char **address);
    const char *kind = "undefined behaviour", *text;
    unsigned number;
    char *address;
    if (FIND(get, "__ubsan_get_current_report_data"))
        get(&kind, &text, &text, &number, &number, &address);
    snprintf(undefined_behaviour, sizeof undefined_behaviour, "%s", kind);
}

const char *cf_sanitizer_finding(void)
{
    int (*is_present)(void);
    const char *(*describe)(void);
    if (FIND(is_present, "__asan_report_present") && is_present() &&
        FIND(describe, "__asan_get_report_description"))
        return describe();
    return *undefined_behaviour ? undefined_behaviour : NULL;
}
