#include "ecus/host/libc.h"

#include <errno.h>
#include <fnmatch.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/random.h"
#include "ecus/host/instance.h"

const char cf_libc_wrap_flag[] =
    "-Wl,--wrap=malloc,--wrap=calloc,--wrap=aligned_alloc,--wrap=realloc,--wrap=free,"
    "--wrap=memalign,--wrap=posix_memalign,--wrap=reallocarray,--wrap=strdup,--wrap=strndup,"
    "--wrap=rand,--wrap=srand,--wrap=strtok,--wrap=exit,--wrap=_exit,--wrap=_Exit,"
    "--wrap=quick_exit,--wrap=__cxa_atexit,--wrap=__cxa_thread_atexit_impl,--wrap=__stack_chk_fail,"
    "--wrap=clock_gettime,--wrap=timespec_get,--wrap=gettimeofday,--wrap=time,--wrap=clock,"
    "--wrap=clock_nanosleep,--wrap=nanosleep,--wrap=thrd_sleep,--wrap=usleep,--wrap=sleep,"
    "--wrap=pause,--wrap=sched_yield,--wrap=poll,--wrap=select";

/* Output to the terminal is allowed: it goes to the tester, who may see everything. */
static const char *const private_patterns[] = {
    "@(@(cf_ecu_|ifc_on_)*|__wrap_!(poll|select))",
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
    /* What C++ needs for its exceptions. */
    "@(_dl_find_object|dl_iterate_phdr|pthread_@(once|mutex_?(un)lock)|__libc_single_threaded)",
    "@(__pthread_key_create|gettext|_ITM_*|_ZGTt*)",
};

static const char *const process_patterns[] = {
    "@(pthread_create|thrd_create|?(v)fork|?(__sysv_)signal|sigaction|sigprocmask|sigaltstack)",
    "@(?(u)alarm|setitimer|timer_create|?(f)chdir|setlocale|fe@(set*|enableexcept))",
    "?(__)@(?(v)asprintf?(_chk)|get@(line|delim|cwd)|realpath?(_chk)|open_memstream|scandir?(64))",
    "@(get_current_dir_name|canonicalize_file_name|wcsdup|tempnam|backtrace_symbols)",
    "@(malloc_usable_size|?(p)valloc)",
};

static bool matches(const char *symbol, const char *const *patterns, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!fnmatch(patterns[i], symbol, FNM_EXTMATCH))
            return true;
    return false;
}

bool cf_libc_is_private(const char *symbol)
{
    return matches(symbol, private_patterns, CF_COUNT(private_patterns));
}

bool cf_libc_needs_process(const char *symbol)
{
    return matches(symbol, process_patterns, CF_COUNT(process_patterns));
}

void *ecu_malloc(size_t size) CF_WRAPS(malloc);
void *ecu_calloc(size_t count, size_t size) CF_WRAPS(calloc);
void *ecu_aligned_alloc(size_t alignment, size_t size) CF_WRAPS(aligned_alloc);
void *ecu_memalign(size_t alignment, size_t size) CF_WRAPS(memalign)
    __attribute__((alias("__wrap_aligned_alloc")));
int ecu_posix_memalign(void **memory, size_t alignment, size_t size) CF_WRAPS(posix_memalign);
void *ecu_realloc(void *memory, size_t size) CF_WRAPS(realloc);
void *ecu_reallocarray(void *memory, size_t count, size_t size) CF_WRAPS(reallocarray);
void ecu_free(void *memory) CF_WRAPS(free);
char *ecu_strdup(const char *text) CF_WRAPS(strdup);
char *ecu_strndup(const char *text, size_t limit) CF_WRAPS(strndup);
int ecu_rand(void) CF_WRAPS(rand);
void ecu_srand(unsigned seed) CF_WRAPS(srand);
char *ecu_strtok(char *text, const char *separators) CF_WRAPS(strtok);
void ecu_exit(int status) CF_WRAPS(exit);
void ecu_posix_exit(int status) CF_WRAPS(_exit) __attribute__((alias("__wrap_exit")));
void ecu_c99_exit(int status) CF_WRAPS(_Exit) __attribute__((alias("__wrap_exit")));
void ecu_quick_exit(int status) CF_WRAPS(quick_exit) __attribute__((alias("__wrap_exit")));
int ecu_atexit(cf_stack_function *function, void *argument, void *library) CF_WRAPS(__cxa_atexit);
int ecu_thread_atexit(cf_stack_function *function, void *argument, void *library)
    CF_WRAPS(__cxa_thread_atexit_impl) __attribute__((alias("__wrap___cxa_atexit")));
void ecu_stack_check_fails(void) CF_WRAPS(__stack_chk_fail);

/* ---- Memory ---- */

/* NULL for an ECU that has the C library's, or the sanitizer's. */
static cf_ecu_heap *own_heap(void)
{
    cf_host *host = cf_host_current();
    return host->image->has_libc_heap ? NULL : &host->heap;
}

static void *checked(const cf_ecu_heap *heap, void *memory)
{
    if (heap->fault)
        cf_task_fail(heap->fault);
    if (!memory)
        errno = ENOMEM;
    return memory;
}

/* The spare bytes at a block's end are cleared too, as realloc can hand them out. */
static void *cleared(char *memory, size_t from)
{
    const size_t to = malloc_usable_size(memory);
    if (from < to)
        explicit_bzero(memory + from, to - from);
    return memory;
}

void *ecu_aligned_alloc(size_t alignment, size_t size)
{
    cf_ecu_heap *heap = own_heap();
    if (!alignment || alignment & (alignment - 1)) {
        errno = EINVAL;
        return NULL;
    }
    return heap ? checked(heap, cf_ecu_heap_take(heap, size, alignment))
                : cleared(memalign(alignment, size), 0);
}

void *ecu_malloc(size_t size)
{
    return ecu_aligned_alloc(_Alignof(max_align_t), size);
}

void *ecu_calloc(size_t count, size_t size)
{
    return ecu_reallocarray(NULL, count, size);
}

int ecu_posix_memalign(void **memory, size_t alignment, size_t size)
{
    void *taken = ecu_aligned_alloc(alignment, size);
    if (taken)
        *memory = taken;
    return taken ? 0 : errno;
}

void *ecu_realloc(void *memory, size_t size)
{
    cf_ecu_heap *heap = own_heap();
    if (!memory)
        return ecu_malloc(size);
    if (!size) {
        ecu_free(memory);
        return NULL;
    }
    if (heap)
        return checked(heap, cf_ecu_heap_resize(heap, memory, size));
    const size_t old_size = malloc_usable_size(memory);
    return cleared(realloc(memory, size), old_size < size ? old_size : size);
}

void *ecu_reallocarray(void *memory, size_t count, size_t size)
{
    size_t total;
    return ecu_realloc(memory, __builtin_mul_overflow(count, size, &total) ? SIZE_MAX / 2 : total);
}

void ecu_free(void *memory)
{
    cf_ecu_heap *heap = own_heap();
    if (!heap) {
        free(memory);
    } else if (memory) {
        cf_ecu_heap_give_back(heap, memory);
        checked(heap, memory);
    }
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

/* ---- Hidden state, and ways to end ---- */

int ecu_rand(void)
{
    return (int)(cf_random_next(&cf_host_current()->random) & RAND_MAX);
}

void ecu_srand(unsigned seed)
{
    cf_host_current()->random = seed;
}

char *ecu_strtok(char *text, const char *separators)
{
    return strtok_r(text, separators, &cf_host_current()->token);
}

void ecu_exit(int status)
{
    /* A thread of the ECU's has no call to end. */
    if (!cf_task_is_caller())
        _exit(status);
    cf_main_loop *loop = &cf_host_current()->loop;
    if (status || !loop->is_running)
        cf_task_end(CF_FATE_EXITED, status);
    loop->function = NULL; /* as if `main` had returned */
    cf_stack_abandon();
}

static void add_farewell(void *context, const void *farewell)
{
    cf_host *host = context;
    host->farewells = cf_arena_copy(&host->arena, farewell, sizeof(cf_farewell));
}

int ecu_atexit(cf_stack_function *function, void *argument, void *library)
{
    (void)library;
    cf_host *host = cf_host_current();
    if (cf_task_is_caller())
        cf_task_call_host(&host->task, add_farewell, host,
                          &(cf_farewell){function, argument, host->farewells});
    return 0;
}

void ecu_stack_check_fails(void)
{
    if (cf_task_is_caller())
        cf_task_fail("it overran an array on its stack");
    raise(SIGABRT);
}
