#include "ecus/host/region.h"

#include <sys/mman.h>
#include <unistd.h>

/* Linux puts nothing between these, and neither does AddressSanitizer. */
#define FIRST_HOME UINT64_C(0x200000000000)
#define END_OF_HOMES UINT64_C(0x500000000000)
#define GIB (UINT64_C(1) << 30)

/* No power of two, so that no round index is the very distance to the next ECU's twin variable. */
enum { LEAST_HOMES = 47 };

uintptr_t cf_region_home(size_t place, size_t count)
{
    const uint64_t stride =
        (END_OF_HOMES - FIRST_HOME) / (count > LEAST_HOMES ? count : LEAST_HOMES);
    return UINTPTR_MAX < END_OF_HOMES ? 0 : (uintptr_t)(FIRST_HOME + stride / GIB * GIB * place);
}

size_t cf_region_round_up(size_t size)
{
    const size_t page = (size_t)getpagesize();
    return (size + page - 1) / page * page;
}

bool cf_region_reserve(cf_region *self, uintptr_t home, cf_region_kind kind, size_t size)
{
    const size_t guard = cf_region_round_up(1), whole = cf_region_round_up(size);
    const uintptr_t wanted = home ? (uintptr_t)(home + (4 + (uint64_t)kind) * GIB) : 0;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): it is only a hint */
    char *mapping = mmap((void *)wanted, whole + 2 * guard, PROT_NONE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    *self = mapping == MAP_FAILED ? (cf_region){0} : (cf_region){mapping + guard, whole};
    return self->start;
}

bool cf_region_open(const cf_region *self, size_t offset, size_t size)
{
    const size_t first = offset - offset % cf_region_round_up(1);
    return mprotect(self->start + first, offset + size - first, PROT_READ | PROT_WRITE) == 0;
}

void cf_region_free(cf_region *self)
{
    const size_t guard = cf_region_round_up(1);
    if (self->start)
        munmap(self->start - guard, self->size + 2 * guard);
    *self = (cf_region){0};
}
