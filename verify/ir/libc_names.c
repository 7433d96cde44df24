/* The C library's names: their types, and what each may touch. */
#include <string.h>

#include "verify/ir/program.h"

typedef struct {
    const char *names, *form;
} signature;

/* Each has a twin on floats, with an f after its name. */
static const signature math[] = {
    {"acos acosh asin asinh atan atanh cbrt ceil cos cosh erf erfc exp exp2 expm1 fabs floor log "
     "log10 log1p log2 logb nearbyint rint round sin sinh sqrt tan tanh tgamma trunc",
     "d>d"},
    {"atan2 copysign fdim fmax fmin fmod hypot nextafter pow remainder", "dd>d"},
    {"fma", "ddd>d"},
    {"ldexp scalbn", "dn>d"},
    {"lrint lround", "d>l"},
    {"llrint llround", "d>q"},
    {NULL},
};

static const signature others[] = {
    {"memcpy memmove", "ppz>p"},
    {"memset", "pnz>p"},
    {"memcmp strncmp", "ppz>n"},
    {"strcmp fputs", "pp>n"},
    {"strlen", "p>z"},
    {"abs putchar", "n>n"},
    {"labs", "l>l"},
    {"llabs", "q>q"},
    {"printf", "p.>n"},
    {"fprintf", "pp.>n"},
    {"puts fflush", "p>n"},
    {"fputc putc", "np>n"},
    {NULL},
};

static const char *find_form(const signature *table, const char *name)
{
    while (table->names && !is_one_of(name, table->names))
        table++;
    return table->form;
}

/* The form of the function on doubles, if the name is that of its twin. */
static const char *find_twin(const char *name)
{
    char stem[32];
    const int length = (int)strlen(name) - 1;
    if (length < 1 || name[length] != 'f')
        return NULL;
    snprintf(stem, sizeof stem, "%.*s", length, name);
    return find_form(math, stem);
}

bool libc_call_fits(const program *self, const char *name, LLVMValueRef call)
{
    const char *known = find_form(others, name) ? find_form(others, name) : find_form(math, name);
    if (known || !find_twin(name))
        return known && call_fits(self, call, known);
    char form[8];
    snprintf(form, sizeof form, "%s", find_twin(name));
    for (char *letter = form; (letter = strchr(letter, 'd'));)
        *letter = 'f';
    return call_fits(self, call, form);
}

bool libc_is_pure_math(const char *name)
{
    return find_form(math, name) || find_twin(name);
}

bool libc_is_printing(const char *name)
{
    return is_one_of(name, "printf puts putchar fprintf fputs fputc putc fflush");
}

bool libc_is_terminal(const char *name)
{
    return is_one_of(name, "stdout stderr");
}

bool libc_is_failure(const char *name)
{
    return is_one_of(name, "__assert_fail __assert_func abort trap");
}

bool libc_is_private(const char *name)
{
    return libc_is_pure_math(name) || libc_is_printing(name) || libc_is_failure(name) ||
           is_one_of(name,
                     "abs labs llabs div ldiv lldiv frexp frexpf modf modff memchr memcmp "
                     "memcpy memmove memset strcat strchr strcmp strcpy strcspn strlen "
                     "strncat strncmp strncpy strnlen strpbrk strrchr strspn strstr strtok "
                     "strtod strtof strtol strtoll strtoul strtoull atoi atol atof snprintf "
                     "sprintf vsnprintf qsort bsearch tolower toupper __ctype_b_loc "
                     "__ctype_tolower_loc __ctype_toupper_loc __errno_location malloc "
                     "aligned_alloc strdup strndup strtok_r sscanf __isoc99_sscanf vprintf "
                     "vfprintf fwrite exit "
                     "isalnum isalpha isdigit isspace isxdigit isprint htons ntohs htonl ntohl "
                     "calloc realloc free rand srand __muldc3 __divdc3 __mulsc3 __divsc3") ||
           /* The optimiser calls these in place of others. */
           is_one_of(name, "bcmp exp10 exp10f mempcpy sincos sincosf stpcpy");
}
