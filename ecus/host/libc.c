#include "ecus/host/libc.h"

#include <fnmatch.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "ecus/host/task.h"

const char cf_libc_wrap_flag[] =
    "-Wl,--wrap=malloc,--wrap=calloc,--wrap=aligned_alloc,--wrap=realloc,--wrap=free,"
    "--wrap=strdup,--wrap=strndup,--wrap=rand,--wrap=srand,--wrap=strtok,"
    "--wrap=exit,--wrap=_exit,--wrap=_Exit,--wrap=quick_exit";

/* Output to the terminal is allowed: it goes to the tester, who may see everything. */
static const char *const private_patterns[] = {
    "@(cf_ecu_|ifc_on_|__wrap_)*",
    "?(__)mem@(cpy|move|set|cmp|chr|rchr|pcpy)?(_chk)",
    "@(bcmp|bzero|explicit_bzero|ffs|?(l|ll)abs|?(l|ll)div|qsort|bsearch|ato@(i|l|ll|f))",
    "?(__)@(str|stp)@(?(n)@(len|cpy|cat|cmp|casecmp)|?(r)chr|str|?(c)spn|pbrk|tok_r|sep)?(_chk)",
    "?(__isoc23_)strto@(?(u)l?(l)|d|f|ld)",
    "@(is@(alnum|alpha|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit)|rand_r)",
    "@(to@(lower|upper)|__ctype_*_loc|@(hton|ntoh)[sl])",
    "@(?(a)@(sin|cos|tan)?(h)|atan2|sincos|exp?(2|10|m1)|log?(2|10|1p|b)|pow|sqrt|cbrt)?(f|l)",
    "@(hypot|fabs|floor|ceil|trunc|?(l|ll)@(round|rint)|nearbyint|fmod|remainder|modf)?(f|l)",
    "@(fmin|fmax|fdim|fma|frexp|ldexp|scalbn|copysign|nextafter|nan|erf?(c)|tgamma)?(f|l)",
    "?(__)?(v)?(f|s|sn)printf?(_chk)",
    "@(?(f)puts|?(f)putc|putchar|fwrite|fflush|stdout|stderr|?(__isoc??_)sscanf)",
    "@(abort|__assert_fail|__errno_location|__stack_chk_fail|__stack_chk_guard|__tls_get_addr)",
    "@(__cxa_finalize|__gmon_start__|_ITM_*registerTMCloneTable)",
};

bool cf_libc_is_private(const char *symbol)
{
    for (size_t i = 0; i < CF_COUNT(private_patterns); i++)
        if (!fnmatch(private_patterns[i], symbol, FNM_EXTMATCH))
            return true;
    return false;
}

#define WRAPS(name) __asm__("__wrap_" #name)
void *ecu_malloc(size_t size) WRAPS(malloc);
void *ecu_calloc(size_t count, size_t size) WRAPS(calloc);
void *ecu_aligned_alloc(size_t alignment, size_t size) WRAPS(aligned_alloc);
void *ecu_realloc(void *memory, size_t size) WRAPS(realloc);
void ecu_free(void *memory) WRAPS(free);
char *ecu_strdup(const char *text) WRAPS(strdup);
char *ecu_strndup(const char *text, size_t limit) WRAPS(strndup);
int ecu_rand(void) WRAPS(rand);
void ecu_srand(unsigned seed) WRAPS(srand);
char *ecu_strtok(char *text, const char *separators) WRAPS(strtok);
void ecu_exit(int status) WRAPS(exit);
void ecu_posix_exit(int status) WRAPS(_exit) __attribute__((alias("__wrap_exit")));
void ecu_c99_exit(int status) WRAPS(_Exit) __attribute__((alias("__wrap_exit")));
void ecu_quick_exit(int status) WRAPS(quick_exit) __attribute__((alias("__wrap_exit")));

/* Destructors may run when no task does. */
static cf_task *task(void)
{
    static cf_task none;
    return cf_task_running() ? cf_task_running() : &none;
}

/* The spare bytes at a block's end are cleared too, as realloc can hand them out. */
static void *cleared(char *memory, size_t from, size_t to)
{
    if (memory && from < to)
        explicit_bzero(memory + from, to - from);
    cf_task_leave_host(task());
    return memory;
}

void *ecu_calloc(size_t count, size_t size)
{
    cf_task_enter_host(task());
    char *memory = calloc(count, size);
    return cleared(memory, count * size, malloc_usable_size(memory));
}

void *ecu_malloc(size_t size)
{
    return ecu_calloc(1, size);
}

void *ecu_aligned_alloc(size_t alignment, size_t size)
{
    cf_task_enter_host(task());
    char *memory = aligned_alloc(alignment, size);
    return cleared(memory, 0, malloc_usable_size(memory));
}

void *ecu_realloc(void *memory, size_t size)
{
    cf_task_enter_host(task());
    const size_t old_size = malloc_usable_size(memory);
    char *moved = realloc(memory, size);
    return cleared(moved, old_size < size ? old_size : size, malloc_usable_size(moved));
}

void ecu_free(void *memory)
{
    cf_task_enter_host(task());
    free(memory);
    cf_task_leave_host(task());
}

char *ecu_strndup(const char *text, size_t limit)
{
    const size_t size = strnlen(text, limit);
    char *copy = ecu_malloc(size + 1);
    return copy ? memcpy(copy, text, size) : NULL;
}

char *ecu_strdup(const char *text)
{
    return ecu_strndup(text, strlen(text));
}

int ecu_rand(void)
{
    return (int)(cf_random_next(&task()->random) & RAND_MAX);
}

void ecu_srand(unsigned seed)
{
    task()->random = seed;
}

char *ecu_strtok(char *text, const char *separators)
{
    return strtok_r(text, separators, &task()->token);
}

void ecu_exit(int status)
{
    if (cf_task_running())
        cf_task_end(cf_task_running(), CF_FATE_EXITED, status);
    abort();
}
