/* The C library of an ECU that flow/ proves. It is linked into the IR, so its models are analysed
 * and guarded like the ECU's own code. Only the primitives, cf_flow_*, are trusted: calls.c gives
 * their meaning. */
#ifndef CF_VERIFY_FLOW_RUNTIME_PRIMITIVES_H
#include "verify/flow/runtime/primitives.h"
#endif

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MODEL(name) cf_model_##name

enum { NS_PER_US = 1000, NS_PER_S = 1000000000, TIME_OF_DAY = 0 /* CLOCK_REALTIME */ };

typedef struct stream stream;
extern stream *stdout, *stderr;
/* NOLINTBEGIN(clang-diagnostic-incompatible-library-redeclaration): stdio.h is slow to compile */
size_t write_to(const void *bytes, size_t size, size_t count, stream *to) __asm__("fwrite");
int flush(stream *to) __asm__("fflush");
int format_real(char *to, size_t size, const char *format, ...) __asm__("snprintf");
int read_clock(int clock, uint64_t *time) __asm__("clock_gettime");
int sleep_for(const uint64_t *time, void *left) __asm__("nanosleep");
_Noreturn void stop(void) __asm__("abort");
/* NOLINTEND(clang-diagnostic-incompatible-library-redeclaration) */
uint64_t cf_ecu_time_ns(const void *self);
void cf_ecu_fail_guard(const char *site, const char *what);

/* ---- Primitives ---- */

struct cf_flow_pool {
    char *blocks;
    size_t block_size, size, used;
    struct header *spare;
};

typedef struct header {
    struct cf_flow_pool *owner; /* NULL unless it is in use */
    size_t size;
    struct header *next;
} header;

void *cf_flow_allocate(struct cf_flow_pool *pool, size_t size)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): the prover gives each call its pool */
    header *block = pool->spare;
    if (block) {
        pool->spare = block->next;
    } else if (pool->used < pool->size) {
        block = (header *)(void *)(pool->blocks + pool->used);
        pool->used += pool->block_size;
    } else {
        return NULL;
    }
    *block = (header){pool, size, NULL};
    return __builtin_memset((char *)block + CF_FLOW_HEADER_SIZE, 0, size);
}

size_t cf_flow_block_size(char *bytes)
{
    return ((header *)(void *)(bytes - CF_FLOW_HEADER_SIZE))->size;
}

void cf_flow_release(char *bytes)
{
    header *block = (header *)(void *)(bytes - CF_FLOW_HEADER_SIZE);
    if (!block->owner)
        cf_ecu_fail_guard("free", "a block is freed twice");
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a failed guard does not return */
    block->next = block->owner->spare;
    block->owner->spare = block;
    block->owner = NULL;
}

void cf_flow_print(const char *bytes, size_t size, bool is_error)
{
    write_to(bytes, 1, size, is_error ? stderr : stdout);
}

void cf_flow_flush(void)
{
    flush(stdout);
}

static const char flag_letters[] = "-+ #0", integer_letters[] = "diouxX",
                  real_letters[] = "fFeEgGaA";

static bool is_among(char letter, const char *letters)
{
    while (*letters && *letters != letter)
        letters++;
    return *letters;
}

size_t cf_flow_format(char *to, unsigned flags, int width, int precision, char letter,
                      uint64_t bits)
{
    char format[16] = "%", *end = format + 1;
    union {
        uint64_t bits;
        double real;
    } number = {bits};
    const bool is_real = is_among(letter, real_letters);
    for (unsigned i = 0; flag_letters[i]; i++)
        if (flags >> i & 1)
            *end++ = flag_letters[i];
    __builtin_memcpy(end, "*.*ll", 5);
    end[is_real ? 3 : 5] = (char)(is_real || is_among(letter, integer_letters) ? letter : 'd');
    end[is_real ? 4 : 6] = 0;
    __builtin_memset(to, 0, CF_FLOW_NUMBER_SIZE);
    const int length =
        is_real ? format_real(to, CF_FLOW_NUMBER_SIZE, format, width, precision, number.real)
                : format_real(to, CF_FLOW_NUMBER_SIZE, format, width, precision, bits);
    return length < 0 ? 0 : length < CF_FLOW_NUMBER_SIZE ? (size_t)length : CF_FLOW_NUMBER_SIZE - 1;
}

void cf_flow_reject(char letter)
{
    (void)letter;
    cf_ecu_fail_guard("printf", "a format has a conversion that is not standard C's");
}

uint64_t cf_flow_clock(int clock)
{
    uint64_t time[2] = {0};
    read_clock(clock, time);
    return time[0] * NS_PER_S + time[1];
}

void cf_flow_sleep(uint64_t duration_ns)
{
    sleep_for((uint64_t[]){duration_ns / NS_PER_S, duration_ns % NS_PER_S}, NULL);
}

void cf_flow_fit(size_t size)
{
    (void)size;
}

/* ---- string.h ---- */

void *MODEL(memmove)(void *to, const void *from, size_t size)
{
    return __builtin_memmove(to, from, size);
}

void *MODEL(memcpy)(void *to, const void *from, size_t size)
{
    return __builtin_memmove(to, from, size);
}

void *MODEL(memset)(void *to, int byte, size_t size)
{
    return __builtin_memset(to, byte, size);
}

int MODEL(memcmp)(const unsigned char *a, const unsigned char *b, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (a[i] != b[i])
            return a[i] - b[i];
    return 0;
}

const void *MODEL(memchr)(const unsigned char *bytes, int byte, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (bytes[i] == (unsigned char)byte)
            return bytes + i;
    return NULL;
}

size_t MODEL(strnlen)(const char *text, size_t most)
{
    size_t length = 0;
    while (length < most && text[length])
        length++;
    return length;
}

size_t MODEL(strlen)(const char *text)
{
    size_t length = 0;
    while (text[length])
        length++;
    return length;
}

static int lower(int letter)
{
    return letter >= 'A' && letter <= 'Z' ? letter + 'a' - 'A' : letter;
}

static int compare_texts(const unsigned char *a, const unsigned char *b, size_t most, bool folds)
{
    for (size_t i = 0; i < most; i++) {
        const int difference = folds ? lower(a[i]) - lower(b[i]) : a[i] - b[i];
        if (difference || !a[i] || !b[i])
            return difference;
    }
    return 0;
}

int MODEL(strncmp)(const void *a, const void *b, size_t most)
{
    return compare_texts(a, b, most, false);
}

int MODEL(strcmp)(const void *a, const void *b)
{
    return compare_texts(a, b, SIZE_MAX, false);
}

int MODEL(strncasecmp)(const void *a, const void *b, size_t most)
{
    return compare_texts(a, b, most, true);
}

int MODEL(strcasecmp)(const void *a, const void *b)
{
    return compare_texts(a, b, SIZE_MAX, true);
}

char *MODEL(strcpy)(char *to, const char *from)
{
    return __builtin_memmove(to, from, MODEL(strlen)(from) + 1);
}

char *MODEL(strncpy)(char *to, const char *from, size_t size)
{
    __builtin_memset(to, 0, size);
    return __builtin_memmove(to, from, MODEL(strnlen)(from, size));
}

char *MODEL(strncat)(char *to, const char *from, size_t most)
{
    char *end = to + MODEL(strlen)(to);
    const size_t length = MODEL(strnlen)(from, most);
    __builtin_memmove(end, from, length);
    end[length] = 0;
    return to;
}

char *MODEL(strcat)(char *to, const char *from)
{
    return MODEL(strncat)(to, from, SIZE_MAX);
}

const char *MODEL(strchr)(const char *text, int letter)
{
    return MODEL(memchr)((const unsigned char *)text, letter, MODEL(strlen)(text) + 1);
}

const char *MODEL(strrchr)(const char *text, int letter)
{
    for (size_t i = MODEL(strlen)(text) + 1; i > 0; i--)
        if (text[i - 1] == (char)letter)
            return text + i - 1;
    return NULL;
}

const char *MODEL(strstr)(const char *text, const char *part)
{
    const size_t length = MODEL(strlen)(part);
    for (; MODEL(strncmp)(text, part, length); text++)
        if (!*text)
            return NULL;
    return text;
}

size_t MODEL(strspn)(const char *text, const char *letters)
{
    size_t length = 0;
    while (text[length] && MODEL(strchr)(letters, text[length]))
        length++;
    return length;
}

size_t MODEL(strcspn)(const char *text, const char *letters)
{
    size_t length = 0;
    while (!MODEL(strchr)(letters, text[length]))
        length++;
    return length;
}

/* ---- stdlib.h and errno.h ---- */

int *MODEL(__errno_location)(void)
{
    static int error;
    return &error;
}

void *MODEL(malloc)(size_t size)
{
    return cf_flow_allocate(NULL, size ? size : 1);
}

void *MODEL(calloc)(size_t count, size_t size)
{
    return size && count > SIZE_MAX / size ? NULL : MODEL(malloc)(count * size);
}

void MODEL(free)(void *block)
{
    if (block)
        cf_flow_release(block);
}

void *MODEL(realloc)(void *old, size_t size)
{
    void *block = MODEL(malloc)(size);
    if (!block || !old)
        return block;
    const size_t had = cf_flow_block_size(old);
    __builtin_memmove(block, old, had < size ? had : size);
    cf_flow_release(old);
    return block;
}

char *MODEL(strdup)(const char *text)
{
    char *copy = MODEL(malloc)(MODEL(strlen)(text) + 1);
    return copy ? MODEL(strcpy)(copy, text) : NULL;
}

typedef int comparer(const void *a, const void *b);

static void swap(char *a, char *b, size_t size)
{
    char held[256];
    for (size_t done = 0; done < size; done += sizeof held) {
        const size_t part = size - done < sizeof held ? size - done : sizeof held;
        __builtin_memmove(held, a + done, part);
        __builtin_memmove(a + done, b + done, part);
        __builtin_memmove(b + done, held, part);
    }
}

/* By insertion, which keeps equal items in order, as glibc does. */
void MODEL(qsort)(char *items, size_t count, size_t size, comparer *compare)
{
    for (size_t i = 1; i < count; i++)
        for (size_t at = i; at > 0 && compare(items + (at - 1) * size, items + at * size) > 0; at--)
            swap(items + (at - 1) * size, items + at * size, size);
}

const void *MODEL(bsearch)(const void *key, const char *items, size_t count, size_t size,
                           comparer *compare)
{
    for (size_t first = 0, end = count; first < end;) {
        const size_t middle = first + (end - first) / 2;
        const int order = compare(key, items + middle * size);
        if (!order)
            return items + middle * size;
        if (order < 0)
            end = middle;
        else
            first = middle + 1;
    }
    return NULL;
}

int MODEL(abs)(int number)
{
    return number < 0 ? -number : number;
}

long MODEL(labs)(long number)
{
    return number < 0 ? -number : number;
}

long MODEL(llabs)(long number)
{
    return MODEL(labs)(number);
}

typedef struct {
    int quotient, rest;
} division;

division MODEL(div)(int a, int b)
{
    return (division){a / b, a % b};
}

static unsigned digit_of(char letter)
{
    const int small = lower(letter);
    return small >= '0' && small <= '9'   ? (unsigned)(small - '0')
           : small >= 'a' && small <= 'z' ? (unsigned)(small - 'a' + 10)
                                          : 36;
}

static uint64_t parse(const char *text, const char **end, unsigned base, bool is_signed)
{
    const char *at = text;
    while (*at == ' ' || (*at >= '\t' && *at <= '\r'))
        at++;
    const bool is_negative = *at == '-';
    at += is_negative || *at == '+';
    if ((!base || base == 16) && at[0] == '0' && lower(at[1]) == 'x' && digit_of(at[2]) < 16)
        at += 2, base = 16;
    base = base ? base : *at == '0' ? 8 : 10;
    const uint64_t most = is_signed ? (uint64_t)INT64_MAX + is_negative : UINT64_MAX;
    uint64_t number = 0;
    bool overflows = false;
    for (; digit_of(*at) < base; text = ++at) {
        overflows |= number > (most - digit_of(*at)) / base;
        number = number * base + digit_of(*at);
    }
    if (end)
        *end = text;
    if (overflows)
        *MODEL(__errno_location)() = 34; /* ERANGE */
    return overflows ? most : is_negative ? -number : number;
}

uint64_t MODEL(strtol)(const char *text, const char **end, unsigned base)
{
    return parse(text, end, base, true);
}

uint64_t MODEL(strtoul)(const char *text, const char **end, unsigned base)
{
    return parse(text, end, base, false);
}

uint64_t MODEL(strtoll)(const char *text, const char **end, unsigned base)
{
    return parse(text, end, base, true);
}

uint64_t MODEL(strtoull)(const char *text, const char **end, unsigned base)
{
    return parse(text, end, base, false);
}

int MODEL(atoi)(const char *text)
{
    return (int)parse(text, NULL, 10, true);
}

/* ---- ctype.h, whose macros read glibc's tables ---- */

#define IN(letter, first, last) ((letter) >= (first) && (letter) <= (last))
#define IS_LETTER(c) (IN(c, 'A', 'Z') || IN(c, 'a', 'z'))
#define IS_WORD(c) (IS_LETTER(c) || IN(c, '0', '9'))
#define CLASSES(c)                                                                            \
    (((c) == ' ' || (c) == '\t') | (IN(c, 0, 31) || (c) == 127) << 1 |                        \
     (IN(c, 33, 126) && !IS_WORD(c)) << 2 | IS_WORD(c) << 3 | IN(c, 'A', 'Z') << 8 |          \
     IN(c, 'a', 'z') << 9 | IS_LETTER(c) << 10 | IN(c, '0', '9') << 11 |                      \
     (IN(c, '0', '9') || IN((c) | 32, 'a', 'f')) << 12 | ((c) == ' ' || IN(c, 9, 13)) << 13 | \
     IN(c, 32, 126) << 14 | IN(c, 33, 126) << 15)

#define SMALL(c) (IN(c, 'A', 'Z') ? (c) + 32 : (c))
#define CAPITAL(c) (IN(c, 'a', 'z') ? (c)-32 : (c))
#define FOUR(f, c) f(c), f((c) + 1), f((c) + 2), f((c) + 3)
#define SIXTEEN(f, c) FOUR(f, c), FOUR(f, (c) + 4), FOUR(f, (c) + 8), FOUR(f, (c) + 12)
#define MANY(f, c) SIXTEEN(f, c), SIXTEEN(f, (c) + 16), SIXTEEN(f, (c) + 32), SIXTEEN(f, (c) + 48)
#define ALL(f) MANY(f, -128), MANY(f, -64), MANY(f, 0), MANY(f, 64), MANY(f, 128), MANY(f, 192)

#ifdef WANTS_CTYPE /* they take a while to compile */
const uint16_t *const *MODEL(__ctype_b_loc)(void)
{
    static const uint16_t classes[384] = {[128] = MANY(CLASSES, 0), MANY(CLASSES, 64)};
    static const uint16_t *const table = classes + 128;
    return &table;
}

const int *const *MODEL(__ctype_tolower_loc)(void)
{
    static const int letters[] = {ALL(SMALL)}, *const table = letters + 128;
    return &table;
}

const int *const *MODEL(__ctype_toupper_loc)(void)
{
    static const int letters[] = {ALL(CAPITAL)}, *const table = letters + 128;
    return &table;
}
#endif

int MODEL(tolower)(int letter)
{
    return SMALL(letter);
}

int MODEL(toupper)(int letter)
{
    return CAPITAL(letter);
}

/* ---- stdio.h ---- */

typedef struct {
    char *text; /* or else it is a stream */
    size_t room, count;
    bool is_stream, is_error;
} sink;

static void put(sink *self, const char *bytes, size_t size)
{
    if (self->is_stream) {
        cf_flow_print(bytes, size, self->is_error);
    } else if (self->count < self->room) {
        const size_t left = self->room - self->count;
        __builtin_memmove(self->text + self->count, bytes, size < left ? size : left);
    }
    self->count += size;
}

typedef struct {
    unsigned flags, size; /* of an integer, in bytes */
    int width, precision;
} directive;

static void put_padded(sink *self, const directive *how, const char *bytes, size_t size)
{
    const bool is_left = how->flags & 1 || how->width < 0;
    if (is_left)
        put(self, bytes, size);
    for (size_t i = size; how->width && i < (size_t)MODEL(abs)(how->width); i++)
        put(self, " ", 1);
    if (!is_left)
        put(self, bytes, size);
}

static int read_count(const char **format, va_list *rest)
{
    int count = 0;
    if (**format == '*')
        return ++*format, va_arg(*rest, int);
    while (IN(**format, '0', '9'))
        count = count * 10 + *(*format)++ - '0';
    return count;
}

static directive read_directive(const char **format, va_list *rest)
{
    directive how = {0, sizeof(int), 0, -1};
    for (; is_among(**format, "-+ #0'"); ++*format)
        for (unsigned i = 0; i < 5; i++)
            how.flags |= (unsigned)(**format == flag_letters[i]) << i;
    how.width = read_count(format, rest);
    if (**format == '.')
        ++*format, how.precision = read_count(format, rest);
    for (; is_among(**format, "hljzt"); ++*format)
        how.size = **format == 'h' ? how.size / 2 : 8;
    return how;
}

static uint64_t read_integer(va_list *rest, unsigned size, bool is_signed)
{
    if (size == 8)
        return va_arg(*rest, uint64_t);
    const int given = va_arg(*rest, int);
    if (size == 4)
        return is_signed ? (uint64_t)given : (uint32_t)given;
    if (size == 2)
        return is_signed ? (uint64_t)(int16_t)given : (uint16_t)given;
    return is_signed ? (uint64_t)(int8_t)given : (uint8_t)given;
}

static void convert(sink *self, char letter, directive how, va_list *rest)
{
    char text[CF_FLOW_NUMBER_SIZE];
    union {
        double real;
        uint64_t bits;
    } number;
    if (letter == '%') {
        put(self, "%", 1);
    } else if (letter == 'c' && how.size == sizeof(int)) {
        text[0] = (char)va_arg(*rest, int);
        put_padded(self, &how, text, 1);
    } else if (letter == 's' && how.size == sizeof(int)) {
        const char *given = va_arg(*rest, const char *);
        given = given ? given : "(null)";
        put_padded(self, &how, given,
                   MODEL(strnlen)(given, how.precision < 0 ? SIZE_MAX : (size_t)how.precision));
    } else if (letter == 'p') {
        put(self, text,
            cf_flow_format(text, how.flags | 8, how.width, -1, 'x', va_arg(*rest, uint64_t)));
    } else if (is_among(letter, integer_letters)) {
        number.bits = read_integer(rest, how.size, letter == 'd' || letter == 'i');
        put(self, text,
            cf_flow_format(text, how.flags, how.width, how.precision, letter, number.bits));
    } else if (is_among(letter, real_letters)) {
        number.real = va_arg(*rest, double);
        put(self, text,
            cf_flow_format(text, how.flags, how.width, how.precision, letter, number.bits));
    } else {
        cf_flow_reject(letter);
    }
}

static int print(sink *self, const char *format, va_list given)
{
    va_list rest;
    va_copy(rest, given);
    while (*format) {
        size_t length = 0;
        while (format[length] && format[length] != '%')
            length++;
        put(self, format, length);
        format += length;
        if (!*format)
            break;
        format++;
        const directive how = read_directive(&format, &rest);
        convert(self, *format++, how, &rest);
    }
    va_end(rest);
    return (int)self->count;
}

static sink terminal(const stream *to)
{
    if (to != stdout && to != stderr)
        stop();
    return (sink){.is_stream = true, .is_error = to == stderr};
}

int MODEL(vfprintf)(stream *to, const char *format, va_list rest)
{
    sink out = terminal(to);
    return print(&out, format, rest);
}

int MODEL(vprintf)(const char *format, va_list rest)
{
    return MODEL(vfprintf)(stdout, format, rest);
}

int MODEL(vsnprintf)(char *to, size_t size, const char *format, va_list rest)
{
    sink out = {to, size ? size - 1 : 0, 0, false, false};
    const int count = print(&out, format, rest);
    if (size)
        to[out.count < out.room ? out.count : out.room] = 0;
    return count;
}

int MODEL(vsprintf)(char *to, const char *format, va_list rest)
{
    return MODEL(vsnprintf)(to, INT32_MAX, format, rest);
}

#define WITH_REST(call)       \
    va_list rest;             \
    va_start(rest, format);   \
    const int count = (call); \
    va_end(rest);             \
    return count

int MODEL(printf)(const char *format, ...)
{
    WITH_REST(MODEL(vprintf)(format, rest));
}

int MODEL(fprintf)(stream *to, const char *format, ...)
{
    WITH_REST(MODEL(vfprintf)(to, format, rest));
}

int MODEL(snprintf)(char *to, size_t size, const char *format, ...)
{
    WITH_REST(MODEL(vsnprintf)(to, size, format, rest));
}

int MODEL(sprintf)(char *to, const char *format, ...)
{
    WITH_REST(MODEL(vsprintf)(to, format, rest));
}

size_t MODEL(fwrite)(const char *bytes, size_t size, size_t count, stream *to)
{
    cf_flow_print(bytes, size * count, terminal(to).is_error);
    return count;
}

int MODEL(fputs)(const char *text, stream *to)
{
    return (int)MODEL(fwrite)(text, MODEL(strlen)(text), 1, to);
}

int MODEL(fputc)(int letter, stream *to)
{
    MODEL(fwrite)(&(char){(char)letter}, 1, 1, to);
    return (unsigned char)letter;
}

int MODEL(putc)(int letter, stream *to)
{
    return MODEL(fputc)(letter, to);
}

int MODEL(putchar)(int letter)
{
    return MODEL(fputc)(letter, stdout);
}

int MODEL(puts)(const char *text)
{
    return MODEL(fputs)(text, stdout) + MODEL(putchar)('\n');
}

int MODEL(fflush)(stream *which)
{
    (void)which;
    cf_flow_flush();
    return 0;
}

/* ---- Clocks and sleeps, as the host has them ---- */

int MODEL(clock_gettime)(int clock, uint64_t *time)
{
    const uint64_t now_ns = cf_flow_clock(clock);
    time[0] = now_ns / NS_PER_S;
    time[1] = now_ns % NS_PER_S;
    return 0;
}

int MODEL(gettimeofday)(uint64_t *time, void *zone)
{
    if (time) {
        MODEL(clock_gettime)(TIME_OF_DAY, time);
        time[1] /= NS_PER_US;
    }
    if (zone)
        __builtin_memset(zone, 0, 2 * sizeof(int));
    return 0;
}

uint64_t MODEL(time)(uint64_t *copy)
{
    const uint64_t now_s = cf_flow_clock(TIME_OF_DAY) / NS_PER_S;
    return copy ? *copy = now_s : now_s;
}

uint64_t MODEL(clock)(void)
{
    return cf_ecu_time_ns(NULL) / NS_PER_US;
}

int MODEL(usleep)(unsigned duration_us)
{
    cf_flow_sleep((uint64_t)duration_us * NS_PER_US);
    return 0;
}

unsigned MODEL(sleep)(unsigned duration_s)
{
    cf_flow_sleep((uint64_t)duration_s * NS_PER_S);
    return 0;
}

int MODEL(nanosleep)(const uint64_t *time, void *left)
{
    (void)left;
    cf_flow_sleep(time[0] * NS_PER_S + time[1]);
    return 0;
}
