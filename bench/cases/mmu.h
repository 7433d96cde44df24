/* MMU, after the LIO* paper: virtual memory in software, which keeps tasks' data apart.
 *
 * Bytes are labeled and addresses are public: which page is resident shows who touched it last. */
#ifndef CF_BENCH_MMU_H
#define CF_BENCH_MMU_H

#define IFC_LABEL_BITS 8
#include "ifc/ifc.h"

enum { MMU_PRODUCER, MMU_CONSUMER, MMU_STRANGER, MMU_TASKS };
enum { MMU_PAGES = 4, MMU_PAGE_BYTES = 8 };

/* The producer's data may flow to the consumer. No other flow between tasks is allowed. */
static const ifc_label_t mmu_labels[MMU_TASKS] = {IFC_TAG(0), IFC_TAG(0) | IFC_TAG(1), IFC_TAG(2)};

typedef struct {
    uint8_t task, page, offset;
} mmu_address;

typedef enum { MMU_OK, MMU_OUT_OF_RANGE, MMU_FORBIDDEN } mmu_status;

typedef IFC_LABELED(uint8_t) mmu_byte;

/* Each call takes a new context, at IFC_BOTTOM with clearance IFC_TOP. */

/* Call it once, first. Every byte becomes a zero at its task's label. */
void mmu_start(ifc_context *self);

/* The tasks. Each runs at its own label, and stops at the first access that is refused. */

/* The paper's task1: writes two bytes, which have the task's label. */
mmu_status mmu_producer_writes(ifc_context *self, const mmu_address to[2], const mmu_byte bytes[2]);
/* The paper's task2: reads two bytes, and adds them. */
mmu_status mmu_consumer_adds(ifc_context *self, const mmu_address from[2], unsigned *sum);
/* A third task does both, and may share nothing with them. */
mmu_status mmu_stranger_writes(ifc_context *self, const mmu_address to[2], const mmu_byte bytes[2]);
mmu_status mmu_stranger_adds(ifc_context *self, const mmu_address from[2], unsigned *sum);

#endif
