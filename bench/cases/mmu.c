#include "mmu.h"

#define IS_NEW(self) (ifc_spec_current(self) == IFC_BOTTOM && ifc_spec_clearance(self) == IFC_TOP)
#define ARE_OF(bytes, task)                                                            \
    (ifc_spec_items(bytes, 2) && ifc_spec_label_of(&(bytes)[0]) == mmu_labels[task] && \
     ifc_spec_label_of(&(bytes)[1]) == mmu_labels[task])

typedef struct {
    mmu_byte bytes[MMU_PAGE_BYTES];
} page;

/* A task has one of its pages in a frame of physical memory, and the others in swap. */
typedef struct {
    page frame, swap[MMU_PAGES];
    uint8_t resident;
    bool dirty;
} address_space;

static address_space spaces[MMU_TASKS];

/* Labeled bytes move with their labels, unopened, so this raises nothing. */
static void swap_in(address_space *space, uint8_t wanted)
{
    if (space->dirty)
        space->swap[space->resident % MMU_PAGES] = space->frame;
    space->frame = space->swap[wanted];
    space->resident = wanted;
    space->dirty = false;
}

static mmu_byte *translate(address_space *space, const mmu_address *address, bool writes)
{
    if (space->resident != address->page)
        swap_in(space, address->page % MMU_PAGES);
    if (writes)
        space->dirty = true;
    return &space->frame.bytes[address->offset % MMU_PAGE_BYTES];
}

static mmu_status transfer_in(ifc_context *self, uint8_t task, unsigned owner,
                              const mmu_address *address, bool writes, uint8_t *value)
{
    const ifc_label_t mine = mmu_labels[task], theirs = mmu_labels[owner];
    if (!(writes ? ifc_can_flow(mine, theirs) : ifc_can_flow(theirs, mine)))
        return MMU_FORBIDDEN;
    mmu_byte *byte = translate(&spaces[owner], address, writes);
    const ifc_status status =
        writes ? ifc_label(self, byte, theirs, value) : ifc_unlabel(self, byte, value);
    return status == IFC_OK ? MMU_OK : MMU_FORBIDDEN;
}

/* A case for each owner lets the prover meet one address space at a time. */
static mmu_status transfer(ifc_context *self, uint8_t task, const mmu_address *address, bool writes,
                           uint8_t *value)
{
    if (address->page >= MMU_PAGES || address->offset >= MMU_PAGE_BYTES)
        return MMU_OUT_OF_RANGE;
    switch (address->task) {
    case MMU_PRODUCER:
        return transfer_in(self, task, MMU_PRODUCER, address, writes, value);
    case MMU_CONSUMER:
        return transfer_in(self, task, MMU_CONSUMER, address, writes, value);
    case MMU_STRANGER:
        return transfer_in(self, task, MMU_STRANGER, address, writes, value);
    default:
        return MMU_OUT_OF_RANGE;
    }
}

void mmu_start(ifc_context *self)
{
    ifc_requires(IS_NEW(self));
    for (unsigned task = 0; task < MMU_TASKS; task++) {
        for (unsigned offset = 0; offset < MMU_PAGE_BYTES; offset++)
            ifc_label(self, &spaces[task].frame.bytes[offset], mmu_labels[task], &(uint8_t){0});
        for (unsigned number = 0; number < MMU_PAGES; number++)
            spaces[task].swap[number] = spaces[task].frame;
    }
}

static mmu_status write_two(ifc_context *self, uint8_t task, const mmu_address to[2],
                            const mmu_byte bytes[2])
{
    uint8_t first, second;
    if (ifc_raise(self, mmu_labels[task]) != IFC_OK ||
        ifc_unlabel(self, &bytes[0], &first) != IFC_OK ||
        ifc_unlabel(self, &bytes[1], &second) != IFC_OK)
        return MMU_FORBIDDEN;
    const mmu_status status = transfer(self, task, &to[0], true, &first);
    return status == MMU_OK ? transfer(self, task, &to[1], true, &second) : status;
}

static mmu_status add_two(ifc_context *self, uint8_t task, const mmu_address from[2], unsigned *sum)
{
    /* So the task has read nothing above its own label. */
    ifc_ensures(ifc_spec_current(self) == mmu_labels[task]);
    ifc_raise(self, mmu_labels[task]);
    ifc_lower_clearance(self, mmu_labels[task]);
    uint8_t first, second;
    mmu_status status = transfer(self, task, &from[0], false, &first);
    if (status == MMU_OK)
        status = transfer(self, task, &from[1], false, &second);
    if (status == MMU_OK)
        *sum = (unsigned)first + second;
    return status;
}

mmu_status mmu_producer_writes(ifc_context *self, const mmu_address to[2], const mmu_byte bytes[2])
{
    ifc_requires(IS_NEW(self));
    ifc_requires(ifc_spec_items(to, 2) && ARE_OF(bytes, MMU_PRODUCER));
    return write_two(self, MMU_PRODUCER, to, bytes);
}

mmu_status mmu_stranger_writes(ifc_context *self, const mmu_address to[2], const mmu_byte bytes[2])
{
    ifc_requires(IS_NEW(self));
    ifc_requires(ifc_spec_items(to, 2) && ARE_OF(bytes, MMU_STRANGER));
    return write_two(self, MMU_STRANGER, to, bytes);
}

mmu_status mmu_consumer_adds(ifc_context *self, const mmu_address from[2], unsigned *sum)
{
    ifc_requires(IS_NEW(self));
    ifc_requires(ifc_spec_items(from, 2));
    return add_two(self, MMU_CONSUMER, from, sum);
}

mmu_status mmu_stranger_adds(ifc_context *self, const mmu_address from[2], unsigned *sum)
{
    ifc_requires(IS_NEW(self));
    ifc_requires(ifc_spec_items(from, 2));
    return add_two(self, MMU_STRANGER, from, sum);
}
